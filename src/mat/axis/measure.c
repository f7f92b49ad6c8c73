/* The discrete measure of a sum of negative powers, by quadrature of their Stieltjes integrals, and its transformations. */
#include "mat/axis/axis.h"

static const PetscReal spacing = 0.3; /* in log t; the rule's error is about exp(-2π² / spacing) */

enum {
  BISECTIONS = 58 /* halve a gap between poles, in their logarithm, down to the last bit */
};

/* λ^-s = (sin πs / π) ∫ t^-s / (t + λ) dt, by the trapezoidal rule in log t. Each tail is a geometric series. */
static void AddPower(Measure *measure, PetscReal s, PetscReal factor)
{
  const PetscReal scale = factor * spacing * PetscSinReal(PETSC_PI * PetscMin(s, 1 - s)) / PETSC_PI;

  for (PetscInt i = 0; i < measure->n; i++) {
    PetscReal weight = scale * PetscPowReal(measure->pole[i], 1 - s);

    if (i == 0) weight /= -expm1(-(1 - s) * spacing);
    if (i == measure->n - 1) weight /= -expm1(-s * spacing);
    measure->weight[i] += weight;
  }
}

PetscErrorCode MeasureCreate(const Powers *sum, PetscReal hi, PetscReal rtol, Measure *measure)
{
  const PetscReal reach = 5 - PetscLogReal(rtol); /* past the spectrum in log t; the lumped tails err by about exp(-reach) */
  const PetscInt  half  = (PetscInt)PetscCeilReal((PetscLogReal(hi) + reach) / spacing);

  PetscFunctionBegin;
  measure->n = 2 * half + 1;
  PetscCall(PetscCalloc2(measure->n, &measure->pole, measure->n, &measure->weight));
  for (PetscInt i = 0; i < measure->n; i++) measure->pole[i] = PetscExpReal(spacing * (PetscReal)(i - half));
  for (PetscInt j = 0; j < sum->n; j++)
    AddPower(measure, PetscClipInterval(-sum->exponent[j], DBL_MIN, 1 - DBL_EPSILON), sum->weight[j]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeasureReset(Measure *measure)
{
  return PetscFree2(measure->pole, measure->weight);
}

PetscReal MeasureAt(const Measure *measure, PetscReal lambda)
{
  PetscReal sum = 0;

  for (PetscInt i = 0; i < measure->n; i++) sum += measure->weight[i] / (measure->pole[i] + lambda);
  return sum;
}

void MeasureReflect(Measure *measure)
{
  for (PetscInt i = 0, j = measure->n - 1; i <= j; i++, j--) {
    const PetscReal pole[] = {measure->pole[i], measure->pole[j]}, weight[] = {measure->weight[i], measure->weight[j]};

    measure->pole[i]   = 1 / pole[1];
    measure->pole[j]   = 1 / pole[0];
    measure->weight[i] = weight[1] / pole[1];
    measure->weight[j] = weight[0] / pole[0];
  }
}

/* Z(-z) rises from -∞ to ∞ between two poles. Its zero there is a pole of the inverse, with the weight 1 / (z |Z'(-z)|). */
static void FindZero(const Measure *measure, PetscInt gap, PetscReal *zero, PetscReal *weight)
{
  const PetscReal apart = 4 * PETSC_MACHINE_EPSILON;
  PetscReal       low = measure->pole[gap] * (1 + apart), high = measure->pole[gap + 1] * (1 - apart), slope = 0;

  for (int step = 0; step < BISECTIONS; step++) {
    *zero = (low + high) / 2;
    if (MeasureAt(measure, -*zero) < 0) low = *zero;
    else high = *zero;
  }
  for (PetscInt i = 0; i < measure->n; i++) slope += measure->weight[i] / PetscSqr(measure->pole[i] - *zero);
  *weight = 1 / (*zero * slope);
}

/* The inverse also has a pole at 0 and a constant part, which go to the ends as the tails did. */
PetscErrorCode MeasureInvert(Measure *measure)
{
  const PetscInt n       = measure->n;
  Measure        inverse = {.n = n + 1};
  PetscReal      total   = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(inverse.n, &inverse.pole, inverse.n, &inverse.weight));
  for (PetscInt i = 0; i < n; i++) total += measure->weight[i];
  for (PetscInt gap = 0; gap + 1 < n; gap++) FindZero(measure, gap, &inverse.pole[gap + 1], &inverse.weight[gap + 1]);
  inverse.pole[0]   = measure->pole[0];
  inverse.weight[0] = 1 / MeasureAt(measure, 0);
  inverse.pole[n]   = measure->pole[n - 1];
  inverse.weight[n] = inverse.pole[n] / total;
  PetscCall(MeasureReset(measure));
  *measure = inverse;
  PetscFunctionReturn(PETSC_SUCCESS);
}
