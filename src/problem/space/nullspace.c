/*
  Null vectors that are not constant, by inverse iteration on noise. A solve with K + δ M, for a δ far below the other eigenvalues,
  leaves little but the null space. All parts of the pencil take their steps at once.
*/
#include "core/sys/collective.h"
#include "core/sys/sys.h"
#include "problem/api/problem.h"

enum {
  MAX_STEPS     = 12,
  FEWEST_LAYERS = 32 /* are allowed at any size */
};

/* All but the last are relative to the diagonal of K. */
typedef struct {
  PetscReal shift, null; /* δ, and the eigenvalue up to which a vector is a null one */
  PetscReal tolerance;   /* how far such a vector may be from the true one */
} Precision;

static const Precision inDouble = {1e-10, 64 * PETSC_MACHINE_EPSILON, 1e-6}, inFloat = {8 * FLT_EPSILON, 2 * FLT_EPSILON, 1e-4};

/* The change in a step at which a vector is done, and at which it has at least settled. That shows a gap to the next eigenvalue. */
static const PetscReal done = 1e-11, settled = 1e-6;
static const PetscReal solverTolerance = 1e-6;
static const PetscReal maxWork         = 4e9; /* of keeping the layers orthogonal: their number squared, times the rows */

typedef struct {
  FracMG    fm;
  Precision precision;
  PetscReal shift;
  Vec       z, previous;
} NullSearch;

