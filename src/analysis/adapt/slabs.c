/*
  Refines a box by whole slabs, which are its layers of cells across one direction, so that it stays a tensor product. A slab is
  split by bisection, at a jump in the data, or by geometric grading towards a singularity.

  The operator is nonlocal, so the difference between two orders spreads far from its cause. A slab's error is therefore taken from
  the highest degree of u across it, and only their sum from that difference.
*/
#include "analysis/adapt/adapt.h"

/* A slab has a singularity at one end if its squared error is this many times that of the slab at its other end. */
static const PetscReal singular = 4;
static const PetscReal wider    = 1.4; /* beyond this, a slab is the next layer of the other, and its larger error shows nothing */
/* Inside the box, the slab across that cut must show it too, with an error within this factor. */
static const PetscReal similar = 30;
/* A squared error this far below the largest may be pollution from that one, so its slab is not split yet. */
static const PetscReal pollution = 1e-3;

typedef struct {
  const Lattice *box;
  PetscInt       n, first[4]; /* of each direction */
  PetscReal     *error;       /* squared */
  Range         *jump;        /* encloses the coordinates inside each at which the data jump */
  PetscReal      threshold;   /* from which a slab is split */
  PetscReal      allowed;     /* to each of those afterwards */
} Slabs;

static PetscErrorCode MeasureSlabs(const Indicators *indicators, Slabs *s)
{
  const Mesh      *mesh = indicators->mesh;
  const Indicator *cell = indicators->cell;
  PetscReal       *hidden, total = 0;

  PetscFunctionBegin;
  for (int d = 0; d < mesh->dim; d++) s->n = s->first[d + 1] = s->first[d] + LatticeCells(s->box, d);
  PetscCall(CallocHuge(2 * s->n, &s->error));
  hidden = s->error + s->n;
  PetscCall(CallocHuge(s->n, &s->jump));
  for (PetscInt i = 0; i < s->n; i++)
    s->jump[i] = (Range){PETSC_MIN_REAL, PETSC_MIN_REAL}; /* with the low end negated, until the ranks agree */
  for (const Cells *cells = mesh->cells; cells < mesh->cells + SHAPES; cells++)
    for (PetscInt c = 0, node[3]; c < cells->nall; c++, cell++) {
      LatticeOwnedNode(s->box, CellNodes(cells, c)[0], node);
      for (int d = 0; d < mesh->dim; d++) {
        const PetscInt i = s->first[d] + node[d] / mesh->order;

        s->error[i] += cell->top[d];
        hidden[i] += HiddenError(indicators, cell, d);
        s->jump[i] = (Range){PetscMax(s->jump[i].low, -cell->jump[d].low), PetscMax(s->jump[i].high, cell->jump[d].high)};
      }
    }
  PetscCall(ReduceReals(mesh->comm, MPIU_SUM, (int)(2 * s->n), s->error));
  PetscCall(ReduceReals(mesh->comm, MPIU_MAX, (int)(2 * s->n), &s->jump->low));
  for (PetscInt i = 0; i < s->n; i++) s->jump[i].low *= -1;
  for (PetscInt i = 0; i < s->n; i++) total += s->error[i];
  for (PetscInt i = 0; i < s->n; i++)
    s->error[i] = PetscSqr(indicators->difference) * (total > 0 ? s->error[i] / total : 1 / (PetscReal)s->n) + hidden[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The slabs that stay as they are may have half of the squared goal, and the others share the rest. */
static PetscErrorCode ChooseThreshold(PetscReal goal, Slabs *s)
{
  PetscReal *sorted, kept = 0;
  PetscInt   i = 0;

  PetscFunctionBegin;
  PetscCall(CallocHuge(s->n, &sorted));
  PetscCall(PetscArraycpy(sorted, s->error, s->n));
  PetscCall(PetscSortReal(s->n, sorted));
  while (i < s->n - 1 && (kept += sorted[i]) <= PetscSqr(goal) / 2) i++;
  s->threshold =
    (1 - 1e-2) * PetscMax(sorted[i], pollution * sorted[s->n - 1]); /* mirror images differ by rounding, and go together */
  s->allowed = PetscSqr(goal) / 2 / (PetscReal)(s->n - i);
  FreeHuge(sorted);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether slab c has a far larger error than the next one in a direction, which is 1 or -1, and not just by being a wider layer. */
static PetscBool StandsOut(const Slabs *s, int d, PetscInt c, int away)
{
  const PetscReal *error = s->error + s->first[d] + c;

  if (c + away < 0 || c + away == LatticeCells(s->box, d)) return PETSC_TRUE;
  return (PetscBool)(*error >= singular * error[away] &&
                     LatticeCellWidth(s->box, d, c) < wider * LatticeCellWidth(s->box, d, c + away));
}

static PetscBool IsSingularAt(const Slabs *s, int d, PetscInt c, int end)
{
  const PetscInt   n = LatticeCells(s->box, d), i = s->first[d] + c;
  const int        towards = end ? 1 : -1;
  const PetscReal *error   = s->error + i;

  if (n == 1 || s->jump[i].low <= s->jump[i].high || !StandsOut(s, d, c, -towards)) return PETSC_FALSE;
  if (c == end * (n - 1)) return (PetscBool)!s->box->whole->along[d].periodic;
  return (PetscBool)(StandsOut(s, d, c + towards, towards) && *error < similar * error[towards] &&
                     error[towards] < similar * *error);
}

/* A jump along the grid becomes a cut. A singular slab gets the layers that should bring its error down to what is allowed. */
static PetscErrorCode SplitSlab(const Slabs *s, int d, PetscInt c, PetscReal rate, Cuts *cuts)
{
  const PetscReal low = LatticeCut(s->box, d, c), high = LatticeCut(s->box, d, c + 1);
  const Range     jump      = s->jump[s->first[d] + c];
  const PetscReal needed    = PetscLogReal(s->allowed / s->error[s->first[d] + c]) / (2 * rate * PetscLogReal(LAYER_RATIO));
  PetscInt        layers[2] = {0, 0};

  PetscFunctionBegin;
  if (jump.low == jump.high && LatticeMaxLayers(s->box, d, jump.low, PetscMin(jump.low - low, high - jump.low)))
    PetscFunctionReturn(CutsAdd(cuts, d, jump.low));
  for (int end = 0; end < 2; end++) {
    const PetscReal room = (PetscReal)LatticeMaxLayers(s->box, d, end ? high : low, high - low);

    if (room > 0 && IsSingularAt(s, d, c, end)) layers[end] = (PetscInt)PetscClipInterval(PetscCeilReal(needed), 1, room);
  }
  if (layers[0] || layers[1]) PetscCall(CutsAddLayers(cuts, d, low, high, layers));
  else if (LatticeMaxLayers(s->box, d, (low + high) / 2, high - low)) PetscCall(CutsAdd(cuts, d, (low + high) / 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlabsRefine(const Indicators *indicators, PetscReal goal, PetscReal rate, Cuts *cuts, PetscBool *finer)
{
  Slabs s = {.box = indicators->mesh->lattice};

  PetscFunctionBegin;
  *finer = PETSC_FALSE;
  PetscCall(MeasureSlabs(indicators, &s));
  PetscCall(ChooseThreshold(goal, &s));
  for (int d = 0; d < s.box->whole->dim; d++) {
    PetscCall(CutsAdd(cuts, d, s.box->x[d][0]));
    for (PetscInt c = 0; c < LatticeCells(s.box, d); c++) {
      if (s.error[s.first[d] + c] >= s.threshold) PetscCall(SplitSlab(&s, d, c, rate, cuts));
      PetscCall(CutsAdd(cuts, d, LatticeCut(s.box, d, c + 1)));
    }
    if (cuts->n[d] > LatticeCells(s.box, d) + 1) *finer = PETSC_TRUE;
  }
  FreeHuge(s.error);
  FreeHuge(s.jump);
  PetscFunctionReturn(PETSC_SUCCESS);
}
