/* The base of a mesh whose cells are listed. */
#pragma once
#include "base/base.h"
#include "fem/form.h"

PetscErrorCode ListedAssembleBase(const Mesh *mesh, const Form *form, Base **base, CoefficientRanges *seen);
