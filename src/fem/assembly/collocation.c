/*
  Spectral elements, for a box above order 1: the Gauss-Lobatto-Legendre nodes are also the quadrature points. M is then diagonal,
  and with a scalar diffusion K couples a node only to the nodes on its grid lines.

  A coefficient may jump or be singular on a cell's boundary, where Lobatto nodes lie. So it is evaluated at the Gauss points, and
  its nodal values are those of the polynomial that interpolates it there.
*/
#include "core/sys/memory.h"
#include "fem/assembly/assembly.h"
#include "fem/assembly/gather.h"
#include "fem/field/values.h"

/* This fraction of a cell's largest diffusion is added, so that one which vanishes on its boundary stays above rounding. */
static const PetscReal diffusionFloor = 1e-13;

static PetscReal NodeWeight(const Lagrange *l, const int index[3])
{
  PetscReal weight = 1;

  for (int d = 0; d < shapes[l->shape].dim; d++) weight *= l->weight[index[d]];
  return weight;
}

static PetscReal WeightOf(const Lagrange *l, int a)
{
  return NodeWeight(l, (int[]){l->index[a][0], l->index[a][1], l->index[a][2]});
}

PetscReal CollocatedMass(const Cells *cells, PetscInt c, int a)
{
  return cells->measure[c] * WeightOf(cells->lagrange, a);
}

/*
  Turns a function's integrals against a cell's basis into the nodal values of its L2 projection, times the nodes' weights. The two
  differ only in the Legendre polynomial of degree p, whose value at node i is proportional to (-1)^i / sqrt(w_i).
*/
static void CollocateIntegrals(const Lagrange *l, PetscReal integrals[])
{
  const int p = l->order;
  PetscReal top[MAX_ALONG];

  for (int i = 0; i <= p; i++) top[i] = (i % 2 ? -1 : 1) * PetscSqrtReal(l->weight[0] / l->weight[i]);
  for (int d = 0; d < shapes[l->shape].dim; d++)
    for (int a = 0; a < l->n; a++) {
      int       index[] = {l->index[a][0], l->index[a][1], l->index[a][2]};
      PetscReal moment  = 0;

      if (index[d] > 0) continue;
      for (; index[d] <= p; index[d]++) moment += top[index[d]] * integrals[LagrangeNode(l, index)];
      for (index[d] = 0; index[d] <= p; index[d]++)
        integrals[LagrangeNode(l, index)] += (p + 1) * l->weight[index[d]] * top[index[d]] * moment;
    }
}

void CellAddLoads(const Cells *cells, PetscInt c, PetscReal integrals[], PetscScalar load[])
{
  if (cells->lagrange->spacing == SPACING_COLLOCATED) CollocateIntegrals(cells->lagrange, integrals);
  for (int a = 0; a < cells->lagrange->n; a++) load[CellNodes(cells, c)[a]] += integrals[a];
}

/* Interpolates from the Gauss points to the nodes. Working with differences from the first value keeps a constant exact. */
static void InterpolateToNodes(const Element *element, PetscInt width, const PetscReal given[], PetscReal nodal[])
{
  const int n = element->lagrange->n;

  for (PetscInt k = 0; k < width; k++) {
    PetscReal sums[MAX_NODES];

    memset(sums, 0, n * sizeof(*sums));
    for (PetscInt q = 1; q < element->npoints; q++) {
      const PetscReal change = element->weight[q] * (given[q * width + k] - given[k]);

      for (int a = 0; change != 0 && a < n; a++) sums[a] += change * element->value[q * n + a];
    }
    CollocateIntegrals(element->lagrange, sums);
    for (int a = 0; a < n; a++) nodal[a * width + k] = given[k] + sums[a] / WeightOf(element->lagrange, a);
  }
}

/* Gives each node the value at the Gauss point with the same tensor index. */
static void TakeNearest(const Element *element, PetscInt width, const PetscReal given[], PetscReal nodal[])
{
  const Lagrange *l = element->lagrange;

  for (int a = 0; a < l->n; a++) {
    const int q = (l->index[a][2] * (l->order + 1) + l->index[a][1]) * (l->order + 1) + l->index[a][0];

    memcpy(nodal + a * width, given + q * width, width * sizeof(*nodal));
  }
}

