/* The start of the chain: the mesh of Ω and its matrices, and dropping what a setting outdates. */
#include "fem/dm.h"
#include "problem/problem.h"
#include "support/internals.h"

PetscErrorCode ProblemNoteChange(FracMG fm)
{
  PetscFunctionBegin;
  for (const Operator *op = fm->operators; op; op = op->next) PetscCall(MatNoteChange(op->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemOutdate(FracMG fm, Stale stale)
{
  PetscFunctionBegin;
  PetscCall(ProblemNoteChange(fm));
  PetscCall(SolverReset(&fm->main));
  PetscCall(SolverReset(&fm->complement));
  fm->finerRtol       = 0;
  fm->source.evaluate = NULL;
  fm->checkedV        = PETSC_FALSE;
  if (stale <= STALE_SPECTRUM) fm->lo = fm->hi = 0;
  if (stale > STALE_BASE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SolverReset(&fm->ordinary));
  PetscCall(KSPDestroy(&fm->massSolver));
  PetscCall(MatDestroy(&fm->V));
  PetscCall(VecDestroy(&fm->lift));
  PetscCall(VecDestroy(&fm->work));
  PetscCall(VecDestroy(&fm->other));
  PetscCall(VecDestroy(&fm->weights));
  PetscCall(BaseDestroy(&fm->base));
  fm->haveV  = PETSC_FALSE;
  fm->lowest = 0;
  if (stale == STALE_MESH) PetscCall(MeshDestroy(&fm->mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemSetUpMesh(FracMG fm)
{
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCheck(fm->dm || fm->matrices, Comm(fm), PETSC_ERR_ARG_WRONGSTATE, "Call FracMGSetDM() or FracMGSetMatrices() first");
  for (int t = 0; fm->matrices && t < TERMS; t++)
    PetscCheck(!fm->terms[t].evaluate, Comm(fm), PETSC_ERR_SUP,
               "%s is a function of position, which needs a DM in place of K and M", fm->terms[t].name);
  PetscCheck(fm->dm || !fm->nsides, Comm(fm), PETSC_ERR_SUP, "Boundary conditions need a DM; K and M already hold their own");
  if (fm->mesh || fm->matrices) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(events.assemble, fm, 0, 0, 0));
  status = MeshCreate(fm->dm, fm->nsides, fm->sides, &fm->terms[FRACMG_DOMAIN], &fm->mesh);
  PetscCall(PetscLogEventEnd(events.assemble, fm, 0, 0, 0));
  if (status) PetscCall(MeshDestroy(&fm->mesh));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

Form ProblemStiffnessForm(FracMG fm)
{
  const Function *terms  = fm->terms;
  const PetscBool tensor = (PetscBool)(terms[FRACMG_DIFFUSION_TENSOR].evaluate != NULL);

  return (Form){&terms[tensor ? FRACMG_DIFFUSION_TENSOR : FRACMG_DIFFUSION],
                terms[FRACMG_REACTION].evaluate ? &terms[FRACMG_REACTION] : NULL, &terms[FRACMG_ROBIN_WEIGHT], tensor};
}

PetscErrorCode ProblemSetUpBase(FracMG fm)
{
  const Form     form = ProblemStiffnessForm(fm);
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(ProblemSetUpMesh(fm));
  if (fm->base) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(events.assemble, fm, 0, 0, 0));
  if (fm->matrices) fm->base = BaseReference(fm->matrices);
  status = fm->mesh ? BaseCreateFromMesh(fm->mesh, &form, &fm->base, &fm->known) : BaseFindSpectrum(fm->base, &fm->known);
  PetscCall(PetscLogEventEnd(events.assemble, fm, 0, 0, 0));
  if (status) PetscCall(BaseDestroy(&fm->base));
  PetscCall(status);
  PetscCall(VecCreateHuge(Comm(fm), fm->base->pattern.n, fm->base->N, &fm->work));
  PetscCall(VecDuplicate(fm->work, &fm->other));
  if (!fm->known.singular) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(fm->work, &fm->weights));
  PetscCall(BaseMassSums(fm->base, fm->weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}
