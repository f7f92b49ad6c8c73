/*
  Null vectors that are not constant, by inverse iteration on noise. A solve with K + δ M, for a δ far below the other eigenvalues,
  leaves little but the null space. All connected components take their steps at once.
*/
#include "core/sys/collective.h"
#include "core/sys/sys.h"
#include "problem/space/space.h"

enum {
  MAX_STEPS      = 12, /* where there is a gap, and four times as many without one */
  ALWAYS_ALLOWED = 32  /* basis vectors, at any size */
};

/* All but the last are relative to the diagonal of K. */
typedef struct {
  PetscReal shift, null; /* δ, and the eigenvalue up to which a vector is a null one */
  PetscReal tolerance;   /* how far such a vector may be from the true one */
} NullPrecision;

static const NullPrecision inDouble = {1e-10, 64 * PETSC_MACHINE_EPSILON, 1e-6}, inFloat = {8 * FLT_EPSILON, 2 * FLT_EPSILON, 1e-4};
/* Its δ is as small as the solver bears. What it finds is a null vector of a K that differs only by rounding. */
static const NullPrecision withoutGap = {4e-13, ZERO_ROW_SUM, 1e-4};

/* The change in a step at which a vector is done, and at which it has at least settled. That shows a gap to the next eigenvalue. */
static const PetscReal done = 1e-11, settled = 1e-6;
static const PetscReal solverTolerance = 1e-6;
static const PetscReal maxWork         = 4e9; /* of keeping the basis orthogonal: their number squared, times the rows */

typedef struct {
  Space        *space;
  NullPrecision precision;
  PetscBool     separated;
  PetscReal     meanDiagonal, shift;
  PetscReal     low;    /* an energy from which further steps may lead to a null vector */
  Solver        solver; /* for K + δ M */
  Vec           z, previous, scratch;
} NullSearch;

