/* CG's new residual. The product with the direction is formed here in double, and never stored. */
#define WIDE
#include "modal/kernels/residual.h"
#include "modal/kernels/walk.h"

INLINE void StepLanes(Plan plan, ptrdiff_t lane, const ModalLevel *level, const Run *run, const Search *search, double alpha,
                      double gain)
{
  const Residual r = ResidualOf(level, search);
  Vector         product[MOST_VECTORS];
  Walk           w;

  StartWalk(plan, lane, level, run, search->direction, &w);
  EachRow(i, run)
  {
    const ptrdiff_t at = i * w.width + lane;

    Multiply(plan, &w, i, product);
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
  WalkRun(StepLanes, WHOLE, 1, level, run, search, alpha, gain);
  if (level->format->potential) StepShared(level, run, search, alpha * gain);
}
