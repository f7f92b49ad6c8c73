/*
  Finding the nodes of sliver cells from K alone.

  A cell with an angle near 180° constrains the values at its vertices to lie almost in a plane. A point smoother cannot move them
  together, and interpolation does not keep the constraint. So they can be kept as C-points on every level, and left to the
  factorisation of the coarsest.
*/
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "plugin/coarsen/classical.h"

/* The ends of a sliver's longest edge have a positive coupling of at least this share of their diagonal entries. */
static const PetscReal leastPositive = 0.1;
/* Factoring more than this share of the rows costs about as much as factoring all. */
static const PetscReal largestShare = 0.3;

enum {
  RINGS    = 3,   /* the radius of a neighbourhood in the graph of K */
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
static PetscErrorCode SpreadMinimum(const Pattern *p, PetscReal values[], PetscReal next[])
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

/*
  A coupling is stiff if it exceeds the least diagonal entry in its neighbourhood, which is about what well-shaped cells give.
  Where slivers lie side by side, one's negative coupling hides the next one's positive coupling, so the marks spread from the
  seeds along stiff couplings. It overwrites the seeds, and `reference`, which starts as the diagonal.
*/
static PetscErrorCode MarkNodes(const Pencil *pencil, PetscReal reference[], PetscReal seed[], PetscInt *count, PetscInt marks[])
{
  const Pattern *p = &pencil->pattern;
  PetscReal     *scratch;

  PetscFunctionBegin;
  PetscCall(CallocHuge(p->n, &scratch));
  for (int ring = 0; ring < RINGS; ring++) PetscCall(SpreadMinimum(p, reference, scratch));
  FreeHuge(scratch);
  for (PetscInt i = 0; i < p->n; i++) marks[i] = seed[i] > reference[i];
  for (int ring = 0; ring < RINGS; ring++) {
    for (PetscInt i = 0; i < p->n; i++) seed[i] = (PetscReal)marks[i];
    PetscCall(HaloUpdate(p->halo, MPIU_REAL, seed, seed + p->n));
    for (PetscInt i = 0; i < p->n; i++) {
      const PatternRow row = PatternGetRow(p, i);

      for (PetscInt e = row.first; e < row.end; e++)
        if (seed[PatternRowSlot(row, e)] > 0 && PetscAbsScalar(pencil->k[e]) > reference[i]) marks[i] = 1;
    }
  }
  for (PetscInt i = 0; i < p->n; i++) *count += marks[i];
  PetscCall(ReduceInts(pencil->comm, MPI_SUM, 1, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SliversFind(Pencil *pencil, PetscBool mark, PetscInt *count, PetscInt *marks[])
{
  const Pattern *p = &pencil->pattern;
  PetscReal     *diagonal, *seed;
  PetscInt       seeds;

  PetscFunctionBegin;
  *count = 0;
  *marks = NULL;
  if (pencil->geometry.grid) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CallocHuge(p->n + p->nghosts, &diagonal));
  PetscCall(CallocHuge(p->n + p->nghosts, &seed));
  for (PetscInt i = 0; i < p->n; i++) diagonal[i] = pencil->k[PencilDiagonalEntry(pencil, i)];
  PetscCall(HaloUpdate(p->halo, MPIU_REAL, diagonal, diagonal + p->n));
  seeds = FindSeeds(pencil, diagonal, seed);
  PetscCall(ReduceInts(pencil->comm, MPI_SUM, 1, &seeds));
  pencil->slivers = (PetscBool)(seeds > 0);
  pencil->thin    = (PetscBool)((PetscReal)seeds > largestShare * (PetscReal)pencil->N);
  if (seeds && mark) {
    PetscCall(CallocHuge(p->n, marks));
    PetscCall(MarkNodes(pencil, diagonal, seed, count, *marks));
    if (*count > FEW_ROWS && (PetscReal)*count > largestShare * (PetscReal)pencil->N) *count = 0;
    if (!*count) FreeHuge(*marks);
  }
  FreeHuge(diagonal);
  FreeHuge(seed);
  PetscFunctionReturn(PETSC_SUCCESS);
}
