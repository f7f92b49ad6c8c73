/*
  The extension's inner loops. Products vectorise along a line: one pass over a base row gives K x and M x for the whole line,
  and the axis is applied to those. Tridiagonal solves vectorise across the lines of a batch.
*/
#include "extension/kernels.h"
#include "extension/lanes.h"

#define INLINE static inline __attribute__((always_inline))
#define NOINLINE __attribute__((noinline))

enum {
  LEAD = 256 /* rows, or a few tiles, by which prefetching runs ahead of a sweep */
};

/* Two vectors along a line, which is all of a fitted one. */
typedef struct {
  Lanes low, high;
} TwoLanes;

typedef struct {
  Mask low, high;
} TwoMasks;

INLINE TwoMasks FirstOfTwo(PetscInt n)
{
  return (TwoMasks){FirstLanes(n), FirstLanes(n - LANES)};
}

INLINE TwoLanes LoadTwo(const double *from, TwoMasks mask)
{
  return (TwoLanes){LoadSome(from, mask.low), LoadSome(from + LANES, mask.high)};
}

INLINE void StoreTwo(double *to, TwoMasks mask, TwoLanes v)
{
  StoreSome(to, mask.low, v.low);
  StoreSome(to + LANES, mask.high, v.high);
}

INLINE TwoLanes AddMultiple(TwoLanes sum, double factor, TwoLanes v)
{
  return (TwoLanes){sum.low + factor * v.low, sum.high + factor * v.high};
}

