/* The start of the chain: the mesh of Ω and its matrices, and dropping what a setting outdates. */
#include "core/sys/internals.h"
#include "fem/field/portable.h"
#include "mat/pencil/constants.h"
#include "problem/api/problem.h"
#include "problem/solver/solver.h"

PetscErrorCode ProblemNoteChange(FracMG fm)
{
  PetscFunctionBegin;
  for (const IssuedMat *op = fm->operators; op; op = op->next) PetscCall(NoteMatChange(op->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemDropLift(FracMG fm)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&fm->lift));
  PetscCall(VecDestroy(&fm->imbalance));
  fm->fluxSize = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropMesh(FracMG fm)
{
  PetscFunctionBegin;
  for (int t = 0; t < TERMS; t++) PetscCall(ValuesUnbind(&fm->terms[t]));
  PetscCall(MeshDestroy(&fm->mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemOutdate(FracMG fm, Stale stale)
{
  PetscFunctionBegin;
  PetscCall(ProblemNoteChange(fm));
  PetscCall(SolverReset(&fm->main));
  PetscCall(SolverReset(&fm->core));
  for (int i = 0; i < 2; i++) PetscCall(SolverReset(&fm->complement[i]));
  fm->finerRtol       = 0;
  fm->source.evaluate = NULL;
  fm->checkedV        = PETSC_FALSE;
  if (stale <= STALE_SPECTRUM) fm->lo = fm->hi = 0;
  if (stale > STALE_PENCIL) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SolverReset(&fm->ordinary));
  PetscCall(KSPDestroy(&fm->massSolver));
  PetscCall(MatDestroy(&fm->V));
  PetscCall(MatDestroy(&fm->shiftedV));
  PetscCall(ProblemDropLift(fm));
  PetscCall(VecDestroy(&fm->work));
  PetscCall(VecDestroy(&fm->other));
  PetscCall(NullSpaceReset(&fm->null));
  PetscCall(PencilDestroy(&fm->pencil));
  fm->haveV     = PETSC_FALSE;
  fm->lowest    = 0;
  fm->massRange = (MassRange){0};
  if (stale == STALE_MESH) PetscCall(DropMesh(fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsPlain(FracMG fm)
{
  return (PetscBool)(ProblemOrder(fm) == 1 && fm->resolution.layers == 0);
}

/* The mask says where values may be missing. Until the problem's own mesh is there, the plain one does without it. */
PetscErrorCode ProblemCreatePlainMesh(FracMG fm, Mesh **plain)
{
  Function       mask = {0};
  PetscErrorCode status;

  PetscFunctionBegin;
  *plain = NULL;
  if (IsPlain(fm)) PetscFunctionReturn(PETSC_SUCCESS);
  if (fm->mesh) PetscCall(FunctionCreatePortable(&fm->terms[FRACMG_DOMAIN], fm->conditions.edge, &mask));
  status = MeshCreate(fm->dm, (Resolution){1, 0}, &fm->conditions, &mask, plain);
  PetscCall(ValuesDestroy(&mask));
  if (status) PetscCall(MeshDestroy(plain));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemBindValues(FracMG fm, const Function *function)
{
  Mesh          *plain = NULL;
  PetscErrorCode status;

  PetscFunctionBegin;
  if (!ValuesAreLoose(function)) PetscFunctionReturn(PETSC_SUCCESS);
  if (function->values->where == FRACMG_AT_CORNERS) PetscCall(ProblemCreatePlainMesh(fm, &plain));
  if (!plain) PetscFunctionReturn(fm->mesh ? ValuesBind(function, fm->mesh) : PETSC_SUCCESS);
  status = ValuesBind(function, plain);
  if (!status) status = ValuesDetach(function, fm->conditions.edge);
  PetscCall(MeshDestroy(&plain));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateMesh(FracMG fm)
{
  const Function *mask = &fm->terms[FRACMG_DOMAIN];

  PetscFunctionBegin;
  PetscCall(ProblemBindValues(fm, mask));
  PetscCall(MeshCreate(fm->dm, (Resolution){ProblemOrder(fm), fm->resolution.layers}, &fm->conditions, mask, &fm->mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckResolution(FracMG fm)
{
  PetscBool mesh = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCheck(fm->dm || IsPlain(fm), Comm(fm), PETSC_ERR_SUP,
             "-frac_order and -frac_layers need a DM; K and M already have their elements");
  if (fm->dm) PetscCall(PetscObjectTypeCompare((PetscObject)fm->dm, DMPLEX, &mesh));
  PetscCheck(!mesh || fm->isAuxiliary || ProblemOrder(fm) <= MESH_ORDER, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE,
             "-frac_order %" PetscInt_FMT ": a mesh takes the orders 1 to %d", ProblemOrder(fm), MESH_ORDER);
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
  PetscCheck(fm->dm || !(fm->conditions.nsides || fm->conditions.ngroups), Comm(fm), PETSC_ERR_SUP,
             "Boundary conditions need a DM; K and M already hold their own");
  PetscCall(CheckResolution(fm));
  if (fm->mesh || fm->matrices) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(events.assemble, fm, 0, 0, 0));
  status = CreateMesh(fm);
  PetscCall(PetscLogEventEnd(events.assemble, fm, 0, 0, 0));
  if (status) PetscCall(DropMesh(fm));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemNeedMesh(FracMG fm, const char what[])
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscCall(ProblemSetUpMesh(fm));
  PetscCheck(fm->mesh, Comm(fm), PETSC_ERR_SUP, "%s needs a DM in place of K and M", what);
  PetscFunctionReturn(PETSC_SUCCESS);
}

Form ProblemStiffnessForm(FracMG fm)
{
  const Function *terms  = fm->terms;
  const PetscBool tensor = (PetscBool)(terms[FRACMG_DIFFUSION_TENSOR].evaluate != NULL);

  return (Form){&terms[tensor ? FRACMG_DIFFUSION_TENSOR : FRACMG_DIFFUSION],
                terms[FRACMG_REACTION].evaluate ? &terms[FRACMG_REACTION] : NULL, &terms[FRACMG_ROBIN_WEIGHT], tensor};
}

/* A box is connected, and a positive bound rules a null space out. Anything else may have parts that nothing holds. */
static PetscErrorCode FindNullSpace(FracMG fm)
{
  const UserMatrices *given     = fm->matrices;
  const Entries       entries   = !given ? ENTRIES_OURS : given->rounded ? ENTRIES_ROUNDED : ENTRIES_GIVEN;
  const PetscBool     connected = (PetscBool)(fm->mesh && fm->mesh->lattice && !fm->mesh->insulated);

  PetscFunctionBegin;
  if (connected && fm->known.singular) PetscCall(NullSpaceSetConstants(fm->pencil, fm->work, &fm->null));
  if (!connected && fm->known.lo == 0) PetscCall(NullSpaceFindConstants(fm->pencil, entries, fm->work, &fm->null));
  for (PetscInt j = 0; j < fm->nnull; j++) {
    PetscCall(ProblemGather(fm, fm->givenNull[j], fm->work));
    PetscCall(NullSpaceInclude(&fm->null, j, fm->work));
  }
  fm->known.singular = (PetscBool)(fm->null.n > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreatePencil(FracMG fm)
{
  const Form form = ProblemStiffnessForm(fm);

  PetscFunctionBegin;
  if (fm->mesh) PetscCall(MeshCheckRows(fm->mesh, &fm->terms[FRACMG_DOMAIN]));
  if (fm->matrices) fm->pencil = PencilReference(fm->matrices->pencil);
  PetscCall(fm->mesh ? PencilCreateFromMesh(fm->mesh, &form, &fm->pencil, &fm->known) : PencilFindSpectrum(fm->pencil, &fm->known));
  PetscCall(CreateHugePageVec(Comm(fm), fm->pencil->pattern.n, fm->pencil->N, &fm->work));
  PetscCall(VecDuplicate(fm->work, &fm->other));
  PetscCall(FindNullSpace(fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemSetUpPencil(FracMG fm)
{
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(ProblemSetUpMesh(fm));
  for (int t = 0; t < TERMS; t++) PetscCall(ProblemBindValues(fm, &fm->terms[t]));
  if (fm->pencil) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(events.assemble, fm, 0, 0, 0));
  status = CreatePencil(fm);
  if (!status && fm->matrices) status = FallbackAnticipate(fm->pencil);
  PetscCall(PetscLogEventEnd(events.assemble, fm, 0, 0, 0));
  if (status) PetscCall(ProblemOutdate(fm, STALE_PENCIL));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
