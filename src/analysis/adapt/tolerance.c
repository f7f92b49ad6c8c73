/* Adaptive refinement to a tolerance: solve at two orders, refine where they differ, and repeat. */
#include "analysis/adapt/adapt.h"

enum {
  DEFAULT_NODES = 1000000,
  MAX_STEPS     = 200 /* a run that converges takes a few dozen at most */
};

/* Of the tolerance: the estimate that suffices, since it may be half the true error; what a step aims for; and the axis's part. */
static const PetscReal enough = 0.5, aimed = 0.45, ofAxis = 0.1;
/* A step aims to cut the error by no more than this, since a coarse solution says little of a much finer one. */
static const PetscReal maxReduction = 100;

typedef enum {
  BY_SLABS,
  BY_BISECTION,
  UNIFORMLY,
  BY_HALVES /* uniformly, with the previous mesh as the auxiliary one, for cells that take only order 1 */
} AdaptMethod;

typedef struct {
  FracMG             fm;
  PetscReal          tolerance;
  PetscInt           maxNodes;
  FracMGStepMonitor *monitor;
  void              *ctx;
  AdaptMethod        method;
  PetscInt           step, nodes; /* of the last solution */
  PetscReal          estimate;
  Vec                u;
  Indicators         indicators;
} Adaptation;

/* The error of a singular u falls exponentially only if the order rises with the digits. A costlier node, as in 3-D, favours a
 * lower one. */
static PetscInt BestOrder(const Adaptation *run)
{
  const PetscReal digits = -PetscLog10Real(run->tolerance);
  const Mesh     *mesh   = run->fm->space.mesh;

  if (run->method != BY_SLABS) return digits > 4 ? 4 : 3;
  return (PetscInt)PetscClipInterval(PetscCeilReal(digits - (mesh->dim == 3 ? 0.5 : 0.01)), 3, BOX_ORDER);
}

