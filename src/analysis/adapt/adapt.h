/* Error estimates, and adaptive refinement by them. Sizes are relative to the solution's L2 norm. */
#pragma once
#include "core/sys/collective.h"
#include "fem/field/interpolant.h"
#include "mesh/box/cuts.h"
#include "problem/api/problem.h"

/* indicators.c: how large a solution's error is, and where it arises. */
typedef struct {
  PetscReal squared;               /* difference from the other solution */
  PetscReal top[3];                /* on a box, the squared size of the highest degree along each direction, in any unit */
  PetscReal interface[3], tail[3]; /* the errors of hidden.c, by the direction in which to halve; the second are squared */
  Range     jump[3];               /* on a box, encloses the coordinates at which the data jump inside the cell */
} Indicator;

/* The norms of the difference, of the interface and truncation errors that it cannot show, and of u; and the measure of Ω. */
typedef struct {
  const Mesh *mesh;
  Indicator  *cell; /* for each listed one, shape by shape and with the masked ones */
  PetscReal   difference, interface, tail, norm, volume;
} Indicators;

/* Compares u with another solution. After an error the caller still resets them. */
PetscErrorCode IndicatorsSetUp(const Mesh *mesh, Vec u, Interpolant *other, Indicators *indicators);
void           IndicatorsReset(Indicators *indicators);

/* Those of a block of the mesh's cells. */
Indicator *FirstIndicator(const Indicators *indicators, const Cells *block);

/* A cell's part of the squared error that the difference does not show, along one direction. */
static inline PetscReal HiddenError(const Indicators *indicators, const Indicator *cell, int d)
{
  return cell->tail[d] + indicators->interface * cell->interface[d];
}

/* hidden.c: adds the errors from fm's unresolved data. `degree` intervals between the solution's nodes span an indicator's cell. */
PetscErrorCode IndicatorsAddHidden(Indicators *indicators, FracMG fm, PetscReal degree);

/* pollution.c */
/* A nodal vector of a space. */
typedef struct {
  Space *space;
  Vec    u;
} DiscreteFunction;

/* Adds the pollution to the interface errors. The indicators lie on the finer mesh, and the interpolant is that of coarse.u. */
PetscErrorCode IndicatorsAddPollution(Indicators *indicators, DiscreteFunction coarse, Interpolant *coarseU, DiscreteFunction fine);

/* compare.c: estimating a solution's error from an auxiliary problem, the same one at another order or on another mesh. */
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

/* Gives `to`, which may be fm itself, fm's settings in a form that suits every mesh of Ω. It drops given bounds and -ksp_rtol. */
PetscErrorCode ProblemCopySettings(FracMG fm, FracMG to);

/* Makes fm->auxiliary, whose axis has the given tolerance. It has fm's DM and resolution until they are changed. */
PetscErrorCode ProblemCreateAuxiliary(FracMG fm, PetscReal rtol);

/*
  Solves that, and estimates the error of fm's solution u. The indicators lie on the finer of the two discretisations, and the
  caller resets them, after an error too.
*/
PetscErrorCode ProblemCompareWithAuxiliary(FracMG fm, Vec u, PetscBool auxiliaryIsFiner, Indicators *indicators,
                                           PetscReal *estimate);

/* remesh.c: a finer DMPlex for the same Ω, with the same groups and periodic links. */
/* Halves every edge. */
PetscErrorCode RemeshUniformly(const Mesh *mesh, DM *dm);
/* Bisects the segments or triangles that hold most of the error. The DM is NULL if rounding leaves no room for that. */
PetscErrorCode RemeshLocally(const Indicators *indicators, DM *dm);

/*
  slabs.c: the cuts of a box whose error should come near the goal, and whether any are new. The rate is the least order of
  convergence, in its width, of the error in a slab at a side.
*/
PetscErrorCode SlabsRefine(const Indicators *indicators, PetscReal goal, PetscReal rate, Cuts *cuts, PetscBool *finer);
