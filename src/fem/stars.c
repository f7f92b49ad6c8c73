#include "fem/stars.h"
#include "fem/cellmatrices.h"
#include "fem/collocation.h"
#include "sparse/schedule.h"
#include "support/memory.h"

#define INLINE static inline __attribute__((always_inline)) /* so that the dimension is a constant in each copy */

/*
  Cells or Robin faces of one shape. Linear simplices that fill their space need only their coefficients, and so do collocated
  cells. The others keep their matrices.
*/
typedef struct {
  const Cells *cells;
  Groups       uses; /* each node's places in cells->node */
  PetscBool    faces;
  PetscScalar *k, *m;
  PetscReal   *diffusion, *reaction; /* at the nodes of collocated cells; NULL if the first is 1, or the second absent */
} Part;

struct Stars {
  const Mesh *mesh;
  const Form *form;
  Part        parts[2][SHAPES], *simplices;
  PetscInt    nstored;
  Part       *stored[2 * SHAPES];
  PetscReal  *diffusion;     /* its mean on each of the simplices; NULL if it is 1 or absent */
  PetscReal  *reaction;      /* at their points; NULL if there is none */
  PetscReal   mass[4][4][4]; /* what point q adds to entry (a, b) is mass[a][b][q] */
  PetscInt   *place;         /* of each local node in the row, if it is there */
  NodeRow     row;
};

