/* Meeting a tolerance: solve at two orders, refine where they differ, and repeat. */
#include "analysis/adapt/compare.h"
#include "analysis/adapt/remesh.h"
#include "analysis/adapt/slabs.h"
#include "core/sys/collective.h"

enum {
  DEFAULT_NODES = 1000000,
  MAX_STEPS     = 200 /* a run that converges takes a few dozen at most */
};

/* Of the tolerance: the estimate that suffices, since it may be half the true error; what a step aims for; and the axis's part. */
static const PetscReal enough = 0.5, aimed = 0.45, ofAxis = 0.1;
/* A step aims to cut the error by no more than this, since a coarse solution says little of a much finer one. */
static const PetscReal ambition = 100;

typedef enum {
  BY_SLABS,
  BY_BISECTION,
  UNIFORMLY,
  BY_HALVES /* uniformly, with the previous mesh as the twin, for cells that take only order 1 */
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
} AdaptJob;

/* The error of a singular u falls exponentially only if the order rises with the digits. A dearer node tips the balance down. */
static PetscInt BestOrder(const AdaptJob *job)
{
  const PetscReal digits = -PetscLog10Real(job->tolerance);
  const Mesh     *mesh   = job->fm->mesh;

  if (job->method != BY_SLABS) return digits > 4 ? 4 : 3;
  return (PetscInt)PetscClipInterval(PetscCeilReal(digits - (mesh->dim == 3 ? 0.5 : 0.01)), 3, BOX_ORDER);
}

