/* The interval on which the axis must be accurate. */
#include "problem/problem.h"

enum {
  FEWEST_STEPS = 5,
  MOST_STEPS   = 40
};

/* Inverse iteration gives an upper bound. A mode this far below it would have taken over by the fewest steps. */
static const PetscReal margin = 4;
/* The first solve is accurate enough for CG to meet any negative direction. The later ones need only amplify the low modes. */
static const PetscReal firstTolerance = 1e-6, laterTolerance = 0.02;
/* The quotient has settled when a step leaves this much of it. */
static const PetscReal settled = 0.98;
/* An eigenvalue this far below the largest is lost in the rounding of K. */
static const PetscReal resolved = 4 * PETSC_MACHINE_EPSILON;

/* Replaces the load in fm->work by that of its normalised solution, whose Rayleigh quotient it gives. */
static PetscErrorCode InverseStep(FracMG fm, PetscReal rtol, PetscReal *quotient)
{
  PetscReal stiffness, mass;

  PetscFunctionBegin;
  PetscCall(ProblemRemoveMean(fm, PETSC_TRUE, fm->work));
  PetscCall(KSPSetTolerances(fm->ordinary.ksp, rtol, 0, PETSC_DEFAULT, 1000));
  PetscCall(SolverSolve(&fm->ordinary, "The operator L", fm->work));
  PetscCall(ProblemRemoveMean(fm, PETSC_FALSE, fm->work));
  PetscCall(MatMult(fm->ordinary.A, fm->work, fm->other));
  PetscCall(VecDot(fm->work, fm->other, &stiffness));
  PetscCall(ProblemMultiplyMass(fm));
  PetscCall(VecDot(fm->work, fm->other, &mass));
  PetscCall(VecScale(fm->work, 1 / PetscSqrtReal(mass)));
  *quotient = stiffness / mass;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindLowest(FracMG fm, PetscReal *lo)
{
  PetscReal quotient = PETSC_MAX_REAL, previous;

  PetscFunctionBegin;
  *lo = fm->known.hi;
  if (fm->known.singular && fm->base->N == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProblemSetUpOrdinary(fm));
  PetscCall(VecSetNoise(fm->work));
  PetscCall(VecShift(fm->work, 0.5));
  PetscCall(ProblemMultiplyMass(fm));
  for (int step = 1; step <= MOST_STEPS; step++) {
    previous = quotient;
    PetscCall(InverseStep(fm, step == 1 ? firstTolerance : laterTolerance, &quotient));
    PetscCheck(quotient > resolved * fm->known.hi, Comm(fm), PETSC_ERR_USER_INPUT,
               "The operator L is not positive definite: it has an eigenvalue of %.6g, beside a largest of about %.6g",
               (double)quotient, (double)fm->known.hi);
    if (step >= FEWEST_STEPS && quotient > settled * previous) break;
  }
  *lo = PetscMin(quotient, previous);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemEstimateLowest(FracMG fm, PetscReal *lowest)
{
  PetscErrorCode status;

  PetscFunctionBegin;
  *lowest = fm->lowest;
  if (fm->lowest > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(events.spectrum, fm, 0, 0, 0));
  status = FindLowest(fm, lowest);
  PetscCall(PetscLogEventEnd(events.spectrum, fm, 0, 0, 0));
  PetscCall(status);
  fm->lowest = *lowest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemSetUpSpectrum(FracMG fm)
{
  PetscReal lo = fm->givenLo > 0 ? fm->givenLo : fm->known.lo;

  PetscFunctionBegin;
  if (fm->lo > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(isfinite(fm->known.hi), Comm(fm), PETSC_ERR_FP, "The operator L overflows: its scale is beyond double precision");
  if (lo <= 0) {
    PetscCall(ProblemEstimateLowest(fm, &lo));
    lo /= margin;
  }
  fm->lo = lo > 0 ? lo : 1; /* a single free node has no nonzero eigenvalue */
  fm->hi = PetscMax(fm->givenHi > 0 ? fm->givenHi : fm->known.hi, fm->lo);
  PetscFunctionReturn(PETSC_SUCCESS);
}
