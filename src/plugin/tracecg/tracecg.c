/*
  KSPTRACECG: conjugate gradients for an extension whose load lies on the trace, preconditioned by PCFRACMG's cycle.

  It runs in the axis's modes, where possible in float, and starts again in double if the norm stalls. The type is a KSPCG with
  another solve, so it has all of KSPCG's options, and runs as KSPCG under any setting that needs whole vectors.
*/
#include "plugin/tracecg/tracecg.h"
#include "core/sys/internals.h"
#include "core/sys/memory.h"
#include "plugin/fracmg/pcfracmg.h"
#include "plugin/tracecg/modalcg.h"
#include <petsc/private/kspimpl.h>

enum {
  STALL_ITERATIONS = 8 /* in which the norm must halve, or floats are given up */
};

typedef struct {
  struct _KSPOps cg;
  PetscErrorCode (*useSingleReduction)(KSP, PetscBool);
  PetscBool   cgReady; /* ordinary CG has been set up */
  PetscBool   singleReduction;
  TraceSystem system; /* of the next solve, or of the one under way */
  ModalCG     state;  /* its Modal is NULL unless a solve in modes is under way */
  PetscBool   stop;
  const char *obstacle, *kept; /* how the last solve ran */
} KSP_TraceCG;

static const char dataKey[] = "KSPTraceCG";

/* ksp->data is KSPCG's. Gives NULL for another type. */
static KSP_TraceCG *GetData(KSP ksp)
{
  return ObjectGetAttached((PetscObject)ksp, dataKey);
}

