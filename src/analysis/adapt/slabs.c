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

/* Of a slab's squared error, from which that of a layer at one end calls for grading. */
static const PetscReal layerShare = 0.1;
/* Of the largest squared error. A layer with less may be just the far end of an unresolved one. */
static const PetscReal layerPollution = 0.03;
/* An unresolved layer's error falls as the square root of the width at best, and often not at all for some layers. */
static const PetscReal layerRate = 0.5, fewestLayers = 3;

/* The largest over a slab's cells. */
typedef struct {
  PetscReal kind, layers[2];
  PetscReal offered, needed; /* cuts */
} SlabFeatures;

typedef struct {
  const Lattice *box;
  PetscInt       n, first[4]; /* of each direction */
  PetscReal     *error;       /* squared */
  PetscReal (*layer)[2];      /* the parts of that in layers at each end */
  SlabFeatures *features;
  PetscReal     threshold; /* from which a slab is split */
  PetscReal     allowed;   /* to each of those afterwards */
} Slabs;

PetscInt LatticeFirstSlab(const Lattice *box, PetscInt d)
{
  return d ? LatticeFirstSlab(box, d - 1) + LatticeCells(box, d - 1) : 0;
}

PetscInt SlabOfCell(const Mesh *mesh, PetscInt c, PetscInt d)
{
  PetscInt node[3];

  LatticeOwnedNode(mesh->lattice, CellNodes(&mesh->cells[CubeShape(mesh->dim)], c)[0], node);
  return node[d] / mesh->order;
}

static void IncludeFeatures(const Indicator *cell, int d, SlabFeatures *slab)
{
  const Cut  cut = cell->cut[d];
  PetscReal *at  = cut.kind == CUT_NEEDED ? &slab->needed : &slab->offered;

  slab->kind = PetscMax(slab->kind, (PetscReal)cut.kind);
  for (int end = 0; end < 2; end++) slab->layers[end] = PetscMax(slab->layers[end], cell->layers[d][end]);
  if (cut.kind >= CUT_OFFERED) *at = PetscMax(*at, cut.at);
}

