/* Point values and errors of a solution. */
#include "fem/assembly/assembly.h"
#include "fem/field/interpolant.h"
#include "problem/api/problem.h"

PetscErrorCode FracMGEvaluate(FracMG fm, Vec u, const PetscReal point[], PetscReal *value)
{
  Fault     fault = {""};
  PetscReal level = 0, image[3];
  PetscBool found;

  PetscFunctionBegin;
  CheckObject(fm);
  PetscCall(ProblemCheckVec(fm, u, "The function u", PETSC_FALSE));
  PetscCheck(fm->space.mesh, Comm(fm), PETSC_ERR_ARG_WRONGSTATE, "Point values need a DM");
  fm->space.locator.mesh = fm->space.mesh;
  PetscCall(MeshEvaluate(&fm->space.locator, u, point, image, value, &found));
  if (!isnan(image[0]) && fm->space.mesh->masked && !fm->settings.terms[FRACMG_DOMAIN].values)
    FunctionEvaluate(&fm->settings.terms[FRACMG_DOMAIN], fm->space.mesh->dim, 1, image, 1, &level, &fault);
  if (!found || level < 0) FaultRecord(&fault, "The point", "lies outside the domain,", fm->space.mesh->dim, point);
  PetscCall(FaultRaise(&fault, Comm(fm)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGCreateInterpolant(FracMG fm, Vec u, FracMGInterpolant *interpolant)
{
  PetscFunctionBegin;
  PetscCall(ProblemNeedMesh(fm, "An interpolant"));
  PetscCall(ProblemCheckVec(fm, u, "The function u", PETSC_TRUE));
  PetscCall(InterpolantCreateFromVec(fm->space.mesh, u, interpolant));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* a(u - U, u - U) = d_s (∫ f u - 2 ∫ f U + U' A U), which errors in the load or the solve change only to second order. */
static PetscErrorCode EnergyError(FracMG fm, PetscReal work, PetscReal *error)
{
  PetscReal energy;
  Vec       product;

  PetscFunctionBegin;
  PetscCall(SolverFillVectors(&fm->solver));
  PetscCall(VecDuplicate(fm->solver.x, &product));
  PetscCall(MatMult(fm->solver.A, fm->solver.x, product));
  PetscCall(VecDot(product, fm->solver.x, &energy));
  PetscCall(VecDestroy(&product));
  *error = PetscSqrtReal(AxisFluxConstant(PowersHighest(&fm->settings.powers)) * PetscAbsReal(work + energy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGComputeErrors(FracMG fm, Vec u, FracMGFunction *exact, void *ctx, const char name[], PetscReal *max,
                                   PetscReal *l2, PetscReal *energy)
{
  const Function solution = FunctionNamed(exact, ctx, name ? name : "The exact solution");
  PetscBool      hasEnergy;
  Errors         errors;

  PetscFunctionBegin;
  CheckObject(fm);
  PetscCall(ProblemCheckVec(fm, u, "The function u", PETSC_TRUE));
  PetscCheck(fm->space.mesh && exact, Comm(fm), PETSC_ERR_ARG_WRONGSTATE, "Errors need a DM and an exact solution");
  hasEnergy = (PetscBool)(energy && fm->last.source.evaluate && fm->settings.axis != FRACMG_AXIS_FITTED &&
                          InverseHasOneFactor(fm->inverse) && PowersBetween(&fm->settings.powers, 0, 1, 0).n && !fm->space.lift.v);
  PetscCall(MeshErrors(fm->space.mesh, u, &solution, hasEnergy ? &fm->last.source : NULL, &errors));
  if (max) *max = errors.max;
  if (l2) *l2 = errors.l2;
  if (energy) *energy = -1;
  if (hasEnergy) PetscCall(EnergyError(fm, errors.work, energy));
  PetscFunctionReturn(PETSC_SUCCESS);
}
