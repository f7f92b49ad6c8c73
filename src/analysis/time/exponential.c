/*
  The shift-and-invert Lanczos method for the exponential. The function is taken of A's projection on a Krylov space of the
  resolvent. With a shift near 1 / t, the space that it needs has a size that depends on neither the mesh nor t, and serves nearby
  times too.
*/
#include "analysis/time/exponential.h"
#include "analysis/function/lanczos.h"

static const PetscReal shiftTimesT = 7;              /* the fewest steps lie between 5 and 10 */
static const PetscInt  usualSteps  = 12;             /* beyond which convergence counts as slow */
static const PetscReal far         = 1e3;            /* ratio beyond which a shift is as good as 0, or infinite */
static const PetscReal widestTimes = 20;             /* ratio that one space serves in fewer steps than two would */
static const PetscReal underflow   = 800;            /* exp(-this) underflows */
static const PetscReal ofAxis = 0.4, ofKrylov = 0.4; /* their shares of the tolerance */
static const PetscReal tighter = 40;                 /* the solves' tolerance is the axis's over this, as by default */
/* No axis is finer than FINEST_AXIS, and a long time amplifies that. A tolerance below this is then met as nearly as it can be. */
static const PetscReal attainable = 1e-7;

typedef struct {
  FracMG           fm;
  Response         response;
  PetscInt         ntimes;
  const PetscReal *times;
  Resolvent        resolvent;
  Lanczos          lanczos;
  Projection       now, before;
  Vec              start, scratch;
  PetscReal        axisRtol, error; /* the second is what the axis and the solves may have left */
} Expansion;

PetscReal ResponseAt(Response response, PetscReal t, PetscReal eigenvalue)
{
  const PetscReal decay = t < 1 ? t * eigenvalue : t * PetscMin(eigenvalue, underflow / t); /* which cannot overflow */

  if (response == RESPONSE_TO_INITIAL) return PetscExpReal(-decay);
  return isnormal(decay) ? -expm1(-decay) / eigenvalue : t;
}

static PetscReal ResponseOf(const Expansion *e, PetscReal t, PetscReal eigenvalue)
{
  const PetscReal response = ResponseAt(e->response, t, eigenvalue);

  if (e->response != RESPONSE_TO_RESIDUAL) return response;
  return response * eigenvalue / PetscMax(SpectrumPreimage(&e->fm->space, &e->fm->op.powers, eigenvalue), DBL_MIN);
}

/* The initial value's response is taken relative to that of the lowest eigenvalue, so that it cannot underflow. */
static PetscReal Origin(const Expansion *e)
{
  return e->response == RESPONSE_TO_INITIAL ? e->now.lowest : 0;
}

/* The response in the basis, for a start of length 1. If `perturbed`, each eigenvalue is moved as far as the solves may have. */
static void Coordinates(const Expansion *e, const Projection *p, PetscReal t, PetscBool perturbed, PetscReal result[])
{
  for (PetscInt j = 0; j < e->now.n; j++) result[j] = 0;
  for (PetscInt k = 0; k < p->n; k++) {
    const PetscReal *vector = p->vectors + (size_t)k * p->n;
    const PetscReal  value  = p->values[k] + (perturbed ? ResolventEigenvalueError(&e->resolvent, p->values[k]) : 0);
    const PetscReal  factor = vector[0] * ResponseOf(e, t, value - Origin(e));

    for (PetscInt j = 0; j < p->n; j++) result[j] += factor * vector[j];
  }
}

/* Replaces `other` by its difference from `own`, and gives the length of that over the length of `own`. */
static PetscReal Differ(PetscInt n, const PetscReal own[], PetscReal other[])
{
  PetscReal length = 0, difference = 0;

  for (PetscInt j = 0; j < n; j++) {
    other[j] -= own[j];
    length     = hypot(length, own[j]);
    difference = hypot(difference, other[j]);
  }
  return difference > 0 ? difference / PetscMax(length, DBL_MIN * difference) : 0;
}

