/* Arithmetic on sums of powers, and their factorisation into a common power and a sum that one axis can fit. */
#include "mat/axis/powers.h"

/* The rounding error of a difference of exponents, which may be as large as 100: 1.1 - 0.1 is not 1. */
static const PetscReal rounding = 1e-13;

void PowersAdd(Powers *sum, PetscReal exponent, PetscReal weight)
{
  PetscInt place = 0;

  while (place < sum->n && sum->exponent[place] < exponent) place++;
  if (place < sum->n && sum->exponent[place] == exponent) {
    sum->weight[place] += weight;
    return;
  }
  for (PetscInt i = sum->n++; i > place; i--) {
    sum->exponent[i] = sum->exponent[i - 1];
    sum->weight[i]   = sum->weight[i - 1];
  }
  sum->exponent[place] = exponent;
  sum->weight[place]   = weight;
}

PetscBool PowersEqual(const Powers *a, const Powers *b)
{
  if (a->n != b->n) return PETSC_FALSE;
  for (PetscInt i = 0; i < a->n; i++)
    if (a->exponent[i] != b->exponent[i] || a->weight[i] != b->weight[i]) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscReal PowersWeight(const Powers *sum, PetscReal exponent)
{
  for (PetscInt i = 0; i < sum->n; i++)
    if (sum->exponent[i] == exponent) return sum->weight[i];
  return 0;
}

PetscReal PowersAt(const Powers *sum, PetscReal lambda)
{
  PetscReal value = 0;

  if (lambda == 0) return PowersWeight(sum, 0);
  for (PetscInt i = 0; i < sum->n; i++) value += sum->weight[i] * PetscPowReal(lambda, sum->exponent[i]);
  return value;
}

Powers PowersBetween(const Powers *sum, PetscReal low, PetscReal high, PetscReal raise)
{
  Powers part = {0};

  for (PetscInt i = 0; i < sum->n; i++)
    if (sum->exponent[i] > low && sum->exponent[i] < high) PowersAdd(&part, sum->exponent[i] + raise, sum->weight[i]);
  return part;
}

PetscBool PowersAreNarrow(const Powers *sum)
{
  return (PetscBool)(PowersHighest(sum) - sum->exponent[0] <= 1 + rounding);
}

/* A fractional factor leaves the core a highest exponent of 1, so that two terms which differ by 1 need no fit. */
Factors PowersFactor(const Powers *sum)
{
  const PetscReal lowest = sum->exponent[0], highest = PowersHighest(sum);
  PetscReal       common  = PetscCeilReal(highest) - 1;
  Factors         factors = {0};

  if (common < 0 && common + 1 <= lowest) common++;
  if (common > lowest) common = highest - 1;
  factors.whole    = (PetscInt)PetscFloorReal(common);
  factors.fraction = common - (PetscReal)factors.whole;
  for (PetscInt i = 0; i < sum->n; i++) {
    const PetscReal left = factors.fraction > 0 ? 1 - (highest - sum->exponent[i]) : sum->exponent[i] - common;

    PowersAdd(&factors.core, left <= (factors.fraction > 0 ? rounding : 0) ? 0 : left, sum->weight[i]);
  }
  return factors;
}
