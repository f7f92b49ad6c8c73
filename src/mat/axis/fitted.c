/*
  The fitted axis. The reciprocal of the target symbol is a Stieltjes function, which quadrature writes as g' (T + λ)^-1 g for a
  diagonal T. Projecting T onto the rational Krylov space of k Zolotarev points gives a rational function of degree k whose error
  falls exponentially, and bidiagonalising the projection writes it as a chain of k positive conductances and masses.
*/
#include "mat/axis/axis.h"

enum {
  MAX_NODES  = 192,
  MEAN_STEPS = 16 /* the arithmetic-geometric mean converges quadratically */
};

/* The measure for a spectrum that is scaled to [1/hi, hi], and room for the bases of Arnoldi (W) and Golub-Kahan (U, V). */
typedef struct {
  PetscBool dual;          /* it is for the symbol over λ, whose chain has a dual with a Neumann top */
  PetscBool reflected;     /* it is for 1 / λ, since rounding would spoil a steep function on so wide a spectrum */
  PetscReal centre, scale; /* of the spectrum, and the symbol there */
  Measure   measure;
  PetscReal hi, *g, *W, *U, *V;
} Fit;

/* The sum for λ = centre x, which is 1 at x = 1, times x^raise. */
static Powers Normalise(const Powers *sum, PetscReal centre, PetscReal raise)
{
  const PetscReal value  = PowersAt(sum, centre);
  Powers          scaled = *sum;

  for (PetscInt i = 0; i < sum->n; i++) {
    scaled.weight[i] *= PetscPowReal(centre, sum->exponent[i]) / value;
    scaled.exponent[i] += raise;
  }
  return scaled;
}

