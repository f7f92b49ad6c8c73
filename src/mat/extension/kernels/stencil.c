/* K x, M x and V x for a batch of lines. */
#include "mat/extension/kernels/variant.h"

/* (V x)_i, from the first entries of the lines. */
INLINE double PotentialProduct(const Operands *op, PetscInt i)
{
  const Extension *ext = op->extension;
  const Pattern   *p   = &ext->pencil->pattern;
  const PetscInt   k   = p->kind[i];
  const double    *v   = ext->v + ext->vFirst[i];
  double           sum = 0;

  for (PetscInt e = p->first[k]; e < p->ghost[k]; e++) sum += *v++ * op->x.owned[(ptrdiff_t)(i + p->column[e]) * ext->m];
  for (PetscInt e = p->ghost[k]; e < p->first[k + 1]; e++) sum += *v++ * op->x.ghost[(ptrdiff_t)p->column[e] * ext->m];
  return sum;
}

/* K x and M x for rows with stencils of their own, a line at a time. */
static NOINLINE void OwnStencils(const Operands *op, PetscInt n, const PetscInt rows[], ptrdiff_t l)
{
  const Extension *ext    = op->extension;
  const Pattern   *p      = &ext->pencil->pattern;
  const PetscInt  *column = p->column;
  const double    *stiff = ext->pencil->k, *mass = ext->pencil->m;
  const ptrdiff_t  m    = ext->m;
  const TwoMasks   mask = FirstOfTwo((PetscInt)(m - l));

  for (ptrdiff_t lane = 0; lane < n; lane++) {
    const PetscInt k    = p->kind[rows[lane]];
    const double  *line = op->x.owned + rows[lane] * m + l;
    TwoLanes       kx = {{0}, {0}}, mx = kx;
    ptrdiff_t      e = p->first[k];

    for (ptrdiff_t ahead = 0; ahead < 2 * BATCH; ahead += BATCH) { /* the stencils of later rows */
      __builtin_prefetch(stiff + e + PREFETCH_ROWS * 4 + ahead, 0, 2);
      __builtin_prefetch(mass + e + PREFETCH_ROWS * 4 + ahead, 0, 2);
    }
    for (ptrdiff_t end = p->ghost[k];; end = p->first[k + 1], line = op->x.ghost + l) {
      for (; e < end; e++) {
        const TwoLanes x = LoadTwo(line + column[e] * m, mask);

        kx = AddMultiple(kx, stiff[e], x);
        mx = AddMultiple(mx, mass[e], x);
      }
      if (e == p->first[k + 1]) break;
    }
    Store(ext->kx + lane * ext->stride + l, kx.low);
    Store(ext->kx + lane * ext->stride + l + LANES, kx.high);
    Store(ext->mx + lane * ext->stride + l, mx.low);
    Store(ext->mx + lane * ext->stride + l + LANES, mx.high);
  }
}

/*
  The same for LANES rows of a Laplacian that share its stencil and lie `apart` rows from each other. The stencil is a list of
  triples: a node between its two neighbours along the grid, whose coefficients are equal. Unaligned loads are the cost here, so
  each line is loaded once for all the rows that read it, and equal triples are added up first. A line's last vector overlaps
  the one before it, so no load needs a mask.
*/
INLINE void SharedStencil(const Operands *op, PetscInt row, const int apart, ptrdiff_t firstLane)
{
  const Extension *ext = op->extension;
  const Pattern   *p   = &ext->pencil->pattern;
  const ptrdiff_t  m = ext->m, first = p->first[p->kind[row]], n = p->ghost[p->kind[row]] - first;
  const PetscInt  *column = p->column + first;
  const double    *stiff = ext->pencil->k + first, *mass = ext->pencil->m + first;
  const int        span = apart * (LANES - 1) + 3;

  for (ptrdiff_t next = 0; next < m; next += LANES) {
    const ptrdiff_t l         = PetscMin(next, m - LANES);
    const double   *x         = op->x.owned + row * m + l;
    Lanes           kx[LANES] = {{0}}, mx[LANES] = {{0}}, sum[2 * LANES + 1];

    for (ptrdiff_t e = 0; e < n; e += 3) {
      UNROLLED for (int j = 0; j < span; j++) sum[j] = Load(x + (column[e] + j) * m);
      for (; e + 3 < n && stiff[e + 3] == stiff[e] && stiff[e + 4] == stiff[e + 1] && mass[e + 3] == mass[e]; e += 3)
        UNROLLED for (int j = 0; j < span; j++) sum[j] += Load(x + (column[e + 3] + j) * m);
      UNROLLED for (int lane = 0; lane < LANES; lane++)
      {
        const Lanes centre = sum[apart * lane + 1], sides = sum[apart * lane] + sum[apart * lane + 2];

        kx[lane] = kx[lane] + stiff[e + 1] * centre + stiff[e] * sides;
        mx[lane] = mx[lane] + mass[e + 1] * centre + mass[e] * sides;
      }
    }
    UNROLLED for (int lane = 0; lane < LANES; lane++) Store(ext->kx + (firstLane + lane) * ext->stride + l, kx[lane]);
    UNROLLED for (int lane = 0; lane < LANES; lane++) Store(ext->mx + (firstLane + lane) * ext->stride + l, mx[lane]);
  }
}

/* Rows that share a kind lie inside a line of the grid, if their first entries are neighbours and all come in threes. */
INLINE PetscBool InTriples(const Pattern *p, PetscInt kind)
{
  const PetscInt *column = p->column + p->first[kind], n = p->ghost[kind] - p->first[kind];

  return (PetscBool)(n % 3 == 0 && column[2] == column[0] + 2 && column[n - 1] == column[n - 3] + 2);
}

/* Does whole vectors of rows by SharedStencil() if it can. Rows are in order, and only consecutive rows share a kind. */
static NOINLINE PetscBool TryShared(const Operands *op, PetscInt n, const PetscInt rows[])
{
  const Pencil  *pencil = op->extension->pencil;
  const PetscInt apart  = rows[1] - rows[0];

  if (!pencil->geometry.laplacian || op->extension->m < LANES || apart > 2) return PETSC_FALSE;
  if (pencil->pattern.kind[rows[0]] != pencil->pattern.kind[rows[n - 1]]) return PETSC_FALSE;
  if (!InTriples(&pencil->pattern, pencil->pattern.kind[rows[0]])) return PETSC_FALSE;
  for (int lane = 2; lane < n; lane++)
    if (rows[lane] - rows[lane - 1] != apart) return PETSC_FALSE;
  for (int lane = 0; lane < n; lane += LANES) {
    if (apart == 1) SharedStencil(op, rows[lane], 1, lane);
    else SharedStencil(op, rows[lane], 2, lane);
  }
  return PETSC_TRUE;
}

/* Fills the first n work lines with K x and M x. V x goes just below K x, where the axis's padding, coupling[-1] = 1, adds it. */
void PencilProducts(const Operands *op, PetscInt n, const PetscInt rows[])
{
  const Extension *ext = op->extension;

  if (n % LANES || !TryShared(op, n, rows))
    for (ptrdiff_t l = 0; l < ext->m; l += 2 * LANES) OwnStencils(op, n, rows, l);
  for (PetscInt lane = 0; ext->V && lane < n; lane++) ext->kx[lane * ext->stride - 1] = PotentialProduct(op, rows[lane]);
}
