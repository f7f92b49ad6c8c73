/* A solution's values at any points: collectively on its mesh, or by an Interpolant, which copies it whole and outlives the mesh.
 */
#pragma once
#include "fem/field/evaluate.h"

typedef struct FracMGInterpolantObject Interpolant;

/* The value of u at one point, if some rank has a cell of Ω that contains it. */
PetscErrorCode MeshEvaluate(const Mesh *mesh, Vec u, const PetscReal x[], PetscReal *value, PetscBool *found);

/* It takes over the arrays of the function, which rank 0 has whole. Collective. */
PetscErrorCode InterpolantCreate(const Mesh *mesh, MeshFunction whole, Interpolant **result);
/* The function u. It is NaN outside an insulated mask. */
PetscErrorCode InterpolantCreateFromVec(const Mesh *mesh, Vec u, Interpolant **result);
/* FracMGInterpolantDestroy() drops a reference. */
Interpolant *InterpolantReference(Interpolant *interpolant);
