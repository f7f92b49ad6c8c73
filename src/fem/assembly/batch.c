/* Batches of cells: their quadrature points and weights, and the values of functions there. */
#include "fem/assembly/batch.h"
#include "core/sys/memory.h"

PetscErrorCode CellBatchCreate(const Mesh *mesh, const Cells blocks[SHAPES], Rule rule, CellBatch **result)
{
  CellBatch *batch;

  PetscFunctionBegin;
  PetscCall(CallocHuge(1, result));
  batch       = *result;
  batch->mesh = mesh;
  if (mesh->box) {
    batch->element = batch->elements;
    PetscFunctionReturn(ElementSetUp(&mesh->lagrange[CubeShape(mesh->dim)], rule, batch->elements));
  }
  batch->cells = blocks;
  batch->end   = blocks + SHAPES;
  for (int s = 0; s < SHAPES; s++)
    if (blocks[s].n)
      PetscCall(ElementSetUp(blocks[s].lagrange, rule == RULE_ASSEMBLY && blocks[s].distorted ? RULE_DISTORTED : rule,
                             &batch->elements[s]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Maps the quadrature rule to the batch's cell c. The measure is the Jacobian determinant, or 0 if that varies. */
static void MapRule(CellBatch *batch, PetscInt c, const Corners *cell, PetscReal measure)
{
  const Element *element = batch->element;
  const PetscInt dim     = batch->mesh->dim;
  Frame          frame   = {.measure = measure};

  for (PetscInt q = 0, i = c * element->npoints; q < element->npoints; q++, i++) {
    PetscReal x[3];

    CornersMapPoint(cell, &element->basis[q], x);
    for (PetscInt d = 0; d < dim; d++) batch->x[i * dim + d] = x[d];
    if (measure == 0) FrameSet(cell, &element->basis[q], &frame);
    batch->weight[i] = element->weight[q] * frame.measure;
  }
}

static void TakeBoxCells(CellBatch *batch)
{
  const Element *element = batch->element;
  const PetscInt ncells  = MeshCountCells(batch->mesh);
  Corners        cell;

  batch->node    = batch->boxNode;
  batch->located = PETSC_TRUE;
  for (batch->n = 0; batch->n < BATCH_POINTS / element->npoints && batch->next < ncells;) {
    PetscReal measure = 1;

    if (!MeshGetCorners(batch->mesh, batch->next++, &cell)) continue;
    for (PetscInt d = 0; d < element->dim; d++) measure *= cell.x[shapes[cell.shape].frame[d]][d] - cell.x[0][d];
    memcpy(batch->boxNode + batch->n * element->ncorners, cell.node, element->ncorners * sizeof(*cell.node));
    MapRule(batch, batch->n++, &cell, measure);
  }
}

static void TakeListedCells(CellBatch *batch)
{
  batch->n = 0;
  while (batch->next == batch->cells->n) {
    if (batch->cells + 1 == batch->end) return;
    batch->cells++;
    batch->next = 0;
  }
  batch->element = &batch->elements[batch->cells->shape];
  batch->first   = batch->next;
  batch->n       = PetscMin(BATCH_POINTS / batch->element->npoints, batch->cells->n - batch->first);
  batch->node    = CellNodes(batch->cells, batch->first);
  batch->located = PETSC_FALSE;
  batch->next += batch->n;
}

PetscBool CellBatchNext(CellBatch *batch)
{
  if (batch->cells) TakeListedCells(batch);
  else TakeBoxCells(batch);
  return (PetscBool)(batch->n > 0 && !batch->fault.message[0]);
}

const PetscReal *CellBatchWeights(CellBatch *batch)
{
  const Cells *cells = batch->cells;
  Corners      cell;

  for (PetscInt c = 0; !batch->located && c < batch->n; c++) {
    ListedCorners(batch->mesh, cells, batch->first + c, &cell);
    MapRule(batch, c, &cell, cells->measure ? cells->measure[batch->first + c] : 0);
  }
  batch->located = PETSC_TRUE;
  return batch->weight;
}

PetscReal *CellBatchEvaluate(CellBatch *batch, const Function *function, PetscInt width, int slot)
{
  const Mesh    *mesh   = batch->mesh;
  const Cells   *cells  = batch->cells;
  const PetscInt n      = batch->n * batch->element->npoints;
  PetscReal     *values = batch->values[slot];

  if (!function->evaluate) {
    for (PetscInt i = 0; i < n; i++) values[i] = 1;
    return values;
  }
  (void)CellBatchWeights(batch);
  if (cells)
    *mesh->visit = (Visit){cells,
                           batch->first,
                           batch->element->npoints,
                           .element = batch->element,
                           .region  = cells->region,
                           .faces   = (PetscBool)(batch->element->dim < mesh->cellDim),
                           .fault   = &batch->fault};
  FunctionEvaluate(function, mesh->dim, n, batch->x, width, values, &batch->fault);
  *mesh->visit = (Visit){0};
  return values;
}

const PetscReal *CellBatchInterpolate(CellBatch *batch, const PetscScalar local[], int slot)
{
  const Element *element = batch->element;
  const PetscInt n       = element->nnodes;
  PetscReal     *values  = batch->values[slot], nodal[MAX_NODES];

  for (PetscInt c = 0, i = 0; c < batch->n; c++) {
    for (PetscInt a = 0; a < n; a++) nodal[a] = local[batch->node[c * n + a]];
    for (PetscInt q = 0; q < element->npoints; q++) {
      PetscReal sum = 0;

      for (PetscInt a = 0; a < n; a++) sum += element->value[q * n + a] * nodal[a];
      values[i++] = sum;
    }
  }
  return values;
}

PetscErrorCode CellBatchFinish(CellBatch **batch)
{
  const Fault fault = (*batch)->fault;
  MPI_Comm    comm  = (*batch)->mesh->comm;

  PetscFunctionBegin;
  for (int s = 0; s < SHAPES; s++) PetscCall(ElementReset(&(*batch)->elements[s]));
  FreeHuge(*batch);
  PetscCall(FaultRaise(&fault, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
