/*
  An Inverse's life cycle. A sum of powers is L^(whole + fraction) times a core with exponents in [0, 1]. The whole power takes
  solves or products with K, and the fraction and the core an extension each.
*/
#include "problem/inverse/inverse.h"

/* V couples the null space to the rest, so the axis's symbol must then be 0 there, as a free top makes it. */
static PetscBool NeedsFreeTop(const Operator *op)
{
  return (PetscBool)(op->space->known.singular && op->V);
}

PetscErrorCode InverseCreate(const Operator *op, PetscReal rtol, Solver *main, Inverse **inverse)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(inverse));
  PetscCall(PetscObjectReference((PetscObject)op->V));
  **inverse = (Inverse){OperatorShifted(op, &op->powers, op->shift), PowersFactor(&op->powers), rtol, .main = main};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InverseDestroy(Inverse **inverse)
{
  PetscFunctionBegin;
  if (!*inverse) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SolverReset((*inverse)->main));
  PetscCall(SolverDestroy(&(*inverse)->core));
  PetscCall(MatDestroy(&(*inverse)->op.V));
  PetscCall(PetscFree(*inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool InverseServes(const Inverse *inverse, const Operator *op, PetscReal rtol)
{
  return (PetscBool)(rtol == inverse->rtol && NeedsFreeTop(op) == NeedsFreeTop(&inverse->op) &&
                     PowersEqual(&op->powers, &inverse->op.powers));
}

/* The errors of two axes add up. */
static PetscErrorCode SetAxes(Inverse *inverse, PetscReal rtol)
{
  Space       *space    = inverse->op.space;
  const Powers fraction = SinglePower(inverse->factors.fraction), *core = &inverse->factors.core;
  PetscReal    coreError = 0;

  PetscFunctionBegin;
  if (inverse->factors.fraction == 0)
    PetscFunctionReturn(SolverSetPowers(inverse->main, space, core, rtol, NeedsFreeTop(&inverse->op), &inverse->axisError));
  PetscCall(SolverSetPowers(&inverse->core, space, core, rtol / 2, PETSC_FALSE, &coreError));
  PetscCall(SolverSetPowers(inverse->main, space, &fraction, rtol - coreError, PETSC_FALSE, &inverse->axisError));
  inverse->axisError += coreError;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the main solver V + shift M. */
static PetscErrorCode SetPotential(Inverse *inverse)
{
  const Operator *op = &inverse->op;
  Mat             M, shifted;

  PetscFunctionBegin;
  if (op->shift == 0) PetscFunctionReturn(SolverSetPotential(inverse->main, op->V));
  PetscCall(PencilGetMatrices(op->space->pencil, NULL, &M));
  PetscCall(MatDuplicate(op->V, MAT_COPY_VALUES, &shifted));
  PetscCall(MatAXPY(shifted, op->shift, M, UNKNOWN_NONZERO_PATTERN));
  PetscCall(SolverSetPotential(inverse->main, shifted));
  PetscCall(MatDestroy(&shifted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InverseSetOperator(Inverse *inverse, const Operator *op)
{
  const Tolerance tolerance     = inverse->tolerance;
  const PetscInt  maxIterations = inverse->maxIterations;
  const PetscBool sameV         = (PetscBool)(op->V == inverse->op.V && op->shift == inverse->op.shift);
  const PetscBool newAxes       = (PetscBool)(!inverse->main->A || inverse->refined);

  PetscFunctionBegin;
  PetscCall(SettingsGetTolerance(op->space->settings, &inverse->tolerance));
  PetscCall(KSPGetTolerances(inverse->main->ksp, NULL, NULL, NULL, &inverse->maxIterations));
  if (inverse->main->A && sameV && maxIterations == inverse->maxIterations && tolerance.rtol == inverse->tolerance.rtol &&
      tolerance.accuracy == inverse->tolerance.accuracy)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectReference((PetscObject)op->V));
  PetscCall(MatDestroy(&inverse->op.V));
  inverse->op             = OperatorShifted(op, &op->powers, op->shift);
  inverse->refined        = PETSC_FALSE;
  inverse->main->fallback = inverse->core.fallback = op->space->fallback;
  if (newAxes) PetscCall(SetAxes(inverse, inverse->rtol));
  if (newAxes || !sameV) PetscCall(SetPotential(inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InverseSetUp(Inverse *inverse)
{
  PetscFunctionBegin;
  PetscCall(SolverSetUp(inverse->main));
  if (inverse->core.A) PetscCall(SolverSetUp(&inverse->core));
  if (inverse->factors.whole > 0) PetscCall(SpaceSetUpStiffness(inverse->op.space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The fallback does not depend on the axis's length, so it stays. */
PetscErrorCode InverseRefineAxis(Inverse *inverse, PetscReal rtol)
{
  const Fallback fallback = inverse->main->fallback;

  PetscFunctionBegin;
  inverse->refined = PETSC_TRUE;
  PetscCall(SetAxes(inverse, rtol));
  inverse->main->fallback = fallback;
  PetscCall(SetPotential(inverse));
  PetscCall(InverseSetUp(inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}
