/* CG's new direction p, and its energy p' A p in double. A is symmetric, so its lower triangle suffices. */
#define WIDE
#include "mat/modal/kernels/walk.h"

INLINE void AddEnergy(WalkPlan plan, ptrdiff_t lane, const ModalLevel *level, const Run *run, const CGVectors *cg, double *energy)
{
  Vector product[MAX_VECTORS], sum[MAX_VECTORS] = {{0}};
  Walk   w;

  StartWalk(plan, lane, level, run, cg->direction, &w);
  EachRow(i, run)
  {
    Multiply(plan, &w, i, product);
    EachVector(v)
    {
      const Vector p = Load(w.x + i * w.width, v);

      sum[v] += p * (plan.part == GHOSTS ? product[v] : 2 * product[v] + Diagonal(plan, &w, v) * p);
      FinishRow(plan, &w, v, p);
    }
  }
  EachVector(v) *energy += SumLanes(sum[v] * LoadValues(level->format->wide.weight, lane + (ptrdiff_t)v * LANES));
}

double UpdateDirection(const ModalLevel *level, const Run *run, const CGVectors *cg, double beta)
{
  const ptrdiff_t begin = (ptrdiff_t)run->begin * level->format->width, end = (ptrdiff_t)run->end * level->format->width;
  const Stored   *z = level->x, factor = (Stored)beta;
  Stored         *p      = cg->direction;
  double          energy = 0;

  if (beta == 0) memcpy(p + begin, z + begin, sizeof(Stored) * (size_t)(end - begin));
  else
    for (ptrdiff_t l = begin; l < end; l++) p[l] = z[l] + factor * p[l];
  Trace(level->format, run->begin, run->end, p, cg->trace);
  WalkRun(AddEnergy, LOWER, 1, level, run, cg, &energy);
  return energy;
}

double GhostEnergy(const ModalLevel *level, const Run *run, const CGVectors *cg)
{
  double energy = 0;

  WalkLanes(AddEnergy, GHOSTS, 1, 2, 0, 0, level, run, cg, &energy);
  return energy;
}
