#include "fem/element.h"
#include "support/memory.h"
#include <petscdt.h>

PetscReal ElementBasis(PetscBool simplex, PetscInt dim, PetscInt a, const PetscReal point[])
{
  PetscReal value = 1;

  if (simplex && a > 0) return point[a - 1];
  for (PetscInt d = 0; d < dim; d++) {
    if (simplex) value -= point[d];
    else value *= (a >> d) & 1 ? point[d] : 1 - point[d];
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

static PetscErrorCode ElementSetUp(PetscBool simplex, PetscInt dim, Rule rule, Element *element)
{
  PetscFunctionBegin;
  element->dim      = dim;
  element->ncorners = simplex ? dim + 1 : 1 << dim;
  if (simplex && rule == RULE_ASSEMBLY) CornerRule(element);
  else PetscCall(ProductRule(simplex, rule == RULE_ASSEMBLY ? 2 : 4, element));
  for (PetscInt q = 0; q < element->npoints; q++)
    for (PetscInt a = 0; a < element->ncorners; a++) element->basis[q][a] = ElementBasis(simplex, dim, a, element->point[q]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline void SimplexEdges(const Mesh *mesh, const Cells *cells, PetscInt c, PetscReal edge[3][3])
{
  const PetscInt   dim = mesh->dim, *node = cells->node + (size_t)c * cells->ncorners;
  const PetscReal *origin = mesh->x + (size_t)node[0] * dim;

  for (int r = 0; r < 3; r++) {
    const PetscReal *end = r < cells->dim ? mesh->x + (size_t)node[r + 1] * dim : NULL;

    for (int d = 0; d < 3; d++) edge[r][d] = !end ? d == r : d < dim ? end[d] - origin[d] : 0;
  }
}

PetscReal SimplexMeasure(const Mesh *mesh, const Cells *cells, PetscInt c)
{
  PetscReal edge[3][3], normal[3];

  SimplexEdges(mesh, cells, c, edge);
  Cross(edge[0], edge[1], normal);
  if (cells->dim == mesh->dim) return PetscAbsReal(Dot(normal, edge[2]));
  return PetscSqrtReal(cells->dim == 2 ? Dot(normal, normal) : Dot(edge[0], edge[0]));
}

static PetscBool MapBoxCell(const Mesh *mesh, PetscInt c, CellMap *map)
{
  const Lattice *box = mesh->box;
  PetscInt       lowest[3];
  PetscBool      inside = PETSC_FALSE;

  LatticeOwnedNode(box, c, lowest);
  *map = (CellMap){.edge = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, .measure = 1};
  for (PetscInt d = 0; d < mesh->dim; d++) {
    if (lowest[d] + 1 == box->high[d]) return PETSC_FALSE;
    map->origin[d]  = box->x[d][lowest[d]];
    map->edge[d][d] = box->x[d][lowest[d] + 1] - map->origin[d];
    map->measure *= map->edge[d][d];
  }
  for (int a = 0; a < 1 << mesh->dim; a++) {
    map->node[a] = LatticeLocalNode(box, (PetscInt[]){lowest[0] + (a & 1), lowest[1] + (a >> 1 & 1), lowest[2] + (a >> 2)});
    if (!(mesh->state[map->node[a]] & NODE_MASKED)) inside = PETSC_TRUE;
  }
  return inside;
}

PetscInt MeshCountCells(const Mesh *mesh)
{
  return mesh->box ? mesh->nowned : mesh->cells.n;
}

PetscBool CellMapSet(const Mesh *mesh, PetscInt c, CellMap *map)
{
  const Cells *cells = &mesh->cells;

  if (mesh->box) return MapBoxCell(mesh, c, map);
  for (PetscInt a = 0; a < cells->ncorners; a++) map->node[a] = cells->node[(size_t)c * cells->ncorners + a];
  for (PetscInt d = 0; d < mesh->dim; d++) map->origin[d] = mesh->x[(size_t)map->node[0] * mesh->dim + d];
  SimplexEdges(mesh, cells, c, map->edge);
  map->measure = cells->measure[c];
  return PETSC_TRUE;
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

PetscErrorCode CellBatchCreate(const Mesh *mesh, const Cells *simplices, Rule rule, CellBatch **batch)
{
  PetscFunctionBegin;
  PetscCall(CallocHuge(1, batch));
  (*batch)->mesh  = mesh;
  (*batch)->cells = mesh->box ? NULL : simplices;
  PetscCall(ElementSetUp((PetscBool)!mesh->box, mesh->box ? mesh->dim : simplices->dim, rule, &(*batch)->element));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline void LocatePoints(const Element *element, PetscInt dim, const PetscReal origin[], PetscReal edge[3][3], PetscReal x[])
{
  for (PetscInt q = 0; q < element->npoints; q++) {
    const PetscReal *point = element->point[q];

    for (PetscInt d = 0; d < dim; d++) *x++ = origin[d] + point[0] * edge[0][d] + point[1] * edge[1][d] + point[2] * edge[2][d];
  }
}

static void TakeBoxCells(CellBatch *batch, PetscInt most)
{
  const Element *element = &batch->element;
  const Mesh    *mesh    = batch->mesh;
  CellMap        map;

  batch->node    = batch->boxNode;
  batch->measure = batch->boxMeasure;
  batch->located = PETSC_TRUE;
  for (batch->n = 0; batch->n < most && batch->next < MeshCountCells(mesh);) {
    if (!CellMapSet(mesh, batch->next++, &map)) continue;
    for (PetscInt a = 0; a < element->ncorners; a++) batch->boxNode[batch->n * element->ncorners + a] = map.node[a];
    LocatePoints(element, mesh->dim, map.origin, map.edge, batch->x + batch->n * element->npoints * mesh->dim);
    batch->boxMeasure[batch->n++] = map.measure;
  }
}

static const PetscReal *OriginOf(const CellBatch *batch, PetscInt c)
{
  return batch->mesh->x + (size_t)batch->node[c * batch->cells->ncorners] * batch->mesh->dim;
}

static void TakeSimplices(CellBatch *batch, PetscInt most)
{
  const Cells *cells = batch->cells;

  batch->n       = PetscMin(most, cells->n - batch->next);
  batch->node    = cells->node + (size_t)batch->next * cells->ncorners;
  batch->measure = cells->measure + batch->next;
  batch->located = PETSC_FALSE;
  batch->next += batch->n;
  for (PetscInt c = 0; c < batch->n; c++)
    if (!(batch->measure[c] > 0 && isfinite(batch->measure[c])))
      FaultNote(&batch->fault, "The mesh", "has a degenerate cell", batch->mesh->dim, OriginOf(batch, c));
}

PetscBool CellBatchNext(CellBatch *batch)
{
  const PetscInt most = BATCH_POINTS / batch->element.npoints;

  if (batch->cells) TakeSimplices(batch, most);
  else TakeBoxCells(batch, most);
  return (PetscBool)(batch->n > 0 && !batch->fault.message[0]);
}

static void LocateInSimplices(CellBatch *batch)
{
  const PetscInt dim = batch->mesh->dim;
  PetscReal      edge[3][3];

  for (PetscInt c = 0; c < batch->n; c++) {
    SimplexEdges(batch->mesh, batch->cells, batch->next - batch->n + c, edge);
    LocatePoints(&batch->element, dim, OriginOf(batch, c), edge, batch->x + c * batch->element.npoints * dim);
  }
  batch->located = PETSC_TRUE;
}

const PetscReal *CellBatchEvaluate(CellBatch *batch, const Function *function, PetscInt width, int slot)
{
  if (!batch->located) LocateInSimplices(batch);
  FunctionEvaluate(function, batch->mesh->dim, batch->n * batch->element.npoints, batch->x, width, batch->values[slot],
                   &batch->fault);
  return batch->values[slot];
}

PetscErrorCode CellBatchFinish(CellBatch **batch)
{
  const Fault fault = (*batch)->fault;
  MPI_Comm    comm  = (*batch)->mesh->comm;

  PetscFunctionBegin;
  FreeHuge(*batch);
  PetscCall(FaultRaise(&fault, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
