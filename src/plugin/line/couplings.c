/*
  Sums a matrix's couplings by grid direction. Finding an entry's offset in the grid takes divisions, so it is done once for a run
  of rows with the same stencil.
*/
#include "plugin/line/couplings.h"

static PetscBool HasGhosts(const Rows *rows, PetscInt i)
{
  return (PetscBool)(rows->nghosts && rows->ghost.start[i] != rows->ghost.start[i + 1]);
}

/* How many rows from i on, up to `limit`, have the stencil of row i. */
static PetscInt CountRepeats(const Rows *rows, PetscInt dof, PetscInt i, PetscInt limit)
{
  const PetscInt *start = rows->owned.start, *model = rows->owned.column + start[i], n = start[i + 1] - start[i];
  PetscInt        count = 1;

  for (PetscInt r = i + dof; count < limit && !HasGhosts(rows, i); count++, r += dof) {
    const PetscInt *column      = rows->owned.column + start[r];
    PetscInt        differences = 0;

    if (start[r + 1] - start[r] != n || HasGhosts(rows, r)) break;
    for (PetscInt k = 0; k < n; k++) differences |= column[k] - model[k] - (r - i);
    if (differences) break;
  }
  return count;
}

/* Returns false if the other node is beyond reach. */
static PetscBool FindOffsets(const Grid *grid, PetscInt reach, const PetscInt node[3], const PetscInt other[3], PetscInt offset[3])
{
  for (int d = 0; d < 3; d++) {
    const PetscInt n = grid->along[d].n;

    offset[d] = other[d] - node[d];
    if (grid->along[d].periodic && 2 * PetscAbsInt(offset[d]) > n) offset[d] += offset[d] > 0 ? -n : n;
    if (PetscAbsInt(offset[d]) > reach) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

static inline void AddMultiples(PetscInt n, PetscReal factor, const PetscScalar values[restrict], PetscReal sums[restrict])
{
  for (PetscInt r = 0; r < n; r++) sums[r] += factor * values[r];
}

/* The run ends before any of its nodes would leave this rank's range of x, where equal columns would mean other offsets. */
void CouplingsOfRun(const Grid *grid, PetscInt dof, PetscInt reach, const Rows *rows, PetscInt i, CouplingsRun *run)
{
  const PetscInt end = DirectionEnd(&grid->along[0]);
  PetscInt       node[3], other[3], offset[3];
  PetscScalar    values[RUN_LENGTH];

  GridNode(grid, (rows->firstColumn + i) / dof, node);
  run->n = CountRepeats(rows, dof, i, PetscMin(RUN_LENGTH, end - node[0]));
  for (PetscInt r = 0; r < run->n; r++) {
    for (int d = 0; d < 3; d++) run->side[d][0][r] = run->side[d][1][r] = 0;
    run->excess[r] = run->far[r] = run->diagonal[r] = 0;
  }
  for (PetscInt k = 0; k < RowsLength(rows, i); k++) {
    const Entry entry = RowsEntry(rows, i, k);

    if (entry.column % dof != i % dof) continue;
    GridNode(grid, entry.column / dof, other);
    run->n    = PetscMin(run->n, PetscMax(end - other[0], 1));
    values[0] = entry.value;
    for (PetscInt r = 1; r < run->n; r++) values[r] = rows->owned.value[rows->owned.start[i + r * dof] + k];
    AddMultiples(run->n, 1, values, run->excess);
    if (entry.slot == i) AddMultiples(run->n, 1, values, run->diagonal);
    if (!FindOffsets(grid, reach, node, other, offset)) AddMultiples(run->n, -1, values, run->far);
    else
      for (int d = 0; d < 3; d++)
        if (offset[d]) AddMultiples(run->n, -1, values, run->side[d][offset[d] > 0]);
  }
}

Couplings CouplingsOfRow(const Grid *grid, PetscInt reach, const Rows *rows, PetscInt i, CouplingsCursor *cursor)
{
  const CouplingsRun *run = &cursor->run;
  PetscReal           sign;
  Couplings           c;

  if (i == cursor->first + run->n) {
    cursor->first = i;
    CouplingsOfRun(grid, 1, reach, rows, i, &cursor->run);
  }
  i -= cursor->first;
  sign     = run->diagonal[i] < 0 ? -1 : 1;
  c.excess = sign * run->excess[i];
  c.far    = sign * run->far[i];
  for (int d = 0; d < 3; d++)
    for (int s = 0; s < 2; s++) c.side[d][s] = sign * run->side[d][s][i];
  return c;
}
