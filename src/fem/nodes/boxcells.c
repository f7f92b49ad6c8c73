/* Lists a box's cells as a mesh's are listed, for a higher order or an insulated mask, where stencils do not serve. */
#include "core/sys/memory.h"
#include "fem/nodes/nodes.h"

static void ChooseConditions(const Lattice *box, const Lagrange *l, const PetscInt cell[3], Sides *sides)
{
  const ShapeInfo *shape = &shapes[l->shape];

  memset(sides->condition, -1, MAX_FACES);
  for (int f = 0; f < shape->nfaces; f++) {
    const Face          *face  = &shape->face[f];
    const unsigned char *first = l->index[face->corner[0]], *opposite = l->index[face->corner[shapes[face->shape].ncorners / 2]];

    for (int d = 0; d < shape->dim; d++)
      if (first[d] == opposite[d] && cell[d] == (first[d] ? LatticeCells(box, d) - 1 : 0))
        sides->condition[f] = (signed char)box->side[d][first[d] > 0];
  }
}

static PetscErrorCode AddCell(Mesh *mesh, const PetscInt cell[3], Cells *cells)
{
  const Lattice  *box = mesh->lattice;
  const Lagrange *l   = cells->lagrange;
  PetscInt        nodes[MAX_NODES], index[3];

  PetscFunctionBegin;
  for (int a = 0; a < l->n; a++) {
    for (int d = 0; d < 3; d++) index[d] = cell[d] * box->order + l->index[a][d];
    nodes[a] = LatticeLocalNode(box, index);
    for (PetscInt d = 0; d < mesh->dim; d++) mesh->x[(size_t)nodes[a] * mesh->dim + d] = box->x[d][index[d]];
  }
  PetscCall(CellsAdd(cells, nodes, NULL, 0));
  PetscCall(ReserveHuge(cells->n, &cells->place));
  cells->place[cells->n - 1] = LatticeCellPlace(box, cell);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A rank has the cells whose lowest node it owns. */
PetscErrorCode MeshListBoxCells(Mesh *mesh, Sides *sides[])
{
  const Lattice *box   = mesh->lattice;
  const Shape    shape = CubeShape(mesh->dim);

  PetscFunctionBegin;
  PetscCall(CallocHuge((size_t)mesh->nnodes * mesh->dim, &mesh->x));
  PetscCall(CallocHuge(mesh->nowned, sides));
  for (PetscInt node = 0; node < mesh->nowned; node++) {
    PetscBool lowest = PETSC_TRUE;
    PetscInt  cell[3];

    MeshLocateNode(mesh, node, mesh->x + (size_t)node * mesh->dim);
    LatticeOwnedNode(box, node, cell);
    for (PetscInt d = 0; d < mesh->dim; d++) {
      if (cell[d] % box->order || cell[d] == LatticeIntervals(box, d)) lowest = PETSC_FALSE;
      cell[d] /= box->order;
    }
    if (!lowest) continue;
    ChooseConditions(box, &mesh->lagrange[shape], cell, *sides + mesh->cells[shape].n);
    PetscCall(AddCell(mesh, cell, &mesh->cells[shape]));
  }
  mesh->box        = NULL;
  mesh->hasNatural = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
