/* An order in which points that are near in space are mostly near in the list. */
#pragma once
#include "core/sys/compat.h"

/* Sorts n items along a Z curve. Item r lies at the dim coordinates from x[stride * point[r]] on. `point` may be `items`. */
PetscErrorCode SortAlongZCurve(PetscInt dim, const PetscReal x[], PetscInt stride, PetscInt n, const PetscInt point[],
                               PetscInt items[]);
