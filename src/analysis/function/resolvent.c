#include "analysis/function/resolvent.h"

static const PetscReal loosest = 1e-3; /* tolerance to which any slack takes a solve */

enum {
  BISECTIONS = 60 /* halve the logarithm of the spectrum's width down to the last bit */
};

PetscBool ResolventNeedsStandIn(FracMG fm)
{
  Powers shifted = fm->powers;

  PowersAdd(&shifted, 0, 1);
  return (PetscBool)!PowersAreNarrow(&shifted);
}

PetscErrorCode ResolventPrepare(FracMG fm, const char job[])
{
  PetscFunctionBegin;
  PetscCheck(fm->axis == FRACMG_AXIS_FITTED, Comm(fm), PETSC_ERR_SUP, "%s needs the fitted axis, not -frac_axis %s", job,
             axisNames[fm->axis]);
  PetscCall(ProblemSetUpOperator(fm));
  PetscCall(ProblemCheckPotential(fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal ResolventFloor(FracMG fm)
{
  return fm->V ? fm->lowestV : PowersAt(&fm->powers, 0);
}

/* The shift joins V, where it cannot cancel against it, or else the sum of powers, which costs the solves nothing. */
PetscErrorCode ResolventSetUp(const Resolvent *resolvent, PetscReal rtol)
{
  FracMG fm     = resolvent->fm;
  Target target = {resolvent->standIn.n ? resolvent->standIn : fm->powers, fm->V ? resolvent->shift : 0,
                   PetscMax(rtol, FINEST_AXIS)};

  PetscFunctionBegin;
  if (!fm->V) PowersAdd(&target.powers, 0, resolvent->shift);
  PetscCall(ProblemSetUpFor(fm, &target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal SolverTolerance(const Resolvent *resolvent)
{
  return PetscMin(resolvent->rtol, resolvent->fm->shared.rtol);
}

PetscErrorCode ResolventApply(const Resolvent *resolvent, PetscReal slack)
{
  const PetscReal rtol = SolverTolerance(resolvent);

  slack = PetscMax(PetscMin(slack, loosest / rtol), 1);
  return ProblemSolveTo(resolvent->fm, slack * rtol, slack * resolvent->fm->rtol);
}

/* The eigenvalue of L at which the stand-in has a value. One that lies far below the spectrum belongs to the null space. */
static PetscReal InvertStandIn(const Resolvent *resolvent, PetscReal value)
{
  const PetscReal beyond = 1e4; /* so that bounds which the user gave may be off */
  PetscReal       low = resolvent->fm->lo / beyond, high = resolvent->fm->hi * beyond;

  if (value < PowersAt(&resolvent->standIn, low)) return resolvent->fm->known.singular ? 0 : low;
  for (int step = 0; step < BISECTIONS; step++) {
    const PetscReal middle = PetscSqrtReal(low) * PetscSqrtReal(high);

    if (PowersAt(&resolvent->standIn, middle) < value) low = middle;
    else high = middle;
  }
  return high;
}

/* The solves' errors can make a theta negative that should be next to 0. */
PetscReal ResolventEigenvalue(const Resolvent *resolvent, PetscReal theta)
{
  const PetscReal value = (theta > DBL_MIN ? 1 / theta : 1 / DBL_MIN) - resolvent->shift;

  return resolvent->standIn.n ? PetscMin(PowersAt(&resolvent->fm->powers, InvertStandIn(resolvent, value)), 1 / DBL_MIN) : value;
}

/* One factor has the shift exactly. A stand-in's errors grow with the power that it stands for. */
PetscReal ResolventDoubt(const Resolvent *resolvent, PetscReal eigenvalue)
{
  FracMG          fm     = resolvent->fm;
  const PetscReal solves = SolverTolerance(resolvent);

  if (resolvent->standIn.n) return (fm->axisError + solves) * PetscCeilReal(PowersHighest(&fm->powers)) * eigenvalue;
  return solves * (eigenvalue + resolvent->shift) +
         fm->axisError * (eigenvalue + (ProblemHasOneFactor(fm) ? -ResolventFloor(fm) : resolvent->shift));
}
