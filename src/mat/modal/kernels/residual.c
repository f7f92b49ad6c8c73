/*
  CG's residual: its first value, and the update r -= alpha A p. The product is formed in double, and never stored.

  In float the residual is the unevaluated sum high + low of two vectors, which carry 48 bits. The high part is the cycle's b.
*/
#define WIDE
#include "mat/modal/kernels/walk.h"

typedef struct {
  Stored *high, *low;
} Residual;

INLINE Residual ResidualOf(const ModalLevel *level, const CGVectors *cg)
{
  return (Residual){level->b, cg->low};
}

INLINE Vector LoadResidual(Residual r, ptrdiff_t at, int v)
{
  return WIDENS && r.low ? Load(r.high + at, v) + Load(r.low + at, v) : Load(r.high + at, v);
}

INLINE void StoreResidual(Residual r, ptrdiff_t at, int v, Vector value)
{
  const StoredVector high = Narrow(value);

  ((StoredVector *)(r.high + at))[v] = high;
  if (WIDENS && r.low) Store(r.low + at, v, value - Widen(high));
}

void SetResidual(const ModalLevel *level, const Run *run, const CGVectors *cg)
{
  const LineFormat *format = level->format;
  const Residual    r      = ResidualOf(level, cg);
  const void       *lanes  = format->potential ? format->wide.isShared : format->wide.isMode;
  const ptrdiff_t   width  = format->width;

  for (ptrdiff_t i = run->begin; i < run->end; i++)
    for (ptrdiff_t l = 0; l < width; l += LANES) StoreResidual(r, i * width + l, 0, cg->trace[i] * LoadValues(lanes, l));
}

/*
  Lines in double are for nearly singular problems, where a plain product's rounding would show in u. So K acts on differences
  from the row's own line, and its row sum on that line. A sum that is only rounding counts as 0, which keeps constants null
  vectors.
*/
INLINE void MultiplyDifferences(WalkPlan plan, const Walk *w, ptrdiff_t i, Vector product[])
{
  const WalkRow row = FindRow(&w->rows, i);
  const Real   *k = w->k + row.first, *m = w->m + row.first;
  Vector        kx[MAX_VECTORS] = {{0}}, mx[MAX_VECTORS] = {{0}};
  Real          sum = 0;

  for (ptrdiff_t e = 0; e < row.n; e++) {
    const Stored *line = w->x + ((e < row.owned ? i : w->rows.pattern.n) + row.column[e]) * w->width;

    if (e != row.lower) sum += k[e];
    EachVector(v)
    {
      kx[v] += k[e] * (Load(line, v) - Load(w->x + i * w->width, v));
      mx[v] += m[e] * Load(line, v);
    }
  }
  sum += k[row.lower];
  if (fabs(sum) <= 8 * DBL_EPSILON * k[row.lower]) sum = 0;
  EachVector(v) product[v] = w->stiffness[v] * (kx[v] + sum * Load(w->x + i * w->width, v)) + w->mass[v] * mx[v];
}

INLINE void UpdateLanes(WalkPlan plan, ptrdiff_t lane, const ModalLevel *level, const Run *run, const CGVectors *cg, double alpha,
                        double gain)
{
  const Residual r = ResidualOf(level, cg);
  Vector         product[MAX_VECTORS];
  Walk           w;

  StartWalk(plan, lane, level, run, cg->direction, &w);
  EachRow(i, run)
  {
    const ptrdiff_t at = i * w.width + lane;

    if (WIDENS) Multiply(plan, &w, i, product);
    else MultiplyDifferences(plan, &w, i, product);
    EachVector(v)
    {
      FinishRow(plan, &w, v, Load(w.x + i * w.width, v));
      StoreResidual(r, at, v, (LoadResidual(r, at, v) - alpha * product[v]) * gain);
    }
  }
}

/* Only the sum of a mode's own part and the shared one tends to zero. Moving their mean into the shared part makes each do so. */
static void UpdateShared(const ModalLevel *level, const Run *run, const CGVectors *cg, double factor)
{
  const LaneValues values = level->format->wide;
  const Residual   r      = ResidualOf(level, cg);
  const ptrdiff_t  width  = level->format->width;

  for (ptrdiff_t i = run->begin; i < run->end; i++) {
    Vector sum = {0};
    double mean, change;

    for (ptrdiff_t l = 0; l < width; l += LANES) sum += LoadValues(values.weight, l) * LoadResidual(r, i * width + l, 0);
    mean   = SumLanes(sum);
    change = mean - factor * cg->flux[i];
    for (ptrdiff_t l = 0; l < width; l += LANES)
      StoreResidual(r, i * width + l, 0,
                    LoadResidual(r, i * width + l, 0) - mean * LoadValues(values.isMode, l) +
                      change * LoadValues(values.isShared, l));
  }
}

void UpdateResidual(const ModalLevel *level, const Run *run, const CGVectors *cg, double alpha, double gain)
{
  if (WIDENS) WalkRun(UpdateLanes, WHOLE, 1, level, run, cg, alpha, gain);
  else WalkLanes(UpdateLanes, WHOLE, 1, MAX_VECTORS, 0, 0, level, run, cg, alpha, gain);
  if (level->format->potential) UpdateShared(level, run, cg, alpha * gain);
}
