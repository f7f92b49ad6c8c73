/* Gauss-Seidel without a potential. A line's block is diagonal, so its exact solve is a division. */
#include "mat/modal/kernels/walk.h"

INLINE void RelaxLanes(WalkPlan plan, ptrdiff_t lane, const ModalLevel *level, const Run *run, double *bx)
{
  const Stored *b = (const Stored *)level->b + lane;
  Stored       *x = (Stored *)level->x + lane;
  Vector        product[MAX_VECTORS], inverse[MAX_VECTORS] = {{0}}, sum[MAX_VECTORS] = {{0}};
  Walk          w;

  StartWalk(plan, lane, level, run, level->x, &w);
  EachVector(v) if (plan.pairs) inverse[v] = 1 / Diagonal(plan, &w, v);
  EachRow(i, run)
  {
    Multiply(plan, &w, i, product);
    EachVector(v)
    {
      const Vector rhs    = Load(b + i * w.width, v),
                   change = (rhs - product[v]) * (plan.pairs ? inverse[v] : 1 / Diagonal(plan, &w, v));
      const Vector value  = plan.part == LOWER ? change : Load(x + i * w.width, v) + change;

      Store(x + i * w.width, v, value);
      FinishRow(plan, &w, v, value);
      sum[v] += rhs * value;
    }
  }
  EachVector(v) if (plan.step < 0) *bx += SumLanes(sum[v] * LoadValues(level->format->stored.weight, lane + (ptrdiff_t)v * LANES));
}

double Relax(const ModalLevel *level, const Run *run, SweepKind how)
{
  double bx = 0;

  if (how == RELAX_FROM_ZERO) WalkRun(RelaxLanes, LOWER, 1, level, run, &bx);
  else if (how == RELAX_FORWARD) WalkRun(RelaxLanes, WHOLE, 1, level, run, &bx);
  else WalkRun(RelaxLanes, WHOLE, -1, level, run, &bx);
  return bx;
}