/* (V x)_i, from the first entries of the lines. */
INLINE double PotentialProduct(const Operands *op, PetscInt i)
{
  const Extension *ext = op->extension;
  const Pattern   *p   = &ext->base->pattern;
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
  const Pattern   *p      = &ext->base->pattern;
  const PetscInt  *column = p->column;
  const double    *stiff = ext->base->k, *mass = ext->base->m;
  const ptrdiff_t  m    = ext->m;
  const TwoMasks   mask = FirstOfTwo((PetscInt)(m - l));

  for (ptrdiff_t lane = 0; lane < n; lane++) {
    const PetscInt k    = p->kind[rows[lane]];
    const double  *line = op->x.owned + rows[lane] * m + l;
    TwoLanes       kx = {{0}, {0}}, mx = kx;
    ptrdiff_t      e = p->first[k];

    for (ptrdiff_t ahead = 0; ahead < 2 * BATCH; ahead += BATCH) { /* the stencils of later rows */
      __builtin_prefetch(stiff + e + LEAD * 4 + ahead, 0, 2);
      __builtin_prefetch(mass + e + LEAD * 4 + ahead, 0, 2);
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
  const Pattern   *p   = &ext->base->pattern;
  const ptrdiff_t  m = ext->m, first = p->first[p->kind[row]], n = p->ghost[p->kind[row]] - first;
  const PetscInt  *column = p->column + first;
  const double    *stiff = ext->base->k + first, *mass = ext->base->m + first;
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
  const Base    *base  = op->extension->base;
  const PetscInt apart = rows[1] - rows[0];

  if (!base->geometry.laplacian || op->extension->m < LANES || apart > 2) return PETSC_FALSE;
  if (base->pattern.kind[rows[0]] != base->pattern.kind[rows[n - 1]]) return PETSC_FALSE;
  if (!InTriples(&base->pattern, base->pattern.kind[rows[0]])) return PETSC_FALSE;
  for (int lane = 2; lane < n; lane++)
    if (rows[lane] - rows[lane - 1] != apart) return PETSC_FALSE;
  for (int lane = 0; lane < n; lane += LANES) {
    if (apart == 1) SharedStencil(op, rows[lane], 1, lane);
    else SharedStencil(op, rows[lane], 2, lane);
  }
  return PETSC_TRUE;
}

/* Fills the first n work lines with K x and M x. V x goes just below K x, where the padded axis picks it up. */
INLINE void BaseProducts(const Operands *op, PetscInt n, const PetscInt rows[])
{
  const Extension *ext = op->extension;

  if (n % LANES || !TryShared(op, n, rows))
    for (ptrdiff_t l = 0; l < ext->m; l += 2 * LANES) OwnStencils(op, n, rows, l);
  for (PetscInt lane = 0; ext->V && lane < n; lane++) ext->kx[lane * ext->stride - 1] = PotentialProduct(op, rows[lane]);
}

/* Starts to fetch as many lines of a vector as a batch has. Sweeps hop between rows, which hides their streams from the processor.
 */
INLINE void Prefetch(const Extension *ext, const double *v, ptrdiff_t row)
{
  if (row < 0 || row + BATCH > ext->base->pattern.n) return;
  for (ptrdiff_t l = 0; l < ext->m; l++) __builtin_prefetch(v + row * ext->m + l * BATCH, 0, 2);
}

/* One vector's worth of the axis, and of the work lines that it applies to. */
typedef struct {
  Lanes         mass, up, down, couplingUp, couplingDown;
  const double *kx, *mx;
  ptrdiff_t     stride;
  PetscBool     coupled;
} Section;

INLINE Section SectionAt(const Extension *ext, ptrdiff_t l)
{
  return (Section){Load(ext->mass + l),
                   Load(ext->conductance + l),
                   Load(ext->conductance + l - 1),
                   Load(ext->coupling + l),
                   Load(ext->coupling + l - 1),
                   ext->kx + l,
                   ext->mx + l,
                   ext->stride,
                   (PetscBool)(!ext->lumped || ext->V)};
}

/* A x on a section of one line. Conductances act on differences, or the largest would drown the rest in rounding. */
INLINE Lanes Product(const Section *s, PetscInt lane)
{
  const double *kx = s->kx + lane * s->stride, *mx = s->mx + lane * s->stride;
  const Lanes   here = Load(mx), sum = s->mass * Load(kx) + s->up * (here - Load(mx + 1)) + s->down * (here - Load(mx - 1));

  return s->coupled ? sum + s->couplingUp * Load(kx + 1) + s->couplingDown * Load(kx - 1) : sum;
}

static void Multiply(const Operands *op, PetscInt n, const PetscInt rows[], PetscScalar y[])
{
  const ptrdiff_t m = op->extension->m;
  const double   *b = op->b;

  for (; n > 0; n -= BATCH, rows += BATCH) {
    const PetscInt count = PetscMin(n, BATCH);

    Prefetch(op->extension, op->x.owned, rows[0] + op->extension->reach + LEAD / 4);
    Prefetch(op->extension, y, rows[0] + LEAD / 4);
    BaseProducts(op, count, rows);
    for (ptrdiff_t l = 0; l < m; l += LANES) {
      const Section section = SectionAt(op->extension, l);
      const Mask    mask    = FirstLanes(m - l);

      for (PetscInt lane = 0; lane < count; lane++) {
        const ptrdiff_t at      = rows[lane] * m + l;
        const Lanes     product = Product(&section, lane);

        StoreSome(y + at, mask, b ? LoadSome(b + at, mask) - product : product);
      }
    }
  }
}

/* The Thomas algorithm on LANES lines at once. It eliminates from the top, so V changes only the last pivot that it meets. */
INLINE void SolveLines(const Extension *ext, const double *factors, Lanes potential, Lanes *restrict t)
{
  const Lanes     k = Load(factors + FACTOR_K * BATCH), m = Load(factors + FACTOR_M * BATCH);
  const double   *pivot = factors + FACTOR_PIVOTS * BATCH, *conductance = ext->conductance, *coupling = ext->coupling;
  const ptrdiff_t n       = ext->m;
  Lanes           carried = t[n - 1];
  const Lanes     last    = 1 / (Load(pivot) + potential);

  for (ptrdiff_t l = n - 1; l > 0; l--) {
    const Lanes inverse = Load(pivot + l * BATCH), link = m * conductance[l - 1] - k * coupling[l - 1];

    t[l]    = carried * inverse;
    carried = t[l - 1] + link * inverse * carried;
  }
  t[0] = carried = carried * last;
  for (ptrdiff_t l = 1; l < n; l++)
    t[l] = carried = t[l] + (m * conductance[l - 1] - k * coupling[l - 1]) * Load(pivot + l * BATCH) * carried;
}

/* Relaxes up to LANES lines. Spare lanes repeat the last line, and are not stored. */
INLINE void RelaxLanes(const Operands *op, PetscInt n, const PetscInt rows[], const double *factors, PetscBool coupled)
{
  const Extension *ext = op->extension;
  const ptrdiff_t  m   = ext->m;
  const double    *b   = op->b;
  double          *x   = op->x.owned;
  Lanes           *t = (Lanes *)ext->across, potential = {0}, block[LANES];
  ptrdiff_t        at[LANES];

  UNROLLED for (int lane = 0; lane < LANES; lane++) at[lane] = rows[PetscMin(lane, n - 1)] * m;
  for (PetscInt lane = 0; ext->V && lane < n; lane++) potential[lane] = ext->vDiagonal[rows[lane]];
  if (coupled) BaseProducts(op, n, rows);
  for (ptrdiff_t l = 0; l < m; l += LANES) {
    const Section section = SectionAt(ext, l);
    const Mask    mask    = FirstLanes(m - l);

    UNROLLED for (int lane = 0; lane < LANES; lane++) block[lane] =
      LoadSome(b + at[lane] + l, mask) - (coupled ? Product(&section, lane) : (Lanes){0});
    Transpose(block);
    UNROLLED for (int j = 0; j < LANES; j++) t[l + j] = block[j];
  }
  SolveLines(ext, factors, potential, t);
  for (ptrdiff_t l = 0; l < m; l += LANES) {
    const Mask mask = FirstLanes(m - l);

    UNROLLED for (int j = 0; j < LANES; j++) block[j] = t[l + j];
    Transpose(block);
    UNROLLED for (int lane = 0; coupled && lane < LANES; lane++) block[lane] += LoadSome(x + at[lane] + l, mask);
    UNROLLED for (int lane = 0; lane < LANES; lane++) if (lane < n) StoreSome(x + at[lane] + l, mask, block[lane]);
  }
}

static void Relax(const Operands *op, PetscInt batch, PetscBool coupled)
{
  const Extension *ext     = op->extension;
  const Groups    *batches = &ext->base->schedule.batches;
  const PetscInt   n = batches->start[batch + 1] - batches->start[batch], *rows = batches->row + batches->start[batch];
  const double    *factors = ext->factors + (ptrdiff_t)ext->factorOf[batch] * (ext->m + FACTOR_PIVOTS) * BATCH;
  const PetscInt   ahead   = batches->start[batch] + (op->backward ? -LEAD : LEAD);

  Prefetch(ext, op->b, ahead);
  Prefetch(ext, op->x.owned, ahead + (op->backward ? -ext->reach : ext->reach));
  for (PetscInt first = 0; first < n; first += LANES) {
    if (coupled) RelaxLanes(op, PetscMin(n - first, LANES), rows + first, factors + first, PETSC_TRUE);
    else RelaxLanes(op, PetscMin(n - first, LANES), rows + first, factors + first, PETSC_FALSE);
  }
}

/* Adds a row of one block of P, times a residual, to the coarse lines. */
INLINE void Spread(Block P, PetscInt i, TwoLanes r, TwoMasks mask, ptrdiff_t m, double *coarse)
{
  for (PetscInt e = P.start[i], end = P.start[i + 1]; e < end; e++) {
    double *line = coarse + P.column[e] * m;

    StoreTwo(line, mask, AddMultiple(LoadTwo(line, mask), P.value[e], r));
  }
}

static void Descend(const Operands *op, PetscInt n, const PetscInt rows[])
{
  const ptrdiff_t m = op->extension->m;
  const Transfer  t = *op->transfer;

  for (; n > 0; n -= BATCH, rows += BATCH) {
    const PetscInt count = PetscMin(n, BATCH);

    BaseProducts(op, count, rows);
    for (ptrdiff_t l = 0; l < m; l += 2 * LANES) {
      const Section  low = SectionAt(op->extension, l), high = SectionAt(op->extension, l + LANES);
      const TwoMasks mask = FirstOfTwo((PetscInt)(m - l));

      for (PetscInt lane = 0; lane < count; lane++) {
        const TwoLanes b = LoadTwo(op->b + rows[lane] * m + l, mask),
                       r = {b.low - Product(&low, lane), b.high - Product(&high, lane)};

        Spread(t.rows.owned, rows[lane], r, mask, m, t.coarse.owned + l);
        if (t.rows.nghosts) Spread(t.rows.ghost, rows[lane], r, mask, m, t.coarse.ghost + l);
      }
    }
  }
}

/* Adds a row of one block of P, times the coarse lines, to a sum. */
INLINE TwoLanes Collect(Block P, PetscInt i, TwoLanes sum, TwoMasks mask, ptrdiff_t m, const double *coarse)
{
  for (PetscInt e = P.start[i]; e < P.start[i + 1]; e++)
    sum = AddMultiple(sum, P.value[e], LoadTwo(coarse + P.column[e] * m, mask));
  return sum;
}

static void Ascend(const Operands *op, PetscInt n, const PetscInt rows[])
{
  const ptrdiff_t m = op->extension->m;
  const Transfer  t = *op->transfer;

  for (PetscInt r = 0; r < n; r++)
    for (ptrdiff_t l = 0; l < m; l += 2 * LANES) {
      const TwoMasks mask = FirstOfTwo((PetscInt)(m - l));
      double        *x    = op->x.owned + rows[r] * m + l;
      TwoLanes       sum  = Collect(t.rows.owned, rows[r], LoadTwo(x, mask), mask, m, t.coarse.owned + l);

      if (t.rows.nghosts) sum = Collect(t.rows.ghost, rows[r], sum, mask, m, t.coarse.ghost + l);
      StoreTwo(x, mask, sum);
    }
}

static void Zero(const Operands *op, PetscInt n, const PetscInt rows[])
{
  const ptrdiff_t m = op->extension->m;

  for (PetscInt first = 0, end = 1; first < n; first = end++) {
    while (end < n && rows[end] == rows[end - 1] + 1) end++;
    memset(op->x.owned + rows[first] * m, 0, sizeof(double) * (size_t)(m * (end - first)));
  }
}

#define KERNELS_OF(name) const Kernels kernels_##name = {Multiply, Relax, Descend, Ascend, Zero}
#define DEFINE_KERNELS(name) KERNELS_OF(name)
DEFINE_KERNELS(INSTRUCTION_SET);
