/*
  The extension's inner loops. Products vectorise along a line: one pass over a base row gives K x and M x for the whole line,
  and the axis is applied to those. Tridiagonal solves vectorise across the lines of a batch.
*/
#include "extension/kernels.h"
#include "extension/lanes.h"

#define INLINE static inline __attribute__((always_inline))

/* Two vectors along a line, which is all of a fitted one. */
typedef struct {
  Lanes low, high;
} Pair;

typedef struct {
  Mask low, high;
} PairMask;

INLINE PairMask FirstOfPair(PetscInt n)
{
  return (PairMask){FirstLanes(n), FirstLanes(n - LANES)};
}

INLINE Pair LoadPair(const double *from, PairMask mask)
{
  return (Pair){LoadSome(from, mask.low), LoadSome(from + LANES, mask.high)};
}

INLINE void StorePair(double *to, PairMask mask, Pair v)
{
  StoreSome(to, mask.low, v.low);
  StoreSome(to + LANES, mask.high, v.high);
}

INLINE Pair AddMultiple(Pair sum, double factor, Pair v)
{
  return (Pair){sum.low + factor * v.low, sum.high + factor * v.high};
}

/* (V x)_i, from the first entries of the lines. */
INLINE double PotentialProduct(const Pass *pass, PetscInt i)
{
  const Extension *ext = pass->extension;
  const Pattern   *p   = &ext->base->pattern;
  const PetscInt   k   = p->kind[i];
  const double    *v   = ext->v + ext->vFirst[i];
  double           sum = 0;

  for (PetscInt e = p->first[k]; e < p->ghost[k]; e++) sum += *v++ * pass->x.owned[(ptrdiff_t)(i + p->column[e]) * ext->m];
  for (PetscInt e = p->ghost[k]; e < p->first[k + 1]; e++) sum += *v++ * pass->x.ghost[(ptrdiff_t)p->column[e] * ext->m];
  return sum;
}

