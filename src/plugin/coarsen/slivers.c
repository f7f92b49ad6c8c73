#include "plugin/coarsen/slivers.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"

/* The two far corners have a positive coupling that is this much of their diagonals. */
static const PetscReal leastPositive = 0.1;
/* Factoring more than this share of the rows costs about as much as factoring all. */
static const PetscReal largestShare = 0.3;

enum {
  RINGS    = 3,   /* how many neighbours away is nearby */
  FEW_ROWS = 1000 /* are cheap to factor, whatever their share */
};

/* Gives each row its largest positive coupling, if that is large. Counts such rows, unless a mass term explains theirs. */
static PetscInt FindSeeds(const Pencil *pencil, const PetscReal diagonal[], PetscReal seed[])
{
  const Pattern *p     = &pencil->pattern;
  PetscInt       count = 0;

  for (PetscInt i = 0; i < p->n; i++) {
    const PatternRow row   = PatternGetRow(p, i);
    PetscReal        least = 0;

    for (PetscInt e = row.first; e < row.end; e++) {
      const PetscInt  j = PatternRowSlot(row, e);
      const PetscReal k = pencil->k[e];

      least = PetscMin(least, k);
      if (k > 0 && j != i && k > leastPositive * PetscMin(diagonal[i], diagonal[j])) seed[i] = PetscMax(seed[i], k);
    }
    count += seed[i] > 0 && -least > seed[i];
  }
  return count;
}

/* Replaces each row's value by the least among its neighbours. */
static PetscErrorCode SpreadLeast(const Pattern *p, PetscReal values[], PetscReal next[])
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < p->n; i++) {
    const PatternRow row = PatternGetRow(p, i);

    next[i] = values[i];
    for (PetscInt e = row.first; e < row.end; e++) next[i] = PetscMin(next[i], values[PatternRowSlot(row, e)]);
  }
  PetscCall(PetscArraycpy(values, next, p->n));
  PetscCall(HaloUpdate(p->halo, MPIU_REAL, values, values + p->n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountBound(Pencil *pencil)
{
  PetscFunctionBegin;
  pencil->nbound = 0;
  for (PetscInt i = 0; i < pencil->pattern.n; i++) pencil->nbound += pencil->bound[i];
  PetscCall(ReduceInts(pencil->comm, MPI_SUM, 1, &pencil->nbound));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void PencilForgetBoundRows(Pencil *pencil)
{
  FreeHuge(pencil->bound);
  pencil->nbound = 0;
}

/*
  A coupling binds if it exceeds the least diagonal entry nearby, which shows what well-shaped cells give. Thin cells lie side by
  side, where one's negative coupling hides the next one's positive one. So the marks follow all that bind. Both arrays are
  overwritten; `softest` starts as the diagonal.
*/
static PetscErrorCode MarkBound(Pencil *pencil, PetscReal softest[], PetscReal seed[])
{
  const Pattern *p = &pencil->pattern;
  PetscReal     *scratch;

  PetscFunctionBegin;
  PetscCall(ReserveHuge(p->n, &pencil->bound));
  PetscCall(CallocHuge(p->n, &scratch));
  for (int ring = 0; ring < RINGS; ring++) PetscCall(SpreadLeast(p, softest, scratch));
  FreeHuge(scratch);
  for (PetscInt i = 0; i < p->n; i++) pencil->bound[i] = seed[i] > softest[i];
  for (int ring = 0; ring < RINGS; ring++) {
    for (PetscInt i = 0; i < p->n; i++) seed[i] = pencil->bound[i];
    PetscCall(HaloUpdate(p->halo, MPIU_REAL, seed, seed + p->n));
    for (PetscInt i = 0; i < p->n; i++) {
      const PatternRow row = PatternGetRow(p, i);

      for (PetscInt e = row.first; e < row.end; e++)
        if (seed[PatternRowSlot(row, e)] > 0 && PetscAbsScalar(pencil->k[e]) > softest[i]) pencil->bound[i] = 1;
    }
  }
  PetscCall(CountBound(pencil));
  if (!pencil->nbound || ((PetscReal)pencil->nbound > largestShare * (PetscReal)pencil->N && pencil->nbound > FEW_ROWS))
    PencilForgetBoundRows(pencil);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilFindBoundRows(Pencil *pencil, PetscBool mark)
{
  const Pattern *p = &pencil->pattern;
  PetscReal     *diagonal, *seed;
  PetscInt       seeds;

  PetscFunctionBegin;
  if (pencil->geometry.grid) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CallocHuge(p->n + p->nghosts, &diagonal));
  PetscCall(CallocHuge(p->n + p->nghosts, &seed));
  for (PetscInt i = 0; i < p->n; i++) diagonal[i] = pencil->k[PencilDiagonalEntry(pencil, i)];
  PetscCall(HaloUpdate(p->halo, MPIU_REAL, diagonal, diagonal + p->n));
  seeds = FindSeeds(pencil, diagonal, seed);
  PetscCall(ReduceInts(pencil->comm, MPI_SUM, 1, &seeds));
  pencil->slivers = (PetscBool)(seeds > 0);
  pencil->thin    = (PetscBool)((PetscReal)seeds > largestShare * (PetscReal)pencil->N);
  if (seeds && mark) PetscCall(MarkBound(pencil, diagonal, seed));
  FreeHuge(diagonal);
  FreeHuge(seed);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilInheritBoundRows(const Pencil *fine, Mat P, Pencil *coarse)
{
  PetscScalar *values;
  Vec          marks, images;

  PetscFunctionBegin;
  if (!fine->nbound) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(P, &images, &marks));
  PetscCall(VecGetArrayWrite(marks, &values));
  for (PetscInt i = 0; i < fine->pattern.n; i++) values[i] = fine->bound[i];
  PetscCall(VecRestoreArrayWrite(marks, &values));
  PetscCall(MatMultTranspose(P, marks, images));
  PetscCall(CallocHuge(coarse->pattern.n, &coarse->bound));
  PetscCall(VecGetArray(images, &values));
  for (PetscInt i = 0; i < coarse->pattern.n; i++) coarse->bound[i] = values[i] > 0;
  PetscCall(VecRestoreArray(images, &values));
  PetscCall(VecDestroy(&marks));
  PetscCall(VecDestroy(&images));
  PetscCall(CountBound(coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}