static PetscErrorCode FindObstacle(KSP ksp, const char *obstacle[])
{
  MatNullSpace null;
  Mat          A, pmat;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(ksp, &A, &pmat));
  PetscCall(MatGetNullSpace(A, &null));
  if (ksp->normtype != KSP_NORM_NATURAL) *obstacle = "the norm is not the natural one";
  else if (!ksp->guess_zero || ksp->guess_knoll || ksp->guess) *obstacle = "there is an initial guess";
  else if (ksp->calc_sings) *obstacle = "eigenvalues are estimated";
  else if (GetData(ksp)->singleReduction) *obstacle = "an option of KSPCG is set";
  else if (ksp->presolve || ksp->postsolve) *obstacle = "a function is called before or after the solve";
  else if (A != pmat || null) *obstacle = "the matrix is assembled or singular";
  else PetscCall(MultigridFindObstacleToModes(ksp->pc, obstacle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TraceCGGetUse(KSP ksp, TraceUse *use)
{
  KSP_TraceCG *data = GetData(ksp);

  PetscFunctionBegin;
  if (data) PetscCall(FindObstacle(ksp, &data->obstacle));
  if (!data || data->obstacle) *use = TRACE_UNUSED;
  else *use = MonitorsReadVectors(ksp) ? TRACE_AND_VECTORS : TRACE_SUFFICES;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TraceCGSetSystem(KSP ksp, TraceSystem system)
{
  PetscFunctionBegin;
  if (GetData(ksp)) GetData(ksp)->system = system;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TraceCGEstimateError(KSP ksp, PetscReal *error, PetscBool *running)
{
  const KSP_TraceCG *data = GetData(ksp);

  PetscFunctionBegin;
  *running = (PetscBool)(data && data->state.modal);
  if (*running) PetscCall(ModalCGEstimateError(&data->state, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TraceCGStop(KSP ksp, PetscBool stop, PetscBool *running)
{
  KSP_TraceCG *data = GetData(ksp);

  PetscFunctionBegin;
  *running = (PetscBool)(data && data->state.modal);
  if (*running && stop) data->stop = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckConvergence(KSP ksp, PetscReal norm)
{
  PetscFunctionBegin;
  ksp->rnorm = norm;
  PetscCall(KSPLogResidualHistory(ksp, norm));
  PetscCall(KSPMonitor(ksp, ksp->its, norm));
  PetscCall(ksp->converged(ksp, ksp->its, norm, &ksp->reason, ksp->cnvP));
  if (!ksp->reason && norm == 0) ksp->reason = KSP_CONVERGED_ATOL;
  if (!ksp->reason && ksp->its >= ksp->max_it) ksp->reason = KSP_DIVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For an energy or a rho that is not positive. The cycle is positive definite if the matrix is. */
static KSPConvergedReason ReasonForSign(PetscReal energy)
{
  return isfinite(energy) ? KSP_DIVERGED_INDEFINITE_MAT : KSP_DIVERGED_NANORINF;
}

/* In float it returns without a reason if it stalls or breaks down, since rounding may be the cause. */
static PetscErrorCode Iterate(KSP ksp, KSP_TraceCG *data, Modal *modal, PetscBool floats)
{
  PetscReal rho, energy;
  StallTest halved = StallTestStart(ksp->its);

  PetscFunctionBegin;
  PetscCall(ModalCGStart(&data->state, modal, data->system.load, data->system.whole, data->system.rtol));
  for (;; ksp->its++) {
    PetscCall(ModalCGPrecondition(&data->state, &rho));
    if (!isfinite(rho) || rho < 0) break;
    PetscCall(CheckConvergence(ksp, ModalCGUnit(&data->state) * PetscSqrtReal(rho)));
    if (ksp->reason) PetscFunctionReturn(PETSC_SUCCESS);
    if (floats && StallTestUpdate(&halved, ksp->its, ksp->rnorm, STALL_ITERATIONS)) {
      ksp->its++;
      break;
    }
    PetscCall(ModalCGStep(&data->state, rho, &data->stop, &energy));
    if (data->stop) ksp->reason = KSP_CONVERGED_ITS;
    else if (!isnormal(energy) || energy < 0) ksp->reason = ReasonForSign(energy);
    if (ksp->reason) PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!floats) ksp->reason = ReasonForSign(rho);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveInModes(KSP ksp, KSP_TraceCG *data)
{
  PetscBool floats;
  Modal    *modal;
  Mat       A;

  PetscFunctionBegin;
  ksp->its   = 0;
  data->stop = PETSC_FALSE;
  if (data->system.whole == ksp->vec_sol) PetscCall(ExtensionGetTrace(ksp->vec_rhs, data->system.load));
  for (int attempt = 0; !ksp->reason; attempt++) {
    PetscCall(MultigridGetModal(ksp->pc, (PetscBool)(attempt > 0), &modal, &floats));
    PetscCall(Iterate(ksp, data, modal, floats));
  }
  PetscCall(ModalCGGetTrace(&data->state, data->system.u));
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  if (data->system.whole == ksp->vec_sol) PetscCall(ExtensionModesToNodes(A, data->system.u, ksp->vec_sol));
  data->kept = data->system.whole ? "the whole solution" : "only the trace";
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPSolve_TraceCG(KSP ksp)
{
  KSP_TraceCG   *data = GetData(ksp);
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(FindObstacle(ksp, &data->obstacle));
  if (!data->obstacle && !data->system.load) data->obstacle = "the solve is not a FracMG's own";
  if (data->obstacle) {
    PetscCall(PetscInfo(ksp, "Running ordinary CG, because %s\n", data->obstacle));
    if (!data->cgReady) PetscCall(data->cg.setup(ksp));
    data->cgReady = PETSC_TRUE;
    PetscFunctionReturn(data->cg.solve(ksp));
  }
  status            = SolveInModes(ksp, data);
  data->state.modal = NULL;
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ordinary CG's work vectors are large, so they wait until it runs. */
static PetscErrorCode KSPSetUp_TraceCG(KSP ksp)
{
  PetscFunctionBegin;
  GetData(ksp)->cgReady = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPBuildSolution_TraceCG(KSP ksp, Vec v, Vec *result)
{
  const KSP_TraceCG *data = GetData(ksp);
  Mat                A;

  PetscFunctionBegin;
  if (!data->state.modal) PetscFunctionReturn(data->cg.buildsolution(ksp, v, result));
  if (!v && !ksp->work) PetscCall(KSPSetWorkVecs(ksp, 1));
  *result = v ? v : ksp->work[0];
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(VecCopy(data->system.whole, *result));
  PetscCall(ModalCGGetTrace(&data->state, data->system.u));
  PetscCall(ExtensionModesToNodes(A, data->system.u, *result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPBuildResidual_TraceCG(KSP ksp, Vec t, Vec v, Vec *result)
{
  const KSP_TraceCG *data = GetData(ksp);

  return data->obstacle && data->cgReady ? data->cg.buildresidual(ksp, t, v, result) : KSPBuildResidualDefault(ksp, t, v, result);
}

/* KSPCG's own method overwrites ops->solve, which must stay ours. */
static PetscErrorCode KSPCGUseSingleReduction_TraceCG(KSP ksp, PetscBool single)
{
  KSP_TraceCG *data = GetData(ksp);

  PetscFunctionBegin;
  PetscCall(data->useSingleReduction(ksp, single));
  data->cg.solve        = ksp->ops->solve;
  ksp->ops->solve       = KSPSolve_TraceCG;
  data->singleReduction = single;
  data->cgReady         = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPView_TraceCG(KSP ksp, PetscViewer viewer)
{
  const KSP_TraceCG *data = GetData(ksp);
  PetscBool          ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (ascii && data->obstacle) PetscCall(PetscViewerASCIIPrintf(viewer, "  ran as ordinary CG, because %s\n", data->obstacle));
  else if (ascii && data->kept) PetscCall(PetscViewerASCIIPrintf(viewer, "  ran in the axis's modes, and kept %s\n", data->kept));
  PetscCall(data->cg.view(ksp, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPDestroy_TraceCG(KSP ksp)
{
  KSP_TraceCG *data = GetData(ksp);

  PetscFunctionBegin;
  PetscCall(data->cg.destroy(ksp));
  PetscCall(PetscFree(data));
  PetscCall(PetscObjectCompose((PetscObject)ksp, dataKey, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPCreate_TraceCG(KSP ksp)
{
  PetscErrorCode (*createCG)(KSP);
  KSP_TraceCG *data;

  PetscFunctionBegin;
  PetscCall(PetscFunctionListFind(KSPList, KSPCG, &createCG));
  PetscCall(createCG(ksp));
  PetscCall(PetscNew(&data));
  PetscCall(ObjectAttach((PetscObject)ksp, dataKey, data, NULL));
  data->cg                = *ksp->ops;
  ksp->ops->setup         = KSPSetUp_TraceCG;
  ksp->ops->solve         = KSPSolve_TraceCG;
  ksp->ops->buildsolution = KSPBuildSolution_TraceCG;
  ksp->ops->buildresidual = KSPBuildResidual_TraceCG;
  ksp->ops->view          = KSPView_TraceCG;
  ksp->ops->destroy       = KSPDestroy_TraceCG;
  PetscCall(PetscObjectQueryFunction((PetscObject)ksp, "KSPCGUseSingleReduction_C", &data->useSingleReduction));
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, "KSPCGUseSingleReduction_C", KSPCGUseSingleReduction_TraceCG));
  PetscFunctionReturn(PETSC_SUCCESS);
}
