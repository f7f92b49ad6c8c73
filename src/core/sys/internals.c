/* The uses of PETSc's private structures. internals.h gives the reason for each. */
#include "core/sys/internals.h"
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcmgimpl.h>

/* The first fields of KSPRICHARDSON's data, which no installed header declares. */
typedef struct {
  PetscReal scale;
  PetscBool selfScale;
} Richardson;

/* The endings of the names of a KSP's flags and viewers for -ksp_view, -ksp_view_pre, -ksp_view_mat and so on. */
#if HAVE_DIAGONAL_SCALE
  #define ScaleView(X) X(DScale)
#else
  #define ScaleView(X)
#endif
#define EachView(X)                                                                                                                \
  X() X(Pre) X(Rate) X(Mat) X(PMat) X(Rhs) X(Sol) X(MatExp) X(EV) X(SV) X(EVExp) X(FinalRes) X(POpExp) ScaleView(X)
#define ViewFlag(ending) ksp->view##ending,
#define ViewFields(ending) {&ksp->view##ending, &ksp->viewer##ending},

PetscErrorCode GetMatState(Mat A, PetscObjectState *state)
{
  return PetscObjectStateGet((PetscObject)A, state);
}

PetscErrorCode IncreaseMatState(Mat A)
{
  return PetscObjectStateIncrease((PetscObject)A);
}

PetscErrorCode CheckCollectiveArgument(PC pc, PetscInt value)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveInt(pc, value, 2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ResetKeepingViews(KSP ksp)
{
  const struct {
    PetscBool   *flag;
    PetscViewer *viewer;
  } views[] = {EachView(ViewFields)};
  PetscBool      flags[PETSC_STATIC_ARRAY_LENGTH(views)];
  PetscViewer    viewers[PETSC_STATIC_ARRAY_LENGTH(views)];
  PetscErrorCode status;

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(views); i++) {
    flags[i]         = *views[i].flag;
    viewers[i]       = *views[i].viewer;
    *views[i].viewer = NULL;
  }
  status = KSPReset(ksp);
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(views); i++) {
    *views[i].flag   = flags[i];
    *views[i].viewer = viewers[i];
  }
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RereadTypeOptions(KSP ksp)
{
  PetscFunctionBegin;
  if (!ksp->setfromoptionscalled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscObjectOptionsBegin((PetscObject)ksp);
  PetscTryTypeMethod(ksp, setfromoptions, PetscOptionsObject);
  PetscOptionsEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

KSPNormType RequestedNormType(KSP ksp)
{
  return ksp->normtype_set;
}

PetscBool SolvesTranspose(KSP ksp)
{
  return ksp->transpose_solve;
}

PetscErrorCode SetSolveVectors(KSP ksp, Vec b, Vec x)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)b));
  PetscCall(PetscObjectReference((PetscObject)x));
  PetscCall(VecDestroy(&ksp->vec_rhs));
  PetscCall(VecDestroy(&ksp->vec_sol));
  ksp->vec_rhs = b;
  ksp->vec_sol = x;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The KSP of a SNES is indented too, but adds nothing to its options prefix. */
PetscBool IsInnerSolver(KSP ksp)
{
  return (PetscBool)(((PetscObject)ksp)->tablevel > 0 && ((PetscObject)ksp)->prefix);
}

void ClearStaleFailure(KSP ksp)
{
  if (ksp->reason == KSP_DIVERGED_PC_FAILED && !ksp->pc->failedreason) ksp->reason = KSP_CONVERGED_ITERATING;
}

PetscErrorCode CallUserPreSolve(PC pc, KSP ksp)
{
  PetscErrorCode (*presolve)(PC, KSP) = PCUserPreSolve(pc);

  return presolve ? presolve(pc, ksp) : PETSC_SUCCESS;
}