static PetscErrorCode Normalise(NullSearch *h)
{
  FracMG fm = h->fm;

  PetscFunctionBegin;
  for (int pass = 0; pass < 2; pass++) PetscCall(NullSpaceRemove(&fm->null, PETSC_FALSE, h->z));
  PetscCall(PencilMultiply(fm->pencil, h->z, NULL, fm->other));
  PetscCall(NullSpaceNormalise(&fm->null, h->z, fm->other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As a correction, z - (K + δ M)^-1 K z, the solver's error shrinks with that of z. */
static PetscErrorCode Step(NullSearch *h)
{
  FracMG fm = h->fm;

  PetscFunctionBegin;
  PetscCall(VecCopy(h->z, h->previous));
  PetscCall(PencilMultiply(fm->pencil, h->z, fm->work, NULL));
  PetscCall(SolverSolve(&fm->ordinary, "The operator L", fm->work));
  PetscCall(VecAXPY(h->z, -1, fm->work));
  PetscCall(Normalise(h));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A new array that says for each part whether z is a null vector there. `open` says whether another step could change that. */
static PetscErrorCode Judge(NullSearch *h, const PetscReal energy[], const PetscReal diagonal[], PetscReal *verdicts[],
                            PetscBool *open)
{
  FracMG fm = h->fm;

  PetscFunctionBegin;
  PetscCall(VecAXPY(h->previous, -1, h->z));
  PetscCall(PencilMultiply(fm->pencil, h->previous, NULL, fm->work));
  PetscCall(NullSpaceDots(&fm->null, h->previous, fm->work, verdicts));
  *open = PETSC_FALSE;
  for (PetscInt p = 0; p < NullSpaceCountParts(&fm->null); p++) {
    const PetscReal change = PetscSqrtReal(PetscAbsReal((*verdicts)[p]));

    if (diagonal[p] > 0 && energy[p] < h->shift && change > done) *open = PETSC_TRUE;
    (*verdicts)[p] = diagonal[p] > 0 && change <= settled && PetscAbsReal(energy[p]) <= h->precision.null * diagonal[p];
  }
  PetscCall(ReduceAny(Comm(fm), open));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Clears z on the parts that plainly have no null vector, whose loads would keep the solver's error high on the others. It
  overwrites the energies.
*/
static PetscErrorCode DropStiffParts(NullSearch *h, PetscReal energy[], const PetscReal diagonal[], PetscBool *open)
{
  const NullSpace *null   = &h->fm->null;
  PetscReal        most   = 0;
  PetscInt         any[2] = {0, 0}; /* dropped, and kept */

  PetscFunctionBegin;
  for (PetscInt p = 0; p < NullSpaceCountParts(null); p++) most = PetscMax(most, energy[p]);
  PetscCall(ReduceReals(Comm(h->fm), MPIU_MAX, 1, &most));
  for (PetscInt p = 0; p < NullSpaceCountParts(null); p++) {
    const int keep = energy[p] < PetscMax(h->shift, solverTolerance * most);

    any[keep] |= diagonal[p] > 0;
    energy[p] = keep;
  }
  PetscCall(NullSpaceScaleParts(null, energy, h->z));
  PetscCall(ReduceInts(Comm(h->fm), MPI_MAX, 2, any));
  if (any[0] && any[1]) *open = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a layer, if any part has another null vector. */
static PetscErrorCode FindLayer(NullSearch *h, PetscBool *found)
{
  FracMG       fm       = h->fm;
  PetscReal   *verdicts = NULL, size;
  PetscBool    open     = PETSC_TRUE;
  PetscScalar *noise;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(h->z, &noise));
  for (PetscInt i = 0; i < fm->pencil->pattern.n; i++)
    noise[i] = Noise((PetscInt)((fm->pencil->firstRow + i + (PetscInt64)fm->null.n * fm->pencil->N) % PETSC_MAX_INT));
  PetscCall(VecRestoreArrayWrite(h->z, &noise));
  PetscCall(Normalise(h));
  PetscCall(Step(h));
  for (int step = 1; step < MAX_STEPS && open; step++) {
    PetscReal *energy, *diagonal;

    PetscCall(PetscFree(verdicts));
    PetscCall(Step(h));
    PetscCall(NullSpaceMeasure(&fm->null, h->z, fm->work, &energy, &diagonal));
    PetscCall(Judge(h, energy, diagonal, &verdicts, &open));
    PetscCall(DropStiffParts(h, energy, diagonal, &open));
    PetscCall(PetscFree(energy));
    PetscCall(PetscFree(diagonal));
  }
  PetscCall(NullSpaceScaleParts(&fm->null, verdicts, h->z));
  PetscCall(PetscFree(verdicts));
  PetscCall(VecNorm(h->z, NORM_INFINITY, &size));
  *found = (PetscBool)(size > 0);
  if (*found) PetscCall(NullSpaceAppend(&fm->null, PETSC_FALSE, h->z));
  if (*found) fm->null.tolerance = h->precision.tolerance;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindLayers(NullSearch *h)
{
  FracMG          fm     = h->fm;
  const Pencil   *pencil = fm->pencil;
  const PetscReal most   = PetscMax(PetscSqrtReal(maxWork / (PetscReal)pencil->N), FEWEST_LAYERS);
  PetscReal       sums[] = {0, 0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < pencil->pattern.n; i++) {
    sums[0] += pencil->k[PencilDiagonalEntry(pencil, i)];
    sums[1] += PencilMassDiagonal(pencil, i);
  }
  PetscCall(ReduceReals(Comm(fm), MPIU_SUM, 2, sums));
  h->shift = h->precision.shift * sums[0] / sums[1];
  PetscCall(ProblemSetUpShifted(fm, h->shift));
  PetscCall(KSPSetTolerances(fm->ordinary.ksp, solverTolerance, 0, PETSC_DEFAULT, 1000));
  for (PetscBool found = PETSC_TRUE; found;) {
    PetscCall(FindLayer(h, &found));
    PetscCheck(!found || (PetscReal)fm->null.n <= most, Comm(fm), PETSC_ERR_USER_INPUT,
               "The null space of K has more than %.0f dimensions, which are too many to find. Give its vectors, or add a multiple "
               "of M to K",
               (double)most);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemFindNullSpace(FracMG fm)
{
  NullSearch     h = {.fm = fm, .precision = fm->matrices->rounded ? inFloat : inDouble};
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(fm->work, &h.z));
  PetscCall(VecDuplicate(fm->work, &h.previous));
  status = FindLayers(&h);
  PetscCall(VecDestroy(&h.z));
  PetscCall(VecDestroy(&h.previous));
  PetscCall(SolverReset(&fm->ordinary));
  fm->known.singular = (PetscBool)(fm->null.n > 0);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
