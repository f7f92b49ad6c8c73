#include "fem/cellmatrices.h"

void CellMatricesAddMass(CellBatch *batch, const PetscReal coefficient[], PetscScalar matrices[])
{
  const Element   *element = batch->element;
  const PetscReal *weight  = CellBatchWeights(batch);

  for (PetscInt c = 0, i = 0; c < batch->n; c++, matrices += TriangleSize(element->ncorners))
    for (PetscInt q = 0; q < element->npoints; q++, i++) {
      const PetscReal *value = element->basis[q].value, scale = coefficient ? weight[i] * coefficient[i] : weight[i];
      PetscScalar     *entry = matrices;

      for (PetscInt a = 0; a < element->ncorners; a++)
        for (PetscInt b = 0; b <= a; b++) *entry++ += scale * value[a] * value[b];
    }
}

/* What one point adds. `a` is the diffusion there, with its weight, as a tensor in three dimensions. */
static void AddPoint(const Element *element, const Basis *basis, const Frame *frame, PetscReal a[3][3], PetscScalar entry[])
{
  PetscReal gradient[MOST_CORNERS][3], flux[3];

  for (PetscInt i = 0; i < element->ncorners; i++) {
    for (int d = 0; d < 3; d++)
      gradient[i][d] = Dot(basis->slope[i], (PetscReal[]){frame->dual[0][d], frame->dual[1][d], frame->dual[2][d]});
    for (int d = 0; d < 3; d++) flux[d] = Dot(a[d], gradient[i]);
    for (PetscInt j = 0; j <= i; j++) *entry++ += Dot(flux, gradient[j]);
  }
}

void CellMatricesAddStiffness(CellBatch *batch, PetscBool tensor, const PetscReal coefficient[], PetscScalar matrices[])
{
  const Element *element = batch->element;
  const PetscInt dim     = batch->mesh->dim;
  Corners        cell;
  Frame          frame;

  for (PetscInt c = 0, i = 0; c < batch->n; c++, matrices += TriangleSize(element->ncorners)) {
    ListedCorners(batch->mesh, batch->cells, batch->first + c, &cell);
    for (PetscInt q = 0; q < element->npoints; q++, i++) {
      PetscReal a[3][3] = {{0}}, weight;

      FrameSet(&cell, &element->basis[q], &frame);
      weight = element->weight[q] * frame.measure;
      for (PetscInt d = 0; d < dim && !tensor; d++) a[d][d] = coefficient ? weight * coefficient[i] : weight;
      for (PetscInt e = 0; e < dim * dim && tensor; e++) a[e / dim][e % dim] = weight * coefficient[i * dim * dim + e];
      AddPoint(element, &element->basis[q], &frame, a, matrices);
    }
  }
}
