/* Row-wise assembly on listed cells: evaluates the coefficients on each block of cells once, and then sums the blocks' rows. */
#include "fem/assembly/gather.h"
#include "core/sys/memory.h"

struct RowGather {
  GatherBlock blocks[2 * SHAPES]; /* of the cells, and then of the Robin faces */
  PetscInt    nblocks, longest;   /* the second bounds the length of a row */
  PetscInt   *slot;               /* for NodeRowEntry() */
  NodeRow     row;
};

static PetscErrorCode AddBlock(RowGather *gather, const GatherBlock *common, const Cells *cells)
{
  const Mesh    *mesh  = common->mesh;
  const PetscInt n     = cells->lagrange->n;
  GatherBlock   *block = &gather->blocks[gather->nblocks++];
  PetscInt       nuses, valence = 0;

  PetscFunctionBegin;
  *block       = *common;
  block->cells = cells;
  PetscCall(PetscIntCast((PetscInt64)cells->n * n, &nuses));
  PetscCall(GroupsCreate(nuses, cells->node, mesh->nnodes, &block->uses));
  for (PetscInt i = 0; i < mesh->nnodes; i++) valence = PetscMax(valence, block->uses.start[i + 1] - block->uses.start[i]);
  gather->longest += valence * (n - 1);
  if (mesh->order == 1 && ShapeIsSimplex(cells->shape) && shapes[cells->shape].dim == mesh->dim) block->ops = &gatherSimplices;
  else if (MeshIsCollocated(mesh)) block->ops = &gatherCollocation;
  else block->ops = &gatherMatrices;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StoreBatch(GatherBlock *block, CellBatch *batch)
{
  const Form      *form = &block->form;
  const PetscInt   dim = block->mesh->dim, npoints = batch->n * batch->element->npoints;
  const PetscReal *reaction = form->reaction ? CellBatchEvaluate(batch, form->reaction, 1, 1) : NULL;
  PetscReal       *a        = NULL;

  if (reaction) RangeInclude(block->reactionRange, npoints, reaction);
  if (form->diffusion && form->diffusion->evaluate) a = CellBatchEvaluate(batch, form->diffusion, DiffusionWidth(form, dim), 0);
  if (a) RangesIncludeDiffusion(block->seen, form, dim, npoints, batch->x, a, &batch->fault);
  return batch->fault.message[0] ? PETSC_SUCCESS : block->ops->store(block, batch, a, reaction);
}

/* Adds a block for each shape that has cells. Each starts as a copy of `common`. */
static PetscErrorCode AddBlocks(RowGather *gather, const GatherBlock *common, const Cells cells[SHAPES])
{
  GatherBlock *block = gather->blocks + gather->nblocks;
  CellBatch   *batch;

  PetscFunctionBegin;
  for (int s = 0; s < SHAPES; s++)
    if (cells[s].n) PetscCall(AddBlock(gather, common, &cells[s]));
  PetscCall(CellBatchCreate(common->mesh, cells, RULE_ASSEMBLY, &batch));
  while (CellBatchNext(batch)) {
    if (block->cells != batch->cells) block++;
    PetscCall(StoreBatch(block, batch));
  }
  PetscCall(CellBatchFinish(&batch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowGatherCreate(const Mesh *mesh, const Form *form, RowGather **result, CoefficientRanges *seen)
{
  const GatherBlock cells = {mesh, .form = *form, .seen = seen, .reactionRange = &seen->reaction};
  const GatherBlock faces = {mesh, .form.reaction = form->robin, .seen = seen, .reactionRange = &seen->robin};
  RowGather        *gather;
  PetscErrorCode    status;

  PetscFunctionBegin;
  PetscCall(PetscNew(result));
  gather          = *result;
  gather->longest = 1; /* the diagonal */
  *seen           = CoefficientRangesEmpty();
  if (!form->diffusion || !form->diffusion->evaluate) seen->diffusion = (Range){1, 1};
  status = AddBlocks(gather, &cells, mesh->cells);
  if (!status && form->robin) status = AddBlocks(gather, &faces, mesh->robin);
  if (status) PetscCall(RowGatherDestroy(result));
  PetscCall(status);
  PetscCall(RangesReduce(mesh->comm, seen));
  PetscCall(PetscCalloc3(gather->longest, &gather->row.node, gather->longest, &gather->row.k, gather->longest, &gather->row.m));
  PetscCall(CallocHuge(mesh->nnodes, &gather->slot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowGatherDestroy(RowGather **handle)
{
  RowGather *gather = *handle;

  PetscFunctionBegin;
  for (GatherBlock *block = gather->blocks; block < gather->blocks + gather->nblocks; block++) {
    PetscCall(GroupsReset(&block->uses));
    FreeHuge(block->k);
    FreeHuge(block->m);
    FreeHuge(block->diffusion);
    FreeHuge(block->reaction);
  }
  FreeHuge(gather->slot);
  PetscCall(PetscFree3(gather->row.node, gather->row.k, gather->row.m));
  PetscCall(PetscFree(*handle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const NodeRow *RowGatherGetRow(RowGather *gather, PetscInt node)
{
  NodeRow *row = &gather->row;

  for (PetscInt e = 0; e < row->n; e++) {
    gather->slot[row->node[e]] = 0;
    row->k[e] = row->m[e] = 0;
  }
  row->n = 0;
  (void)NodeRowEntry(row, gather->slot, node);
  for (PetscInt b = 0; b < gather->nblocks; b++) gather->blocks[b].ops->gather(&gather->blocks[b], node, row, gather->slot);
  return row;
}

PetscInt64 RowGatherMaxEntries(const Mesh *mesh, const Form *form)
{
  /* Collocation couples a node to p others along each direction, and by a tensor to p² more in each coordinate plane. */
  const PetscInt dim = mesh->dim, p = mesh->order;
  const PetscInt collocated = (form->diffusion ? dim * p : 0) + (form->tensor ? dim * (dim - 1) / 2 * p * p : 0);
  PetscInt64     n          = mesh->nnodes;

  for (const Cells *cells = mesh->cells; cells < mesh->cells + SHAPES; cells++)
    n += (PetscInt64)cells->n * cells->lagrange->n * (MeshIsCollocated(mesh) ? collocated : cells->lagrange->n - 1);
  return n;
}
