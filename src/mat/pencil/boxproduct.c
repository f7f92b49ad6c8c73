/*
  P' A P for a 3^d-point stencil and P = Pz ⊗ Py ⊗ Px, by sum factorisation: three neighbouring stencils are combined into one
  along x, three of the results along y, and three of those along z.
*/
#include "mat/pencil/boxproduct.h"
#include "core/grid/coarsening.h"
#include "core/sys/memory.h"

/* Whether each row has all the neighbours of its node, so that an entry's position in the row gives its offset in the grid. */
static PetscBool HasFullStencils(const Pencil *pencil)
{
  PetscInt64 nentries = 1;

  for (int d = 0; d < 3; d++) {
    const Direction *along = &pencil->geometry.grid->along[d];
    PetscInt64       count = 0;

    for (PetscInt i = DirectionBegin(along); i < DirectionEnd(along); i++)
      count += along->periodic ? 3 : 1 + (i > 0) + (i < along->n - 1);
    nentries *= count;
  }
  return (PetscBool)(!pencil->geometry.active && nentries == pencil->nentries);
}

/* Whether this rank owns the nodes from low to high, and the neighbours that they have. */
static PetscBool OwnsAround(const Direction *along, PetscInt low, PetscInt high)
{
  const PetscInt first = along->periodic ? low - 1 : PetscMax(low - 1, 0);
  const PetscInt last  = along->periodic ? high + 1 : PetscMin(high + 1, along->n - 1);

  return (PetscBool)(first >= DirectionBegin(along) && last < DirectionEnd(along));
}

static void FindSupports(const Direction *fine, const Direction *coarse, const Parents parents[], BoxSupport supports[])
{
  if (fine->periodic != coarse->periodic) return; /* two nodes have merged */
  for (PetscInt i = DirectionBegin(fine); i < DirectionEnd(fine); i++) {
    const PetscInt  c     = parents[i].low;
    const PetscReal below = i > 0 ? parents[i - 1].share : 0, beyond = i < fine->n - 1 ? parents[i + 1].share : 0;
    const PetscInt  low = i - (below > 0), high = i + (beyond > 0);

    if (parents[i].share > 0) continue;
    supports[c] = (BoxSupport){.node    = {low, i, high},
                               .weight  = {below, beyond > 0 ? 1 - beyond : 0},
                               .covered = (PetscBool)(OwnsAround(fine, low, high) && OwnsAround(coarse, c, c)),
                               .inner   = (PetscBool)(low > 0 && high < fine->n - 1)};
  }
}

