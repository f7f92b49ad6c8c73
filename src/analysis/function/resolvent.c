/* A resolvent's solves, and the map from its eigenvalues θ to those of L^s + V, which is 1 / θ - shift. */
#include "analysis/function/resolvent.h"

static const PetscReal loosest = 1e-3; /* tolerance to which any slack takes a solve */

enum {
  BISECTIONS = 60 /* halve the logarithm of the spectrum's width down to the last bit */
};

PetscBool ResolventNeedsSurrogate(const Operator *op)
{
  Powers shifted = op->powers;

  PowersAdd(&shifted, 0, 1);
  return (PetscBool)!PowersAreNarrow(&shifted);
}

PetscErrorCode ResolventPrepare(FracMG fm, const char analysis[])
{
  PetscFunctionBegin;
  PetscCheck(fm->settings.axis == FRACMG_AXIS_FITTED, Comm(fm), PETSC_ERR_SUP, "%s needs the fitted axis, not -frac_axis %s",
             analysis, axisNames[fm->settings.axis]);
  PetscCall(OperatorSetUp(&fm->op));
  PetscCall(OperatorCheckPowers(&fm->op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ResolventSetUp(Resolvent *resolvent, FracMG fm, PetscReal rtol)
{
  const Operator *op      = resolvent->op;
  const Operator  shifted = OperatorShifted(op, resolvent->surrogate.n ? &resolvent->surrogate : &op->powers, resolvent->shift);

  return ProblemGetInverseOf(fm, &shifted, PetscMax(rtol, FINEST_AXIS), &resolvent->inverse);
}

static PetscReal SolverTolerance(const Resolvent *resolvent)
{
  return PetscMin(resolvent->rtol, SettingsDefaultRtol(resolvent->op->space->settings));
}

PetscErrorCode ResolventApply(const Resolvent *resolvent, PetscReal slack, Vec load, Vec u)
{
  const PetscReal rtol = SolverTolerance(resolvent);

  slack = PetscMax(PetscMin(slack, loosest / rtol), 1);
  return InverseSolveTo(resolvent->inverse, slack * rtol, slack * resolvent->op->space->settings->rtol, load, u);
}

/* One that lies far below the spectrum belongs to the null space. */
PetscReal SpectrumPreimage(const Space *space, const Powers *sum, PetscReal value)
{
  const PetscReal beyond = 1e4; /* so that bounds which the user gave may be off */
  PetscReal       low = space->lo / beyond, high = space->hi * beyond;

  if (value < PowersAt(sum, low)) return space->known.singular ? 0 : low;
  for (int step = 0; step < BISECTIONS; step++) {
    const PetscReal middle = PetscSqrtReal(low) * PetscSqrtReal(high);

    if (PowersAt(sum, middle) < value) low = middle;
    else high = middle;
  }
  return high;
}

/* The solves' errors can make a theta negative that should be next to 0. */
PetscReal ResolventEigenvalue(const Resolvent *resolvent, PetscReal theta)
{
  const PetscReal value = (theta > DBL_MIN ? 1 / theta : 1 / DBL_MIN) - resolvent->shift;

  if (!resolvent->surrogate.n) return value;
  return PetscMin(PowersAt(&resolvent->op->powers, SpectrumPreimage(resolvent->op->space, &resolvent->surrogate, value)),
                  1 / DBL_MIN);
}

/* One factor has the shift exactly. A surrogate's errors grow with the power that it stands for. */
PetscReal ResolventEigenvalueError(const Resolvent *resolvent, PetscReal eigenvalue)
{
  const Operator *op     = resolvent->op;
  const PetscReal solves = SolverTolerance(resolvent), axis = resolvent->inverse->axisError;

  if (resolvent->surrogate.n) return (axis + solves) * PetscCeilReal(PowersHighest(&op->powers)) * eigenvalue;
  return solves * (eigenvalue + resolvent->shift) +
         axis * (eigenvalue + (InverseHasOneFactor(resolvent->inverse) ? -OperatorLowerBound(op) : resolvent->shift));
}
