/*
  The operator is nonlocal, so the difference between two orders spreads far from its cause. A slab's error is therefore taken from
  the highest degree of u across it, and only their sum from that difference.
*/
#include "jobs/slabs.h"
#include "support/collective.h"
#include "support/memory.h"

/* A slab at a side holds a singularity if its squared error is this many times its neighbour's. */
static const PetscReal singular = 4;
/* A squared error this far below the largest may only be that one's echo, and waits. */
static const PetscReal echo = 1e-3;

typedef struct {
  const Lattice *box;
  PetscInt       n, first[4]; /* of each direction */
  PetscReal     *error;       /* squared */
  PetscReal      threshold;   /* from which a slab is split */
  PetscReal      allowed;     /* to each of those afterwards */
} Slabs;

static PetscErrorCode MeasureSlabs(const Indicators *indicators, Slabs *s)
{
  const Mesh      *mesh = indicators->mesh;
  const Indicator *cell = indicators->cell;
  PetscReal       *doubt, total = 0;

  PetscFunctionBegin;
  for (int d = 0; d < mesh->dim; d++) s->n = s->first[d + 1] = s->first[d] + LatticeCells(s->box, d);
  PetscCall(CallocHuge(2 * s->n, &s->error));
  doubt = s->error + s->n;
  for (const Cells *cells = mesh->cells; cells < mesh->cells + SHAPES; cells++)
    for (PetscInt c = 0, node[3]; c < cells->nall; c++, cell++) {
      LatticeOwnedNode(s->box, CellNodes(cells, c)[0], node);
      for (int d = 0; d < mesh->dim; d++) {
        s->error[s->first[d] + node[d] / mesh->order] += cell->top[d];
        doubt[s->first[d] + node[d] / mesh->order] += cell->doubt[d];
      }
    }
  PetscCall(ReduceReals(mesh->comm, MPIU_SUM, (int)(2 * s->n), s->error));
  for (PetscInt i = 0; i < s->n; i++) total += s->error[i];
  for (PetscInt i = 0; i < s->n; i++)
    s->error[i] = PetscSqr(indicators->difference) * (total > 0 ? s->error[i] / total : 1 / (PetscReal)s->n) + indicators->doubt * doubt[i];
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
  s->threshold = (1 - 1e-2) * PetscMax(sorted[i], echo * sorted[s->n - 1]); /* mirror images differ by rounding, and go together */
  s->allowed   = PetscSqr(goal) / 2 / (PetscReal)(s->n - i);
  FreeHuge(sorted);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Those that would bring a singular slab's error down to what is allowed; or 0 for any other slab. */
static PetscInt CountLayers(const Slabs *s, int d, PetscInt c, int end, PetscReal rate)
{
  const PetscInt   n     = LatticeCells(s->box, d);
  const PetscReal *error = s->error + s->first[d] + c;

  if (s->box->whole->along[d].periodic || c != end * (n - 1) || n == 1 || *error < singular * error[end ? -1 : 1]) return 0;
  return (PetscInt)PetscMax(PetscCeilReal(PetscLogReal(s->allowed / *error) / (2 * rate * PetscLogReal(LAYER_RATIO))), 1);
}

static PetscErrorCode CutSlab(const Slabs *s, int d, PetscInt c, PetscReal rate, Cuts *cuts)
{
  const PetscReal low = s->box->x[d][c * s->box->order], high = s->box->x[d][(c + 1) * s->box->order];
  const PetscInt  room = LayersResolved(s->box, d, high - low);
  PetscInt        layers[2];

  PetscFunctionBegin;
  if (s->error[s->first[d] + c] >= s->threshold && room > 0) {
    for (int end = 0; end < 2; end++) layers[end] = PetscMin(CountLayers(s, d, c, end, rate), room);
    PetscCall(layers[0] || layers[1] ? CutsAddLayers(cuts, d, low, high, layers) : CutsAdd(cuts, d, (low + high) / 2));
  }
  PetscCall(CutsAdd(cuts, d, high));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlabsRefine(const Indicators *indicators, Aim aim, Cuts *cuts, PetscBool *finer)
{
  Slabs s = {.box = indicators->mesh->lattice};

  PetscFunctionBegin;
  *finer = PETSC_FALSE;
  PetscCall(MeasureSlabs(indicators, &s));
  PetscCall(ChooseThreshold(aim.goal, &s));
  for (int d = 0; d < s.box->whole->dim; d++) {
    PetscCall(CutsAdd(cuts, d, s.box->x[d][0]));
    for (PetscInt c = 0; c < LatticeCells(s.box, d); c++) PetscCall(CutSlab(&s, d, c, aim.rate, cuts));
    if (cuts->n[d] > LatticeCells(s.box, d) + 1) *finer = PETSC_TRUE;
  }
  FreeHuge(s.error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