static PetscErrorCode MeasureSlabs(const Indicators *indicators, Slabs *s)
{
  const Mesh *mesh = indicators->mesh;
  PetscReal  *hidden, total = 0;

  PetscFunctionBegin;
  for (int d = 0; d <= mesh->dim; d++) s->n = s->first[d] = LatticeFirstSlab(s->box, d);
  PetscCall(CallocHuge(2 * s->n, &s->error));
  hidden = s->error + s->n;
  PetscCall(CallocHuge(s->n, &s->layer));
  PetscCall(CallocHuge(s->n, &s->features));
  for (PetscInt i = 0; i < s->n; i++) s->features[i].offered = s->features[i].needed = PETSC_MIN_REAL;
  for (PetscInt c = 0, n = MeshCountListed(mesh); c < n; c++)
    for (int d = 0; d < mesh->dim; d++) {
      const Indicator *cell = &indicators->cell[c];
      const PetscInt   i    = s->first[d] + SlabOfCell(mesh, c, d);

      s->error[i] += cell->top[d];
      hidden[i] += HiddenError(indicators, cell, d);
      for (int end = 0; end < 2; end++) s->layer[i][end] += cell->layer[d][end];
      IncludeFeatures(cell, d, &s->features[i]);
    }
  PetscCall(ReduceReals(mesh->comm, MPIU_SUM, (int)(2 * s->n), s->error));
  PetscCall(ReduceReals(mesh->comm, MPIU_SUM, (int)(2 * s->n), *s->layer));
  PetscCall(ReduceReals(mesh->comm, MPIU_MAX, (int)(5 * s->n), &s->features->kind));
  for (PetscInt i = 0; i < s->n; i++) total += s->error[i];
  for (PetscInt i = 0; i < s->n; i++)
    s->error[i] = PetscSqr(indicators->difference) * (total > 0 ? s->error[i] / total : 1 / (PetscReal)s->n) + hidden[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PostponeFaintLayers(Slabs *s)
{
  Range errors = EmptyRange();

  RangeInclude(&errors, s->n, s->error);
  for (PetscInt i = 0; i < s->n; i++)
    for (int end = 0; end < 2; end++)
      if (s->layer[i][end] < layerPollution * errors.high) {
        s->error[i] -= PetscMin(s->layer[i][end], s->error[i]);
        s->layer[i][end] = 0;
      }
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

  if (n == 1 || s->features[i].kind != CUT_NONE || !StandsOut(s, d, c, -towards)) return PETSC_FALSE;
  if (c == end * (n - 1)) return (PetscBool)!s->box->whole->along[d].periodic;
  return (PetscBool)(StandsOut(s, d, c + towards, towards) && *error < similar * error[towards] &&
                     error[towards] < similar * *error);
}

/* The geometric layers at one end that should bring a slab's error down to what is allowed. */
static PetscReal CountLayers(const Slabs *s, int d, PetscInt c, int end, PetscReal rate)
{
  const PetscInt  i         = s->first[d] + c;
  const PetscReal excess    = PetscLogReal(s->allowed / s->error[i]) / (2 * PetscLogReal(LAYER_RATIO)),
                  resolving = s->features[i].layers[end];
  const PetscBool layer     = (PetscBool)(s->features[i].kind == CUT_NONE && s->layer[i][end] > layerShare * s->error[i]);
  const PetscReal graded    = layer || IsSingularAt(s, d, c, end) ? PetscMax(excess / rate, 1) : 0;

  return layer ? PetscMax(graded, PetscMin(PetscMax(excess / layerRate, fewestLayers), resolving)) : graded;
}

/* A jump along the grid becomes a cut, and a slab with a singularity or a layer at an end is graded. */
static PetscErrorCode SplitSlab(const Slabs *s, int d, PetscInt c, PetscReal rate, Cuts *cuts)
{
  const PetscReal     low = LatticeCut(s->box, d, c), high = LatticeCut(s->box, d, c + 1);
  const SlabFeatures *slab = &s->features[s->first[d] + c];
  PetscInt            layers[2];

  PetscFunctionBegin;
  if (slab->kind >= CUT_OFFERED) PetscFunctionReturn(CutsAdd(cuts, d, slab->kind == CUT_NEEDED ? slab->needed : slab->offered));
  for (int end = 0; end < 2; end++)
    layers[end] =
      PetscMin((PetscInt)PetscCeilReal(CountLayers(s, d, c, end, rate)), LatticeMaxLayers(s->box, d, end ? high : low, high - low));
  if (layers[0] || layers[1]) PetscCall(CutsAddLayers(cuts, d, low, high, layers));
  else if (LatticeMaxLayers(s->box, d, (low + high) / 2, high - low)) PetscCall(CutsAdd(cuts, d, (low + high) / 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refine(Slabs *s, SlabsAim aim, Cuts *cuts, PetscReal *nodes, DM *dm)
{
  PetscBool finer = PETSC_FALSE;
  Lagrange  corners;

  PetscFunctionBegin;
  PostponeFaintLayers(s);
  PetscCall(ChooseThreshold(aim.goal, s));
  for (int d = 0; d < s->box->whole->dim; d++) {
    PetscCall(CutsAdd(cuts, d, s->box->x[d][0]));
    for (PetscInt c = 0, i = s->first[d]; c < LatticeCells(s->box, d); c++, i++) {
      if (s->error[i] > s->threshold || s->features[i].kind == CUT_NEEDED) PetscCall(SplitSlab(s, d, c, aim.rate, cuts));
      PetscCall(CutsAdd(cuts, d, LatticeCut(s->box, d, c + 1)));
    }
    if (cuts->n[d] > LatticeCells(s->box, d) + 1) finer = PETSC_TRUE;
  }
  *nodes = CutsCountNodes(cuts, s->box, aim.order);
  PetscCall(LagrangeSetUp(FRACMG_SEGMENT, 1, SPACING_EVEN, &corners));
  if (finer && *nodes <= (PetscReal)aim.maxNodes) PetscCall(CutsCreateDMDA(cuts, s->box, &corners, dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlabsRefine(const Indicators *indicators, SlabsAim aim, PetscReal *nodes, DM *dm)
{
  Slabs          s    = {.box = indicators->mesh->lattice};
  Cuts           cuts = {0};
  PetscErrorCode status;

  PetscFunctionBegin;
  *dm    = NULL;
  status = MeasureSlabs(indicators, &s);
  if (!status) status = Refine(&s, aim, &cuts, nodes, dm);
  CutsReset(&cuts);
  FreeHuge(s.error);
  FreeHuge(s.layer);
  FreeHuge(s.features);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
