/*
  Q1 elements for the Laplacian on a box need no element loop. With the one-dimensional stiffness and mass matrices,

    M = Mz ⊗ My ⊗ Mx,   K = Mz ⊗ My ⊗ Kx + Mz ⊗ Ky ⊗ Mx + Kz ⊗ My ⊗ Mx.
*/
#include "core/sys/collective.h"
#include "mat/pencil/pencil.h"

/* One row of the one-dimensional matrices. */
typedef struct {
  PetscInt  n, node[3];
  PetscReal k[3], m[3];
} Stencil1D;

/* Adds the neighbour j, across a cell of width h, unless there is no cell or j is a Dirichlet node. */
static void AddNeighbour(const Direction *along, PetscInt j, PetscReal h, Stencil1D *f)
{
  if (h == 0 || (!along->periodic && (j < 0 || j == along->n))) return;
  f->node[f->n] = j < 0 ? along->n - 1 : j == along->n ? 0 : j;
  f->k[f->n]    = -1 / h;
  f->m[f->n++]  = h / 6;
}

/* Its nodes ascend unless they wrap, so that rows need no sorting. */
static Stencil1D Stencil1DAt(const Direction *along, PetscInt i)
{
  const PetscReal below = along->width[i], above = along->width[i + 1];
  Stencil1D       f = {0};

  if (along->n == 1 && (along->periodic || below + above == 0)) /* functions are constant here */
    return (Stencil1D){.n = 1, .m = {along->periodic ? below : 1}};
  AddNeighbour(along, i - 1, below, &f);
  f.node[f.n] = i;
  f.k[f.n]    = (below > 0 ? 1 / below : 0) + (above > 0 ? 1 / above : 0);
  f.m[f.n++]  = below / 3 + above / 3;
  AddNeighbour(along, i + 1, above, &f);
  return f;
}

/* Within this rank's range of x, neighbours along it have consecutive columns. */
static void AddRow(const Grid *grid, const PetscInt node[3], PencilWriter *writer)
{
  const Stencil1D x      = Stencil1DAt(&grid->along[0], node[0]);
  const Stencil1D y      = Stencil1DAt(&grid->along[1], node[1]);
  const Stencil1D z      = Stencil1DAt(&grid->along[2], node[2]);
  const PetscBool within = (PetscBool)(node[0] > DirectionBegin(grid->along) && node[0] + 1 < DirectionEnd(grid->along));
  PetscInt        n      = 0, columns[27];
  PetscScalar     k[27], m[27];

  for (PetscInt c = 0; c < z.n; c++)
    for (PetscInt b = 0; b < y.n; b++)
      for (PetscInt a = 0; a < x.n; a++) {
        columns[n] = within && a > 0 ? columns[n - 1] + 1 : GridIndex(grid, (PetscInt[]){x.node[a], y.node[b], z.node[c]});
        k[n]       = x.k[a] * y.m[b] * z.m[c] + x.m[a] * y.k[b] * z.m[c] + x.m[a] * y.m[b] * z.k[c];
        m[n++]     = x.m[a] * y.m[b] * z.m[c];
      }
  PencilWriterAddRow(writer, n, columns, k, m);
}

/* Whether the rows of node i and its predecessor along x are alike, if they have no ghosts. */
static inline PetscBool LikePrevious(const Direction *x, PetscInt i)
{
  if (i < DirectionBegin(x) + 2 || i + 1 >= DirectionEnd(x)) return PETSC_FALSE;
  return (PetscBool)(x->width[i - 1] == x->width[i] && x->width[i] == x->width[i + 1]);
}

static PetscErrorCode AddLine(const Grid *grid, PetscInt y, PetscInt z, PencilWriter *writer)
{
  const Direction *x = &grid->along[0];
  const Pattern   *p = &writer->pencil->pattern;

  PetscFunctionBegin;
  for (PetscInt i = DirectionBegin(x), alike; i < DirectionEnd(x); i += 1 + alike) {
    PetscCall(PencilWriterReserve(writer, PetscPowInt(3, grid->dim)));
    AddRow(grid, (PetscInt[]){i, y, z}, writer);
    alike = 0;
    if (p->ghost[writer->nkinds - 1] < p->first[writer->nkinds]) continue;
    while (LikePrevious(x, i + 1 + alike)) alike++;
    PencilWriterRepeatRows(writer, alike);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The number of rows that differ from their predecessors. Only ghosts can add to them. */
static PetscInt64 CountKinds(const Grid *grid)
{
  const Direction *along = grid->along;
  PetscInt64       count = 0;

  for (PetscInt i = DirectionBegin(along); i < DirectionEnd(along); i++) count += !LikePrevious(along, i);
  for (int d = 1; d < 3; d++) count *= DirectionEnd(&along[d]) - DirectionBegin(&along[d]);
  return count;
}

PetscErrorCode PencilCreateLaplacian(const Grid *grid, Pencil **pencil)
{
  const Direction *along = grid->along;
  const PetscInt   n = GridLocalSize(grid), width = PetscPowInt(3, grid->dim);
  PencilWriter     writer;

  PetscFunctionBegin;
  CheckAll((PetscInt64)n * width < PETSC_MAX_INT, grid->comm, PETSC_ERR_ARG_OUTOFRANGE,
           "A pencil with %" PetscInt64_FMT " entries on one rank overflows PetscInt; use more ranks or 64-bit indices",
           (PetscInt64)n * width);
  PetscCall(PencilWriterCreate(grid->comm, n, CountKinds(grid) * width, &writer));
  for (PetscInt z = DirectionBegin(&along[2]); z < DirectionEnd(&along[2]); z++)
    for (PetscInt y = DirectionBegin(&along[1]); y < DirectionEnd(&along[1]); y++) PetscCall(AddLine(grid, y, z, &writer));
  PetscCall(PencilWriterFinish(&writer, pencil));
  (*pencil)->geometry = (PencilGeometry){.diffusion = {1, 1, 1}, .laplacian = PETSC_TRUE, .smooth = PETSC_TRUE};
  PetscCall(GridDuplicate(grid, &(*pencil)->geometry.grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}
