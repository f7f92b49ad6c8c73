/*
  Element matrices by quadrature, for any shape and order, also on a curve or a surface in space:

    K_ij = Σ_q w_q (a grad φ_i · grad φ_j + c φ_i φ_j),    M_ij = Σ_q w_q φ_i φ_j.

  They are symmetric, and each is stored as its packed lower triangle, row by row.
*/
#include "core/sys/memory.h"
#include "fem/assembly/gather.h"

enum {
  MAX_IN_CELL = (MESH_ORDER + 2) * (MESH_ORDER + 2) * (MESH_ORDER + 2) /* nodes, at the order that an error estimate uses */
};

static inline size_t TriangleSize(PetscInt n)
{
  return (size_t)n * (n + 1) / 2;
}

static inline size_t TriangleEntry(PetscInt a, PetscInt b)
{
  return TriangleSize(PetscMax(a, b)) + PetscMin(a, b);
}

/* A NULL coefficient stands for 1. */
static void AddMass(CellBatch *batch, const PetscReal coefficient[], PetscScalar matrices[])
{
  const Element   *element = batch->element;
  const PetscInt   n       = element->nnodes;
  const PetscReal *weight  = CellBatchWeights(batch);

  for (PetscInt c = 0, i = 0; c < batch->n; c++, matrices += TriangleSize(n))
    for (PetscInt q = 0; q < element->npoints; q++, i++) {
      const PetscReal *value = element->value + q * n, scale = coefficient ? weight[i] * coefficient[i] : weight[i];
      PetscScalar *restrict entry = matrices;

      for (PetscInt a = 0; a < n; entry += ++a)
        for (PetscInt b = 0; b <= a; b++) entry[b] += scale * value[a] * value[b];
    }
}

/* One quadrature point's term of the stiffness. `a` is the diffusion there times the weight, as a 3 x 3 tensor. */
static void AddPoint(PetscInt n, const PetscReal slope[], const Frame *frame, PetscReal a[3][3], PetscScalar entry[restrict])
{
  PetscReal gradient[3][MAX_IN_CELL], flux[3];

  for (int d = 0; d < 3; d++)
    for (PetscInt i = 0; i < n; i++)
      gradient[d][i] = slope[i] * frame->dual[0][d] + slope[n + i] * frame->dual[1][d] + slope[2 * n + i] * frame->dual[2][d];
  for (PetscInt i = 0; i < n; entry += ++i) {
    for (int d = 0; d < 3; d++) flux[d] = Dot(a[d], (PetscReal[]){gradient[0][i], gradient[1][i], gradient[2][i]});
    for (PetscInt j = 0; j <= i; j++) entry[j] += flux[0] * gradient[0][j] + flux[1] * gradient[1][j] + flux[2] * gradient[2][j];
  }
}

/* Makes each row sum to 0. The rounding errors of long sums would take the constants out of the null space. */
static void CancelRowSums(PetscInt n, PetscScalar matrix[])
{
  for (PetscInt a = 0; a < n; a++) {
    PetscScalar sum = 0;

    for (PetscInt b = 0; b < n; b++) sum += b == a ? 0 : matrix[TriangleEntry(a, b)];
    matrix[TriangleEntry(a, a)] = -sum;
  }
}

/* The matrices must be 0 on entry. */
static void SetStiffness(CellBatch *batch, PetscBool tensor, const PetscReal coefficient[], PetscScalar matrices[])
{
  const Element *element = batch->element;
  const PetscInt dim = batch->mesh->dim, n = element->nnodes;
  Corners        cell;
  Frame          frame;

  for (PetscInt c = 0, i = 0; c < batch->n; c++, matrices += TriangleSize(n)) {
    ListedCorners(batch->mesh, batch->cells, batch->first + c, &cell);
    for (PetscInt q = 0; q < element->npoints; q++, i++) {
      PetscReal a[3][3] = {{0}}, weight;

      if (q == 0 || !batch->cells->measure) FrameSet(&cell, &element->basis[q], &frame);
      weight = element->weight[q] * frame.measure;
      for (PetscInt d = 0; d < dim && !tensor; d++) a[d][d] = coefficient ? weight * coefficient[i] : weight;
      for (PetscInt e = 0; e < dim * dim && tensor; e++) a[e / dim][e % dim] = weight * coefficient[i * dim * dim + e];
      AddPoint(n, element->slope + 3 * (size_t)n * q, &frame, a, matrices);
    }
    if (n > element->ncorners) CancelRowSums(n, matrices);
  }
}

static PetscErrorCode Store(GatherBlock *block, CellBatch *batch, const PetscReal diffusion[], const PetscReal reaction[])
{
  const size_t size = TriangleSize(batch->element->nnodes), first = batch->first * size;

  PetscFunctionBegin;
  if (!block->k) PetscCall(CallocHuge(block->cells->n * size, &block->k));
  if (block->form.diffusion) {
    if (!block->m) PetscCall(CallocHuge(block->cells->n * size, &block->m));
    SetStiffness(batch, block->form.tensor, diffusion, block->k + first);
    AddMass(batch, NULL, block->m + first);
  }
  if (reaction) AddMass(batch, reaction, block->k + first);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Gather(const GatherBlock *block, PetscInt node, NodeRow *row, PetscInt slot[])
{
  const PetscInt n = block->cells->lagrange->n;

  for (PetscInt u = block->uses.start[node]; u < block->uses.start[node + 1]; u++) {
    const PetscInt c = block->uses.row[u] / n, a = block->uses.row[u] % n;

    for (PetscInt b = 0; b < n; b++) {
      const PetscInt at    = NodeRowEntry(row, slot, CellNodes(block->cells, c)[b]);
      const size_t   entry = c * TriangleSize(n) + TriangleEntry(a, b);

      row->k[at] += block->k[entry];
      if (block->m) row->m[at] += block->m[entry];
    }
  }
}

const GatherOps gatherMatrices = {Store, Gather};
