#include "base/slivers.h"
#include "support/collective.h"
#include "support/memory.h"

/* The two far corners have a positive coupling that is this much of their diagonals. */
static const PetscReal positive = 0.1;
/* Factoring more than this share of the rows costs about as much as factoring all. */
static const PetscReal largestShare = 0.3;

enum {
  RINGS    = 3,   /* how many neighbours away is nearby */
  FEW_ROWS = 1000 /* are cheap to factor, whatever their share */
};

static inline PetscInt Slot(const Pattern *p, PetscInt i, PetscInt e)
{
  return p->column[e] + (e < p->ghost[p->kind[i]] ? i : p->n);
}

/* Gives each row its largest positive coupling, if that is large. Counts such rows, unless a mass term explains theirs. */
static PetscInt FindSeeds(const Base *base, const PetscReal diagonal[], PetscReal seed[])
{
  const Pattern *p     = &base->pattern;
  PetscInt       count = 0;

  for (PetscInt i = 0; i < p->n; i++) {
    PetscReal least = 0;

    for (PetscInt e = p->first[p->kind[i]]; e < p->first[p->kind[i] + 1]; e++) {
      least = PetscMin(least, base->k[e]);
      if (base->k[e] > 0 && Slot(p, i, e) != i && base->k[e] > positive * PetscMin(diagonal[i], diagonal[Slot(p, i, e)]))
        seed[i] = PetscMax(seed[i], base->k[e]);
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
    next[i] = values[i];
    for (PetscInt e = p->first[p->kind[i]]; e < p->first[p->kind[i] + 1]; e++) next[i] = PetscMin(next[i], values[Slot(p, i, e)]);
  }
  PetscCall(PetscArraycpy(values, next, p->n));
  PetscCall(HaloUpdate(p->halo, MPIU_REAL, values, values + p->n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountBound(Base *base)
{
  PetscFunctionBegin;
  base->nbound = 0;
  for (PetscInt i = 0; i < base->pattern.n; i++) base->nbound += base->bound[i];
  PetscCall(ReduceInts(base->comm, MPI_SUM, 1, &base->nbound));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void BaseForgetBoundRows(Base *base)
{
  FreeHuge(base->bound);
  base->nbound = 0;
}

/*
  A coupling binds if it exceeds the least diagonal entry nearby, which shows what well-shaped cells give. Thin cells lie side by
  side, where one's negative coupling hides the next one's positive one. So the marks follow all that bind.
*/
static PetscErrorCode MarkBound(Base *base, PetscReal softest[], PetscReal seed[])
{
  const Pattern *p = &base->pattern;
  PetscReal     *scratch;

  PetscFunctionBegin;
  PetscCall(ReserveHuge(p->n, &base->bound));
  PetscCall(CallocHuge(p->n, &scratch));
  for (int ring = 0; ring < RINGS; ring++) PetscCall(SpreadLeast(p, softest, scratch));
  FreeHuge(scratch);
  for (PetscInt i = 0; i < p->n; i++) base->bound[i] = seed[i] > softest[i];
  for (int ring = 0; ring < RINGS; ring++) {
    for (PetscInt i = 0; i < p->n; i++) seed[i] = base->bound[i];
    PetscCall(HaloUpdate(p->halo, MPIU_REAL, seed, seed + p->n));
    for (PetscInt i = 0; i < p->n; i++)
      for (PetscInt e = p->first[p->kind[i]]; e < p->first[p->kind[i] + 1]; e++)
        if (seed[Slot(p, i, e)] > 0 && PetscAbsScalar(base->k[e]) > softest[i]) base->bound[i] = 1;
  }
  PetscCall(CountBound(base));
  if (!base->nbound || ((PetscReal)base->nbound > largestShare * (PetscReal)base->N && base->nbound > FEW_ROWS))
    BaseForgetBoundRows(base);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BaseFindBoundRows(Base *base)
{
  const Pattern *p = &base->pattern;
  PetscReal     *diagonal, *seed;
  PetscInt       seeds;

  PetscFunctionBegin;
  if (base->geometry.grid) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CallocHuge(p->n + p->nghosts, &diagonal));
  PetscCall(CallocHuge(p->n + p->nghosts, &seed));
  for (PetscInt i = 0; i < p->n; i++) diagonal[i] = base->k[BaseDiagonalEntry(base, i)];
  PetscCall(HaloUpdate(p->halo, MPIU_REAL, diagonal, diagonal + p->n));
  seeds = FindSeeds(base, diagonal, seed);
  PetscCall(ReduceInts(base->comm, MPI_SUM, 1, &seeds));
  base->slivers = (PetscBool)(seeds > 0);
  base->thin    = (PetscBool)((PetscReal)seeds > largestShare * (PetscReal)base->N);
  if (seeds && base->allowance > 0) PetscCall(MarkBound(base, diagonal, seed));
  FreeHuge(diagonal);
  FreeHuge(seed);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BaseInheritBoundRows(const Base *fine, Mat P, Base *coarse)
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