static void AddFloor(PetscInt dim, PetscInt width, PetscInt n, PetscReal nodal[])
{
  PetscReal largest = 0;

  for (PetscInt i = 0; i < n * width; i++) largest = PetscMax(largest, nodal[i]);
  for (PetscInt a = 0; a < n; a++)
    for (PetscInt k = 0; k < width; k += dim + 1) nodal[a * width + k] += diffusionFloor * largest;
}

/* Near a jump the interpolant may not be positive. No order is accurate there, so the cell takes the Gauss points' own values. */
static void CollocateDiffusion(const GatherBlock *block, const CellBatch *batch, const PetscReal given[], PetscReal nodal[])
{
  const Element *element = batch->element;
  const PetscInt dim = block->mesh->dim, width = DiffusionWidth(&block->form, dim), n = element->nnodes;

  for (PetscInt c = 0; c < batch->n; c++, given += n * width, nodal += n * width) {
    CoefficientRanges widened = *block->seen;
    Fault             fault   = {""};

    InterpolateToNodes(element, width, given, nodal);
    AddFloor(dim, width, n, nodal);
    RangesIncludeDiffusion(&widened, &block->form, dim, n, batch->x, nodal, &fault);
    if (fault.message[0]) TakeNearest(element, width, given, nodal);
    else *block->seen = widened;
  }
}

/* Clips negative values to 0, and rescales the others to conserve the integral. */
static void Clip(const Lagrange *l, PetscReal nodal[])
{
  PetscReal whole = 0, kept = 0;

  for (int a = 0; a < l->n; a++) {
    whole += WeightOf(l, a) * nodal[a];
    kept += WeightOf(l, a) * PetscMax(nodal[a], 0);
  }
  for (int a = 0; kept > whole && a < l->n; a++) nodal[a] = whole > 0 ? PetscMax(nodal[a], 0) * (whole / kept) : 0;
}

/* The interpolant is limited from below, since its undershoot at a jump could make L indefinite. */
static void CollocateReaction(const CellBatch *batch, const PetscReal given[], PetscReal nodal[])
{
  const Element *element = batch->element;
  const PetscInt n       = element->nnodes;

  for (PetscInt c = 0; c < batch->n; c++, given += n, nodal += n) {
    Range     sampled = {0, 0};
    PetscReal floor;

    RangeInclude(&sampled, n, given);
    floor = 2 * sampled.low; /* not above 0, and a smooth coefficient stays above it */
    InterpolateToNodes(element, 1, given, nodal);
    for (PetscInt a = 0; floor < 0 && a < n; a++) nodal[a] = PetscMax(nodal[a], floor);
    if (floor == 0) Clip(element->lagrange, nodal);
  }
}

/* Values that are given at the nodes are taken as they are. */
static void StoreReaction(const GatherBlock *block, const CellBatch *batch, const PetscReal given[], PetscReal nodal[])
{
  const Function *reaction = block->form.reaction;
  const PetscInt  n        = batch->n * batch->element->nnodes;

  if (!ValuesAreLocal(reaction) || reaction->values->where != FRACMG_AT_NODES) CollocateReaction(batch, given, nodal);
  else
    for (PetscInt i = 0; i < n; i++) nodal[i] = reaction->values->local.component[0][batch->node[i]];
  RangeInclude(block->reactionRange, n, nodal);
}