/* The inverse of a single power has a known measure. That of a sum follows from the measure of the sum over λ. */
static PetscErrorCode CreateMeasure(const Powers *sum, PetscReal rtol, Fit *fit)
{
  const PetscBool inverse = (PetscBool)(PowersHighest(sum) < 0), known = (PetscBool)(!inverse && !fit->dual && sum->n == 1);
  const Powers    stieltjes = known ? SinglePower(-sum->exponent[0]) : Normalise(sum, fit->centre, inverse ? 0 : -1);

  PetscFunctionBegin;
  fit->scale = inverse ? 1 / PowersAt(sum, fit->centre) : PowersAt(sum, fit->centre);
  PetscCall(MeasureCreate(&stieltjes, fit->hi, rtol, &fit->measure));
  if (!inverse && !fit->dual && !known) PetscCall(MeasureInvert(&fit->measure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FitCreate(const Powers *sum, PetscReal lo, PetscReal hi, PetscReal rtol, PetscBool neumannTop, Fit *fit)
{
  const PetscReal widest = 1e20 * PetscMin(rtol, 1e-6); /* hi / lo up to which rounding harms no fit */
  PetscReal       decay; /* of the function over the spectrum; the reflected one falls by the rest of hi / lo */
  PetscInt        n;

  PetscFunctionBegin;
  *fit    = (Fit){.dual = neumannTop, .centre = PetscSqrtReal(lo) * PetscSqrtReal(hi)};
  fit->hi = hi / fit->centre;
  PetscCall(CreateMeasure(sum, rtol, fit));
  decay          = MeasureAt(&fit->measure, 1 / fit->hi) / MeasureAt(&fit->measure, fit->hi);
  fit->reflected = (PetscBool)(decay > fit->hi && hi / lo > widest);
  if (fit->reflected) MeasureReflect(&fit->measure);
  n = fit->measure.n;
  PetscCall(PetscMalloc4(n, &fit->g, n * MAX_NODES, &fit->W, n * MAX_NODES, &fit->U, MAX_NODES * MAX_NODES, &fit->V));
  for (PetscInt i = 0; i < n; i++) fit->g[i] = PetscSqrtReal(fit->measure.weight[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Jacobi's dn at a fraction of the quarter period, for the complementary modulus kc, by Gauss's transformation. */
static PetscReal JacobiDn(PetscReal fraction, PetscReal kc)
{
  PetscReal a[MEAN_STEPS + 1] = {1}, b[MEAN_STEPS + 1] = {kc}, cotangent, dn = 1;

  for (int i = 0; i < MEAN_STEPS; i++) {
    a[i + 1] = (a[i] + b[i]) / 2;
    b[i + 1] = PetscSqrtReal(a[i] * b[i]);
  }
  cotangent = a[MEAN_STEPS] / PetscTanReal(fraction * PETSC_PI / 2);
  for (int i = MEAN_STEPS - 1; i >= 0; i--) {
    const PetscReal square = cotangent * cotangent / a[i + 1];

    cotangent *= dn;
    dn = (b[i] + square) / (a[i] + square);
  }
  return dn;
}

static PetscReal Dot(PetscInt n, const PetscReal x[], const PetscReal y[])
{
  PetscReal sum = 0;

  for (PetscInt i = 0; i < n; i++) sum += x[i] * y[i];
  return sum;
}

/* Makes column j of Q a unit vector orthogonal to those before it, and returns the length that was left of it. */
static PetscReal Orthonormalise(PetscInt n, PetscReal Q[], PetscInt j)
{
  PetscReal *q = Q + j * n, norm;

  for (int pass = 0; pass < 2; pass++)
    for (PetscInt k = 0; k < j; k++) {
      const PetscReal projection = Dot(n, Q + k * n, q);

      for (PetscInt i = 0; i < n; i++) q[i] -= projection * Q[k * n + i];
    }
  norm = PetscSqrtReal(Dot(n, q, q));
  for (PetscInt i = 0; i < n; i++) q[i] /= norm;
  return norm;
}

/* The points ascend, which keeps a very wide spectrum's low end from being rounded away. */
static void RationalArnoldi(Fit *fit, PetscInt k)
{
  for (PetscInt j = 0, n = fit->measure.n; j < k; j++) {
    const PetscReal  dn       = JacobiDn(((PetscReal)(k - j) - 0.5) / (PetscReal)k, 1 / fit->hi);
    const PetscReal *previous = j ? fit->W + (j - 1) * n : fit->g;

    for (PetscInt i = 0; i < n; i++) fit->W[j * n + i] = previous[i] / (fit->measure.pole[i] + fit->hi * dn * dn);
    (void)Orthonormalise(n, fit->W, j);
  }
}

/* Golub-Kahan bidiagonalisation of sqrt(T) W, started from W'g. */
static void Bidiagonalise(Fit *fit, PetscInt k, PetscReal conductance[], PetscReal mass[])
{
  const PetscInt n = fit->measure.n;

  for (PetscInt j = 0; j < k; j++) {
    fit->V[j] = Dot(n, fit->W + j * n, fit->g);
    for (PetscInt i = 0; i < n; i++) fit->W[j * n + i] *= PetscSqrtReal(fit->measure.pole[i]);
  }
  for (PetscInt l = 0; l < k; l++) {
    const PetscReal b = Orthonormalise(k, fit->V, l);
    PetscReal      *u = fit->U + l * n, a;

    mass[l] = (l ? conductance[l - 1] : 1) / (b * b);
    for (PetscInt i = 0; i < n; i++) u[i] = 0;
    for (PetscInt j = 0; j < k; j++)
      for (PetscInt i = 0; i < n; i++) u[i] += fit->W[j * n + i] * fit->V[l * k + j];
    a              = Orthonormalise(n, fit->U, l);
    conductance[l] = a * a * mass[l];
    for (PetscInt j = 0; j < k && l + 1 < k; j++) fit->V[(l + 1) * k + j] = Dot(n, fit->W + j * n, u);
  }
}

/* An axis of k conductances. The dual of a chain exchanges conductances and masses, and has one more node. */
static PetscErrorCode FitAxis(Fit *fit, PetscInt k, Axis **axis)
{
  const PetscInt first = fit->dual ? 1 : 0; /* node with a mass */
  PetscReal      conductance[MAX_NODES], mass[MAX_NODES];

  PetscFunctionBegin;
  RationalArnoldi(fit, k);
  Bidiagonalise(fit, k, conductance, mass);
  if (fit->reflected) PetscCall(ChainReflect(k, conductance, mass));
  PetscCall(AxisCreate(first + k, axis));
  for (PetscInt l = 0; l < k; l++) {
    (*axis)->conductance[l]  = fit->scale * (fit->dual ? 1 / mass[l] : conductance[l]);
    (*axis)->mass[first + l] = fit->scale / fit->centre * (fit->dual ? 1 / conductance[l] : mass[l]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The nodes that Zolotarev's rate of convergence needs for a power with sine = |sin πs|. No fit of a single power takes fewer. */
static PetscInt CountNodes(PetscReal sine, PetscReal lo, PetscReal hi, PetscReal rtol)
{
  return (PetscInt)PetscClipInterval(PetscLogReal(hi / lo) * PetscLogReal(sine / rtol) / (2 * PETSC_PI * PETSC_PI), 1, MAX_NODES);
}

/* For exponents that are not integers. A sum may be nearly rational, so its search starts from half as many nodes. */
static PetscErrorCode FitFractions(const Powers *sum, PetscReal lo, PetscReal hi, PetscReal rtol, PetscBool neumannTop, Axis **axis)
{
  PetscReal best = PETSC_INFINITY, sine = 0;
  PetscInt  expected, maxNodes;
  Fit       fit;

  PetscFunctionBegin;
  *axis = NULL;
  for (PetscInt i = 0; i < sum->n; i++) sine = PetscMax(sine, PetscAbsReal(PetscSinReal(PETSC_PI * sum->exponent[i])));
  expected = CountNodes(sine, lo, hi, rtol);
  maxNodes = PetscMin(3 * expected / 2 + 24, MAX_NODES);
  PetscCall(FitCreate(sum, lo, hi, rtol, neumannTop, &fit));
  for (PetscInt k = sum->n > 1 ? (expected + 1) / 2 : expected; k <= maxNodes && best > rtol; k++) {
    Axis     *candidate;
    PetscReal error;

    PetscCall(FitAxis(&fit, k, &candidate));
    error = AxisError(candidate, sum, lo, hi);
    if (error < best || !*axis) {
      PetscCall(AxisDestroy(axis));
      *axis = candidate;
      best  = error;
    } else PetscCall(AxisDestroy(&candidate));
  }
  PetscCall(MeasureReset(&fit.measure));
  PetscCall(PetscFree4(fit.g, fit.W, fit.U, fit.V));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AxisCreateFitted(const Powers *sum, PetscReal lo, PetscReal hi, PetscReal rtol, PetscBool neumannTop, Axis **axis)
{
  const Powers fractions = PowersHighest(sum) < 0 ? *sum : PowersBetween(sum, 0, 1, 0);

  PetscFunctionBegin;
  PetscCall(FitFractions(&fractions, lo, hi, rtol, neumannTop, axis));
  (*axis)->mass[0] += PowersWeight(sum, 1);
  if (PowersWeight(sum, 0) > 0) ChainShift((*axis)->m, 0, PowersWeight(sum, 0), (*axis)->conductance, (*axis)->mass);
  PetscFunctionReturn(PETSC_SUCCESS);
}
