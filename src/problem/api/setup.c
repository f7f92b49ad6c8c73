/* Builds what is derived from the settings, and drops what a change outdates. */
#include "core/sys/internals.h"
#include "problem/api/problem.h"

PetscErrorCode ProblemOutdate(FracMG fm, Stale stale)
{
  PetscFunctionBegin;
  if (stale == STALE_LIFT) {
    PetscCall(VecDestroy(&fm->op.boundaryLoad));
    PetscFunctionReturn(LiftReset(&fm->space.lift));
  }
  for (const IssuedMat *issued = fm->issued; issued; issued = issued->next) PetscCall(IncreaseMatState(issued->A));
  fm->last.source.evaluate = NULL;
  if (stale <= STALE_AXIS) PetscCall(InverseDestroy(&fm->inverse));
  if (stale <= STALE_AXIS) PetscCall(OperatorDropPowers(&fm->op));
  if (stale <= STALE_PENCIL || stale == STALE_POTENTIAL) PetscCall(OperatorDropPotential(&fm->op));
  if (stale <= STALE_SPECTRUM) PetscCall(SpaceReset(&fm->space, (SpaceStage)stale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemNeedMesh(FracMG fm, const char what[])
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscCall(SpaceSetUpMesh(&fm->space));
  PetscCheck(fm->space.mesh, Comm(fm), PETSC_ERR_SUP, "%s needs a DM in place of K and M", what);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the Inverse in use if it has the right axes, and otherwise lends the KSP to a new one. */
static PetscErrorCode UseInverseOf(FracMG fm, const Operator *op, PetscReal rtol)
{
  PetscFunctionBegin;
  if (fm->inverse && !InverseServes(fm->inverse, op, rtol)) PetscCall(InverseDestroy(&fm->inverse));
  if (!fm->inverse) PetscCall(InverseCreate(op, rtol, &fm->solver, &fm->inverse));
  PetscCall(InverseSetOperator(fm->inverse, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The queries and the user's KSP show the extension after a product too. */
PetscErrorCode ProblemSetUpProducts(FracMG fm)
{
  PetscFunctionBegin;
  PetscCall(OperatorSetUp(&fm->op));
  PetscCall(UseInverseOf(fm, &fm->op, fm->settings.rtol));
  PetscCall(SolverSetOperators(&fm->solver));
  PetscCall(SpaceSetUpLift(&fm->space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetUp(FracMG fm)
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscCall(OperatorSetUp(&fm->op));
  PetscCall(UseInverseOf(fm, &fm->op, fm->settings.rtol));
  PetscCall(OperatorCheckPowers(&fm->op));
  if (!fm->op.definite) PetscCall(OperatorCheckPotential(&fm->op));
  PetscCall(InverseSetUp(fm->inverse));
  if (!fm->op.definite) PetscCall(InverseCheckDefinite(fm->inverse));
  fm->op.definite = PETSC_TRUE;
  PetscCall(SpaceSetUpLift(&fm->space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemGetInverse(FracMG fm, Inverse **inverse)
{
  PetscFunctionBegin;
  PetscCall(FracMGSetUp(fm));
  fm->last.source.evaluate = NULL;
  *inverse                 = fm->inverse;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemGetInverseOf(FracMG fm, const Operator *op, PetscReal rtol, Inverse **inverse)
{
  PetscFunctionBegin;
  fm->last.source.evaluate = NULL;
  PetscCall(UseInverseOf(fm, op, rtol));
  PetscCall(InverseSetUp(fm->inverse));
  *inverse = fm->inverse;
  PetscFunctionReturn(PETSC_SUCCESS);
}
