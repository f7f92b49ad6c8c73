/* The base of a mesh of simplices. */
#pragma once
#include "base/base.h"
#include "fem/form.h"

PetscErrorCode SimplicesAssembleBase(const Mesh *mesh, const Form *form, Base **base, CoefficientRanges *seen);
