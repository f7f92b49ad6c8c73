/*
  The fitted axis. λ^-s is a Stieltjes integral, which the trapezoidal rule turns into g' (T + λ)^-1 g for a diagonal T.
  Projecting T onto the rational Krylov space of k Zolotarev points gives a rational function of degree k whose error falls
  exponentially, and bidiagonalising the projection writes it as a chain of k positive conductances and masses.
*/
#include "axis/axis.h"
#include "axis/chain.h"

enum {
  MOST_NODES = 192,
  MEAN_STEPS = 16 /* the arithmetic-geometric mean converges quadratically */
};

static const PetscReal spacing = 0.3; /* in log t; the rule's error is about exp(-2π² / spacing) */

/* The rule for a spectrum in [1/hi, hi], and room for the bases. */
typedef struct {
  PetscBool reflected; /* it is for 1 - s, since rounding would spoil a high order on so wide a spectrum */
  PetscInt  n;
  PetscReal hi, *t, *g, *W, *U, *V;
} Fit;

static PetscErrorCode FitCreate(PetscReal s, PetscReal hi, PetscReal rtol, Fit *fit)
{
  const PetscReal reach = 5 - PetscLogReal(rtol); /* past the spectrum in log t; the lumped tails err by about exp(-reach) */
  const PetscInt  half = (PetscInt)PetscCeilReal((PetscLogReal(hi) + reach) / spacing), n = 2 * half + 1;

  PetscFunctionBegin;
  fit->n         = n;
  fit->hi        = hi;
  fit->reflected = (PetscBool)(s > 0.5 && hi * hi > 1e20 * PetscMin(rtol, 1e-6));
  if (fit->reflected) s = 1 - s;
  PetscCall(
    PetscMalloc5(n, &fit->t, n, &fit->g, n * MOST_NODES, &fit->W, n * MOST_NODES, &fit->U, MOST_NODES * MOST_NODES, &fit->V));
  for (PetscInt i = 0; i < n; i++) {
    PetscReal weight;

    fit->t[i] = PetscExpReal(spacing * (PetscReal)(i - half));
    weight    = spacing * PetscSinReal(PETSC_PI * PetscMin(s, 1 - s)) / PETSC_PI * PetscPowReal(fit->t[i], 1 - s);
    if (i == 0) weight /= -expm1(-(1 - s) * spacing);
    if (i == n - 1) weight /= -expm1(-s * spacing);
    fit->g[i] = PetscSqrtReal(weight);
  }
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
      const PetscReal overlap = Dot(n, Q + k * n, q);

      for (PetscInt i = 0; i < n; i++) q[i] -= overlap * Q[k * n + i];
    }
  norm = PetscSqrtReal(Dot(n, q, q));
  for (PetscInt i = 0; i < n; i++) q[i] /= norm;
  return norm;
}

/* The points ascend, which keeps a very wide spectrum's low end from being rounded away. */
static void RationalArnoldi(Fit *fit, PetscInt k)
{
  for (PetscInt j = 0, n = fit->n; j < k; j++) {
    const PetscReal  dn       = JacobiDn(((PetscReal)(k - j) - 0.5) / (PetscReal)k, 1 / fit->hi);
    const PetscReal *previous = j ? fit->W + (j - 1) * n : fit->g;

    for (PetscInt i = 0; i < n; i++) fit->W[j * n + i] = previous[i] / (fit->t[i] + fit->hi * dn * dn);
    (void)Orthonormalise(n, fit->W, j);
  }
}

/* Golub-Kahan bidiagonalisation of sqrt(T) W, started from W'g. */
static void Bidiagonalise(Fit *fit, PetscInt k, PetscReal conductance[], PetscReal mass[])
{
  const PetscInt n = fit->n;

  for (PetscInt j = 0; j < k; j++) {
    fit->V[j] = Dot(n, fit->W + j * n, fit->g);
    for (PetscInt i = 0; i < n; i++) fit->W[j * n + i] *= PetscSqrtReal(fit->t[i]);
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

/* The chain of k links for a spectrum centred on sigma. A free top takes the dual of the chain for the order 1 - s. */
static PetscErrorCode FitAxis(Fit *fit, PetscReal s, PetscReal sigma, PetscInt k, PetscBool freeTop, Axis **axis)
{
  const PetscReal scale = PetscPowReal(sigma, s);
  PetscReal       conductance[MOST_NODES], mass[MOST_NODES];

  PetscFunctionBegin;
  RationalArnoldi(fit, k);
  Bidiagonalise(fit, k, conductance, mass);
  if (fit->reflected) PetscCall(ChainReflect(k, conductance, mass));
  PetscCall(AxisCreate(k + (freeTop ? 1 : 0), s, axis));
  for (PetscInt l = 0; l < k; l++) {
    (*axis)->conductance[l]              = scale * (freeTop ? 1 / mass[l] : conductance[l]);
    (*axis)->mass[l + (freeTop ? 1 : 0)] = scale / sigma * (freeTop ? 1 / conductance[l] : mass[l]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Zolotarev's rate of convergence, from a start that no fit beats. */
static PetscInt FewestNodes(PetscReal s, PetscReal lo, PetscReal hi, PetscReal rtol)
{
  const PetscReal digits = PetscLogReal(PetscSinReal(PETSC_PI * s) / rtol);

  return (PetscInt)PetscClipInterval(PetscLogReal(hi / lo) * digits / (2 * PETSC_PI * PETSC_PI), 1, MOST_NODES);
}

PetscErrorCode AxisCreateFitted(PetscReal s, PetscReal lo, PetscReal hi, PetscReal rtol, PetscBool freeTop, Axis **axis)
{
  const PetscReal sigma  = PetscSqrtReal(lo) * PetscSqrtReal(hi);
  const PetscInt  fewest = FewestNodes(s, lo, hi, rtol), most = PetscMin(3 * fewest / 2 + 24, MOST_NODES);
  PetscReal       best = PETSC_INFINITY;
  Fit             fit;

  PetscFunctionBegin;
  *axis = NULL;
  PetscCall(FitCreate(freeTop ? 1 - s : s, hi / sigma, rtol, &fit));
  for (PetscInt k = fewest; k <= most && best > rtol; k++) {
    Axis     *candidate;
    PetscReal error;

    PetscCall(FitAxis(&fit, s, sigma, k, freeTop, &candidate));
    error = AxisError(candidate, lo, hi);
    if (error < best || !*axis) {
      PetscCall(AxisDestroy(axis));
      *axis = candidate;
      best  = error;
    } else PetscCall(AxisDestroy(&candidate));
  }
  PetscCall(PetscFree5(fit.t, fit.g, fit.W, fit.U, fit.V));
  PetscFunctionReturn(PETSC_SUCCESS);
}
