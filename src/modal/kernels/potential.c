/*
  Gauss-Seidel with a potential. A line's block is diagonal plus rank one. With the modes' own residuals r, their shared one a,
  the diagonal D and V's entry v, the changes in the modes and in the trace are

    y = (r + φ) / D,   u = (S1 + a S0) / (1 + v S0),   where   φ = (a - v S1) / (1 + v S0),   S0 = Σ w / D,   S1 = Σ w r / D.

  No large terms cancel in these, however large v is.
*/
#include "axis/modes.h"
#include "modal/kernels/walk.h"

enum {
  LONGEST = MOST_MODES / LANES + 2 /* vectors in a line */
};

/* One line's r / D and 1 / D. */
typedef struct {
  Vector ratio[LONGEST], inverse[LONGEST];
} Line;

INLINE void TakeResiduals(Plan plan, ptrdiff_t lane, const ModalLevel *level, Walk *w, ptrdiff_t i, Line *line, Vector sums[2])
{
  const LaneValues *values = &level->format->stored;
  Vector            product[MOST_VECTORS];

  w->x = (const Stored *)level->x + lane;
  EachVector(v)
  {
    w->stiffness[v] = LoadValues(values->stiffness, lane + (ptrdiff_t)v * LANES);
    w->mass[v]      = LoadValues(values->mass, lane + (ptrdiff_t)v * LANES);
    w->idle[v]      = 1 - LoadValues(values->live, lane + (ptrdiff_t)v * LANES);
  }
  Multiply(plan, w, i, product);
  EachVector(v)
  {
    const Vector inverse  = (1 - w->idle[v]) / Diagonal(plan, w, v),
                 weighted = inverse * LoadValues(values->weight, lane + (ptrdiff_t)v * LANES);
    const Vector residual = Load((const Stored *)level->b + i * w->width + lane, v) - product[v];

    line->inverse[lane / LANES + v] = inverse;
    line->ratio[lane / LANES + v]   = residual * inverse;
    sums[0] += weighted;
    sums[1] += weighted * residual;
  }
}

/* Changes line i, given its shared residual and V's diagonal entry, and returns the terms of its b' x. */
INLINE Vector SolveLine(Plan plan, const ModalLevel *level, ptrdiff_t i, const Line *line, const Vector sums[2], Real shared,
                        Real v)
{
  const LineFormat *format = level->format;
  const Real        s0 = Total(sums[0]), s1 = Total(sums[1]), damping = 1 / (1 + v * s0);
  const Real        flux = shared * damping - v * damping * s1, trace = s1 * damping + s0 * damping * shared;
  const Stored     *b    = (const Stored *)level->b + i * format->width;
  Stored           *x    = (Stored *)level->x + i * format->width;
  Vector            work = {0};

  for (int j = 0; j < format->width / LANES; j++) {
    const Vector last   = LoadValues(format->stored.shared, (ptrdiff_t)j * LANES);
    const Vector change = line->ratio[j] + trace * last + flux * line->inverse[j],
                 value  = plan.part == LOWER ? change : Load(x, j) + change;

    Store(x, j, value);
    if (plan.step < 0) work += (LoadValues(format->stored.weight, (ptrdiff_t)j * LANES) + last) * Load(b, j) * value;
  }
  return work;
}

INLINE double RelaxLines(Plan plan, const ModalLevel *level, const Run *run)
{
  const AlignedPotential V    = level->V;
  Vector                 work = {0};
  Line                   line;
  Walk                   w;

  StartWalk(plan, 0, level, run, level->x, &w);
  EachRow(i, run)
  {
    Vector sums[2] = {{0}, {0}};
    double shared = ((const Stored *)level->b)[i * w.width + level->format->m], v = 0;

    WalkLanes(TakeResiduals, plan.part, plan.step, MOST_VECTORS, 0, level, &w, i, &line, sums);
    if (V.value) {
      shared -= MultiplyPotential(plan.part, level, w.row, i);
      v = V.value[V.first[i] + w.row.lower] * level->format->potentialScale;
    }
    work += SolveLine(plan, level, i, &line, sums, (Real)shared, (Real)v);
  }
  return Total(work);
}

double RelaxPotential(const ModalLevel *level, const Run *run, Relaxing how)
{
  if (how == RELAX_FROM_ZERO) return RelaxLines((Plan){LOWER, 1, 1, 0}, level, run);
  if (how == RELAX_FORWARD) return RelaxLines((Plan){WHOLE, 1, 1, 0}, level, run);
  return RelaxLines((Plan){WHOLE, -1, 1, 0}, level, run);
}
