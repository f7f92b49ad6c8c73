/*
  The values of a finite element function, or of one that is constant on each cell, at any points: collectively on its mesh, or by
  an Interpolant, which copies it whole and outlives the mesh.
*/
#pragma once
#include "fem/field/locate.h"

enum {
  MAX_COMPONENTS = 9 /* a tensor's */
};

/* On a rank's part of a mesh it goes by local nodes or cells, and on a whole mesh by their places. */
typedef struct {
  FracMGLocation where;
  PetscInt       width;
  PetscBool      positive; /* a scalar that is kept from undershooting to zero between positive nodal values */
  PetscBool      floored;  /* one that is cut off below at `floor` */
  PetscReal      floor;
  PetscScalar   *component[MAX_COMPONENTS];
} MeshFunction;

/* evaluate.c */
void MeshFunctionReset(MeshFunction *f);

/* Gives `width` values, which are NaN if the point was not found. */
void MeshFunctionEvaluate(const MeshFunction *f, const Location *location, PetscReal values[]);
/* The fast path, at the n nodes or quadrature points of the mesh's present Visit, whose cells are known. */
void MeshFunctionEvaluateVisit(const MeshFunction *f, const Mesh *mesh, PetscInt n, const PetscReal x[], PetscReal values[]);

/* interpolant.c */
typedef struct FracMGInterpolantObject Interpolant;

/*
  The value of u at one point, if some rank has a cell of the locator's mesh that contains it. On such a rank `image` is the point
  in that cell, which differs from x beyond a period; on the others it is NaN.
*/
PetscErrorCode MeshEvaluate(Locator *locator, Vec u, const PetscReal x[], PetscReal image[3], PetscReal *value, PetscBool *found);

/* It takes over the arrays of the function, which rank 0 has whole. Collective. */
PetscErrorCode InterpolantCreate(const Mesh *mesh, MeshFunction whole, Interpolant **result);
/* The function u. It is NaN outside an insulated mask. */
PetscErrorCode InterpolantCreateFromVec(const Mesh *mesh, Vec u, Interpolant **result);
/* It tries the cell with that place first, which therefore gives the values where cells overlap, as in a folded curve. */
void InterpolantEvaluateNear(const Interpolant *interpolant, PetscInt place, PetscInt n, const PetscReal x[], PetscReal values[]);
/* FracMGInterpolantDestroy() drops a reference. */
Interpolant *InterpolantReference(Interpolant *interpolant);
