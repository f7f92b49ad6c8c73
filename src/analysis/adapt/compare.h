/* Estimating a solution's error from an auxiliary problem: the same one at another order, or on another mesh. */
#pragma once
#include "analysis/adapt/indicators.h"
#include "problem/api/problem.h"

/* The one power that a sum is like on the spectrum: its mean slope in logarithms. */
static inline PetscReal TypicalPower(FracMG fm)
{
  const PetscReal lo = fm->space.lo, hi = PetscMax(fm->space.hi, 2 * lo);

  if (fm->settings.powers.n == 1 || lo == 0) return PowersHighest(&fm->settings.powers);
  return PetscMax(PetscLogReal(PowersAt(&fm->settings.powers, hi) / PowersAt(&fm->settings.powers, lo)) / PetscLogReal(hi / lo), 0);
}

/* The power of the cells' width at which the error falls beside a Dirichlet side, where u is like distance^2s. */
static inline PetscReal BoundaryRate(FracMG fm)
{
  return PetscMin(2 * TypicalPower(fm) + 0.5, (PetscReal)SettingsOrder(&fm->settings) + 1);
}

/* Gives `to`, which may be fm itself, fm's settings in a form that suits every mesh of Ω. It drops the user's bounds and -ksp_rtol.
 */
PetscErrorCode ProblemCopySettings(FracMG fm, FracMG to);

/* Makes fm->auxiliary, whose axis has the given tolerance. It has fm's DM and resolution until they are changed. */
PetscErrorCode ProblemCreateAuxiliary(FracMG fm, PetscReal rtol);

/*
  Solves that, and estimates the error of fm's solution u. The indicators lie on the finer of the two discretisations, and the
  caller resets them, after an error too.
*/
PetscErrorCode ProblemCompareWithAuxiliary(FracMG fm, Vec u, PetscBool auxiliaryIsFiner, Indicators *indicators,
                                           PetscReal *estimate);
