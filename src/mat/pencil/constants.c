/* The piecewise constant null vectors of K: one for each floating component. */
#include "core/sys/collective.h"
#include "core/sys/sys.h"
#include "mat/pencil/nullspace.h"
#include "mat/pencil/spectrum.h"

/* Row sums whose total is below this fraction of their absolute values have random signs, as rounding errors do. */
static const PetscReal cancellation = 0.3;

enum {
  EXTRA_ROUNDINGS = 4 /* a row sum has a random error from each entry, and is allowed so many more for its assembly */
};

PetscErrorCode NullSpaceSetConstants(Pencil *pencil, Vec scratch, NullSpace *null)
{
  PetscFunctionBegin;
  null->pencil = pencil;
  PetscCall(VecSet(scratch, 1));
  PetscCall(NullSpaceAppend(null, PETSC_TRUE, scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* M connects rows too, so that null vectors on different components are M-orthogonal. */
static PetscBool VisitRow(const void *matrix, PetscInt i, PetscInt parent[])
{
  const Pencil       *pencil = matrix;
  const PatternRow    row    = PatternGetRow(&pencil->pattern, i);
  const StiffnessSums sums   = PencilSumStiffness(pencil, pencil->pattern.kind[i]);

  for (PetscInt e = row.first; e < row.end; e++) {
    const PetscInt j = PatternRowSlot(row, e);

    if (j > i && (pencil->k[e] != 0 || pencil->m[e] != 0)) ForestJoin(parent, i, j);
  }
  return RowSumIsZero(sums.sum, sums.size);
}

/* What is added up over the rows of each component. */
enum {
  NONZERO_ROWS, /* those whose sums single-precision rounding does not explain */
  ROW_SUMS,
  ABSOLUTE_ROW_SUMS,
  ABSOLUTE_ENTRIES,
  TOTALS
};

static PetscErrorCode SumRows(const Pencil *pencil, const Components *components, PetscReal *totals[TOTALS])
{
  const Pattern *p = &pencil->pattern;

  PetscFunctionBegin;
  for (int t = 0; t < TOTALS; t++) PetscCall(PetscCalloc1(components->n + 1, &totals[t]));
  for (PetscInt i = 0; i < p->n; i++) {
    const PetscInt      c = components->ofRow[i], length = p->first[p->kind[i] + 1] - p->first[p->kind[i]];
    const StiffnessSums row = PencilSumStiffness(pencil, p->kind[i]);

    totals[NONZERO_ROWS][c] += PetscSqr(row.sum) > PetscSqr(FLT_EPSILON * row.size) * (PetscReal)(length + EXTRA_ROUNDINGS);
    totals[ROW_SUMS][c] += row.sum;
    totals[ABSOLUTE_ROW_SUMS][c] += PetscAbsReal(row.sum);
    totals[ABSOLUTE_ENTRIES][c] += row.size;
  }
  for (int t = 0; t < TOTALS; t++) PetscCall(ComponentsReduce(components, MPIU_SUM, totals[t]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rounding to single precision changes a component's total by at most FLT_EPSILON / 2 times Σ |K_ij|. More is a true shift. */
static PetscBool FloatsInSinglePrecision(Entries entries, PetscReal *const totals[TOTALS], PetscInt c)
{
  const PetscReal total = PetscAbsReal(totals[ROW_SUMS][c]);

  if (totals[NONZERO_ROWS][c] > 0 || total > FLT_EPSILON / 2 * totals[ABSOLUTE_ENTRIES][c]) return PETSC_FALSE;
  return (PetscBool)(entries == ENTRIES_ROUNDED || total <= cancellation * totals[ABSOLUTE_ROW_SUMS][c]);
}

PetscErrorCode NullSpaceFindConstants(Pencil *pencil, Entries entries, Vec scratch, NullSpace *null)
{
  const PetscBool given          = (PetscBool)(entries != ENTRIES_ASSEMBLED);
  PetscReal      *totals[TOTALS] = {NULL};
  PetscScalar    *indicator;
  PetscBool       any = PETSC_FALSE;

  PetscFunctionBegin;
  null->pencil = pencil;
  PetscCall(ComponentsFind(pencil->pattern.halo, VisitRow, pencil, PETSC_FALSE, &null->components));
  if (given) PetscCall(SumRows(pencil, &null->components, totals));
  PetscCall(VecGetArrayWrite(scratch, &indicator));
  for (PetscInt i = 0; i < pencil->pattern.n; i++) {
    const PetscInt  c       = null->components.ofRow[i];
    const PetscBool exact   = ComponentFloats(&null->components, c);
    const PetscBool rounded = (PetscBool)(!exact && given && FloatsInSinglePrecision(entries, totals, c));

    if (rounded) pencil->k[PencilDiagonalEntry(pencil, i)] -= PencilSumStiffness(pencil, pencil->pattern.kind[i]).sum;
    if (exact || rounded) any = PETSC_TRUE;
    indicator[i] = exact || rounded;
  }
  PetscCall(VecRestoreArrayWrite(scratch, &indicator));
  for (int t = 0; t < TOTALS; t++) PetscCall(PetscFree(totals[t]));
  PetscCall(ReduceAny(pencil->comm, &any));
  if (any) PetscCall(NullSpaceAppend(null, PETSC_TRUE, scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}
