/* Error estimates, and adaptive refinement by them. Sizes are relative to the solution's L2 norm. */
#pragma once
#include "core/sys/collective.h"
#include "fem/field/interpolant.h"
#include "mesh/box/cuts.h"
#include "problem/api/problem.h"

/* indicators.c: how large a solution's error is, and where it arises. */
typedef enum {
  CUT_NONE,
  CUT_ROUGH,   /* the data jump inside the cell, but no cut can follow them */
  CUT_OFFERED, /* one can */
  CUT_NEEDED   /* and it is so large a jump of a coefficient that no estimate is trusted without the cut */
} CutKind;

typedef struct {
  CutKind   kind;
  PetscReal at; /* a coordinate of a box, or a fraction of a segment */
} Cut;

/* What goes by direction is all under the first on a mesh. */
typedef struct {
  PetscReal     volume, squared;       /* the second is the difference from the other solution */
  PetscReal     top[3];                /* on a box, the squared size of the highest degree along each direction, in any unit */
  PetscReal     interface[3], tail[3]; /* the errors of hidden.c, by the direction in which to halve; the second are squared */
  PetscReal     layer[3][2];           /* the squared errors of layers.c, at each end */
  Cut           cut[3];
  unsigned char layers[3][2]; /* the geometric ones that would resolve those errors, or 0 */
} Indicator;

/* The norms of the difference, of the errors that it cannot show, and of u; and the measure of Ω. */
typedef struct {
  const Mesh *mesh;
  Indicator  *cell; /* for each listed one, shape by shape and with the masked ones */
  PetscReal   difference, interface, tail, layer, norm, volume;
  PetscBool   uncut; /* some cell needs a cut */
  PetscBool   mixed; /* a is not one number, or the Robin weight ranges from insulating to about Dirichlet */
} Indicators;

/* A nodal vector of a space. */
typedef struct {
  Space *space;
  Vec    u;
} DiscreteFunction;

/* Compares u with another solution. After an error the caller still resets them. */
PetscErrorCode IndicatorsSetUp(const Mesh *mesh, Vec u, Interpolant *other, Indicators *indicators);
void           IndicatorsReset(Indicators *indicators);

/* Those of a block of the mesh's cells. */
Indicator *FirstIndicator(const Indicators *indicators, const Cells *block);

/* A cell's part of the squared error that the difference does not show, along one direction. */
static inline PetscReal HiddenError(const Indicators *indicators, const Indicator *cell, int d)
{
  return cell->tail[d] + cell->layer[d][0] + cell->layer[d][1] + indicators->interface * cell->interface[d];
}

/*
  hidden.c: adds the errors from fm's unresolved data, and from the layers that u does not resolve on the indicators' mesh. `degree`
  intervals between the solution's nodes span an indicator's cell.
*/
PetscErrorCode IndicatorsAddHidden(Indicators *indicators, FracMG fm, Vec u, PetscReal degree);

/* pollution.c */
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

/*
  How much higher a finer auxiliary problem's order is. In 1D one cell may hold most of the error, and one more degree may add
  nothing to it: if u is even in a segment, as between two jumps, or if the errors of a layer and of a singularity cancel.
*/
static inline PetscInt OrdersHigher(const Mesh *mesh, const Settings *settings)
{
  const PetscBool layers = (PetscBool)(settings->terms[FRACMG_REACTION].evaluate || settings->terms[FRACMG_POTENTIAL].evaluate);

  return mesh->cellDim == 1 && (!mesh->lattice || layers) && SettingsOrder(settings) < BOX_ORDER ? 2 : 1;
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
/* Bisects the segments or triangles that hold most of the error, or cuts them. The DM is NULL if rounding leaves no room for that.
 */
PetscErrorCode RemeshLocally(const Indicators *indicators, DM *dm);

static inline PetscBool CanBisect(PetscInt present)
{
  return (PetscBool)(present == 1 << FRACMG_SEGMENT || present == 1 << FRACMG_TRIANGLE);
}

/* slabs.c */
/* The slabs of all directions are numbered in turn. */
PetscInt LatticeFirstSlab(const Lattice *box, PetscInt d);
/* Which of direction d's slabs has a listed cell. */
PetscInt SlabOfCell(const Mesh *mesh, PetscInt c, PetscInt d);

/* What a box is refined for. The rate is the least order of convergence, in its width, of the error in a slab at a side. */
typedef struct {
  PetscReal goal, rate;
  PetscInt  order, maxNodes;
} SlabsAim;

/* A DMDA whose error should come near the goal, and its nodes at the order. It is NULL if they are too many, or no cut is new. */
PetscErrorCode SlabsRefine(const Indicators *indicators, SlabsAim aim, PetscReal *nodes, DM *dm);