/* Fills the first n work lines with K x and M x. V x goes just below K x, where the padded axis picks it up. */
INLINE void BaseProducts(const Pass *pass, PetscInt n, const PetscInt rows[])
{
  const Extension *ext   = pass->extension;
  const Pattern    p     = ext->base->pattern;
  const double    *stiff = ext->base->k, *mass = ext->base->m;
  const ptrdiff_t  m = ext->m, stride = ext->stride;

  for (ptrdiff_t l = 0; l < m; l += 2 * LANES) {
    const PairMask mask  = FirstOfPair((PetscInt)(m - l));
    double        *kLine = ext->kx + l, *mLine = ext->mx + l;

    for (PetscInt lane = 0; lane < n; lane++, kLine += stride, mLine += stride) {
      const PetscInt k = p.kind[rows[lane]], ghosts = p.ghost[k], end = p.first[k + 1];
      const double  *line = pass->x.owned + rows[lane] * m + l;
      Pair           kx = {{0}, {0}}, mx = kx;

      for (PetscInt e = p.first[k]; e < ghosts; e++) {
        const Pair x = LoadPair(line + p.column[e] * m, mask);

        kx = AddMultiple(kx, stiff[e], x);
        mx = AddMultiple(mx, mass[e], x);
      }
      for (PetscInt e = ghosts; e < end; e++) {
        const Pair x = LoadPair(pass->x.ghost + p.column[e] * m + l, mask);

        kx = AddMultiple(kx, stiff[e], x);
        mx = AddMultiple(mx, mass[e], x);
      }
      Store(kLine, kx.low);
      Store(kLine + LANES, kx.high);
      Store(mLine, mx.low);
      Store(mLine + LANES, mx.high);
    }
  }
  for (PetscInt lane = 0; ext->V && lane < n; lane++) ext->kx[lane * stride - 1] = PotentialProduct(pass, rows[lane]);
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

static void Multiply(const Pass *pass, PetscInt n, const PetscInt rows[], PetscScalar y[])
{
  const ptrdiff_t m = pass->extension->m;
  const double   *b = pass->b;

  for (; n > 0; n -= BATCH, rows += BATCH) {
    const PetscInt count = PetscMin(n, BATCH);

    BaseProducts(pass, count, rows);
    for (ptrdiff_t l = 0; l < m; l += LANES) {
      const Section section = SectionAt(pass->extension, l);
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

  for (ptrdiff_t l = n - 1; l > 0; l--) {
    const Lanes inverse = Load(pivot + l * BATCH), link = m * conductance[l - 1] - k * coupling[l - 1];

    t[l]    = carried * inverse;
    carried = t[l - 1] + link * inverse * carried;
  }
  t[0] = carried = carried / (Load(pivot) + potential);
  for (ptrdiff_t l = 1; l < n; l++)
    t[l] = carried = t[l] + (m * conductance[l - 1] - k * coupling[l - 1]) * Load(pivot + l * BATCH) * carried;
}

/* Relaxes up to LANES lines. Spare lanes repeat the last line, and are not stored. */
INLINE void RelaxLanes(const Pass *pass, PetscInt n, const PetscInt rows[], const double *factors, PetscBool coupled)
{
  const Extension *ext = pass->extension;
  const ptrdiff_t  m   = ext->m;
  const double    *b   = pass->b;
  double          *x   = pass->x.owned;
  Lanes           *t = (Lanes *)ext->across, potential = {0}, block[LANES];
  ptrdiff_t        at[LANES];

  UNROLLED for (int lane = 0; lane < LANES; lane++) at[lane] = rows[PetscMin(lane, n - 1)] * m;
  for (PetscInt lane = 0; ext->V && lane < n; lane++) potential[lane] = ext->vDiagonal[rows[lane]];
  if (coupled) BaseProducts(pass, n, rows);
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

static void Relax(const Pass *pass, PetscInt batch, PetscBool coupled)
{
  const Extension *ext     = pass->extension;
  const Groups    *batches = &ext->base->schedule.batches;
  const PetscInt   n = batches->start[batch + 1] - batches->start[batch], *rows = batches->row + batches->start[batch];
  const double    *factors = ext->factors + (ptrdiff_t)ext->factorOf[batch] * (ext->m + FACTOR_PIVOTS) * BATCH;

  for (PetscInt first = 0; first < n; first += LANES) {
    if (coupled) RelaxLanes(pass, PetscMin(n - first, LANES), rows + first, factors + first, PETSC_TRUE);
    else RelaxLanes(pass, PetscMin(n - first, LANES), rows + first, factors + first, PETSC_FALSE);
  }
}

/* Adds a row of one block of P, times a residual, to the coarse lines. */
INLINE void Spread(Block P, PetscInt i, Pair r, PairMask mask, ptrdiff_t m, double *coarse)
{
  for (PetscInt e = P.start[i], end = P.start[i + 1]; e < end; e++) {
    double *line = coarse + P.column[e] * m;

    StorePair(line, mask, AddMultiple(LoadPair(line, mask), P.value[e], r));
  }
}

static void Descend(const Pass *pass, PetscInt n, const PetscInt rows[])
{
  const ptrdiff_t m = pass->extension->m;
  const Transfer  t = *pass->transfer;

  for (; n > 0; n -= BATCH, rows += BATCH) {
    const PetscInt count = PetscMin(n, BATCH);

    BaseProducts(pass, count, rows);
    for (ptrdiff_t l = 0; l < m; l += 2 * LANES) {
      const Section  low = SectionAt(pass->extension, l), high = SectionAt(pass->extension, l + LANES);
      const PairMask mask = FirstOfPair((PetscInt)(m - l));

      for (PetscInt lane = 0; lane < count; lane++) {
        const Pair b = LoadPair(pass->b + rows[lane] * m + l, mask),
                   r = {b.low - Product(&low, lane), b.high - Product(&high, lane)};

        Spread(t.rows.owned, rows[lane], r, mask, m, t.coarse.owned + l);
        if (t.rows.nghosts) Spread(t.rows.ghost, rows[lane], r, mask, m, t.coarse.ghost + l);
      }
    }
  }
}

/* Adds a row of one block of P, times the coarse lines, to a sum. */
INLINE Pair Collect(Block P, PetscInt i, Pair sum, PairMask mask, ptrdiff_t m, const double *coarse)
{
  for (PetscInt e = P.start[i]; e < P.start[i + 1]; e++)
    sum = AddMultiple(sum, P.value[e], LoadPair(coarse + P.column[e] * m, mask));
  return sum;
}

static void Ascend(const Pass *pass, PetscInt n, const PetscInt rows[])
{
  const ptrdiff_t m = pass->extension->m;
  const Transfer  t = *pass->transfer;

  for (PetscInt r = 0; r < n; r++)
    for (ptrdiff_t l = 0; l < m; l += 2 * LANES) {
      const PairMask mask = FirstOfPair((PetscInt)(m - l));
      double        *x    = pass->x.owned + rows[r] * m + l;
      Pair           sum  = Collect(t.rows.owned, rows[r], LoadPair(x, mask), mask, m, t.coarse.owned + l);

      if (t.rows.nghosts) sum = Collect(t.rows.ghost, rows[r], sum, mask, m, t.coarse.ghost + l);
      StorePair(x, mask, sum);
    }
}

static void Zero(const Pass *pass, PetscInt n, const PetscInt rows[])
{
  const ptrdiff_t m = pass->extension->m;

  for (PetscInt first = 0, end = 1; first < n; first = end++) {
    while (end < n && rows[end] == rows[end - 1] + 1) end++;
    memset(pass->x.owned + rows[first] * m, 0, sizeof(double) * (size_t)(m * (end - first)));
  }
}

#define KERNELS_OF(name) const Kernels kernels_##name = {#name, Multiply, Relax, Descend, Ascend, Zero}
#define DEFINE_KERNELS(name) KERNELS_OF(name)
DEFINE_KERNELS(INSTRUCTION_SET);