/* The gradients of a cell's basis functions. */
INLINE void Gradients(const Mesh *mesh, PetscInt dim, const PetscInt node[], PetscReal gradient[4][3])
{
  const PetscReal *origin     = mesh->x + (size_t)node[0] * dim;
  PetscReal        edge[3][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, scale;

  for (PetscInt r = 0; r < dim; r++)
    for (PetscInt d = 0; d < dim; d++) edge[r][d] = mesh->x[(size_t)node[r + 1] * dim + d] - origin[d];
  Cross(edge[1], edge[2], gradient[1]);
  Cross(edge[2], edge[0], gradient[2]);
  Cross(edge[0], edge[1], gradient[3]);
  scale = 1 / Dot(edge[0], gradient[1]);
  for (PetscInt d = 0; d < dim; d++) {
    gradient[0][d] = 0;
    for (PetscInt r = 1; r <= dim; r++) gradient[0][d] -= gradient[r][d] *= scale;
  }
}

/* The integral over cell c of the diffusion times a vector. */
INLINE void Flux(const Stars *stars, PetscInt dim, PetscInt c, const PetscReal gradient[3], PetscReal flux[3])
{
  const PetscReal volume = stars->simplices->cells->measure[c] * (dim == 3 ? 1.0 / 6 : 1.0 / (PetscReal)dim);

  if (!stars->form->tensor) {
    for (PetscInt d = 0; d < dim; d++) flux[d] = (stars->diffusion ? volume * stars->diffusion[c] : volume) * gradient[d];
    return;
  }
  for (PetscInt d = 0; d < dim; d++) {
    flux[d] = 0;
    for (PetscInt e = 0; e < dim; e++) flux[d] += volume * stars->diffusion[((size_t)c * dim + e) * dim + d] * gradient[e];
  }
}

/* The gradients are constant on a simplex, so only the mean of the diffusion counts. */
static PetscErrorCode KeepCoefficients(Stars *stars, const CellBatch *batch, const PetscReal a[], const PetscReal reaction[])
{
  const Element *element = batch->element;
  const PetscInt n = element->ncorners, width = DiffusionWidth(stars->form, stars->mesh->dim);

  PetscFunctionBegin;
  if (a) PetscCall(ReserveHuge((size_t)batch->cells->n * width, &stars->diffusion));
  for (size_t c = batch->first; a && c < (size_t)batch->next; c++)
    for (PetscInt q = 0; q < n; q++, a += width)
      for (PetscInt i = 0; i < width; i++) stars->diffusion[c * width + i] += 1 / (PetscReal)n * a[i];
  if (!reaction) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ReserveHuge((size_t)batch->cells->n * n, &stars->reaction));
  PetscCall(PetscArraycpy(stars->reaction + (size_t)batch->first * n, reaction, batch->n * n));
  for (PetscInt i = 0; i < n * n * n; i++) {
    const PetscReal *value = element->basis[i % n].value;

    stars->mass[i / (n * n)][i / n % n][i % n] = element->weight[i % n] * (value[i / (n * n)] * value[i / n % n]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Collocate(const CellBatch *batch, const Form *form, const PetscReal a[], const PetscReal reaction[],
                                Part *part, CoefficientRanges *seen, Range *range)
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
static PetscErrorCode SampleBatch(Stars *stars, const Form *form, CellBatch *batch, Part *part, CoefficientRanges *seen,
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
  if (part == stars->simplices) PetscFunctionReturn(KeepCoefficients(stars, batch, a, reaction));
  if (!part->k) PetscFunctionReturn(Collocate(batch, form, a, reaction, part, seen, range));
  if (form->diffusion) CellMatricesSetStiffness(batch, form->tensor, a, part->k + first);
  if (reaction) CellMatricesAddMass(batch, reaction, part->k + first);
  if (part->m) CellMatricesAddMass(batch, NULL, part->m + first);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PartSetUp(Stars *stars, const Cells *cells, PetscBool mass, Part *part)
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
    stars->simplices = part;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  stars->stored[stars->nstored++] = part;
  if (MeshIsCollocated(mesh)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CallocHuge(cells->n * TriangleSize(n), &part->k));
  if (mass) PetscCall(CallocHuge(cells->n * TriangleSize(n), &part->m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Sample(Stars *stars, const Form *form, const Cells blocks[], Part parts[], CoefficientRanges *seen,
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

  for (const Part *part = stars->parts[0]; part < stars->parts[0] + SHAPES; part++) {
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
    Part *part = &stars->parts[i / SHAPES][i % SHAPES];

    PetscCall(GroupsReset(&part->uses));
    FreeHuge(part->k);
    FreeHuge(part->m);
    FreeHuge(part->diffusion);
    FreeHuge(part->reaction);
  }
  FreeHuge(stars->reaction);
  FreeHuge(stars->diffusion);
  FreeHuge(stars->place);
  PetscCall(PetscFree3(stars->row.node, stars->row.k, stars->row.m));
  PetscCall(PetscFree(*handle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A node's entry in the row, which is made if need be. Places are 1 more than the entry's index, and 0 for none. */
static inline PetscInt EntryOf(NodeRow *row, PetscInt place[], PetscInt node)
{
  const PetscInt known = place[node], fresh = known == 0, at = known - 1 + (-fresh & (row->n + 1)); /* a branch would be a guess */

  place[node]   = at + 1;
  row->node[at] = node;
  row->n += fresh;
  return at;
}

static inline PetscReal Reaction(const Stars *stars, PetscInt n, PetscInt c, PetscInt a, PetscInt b)
{
  PetscReal sum = 0;

  for (PetscInt q = 0; q < n; q++) sum += stars->mass[a][b][q] * stars->reaction[(size_t)c * n + q];
  return sum * stars->simplices->cells->measure[c];
}

/* Every row sees the same gradients on a cell, so that rounding leaves K symmetric however thin the cell is. */
INLINE void GatherSimplices(Stars *stars, PetscInt dim, PetscInt node)
{
  const Part     *part  = stars->simplices;
  const PetscReal scale = dim == 3 ? 1.0 / 120 : dim == 2 ? 1.0 / 24 : 1.0 / 6; /* of an off-diagonal mass: 1 / (dim + 2)! */
  const PetscInt  end = part->uses.start[node + 1], n = dim + 1;
  NodeRow         row  = stars->row;
  PetscReal       ownK = 0, ownM = 0;

  for (PetscInt u = part->uses.start[node]; u < end; u++) {
    const size_t    use = (size_t)part->uses.row[u];
    const PetscInt  c = (PetscInt)(use / n), a = (PetscInt)(use % n);
    const PetscReal mass   = scale * part->cells->measure[c];
    const PetscInt *corner = part->cells->node + (use - a);
    PetscReal       gradient[4][3], flux[3], k[4] = {0, 0, 0, 0};

    if (stars->form->diffusion) {
      Gradients(stars->mesh, dim, corner, gradient);
      Flux(stars, dim, c, gradient[a], flux);
      for (PetscInt b = 0; b < n; b++)
        for (PetscInt d = 0; d < dim; d++) k[b] += flux[d] * gradient[b][d];
    }
    for (PetscInt b = 0; stars->reaction && b < n; b++) k[b] += Reaction(stars, n, c, a, b);
    ownK += k[a];
    ownM += 2 * mass;
    for (PetscInt other = 0; other < dim; other++) {
      const PetscInt b = other + (other >= a), at = EntryOf(&row, stars->place, corner[b]);

      row.k[at] += k[b];
      row.m[at] += mass;
    }
  }
  row.k[0] += ownK;
  row.m[0] += ownM;
  stars->row.n = row.n;
}

static void GatherStored(Stars *stars, const Part *part, PetscInt node)
{
  const PetscInt n = part->cells->lagrange->n;

  for (PetscInt u = part->uses.start[node]; u < part->uses.start[node + 1]; u++) {
    const PetscInt c = part->uses.row[u] / n, a = part->uses.row[u] % n;

    for (PetscInt b = 0; b < n; b++) {
      const PetscInt at    = EntryOf(&stars->row, stars->place, CellNodes(part->cells, c)[b]);
      const size_t   entry = c * TriangleSize(n) + TriangleEntry(a, b);

      stars->row.k[at] += part->k[entry];
      if (part->m) stars->row.m[at] += part->m[entry];
    }
  }
}

static void GatherCollocated(Stars *stars, const Part *part, PetscInt node)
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
      row->k[EntryOf(row, stars->place, CellNodes(part->cells, c)[own.node[e]])] += own.k[e];
      row->k[0] -= own.k[e];
    }
  }
}

const NodeRow *StarsRow(Stars *stars, PetscInt node)
{
  const PetscInt dim = stars->simplices ? stars->mesh->dim : 0;
  NodeRow       *row = &stars->row;

  for (PetscInt e = 0; e < row->n; e++) {
    stars->place[row->node[e]] = 0;
    row->k[e] = row->m[e] = 0;
  }
  row->n = 0;
  (void)EntryOf(row, stars->place, node);
  if (dim == 3) GatherSimplices(stars, 3, node);
  else if (dim == 2) GatherSimplices(stars, 2, node);
  else if (dim == 1) GatherSimplices(stars, 1, node);
  for (PetscInt p = 0; p < stars->nstored; p++)
    (stars->stored[p]->k ? GatherStored : GatherCollocated)(stars, stars->stored[p], node);
  return row;
}

PetscInt64 StarsMostEntries(const Mesh *mesh, const Form *form)
{
  PetscInt64 n = mesh->nnodes;

  for (const Cells *cells = mesh->cells; cells < mesh->cells + SHAPES; cells++)
    n += (PetscInt64)cells->n * cells->lagrange->n *
         ((MeshIsCollocated(mesh) ? CollocatedRowLength(mesh, form) : cells->lagrange->n) - 1);
  return n;
}

PetscErrorCode ListTargets(const Mesh *mesh, const PetscInt unknown[], PetscInt *targets[])
{
  PetscFunctionBegin;
  PetscCall(CallocHuge(CountContributors(mesh), targets));
  for (PetscInt i = 0; i < CountContributors(mesh); i++) (*targets)[i] = unknown[Contributor(mesh, i)];
  PetscFunctionReturn(PETSC_SUCCESS);
}
