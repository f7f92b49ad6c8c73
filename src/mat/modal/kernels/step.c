/* CG's new residual. The product with the direction is formed here in double, and never stored. */
#define WIDE
#include "mat/modal/kernels/residual.h"
#include "mat/modal/kernels/walk.h"

/*
  Lines in double are for nearly singular problems, where a plain product's rounding would show in u. So K acts on differences
  from the row's own line, and its row sum on that line.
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
  EachVector(v) product[v] = w->stiffness[v] * (kx[v] + (sum + k[row.lower]) * Load(w->x + i * w->width, v)) + w->mass[v] * mx[v];
}

INLINE void StepLanes(WalkPlan plan, ptrdiff_t lane, const ModalLevel *level, const Run *run, const Search *search, double alpha,
                      double gain)
{
  const Residual r = ResidualOf(level, search);
  Vector         product[MAX_VECTORS];
  Walk           w;

  StartWalk(plan, lane, level, run, search->direction, &w);
  EachRow(i, run)
  {
    const ptrdiff_t at = i * w.width + lane;

    if (WIDENS) Multiply(plan, &w, i, product);
    else MultiplyDifferences(plan, &w, i, product);
    EachVector(v)
    {
      Leave(plan, &w, v, Load(w.x + i * w.width, v));
      StoreResidual(r, at, v, (LoadResidual(r, at, v) - alpha * product[v]) * gain);
    }
  }
}

/* Only the sum of a mode's own part and the shared one tends to zero. Moving their mean into the shared part makes each do so. */
static void StepShared(const ModalLevel *level, const Run *run, const Search *search, double factor)
{
  const LaneValues values = level->format->wide;
  const Residual   r      = ResidualOf(level, search);
  const ptrdiff_t  width  = level->format->width;

  for (ptrdiff_t i = run->begin; i < run->end; i++) {
    Vector sum = {0};
    double mean, change;

    for (ptrdiff_t l = 0; l < width; l += LANES) sum += LoadValues(values.weight, l) * LoadResidual(r, i * width + l, 0);
    mean   = Total(sum);
    change = mean - factor * search->flux[i];
    for (ptrdiff_t l = 0; l < width; l += LANES)
      StoreResidual(r, i * width + l, 0,
                    LoadResidual(r, i * width + l, 0) - mean * LoadValues(values.live, l) + change * LoadValues(values.shared, l));
  }
}

void Step(const ModalLevel *level, const Run *run, const Search *search, double alpha, double gain)
{
  if (WIDENS) WalkRun(StepLanes, WHOLE, 1, level, run, search, alpha, gain);
  else WalkLanes(StepLanes, WHOLE, 1, MAX_VECTORS, 0, 0, level, run, search, alpha, gain);
  if (level->format->potential) StepShared(level, run, search, alpha * gain);
}
