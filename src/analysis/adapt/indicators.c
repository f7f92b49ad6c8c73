/*
  Error indicators from two solutions: η_K² = ∫_K (u - u')² / ∫_Ω u² on each cell K. On a box also the leading polynomial
  coefficient of u along each direction, which shows where refinement would help.
*/
#include "analysis/adapt/adapt.h"
#include "fem/assembly/batch.h"

/* The integrals of the squared difference, of the cells' parts of that, of u² and of 1. */
enum {
  DIFFERENCE,
  PARTS,
  NORM,
  VOLUME,
  SUMS
};

Indicator *FirstIndicator(const Indicators *indicators, const Cells *block)
{
  Indicator *first = indicators->cell;

  for (const Cells *cells = indicators->mesh->cells; cells < block; cells++) first += cells->nall;
  return first;
}

static void MeasureLeadingTerms(const Cells *cells, PetscInt c, const PetscScalar u[], PetscReal top[3])
{
  const Lagrange *l = cells->lagrange;

  for (int d = 0; d < shapes[l->shape].dim; d++)
    for (int a = 0; a < l->n; a++) {
      int       index[] = {l->index[a][0], l->index[a][1], l->index[a][2]};
      PetscReal leading = 0;

      if (index[d] > 0) continue;
      for (; index[d] <= l->order; index[d]++) leading += l->leading[index[d]] * u[CellNodes(cells, c)[LagrangeNode(l, index)]];
      top[d] += CollocatedMass(cells, c, a) * PetscSqr(leading);
    }
}

/*
  Adds to the sums. The other's mask may leave it without a value. On a line, a thin cell's error may shift u everywhere, so a
  segment's part is only the difference's variation in it.
*/
static void CompareBatch(Indicators *indicators, CellBatch *batch, const PetscScalar u[], PetscReal scale, Interpolant *other,
                         PetscReal sums[SUMS])
{
  const PetscInt   npoints = batch->element->npoints;
  const PetscReal *weight = CellBatchWeights(batch), *own = CellBatchInterpolate(batch, u, 0);
  PetscReal       *others = batch->values[1];
  Indicator       *cell   = FirstIndicator(indicators, batch->cells) + batch->first;

  for (PetscInt c = 0, i = 0; c < batch->n; c++) {
    PetscReal integral = 0;

    InterpolantEvaluateNear(other, batch->cells->place[batch->first + c], npoints, batch->x + i * batch->mesh->dim, others + i);
    for (PetscInt q = 0; q < npoints; q++, i++) {
      const PetscReal difference = isnan(others[i]) ? 0 : own[i] - others[i] / scale;

      integral += weight[i] * difference;
      cell[c].squared += weight[i] * PetscSqr(difference);
      sums[NORM] += weight[i] * PetscSqr(own[i]);
      cell[c].volume += weight[i];
    }
    sums[VOLUME] += cell[c].volume;
    sums[DIFFERENCE] += cell[c].squared;
    if (batch->mesh->cellDim == 1) cell[c].squared = PetscMax(cell[c].squared - PetscSqr(integral) / cell[c].volume, 0);
    sums[PARTS] += cell[c].squared;
    if (MeshIsCollocated(batch->mesh)) MeasureLeadingTerms(batch->cells, batch->first + c, u, cell[c].top);
  }
}

PetscErrorCode IndicatorsSetUp(const Mesh *mesh, Vec u, Interpolant *other, Indicators *indicators)
{
  PetscReal    sums[SUMS] = {0}, scale;
  PetscScalar *local;
  CellBatch   *batch;

  PetscFunctionBegin;
  *indicators = (Indicators){.mesh = mesh};
  PetscCall(CallocHuge(MeshCountListed(mesh), &indicators->cell));
  PetscCall(VecNorm(u, NORM_INFINITY, &scale)); /* so that no square overflows or vanishes */
  if (scale == 0) scale = 1;
  PetscCall(MeshLocalValues(mesh, u, &local));
  for (PetscInt i = 0; i < mesh->nnodes; i++) local[i] /= scale;
  PetscCall(CellBatchCreate(mesh, mesh->cells, RULE_ASSEMBLY, &batch));
  while (CellBatchNext(batch)) CompareBatch(indicators, batch, local, scale, other, sums);
  FreeHuge(local);
  PetscCall(CellBatchFinish(&batch));
  PetscCall(ReduceReals(mesh->comm, MPIU_SUM, SUMS, sums));
  if (sums[NORM] == 0) sums[NORM] = sums[DIFFERENCE] > 0 ? sums[DIFFERENCE] : 1;
  for (Indicator *cell = indicators->cell, *end = cell + MeshCountListed(mesh); cell < end; cell++)
    cell->squared *= sums[PARTS] > 0 ? sums[DIFFERENCE] / sums[PARTS] / sums[NORM] : 0;
  indicators->norm       = scale * PetscSqrtReal(sums[NORM]);
  indicators->difference = PetscSqrtReal(sums[DIFFERENCE] / sums[NORM]);
  indicators->volume     = sums[VOLUME];
  PetscFunctionReturn(PETSC_SUCCESS);
}

void IndicatorsReset(Indicators *indicators)
{
  FreeHuge(indicators->cell);
}
