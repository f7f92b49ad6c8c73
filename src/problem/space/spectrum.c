/*
  Bounds on the spectrum of L: the interval on which the axis must be accurate.

  Where the assembly knows no lower bound, LOBPCG finds the lowest eigenvalue, with one cycle as its preconditioner. That is enough
  if K is of the kind whose low modes the coarse levels are sure to represent. Any other K first takes a whole solve with noise,
  which brings out the modes that cycles miss and shows if it is not definite. The last resort is a solve in each step. A user's K
  that fails on the way may have null vectors, which are then found before the search starts again. If weak links leave
  no gap above them, a second round takes every eigenvalue that is lost in rounding for 0.
*/
#include "core/sys/collective.h"
#include "core/sys/events.h"
#include "core/sys/sys.h"
#include "plugin/coarsen/pencils.h"
#include "problem/space/space.h"

enum {
  FEWEST_STEPS = 4,
  MAX_STEPS    = 40
};

/* A Rayleigh quotient is an upper bound, and the search rules out only modes that are this many times lower. */
static const PetscReal margin = 2;
/* A relative residual of this size leaves the quotient within a few percent, even of eigenvalues that lie close together. */
static const PetscReal settled = 0.03;
/* The first solve is accurate enough for CG to meet any negative direction. The later ones need only amplify the low modes. */
static const PetscReal firstTolerance = 1e-6, laterTolerance = 0.02;
/* An energy this far below that in the diagonal of K is lost in rounding. Cycles are not trusted anywhere near that. */
static const PetscReal resolved = 8 * PETSC_MACHINE_EPSILON, clearlyResolved = 4e-12, resolvedInFloat = 4 * FLT_EPSILON;

/*
  A search ends once its residual is far below the component that such a mode would have by then. Under a positive load that starts
  from 1 / sqrt(N) and at least doubles in each step. After a solve with noise it is of order 1, but cycles may see little of it.
*/
typedef struct {
  int       solves;    /* the steps that take one, in place of a cycle */
  PetscReal mean;      /* of the first load, against its noise */
  PetscReal component; /* the residual that would do at first */
  PetscReal growth;    /* of that in each step */
  PetscReal least;     /* energy, against that in the diagonal, at which it gives up */
} SpectrumPlan;

static const PetscReal safety = 0.05, faintComponent = 1e-4, slowGrowth = 1.25;

/* The iterate, the preconditioned residual and the last step. */
enum {
  X,
  W,
  P,
  DIRECTIONS
};

typedef struct {
  Space       *space;
  Solver      *solver;
  SpectrumPlan plan;
  PetscBool    mayFail; /* it gives up at the first sign of a null vector */
  Vec          v[DIRECTIONS], Kv[DIRECTIONS], Mv[DIRECTIONS];
  Vec          residual;            /* a load */
  PetscReal    quotient;            /* of the iterate, whose mass is 1 */
  PetscBool    converged, singular; /* the second if L may be singular or indefinite */
} SpectrumSearch;

