#include "mat/pencil/constants.h"
#include "core/sys/collective.h"
#include "core/sys/forest.h"
#include "mat/pencil/spectrum.h"

/* Sums of both signs that cancel to this share of their sizes are noise. */
static const PetscReal cancellation = 0.3;

enum {
  EXTRA_ROUNDINGS = 4 /* a row's sum has a random error from each entry, and is allowed so many more for its assembly */
};

PetscErrorCode NullSpaceSetConstants(Pencil *pencil, Vec scratch, NullSpace *null)
{
  PetscFunctionBegin;
  null->pencil = pencil;
  PetscCall(VecSet(scratch, 1));
  PetscCall(NullSpaceAppend(null, PETSC_TRUE, scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindParts(const Pencil *pencil, Parts *parts)
{
  const Pattern *p = &pencil->pattern;
  Forest         forest;

  PetscFunctionBegin;
  PetscCall(ForestCreate(p->n, p->nghosts, pencil->firstRow, &forest));
  for (PetscInt i = 0; i < p->n; i++) {
    const PatternRow row = PatternGetRow(p, i);

    for (PetscInt e = row.first; e < row.end; e++) {
      const PetscInt j = PatternRowSlot(row, e);

      if (j > i && (pencil->k[e] != 0 || pencil->m[e] != 0)) ForestJoin(forest.parent, i, j);
    }
  }
  PetscCall(PartsCreate(&forest, p->halo, parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What is added up over the rows of each part. */
enum {
  BEYOND_DOUBLE, /* rows whose sums are more than rounding */
  BEYOND_FLOAT,
  SUM,
  SUM_OF_SIZES, /* of the rows' sums */
  ENTRIES,      /* their sizes */
  TALLIES
};

static PetscErrorCode Tally(const Pencil *pencil, const Parts *parts, PetscReal *tally[TALLIES])
{
  const Pattern *p = &pencil->pattern;

  PetscFunctionBegin;
  for (int t = 0; t < TALLIES; t++) PetscCall(PetscCalloc1(parts->n + 1, &tally[t]));
  for (PetscInt i = 0; i < p->n; i++) {
    const PetscInt      part = parts->ofRow[i], length = p->first[p->kind[i] + 1] - p->first[p->kind[i]];
    const StiffnessSums row = PencilSumStiffness(pencil, p->kind[i]);

    tally[BEYOND_DOUBLE][part] += PetscAbsReal(row.sum) > ROW_ROUNDING * row.size;
    tally[BEYOND_FLOAT][part] += PetscSqr(row.sum) > PetscSqr(FLT_EPSILON * row.size) * (PetscReal)(length + EXTRA_ROUNDINGS);
    tally[SUM][part] += row.sum;
    tally[SUM_OF_SIZES][part] += PetscAbsReal(row.sum);
    tally[ENTRIES][part] += row.size;
  }
  for (int t = 0; t < TALLIES; t++) PetscCall(PartsCombine(parts, MPIU_SUM, tally[t]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rounding each entry to a float changes the total by at most half an epsilon of their sizes. A shift beyond that is meant. */
static PetscBool FloatsRoughly(Entries entries, PetscReal *const tally[TALLIES], PetscInt part)
{
  const PetscReal total = PetscAbsReal(tally[SUM][part]);

  if (entries == ENTRIES_OURS || tally[BEYOND_FLOAT][part] > 0 || total > FLT_EPSILON / 2 * tally[ENTRIES][part])
    return PETSC_FALSE;
  return (PetscBool)(entries == ENTRIES_ROUNDED || total <= cancellation * tally[SUM_OF_SIZES][part]);
}

PetscErrorCode NullSpaceFindConstants(Pencil *pencil, Entries entries, Vec scratch, NullSpace *null)
{
  PetscReal   *tally[TALLIES];
  PetscScalar *floating;
  PetscBool    any = PETSC_FALSE;

  PetscFunctionBegin;
  null->pencil = pencil;
  PetscCall(FindParts(pencil, &null->parts));
  PetscCall(Tally(pencil, &null->parts, tally));
  PetscCall(VecGetArrayWrite(scratch, &floating));
  for (PetscInt i = 0; i < pencil->pattern.n; i++) {
    const PetscInt  part  = null->parts.ofRow[i];
    const PetscBool exact = (PetscBool)(tally[BEYOND_DOUBLE][part] == 0);
    const PetscBool rough = (PetscBool)(!exact && FloatsRoughly(entries, tally, part));

    if (rough) pencil->k[PencilDiagonalEntry(pencil, i)] -= PencilSumStiffness(pencil, pencil->pattern.kind[i]).sum;
    if (exact || rough) any = PETSC_TRUE;
    floating[i] = exact || rough;
  }
  PetscCall(VecRestoreArrayWrite(scratch, &floating));
  for (int t = 0; t < TALLIES; t++) PetscCall(PetscFree(tally[t]));
  PetscCall(ReduceAny(pencil->comm, &any));
  if (any) PetscCall(NullSpaceAppend(null, PETSC_TRUE, scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}
