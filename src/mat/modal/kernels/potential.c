/*
  Gauss-Seidel with a potential. A line's block is diagonal plus rank one. With the modes' own residuals r, their shared one a,
  the diagonal D, the weightSum w and V's entry v, the Sherman-Morrison formula gives the changes in the modes and in the trace:

    y = (r + φ) / D,   u = (S1 + a S0) / (1 + v S0),   where   φ = (a - v S1) / (1 + v S0),   S0 = Σ w / D,   S1 = Σ w r / D.

  No large terms cancel in these, however large v is.
*/
#include "mat/axis/modes.h"
#include "mat/modal/kernels/walk.h"

enum {
  TYPICAL_BYTES    = 64,                   /* of a line: 16 floats */
  MAX_LINE_VECTORS = MAX_MODES / LANES + 2 /* vectors in a line */
};

/* One line's r / D and 1 / D. */
typedef struct {
  Vector ratio[MAX_LINE_VECTORS], inverse[MAX_LINE_VECTORS];
} PotentialLine;

INLINE void FindResiduals(WalkPlan plan, ptrdiff_t lane, const ModalLevel *level, Walk *w, ptrdiff_t i, PotentialLine *line,
                          Vector sums[2])
{
  Vector product[MAX_VECTORS];

  Multiply(plan, w, i, product);
  EachVector(v)
  {
    const Vector inverse  = (1 - w->padding[v]) / Diagonal(plan, w, v);
    const Vector weighted = inverse * LoadValues(level->format->stored.weight, lane + (ptrdiff_t)v * LANES);
    const Vector residual = Load((const Stored *)level->b + i * w->width + lane, v) - product[v];

    line->inverse[lane / LANES + v] = inverse;
    line->ratio[lane / LANES + v]   = residual * inverse;
    sums[0] += weighted;
    sums[1] += weighted * residual;
  }
}

INLINE void FindResidualsAtLane(WalkPlan plan, ptrdiff_t lane, const ModalLevel *level, Walk *w, ptrdiff_t i, PotentialLine *line,
                                Vector sums[2])
{
  ChooseLanes(plan, lane, level, level->x, w);
  FindResiduals(plan, lane, level, w, i, line, sums);
}

/* Changes the n vectors of line i, and returns the terms of its b' x. */
INLINE Vector SolveLine(WalkPlan plan, const ModalLevel *level, Walk *w, ptrdiff_t i, int n, const PotentialLine *line,
                        const Vector sums[2])
{
  const LineFormat *format = level->format;
  const Stored     *b      = (const Stored *)level->b + i * w->width;
  Stored           *x      = (Stored *)level->x + i * w->width;
  const Real        v      = level->V.value ? (Real)(level->V.value[level->V.first[i] + w->row.lower] * format->potentialScale) : 0;
  const Real        shared = b[format->m] - (level->V.value ? MultiplyPotential(plan, level, w->row, i) : 0);
  const Real        s0 = SumLanes(sums[0]), s1 = SumLanes(sums[1]), damping = 1 / (1 + v * s0);
  const Real        flux = shared * damping - v * damping * s1, trace = s1 * damping + s0 * damping * shared;
  Vector            bx = {0};

  for (int j = 0; j < n; j++) {
    const Vector last = LoadValues(format->stored.isShared, (ptrdiff_t)j * LANES);
    const Vector value =
      (plan.part == LOWER ? line->ratio[j] : Load(x, j) + line->ratio[j]) + trace * last + flux * line->inverse[j];

    Store(x, j, value);
    FinishRow(plan, w, j, value);
    if (plan.step < 0) bx += (LoadValues(format->stored.weight, (ptrdiff_t)j * LANES) + last) * Load(b, j) * value;
  }
  return bx;
}

/* A line that `fits` the plan's vectors stays in registers. The copies tell the compiler that stores to x change no setting. */
INLINE double RelaxLines(WalkPlan plan, PetscBool fits, const ModalLevel *given, const Run *run)
{
  const LineFormat format = *given->format;
  const ModalLevel copy = {.format = &format, .pencil = given->pencil, .V = given->V, .b = given->b, .x = given->x}, *level = &copy;
  Vector           bx = {0};
  PotentialLine    line;
  Walk             w;

  StartWalk(plan, 0, given, run, level->x, &w);
  EachRow(i, run)
  {
    Vector sums[2] = {{0}, {0}};

    if (fits) FindResiduals(plan, 0, level, &w, i, &line, sums);
    else WalkLanes(FindResidualsAtLane, plan.part, plan.step, MAX_VECTORS, 0, 0, level, &w, i, &line, sums);
    bx += SolveLine(plan, level, &w, i, fits ? plan.vectors : format.width / LANES, &line, sums);
  }
  return SumLanes(bx);
}

INLINE double RelaxRun(WalkPart part, int step, const ModalLevel *level, const Run *run)
{
  const int vectors = TYPICAL_BYTES / VECTOR_BYTES;

  if (vectors > MAX_VECTORS || level->format->bytes != TYPICAL_BYTES)
    return RelaxLines((WalkPlan){part, step, 1, 0, 0}, PETSC_FALSE, level, run);
  if (run->shape == RUN_SQUARE) return RelaxLines((WalkPlan){part, step, vectors, 0, 1}, PETSC_TRUE, level, run);
  if (run->shape == RUN_CUBE) return RelaxLines((WalkPlan){part, step, vectors, 0, 4}, PETSC_TRUE, level, run);
  return RelaxLines((WalkPlan){part, step, vectors, 0, 0}, PETSC_TRUE, level, run);
}

double RelaxPotential(const ModalLevel *level, const Run *run, SweepKind how)
{
  if (how == RELAX_FROM_ZERO) return RelaxRun(LOWER, 1, level, run);
  return how == RELAX_FORWARD ? RelaxRun(WHOLE, 1, level, run) : RelaxRun(WHOLE, -1, level, run);
}
