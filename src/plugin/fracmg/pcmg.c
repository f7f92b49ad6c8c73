#include "plugin/fracmg/pcmg.h"
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcmgimpl.h>

/* KSPRICHARDSON's data, which no installed header declares and no getter returns. */
typedef struct {
  PetscReal scale;
  PetscBool selfScale;
} Richardson;

MGLevel MGGetLevel(PC mg, PetscInt l)
{
  const PC_MG_Levels *level = ((PC_MG *)mg->data)->levels[l];

  return (MGLevel){level->smoothd, level->smoothu, level->A, level->interpolate, level->restrct, level->b, level->x, level->r};
}

KSP MGGetSolver(PC mg, PetscInt i)
{
  const MGLevel level = MGGetLevel(mg, MGLevelOfSolver(i));

  return i % 2 ? level.down : level.up;
}

PetscErrorCode MGIsIntact(PC mg, PetscInt n, PetscBool *intact)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)mg, PCMG, intact));
  if (*intact) *intact = (PetscBool)(mg->setupcalled && ((PC_MG *)mg->data)->nlevels == n);
  if (*intact && n > 1) *intact = (PetscBool)(MGGetLevel(mg, 1).P != NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* -pc_mg_levels has had its say on the hierarchy. Without its method, PCMGSetLevels() does nothing. */
PetscErrorCode MGShowOptions(PC mg, OptionItems PetscOptionsObject)
{
  PetscErrorCode (*setLevels)(PC, PetscInt, MPI_Comm *), status;

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)mg, "PCMGSetLevels_C", &setLevels));
  PetscCall(PetscObjectComposeFunction((PetscObject)mg, "PCMGSetLevels_C", NULL));
  status = mg->ops->setfromoptions(mg, PetscOptionsObject);
  PetscCall(PetscObjectComposeFunction((PetscObject)mg, "PCMGSetLevels_C", setLevels));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PCSetFromOptions() would read -pc_type too, which under this prefix says fracmg. */
PetscErrorCode MGSetFromOptions(PC mg)
{
  PetscFunctionBegin;
  PetscObjectOptionsBegin((PetscObject)mg);
  PetscCall(MGShowOptions(mg, PetscOptionsObject));
  PetscOptionsEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* KSPRICHARDSON crashes if it is told to scale itself after its set-up, which has then made too few work vectors. */
static PetscErrorCode FitWorkVectors(KSP ksp)
{
  const PetscInt needed = 4;
  PetscBool      richardson;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPRICHARDSON, &richardson));
  if (richardson && ((Richardson *)ksp->data)->selfScale && ksp->nwork < needed) PetscCall(KSPSetWorkVecs(ksp, needed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PCMG borrows b without a reference. If an error keeps it from giving b back, it would later destroy it. */
PetscErrorCode MGApply(PC mg, PetscBool transpose, Vec b, Vec x)
{
  const PC_MG   *data   = mg->data;
  PC_MG_Levels  *finest = data->levels[data->nlevels - 1];
  PetscErrorCode status;

  PetscFunctionBegin;
  for (PetscInt i = 1; i < MGCountSolvers(data->nlevels); i++) PetscCall(FitWorkVectors(MGGetSolver(mg, i)));
  status = transpose ? PCApplyTranspose(mg, b, x) : PCApply(mg, b, x);
  if (finest->b == b) finest->b = NULL;
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

const char *MGFindExtra(PC mg)
{
  const PC_MG *data = mg->data;

  if (data->am != PC_MG_MULTIPLICATIVE) return "is not multiplicative";
  if (data->cyclesperpcapply != 1) return "repeats its cycle";
  if (data->levels[0]->eventsmoothsolve) return "logs its levels";
  for (PetscInt l = 1; l < data->nlevels; l++) {
    const PC_MG_Levels *level = data->levels[l];

    if (level->cycles != PC_MG_CYCLE_V) return "runs a W-cycle";
    if (level->residual != PCMGResidualDefault) return "has a residual function of the user's";
    if (level->cr) return "runs compatible relaxation";
  }
  return NULL;
}

static PetscBool HasViewer(KSP ksp)
{
  const PetscBool views[] = {ksp->view,      ksp->viewPre,      ksp->viewRate,   ksp->viewMat, ksp->viewPMat,
                             ksp->viewRhs,   ksp->viewSol,      ksp->viewMatExp, ksp->viewEV,  ksp->viewSV,
                             ksp->viewEVExp, ksp->viewFinalRes, ksp->viewPOpExp};

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(views); i++)
    if (views[i]) return PETSC_TRUE;
  return (PetscBool)(ksp->numberreasonviews > 0);
}

static const char *FindRichardsonExtra(KSP ksp, PetscBool needsGuess)
{
  const Richardson *richardson = ksp->data;

  if (richardson->scale != 1 || richardson->selfScale) return "scales its steps";
  if (ksp->max_it < 1) return "takes no step";
  if (ksp->normtype != KSP_NORM_NONE) return "takes norms";
  if (ksp->converged != KSPConvergedSkip) return "has a convergence test";
  if (ksp->pc_side == PC_RIGHT || ksp->pc_side == PC_SYMMETRIC) return "is not preconditioned from the left";
  if (ksp->guess_knoll || ksp->guess) return "makes its own initial guess";
  if (ksp->guess_zero && needsGuess) return "starts from zero";
  if (KSPUsesDiagonalScale(ksp)) return "scales its matrix";
  if (ksp->dm && ksp->dmActive) return "takes its system from a DM";
  if (ksp->presolve || ksp->postsolve) return "calls a function before or after it solves";
  if (ksp->numbermonitors || ksp->res_hist || ksp->err_hist) return "has a monitor";
  if (HasViewer(ksp)) return "has a viewer";
  return NULL;
}

PetscErrorCode SmootherFindExtra(KSP ksp, PetscBool needsGuess, const char *extra[])
{
  PetscBool richardson, printsReason;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPRICHARDSON, &richardson));
  *extra = richardson ? FindRichardsonExtra(ksp, needsGuess) : "is not KSPRICHARDSON";
  if (*extra) PetscFunctionReturn(PETSC_SUCCESS);
  /* A KSP of PETSc 3.18 does not store this one, but looks it up after each solve. */
  PetscCall(PetscOptionsHasName(((PetscObject)ksp)->options, ((PetscObject)ksp)->prefix, "-ksp_converged_reason", &printsReason));
  if (printsReason) *extra = "prints its converged reason";
  PetscFunctionReturn(PETSC_SUCCESS);
}