static PetscErrorCode LargestValue(Expansion *e, const PetscReal coordinates[], PetscReal *largest)
{
  PetscFunctionBegin;
  PetscCall(VecZeroEntries(e->scratch));
  PetscCall(VecMAXPY(e->scratch, e->now.n, coordinates, e->lanczos.basis));
  PetscCall(VecNorm(e->scratch, NORM_INFINITY, largest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All that is left by this time underflows, and the lowest eigenvalue has settled too far to change that. */
static PetscBool Underflows(const Expansion *e, PetscReal t)
{
  const PetscReal settled = 1e-3;

  return (PetscBool)(Origin(e) > underflow / t && (e->lanczos.exhausted || e->before.lowest < (1 + settled) * Origin(e)));
}

/* The largest relative change between the last two projections: in the norm of M, or also at every node. */
static PetscErrorCode MeasureChange(Expansion *e, PetscBool atNodes, PetscReal *change)
{
  PetscReal own[MAX_LANCZOS_STEPS], other[MAX_LANCZOS_STEPS], difference = 0, size = 0;

  PetscFunctionBegin;
  *change = 0;
  for (PetscInt i = 0; i < e->ntimes; i++) {
    if (Underflows(e, e->times[i])) continue;
    Coordinates(e, &e->now, e->times[i], PETSC_FALSE, own);
    Coordinates(e, &e->before, e->times[i], PETSC_FALSE, other);
    *change = fmax(*change, Differ(e->now.n, own, other));
    if (!atNodes) continue;
    PetscCall(LargestValue(e, own, &size));
    PetscCall(LargestValue(e, other, &difference));
    if (difference > *change * size) *change = difference / PetscMax(size, difference);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes a step and projects again. Slow convergence is judged over more steps than one. */
static PetscErrorCode Advance(Expansion *e, PetscReal slack)
{
  MPI_Comm         comm  = Comm(e->fm);
  const PetscInt   goal  = e->lanczos.n + PetscMax(e->lanczos.n / usualSteps, 1);
  const PetscReal  last  = e->times[e->ntimes - 1];
  const Projection spare = e->before;

  PetscFunctionBegin;
  PetscCheck(goal <= MAX_LANCZOS_STEPS, comm, PETSC_ERR_NOT_CONVERGED,
             "The evolution to the time %.6g did not converge in %" PetscInt_FMT
             " solves. Go there in shorter stretches, or loosen -frac_axis_rtol",
             (double)last, e->lanczos.n);
  while (e->lanczos.n < goal && !e->lanczos.exhausted) PetscCall(LanczosStep(&e->lanczos, slack));
  e->before = e->now;
  e->now    = spare;
  PetscCall(LanczosProject(&e->lanczos, &e->now));
  PetscCheck(last * PetscMin(e->now.lowest, 0) > -underflow, comm, PETSC_ERR_FP,
             "u overflows double precision by the time %.6g: L^s + V has an eigenvalue below %.6g", (double)last,
             (double)e->now.lowest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A new vector weighs about as much as the last changes did, so its solve may be that much less accurate. One that lives in small
  cells weighs more at the nodes than in the norm of M.
*/
static PetscErrorCode Expand(Expansion *e)
{
  const PetscReal allowed = ofKrylov * e->fm->settings.rtol;
  PetscReal       change = 1, previous = 1;

  PetscFunctionBegin;
  PetscCall(ProjectionReset(&e->now));
  PetscCall(LanczosStart(&e->resolvent, e->start, &e->lanczos));
  while (change > allowed && !e->lanczos.exhausted) {
    PetscCall(Advance(e, e->lanczos.leastPeak / e->lanczos.peak / PetscMax(change, previous)));
    previous = change;
    if (e->before.n) PetscCall(MeasureChange(e, PETSC_FALSE, &change));
    if (change <= allowed) PetscCall(MeasureChange(e, PETSC_TRUE, &change));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The relative error that the axis and the solves may have left at the worst time. */
static PetscReal SolverError(const Expansion *e)
{
  PetscReal own[MAX_LANCZOS_STEPS], other[MAX_LANCZOS_STEPS], worst = 0;

  for (PetscInt i = 0; i < e->ntimes && e->now.n; i++) {
    if (Underflows(e, e->times[i])) continue;
    Coordinates(e, &e->now, e->times[i], PETSC_FALSE, own);
    Coordinates(e, &e->now, e->times[i], PETSC_TRUE, other);
    worst = fmax(worst, Differ(e->now.n, own, other));
  }
  return worst;
}

static PetscErrorCode Attempt(void *ctx)
{
  Expansion *e = ctx;

  PetscFunctionBegin;
  e->resolvent.rtol = PetscMax(e->axisRtol, FINEST_AXIS) / tighter;
  PetscCall(ResolventSetUp(&e->resolvent, e->fm, e->axisRtol));
  PetscCall(Expand(e));
  e->error = SolverError(e);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AxisIsTooCoarse(void *ctx, PetscBool *fires)
{
  const Expansion *e = ctx;

  *fires = (PetscBool)(e->error > 2 * ofAxis * e->fm->settings.rtol && e->axisRtol > FINEST_AXIS);
  return PETSC_SUCCESS;
}

static PetscErrorCode RefineAxis(void *ctx)
{
  Expansion *e = ctx;

  e->axisRtol *= ofAxis * e->fm->settings.rtol / (2 * e->error);
  return PETSC_SUCCESS;
}

/* Each cuts the tolerance to a quarter at least, so the finest axis comes within the limit. */
static const Retry expansionRetries[] = {{AxisIsTooCoarse, RefineAxis, 16}, {0}};

/* A decay by exp(-x) amplifies the axis's error x times. The first guess of x is for the lowest mode without V. */
static PetscErrorCode ExpandAccurately(Expansion *e)
{
  FracMG          fm   = e->fm;
  const PetscReal last = e->times[e->ntimes - 1], guess = last * PowersAt(&fm->settings.powers, 2 * fm->space.lo);

  PetscFunctionBegin;
  e->axisRtol = ofAxis * fm->settings.rtol / (e->response == RESPONSE_TO_INITIAL ? PetscClipInterval(guess, 1, underflow) : 1);
  PetscCall(AttemptWithRetries(Comm(fm), Attempt, expansionRetries, e));
  PetscCheck(
    e->error <= PetscMax(fm->settings.rtol, attainable), Comm(fm), PETSC_ERR_NOT_CONVERGED,
    "The evolution did not converge: by the time %.6g the finest axis leaves an error of %.1e in u. Loosen -frac_axis_rtol",
    (double)last, (double)e->error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* About a whole root of the sum. A single power is a polynomial in it, which keeps the responses smooth. */
static Powers Root(const Powers *sum, PetscReal degree)
{
  Powers root = {0};

  for (PetscInt i = 0; i < sum->n; i++) PowersAdd(&root, sum->exponent[i] / degree, PetscPowReal(sum->weight[i], 1 / degree));
  return root;
}

/* About 1 / t. Far beyond the spectrum's ends that gains nothing and loses digits, but V moves those ends. */
static PetscReal Margin(const Operator *op, PetscReal t)
{
  const PetscReal ends[] = {PowersAt(&op->powers, op->space->lo), PowersAt(&op->powers, op->space->hi)}, extreme = 1e100;
  const PetscReal least = op->V ? 1 / extreme : PetscMin(ends[0], ends[1]) / far;
  const PetscReal most  = op->V ? extreme : PetscMax(ends[0], ends[1]) * far;

  return PetscMax(shiftTimesT / PetscMax(t, shiftTimesT / most), least);
}

/* The shift puts the operator's lower bound at the margin. But the source's response has a pole at 0, which must stay below it. */
static Resolvent ChooseResolvent(const Operator *op, Response response, PetscReal t)
{
  const PetscReal margin = Margin(op, t), bound = OperatorLowerBound(op), degree = PetscCeilReal(PowersHighest(&op->powers));

  if (ResolventNeedsSurrogate(op)) return (Resolvent){op, Root(&op->powers, degree), .shift = PetscPowReal(margin, 1 / degree)};
  if (bound <= 0) return (Resolvent){op, .shift = margin - bound};
  return (Resolvent){op, .shift = margin - (response == RESPONSE_TO_SOURCE ? 0 : bound - bound / far)};
}

static PetscErrorCode AddExpansion(Expansion *e, Vec sums[])
{
  PetscReal coordinates[MAX_LANCZOS_STEPS];

  PetscFunctionBegin;
  e->resolvent = ChooseResolvent(&e->fm->op, e->response, PetscSqrtReal(e->times[0]) * PetscSqrtReal(e->times[e->ntimes - 1]));
  PetscCall(ExpandAccurately(e));
  for (PetscInt i = 0; i < e->ntimes && e->now.n; i++) {
    const PetscReal factor = e->lanczos.norm * ResponseAt(RESPONSE_TO_INITIAL, e->times[i], Origin(e));

    Coordinates(e, &e->now, e->times[i], PETSC_FALSE, coordinates);
    for (PetscInt j = 0; j < e->now.n; j++) coordinates[j] *= factor;
    PetscCall(VecMAXPY(sums[i], e->now.n, coordinates, e->lanczos.basis));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without V, the part of v in the null space of L has its response exactly. */
static PetscErrorCode AddNullPart(Expansion *e, PetscInt n, const PetscReal times[], Vec sums[])
{
  FracMG fm = e->fm;
  Vec    v  = e->start;

  PetscFunctionBegin;
  PetscCall(VecCopy(v, e->scratch));
  PetscCall(NullSpaceProjectOnRange(&fm->space.null, PETSC_FALSE, v));
  PetscCall(VecAXPY(e->scratch, -1, v));
  for (PetscInt i = 0; i < n; i++)
    PetscCall(VecAXPY(sums[i], ResponseAt(e->response, times[i], PowersAt(&fm->settings.powers, 0)), e->scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddAll(Expansion *e, PetscInt n, const PetscReal times[], Vec sums[])
{
  FracMG   fm    = e->fm;
  PetscInt first = 0;

  PetscFunctionBegin;
  if (fm->space.known.singular && !fm->op.V) PetscCall(AddNullPart(e, n, times, sums));
  for (; first < n && times[first] == 0; first++) PetscCall(VecAXPY(sums[first], ResponseAt(e->response, 0, 0), e->start));
  for (; first < n; first += e->ntimes) {
    e->times = times + first;
    for (e->ntimes = 1; first + e->ntimes < n && e->times[e->ntimes] / widestTimes <= e->times[0];) e->ntimes++;
    PetscCall(AddExpansion(e, sums + first));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemAddResponse(FracMG fm, Response response, Vec v, PetscInt n, const PetscReal times[], Vec sums[])
{
  Expansion      e = {fm, response, .start = v};
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(SpaceCreateVec(&fm->space, &e.scratch));
  status = AddAll(&e, n, times, sums);
  PetscCall(LanczosReset(&e.lanczos));
  PetscCall(ProjectionReset(&e.now));
  PetscCall(ProjectionReset(&e.before));
  PetscCall(VecDestroy(&e.scratch));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
