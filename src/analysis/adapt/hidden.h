/* What hidden.c, jumps.c, layers.c and penalty.c share, as they estimate the errors that the difference between two orders does not
 * show. */
#pragma once
#include "analysis/adapt/adapt.h"
#include "fem/assembly/subcells.h"

/* The coefficients in one cell. All is 0 for those that are not given. */
typedef struct {
  Range     diffusion, reaction, potential;
  PetscReal length[3];             /* the cell's, if V is given */
  PetscReal jump[3], misplaced[3]; /* by direction, the relative size of their largest jump inside it, and its squared error */
} Medium;

static inline Range MediumDiffusion(const Medium *medium)
{
  return medium->diffusion.high > 0 ? medium->diffusion : (Range){1, 1};
}

/* The solution whose error is wanted. */
typedef struct {
  Indicators     *indicators;
  Vec             u;      /* on their mesh */
  PetscReal       degree; /* the intervals between its nodes that span one of their cells */
  const Settings *settings;
  PetscReal       s, lo;  /* the single power that stands for their sum, and a lower bound on L */
  Medium         *medium; /* for each indicator */
} Solution;

/* The symbol of L^s + V in a cell, at a wave number. */
static inline PetscReal MediumSymbol(const Solution *u, const Medium *m, PetscReal number)
{
  const PetscReal lambda = MediumDiffusion(m).low * PetscSqr(number) + PetscMax(u->lo, m->reaction.low);

  return PowersAt(&u->settings->powers, lambda) + PetscMax(m->potential.low, 0);
}

/* penalty.c: raises the cells' parts of the difference where V hides them. */
PetscErrorCode SolutionUndoDamping(const Solution *solution);

/* jumps.c */
/* A jump on one line through a cell or a face. */
typedef struct {
  Bracket   bracket;
  PetscReal line[2][3], volume; /* the line's ends, and the cell's or the face's measure */
  PetscInt  cell, indicator;    /* its number in its block; and that of the cell, or of the face's cell, among the indicators */
  int       axis;               /* the line's direction on a box, and 0 on a mesh */
} Jump;

typedef struct {
  PetscBool exact; /* a cut must follow them exactly; otherwise one near the apex of a curve will do */
  PetscInt  n, nlocated;
  Jump     *jump;
} Jumps;

/* The direction of a box along which the i-th subcell's direction d runs, and 0 on a mesh. */
int SubcellAxis(const SubcellBatch *batch, PetscInt i, int d);
/* Brackets the steepest steps in the batch's i-th subcell. */
PetscErrorCode JumpsAdd(Jumps *jumps, const SubcellBatch *batch, PetscInt i, const Subcell *subcell, PetscInt indicator);
/* Narrows the new brackets to the last bit. They are all of this batch's cells. */
void JumpsLocate(Jumps *jumps, SubcellBatch *batch);
/* Whether it is one, and not just a steep slope. */
PetscBool JumpIsSharp(const Jump *jump);
/* How far along its line it lies, from 0 to 1. */
PetscReal JumpFraction(const Jump *jump);
/* Sets the indicators' cuts: on a box to the last point that has the lower value, or the higher one. Collective. */
PetscErrorCode JumpsOfferCuts(const Jumps *jumps, PetscBool higher, Indicators *indicators);

/* layers.c: adds the errors of layers that are too thin for their cells, and those that spread from misplaced jumps. */
PetscErrorCode SolutionAddLayers(const Solution *solution);
