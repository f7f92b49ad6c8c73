#include "fem/stars.h"
#include "fem/element.h"
#include "sparse/schedule.h"
#include "support/memory.h"

#define INLINE static inline __attribute__((always_inline)) /* so that the dimension is a constant in each copy */

/* The cells or the Robin facets. */
typedef struct {
  const Cells *cells;
  Groups       uses;          /* each node's places in cells->node */
  PetscReal   *reaction;      /* at the points of each cell; NULL if there is none */
  PetscReal    mass[4][4][4]; /* what point q adds to entry (a, b) is mass[a][b][q] */
} Part;

struct Stars {
  const Mesh *mesh;
  const Form *form;
  Part        cells, robin;
  PetscReal  *diffusion; /* its mean on each cell; NULL if it is 1 or absent */
  PetscInt   *place;     /* of each local node in the row, if it is there */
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
  const PetscReal volume = stars->mesh->cells.measure[c] * (dim == 3 ? 1.0 / 6 : 1.0 / (PetscReal)dim);

  if (!stars->form->tensor) {
    for (PetscInt d = 0; d < dim; d++) flux[d] = (stars->diffusion ? volume * stars->diffusion[c] : volume) * gradient[d];
    return;
  }
  for (PetscInt d = 0; d < dim; d++) {
    flux[d] = 0;
    for (PetscInt e = 0; e < dim; e++) flux[d] += volume * stars->diffusion[((size_t)c * dim + e) * dim + d] * gradient[e];
  }
}

/* The gradients are constant on a cell, so only the mean of the diffusion counts. */
static void SampleDiffusion(Stars *stars, CellBatch *batch, CoefficientRanges *seen)
{
  const PetscInt   dim = stars->mesh->dim, width = stars->form->tensor ? dim * dim : 1, npoints = batch->element.npoints;
  const PetscReal *a = CellBatchEvaluate(batch, stars->form->diffusion, width, 0), weight = 1 / (PetscReal)npoints;
  PetscReal       *mean = stars->diffusion + (size_t)(batch->next - batch->n) * width;

  RangesIncludeDiffusion(seen, stars->form, dim, batch->n * npoints, batch->x, a, &batch->fault);
  for (PetscInt c = 0; c < batch->n; c++, mean += width)
    for (PetscInt q = 0; q < npoints; q++, a += width)
      for (PetscInt i = 0; i < width; i++) mean[i] += weight * a[i];
}

