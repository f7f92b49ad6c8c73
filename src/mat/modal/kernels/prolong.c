/* The coarse correction, interpolated onto the lines of a run. */
#include "mat/modal/kernels/walk.h"

INLINE void Collect(WalkPlan plan, Block P, ptrdiff_t i, const Stored *coarse, ptrdiff_t width, Vector sum[])
{
  for (ptrdiff_t e = P.start[i], end = P.start[i + 1]; e < end; e++) {
    const Stored *line  = coarse + P.column[e] * width;
    const Real    share = (Real)P.value[e];

    EachVector(v) sum[v] += share * Load(line, v);
  }
}

INLINE void ProlongLanes(WalkPlan plan, ptrdiff_t lane, const ModalLevel *level, const Run *run, const Stored *coarse)
{
  const ptrdiff_t width  = level->format->width;
  const Rows      P      = *level->P;
  const Stored   *ghosts = (const Stored *)level->coarseGhosts + lane;
  Stored         *x      = (Stored *)level->x + lane;

  EachRow(i, run)
  {
    Vector sum[MAX_VECTORS];

    EachVector(v) sum[v] = Load(x + i * width, v);
    Collect(plan, P.owned, i, coarse + lane, width, sum);
    if (P.nghosts) Collect(plan, P.ghost, i, ghosts, width, sum);
    EachVector(v) Store(x + i * width, v, sum[v]);
  }
}

void Prolong(const ModalLevel *level, const Run *run, const void *coarse)
{
  WalkLanes(ProlongLanes, WHOLE, -1, MAX_VECTORS, 0, 0, level, run, coarse);
}
