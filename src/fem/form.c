#include "fem/form.h"
#include "support/collective.h"

static const Function one;
const Form            massForm = {.reaction = &one};

/* An element matrix is a combination of these: for each quadrature point, products of basis functions or of their derivatives. */
typedef struct {
  PetscInt  size;
  PetscReal mass[MOST_CORNERS][MOST_CORNERS * MOST_CORNERS];
  PetscReal stiffness[MOST_CORNERS][3][3][MOST_CORNERS * MOST_CORNERS];
} Tables;

static void Tabulate(const Element *element, Tables *tables)
{
  const PetscInt n = element->ncorners;

  tables->size = n * n;
  for (PetscInt q = 0; q < element->npoints; q++)
    for (PetscInt i = 0; i < n * n; i++) {
      tables->mass[q][i] = element->weight[q] * element->basis[q][i / n] * element->basis[q][i % n];
      for (int r = 0; r < 9; r++)
        tables->stiffness[q][r / 3][r % 3][i] =
          element->weight[q] * element->gradient[q][i / n][r / 3] * element->gradient[q][i % n][r % 3];
    }
}

static inline void Include(Range *range, PetscReal value)
{
  range->low  = PetscMin(range->low, value);
  range->high = PetscMax(range->high, value);
}

/* Widens the ranges by one tensor, and returns a complaint or NULL. The lowest eigenvalue is at least 1 / trace(a^-1). */
static const char *IncludeTensor(PetscInt dim, const PetscReal values[], CoefficientRanges *seen)
{
  PetscReal a[3][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, minor[3], trace = 0, cofactors = 0, determinant;

  for (PetscInt d = 0; d < dim; d++) trace += values[d * dim + d];
  for (PetscInt i = 0; i < dim * dim; i++) a[i / dim][i % dim] = values[i] / trace;
  for (int d = 0; d < 3; d++) {
    const int e = (d + 1) % 3, f = (d + 2) % 3;

    minor[d] = a[e][e] * a[f][f] - a[e][f] * a[e][f];
    if (!(trace > 0 && a[d][d] > 0 && minor[d] > 0)) return "is not positive definite";
    if (PetscAbsReal(a[e][f] - a[f][e]) > 1e-12) return "is not symmetric";
    Include(&seen->obliquity, 1 - minor[d] / (a[e][e] * a[f][f]));
    Include(&seen->direction[d], a[d][d]);
    if (d < dim) cofactors += minor[d];
  }
  determinant =
    a[0][0] * minor[0] - a[0][1] * (a[0][1] * a[2][2] - a[1][2] * a[0][2]) + a[0][2] * (a[0][1] * a[1][2] - a[1][1] * a[0][2]);
  if (!(determinant > 0)) return "is not positive definite";
  Include(&seen->diffusion, trace * determinant / cofactors);
  Include(&seen->diffusion, trace);
  return NULL;
}

static const PetscReal *EvaluateDiffusion(CellBatch *batch, const Form *form, CoefficientRanges *seen)
{
  const PetscInt   dim = batch->mesh->dim, width = form->tensor ? dim * dim : 1;
  const PetscReal *a = CellBatchEvaluate(batch, form->diffusion, width, 0);

  for (PetscInt i = 0; i < batch->n * batch->element.npoints; i++) {
    const char *complaint = form->tensor ? IncludeTensor(dim, a + i * width, seen) : a[i] > 0 ? NULL : "is not positive";

    if (!form->tensor) Include(&seen->diffusion, a[i]);
    if (complaint) FaultNote(&batch->fault, form->diffusion->name, complaint, dim, batch->x + i * dim);
  }
  return a;
}

static inline void AddMultiple(PetscInt n, PetscReal factor, const PetscReal table[restrict], PetscReal matrix[restrict])
{
  for (PetscInt i = 0; i < n && factor != 0; i++) matrix[i] += factor * table[i];
}

/* u' a v, where a NULL tensor is the identity. */
static inline PetscReal Contract(PetscInt dim, const PetscReal u[3], const PetscReal a[], const PetscReal v[3])
{
  PetscReal sum = 0;

  if (!a) return u[0] * v[0] + u[1] * v[1] + u[2] * v[2];
  for (PetscInt d = 0; d < dim; d++)
    for (PetscInt e = 0; e < dim; e++) sum += u[d] * a[d * dim + e] * v[e];
  return sum;
}

/* `a` holds this cell's values of the diffusion, or is NULL for 1. */
static void AddStiffness(const Element *element, const Tables *tables, const CellMap *map, PetscBool tensor, const PetscReal a[],
                         PetscReal matrix[])
{
  const PetscInt dim = element->dim;
  PetscReal      gradient[3][3];

  CellMapInvert(map, gradient);
  for (PetscInt r = 0; r < dim; r++)
    for (PetscInt t = 0; t < dim; t++) {
      const PetscReal metric = Contract(dim, gradient[r], NULL, gradient[t]);

      for (PetscInt q = 0; q < element->npoints && (tensor || metric != 0); q++) {
        const PetscReal factor = !a ? metric : tensor ? Contract(dim, gradient[r], a + q * dim * dim, gradient[t]) : a[q] * metric;

        AddMultiple(tables->size, factor * map->measure, tables->stiffness[q][r][t], matrix);
      }
    }
}

/* Visits cells or facets. The range is that of the form's reaction. */
static PetscErrorCode VisitCells(const Mesh *mesh, const Cells *cells, const Form *form, ElementSink *sink, void *ctx,
                                 CoefficientRanges *seen, Range *range)
{
  Tables    *tables;
  CellBatch *batch;

  PetscFunctionBegin;
  PetscCall(PetscNew(&tables));
  PetscCall(CellBatchCreate(mesh, cells, RULE_ASSEMBLY, &batch));
  Tabulate(&batch->element, tables);
  while (CellBatchNext(batch)) {
    const PetscInt   npoints = batch->element.npoints, width = form->tensor ? mesh->dim * mesh->dim : 1;
    const PetscReal *a = form->diffusion && form->diffusion->evaluate ? EvaluateDiffusion(batch, form, seen) : NULL;
    const PetscReal *c = form->reaction && form->reaction->evaluate ? CellBatchEvaluate(batch, form->reaction, 1, 1) : NULL;

    if (!a) Include(&seen->diffusion, 1);
    for (PetscInt i = 0; i < batch->n; i++) {
      const CellMap *map = &batch->maps[i];
      PetscReal      matrix[MOST_CORNERS * MOST_CORNERS];

      for (PetscInt e = 0; e < tables->size; e++) matrix[e] = 0;
      if (form->diffusion) AddStiffness(&batch->element, tables, map, form->tensor, a ? a + i * npoints * width : NULL, matrix);
      for (PetscInt q = 0; q < npoints && form->reaction; q++) {
        const PetscReal value = c ? c[i * npoints + q] : 1;

        Include(range, value);
        AddMultiple(tables->size, value * map->measure, tables->mass[q], matrix);
      }
      sink(ctx, cells->ncorners, map->node, matrix);
    }
  }
  PetscCall(PetscFree(tables));
  PetscCall(CellBatchFinish(&batch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FormVisit(const Mesh *mesh, const Form *form, ElementSink *sink, void *ctx, CoefficientRanges *result)
{
  const Range       nothing  = {PETSC_MAX_REAL, PETSC_MIN_REAL};
  CoefficientRanges seen     = {nothing, {nothing, nothing, nothing}, nothing, nothing, nothing};
  Range            *ranges[] = {&seen.diffusion, seen.direction, seen.direction + 1, seen.direction + 2,
                                &seen.obliquity, &seen.reaction, &seen.robin};

  PetscFunctionBegin;
  PetscCall(VisitCells(mesh, &mesh->cells, form, sink, ctx, &seen, &seen.reaction));
  if (form->robin)
    PetscCall(VisitCells(mesh, &mesh->robin, &(Form){.reaction = form->robin}, sink, ctx, &(CoefficientRanges){0}, &seen.robin));
  if (!result) PetscFunctionReturn(PETSC_SUCCESS);
  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(ranges); r++) {
    PetscReal ends[2] = {-ranges[r]->low, ranges[r]->high};

    PetscCall(ReduceReals(mesh->comm, MPIU_MAX, 2, ends));
    *ranges[r] = (Range){-ends[0], ends[1]};
  }
  *result = seen;
  PetscFunctionReturn(PETSC_SUCCESS);
}