static PetscErrorCode SamplePart(Stars *stars, const Function *reaction, Part *part, CoefficientRanges *seen, Range *range)
{
  const PetscInt n = part->cells->ncorners;
  CellBatch     *batch;

  PetscFunctionBegin;
  if (reaction) PetscCall(CallocHuge((size_t)part->cells->n * n, &part->reaction));
  PetscCall(CellBatchCreate(stars->mesh, part->cells, RULE_ASSEMBLY, &batch));
  for (PetscInt i = 0; i < n * n * n; i++) {
    const PetscInt a = i / (n * n), b = i / n % n, q = i % n;

    part->mass[a][b][q] = batch->element.weight[q] * (batch->element.basis[q][a] * batch->element.basis[q][b]);
  }
  while (CellBatchNext(batch)) {
    const PetscReal *values;
    PetscReal       *kept;

    if (part == &stars->cells && stars->diffusion) SampleDiffusion(stars, batch, seen);
    if (!reaction) continue;
    values = reaction->evaluate ? CellBatchEvaluate(batch, reaction, 1, 1) : NULL;
    kept   = part->reaction + (size_t)(batch->next - batch->n) * n;
    for (PetscInt i = 0; i < batch->n * n; i++) kept[i] = values ? values[i] : 1;
    RangeInclude(range, batch->n * n, kept);
  }
  PetscCall(CellBatchFinish(&batch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpStars(Stars *stars, CoefficientRanges *seen)
{
  const Mesh *mesh    = stars->mesh;
  const Form *form    = stars->form;
  PetscInt    busiest = 0, nuses;

  PetscFunctionBegin;
  *seen = RangesOfNothing();
  if (form->diffusion && form->diffusion->evaluate)
    PetscCall(CallocHuge((size_t)mesh->cells.n * (form->tensor ? mesh->dim * mesh->dim : 1), &stars->diffusion));
  else seen->diffusion = (Range){1, 1};
  PetscCall(SamplePart(stars, form->reaction, &stars->cells, seen, &seen->reaction));
  if (form->robin) PetscCall(SamplePart(stars, form->robin, &stars->robin, seen, &seen->robin));
  PetscCall(RangesReduce(mesh->comm, seen));
  PetscCall(PetscIntCast((PetscInt64)mesh->cells.n * mesh->cells.ncorners, &nuses));
  PetscCall(GroupsCreate(nuses, mesh->cells.node, mesh->nnodes, &stars->cells.uses));
  if (form->robin && mesh->robin.n > 0)
    PetscCall(GroupsCreate(mesh->robin.n * mesh->robin.ncorners, mesh->robin.node, mesh->nnodes, &stars->robin.uses));
  for (PetscInt i = 0; i < mesh->nnodes; i++)
    busiest = PetscMax(busiest, stars->cells.uses.start[i + 1] - stars->cells.uses.start[i]);
  busiest = busiest * mesh->dim + 2;
  PetscCall(PetscCalloc3(busiest, &stars->row.node, busiest, &stars->row.k, busiest, &stars->row.m));
  PetscCall(CallocHuge(mesh->nnodes, &stars->place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StarsCreate(const Mesh *mesh, const Form *form, Stars **stars, CoefficientRanges *seen)
{
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(PetscNew(stars));
  **stars = (Stars){.mesh = mesh, .form = form, .cells.cells = &mesh->cells, .robin.cells = &mesh->robin};
  status  = SetUpStars(*stars, seen);
  if (status) PetscCall(StarsDestroy(stars));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StarsDestroy(Stars **handle)
{
  Stars *stars = *handle;

  PetscFunctionBegin;
  PetscCall(GroupsReset(&stars->cells.uses));
  PetscCall(GroupsReset(&stars->robin.uses));
  FreeHuge(stars->cells.reaction);
  FreeHuge(stars->robin.reaction);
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

static inline PetscReal Reaction(const Part *part, PetscInt n, PetscInt c, PetscInt a, PetscInt b)
{
  PetscReal sum = 0;

  for (PetscInt q = 0; q < n; q++) sum += part->mass[a][b][q] * part->reaction[(size_t)c * n + q];
  return sum * part->cells->measure[c];
}

/* Every row sees the same gradients on a cell, so that rounding leaves K symmetric however thin the cell is. */
INLINE void GatherCells(Stars *stars, PetscInt dim, PetscInt node)
{
  const Part     *part  = &stars->cells;
  const PetscReal scale = dim == 3 ? 1.0 / 120 : dim == 2 ? 1.0 / 24 : 1.0 / 6; /* of an off-diagonal mass: 1 / (dim + 2)! */
  const PetscInt  end = part->uses.start[node + 1], n = dim + 1;
  NodeRow         row  = stars->row;
  PetscReal       ownK = 0, ownM = 0;

  (void)EntryOf(&row, stars->place, node);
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
    for (PetscInt b = 0; part->reaction && b < n; b++) k[b] += Reaction(part, n, c, a, b);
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

static void GatherFacets(Stars *stars, PetscInt node)
{
  const Part    *part = &stars->robin;
  const PetscInt n    = part->cells->ncorners;

  for (PetscInt u = part->uses.start[node]; u < part->uses.start[node + 1]; u++) {
    const PetscInt c = part->uses.row[u] / n, a = part->uses.row[u] % n;

    for (PetscInt b = 0; b < n; b++)
      stars->row.k[EntryOf(&stars->row, stars->place, part->cells->node[c * n + b])] += Reaction(part, n, c, a, b);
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
  if (stars->mesh->dim == 3) GatherCells(stars, 3, node);
  else if (stars->mesh->dim == 2) GatherCells(stars, 2, node);
  else GatherCells(stars, 1, node);
  if (stars->robin.uses.start) GatherFacets(stars, node);
  return row;
}

PetscInt64 SimplicesMostEntries(const Mesh *mesh)
{
  return (PetscInt64)mesh->cells.n * mesh->cells.ncorners * mesh->dim + mesh->nnodes;
}