/* W becomes the preconditioned residual, and `energy` its product with the residual. */
static PetscErrorCode Precondition(SpectrumSearch *s, int step, PetscReal *energy)
{
  const Tolerance tolerance = {step == 0 ? firstTolerance : laterTolerance, .mayFail = s->mayFail};
  Solver         *solver    = s->solver;
  PetscReal       size;

  PetscFunctionBegin;
  PetscCall(NullSpaceRemove(&s->space->null, PETSC_TRUE, s->residual));
  PetscCall(step < s->plan.solves ? SolverSolve(solver, tolerance, s->residual, s->v[W])
                                  : SolverCycle(solver, s->residual, s->v[W]));
  if (solver->failed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(NullSpaceRemove(&s->space->null, PETSC_FALSE, s->v[W]));
  PetscCall(VecDot(s->residual, s->v[W], energy));
  PetscCall(VecNorm(s->v[W], NORM_INFINITY, &size));
  if (isnormal(size)) PetscCall(VecScale(s->v[W], 1 / size)); /* so that its mass neither overflows nor vanishes */
  PetscCall(PencilMultiply(s->space->pencil, s->v[W], s->Kv[W], s->Mv[W]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetArrays(SpectrumSearch *s, PetscScalar *arrays[3][DIRECTIONS],
                                PetscErrorCode (*access)(Vec, PetscScalar **))
{
  PetscFunctionBegin;
  for (int d = 0; d < DIRECTIONS; d++) {
    PetscCall(access(s->v[d], &arrays[0][d]));
    PetscCall(access(s->Kv[d], &arrays[1][d]));
    PetscCall(access(s->Mv[d], &arrays[2][d]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The lower triangles of K and M between the directions. */
static PetscErrorCode Project(SpectrumSearch *s, PetscReal gram[2][DIRECTIONS][DIRECTIONS])
{
  PetscScalar *arrays[3][DIRECTIONS];
  PetscReal    sums[2][DIRECTIONS][DIRECTIONS] = {{{0}}};

  PetscFunctionBegin;
  PetscCall(GetArrays(s, arrays, VecGetArray));
  for (PetscInt i = 0; i < s->space->pencil->pattern.n; i++)
    for (int a = 0; a < DIRECTIONS; a++)
      for (int b = 0; b <= a; b++) {
        sums[0][a][b] += arrays[0][a][i] * arrays[1][b][i];
        sums[1][a][b] += arrays[0][a][i] * arrays[2][b][i];
      }
  PetscCall(GetArrays(s, arrays, VecRestoreArray));
  memcpy(gram, sums, sizeof(sums));
  PetscCall(ReduceReals(s->space->comm, MPIU_SUM, 2 * DIRECTIONS * DIRECTIONS, gram[0][0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rayleigh-Ritz: moves to the best combination, and finds its residual. */
static PetscErrorCode Advance(SpectrumSearch *s)
{
  const PetscInt n = s->space->pencil->pattern.n;
  PetscScalar   *arrays[3][DIRECTIONS];
  PetscReal      gram[2][DIRECTIONS][DIRECTIONS], weights[DIRECTIONS];

  PetscFunctionBegin;
  PetscCall(Project(s, gram));
  LowestRitzPair(gram[0], gram[1], &s->quotient, weights);
  PetscCall(GetArrays(s, arrays, VecGetArray));
  for (int image = 0; image < 3; image++) {
    PetscScalar *x = arrays[image][X], *w = arrays[image][W], *p = arrays[image][P];

    for (PetscInt i = 0; i < n; i++) {
      p[i] = weights[W] * w[i] + weights[P] * p[i];
      x[i] = weights[X] * x[i] + p[i];
    }
  }
  PetscCall(GetArrays(s, arrays, VecRestoreArray));
  PetscCall(VecWAXPY(s->residual, -s->quotient, s->Mv[X], s->Kv[X]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Noise reaches every mode alike, however small its cells, and a positive mean favours the lowest. */
static PetscErrorCode SetFirstLoad(const SpectrumSearch *s)
{
  const Pencil *pencil = s->space->pencil;
  PetscScalar  *load;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(s->residual, &load));
  for (PetscInt i = 0; i < pencil->pattern.n; i++)
    load[i] = (s->plan.mean + Noise(pencil->firstRow + i)) * PetscSqrtReal(PencilMassDiagonal(pencil, i));
  PetscCall(VecRestoreArrayWrite(s->residual, &load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* To the user's monitor a step with a cycle is an iteration like any other, at which it may stop the set-up. */
static PetscErrorCode CallMonitor(const SpectrumSearch *s, int step, PetscReal norm)
{
  const Monitor monitor = s->space->settings->solver.monitor;
  PetscInt      status;

  PetscFunctionBegin;
  if (!monitor.call) PetscFunctionReturn(PETSC_SUCCESS);
  status = abs((int)monitor.call(step, norm, monitor.ctx));
  PetscCall(ReduceInts(s->space->comm, MPI_MAX, 1, &status));
  PetscCheck(!status, s->space->comm, (PetscErrorCode)status, "The monitor stopped the solve");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest eigenvalue bounds the energy in the diagonal, but on a graded mesh it says nothing of a smooth mode's rounding. */
static PetscErrorCode MayBeSingular(const SpectrumSearch *s, PetscBool *singular)
{
  PetscReal diagonal;
  Vec       scaled = s->v[W]; /* the next step overwrites it */

  PetscFunctionBegin;
  *singular = PETSC_FALSE;
  if (s->quotient > s->plan.least * s->space->known.hi) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PencilGetDiagonal(s->space->pencil, scaled));
  PetscCall(VecPointwiseMult(scaled, scaled, s->v[X]));
  PetscCall(VecDot(scaled, s->v[X], &diagonal));
  *singular = (PetscBool) !(s->quotient > s->plan.least * diagonal);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It stops early at a quotient that is not clearly positive, or at a solve that fails and may. */
static PetscErrorCode Iterate(SpectrumSearch *s)
{
  PetscReal energy = 0, component = s->plan.component;

  PetscFunctionBegin;
  PetscCall(SetFirstLoad(s));
  for (int step = 0; step < MAX_STEPS && !s->converged && !s->singular; step++) {
    PetscBool small;

    PetscCall(Precondition(s, step, &energy));
    s->singular = (PetscBool)(s->solver->failed || (step >= s->plan.solves && !(energy >= 0 && isfinite(energy))));
    if (s->singular) break;
    if (step >= s->plan.solves) PetscCall(CallMonitor(s, step, PetscSqrtReal(energy)));
    small = (PetscBool)(energy <= PetscSqr(PetscMin(component, settled)) * s->quotient);
    PetscCall(Advance(s));
    PetscCall(MayBeSingular(s, &s->singular));
    s->converged = (PetscBool)(small && step >= FEWEST_STEPS && !s->singular);
    component *= s->plan.growth;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunPlan(SpectrumPlan plan, SpectrumSearch *s)
{
  Vec           *vectors[] = {s->v, s->Kv, s->Mv};
  PetscErrorCode status;

  PetscFunctionBegin;
  *s = (SpectrumSearch){s->space, s->solver, plan, .mayFail = s->mayFail};
  PetscCall(SpaceGetVec(s->space, &s->residual));
  for (int image = 0; image < 3; image++)
    for (int d = 0; d < DIRECTIONS; d++) PetscCall(SpaceCreateVec(s->space, &vectors[image][d]));
  status = Iterate(s);
  for (int image = 0; image < 3; image++)
    for (int d = 0; d < DIRECTIONS; d++) PetscCall(VecDestroy(&vectors[image][d]));
  PetscCall(SpaceRestoreVec(s->space, &s->residual));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunPlans(Space *space, Solver *solver, PetscBool mayFail, SpectrumSearch *s)
{
  const PetscReal    typical = 1 / PetscSqrtReal((PetscReal)space->pencil->N);
  const PetscReal    clear   = mayFail && space->settings->matrices->rounded ? resolvedInFloat : clearlyResolved;
  const SpectrumPlan quick = {0, 1, safety * typical, margin, clear}, careful = {1, typical, faintComponent, slowGrowth, clear};
  const SpectrumPlan thorough = {MAX_STEPS, typical, safety * typical, margin, mayFail ? clear : resolved};
  PetscBool          suits, dominant;

  PetscFunctionBegin;
  *s = (SpectrumSearch){space, solver, .mayFail = mayFail};
  PetscCall(SolverSetUp(solver));
  PetscCall(CoarsePencilsAreReliable(space->pencil, &suits));
  PetscCall(PencilIsDominant(space->pencil, &dominant));
  if (suits) PetscCall(RunPlan(dominant || space->known.lo > 0 ? quick : careful, s));
  if (!s->converged && !(mayFail && s->singular)) PetscCall(RunPlan(thorough, s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* CG may break down on a K that has an eigenvalue next to 0. A shift to well above the rounding of such does as well here. */
static PetscErrorCode Search(Space *space, PetscReal shift, PetscBool mayFail, SpectrumSearch *s)
{
  Solver         shifted = {&space->settings->solver, "L", .fallback = space->stiffness.fallback};
  Solver        *solver  = shift > 0 || space->null.n ? &shifted : &space->stiffness;
  PetscErrorCode status;

  PetscFunctionBegin;
  if (!solver->A) PetscCall(SolverSetStiffness(solver, space->pencil, 1, PetscMax(shift, space->null.noise), NULL));
  status = RunPlans(space, solver, mayFail, s);
  if (!space->stiffness.A) space->stiffness.fallback = solver->fallback;
  PetscCall(SolverDestroy(&shifted));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindLowest(Space *space)
{
  const PetscBool mayFail = (PetscBool)(space->settings->matrices && space->settings->lo == 0);
  SpectrumSearch  s       = {.quotient = space->known.hi};
  PetscReal       diagonal;

  PetscFunctionBegin;
  if (!space->known.singular || space->pencil->N > 1) PetscCall(Search(space, 0, mayFail, &s));
  for (int round = 0; mayFail && s.singular && round < 2; round++) {
    PetscCall(SpaceFindNullSpace(space, (PetscBool)(round == 0)));
    PetscCall(PencilMeanDiagonal(space->pencil, &diagonal));
    PetscCall(Search(space, clearlyResolved / 10 * diagonal, PETSC_FALSE, &s));
    if (round == 0 && space->null.n && s.quotient < ZERO_ROW_SUM / 2 * diagonal) s.singular = PETSC_TRUE; /* their own rounding */
  }
  PetscCheck(!s.singular, space->comm, PETSC_ERR_USER_INPUT,
             "The operator L is not positive definite: it has an eigenvalue of %.6g, beside a largest of about %.6g",
             (double)s.quotient, (double)space->known.hi);
  space->lowest = s.quotient;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceEstimateLowest(Space *space, PetscReal *lowest)
{
  PetscErrorCode status;

  PetscFunctionBegin;
  *lowest = space->lowest;
  if (space->lowest > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(events.spectrum, 0, 0, 0, 0));
  status = FindLowest(space);
  PetscCall(PetscLogEventEnd(events.spectrum, 0, 0, 0, 0));
  PetscCall(status);
  *lowest = space->lowest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A fallback that the search needs depends on K alone, so the space keeps it for all solvers. */
PetscErrorCode SpaceSetUpSpectrum(Space *space)
{
  const Settings *settings = space->settings;
  PetscReal       lo;

  PetscFunctionBegin;
  PetscCall(SpaceSetUpPencil(space));
  if (space->lo > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(isfinite(space->known.hi), space->comm, PETSC_ERR_FP,
             "The operator L overflows: its scale is beyond double precision");
  space->stiffness.fallback = (Fallback){0};
  if (settings->matrices) PetscCall(FallbackAnticipate(space->pencil, &space->stiffness.fallback));
  lo = settings->lo > 0 ? settings->lo : space->known.lo;
  if (lo <= 0) {
    PetscCall(SpaceEstimateLowest(space, &lo));
    lo /= margin;
  }
  space->fallback = space->stiffness.fallback;
  space->lo       = lo > 0 ? lo : 1; /* a single free node has no nonzero eigenvalue */
  space->hi       = PetscMax(settings->hi > 0 ? settings->hi : space->known.hi, space->lo);
  PetscFunctionReturn(PETSC_SUCCESS);
}
