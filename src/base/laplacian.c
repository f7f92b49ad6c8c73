/* The Laplacian on a box needs no element loop: K and M are Kronecker sums and products of one-dimensional matrices. */
#include "base/base.h"

/* One row of the one-dimensional matrices. */
typedef struct {
  PetscInt  n, node[3];
  PetscReal k[3], m[3];
} Factor;

static Factor FactorAt(const Direction *along, PetscInt i)
{
  Factor f = {.n = 1, .node = {i}};

  if (along->n == 1 && (along->periodic || along->width[0] + along->width[1] == 0)) { /* functions are constant here */
    f.m[0] = along->periodic ? along->width[0] : 1;
    return f;
  }
  for (int side = 0; side < 2; side++) {
    const PetscReal h = along->width[i + side];
    const PetscInt  j = side ? i + 1 : i - 1;

    if (h == 0) continue;
    f.k[0] += 1 / h;
    f.m[0] += h / 3;
    if (!along->periodic && (j < 0 || j == along->n)) continue;
    f.node[f.n] = (j + along->n) % along->n;
    f.k[f.n]    = -1 / h;
    f.m[f.n++]  = h / 6;
  }
  return f;
}

static void AddRow(const Grid *grid, const PetscInt node[3], BaseWriter *writer)
{
  const Factor x = FactorAt(&grid->along[0], node[0]), y = FactorAt(&grid->along[1], node[1]),
               z = FactorAt(&grid->along[2], node[2]);
  PetscInt    n  = 0, columns[27];
  PetscScalar k[27], m[27];

  for (PetscInt c = 0; c < z.n; c++)
    for (PetscInt b = 0; b < y.n; b++)
      for (PetscInt a = 0; a < x.n; a++) {
        columns[n] = GridIndex(grid, (PetscInt[]){x.node[a], y.node[b], z.node[c]});
        k[n]       = x.k[a] * y.m[b] * z.m[c] + x.m[a] * y.k[b] * z.m[c] + x.m[a] * y.m[b] * z.k[c];
        m[n++]     = x.m[a] * y.m[b] * z.m[c];
      }
  BaseWriterAddRow(writer, n, columns, k, m);
}

/* Whether a node's row is its predecessor's, shifted. */
static PetscBool RepeatsPrevious(const Grid *grid, const PetscInt node[3], const BaseWriter *writer)
{
  const Direction *x = &grid->along[0];
  const Pattern   *p = &writer->base->pattern;
  const PetscInt   i = node[0];

  if (i < DirectionBegin(x) + 2 || i + 1 >= DirectionEnd(x) || p->ghost[writer->nkinds - 1] < p->first[writer->nkinds])
    return PETSC_FALSE;
  return (PetscBool)(x->width[i - 1] == x->width[i] && x->width[i] == x->width[i + 1]);
}

PetscErrorCode BaseCreateLaplacian(const Grid *grid, Base **base)
{
  const PetscInt n = GridLocalSize(grid);
  PetscInt       node[3];
  BaseWriter     writer;

  PetscFunctionBegin;
  PetscCall(BaseWriterCreate(grid->comm, n, (PetscInt64)n * PetscPowInt(3, grid->dim), &writer));
  GridFirst(grid, node);
  for (PetscInt i = 0; i < n; i++, GridNext(grid, node)) {
    if (RepeatsPrevious(grid, node, &writer)) BaseWriterRepeatRow(&writer);
    else AddRow(grid, node, &writer);
  }
  PetscCall(BaseWriterFinish(&writer, base));
  (*base)->geometry = (Geometry){.diffusion = {1, 1, 1}, .laplacian = PETSC_TRUE, .smooth = PETSC_TRUE};
  PetscCall(GridDuplicate(grid, &(*base)->geometry.grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}
