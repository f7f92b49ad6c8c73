/* The residual, spread onto the coarse lines as it is found. */
#include "mat/modal/kernels/walk.h"

INLINE void Spread(WalkPlan plan, Block P, ptrdiff_t i, const Vector residual[], ptrdiff_t width, Stored *coarse)
{
  for (ptrdiff_t e = P.start[i], end = P.start[i + 1]; e < end; e++) {
    Stored    *line  = coarse + P.column[e] * width;
    const Real share = (Real)P.value[e];

    EachVector(v) Store(line, v, Load(line, v) + share * residual[v]);
  }
}

INLINE void RestrictLanes(WalkPlan plan, ptrdiff_t lane, const ModalLevel *level, const Run *run, Stored *coarse)
{
  const LineFormat *format = level->format;
  const Stored     *b      = (const Stored *)level->b + lane;
  const Rows        P      = *level->P;
  const PetscBool   shares =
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
      if (plan.part == WHOLE) Leave(plan, &w, v, Load(w.x + i * w.width, v));
    }
    if (shares) {
      const Real flux = MultiplyPotential(plan, level, w.row, i);

      EachVector(v) residual[v] -= flux * LoadValues(format->stored.shared, lane + (ptrdiff_t)v * LANES);
    }
    Spread(plan, P.owned, i, residual, w.width, coarse + lane);
    if (P.nghosts) Spread(plan, P.ghost, i, residual, w.width, ghosts);
  }
}

void RestrictResidual(const ModalLevel *level, const Run *run, PetscBool fromZero, void *coarse)
{
  if (fromZero) WalkRun(RestrictLanes, UPPER, 1, level, run, coarse);
  else WalkRun(RestrictLanes, WHOLE, 1, level, run, coarse);
}
