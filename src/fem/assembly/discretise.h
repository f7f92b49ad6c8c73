/* Making a base from a mesh, with what can be known cheaply about its spectrum. */
#pragma once
#include "mat/pencil/spectrum.h"
#include "fem/assembly/assemble.h"

PetscErrorCode BaseCreateFromMesh(const Mesh *mesh, const Form *form, Base **base, Spectrum *spectrum);
