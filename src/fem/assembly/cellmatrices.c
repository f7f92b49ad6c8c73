#include "fem/assembly/cellmatrices.h"

enum {
  MAX_IN_CELL = (MESH_ORDER + 2) * (MESH_ORDER + 2) * (MESH_ORDER + 2) /* nodes, at an estimate's order */
};

void CellMatricesAddMass(CellBatch *batch, const PetscReal coefficient[], PetscScalar matrices[])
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

/* What one point adds. `a` is the diffusion there, with its weight, as a tensor in three dimensions. */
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

/* Long sums leave rounding errors that would give the constants an energy. */
static void CancelRowSums(PetscInt n, PetscScalar matrix[])
{
  for (PetscInt a = 0; a < n; a++) {
    PetscScalar sum = 0;

    for (PetscInt b = 0; b < n; b++) sum += b == a ? 0 : matrix[TriangleEntry(a, b)];
    matrix[TriangleEntry(a, a)] = -sum;
  }
}

void CellMatricesSetStiffness(CellBatch *batch, PetscBool tensor, const PetscReal coefficient[], PetscScalar matrices[])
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
