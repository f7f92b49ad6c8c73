/* The cell that holds a point. DMLocatePoints() knows neither masks, surfaces, nor the cell that closes a periodic box. */
#pragma once
#include "fem/mesh.h"

/* The value of u at a point, if some rank has a cell that holds it. A point near a curve or a surface counts as the nearest on it.
 */
PetscErrorCode MeshEvaluate(const Mesh *mesh, Vec u, const PetscReal x[], PetscReal *value, PetscBool *found);
