/*
  The interval on which the axis must be accurate.

  Where the assembly knows no lower bound, LOBPCG finds the lowest eigenvalue, with one cycle as its preconditioner. That is enough
  if K is of the kind whose low modes the coarse levels are sure to hold. Any other K first takes a whole solve with noise, which
  brings out the modes that cycles miss and shows if it is not definite. The last resort is a solve in each step.
  A user's K that fails on the way may have null vectors, which are then hunted before the search starts again.
*/
#include "core/sys/collective.h"
#include "core/sys/sys.h"
#include "plugin/coarsen/pencils.h"
#include "problem/api/problem.h"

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
  FracMG       fm;
  SpectrumPlan plan;
  Vec          v[DIRECTIONS], Kv[DIRECTIONS], Mv[DIRECTIONS];
  PetscReal    quotient; /* of the iterate, whose mass is 1 */
  PetscBool    converged, lost;
} SpectrumSearch;

/* The load is in fm->work. Its solution goes to W, and the work that it does there to `energy`. */
static PetscErrorCode Precondition(SpectrumSearch *s, int step, PetscReal *energy)
{
  FracMG    fm = s->fm;
  PetscReal size;

  PetscFunctionBegin;
  PetscCall(NullSpaceRemove(&fm->null, PETSC_TRUE, fm->work));
  PetscCall(VecCopy(fm->work, s->v[W]));
  PetscCall(KSPSetTolerances(fm->ordinary.ksp, step == 0 ? firstTolerance : laterTolerance, 0, PETSC_DEFAULT, 1000));
  PetscCall(step < s->plan.solves ? SolverSolve(&fm->ordinary, "The operator L", s->v[W]) : SolverCycle(&fm->ordinary, s->v[W]));
  if (fm->ordinary.failed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(NullSpaceRemove(&fm->null, PETSC_FALSE, s->v[W]));
  PetscCall(VecDot(fm->work, s->v[W], energy));
  PetscCall(VecNorm(s->v[W], NORM_INFINITY, &size));
  if (isnormal(size)) PetscCall(VecScale(s->v[W], 1 / size)); /* so that its mass neither overflows nor vanishes */
  PetscCall(PencilMultiply(fm->pencil, s->v[W], s->Kv[W], s->Mv[W]));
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
  for (PetscInt i = 0; i < s->fm->pencil->pattern.n; i++)
    for (int a = 0; a < DIRECTIONS; a++)
      for (int b = 0; b <= a; b++) {
        sums[0][a][b] += arrays[0][a][i] * arrays[1][b][i];
        sums[1][a][b] += arrays[0][a][i] * arrays[2][b][i];
      }
  PetscCall(GetArrays(s, arrays, VecRestoreArray));
  memcpy(gram, sums, sizeof(sums));
  PetscCall(ReduceReals(Comm(s->fm), MPIU_SUM, 2 * DIRECTIONS * DIRECTIONS, gram[0][0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves to the best combination, and leaves its residual in fm->work. */
static PetscErrorCode Advance(SpectrumSearch *s)
{
  const PetscInt n = s->fm->pencil->pattern.n;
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
  PetscCall(VecWAXPY(s->fm->work, -s->quotient, s->Mv[X], s->Kv[X]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Noise reaches every mode alike, however small its cells, and a positive mean favours the lowest. */
static PetscErrorCode SetFirstLoad(FracMG fm, PetscReal mean)
{
  const Pencil *pencil = fm->pencil;
  PetscScalar  *load;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(fm->work, &load));
  for (PetscInt i = 0; i < pencil->pattern.n; i++)
    load[i] = (mean + Noise(pencil->firstRow + i)) * PetscSqrtReal(PencilMassDiagonal(pencil, i));
  PetscCall(VecRestoreArrayWrite(fm->work, &load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* To the user's monitor a step with a cycle is an iteration like any other, at which it may stop the set-up. */
static PetscErrorCode CallMonitor(FracMG fm, int step, PetscReal norm)
{
  const Monitor monitor = fm->shared.monitor;
  PetscInt      status;

  PetscFunctionBegin;
  if (!monitor.call) PetscFunctionReturn(PETSC_SUCCESS);
  status = abs((int)monitor.call(step, norm, monitor.ctx));
  PetscCall(ReduceInts(Comm(fm), MPI_MAX, 1, &status));
  PetscCheck(!status, Comm(fm), (PetscErrorCode)status, "The monitor stopped the solve");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest eigenvalue bounds the energy in the diagonal, but on a graded mesh it says nothing of a smooth mode's rounding. */
static PetscErrorCode IsLost(const SpectrumSearch *s, PetscBool *lost)
{
  FracMG    fm = s->fm;
  PetscReal diagonal;

  PetscFunctionBegin;
  *lost = PETSC_FALSE;
  if (s->quotient > s->plan.least * fm->known.hi) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PencilGetDiagonal(fm->pencil, fm->other));
  PetscCall(VecPointwiseMult(fm->other, fm->other, s->v[X]));
  PetscCall(VecDot(fm->other, s->v[X], &diagonal));
  *lost = (PetscBool) !(s->quotient > s->plan.least * diagonal);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It stops early, as lost, at a quotient that is not clearly positive or at a tentative solve that fails. */
static PetscErrorCode Iterate(SpectrumSearch *s)
{
  FracMG    fm     = s->fm;
  PetscReal energy = 0, component = s->plan.component;

  PetscFunctionBegin;
  PetscCall(SetFirstLoad(fm, s->plan.mean));
  for (int step = 0; step < MAX_STEPS && !s->converged && !s->lost; step++) {
    PetscBool small;

    PetscCall(Precondition(s, step, &energy));
    s->lost = (PetscBool)(fm->ordinary.failed || (step >= s->plan.solves && !(energy >= 0 && isfinite(energy))));
    if (s->lost) break;
    if (step >= s->plan.solves) PetscCall(CallMonitor(fm, step, PetscSqrtReal(energy)));
    small = (PetscBool)(energy <= PetscSqr(PetscMin(component, settled)) * s->quotient);
    PetscCall(Advance(s));
    PetscCall(IsLost(s, &s->lost));
    s->converged = (PetscBool)(small && step >= FEWEST_STEPS && !s->lost);
    component *= s->plan.growth;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunSearch(FracMG fm, SpectrumPlan plan, SpectrumSearch *s)
{
  Vec           *vectors[] = {s->v, s->Kv, s->Mv};
  PetscErrorCode status;

  PetscFunctionBegin;
  *s = (SpectrumSearch){.fm = fm, .plan = plan};
  for (int image = 0; image < 3; image++)
    for (int d = 0; d < DIRECTIONS; d++)
      PetscCall(CreateHugePageVec(Comm(fm), fm->pencil->pattern.n, fm->pencil->N, &vectors[image][d]));
  status = Iterate(s);
  for (int image = 0; image < 3; image++)
    for (int d = 0; d < DIRECTIONS; d++) PetscCall(VecDestroy(&vectors[image][d]));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A tentative search gives up at the first sign of a null vector. */
static PetscErrorCode Look(FracMG fm, PetscBool mayFail, SpectrumSearch *s)
{
  const PetscReal    typical = 1 / PetscSqrtReal((PetscReal)fm->pencil->N);
  const PetscReal    clear   = mayFail && fm->matrices->rounded ? resolvedInFloat : clearlyResolved;
  const SpectrumPlan quick = {0, 1, safety * typical, margin, clear}, careful = {1, typical, faintComponent, slowGrowth, clear};
  const SpectrumPlan thorough = {MAX_STEPS, typical, safety * typical, margin, mayFail ? clear : resolved};
  PetscBool          suits, dominant;
  PetscErrorCode     status = PETSC_SUCCESS;

  PetscFunctionBegin;
  *s = (SpectrumSearch){0};
  PetscCall(ProblemSetUpOrdinary(fm));
  PetscCall(CoarsePencilsSuit(fm->pencil, &suits));
  PetscCall(PencilIsDominant(fm->pencil, &dominant));
  fm->ordinary.mayFail = mayFail;
  if (suits) status = RunSearch(fm, dominant || fm->known.lo > 0 ? quick : careful, s);
  if (!status && !s->converged && !(mayFail && s->lost)) status = RunSearch(fm, thorough, s);
  fm->ordinary.mayFail = PETSC_FALSE;
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindLowest(FracMG fm, PetscReal *lowest)
{
  const PetscBool mayFail = (PetscBool)(fm->matrices && fm->givenLo == 0);
  SpectrumSearch  s;

  PetscFunctionBegin;
  *lowest = fm->known.hi;
  if (fm->known.singular && fm->pencil->N == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Look(fm, mayFail, &s));
  if (mayFail && s.lost) {
    PetscCall(ProblemFindNullSpace(fm));
    PetscCall(Look(fm, PETSC_FALSE, &s));
  }
  PetscCheck(!s.lost, Comm(fm), PETSC_ERR_USER_INPUT,
             "The operator L is not positive definite: it has an eigenvalue of %.6g, beside a largest of about %.6g",
             (double)s.quotient, (double)fm->known.hi);
  *lowest = s.quotient;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemEstimateLowest(FracMG fm, PetscReal *lowest)
{
  PetscErrorCode status;

  PetscFunctionBegin;
  *lowest = fm->lowest;
  if (fm->lowest > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(events.spectrum, fm, 0, 0, 0));
  status = FindLowest(fm, lowest);
  PetscCall(PetscLogEventEnd(events.spectrum, fm, 0, 0, 0));
  PetscCall(status);
  fm->lowest = *lowest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemSetUpSpectrum(FracMG fm)
{
  PetscReal lo = fm->givenLo > 0 ? fm->givenLo : fm->known.lo;

  PetscFunctionBegin;
  if (fm->lo > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(isfinite(fm->known.hi), Comm(fm), PETSC_ERR_FP, "The operator L overflows: its scale is beyond double precision");
  if (lo <= 0) {
    PetscCall(ProblemEstimateLowest(fm, &lo));
    lo /= margin;
  }
  fm->lo = lo > 0 ? lo : 1; /* a single free node has no nonzero eigenvalue */
  fm->hi = PetscMax(fm->givenHi > 0 ? fm->givenHi : fm->known.hi, fm->lo);
  PetscFunctionReturn(PETSC_SUCCESS);
}