static PetscErrorCode Normalise(NullSearch *s)
{
  PetscFunctionBegin;
  for (int pass = 0; pass < 2; pass++) PetscCall(NullSpaceRemove(&s->space->null, PETSC_FALSE, s->z));
  PetscCall(PencilMultiply(s->space->pencil, s->z, NULL, s->scratch));
  PetscCall(NullSpaceNormalise(&s->space->null, s->z, s->scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As a correction, z - (K + δ M)^-1 K z, the solver's error shrinks with that of z. */
static PetscErrorCode Step(NullSearch *s)
{
  PetscFunctionBegin;
  PetscCall(VecCopy(s->z, s->previous));
  PetscCall(PencilMultiply(s->space->pencil, s->z, s->scratch, NULL));
  PetscCall(SolverSolve(&s->solver, (Tolerance){.rtol = solverTolerance}, s->scratch, s->scratch));
  PetscCall(VecAXPY(s->z, -1, s->scratch));
  PetscCall(Normalise(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A new array that says for each component whether z is a null vector there. `open` says whether another step could change that. */
static PetscErrorCode TestForNull(NullSearch *s, const PetscReal energy[], const PetscReal diagonal[], PetscReal *verdicts[],
                                  PetscBool *open)
{
  PetscFunctionBegin;
  PetscCall(VecAXPY(s->previous, -1, s->z));
  PetscCall(PencilMultiply(s->space->pencil, s->previous, NULL, s->scratch));
  PetscCall(NullSpaceDots(&s->space->null, s->previous, s->scratch, verdicts));
  *open = PETSC_FALSE;
  for (PetscInt p = 0; p < NullSpaceCountComponents(&s->space->null); p++) {
    const PetscReal change = PetscSqrtReal(PetscAbsReal((*verdicts)[p]));
    const PetscReal scale  = s->separated ? diagonal[p] : PetscMax(diagonal[p], s->meanDiagonal);

    if (diagonal[p] > 0 && energy[p] < s->low && change > done) *open = PETSC_TRUE;
    (*verdicts)[p] =
      diagonal[p] > 0 && (change <= settled || !s->separated) && PetscAbsReal(energy[p]) <= s->precision.null * scale;
  }
  PetscCall(ReduceAny(s->space->comm, open));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Clears z on the components that plainly have no null vector, whose loads would keep the solver's error high on the others. It
  overwrites the energies.
*/
static PetscErrorCode DropStiffParts(NullSearch *s, PetscReal energy[], const PetscReal diagonal[], PetscBool *open)
{
  const NullSpace *null   = &s->space->null;
  PetscReal        most   = 0;
  PetscInt         any[2] = {0, 0}; /* dropped, and kept */

  PetscFunctionBegin;
  for (PetscInt p = 0; p < NullSpaceCountComponents(null); p++) most = PetscMax(most, energy[p]);
  PetscCall(ReduceReals(s->space->comm, MPIU_MAX, 1, &most));
  for (PetscInt p = 0; p < NullSpaceCountComponents(null); p++) {
    const int keep = energy[p] < PetscMax(s->low, solverTolerance * most);

    any[keep] |= diagonal[p] > 0;
    energy[p] = keep;
  }
  PetscCall(NullSpaceScaleComponents(null, energy, s->z));
  PetscCall(ReduceInts(s->space->comm, MPI_MAX, 2, any));
  if (any[0] && any[1]) *open = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a basis vector, if any component has another null vector. */
static PetscErrorCode FindBasisVector(NullSearch *s, PetscBool *found)
{
  PetscReal   *verdicts = NULL, size;
  PetscBool    open     = PETSC_TRUE;
  PetscScalar *noise;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(s->z, &noise));
  for (PetscInt i = 0; i < s->space->pencil->pattern.n; i++)
    noise[i] =
      Noise((PetscInt)((s->space->pencil->firstRow + i + (PetscInt64)s->space->null.n * s->space->pencil->N) % PETSC_MAX_INT));
  PetscCall(VecRestoreArrayWrite(s->z, &noise));
  PetscCall(Normalise(s));
  PetscCall(Step(s));
  for (int step = 1; step < MAX_STEPS * (s->separated ? 1 : 4) && open; step++) {
    PetscReal *energy, *diagonal;

    PetscCall(PetscFree(verdicts));
    PetscCall(Step(s));
    PetscCall(NullSpaceMeasure(&s->space->null, s->z, s->scratch, &energy, &diagonal));
    PetscCall(TestForNull(s, energy, diagonal, &verdicts, &open));
    PetscCall(DropStiffParts(s, energy, diagonal, &open));
    PetscCall(PetscFree(energy));
    PetscCall(PetscFree(diagonal));
  }
  PetscCall(NullSpaceScaleComponents(&s->space->null, verdicts, s->z));
  PetscCall(PetscFree(verdicts));
  PetscCall(VecNorm(s->z, NORM_INFINITY, &size));
  *found = (PetscBool)(size > 0);
  if (*found) PetscCall(NullSpaceAppend(&s->space->null, PETSC_FALSE, s->z));
  if (*found) s->space->null.tolerance = s->precision.tolerance;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindBasis(NullSearch *s)
{
  const Pencil   *pencil = s->space->pencil;
  const PetscReal most   = PetscMax(PetscSqrtReal(maxWork / (PetscReal)pencil->N), ALWAYS_ALLOWED);

  PetscFunctionBegin;
  PetscCall(PencilMeanDiagonal(pencil, &s->meanDiagonal));
  s->shift = s->precision.shift * s->meanDiagonal;
  s->low   = s->shift * (s->separated ? 1 : 100);
  PetscCall(SolverSetStiffness(&s->solver, s->space->pencil, 1, s->shift, NULL));
  PetscCall(SolverSetUp(&s->solver));
  for (PetscBool found = PETSC_TRUE; found;) {
    PetscCall(FindBasisVector(s, &found));
    PetscCheck(!found || (PetscReal)s->space->null.n <= most, s->space->comm, PETSC_ERR_USER_INPUT,
               "The null space of K has more than %.0f dimensions, which are too many to find. Give its vectors, or add a multiple "
               "of M to K",
               (double)most);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solver for K hands its fallback on, and is made again for the larger null space. */
PetscErrorCode SpaceFindNullSpace(Space *space, PetscBool separated)
{
  const NullPrecision unrounded = separated ? inDouble : withoutGap;
  NullSearch          s         = {space, space->settings->matrices->rounded ? inFloat : unrounded, separated,
                                   .solver = {&space->settings->solver, "L", .fallback = space->stiffness.fallback}};
  Vec *const          vectors[] = {&s.z, &s.previous, &s.scratch};
  PetscErrorCode      status;

  PetscFunctionBegin;
  PetscCall(SolverReset(&space->stiffness));
  for (int i = 0; i < 3; i++) PetscCall(SpaceGetVec(space, vectors[i]));
  status = FindBasis(&s);
  for (int i = 0; i < 3; i++) PetscCall(SpaceRestoreVec(space, vectors[i]));
  PetscCall(SolverDestroy(&s.solver));
  space->stiffness.fallback = s.solver.fallback;
  space->known.singular     = (PetscBool)(space->null.n > 0);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
