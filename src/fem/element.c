#include "fem/element.h"
#include <petscdt.h>

PetscReal ElementBasis(PetscBool simplex, PetscInt dim, PetscInt a, PetscInt d, const PetscReal point[])
{
  PetscReal value = 1;

  if (simplex) {
    if (d >= 0) return a == 0 ? -1 : a == d + 1 ? 1 : 0;
    for (PetscInt e = 0; e < dim; e++) value -= point[e];
    return a == 0 ? value : point[a - 1];
  }
  for (PetscInt e = 0; e < dim; e++) {
    const PetscReal high = e == d ? 1 : point[e], low = e == d ? -1 : 1 - point[e];

    value *= (a >> e) & 1 ? high : low;
  }
  return value;
}

/* The rule of degree 2 with one point near each corner of a simplex. */
static void CornerRule(Element *element)
{
  const PetscReal dim = (PetscReal)element->dim, far = (1 - 1 / PetscSqrtReal(dim + 2)) / (dim + 1);

  element->npoints = element->dim + 1;
  for (PetscInt q = 0; q < element->npoints; q++) {
    element->weight[q] = 1 / tgamma(dim + 2);
    for (PetscInt d = 0; d < element->dim; d++) element->point[q][d] = q == d + 1 ? 1 - dim * far : far;
  }
}

/* A product of Gauss rules, collapsed onto the simplex if need be. */
static PetscErrorCode ProductRule(PetscBool simplex, PetscInt order, Element *element)
{
  PetscQuadrature  rule;
  const PetscReal *point, *weight;
  const PetscInt   dim = element->dim;

  PetscFunctionBegin;
  PetscCall(simplex ? PetscDTStroudConicalQuadrature(dim, 1, order, -1, 1, &rule)
                    : PetscDTGaussTensorQuadrature(dim, 1, order, -1, 1, &rule));
  PetscCall(PetscQuadratureGetData(rule, NULL, NULL, &element->npoints, &point, &weight));
  for (PetscInt q = 0; q < element->npoints; q++) {
    element->weight[q] = weight[q] / (1 << dim);
    for (PetscInt d = 0; d < dim; d++) element->point[q][d] = (point[q * dim + d] + 1) / 2;
  }
  PetscCall(PetscQuadratureDestroy(&rule));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ElementSetUp(PetscBool simplex, const Cells *cells, Rule rule, Element *element)
{
  PetscFunctionBegin;
  element->dim      = cells->dim;
  element->ncorners = cells->ncorners;
  if (cells->dim == 0 || (simplex && rule == RULE_ASSEMBLY)) CornerRule(element);
  else PetscCall(ProductRule(simplex, rule == RULE_ASSEMBLY ? 2 : 4, element));
  for (PetscInt q = 0; q < element->npoints; q++)
    for (PetscInt a = 0; a < cells->ncorners; a++) {
      element->basis[q][a] = ElementBasis(simplex, cells->dim, a, -1, element->point[q]);
      for (PetscInt d = 0; d < cells->dim; d++)
        element->gradient[q][a][d] = ElementBasis(simplex, cells->dim, a, d, element->point[q]);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline void Cross(const PetscReal a[3], const PetscReal b[3], PetscReal product[3])
{
  product[0] = a[1] * b[2] - a[2] * b[1];
  product[1] = a[2] * b[0] - a[0] * b[2];
  product[2] = a[0] * b[1] - a[1] * b[0];
}

static inline PetscReal Dot(const PetscReal a[3], const PetscReal b[3])
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

void CellMapSet(const Mesh *mesh, const Cells *cells, PetscInt c, CellMap *map)
{
  const PetscInt dim = mesh->dim;
  PetscReal      normal[3];

  map->node   = cells->node + (size_t)c * cells->ncorners;
  map->origin = mesh->x + (size_t)map->node[0] * dim;
  for (int r = 0; r < 3; r++) {
    const PetscReal *end = r < cells->dim ? mesh->x + (size_t)map->node[mesh->simplex ? r + 1 : 1 << r] * dim : NULL;

    for (int d = 0; d < 3; d++) map->edge[r][d] = !end ? d == r : d < dim ? end[d] - map->origin[d] : 0;
  }
  Cross(map->edge[0], map->edge[1], normal);
  if (cells->dim == dim) map->measure = PetscAbsReal(Dot(normal, map->edge[2]));
  else map->measure = PetscSqrtReal(cells->dim == 2 ? Dot(normal, normal) : Dot(map->edge[0], map->edge[0]));
}

void CellMapInvert(const CellMap *map, PetscReal gradient[3][3])
{
  PetscReal scale;

  Cross(map->edge[1], map->edge[2], gradient[0]);
  Cross(map->edge[2], map->edge[0], gradient[1]);
  Cross(map->edge[0], map->edge[1], gradient[2]);
  scale = 1 / Dot(map->edge[0], gradient[0]);
  for (int r = 0; r < 3; r++)
    for (int d = 0; d < 3; d++) gradient[r][d] *= scale;
}

PetscErrorCode CellBatchCreate(const Mesh *mesh, const Cells *cells, Rule rule, CellBatch **batch)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(batch));
  (*batch)->mesh  = mesh;
  (*batch)->cells = cells;
  PetscCall(ElementSetUp(mesh->simplex, cells, rule, &(*batch)->element));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool CellBatchNext(CellBatch *batch)
{
  batch->n       = PetscMin(BATCH_POINTS / PetscMax(batch->element.npoints, 4), batch->cells->n - batch->next);
  batch->located = PETSC_FALSE;
  for (PetscInt c = 0; c < batch->n; c++) {
    CellMap *map = &batch->maps[c];

    CellMapSet(batch->mesh, batch->cells, batch->next++, map);
    if (!(map->measure > 0 && isfinite(map->measure)))
      FaultNote(&batch->fault, "The mesh", "has a degenerate cell", batch->mesh->dim, map->origin);
  }
  return (PetscBool)(batch->n > 0 && !batch->fault.message[0]);
}

static void LocatePoints(CellBatch *batch)
{
  const Element *element = &batch->element;
  PetscReal     *x       = batch->x;

  for (const CellMap *map = batch->maps; map < batch->maps + batch->n; map++)
    for (PetscInt q = 0; q < element->npoints; q++) {
      const PetscReal *point = element->point[q];

      for (PetscInt d = 0; d < batch->mesh->dim; d++)
        *x++ = map->origin[d] + point[0] * map->edge[0][d] + point[1] * map->edge[1][d] + point[2] * map->edge[2][d];
    }
  batch->located = PETSC_TRUE;
}

const PetscReal *CellBatchEvaluate(CellBatch *batch, const Function *function, PetscInt width, int slot)
{
  if (!batch->located) LocatePoints(batch);
  FunctionEvaluate(function, batch->mesh->dim, batch->n * batch->element.npoints, batch->x, width, batch->values[slot],
                   &batch->fault);
  return batch->values[slot];
}

PetscErrorCode CellBatchFinish(CellBatch **batch)
{
  const Fault fault = (*batch)->fault;
  MPI_Comm    comm  = (*batch)->mesh->comm;

  PetscFunctionBegin;
  PetscCall(PetscFree(*batch));
  PetscCall(FaultRaise(&fault, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
