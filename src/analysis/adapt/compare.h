/* Estimating a solution's error from that of a twin: the same problem at another order, or on another mesh. */
#pragma once
#include "analysis/adapt/indicators.h"
#include "problem/api/problem.h"

/* The one power that a sum is like on the spectrum: its mean slope in logarithms. */
static inline PetscReal TypicalPower(FracMG fm)
{
  const PetscReal lo = fm->lo, hi = PetscMax(fm->hi, 2 * lo);

  if (fm->powers.n == 1 || lo == 0) return PowersHighest(&fm->powers);
  return PetscMax(PetscLogReal(PowersAt(&fm->powers, hi) / PowersAt(&fm->powers, lo)) / PetscLogReal(hi / lo), 0);
}

/* The power of the cells' width at which the error falls beside a Dirichlet side, where u is like distance^2s. */
static inline PetscReal BoundaryRate(FracMG fm)
{
  return PetscMin(2 * TypicalPower(fm) + 0.5, (PetscReal)ProblemOrder(fm) + 1);
}

/* Gives `to`, which may be fm itself, terms that suit every mesh of Ω. */
PetscErrorCode ProblemPortTerms(FracMG fm, FracMG to);

/* Makes fm->twin, whose axis has the given tolerance. It has fm's DM and resolution until they are changed. */
PetscErrorCode ProblemCreateAuxiliary(FracMG fm, PetscReal rtol);

/*
  Solves the twin, and estimates the error of fm's solution u. The indicators lie on the finer of the two discretisations, and the
  caller resets them, after an error too.
*/
PetscErrorCode ProblemCompareWithAuxiliary(FracMG fm, Vec u, PetscBool auxiliaryIsFiner, Indicators *indicators,
                                           PetscReal *estimate);
