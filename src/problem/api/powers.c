/* The setters and getters of the power, or the sum of powers. */
#include "problem/api/problem.h"

static PetscErrorCode Adopt(FracMG fm, const Powers *sum)
{
  PetscFunctionBegin;
  if (!PowersEqual(sum, &fm->settings.powers)) PetscCall(ProblemOutdate(fm, STALE_AXIS));
  fm->settings.powers = *sum;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetPower(FracMG fm, PetscReal s)
{
  const Powers single = SinglePower(s);

  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck(s > 0 && s <= HIGHEST_POWER, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE,
             "-frac_s %.6g: the power s must be above 0 and at most %d; -frac_powers takes exponents of either sign", (double)s,
             HIGHEST_POWER);
  PetscCall(Adopt(fm, &single));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetPowers(FracMG fm, PetscInt n, const PetscReal exponents[], const PetscReal weights[])
{
  const PetscReal heaviest = 1e100; /* the axis has the squares of the weights, beside those of the eigenvalues */
  Powers          sum      = {0};

  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck(n >= 1 && n <= MAX_POWERS, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE,
             "-frac_powers takes 1 to %d exponents, not %" PetscInt_FMT, MAX_POWERS, n);
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal weight = weights ? weights[i] : 1;

    PetscCheck(PetscAbsReal(exponents[i]) <= HIGHEST_POWER, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE,
               "-frac_powers: the exponent %.6g does not lie between -%d and %d", (double)exponents[i], HIGHEST_POWER,
               HIGHEST_POWER);
    PetscCheck(!(weight < 0), Comm(fm), PETSC_ERR_ARG_OUTOFRANGE,
               "-frac_weights: the weight %.6g is negative, and the method needs every term to be positive definite",
               (double)weight);
    PetscCheck(weight == 0 || (weight >= 1 / heaviest && weight <= heaviest), Comm(fm), PETSC_ERR_ARG_OUTOFRANGE,
               "-frac_weights: the weight %.6g does not lie between %g and %g", (double)weight, 1 / heaviest, heaviest);
    if (weight > 0) PowersAdd(&sum, exponents[i], weight);
  }
  PetscCheck(sum.n > 0, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE, "-frac_weights: all are 0, but one must be positive");
  PetscCheck(PowersAreNarrow(&sum), Comm(fm), PETSC_ERR_SUP,
             "-frac_powers: the exponents %.15g and %.15g differ by more than 1, which is the most that one axis can span",
             (double)sum.exponent[0], (double)PowersHighest(&sum));
  PetscCall(Adopt(fm, &sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGGetPower(FracMG fm, PetscReal *s)
{
  PetscFunctionBegin;
  CheckObject(fm);
  *s = PowersHighest(&fm->settings.powers);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGGetPowers(FracMG fm, PetscInt *n, const PetscReal *exponents[], const PetscReal *weights[])
{
  PetscFunctionBegin;
  CheckObject(fm);
  if (n) *n = fm->settings.powers.n;
  if (exponents) *exponents = fm->settings.powers.exponent;
  if (weights) *weights = fm->settings.powers.weight;
  PetscFunctionReturn(PETSC_SUCCESS);
}