PetscErrorCode BoxProductCreate(const Pencil *pencil, const Grid *coarse, BoxProduct *box)
{
  const Grid *fine = pencil->geometry.grid;
  PetscBool   directions[3];
  PetscInt    node[3];
  Coarsening  c;

  PetscFunctionBegin;
  *box = (BoxProduct){.fine = fine, .coarse = coarse};
  if (!coarse || !HasFullStencils(pencil)) PetscFunctionReturn(PETSC_SUCCESS);
  for (int d = 0; d < 3; d++) directions[d] = (PetscBool)(coarse->along[d].n < fine->along[d].n);
  PetscCall(CoarseningCreate(fine, directions, &c));
  for (int d = 0; d < 3; d++) {
    PetscCall(PetscCalloc1(coarse->along[d].n, &box->supports[d]));
    FindSupports(&fine->along[d], &coarse->along[d], c.parents[d], box->supports[d]);
  }
  PetscCall(CoarseningReset(&c));
  PetscCall(CallocHuge(GridLocalSize(coarse), &box->covered));
  GridFirst(coarse, node);
  for (PetscInt i = 0, n = GridLocalSize(coarse); i < n; i++, GridNext(coarse, node))
    box->covered[i] =
      (char)(box->supports[0][node[0]].covered && box->supports[1][node[1]].covered && box->supports[2][node[2]].covered);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BoxProductReset(BoxProduct *box)
{
  PetscFunctionBegin;
  for (int d = 0; d < 3; d++) PetscCall(PetscFree(box->supports[d]));
  FreeHuge(box->covered);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscInt OwnedLength(const Grid *grid, int d)
{
  return DirectionEnd(&grid->along[d]) - DirectionBegin(&grid->along[d]);
}

static inline PetscInt LocalRow(const Grid *grid, PetscInt x, PetscInt y, PetscInt z)
{
  const Direction *along = grid->along;

  return ((z - DirectionBegin(&along[2])) * OwnedLength(grid, 1) + y - DirectionBegin(&along[1])) * OwnedLength(grid, 0) + x -
         DirectionBegin(&along[0]);
}

/* Lists a node's neighbours, each as `origin` plus its offsets times the strides. Returns their number. */
static inline PetscInt ListNeighbours(const Grid *grid, const PetscInt node[3], PetscInt origin, PetscInt yStride, PetscInt zStride,
                                      PetscInt list[])
{
  PetscInt low[3], high[3], n = 0;

  for (int d = 0; d < 3; d++) {
    low[d]  = -(node[d] > 0);
    high[d] = node[d] < grid->along[d].n - 1;
  }
  for (PetscInt z = low[2]; z <= high[2]; z++)
    for (PetscInt y = low[1]; y <= high[1]; y++)
      for (PetscInt x = low[0]; x <= high[0]; x++) list[n++] = origin + z * zStride + y * yStride + x;
  return n;
}

PetscInt BoxProductColumns(const BoxProduct *box, const PetscInt node[3], PetscInt row, PetscInt columns[BOX_STENCIL])
{
  const PetscInt nx = OwnedLength(box->coarse, 0);

  return ListNeighbours(box->coarse, node, row, nx, nx * OwnedLength(box->coarse, 1), columns);
}

/* A row at the box's side as a full stencil of that size, with zeros for the neighbours that it lacks. */
static const PetscScalar *Pad(const Grid *grid, const PetscInt node[3], int size, const PetscScalar row[], PetscScalar stencil[])
{
  PetscInt       places[BOX_STENCIL];
  const PetscInt n = ListNeighbours(grid, node, size / 2, 3, 9, places);

  for (int e = 0; e < size; e++) stencil[e] = 0;
  for (PetscInt e = 0; e < n; e++) stencil[places[e]] = row[e];
  return stencil;
}

/* The one-dimensional product of three neighbouring stencils, along the direction in which their entries are `stride` apart. */
static inline __attribute__((always_inline)) void Combine(int size, int stride, const PetscScalar *const stencils[3],
                                                          const BoxSupport *support, PetscScalar *restrict result)
{
  const PetscScalar *below = stencils[0], *middle = stencils[1], *above = stencils[2];
  const PetscReal    wBelow = support->weight[0], wAbove = support->weight[1];

#pragma GCC unroll 9
  for (int block = 0; block < size; block += 3 * stride)
#pragma GCC unroll 9
    for (int low = block; low < block + stride; low++) {
      const int         mid = low + stride, high = mid + stride;
      const PetscScalar down = wBelow * below[mid] + middle[low], up = wAbove * above[mid] + middle[high];

      result[low]  = wBelow * below[low] + (1 - wBelow) * down;
      result[mid]  = middle[mid] + (wBelow * (below[high] + down) + wAbove * (above[low] + up));
      result[high] = wAbove * above[high] + (1 - wAbove) * up;
    }
}

/* Combines along x, then y, then z. The size, 3 to the dimension, is a constant in each caller. */
static inline __attribute__((always_inline)) void FormValues(int size, const BoxProduct *box, const PetscInt node[3],
                                                             const MatrixPair *A, int which, PetscScalar values[])
{
  const BoxSupport  *x = &box->supports[0][node[0]], *y = &box->supports[1][node[1]], *z = &box->supports[2][node[2]];
  const PetscBool    inner = (PetscBool)(x->inner && (size < 9 || y->inner) && (size < 27 || z->inner));
  PetscScalar        padded[3][BOX_STENCIL], lines[3][BOX_STENCIL], planes[3][BOX_STENCIL], whole[BOX_STENCIL];
  PetscInt           places[BOX_STENCIL], n = size;
  const PetscScalar *result = size == 3 ? lines[0] : size == 9 ? planes[0] : whole;

  for (int c = 0; c < (size < 27 ? 1 : 3); c++) {
    for (int b = 0; b < (size < 9 ? 1 : 3); b++) {
      const PetscInt     lineStart = LocalRow(box->fine, 0, y->node[b], z->node[c]);
      const PetscScalar *rows[3];

      for (int a = 0; a < 3; a++) rows[a] = A->value[which] + MatrixPairStart(A, lineStart + x->node[a]);
      for (int a = 0; !inner && a < 3; a++)
        rows[a] = Pad(box->fine, (PetscInt[]){x->node[a], y->node[b], z->node[c]}, size, rows[a], padded[a]);
      Combine(size, 1, rows, x, lines[b]);
    }
    if (size >= 9) Combine(size, 3, (const PetscScalar *[]){lines[0], lines[1], lines[2]}, y, planes[c]);
  }
  if (size == 27) Combine(size, 9, (const PetscScalar *[]){planes[0], planes[1], planes[2]}, z, whole);
  if (!inner) n = ListNeighbours(box->coarse, node, size / 2, 3, 9, places);
  for (PetscInt e = 0; e < n; e++) values[e] = result[inner ? e : places[e]];
}

void BoxProductValues(const BoxProduct *box, const PetscInt node[3], const MatrixPair *A, int which, PetscScalar values[])
{
  if (box->fine->dim == 1) FormValues(3, box, node, A, which, values);
  else if (box->fine->dim == 2) FormValues(9, box, node, A, which, values);
  else FormValues(27, box, node, A, which, values);
}

PetscBool BoxProductRepeats(const BoxProduct *box, const PetscInt node[3], const Pattern *fine)
{
  const BoxSupport *x = &box->supports[0][node[0]], *y = &box->supports[1][node[1]], *z = &box->supports[2][node[2]], *before;

  if (!x->inner) return PETSC_FALSE;
  before = x - 1;
  if (!before->covered || !before->inner || before->weight[0] != x->weight[0] || before->weight[1] != x->weight[1])
    return PETSC_FALSE;
  for (PetscInt c = z->node[0]; c <= z->node[2]; c++)
    for (PetscInt b = y->node[0]; b <= y->node[2]; b++) {
      const PetscInt *kind = fine->kind + LocalRow(box->fine, before->node[0], b, c);

      if (kind[0] != kind[x->node[2] - before->node[0]]) return PETSC_FALSE;
    }
  return PETSC_TRUE;
}
