/* The grid transfers on a run. The residual is restricted as it is found, and never stored. */
#include "mat/modal/kernels/walk.h"

INLINE void RestrictRow(WalkPlan plan, Block P, ptrdiff_t i, const Vector residual[], ptrdiff_t width, Stored *coarse)
{
  for (ptrdiff_t e = P.start[i], end = P.start[i + 1]; e < end; e++) {
    Stored    *line   = coarse + P.column[e] * width;
    const Real weight = (Real)P.value[e];

    EachVector(v) Store(line, v, Load(line, v) + weight * residual[v]);
  }
}

INLINE void RestrictLanes(WalkPlan plan, ptrdiff_t lane, const ModalLevel *level, const Run *run, Stored *coarse)
{
  const LineFormat *format = level->format;
  const Stored     *b      = (const Stored *)level->b + lane;
  const Rows        P      = *level->P;
  const PetscBool   hasSharedLane =
    (PetscBool)(format->potential && level->V.value && (size_t)(format->m - lane) < (size_t)plan.vectors * LANES);
  Stored *ghosts = (Stored *)level->coarseGhosts + lane;
  Vector  residual[MAX_VECTORS];
  Walk    w;

  StartWalk(plan, lane, level, run, level->x, &w);
  EachRow(i, run)
  {
    Multiply(plan, &w, i, residual);
    EachVector(v)
    {
      residual[v] = plan.part == UPPER ? -residual[v] : Load(b + i * w.width, v) - residual[v];
      if (plan.part == WHOLE) FinishRow(plan, &w, v, Load(w.x + i * w.width, v));
    }
    if (hasSharedLane) {
      const Real flux = MultiplyPotential(plan, level, w.row, i);

      EachVector(v) residual[v] -= flux * LoadValues(format->stored.isShared, lane + (ptrdiff_t)v * LANES);
    }
    RestrictRow(plan, P.owned, i, residual, w.width, coarse + lane);
    if (P.nghosts) RestrictRow(plan, P.ghost, i, residual, w.width, ghosts);
  }
}

void RestrictResidual(const ModalLevel *level, const Run *run, PetscBool fromZero, void *coarse)
{
  if (fromZero) WalkRun(RestrictLanes, UPPER, 1, level, run, coarse);
  else WalkRun(RestrictLanes, WHOLE, 1, level, run, coarse);
}

INLINE void InterpolateRow(WalkPlan plan, Block P, ptrdiff_t i, const Stored *coarse, ptrdiff_t width, Vector sum[])
{
  for (ptrdiff_t e = P.start[i], end = P.start[i + 1]; e < end; e++) {
    const Stored *line   = coarse + P.column[e] * width;
    const Real    weight = (Real)P.value[e];

    EachVector(v) sum[v] += weight * Load(line, v);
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
    InterpolateRow(plan, P.owned, i, coarse + lane, width, sum);
    if (P.nghosts) InterpolateRow(plan, P.ghost, i, ghosts, width, sum);
    EachVector(v) Store(x + i * width, v, sum[v]);
  }
}

void Prolong(const ModalLevel *level, const Run *run, const void *coarse)
{
  WalkLanes(ProlongLanes, WHOLE, -1, MAX_VECTORS, 0, 0, level, run, coarse);
}
