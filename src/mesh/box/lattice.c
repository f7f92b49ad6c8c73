/* Index arithmetic on a box: a rank's local numbers of nodes, and the user's numbers of cells. */
#include "mesh/box/lattice.h"

PetscErrorCode LatticeDestroy(Lattice **box)
{
  PetscFunctionBegin;
  if (!*box) PetscFunctionReturn(PETSC_SUCCESS);
  for (int d = 0; d < 3; d++) PetscCall(PetscFree((*box)->x[d]));
  PetscCall(GridDestroy(&(*box)->whole));
  PetscCall(PetscFree(*box));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt LayersAlong(const Lattice *box, int d)
{
  return d < box->whole->dim && !box->whole->along[d].periodic ? box->layers : 0;
}

static PetscInt GivenCellsAlong(const Lattice *box, int d)
{
  return LatticeCells(box, d) - 2 * LayersAlong(box, d);
}

PetscInt LatticeCountGivenCells(const Lattice *box)
{
  return GivenCellsAlong(box, 0) * GivenCellsAlong(box, 1) * GivenCellsAlong(box, 2);
}

PetscInt LatticeCellPlace(const Lattice *box, const PetscInt cell[3])
{
  PetscInt place = 0;

  for (int d = 2; d >= 0; d--) {
    const PetscInt n = GivenCellsAlong(box, d), given = cell[d] - LayersAlong(box, d);

    place = place * n + PetscClipInterval(given, 0, n - 1);
  }
  return place;
}

PetscInt LatticeLocalNode(const Lattice *box, const PetscInt node[3])
{
  PetscInt  localBefore = 0, ownedBefore = 0, nowned = 1;
  PetscBool owned = PETSC_TRUE;

  for (int d = 2; d >= 0; d--) {
    const PetscInt count = box->end[d] - box->begin[d], i = node[d] - box->begin[d];

    localBefore = localBefore * (box->high[d] - box->low[d]) + node[d] - box->low[d];
    ownedBefore = ownedBefore * count + (owned ? PetscClipInterval(i, 0, count) : 0);
    nowned *= count;
    if (i < 0 || i >= count) owned = PETSC_FALSE;
  }
  return owned ? ownedBefore : nowned + localBefore - ownedBefore;
}

void LatticeOwnedNode(const Lattice *box, PetscInt local, PetscInt node[3])
{
  for (int d = 0; d < 3; d++) {
    node[d] = box->begin[d] + local % (box->end[d] - box->begin[d]);
    local /= box->end[d] - box->begin[d];
  }
}

void LatticeNumberLine(const Lattice *box, PetscInt j, PetscInt k, PetscInt local[])
{
  const PetscInt begin = box->begin[0], end = box->end[0], n = end - begin;
  const PetscInt first = LatticeLocalNode(box, (PetscInt[]){begin, j, k});

  if (j < box->low[1] || j >= box->high[1] || k < box->low[2] || k >= box->high[2]) {
    for (PetscInt i = 0; i < n + 2; i++) local[i] = -1;
    return;
  }
  local[0] = box->low[0] < begin ? LatticeLocalNode(box, (PetscInt[]){begin - 1, j, k}) : -1;
  for (PetscInt i = 0; i < n; i++) local[i + 1] = first + i;
  local[n + 1] = box->high[0] > end ? LatticeLocalNode(box, (PetscInt[]){end, j, k}) : -1;
}
