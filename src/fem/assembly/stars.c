#include "fem/assembly/stars.h"
#include "core/sys/memory.h"
#include "fem/assembly/cellmatrices.h"
#include "fem/assembly/collocation.h"
#include "fem/assembly/simplices.h"

/*
  Cells or Robin faces of one shape. Linear simplices that fill their space need only their coefficients, and so do collocated
  cells. The others keep their matrices.
*/
typedef struct {
  const Cells *cells;
  Groups       uses; /* each node's places in cells->node */
  PetscBool    faces;
  PetscScalar *k, *m;                /* the matrices, as lower triangles; or NULL */
  PetscReal   *diffusion, *reaction; /* at the nodes of collocated cells; NULL if the first is 1, or the second absent */
} StarPart;

struct Stars {
  const Mesh *mesh;
  const Form *form;
  StarPart    parts[2][SHAPES]; /* of the cells, and of the Robin faces */
  Simplices   simplices;        /* its cells are NULL if there are none */
  PetscInt    nothers;
  StarPart   *others[2 * SHAPES]; /* the parts that have cells, but for the simplices */
  PetscInt   *place;              /* for NodeRowEntry() */
  NodeRow     row;
};

static PetscErrorCode Collocate(const CellBatch *batch, const Form *form, const PetscReal a[], const PetscReal reaction[],
                                StarPart *part, CoefficientRanges *seen, Range *range)
{
  const size_t n = (size_t)batch->element->nnodes, width = (size_t)DiffusionWidth(form, batch->mesh->dim);

  PetscFunctionBegin;
  if (batch->fault.message[0]) PetscFunctionReturn(PETSC_SUCCESS);
  if (a) PetscCall(ReserveHuge(batch->cells->n * n * width, &part->diffusion));
  if (a) CollocateDiffusion(batch, form, a, part->diffusion + batch->first * n * width, seen);
  if (reaction) PetscCall(ReserveHuge(batch->cells->n * n, &part->reaction));
  if (reaction) CollocateReaction(batch, reaction, part->reaction + batch->first * n, range);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The form has only the terms that apply to these blocks. */
static PetscErrorCode SampleBatch(Stars *stars, const Form *form, CellBatch *batch, StarPart *part, CoefficientRanges *seen,
                                  Range *range)
{
  const PetscInt   dim = stars->mesh->dim, npoints = batch->n * batch->element->npoints;
  const size_t     first    = batch->first * TriangleSize(batch->element->nnodes);
  const PetscReal *reaction = form->reaction ? CellBatchEvaluate(batch, form->reaction, 1, 1) : NULL;
  PetscReal       *a        = NULL;

  PetscFunctionBegin;
  if (reaction) RangeInclude(range, npoints, reaction);
  if (form->diffusion && form->diffusion->evaluate) a = CellBatchEvaluate(batch, form->diffusion, DiffusionWidth(form, dim), 0);
  if (a) RangesIncludeDiffusion(seen, form, dim, npoints, batch->x, a, &batch->fault);
  if (part->cells == stars->simplices.cells) PetscFunctionReturn(SimplicesKeep(&stars->simplices, batch, a, reaction));
  if (!part->k) PetscFunctionReturn(Collocate(batch, form, a, reaction, part, seen, range));
  if (form->diffusion) CellMatricesSetStiffness(batch, form->tensor, a, part->k + first);
  if (reaction) CellMatricesAddMass(batch, reaction, part->k + first);
  if (part->m) CellMatricesAddMass(batch, NULL, part->m + first);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PartSetUp(Stars *stars, const Cells *cells, PetscBool mass, StarPart *part)
{
  const Mesh    *mesh = stars->mesh;
  const PetscInt n    = cells->lagrange->n;
  PetscInt       nuses;

  PetscFunctionBegin;
  part->cells = cells;
  part->faces = (PetscBool)(shapes[cells->shape].dim < mesh->cellDim);
  PetscCall(PetscIntCast((PetscInt64)cells->n * n, &nuses));
  PetscCall(GroupsCreate(nuses, cells->node, mesh->nnodes, &part->uses));
  if (mesh->order == 1 && ShapeIsSimplex(cells->shape) && shapes[cells->shape].dim == mesh->dim) {
    stars->simplices = (Simplices){mesh, stars->form, cells, .uses = &part->uses};
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  stars->others[stars->nothers++] = part;
  if (MeshIsCollocated(mesh)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CallocHuge(cells->n * TriangleSize(n), &part->k));
  if (mass) PetscCall(CallocHuge(cells->n * TriangleSize(n), &part->m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Sample(Stars *stars, const Form *form, const Cells blocks[], StarPart parts[], CoefficientRanges *seen,
                             Range *range)
{
  CellBatch *batch;

  PetscFunctionBegin;
  for (int s = 0; s < SHAPES; s++)
    if (blocks[s].n) PetscCall(PartSetUp(stars, &blocks[s], (PetscBool)(form->diffusion != NULL), &parts[s]));
  PetscCall(CellBatchCreate(stars->mesh, blocks, RULE_ASSEMBLY, &batch));
  while (CellBatchNext(batch)) PetscCall(SampleBatch(stars, form, batch, &parts[batch->cells->shape], seen, range));
  PetscCall(CellBatchFinish(&batch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Faces add no neighbours to those of the cells. */
static PetscInt LongestRow(const Stars *stars)
{
  PetscInt longest = 2;

  for (const StarPart *part = stars->parts[0]; part < stars->parts[0] + SHAPES; part++) {
    PetscInt busiest = 0;

    for (PetscInt i = 0; part->cells && i < stars->mesh->nnodes; i++)
      busiest = PetscMax(busiest, part->uses.start[i + 1] - part->uses.start[i]);
    if (part->cells) longest += busiest * (part->cells->lagrange->n - 1);
  }
  return longest;
}

static PetscErrorCode SetUpStars(Stars *stars, CoefficientRanges *seen)
{
  const Mesh *mesh = stars->mesh;
  const Form *form = stars->form;
  PetscInt    longest;

  PetscFunctionBegin;
  *seen = RangesOfNothing();
  if (!form->diffusion || !form->diffusion->evaluate) seen->diffusion = (Range){1, 1};
  PetscCall(Sample(stars, form, mesh->cells, stars->parts[0], seen, &seen->reaction));
  if (form->robin) PetscCall(Sample(stars, &(Form){.reaction = form->robin}, mesh->robin, stars->parts[1], seen, &seen->robin));
  PetscCall(RangesReduce(mesh->comm, seen));
  longest = LongestRow(stars);
  PetscCall(PetscCalloc3(longest, &stars->row.node, longest, &stars->row.k, longest, &stars->row.m));
  PetscCall(CallocHuge(mesh->nnodes, &stars->place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StarsCreate(const Mesh *mesh, const Form *form, Stars **stars, CoefficientRanges *seen)
{
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(PetscNew(stars));
  **stars = (Stars){.mesh = mesh, .form = form};
  status  = SetUpStars(*stars, seen);
  if (status) PetscCall(StarsDestroy(stars));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StarsDestroy(Stars **handle)
{
  Stars *stars = *handle;

  PetscFunctionBegin;
  for (int i = 0; i < 2 * SHAPES; i++) {
    StarPart *part = &stars->parts[i / SHAPES][i % SHAPES];

    PetscCall(GroupsReset(&part->uses));
    FreeHuge(part->k);
    FreeHuge(part->m);
    FreeHuge(part->diffusion);
    FreeHuge(part->reaction);
  }
  SimplicesReset(&stars->simplices);
  FreeHuge(stars->place);
  PetscCall(PetscFree3(stars->row.node, stars->row.k, stars->row.m));
  PetscCall(PetscFree(*handle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void GatherStored(Stars *stars, const StarPart *part, PetscInt node)
{
  const PetscInt n = part->cells->lagrange->n;

  for (PetscInt u = part->uses.start[node]; u < part->uses.start[node + 1]; u++) {
    const PetscInt c = part->uses.row[u] / n, a = part->uses.row[u] % n;

    for (PetscInt b = 0; b < n; b++) {
      const PetscInt at    = NodeRowEntry(&stars->row, stars->place, CellNodes(part->cells, c)[b]);
      const size_t   entry = c * TriangleSize(n) + TriangleEntry(a, b);

      stars->row.k[at] += part->k[entry];
      if (part->m) stars->row.m[at] += part->m[entry];
    }
  }
}

static void GatherCollocated(Stars *stars, const StarPart *part, PetscInt node)
{
  const Form    *form = stars->form;
  const PetscInt n = part->cells->lagrange->n, width = DiffusionWidth(form, stars->mesh->dim);
  NodeRow       *row = &stars->row;
  CellRow        own;

  for (PetscInt u = part->uses.start[node]; u < part->uses.start[node + 1]; u++) {
    const PetscInt  use = part->uses.row[u], c = use / n;
    const PetscReal mass = CollocatedMass(part->cells, c, (int)(use % n));

    if (part->reaction) row->k[0] += mass * part->reaction[use];
    if (part->faces || !form->diffusion) continue;
    row->m[0] += mass;
    CollocatedStiffness(stars->mesh, part->cells, c, (int)(use % n), form->tensor,
                        part->diffusion ? part->diffusion + (size_t)c * n * width : NULL, &own);
    for (int e = 0; e < own.n; e++) {
      row->k[NodeRowEntry(row, stars->place, CellNodes(part->cells, c)[own.node[e]])] += own.k[e];
      row->k[0] -= own.k[e];
    }
  }
}

const NodeRow *StarsRow(Stars *stars, PetscInt node)
{
  NodeRow *row = &stars->row;

  for (PetscInt e = 0; e < row->n; e++) {
    stars->place[row->node[e]] = 0;
    row->k[e] = row->m[e] = 0;
  }
  row->n = 0;
  (void)NodeRowEntry(row, stars->place, node);
  if (stars->simplices.cells) SimplicesGather(&stars->simplices, node, row, stars->place);
  for (PetscInt p = 0; p < stars->nothers; p++)
    (stars->others[p]->k ? GatherStored : GatherCollocated)(stars, stars->others[p], node);
  return row;
}

PetscInt64 StarsMaxEntries(const Mesh *mesh, const Form *form)
{
  PetscInt64 n = mesh->nnodes;

  for (const Cells *cells = mesh->cells; cells < mesh->cells + SHAPES; cells++) {
    const PetscInt length = MeshIsCollocated(mesh) ? CollocatedRowLength(mesh, form) : cells->lagrange->n; /* of a cell's row */

    n += (PetscInt64)cells->n * cells->lagrange->n * (length - 1);
  }
  return n;
}

PetscErrorCode ListTargets(const Mesh *mesh, const PetscInt unknown[], PetscInt *targets[])
{
  PetscFunctionBegin;
  PetscCall(CallocHuge(CountContributors(mesh), targets));
  for (PetscInt i = 0; i < CountContributors(mesh); i++) (*targets)[i] = unknown[Contributor(mesh, i)];
  PetscFunctionReturn(PETSC_SUCCESS);
}