static PetscErrorCode Store(GatherBlock *block, CellBatch *batch, const PetscReal diffusion[], const PetscReal reaction[])
{
  const size_t n = (size_t)batch->element->nnodes, width = (size_t)DiffusionWidth(&block->form, block->mesh->dim);

  PetscFunctionBegin;
  if (diffusion) PetscCall(ReserveHuge(block->cells->n * n * width, &block->diffusion));
  if (diffusion) CollocateDiffusion(block, batch, diffusion, block->diffusion + batch->first * n * width);
  if (reaction) PetscCall(ReserveHuge(block->cells->n * n, &block->reaction));
  if (reaction) StoreReaction(block, batch, reaction, block->reaction + batch->first * n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The row of a cell's node a. */
typedef struct {
  const Lagrange *lagrange;
  const PetscInt *node; /* the cell's */
  int             a;
  NodeRow        *row;
  PetscInt       *slot;
} CellRow;

/* The diagonal entry is minus the sum of the others, so that the constants stay in the null space. */
static inline void AddEntry(CellRow to, const int index[3], PetscScalar k)
{
  const int b = LagrangeNode(to.lagrange, index);

  if (b == to.a) return;
  to.row->k[NodeRowEntry(to.row, to.slot, to.node[b])] += k;
  to.row->k[0] -= k;
}

/*
  Adds the term a_de ∂_d v ∂_e u, whose coefficient at the cell's node b is entry[b * width], or 1 if that is NULL. ∂_d v vanishes
  at all nodes off the row's grid line along d, so u enters on that line if e = d, and otherwise in the plane of d and e.
*/
static void AddTerm(CellRow to, int d, int e, PetscReal scale, const PetscReal entry[], PetscInt width)
{
  const Lagrange      *l       = to.lagrange;
  const unsigned char *own     = l->index[to.a];
  const int            p       = l->order;
  int                  index[] = {own[0], own[1], own[2]};
  PetscReal            flux[MAX_ALONG];

  for (index[d] = 0; index[d] <= p; index[d]++)
    flux[index[d]] =
      scale * NodeWeight(l, index) * (entry ? entry[LagrangeNode(l, index) * width] : 1) * l->slope[index[d]][own[d]];
  for (int i = 0; i <= p; i++) {
    PetscScalar k = 0;

    index[d] = i;
    for (int q = 0; d == e && q <= p; q++) k += flux[q] * l->slope[q][i];
    if (d == e) AddEntry(to, index, k);
    for (index[e] = 0; d != e && index[e] <= p; index[e]++) AddEntry(to, index, flux[i] * l->slope[own[e]][index[e]]);
  }
}

static PetscBool Vanishes(const PetscReal entry[], PetscInt width, int n)
{
  for (int a = 0; a < n; a++)
    if (entry[a * width] != 0) return PETSC_FALSE;
  return PETSC_TRUE;
}

static void AddStiffness(const GatherBlock *block, PetscInt c, CellRow to)
{
  const PetscBool  tensor = block->form.tensor;
  const PetscInt   dim = block->mesh->dim, width = DiffusionWidth(&block->form, dim);
  const PetscReal *x = block->mesh->x, *diffusion = block->diffusion ? block->diffusion + (size_t)c * to.lagrange->n * width : NULL;
  PetscReal        h[3];

  for (int d = 0; d < dim; d++)
    h[d] = x[(size_t)to.node[shapes[block->cells->shape].frame[d]] * dim + d] - x[(size_t)to.node[0] * dim + d];
  for (int d = 0; d < dim; d++)
    for (int e = 0; e < dim; e++) {
      const PetscReal *entry = tensor ? diffusion + d * dim + e : diffusion;

      if (d == e || (tensor && !Vanishes(entry, width, to.lagrange->n)))
        AddTerm(to, d, e, block->cells->measure[c] / (h[d] * h[e]), entry, width);
    }
}

static void Gather(const GatherBlock *block, PetscInt node, NodeRow *row, PetscInt slot[])
{
  const Cells *cells = block->cells;

  for (PetscInt u = block->uses.start[node]; u < block->uses.start[node + 1]; u++) {
    const PetscInt  use = block->uses.row[u], c = use / cells->lagrange->n;
    const int       a    = (int)(use % cells->lagrange->n);
    const PetscReal mass = CollocatedMass(cells, c, a);

    if (block->reaction) row->k[0] += mass * block->reaction[use];
    if (!block->form.diffusion) continue;
    row->m[0] += mass;
    AddStiffness(block, c, (CellRow){cells->lagrange, CellNodes(cells, c), a, row, slot});
  }
}

const GatherOps gatherCollocation = {Store, Gather};
