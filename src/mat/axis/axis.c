/* Creates and copies axes, and evaluates their symbol, a continued fraction in λ. */
#include "mat/axis/axis.h"

PetscErrorCode AxisCreate(PetscInt m, Axis **axis)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(axis));
  (*axis)->m = m;
  PetscCall(PetscCalloc3(m, &(*axis)->conductance, m, &(*axis)->mass, m, &(*axis)->coupling));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AxisDuplicate(const Axis *axis, Axis **copy)
{
  PetscFunctionBegin;
  PetscCall(AxisCreate(axis->m, copy));
  (*copy)->s    = axis->s;
  (*copy)->lo   = axis->lo;
  (*copy)->hi   = axis->hi;
  (*copy)->rtol = axis->rtol;
  PetscCall(PetscArraycpy((*copy)->conductance, axis->conductance, axis->m));
  PetscCall(PetscArraycpy((*copy)->mass, axis->mass, axis->m));
  PetscCall(PetscArraycpy((*copy)->coupling, axis->coupling, axis->m));
  if (axis->logY) {
    PetscCall(PetscMalloc1(axis->m + 1, &(*copy)->logY));
    PetscCall(PetscArraycpy((*copy)->logY, axis->logY, axis->m + 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AxisDestroy(Axis **axis)
{
  PetscFunctionBegin;
  if (!*axis) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree3((*axis)->conductance, (*axis)->mass, (*axis)->coupling));
  PetscCall(PetscFree((*axis)->logY));
  PetscCall(PetscFree(*axis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gaussian elimination from the top. Each pivot is kept as its excess over the coupling below, which involves no cancellation. */
PetscReal AxisSymbol(const Axis *axis, PetscReal lambda)
{
  PetscReal excess = 0;

  for (PetscInt l = axis->m - 1; l >= 0; l--) {
    const PetscReal link   = axis->conductance[l] - lambda * axis->coupling[l];
    const PetscReal rowSum = lambda * (axis->mass[l] + axis->coupling[l] + (l ? axis->coupling[l - 1] : 0));

    excess = rowSum + (l == axis->m - 1 ? link : link * (excess / (excess + link)));
  }
  return excess + axis->ground;
}

PetscReal AxisError(const Axis *axis, const Powers *sum, PetscReal lo, PetscReal hi)
{
  /* The error oscillates about 2m times, fastest at the ends, so the samples cluster there as Chebyshev points do. */
  const PetscInt n     = 32 * PetscMin(axis->m, 192);
  PetscReal      worst = 0;

  for (PetscInt i = 0; i <= n; i++) {
    const PetscReal lambda = lo * PetscPowReal(hi / lo, (1 - PetscCosReal(PETSC_PI * (PetscReal)i / (PetscReal)n)) / 2);
    const PetscReal symbol = AxisSymbol(axis, lambda);
    const PetscReal error  = PetscAbsReal((PowersHighest(sum) < 0 ? 1 / symbol : symbol) / PowersAt(sum, lambda) - 1);

    if (PetscIsInfOrNanReal(error)) return PETSC_MAX_REAL;
    worst = PetscMax(worst, error);
  }
  return worst;
}

PetscReal AxisFluxConstant(PetscReal s)
{
  return PetscPowReal(2, 1 - 2 * s) * tgamma(1 - s) / tgamma(s);
}
