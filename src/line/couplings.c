#include "line/couplings.h"

/* A coupling this far below the strongest may be only its rounding error. */
static const PetscReal rounding = 1e-13;

Couplings CouplingsOfRow(const Grid *grid, PetscInt dof, const Rows *rows, PetscInt i)
{
  const PetscReal sign = RowsDiagonal(rows, i) < 0 ? -1 : 1;
  Couplings       c    = {0};
  PetscInt        node[3], other[3];

  GridNode(grid, (rows->firstColumn + i) / dof, node);
  for (PetscInt k = 0; k < RowsLength(rows, i); k++) {
    const Entry entry = RowsEntry(rows, i, k);

    if (entry.value == 0 || entry.column % dof != i % dof) continue;
    GridNode(grid, entry.column / dof, other);
    c.excess += sign * entry.value;
    for (int d = 0; d < 3; d++) {
      const PetscInt n      = grid->along[d].n;
      PetscInt       offset = other[d] - node[d];

      if (grid->along[d].periodic && 2 * PetscAbsInt(offset) > n) offset += offset > 0 ? -n : n;
      if (offset) c.side[d][offset > 0] -= sign * entry.value;
      c.reach = PetscMax(c.reach, PetscAbsInt(offset));
    }
  }
  return c;
}

PetscBool CouplingsLevels(const Couplings *c, PetscReal level[3])
{
  PetscReal strongest = 0;

  for (int d = 0; d < 3; d++) {
    level[d]  = PetscMax(PetscAbsReal(c->side[d][0]), PetscAbsReal(c->side[d][1]));
    strongest = PetscMax(strongest, level[d]);
  }
  if (!(strongest > 0 && isfinite(strongest))) return PETSC_FALSE;
  for (int d = 0; d < 3; d++) level[d] = PetscLogReal(PetscMax(level[d] / strongest, rounding));
  return PETSC_TRUE;
}
