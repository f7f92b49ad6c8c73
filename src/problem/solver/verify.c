/*
  Makes any KSP type safe to use. The system is scaled by a power of two into the range that the type can handle, and a claim of
  convergence is checked against the true residual b - A x, since a recurrence may have drifted from it.
*/
#include "problem/solver/krylov.h"

static const PetscReal extreme    = 1e100; /* a load beyond this, or below its inverse, cannot be squared */
static const PetscReal tiny       = 1e-6;  /* types other than CG compare squared norms with fixed thresholds, such as 1e-18 */
static const PetscReal drift      = 100;   /* by which a true residual may exceed the one that a recurrence gives */
static const PetscReal attainable = 1e-6;  /* a true residual this small passes, whatever the tolerance */
/* CG's norm may grow by the root of the condition number, as it finds a low mode that the cycle misses. That is no divergence. */
static const PetscReal defaultDtol = 1e4, dtolOfCG = 1e10;

enum {
  UNPRECONDITIONED,
  PRECONDITIONED,
  NATURAL,
  NORMS
};

static PetscErrorCode MeasureResidual(KSP ksp, Mat A, Vec r, PetscReal norms[NORMS])
{
  MatNullSpace null;
  PC           pc;
  Vec          z;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(MatCreateVecs(A, &z, NULL));
  PetscCall(PCApply(pc, r, z));
  PetscCall(MatGetNullSpace(A, &null));
  if (null) PetscCall(MatNullSpaceRemove(null, z));
  PetscCall(VecNorm(r, NORM_2, &norms[UNPRECONDITIONED]));
  PetscCall(VecNorm(z, NORM_2, &norms[PRECONDITIONED]));
  PetscCall(VecDot(r, z, &norms[NATURAL]));
  norms[NATURAL] = PetscSqrtReal(PetscAbsReal(norms[NATURAL]));
  PetscCall(VecDestroy(&z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A type may measure in any of the three norms, so one that meets the tolerance suffices. */
static PetscErrorCode Verify(KSP ksp, Mat A, Vec b, Vec x, PetscReal *trueResidual)
{
  PetscReal before[NORMS], after[NORMS], rtol, atol;
  Vec       r;

  PetscFunctionBegin;
  PetscCall(KSPGetTolerances(ksp, &rtol, &atol, NULL, NULL));
  PetscCall(MatCreateVecs(A, NULL, &r));
  PetscCall(MatResidual(A, b, x, r));
  PetscCall(MeasureResidual(ksp, A, b, before));
  PetscCall(MeasureResidual(ksp, A, r, after));
  PetscCall(VecDestroy(&r));
  for (int i = 0; i < NORMS; i++)
    if (after[i] <= PetscMax(PetscMax(drift * rtol, attainable) * before[i], drift * atol)) PetscFunctionReturn(PETSC_SUCCESS);
  *trueResidual = before[NATURAL] > 0 && after[NATURAL] > 0 ? after[NATURAL] / before[NATURAL] : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IsJudgedByTolerance(KSP ksp, PetscBool *judged)
{
  PetscErrorCode (*test)(KSP, PetscInt, PetscReal, KSPConvergedReason *, void *);
  KSPNormType norm;
  PetscBool   direct;

  PetscFunctionBegin;
  PetscCall(KSPGetConvergenceTest(ksp, &test, NULL, NULL));
  PetscCall(KSPGetNormType(ksp, &norm));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &direct, KSPPREONLY, "none", ""));
  *judged = (PetscBool)(direct || (norm != KSP_NORM_NONE && (test == KSPConvergedDefault || test == KSPLSQRConvergedDefault)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Multiplies the system by 2^power, which changes no digit. */
static PetscErrorCode Rescale(int power, Vec b, Vec x)
{
  const int halves[2] = {power / 2, power - power / 2}; /* the whole factor may overflow */

  PetscFunctionBegin;
  for (int i = 0; power && i < 2; i++) {
    PetscCall(VecScale(b, ldexp(1, halves[i])));
    PetscCall(VecScale(x, ldexp(1, halves[i])));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rescales a system whose load is out of range, and says by which power of two. */
static PetscErrorCode BringIntoRange(KSP ksp, Mat A, PetscBool cg, Vec b, Vec x, int *power)
{
  PetscReal size, norms[NORMS];

  PetscFunctionBegin;
  PetscCall(VecNorm(b, NORM_INFINITY, &size));
  *power = size > extreme || (size > 0 && size < 1 / extreme) ? -ilogb(size) : 0;
  PetscCall(Rescale(*power, b, x));
  if (cg) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MeasureResidual(ksp, A, b, norms));
  if (!isnormal(norms[NATURAL]) || norms[NATURAL] > tiny) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Rescale(-ilogb(norms[NATURAL]), b, x));
  *power -= ilogb(norms[NATURAL]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The guess may be the solution for a far larger load. Its best multiple is never worse than no guess. */
static PetscErrorCode FitGuess(Mat A, Vec b, Vec x)
{
  PetscReal size, work, energy;
  Vec       product;

  PetscFunctionBegin;
  PetscCall(VecNorm(x, NORM_INFINITY, &size));
  if (!isnormal(size)) PetscFunctionReturn(VecZeroEntries(x));
  PetscCall(VecScale(x, 1 / size));
  PetscCall(MatCreateVecs(A, NULL, &product));
  PetscCall(MatMult(A, x, product));
  PetscCall(VecDot(product, x, &energy));
  PetscCall(VecDot(b, x, &work));
  PetscCall(VecScale(x, energy > 0 ? work / energy : 0));
  PetscCall(VecDestroy(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveScaled(KSP ksp, StoppingTest test, PetscBool cg, Vec b, Vec x, Outcome *outcome)
{
  KSPConvergedReason reason;
  PetscBool          guessed, judged = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(KSPGetInitialGuessNonzero(ksp, &guessed));
  if (guessed) PetscCall(FitGuess(test.A, b, x));
  PetscCall(StoppingTestSolve(ksp, test, b, x, outcome));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(KSPGetInitialGuessNonzero(ksp, &guessed));
  PetscCall(IsJudgedByTolerance(ksp, &judged));
  if (reason > 0 && !outcome->slow && judged && (guessed || !cg)) PetscCall(Verify(ksp, test.A, b, x, &outcome->trueResidual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveAndVerify(KSP ksp, StoppingTest test, Vec b, Vec x, Outcome *outcome)
{
  PetscErrorCode status;
  PetscReal      rtol, atol, dtol;
  PetscInt       iterations;
  PetscBool      cg;
  int            power = 0;

  PetscFunctionBegin;
  *outcome = (Outcome){0};
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &cg, KSPCG, KSPTRACECG, ""));
  PetscCall(KSPGetTolerances(ksp, &rtol, &atol, &dtol, &iterations));
  status = BringIntoRange(ksp, test.A, cg, b, x, &power);
  PetscCall(KSPSetTolerances(ksp, rtol, power ? PetscMin(ldexp(atol, power), extreme) : atol,
                             cg && dtol == defaultDtol ? dtolOfCG : dtol, iterations));
  if (!status) status = SolveScaled(ksp, test, cg, b, x, outcome);
  if (!status) status = Rescale(-power, b, x);
  PetscCall(KSPSetTolerances(ksp, rtol, atol, dtol, iterations));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