/* A lower one, if the first mesh would leave no room to refine it. */
static PetscErrorCode ChooseOrder(const AdaptJob *job)
{
  FracMG   fm    = job->fm;
  PetscInt order = BestOrder(job), corners;

  PetscFunctionBegin;
  PetscCall(FracMGGetSizes(fm, NULL, &corners, NULL, NULL));
  while (order > 1 &&
         (PetscReal)corners * PetscPowRealInt((PetscReal)order, fm->mesh->cellDim) > (PetscReal)job->maxNodes / (order > 2 ? 2 : 1))
    order--;
  PetscCall(FracMGSetOrder(fm, order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Both problems move to it, unless the twin is to stay one mesh behind. It takes over the reference. */
static PetscErrorCode MoveTo(AdaptJob *job, DM *dm)
{
  FracMG fm = job->fm;

  PetscFunctionBegin;
  IndicatorsReset(&job->indicators);
  PetscCall(FracMGSetDM(fm->auxiliary, job->method == BY_HALVES ? fm->dm : *dm));
  PetscCall(FracMGSetDM(fm, *dm));
  PetscCall(DMDestroy(dm));
  fm->resolution.layers = fm->auxiliary->resolution.layers = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Halve(AdaptJob *job)
{
  DM dm;

  PetscFunctionBegin;
  PetscCall(RemeshUniformly(job->fm->mesh, &dm));
  PetscCall(MoveTo(job, &dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Prepare(AdaptJob *job)
{
  FracMG   fm = job->fm;
  PetscInt present;

  PetscFunctionBegin;
  PetscCall(MeshFindShapes(fm->mesh, &present));
  job->method        = fm->mesh->lattice              ? BY_SLABS
                       : ShapesCanBeBisected(present) ? BY_BISECTION
                       : ShapesTakeOrders(present)    ? UNIFORMLY
                                                      : BY_HALVES;
  fm->looseTolerance = PETSC_TRUE;
  fm->rtolGiven      = PETSC_FALSE;
  fm->givenLo = fm->givenHi = 0;
  PetscCall(FracMGSetAxisTolerance(fm, PetscMax(ofAxis * job->tolerance, FINEST_AXIS)));
  PetscCall(KSPSetTolerances(fm->main.ksp, DefaultSolverTolerance(fm, fm->rtol), 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(ProblemPortTerms(fm, fm));
  PetscCall(ProblemCreateAuxiliary(fm, fm->rtol));
  if (job->method == BY_HALVES) PetscFunctionReturn(Halve(job));
  if (!fm->resolution.order) PetscCall(ChooseOrder(job));
  PetscCall(FracMGSetOrder(fm->auxiliary, ProblemOrder(fm) > 1 ? ProblemOrder(fm) - 1 : 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A mesh of a few cells may have no node inside, or be too symmetric to compare orders on. Two halvings mend both. A box
   one cell wide has none only at order 1, and its twin then takes the order above. */
static PetscErrorCode MakeRoom(AdaptJob *job)
{
  FracMG fm = job->fm;

  PetscFunctionBegin;
  for (int round = 0; round < 2; round++) {
    PetscInt rows[2];

    PetscCall(ProblemSetUpMesh(fm));
    PetscCall(ProblemSetUpMesh(fm->auxiliary));
    rows[0] = fm->mesh->nrows;
    rows[1] = fm->auxiliary->mesh->nrows;
    PetscCall(ReduceInts(Comm(fm), MPI_MAX, 2, rows));
    if (rows[0] && rows[1] && !fm->mesh->spanned) break;
    PetscCall(job->method == BY_SLABS ? FracMGSetOrder(fm->auxiliary, ProblemOrder(fm) + 1) : Halve(job));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckNodes(const AdaptJob *job, PetscReal nodes)
{
  MPI_Comm comm = Comm(job->fm);

  PetscFunctionBegin;
  if (nodes <= (PetscReal)job->maxNodes) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(job->step > 0, comm, PETSC_ERR_NOT_CONVERGED,
             "-frac_max_nodes %" PetscInt_FMT " is too few to reach any estimate: the first step has %.0f nodes", job->maxNodes,
             (double)nodes);
  SETERRQ(comm, PETSC_ERR_NOT_CONVERGED,
          "The tolerance %.3g was not met within -frac_max_nodes %" PetscInt_FMT
          ": the error estimate reached %.1e on %" PetscInt_FMT " nodes, and must fall to half the tolerance",
          (double)job->tolerance, job->maxNodes, (double)job->estimate, job->nodes);
}

static PetscErrorCode Solve(AdaptJob *job)
{
  FracMG   fm = job->fm;
  PetscInt nodes, status = 0;

  PetscFunctionBegin;
  PetscCall(FracMGGetSizes(fm, NULL, &nodes, NULL, NULL));
  PetscCall(CheckNodes(job, (PetscReal)nodes));
  PetscCall(VecDestroy(&job->u));
  PetscCall(FracMGCreateVec(fm, &job->u));
  PetscCall(FracMGSolve(fm, NULL, job->u));
  PetscCall(ProblemCompareWithAuxiliary(fm, job->u, (PetscBool)(ProblemOrder(fm->auxiliary) > ProblemOrder(fm)), &job->indicators,
                                        &job->estimate));
  job->nodes = nodes;
  job->step++;
  if (job->monitor) status = abs((int)job->monitor(job->step, ProblemOrder(fm), nodes, job->estimate, job->ctx));
  PetscCall(ReduceInts(Comm(fm), MPI_MAX, 1, &status));
  PetscCheck(!status, Comm(fm), (PetscErrorCode)status, "The monitor stopped the refinement");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A step that would have too many nodes aims less high. */
static PetscErrorCode RefineBox(const AdaptJob *job, Cuts *cuts, DM *dm)
{
  const Lattice *box = job->indicators.mesh->lattice;
  Aim            aim = {PetscMax(aimed * job->tolerance, job->estimate / ambition), BoundaryRate(job->fm)};
  PetscReal      nodes;
  PetscBool      finer;
  Lagrange       corners;

  PetscFunctionBegin;
  do {
    CutsReset(cuts);
    PetscCall(SlabsRefine(&job->indicators, aim, cuts, &finer));
    nodes = CutsCountNodes(cuts, box, ProblemOrder(job->fm));
    aim.goal *= 2;
  } while (nodes > (PetscReal)job->maxNodes && aim.goal < job->estimate);
  PetscCall(CheckNodes(job, nodes));
  PetscCall(LagrangeSetUp(FRACMG_SEGMENT, 1, SPACING_EVEN, &corners));
  if (finer) PetscCall(CutsCreateDMDA(cuts, box, &corners, dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Halving every edge gives at least half of 2^dim times the nodes. */
static PetscErrorCode Refine(AdaptJob *job)
{
  const Mesh    *mesh = job->fm->mesh;
  Cuts           cuts = {0};
  DM             dm   = NULL;
  PetscErrorCode status;

  PetscFunctionBegin;
  if (job->method >= UNIFORMLY) PetscCall(CheckNodes(job, (PetscReal)job->nodes * (1 << (mesh->cellDim - 1))));
  if (job->method == BY_SLABS) status = RefineBox(job, &cuts, &dm);
  else status = job->method == BY_BISECTION ? RemeshLocally(&job->indicators, &dm) : RemeshUniformly(mesh, &dm);
  CutsReset(&cuts);
  PetscCall(status);
  PetscCheck(dm, mesh->comm, PETSC_ERR_NOT_CONVERGED,
             "The tolerance %.3g was not met: the error estimate reached %.1e on %" PetscInt_FMT
             " nodes, and must fall to half the tolerance, but rounding allows no smaller cells",
             (double)job->tolerance, (double)job->estimate, job->nodes);
  PetscCall(MoveTo(job, &dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(AdaptJob *job)
{
  PetscFunctionBegin;
  PetscCall(Prepare(job));
  PetscCall(MakeRoom(job));
  PetscCall(Solve(job));
  while (job->estimate > enough * job->tolerance) {
    PetscCheck(job->step < MAX_STEPS, Comm(job->fm), PETSC_ERR_NOT_CONVERGED,
               "The tolerance %.3g was not met: the error estimate is still %.1e after %d steps", (double)job->tolerance,
               (double)job->estimate, MAX_STEPS);
    PetscCall(Refine(job));
    PetscCall(Solve(job));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGApproximate(FracMG fm, PetscReal tolerance, PetscInt maxNodes, FracMGStepMonitor *monitor, void *ctx, Vec *u,
                                 PetscReal *estimate)
{
  AdaptJob       job = {fm, tolerance, maxNodes ? maxNodes : DEFAULT_NODES, monitor, .ctx = ctx};
  PetscErrorCode status;

  PetscFunctionBegin;
  *u = NULL;
  CheckObject(fm);
  PetscCheck(tolerance >= 1e-9 && tolerance < 1, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE,
             "-frac_tolerance %.6g: the tolerance must be at least 1e-9, and below 1", (double)tolerance);
  PetscCheck(maxNodes >= 0, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE, "-frac_max_nodes %" PetscInt_FMT " is negative", maxNodes);
  PetscCheck(fm->axis == FRACMG_AXIS_FITTED, Comm(fm), PETSC_ERR_SUP, "-frac_tolerance needs the fitted axis, not -frac_axis %s",
             axisNames[fm->axis]);
  PetscCall(ProblemNeedMesh(fm, "A tolerance"));
  status = Run(&job);
  IndicatorsReset(&job.indicators);
  PetscCall(FracMGDestroy(&fm->auxiliary));
  if (status) PetscCall(VecDestroy(&job.u));
  PetscCall(status);
  *u = job.u;
  if (estimate) *estimate = job.estimate;
  PetscFunctionReturn(PETSC_SUCCESS);
}