PetscBool MonitorsReadVectors(KSP ksp)
{
  for (PetscInt i = 0; i < ksp->numbermonitors; i++)
    if ((AnyFunction)ksp->monitor[i] != (AnyFunction)KSPMonitorResidual) return PETSC_TRUE;
  return (PetscBool)(ksp->viewRhs || ksp->viewSol || ksp->viewFinalRes || ksp->viewPOpExp || ksp->viewEVExp || ksp->err_hist);
}

static PetscBool HasViewer(KSP ksp)
{
  const PetscBool flags[] = {EachView(ViewFlag)};

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(flags); i++)
    if (flags[i]) return PETSC_TRUE;
  return (PetscBool)(ksp->numberreasonviews > 0);
}

static const char *FindObstacleInFields(KSP ksp, PetscBool needsGuess)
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
  if (ksp->presolve || ksp->postsolve || PCUserPreSolve(ksp->pc)) return "calls a function before or after it solves";
  if (ksp->numbermonitors || ksp->res_hist || ksp->err_hist) return "has a monitor";
  if (HasViewer(ksp)) return "has a viewer";
  return NULL;
}

PetscErrorCode RichardsonFindObstacle(KSP ksp, PetscBool needsGuess, const char *obstacle[])
{
  PetscBool richardson, printsReason;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPRICHARDSON, &richardson));
  *obstacle = richardson ? FindObstacleInFields(ksp, needsGuess) : "is not KSPRICHARDSON";
  if (*obstacle) PetscFunctionReturn(PETSC_SUCCESS);
  /* A KSP of PETSc 3.18 does not store this option, but looks it up after each solve. */
  PetscCall(PetscOptionsHasName(((PetscObject)ksp)->options, ((PetscObject)ksp)->prefix, "-ksp_converged_reason", &printsReason));
  if (printsReason) *obstacle = "prints its converged reason";
  PetscFunctionReturn(PETSC_SUCCESS);
}

MGLevel MGGetLevel(PC mg, PetscInt l)
{
  const PC_MG_Levels *level = ((PC_MG *)mg->data)->levels[l];

  return (MGLevel){level->smoothd, level->smoothu, level->A, level->interpolate,        level->restrct,
                   level->b,       level->x,       level->r, l == 1 ? 1 : level->cycles};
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

const char *MGFindObstacle(PC mg)
{
  const PC_MG *data = mg->data;

  if (data->am != PC_MG_MULTIPLICATIVE) return "is not multiplicative";
  if (data->cyclesperpcapply != 1) return "repeats its cycle";
  if (data->levels[0]->eventsmoothsolve) return "logs its levels";
  for (PetscInt l = 1; l < data->nlevels; l++) {
    const PC_MG_Levels *level = data->levels[l];

    if (level->cycles < PC_MG_CYCLE_V) return "skips its coarse levels";
    if (level->residual != PCMGResidualDefault) return "has a residual function of the user's";
    if (level->cr) return "runs compatible relaxation";
  }
  return NULL;
}

/* PCMG passes -pc_mg_levels to PCMGSetLevels(), which would destroy the levels. Without its composed method that does nothing. */
PetscErrorCode MGReadOptions(PC mg, OptionItems PetscOptionsObject)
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

PetscErrorCode MGSetFromOptions(PC mg)
{
  PetscFunctionBegin;
  PetscObjectOptionsBegin((PetscObject)mg);
  PetscCall(MGReadOptions(mg, PetscOptionsObject));
  PetscOptionsEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* KSPRICHARDSON crashes if it is told to scale itself after its set-up, which has then made too few work vectors. */
static PetscErrorCode EnsureWorkVectors(KSP ksp)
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
  for (PetscInt i = 1; i < MGCountSolvers(data->nlevels); i++) PetscCall(EnsureWorkVectors(MGGetSolver(mg, i)));
  status = transpose ? PCApplyTranspose(mg, b, x) : PCApply(mg, b, x);
  if (finest->b == b) finest->b = NULL;
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
