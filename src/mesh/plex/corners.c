/* Reads the corners of a DMPlex's cells in Gmsh's order, whether or not it is interpolated. */
#include "core/sys/memory.h"
#include "mesh/plex/metadata.h"
#include <petscsf.h>

const DMPolytopeType polytopes[SHAPES] = {DM_POLYTOPE_POINT,         DM_POLYTOPE_SEGMENT,     DM_POLYTOPE_TRIANGLE,
                                          DM_POLYTOPE_QUADRILATERAL, DM_POLYTOPE_TETRAHEDRON, DM_POLYTOPE_HEXAHEDRON,
                                          DM_POLYTOPE_TRI_PRISM,     DM_POLYTOPE_PYRAMID};

/*
  The vertices of a simplex with faces. Its first face has all but one, and its second has that one. On tetrahedra this is 20
  times as fast as DMPlexGetTransitiveClosure(), but their order is arbitrary.
*/
static PetscErrorCode SimplexCorners(DM dm, PetscInt cell, PetscInt dim, PetscInt corners[])
{
  PetscInt        points[8] = {cell}, n = 1, count = 0;
  const PetscInt *cone;

  PetscFunctionBegin;
  for (PetscInt level = 0; level < dim; level++, n *= 2)
    for (PetscInt i = n - 1; i >= 0; i--) {
      PetscCall(DMPlexGetCone(dm, points[i], &cone));
      points[2 * i]     = cone[0];
      points[2 * i + 1] = cone[1];
    }
  for (PetscInt i = 0; i < n; i++) {
    PetscInt a = 0;

    while (a < count && corners[a] != points[i]) a++;
    if (a == count && count <= dim) corners[count++] = points[i];
  }
  while (count <= dim) corners[count++] = corners[0]; /* a degenerate cell, which the assembly reports */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexPointVertices(DM dm, PetscInt point, PetscInt *count, PetscInt corners[MAX_CORNERS])
{
  PetscInt first, end, n, *closure = NULL;

  PetscFunctionBegin;
  PetscCall(DMPlexGetDepthStratum(dm, 0, &first, &end));
  PetscCall(DMPlexGetTransitiveClosure(dm, point, PETSC_TRUE, &n, &closure));
  *count = 0;
  for (PetscInt i = 0; i < n; i++) {
    if (closure[2 * i] < first || closure[2 * i] >= end) continue;
    if (*count < MAX_CORNERS) corners[*count] = closure[2 * i];
    ++*count;
  }
  PetscCall(DMPlexRestoreTransitiveClosure(dm, point, PETSC_TRUE, &n, &closure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexCellCorners(DM dm, PetscInt cell, Shape *shape, PetscInt corners[MAX_CORNERS], PetscBool *known)
{
  const PetscInt *cone;
  PetscInt        dim, depth, n;
  DMPolytopeType  type;

  PetscFunctionBegin;
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(DMPlexGetDepth(dm, &depth));
  PetscCall(DMPlexGetConeSize(dm, cell, &n));
  PetscCall(DMPlexGetCone(dm, cell, &cone));
  if (depth == 1) PetscCall(PetscArraycpy(corners, cone, PetscMin(n, MAX_CORNERS)));
  else PetscCall(n == dim + 1 ? SimplexCorners(dm, cell, dim, corners) : PlexPointVertices(dm, cell, &n, corners));
  *known = ShapeFind(dim, n, shape);
  if (!*known) PetscFunctionReturn(PETSC_SUCCESS);
  type = polytopes[*shape];
  if (!ShapeIsSimplex(*shape)) PetscCall(DMPlexGetCellType(dm, cell, &type)); /* a tensor cell has an order of its own */
  PetscCall(DMPlexInvertCell(type, corners));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexMarkGhosts(DM dm, char *ghost[])
{
  PetscInt        npoints, nroots, nleaves;
  const PetscInt *leaves;
  PetscSF         sharing;

  PetscFunctionBegin;
  PetscCall(DMPlexGetChart(dm, NULL, &npoints));
  PetscCall(CallocHuge(npoints, ghost));
  PetscCall(DMGetPointSF(dm, &sharing));
  PetscCall(PetscSFGetGraph(sharing, &nroots, &nleaves, &leaves, NULL));
  for (PetscInt i = 0; nroots >= 0 && i < nleaves; i++) (*ghost)[leaves ? leaves[i] : i] = 1; /* on one rank it may be unset */
  PetscFunctionReturn(PETSC_SUCCESS);
}