/* A lower one, if the first mesh would leave no room to refine it. */
static PetscErrorCode ChooseOrder(const Adaptation *run)
{
  FracMG   fm    = run->fm;
  PetscInt order = BestOrder(run), corners;

  PetscFunctionBegin;
  PetscCall(FracMGGetSizes(fm, NULL, &corners, NULL, NULL));
  while (order > 1 && (PetscReal)corners * PetscPowRealInt((PetscReal)order, fm->space.mesh->cellDim) >
                        (PetscReal)run->maxNodes / (order > 2 ? 2 : 1))
    order--;
  PetscCall(FracMGSetOrder(fm, order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A lower one is cheaper, where it is as good. */
static PetscErrorCode SetAuxiliaryOrder(FracMG fm)
{
  const PetscInt order = SettingsOrder(&fm->settings);
  PetscInt       higher;

  PetscFunctionBegin;
  PetscCall(SpaceSetUpMesh(&fm->space));
  higher = OrdersHigher(fm->space.mesh, &fm->settings);
  PetscCall(FracMGSetOrder(fm->auxiliary, order == 1 || higher > 1 ? order + higher : order - 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Both problems move to it, unless the auxiliary one is to stay one mesh behind. It takes over the reference. */
static PetscErrorCode MoveTo(Adaptation *run, DM *dm)
{
  FracMG fm = run->fm;

  PetscFunctionBegin;
  IndicatorsReset(&run->indicators);
  PetscCall(FracMGSetDM(fm->auxiliary, run->method == BY_HALVES ? fm->settings.dm : *dm));
  PetscCall(FracMGSetDM(fm, *dm));
  PetscCall(DMDestroy(dm));
  fm->settings.resolution.layers = fm->auxiliary->settings.resolution.layers = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Halve(Adaptation *run)
{
  DM dm;

  PetscFunctionBegin;
  PetscCall(RemeshUniformly(run->fm->space.mesh, &dm));
  PetscCall(MoveTo(run, &dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Prepare(Adaptation *run)
{
  FracMG   fm = run->fm;
  PetscInt present;

  PetscFunctionBegin;
  PetscCall(MeshFindShapes(fm->space.mesh, &present));
  if (fm->space.mesh->lattice) run->method = BY_SLABS;
  else if (CanBisect(present)) run->method = BY_BISECTION;
  else run->method = ShapesAllowHighOrder(present) ? UNIFORMLY : BY_HALVES;
  fm->settings.looseTolerance = PETSC_TRUE;
  PetscCall(FracMGSetAxisTolerance(fm, PetscMax(ofAxis * run->tolerance, FINEST_AXIS)));
  PetscCall(KSPSetTolerances(fm->solver.ksp, SettingsDefaultRtol(&fm->settings), 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(ProblemCopySettings(fm, fm));
  PetscCall(ProblemCreateAuxiliary(fm, fm->settings.rtol));
  if (run->method == BY_HALVES) PetscFunctionReturn(Halve(run));
  if (!fm->settings.resolution.order) PetscCall(ChooseOrder(run));
  PetscCall(SetAuxiliaryOrder(fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A mesh of a few cells may have no node inside, or be too symmetric to compare orders on. Two halvings cure both. A box
   one cell wide has none only at order 1, and its auxiliary problem then takes the order above. */
static PetscErrorCode EnsureInteriorNodes(Adaptation *run)
{
  FracMG fm = run->fm;

  PetscFunctionBegin;
  for (int round = 0; round < 2; round++) {
    PetscInt rows[2];

    PetscCall(SpaceSetUpMesh(&fm->space));
    PetscCall(SpaceSetUpMesh(&fm->auxiliary->space));
    rows[0] = fm->space.mesh->nrows;
    rows[1] = fm->auxiliary->space.mesh->nrows;
    PetscCall(ReduceInts(Comm(fm), MPI_MAX, 2, rows));
    if (rows[0] && rows[1] && !fm->space.mesh->spanned) break;
    PetscCall(run->method == BY_SLABS ? FracMGSetOrder(fm->auxiliary, SettingsOrder(&fm->settings) + 1) : Halve(run));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckNodes(const Adaptation *run, PetscReal nodes)
{
  MPI_Comm comm = Comm(run->fm);

  PetscFunctionBegin;
  if (nodes <= (PetscReal)run->maxNodes) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(run->step > 0, comm, PETSC_ERR_NOT_CONVERGED,
             "-frac_max_nodes %" PetscInt_FMT " is too few to reach any estimate: the first step has %.0f nodes", run->maxNodes,
             (double)nodes);
  SETERRQ(comm, PETSC_ERR_NOT_CONVERGED,
          "The tolerance %.3g was not met within -frac_max_nodes %" PetscInt_FMT
          ": the error estimate reached %.1e on %" PetscInt_FMT " nodes, and must fall to half the tolerance",
          (double)run->tolerance, run->maxNodes, (double)run->estimate, run->nodes);
}

static PetscErrorCode Solve(Adaptation *run)
{
  FracMG   fm = run->fm;
  PetscInt nodes, status = 0;

  PetscFunctionBegin;
  PetscCall(FracMGGetSizes(fm, NULL, &nodes, NULL, NULL));
  PetscCall(CheckNodes(run, (PetscReal)nodes));
  PetscCall(VecDestroy(&run->u));
  PetscCall(FracMGCreateVec(fm, &run->u));
  PetscCall(FracMGSolve(fm, NULL, run->u));
  PetscCall(ProblemCompareWithAuxiliary(fm, run->u,
                                        (PetscBool)(SettingsOrder(&fm->auxiliary->settings) > SettingsOrder(&fm->settings)),
                                        &run->indicators, &run->estimate));
  if (run->indicators.uncut) run->estimate = PetscMax(run->estimate, run->tolerance);
  run->nodes = nodes;
  run->step++;
  if (run->monitor) status = abs((int)run->monitor(run->step, SettingsOrder(&fm->settings), nodes, run->estimate, run->ctx));
  PetscCall(ReduceInts(Comm(fm), MPI_MAX, 1, &status));
  PetscCheck(!status, Comm(fm), (PetscErrorCode)status, "The monitor stopped the refinement");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A step that would have too many nodes aims less high. */
static PetscErrorCode RefineBox(const Adaptation *run, DM *dm)
{
  SlabsAim  aim = {PetscMax(aimed * run->tolerance, run->estimate / maxReduction), BoundaryRate(run->fm),
                   SettingsOrder(&run->fm->settings), run->maxNodes};
  PetscReal nodes;

  PetscFunctionBegin;
  do {
    PetscCall(SlabsRefine(&run->indicators, aim, &nodes, dm));
    aim.goal *= 2;
  } while (nodes > (PetscReal)run->maxNodes && aim.goal < run->estimate);
  PetscCall(CheckNodes(run, nodes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Halving every edge gives at least half of 2^dim times the nodes. */
static PetscErrorCode Refine(Adaptation *run)
{
  const Mesh *mesh = run->fm->space.mesh;
  DM          dm   = NULL;

  PetscFunctionBegin;
  if (run->method >= UNIFORMLY) PetscCall(CheckNodes(run, (PetscReal)run->nodes * (1 << (mesh->cellDim - 1))));
  if (run->method == BY_SLABS) PetscCall(RefineBox(run, &dm));
  else PetscCall(run->method == BY_BISECTION ? RemeshLocally(&run->indicators, &dm) : RemeshUniformly(mesh, &dm));
  PetscCheck(dm, mesh->comm, PETSC_ERR_NOT_CONVERGED,
             "The tolerance %.3g was not met: the error estimate reached %.1e on %" PetscInt_FMT
             " nodes, and must fall to half the tolerance, but rounding allows no smaller cells",
             (double)run->tolerance, (double)run->estimate, run->nodes);
  PetscCall(MoveTo(run, &dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(Adaptation *run)
{
  PetscFunctionBegin;
  PetscCall(Prepare(run));
  PetscCall(EnsureInteriorNodes(run));
  PetscCall(Solve(run));
  while (run->estimate > enough * run->tolerance) {
    PetscCheck(run->step < MAX_STEPS, Comm(run->fm), PETSC_ERR_NOT_CONVERGED,
               "The tolerance %.3g was not met: the error estimate is still %.1e after %d steps", (double)run->tolerance,
               (double)run->estimate, MAX_STEPS);
    PetscCall(Refine(run));
    PetscCall(Solve(run));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGApproximate(FracMG fm, PetscReal tolerance, PetscInt maxNodes, FracMGStepMonitor *monitor, void *ctx, Vec *u,
                                 PetscReal *estimate)
{
  Adaptation     run = {fm, tolerance, maxNodes ? maxNodes : DEFAULT_NODES, monitor, .ctx = ctx};
  PetscErrorCode status;

  PetscFunctionBegin;
  *u = NULL;
  CheckObject(fm);
  PetscCheck(tolerance >= 1e-9 && tolerance < 1, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE,
             "-frac_tolerance %.6g: the tolerance must be at least 1e-9, and below 1", (double)tolerance);
  PetscCheck(maxNodes >= 0, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE, "-frac_max_nodes %" PetscInt_FMT " is negative", maxNodes);
  PetscCheck(fm->settings.axis == FRACMG_AXIS_FITTED, Comm(fm), PETSC_ERR_SUP,
             "-frac_tolerance needs the fitted axis, not -frac_axis %s", axisNames[fm->settings.axis]);
  PetscCall(ProblemNeedMesh(fm, "A tolerance"));
  status = Run(&run);
  IndicatorsReset(&run.indicators);
  PetscCall(FracMGDestroy(&fm->auxiliary));
  if (status) PetscCall(VecDestroy(&run.u));
  PetscCall(status);
  *u = run.u;
  if (estimate) *estimate = run.estimate;
  PetscFunctionReturn(PETSC_SUCCESS);
}
