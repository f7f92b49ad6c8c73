#include "fem/assembly/collocation.h"

/* Of a diffusion's largest value in a cell. It lifts one that vanishes on the cell's boundary clear of rounding. */
static const PetscReal lift = 1e-13;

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
  Turns integrals against a cell's basis into the values of the function's projection at the nodes, times their weights. They differ
  in Legendre's polynomial of the highest degree. At the nodes that alternates in sign, and its square is inverse to the weights.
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

/* Evaluates the polynomial through the points. A constant stays exact. */
static void MoveToNodes(const Element *element, PetscInt width, const PetscReal given[], PetscReal nodal[])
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

/* There are as many points as nodes, and each node takes the one in its place. */
static void TakeNearest(const Element *element, PetscInt width, const PetscReal given[], PetscReal nodal[])
{
  const Lagrange *l = element->lagrange;

  for (int a = 0; a < l->n; a++) {
    const int q = (l->index[a][2] * (l->order + 1) + l->index[a][1]) * (l->order + 1) + l->index[a][0];

    memcpy(nodal + a * width, given + q * width, width * sizeof(*nodal));
  }
}

static void Lift(PetscInt dim, PetscInt width, PetscInt n, PetscReal nodal[])
{
  PetscReal largest = 0;

  for (PetscInt i = 0; i < n * width; i++) largest = PetscMax(largest, nodal[i]);
  for (PetscInt a = 0; a < n; a++)
    for (PetscInt k = 0; k < width; k += dim + 1) nodal[a * width + k] += lift * largest;
}

/* Near a jump the polynomial may not be positive. No order is accurate there, and the cell takes its points' own values. */
void CollocateDiffusion(const CellBatch *batch, const Form *form, const PetscReal given[], PetscReal nodal[],
                        CoefficientRanges *seen)
{
  const Element *element = batch->element;
  const PetscInt dim = batch->mesh->dim, width = DiffusionWidth(form, dim), n = element->nnodes;

  for (PetscInt c = 0; c < batch->n; c++, given += n * width, nodal += n * width) {
    CoefficientRanges widened = *seen;
    Fault             fault   = {""};

    MoveToNodes(element, width, given, nodal);
    Lift(dim, width, n, nodal);
    RangesIncludeDiffusion(&widened, form, dim, n, batch->x, nodal, &fault);
    if (fault.message[0]) TakeNearest(element, width, given, nodal);
    else *seen = widened;
  }
}

/* Cuts off negative values, and keeps the integral. */
static void Clip(const Lagrange *l, PetscReal nodal[])
{
  PetscReal whole = 0, kept = 0;

  for (int a = 0; a < l->n; a++) {
    whole += WeightOf(l, a) * nodal[a];
    kept += WeightOf(l, a) * PetscMax(nodal[a], 0);
  }
  for (int a = 0; kept > whole && a < l->n; a++) nodal[a] = whole > 0 ? PetscMax(nodal[a], 0) * (whole / kept) : 0;
}

void CollocateReaction(const CellBatch *batch, const PetscReal given[], PetscReal nodal[], Range *range)
{
  const Element *element = batch->element;
  const PetscInt n       = element->nnodes;

  for (PetscInt c = 0; c < batch->n; c++, given += n, nodal += n) {
    Range     sampled = {0, 0};
    PetscReal floor;

    RangeInclude(&sampled, n, given);
    floor = 2 * sampled.low; /* a smooth coefficient stays above it, and a jump digs no deeper well */
    MoveToNodes(element, 1, given, nodal);
    for (PetscInt a = 0; floor < 0 && a < n; a++) nodal[a] = PetscMax(nodal[a], floor);
    if (floor == 0) Clip(element->lagrange, nodal);
    RangeInclude(range, n, nodal);
  }
}

/*
  The integrand has v's derivative along d, which lives on the node's line, and u's along e, on the lines through that one's
  points.
*/
static void AddTerm(const Lagrange *l, int a, int d, int e, PetscReal scale, const PetscReal entry[], PetscInt width, CellRow *row)
{
  const int p = l->order, own = l->index[a][d];
  int       index[] = {l->index[a][0], l->index[a][1], l->index[a][2]};
  PetscReal flux[MAX_ALONG];

  for (index[d] = 0; index[d] <= p; index[d]++)
    flux[index[d]] = scale * NodeWeight(l, index) * (entry ? entry[LagrangeNode(l, index) * width] : 1) * l->slope[index[d]][own];
  for (int i = 0; i <= p; i++) {
    index[d] = i;
    if (d == e) {
      row->node[row->n] = (short)LagrangeNode(l, index);
      row->k[row->n]    = 0;
      for (int q = 0; q <= p; q++) row->k[row->n] += flux[q] * l->slope[q][i];
      row->n += row->node[row->n] != a;
    }
    for (index[e] = 0; d != e && index[e] <= p; index[e]++) {
      row->node[row->n] = (short)LagrangeNode(l, index);
      row->k[row->n]    = flux[i] * l->slope[l->index[a][e]][index[e]];
      row->n += row->node[row->n] != a;
    }
  }
}

static PetscBool Vanishes(const PetscReal entry[], PetscInt width, int n)
{
  for (int a = 0; a < n; a++)
    if (entry[a * width] != 0) return PETSC_FALSE;
  return PETSC_TRUE;
}

void CollocatedStiffness(const Mesh *mesh, const Cells *cells, PetscInt c, int a, PetscBool tensor, const PetscReal diffusion[],
                         CellRow *row)
{
  const PetscInt  dim = mesh->dim, width = tensor ? dim * dim : 1;
  const PetscInt *node = CellNodes(cells, c);
  PetscReal       h[3];

  for (int d = 0; d < dim; d++)
    h[d] = mesh->x[(size_t)node[shapes[cells->shape].frame[d]] * dim + d] - mesh->x[(size_t)node[0] * dim + d];
  row->n = 0;
  for (int d = 0; d < dim; d++)
    for (int e = 0; e < dim; e++) {
      const PetscReal *entry = tensor ? diffusion + d * dim + e : diffusion;

      if (d == e || (tensor && !Vanishes(entry, width, cells->lagrange->n)))
        AddTerm(cells->lagrange, a, d, e, cells->measure[c] / (h[d] * h[e]), entry, width, row);
    }
}

PetscInt CollocatedRowLength(const Mesh *mesh, const Form *form)
{
  const PetscInt dim = mesh->dim, p = mesh->order;

  return 1 + (form->diffusion ? dim * p : 0) + (form->tensor ? dim * (dim - 1) / 2 * p * p : 0);
}
