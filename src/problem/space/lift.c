/*
  Boundary values and fluxes. The lift v has them and solves L v = m, where m is 0, or on a floating part the constant that balances
  the fluxes. Then u = v + w, where (L^s + V) w = f - m - V v with neither. In a sum each positive power of L gives
  that m, and the power 0 gives v.
*/
#include "fem/assembly/integrate.h"
#include "fem/field/gaps.h"
#include "problem/api/problem.h"

static PetscErrorCode LoadFluxes(FracMG fm)
{
  Vec load, part;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(fm->work, &fm->imbalance));
  load = fm->imbalance;
  part = fm->other;
  PetscCall(MeshFluxLoad(fm->mesh, &fm->terms[FRACMG_FLUX], load, part));
  PetscCall(VecAXPY(fm->work, 1, load));
  PetscCall(VecNorm(load, NORM_1, &fm->fluxSize));
  if (!fm->known.singular) PetscFunctionReturn(VecDestroy(&fm->imbalance));
  PetscCall(NullSpaceProject(&fm->null, load, part));
  PetscCall(PencilMultiply(fm->pencil, part, NULL, fm->imbalance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ComputeLift(FracMG fm)
{
  const Function *values = &fm->terms[FRACMG_BOUNDARY_VALUE];
  const Form      form   = ProblemStiffnessForm(fm);

  PetscFunctionBegin;
  PetscCall(FracMGCreateVec(fm, &fm->lift));
  PetscCall(VecZeroEntries(fm->lift));
  PetscCall(VecZeroEntries(fm->work));
  if (values->evaluate) {
    PetscCall(MeshInterpolateBoundary(fm->mesh, values, fm->lift));
    PetscCall(FormMultiply(fm->mesh, &form, fm->lift, fm->work));
    PetscCall(VecScale(fm->work, -1));
  }
  if (fm->terms[FRACMG_FLUX].evaluate) PetscCall(LoadFluxes(fm));
  PetscCall(ProblemSetUpOrdinary(fm));
  PetscCall(ProblemSolveWithoutMean(fm, &fm->ordinary, "The operator L"));
  PetscCall(ProblemScatter(fm, fm->work, fm->lift));
  PetscCall(MeshCompleteSolution(fm->mesh, fm->lift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemSetUpLift(FracMG fm)
{
  const Function *values = &fm->terms[FRACMG_BOUNDARY_VALUE], *flux = &fm->terms[FRACMG_FLUX];
  const Mesh     *mesh = fm->mesh;
  PetscErrorCode  status;

  PetscFunctionBegin;
  if (!values->evaluate && !flux->evaluate) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(fm->powers.exponent[0] >= 0, Comm(fm), PETSC_ERR_SUP, "%s has no meaning beside a negative power of L",
             values->evaluate ? values->name : flux->name);
  if (fm->lift) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(!values->evaluate || mesh->hasFixed, Comm(fm), PETSC_ERR_SUP, "%s needs a Dirichlet side, and there is none",
             values->name);
  PetscCheck(!values->evaluate || !mesh->masked || mesh->insulated, Comm(fm), PETSC_ERR_SUP,
             "%s is not supported on a masked domain, outside which u = 0", values->name);
  PetscCheck(!flux->evaluate || mesh->hasNatural, Comm(fm), PETSC_ERR_SUP,
             "%s needs a Neumann or a Robin side, and there is none%s", flux->name,
             mesh->insulated ? "; nothing flows through the edge of a mask" : "");
  status = ComputeLift(fm);
  if (status) PetscCall(ProblemDropLift(fm));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemAddLiftLoad(FracMG fm, PetscReal factor)
{
  const PetscReal constant = PowersAt(&fm->powers, 0);
  const Powers    positive = PowersBetween(&fm->powers, 0, PETSC_MAX_REAL, 0);
  Vec             load;

  PetscFunctionBegin;
  if (fm->imbalance) PetscCall(VecAXPY(fm->work, -factor * PowersAt(&positive, 1), fm->imbalance));
  if (fm->lift && constant > 0) {
    PetscCall(MeshMultiplyMass(fm->mesh, fm->lift, fm->other));
    PetscCall(VecAXPY(fm->work, factor * constant, fm->other));
  }
  if (!fm->lift || !fm->V) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProblemGetLiftLoad(fm, &load));
  PetscCall(VecAXPY(fm->work, factor, load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemGatherUnlifted(FracMG fm, Vec u)
{
  PetscFunctionBegin;
  PetscCall(ProblemGather(fm, u, fm->work));
  if (!fm->lift) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProblemGather(fm, fm->lift, fm->other));
  PetscCall(VecAXPY(fm->work, -1, fm->other));
  PetscFunctionReturn(PETSC_SUCCESS);
}
