/* A mesh's cells in VTK's types and node order. Above order 1 they are VTK's Lagrange cells. */
#pragma once
#include "mesh/plex/celllist.h"
#include <stdint.h>

uint8_t VTKCellType(const CellList *mesh, PetscInt c);
/*
  Gives a cell's nodes in an order with a positive area or volume, which VTK expects and mesh files do not promise. Returns
  their number.
*/
int VTKCellNodes(const CellList *mesh, PetscInt c, int64_t nodes[MAX_NODES]);

static inline int VTKCellSize(const CellList *mesh, PetscInt c)
{
  return mesh->lagrange[CellListShape(mesh, c)].n;
}
