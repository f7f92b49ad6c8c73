/* The base of a mesh whose cells are listed. */
#pragma once
#include "mat/pencil/pencil.h"
#include "fem/assembly/form.h"

PetscErrorCode ListedAssembleBase(const Mesh *mesh, const Form *form, Base **base, CoefficientRanges *seen);
