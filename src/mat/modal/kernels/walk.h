/*
  The loop over the rows of a run that all kernels share. It gives each row's part of A x, a few SIMD vectors of a line at a time.

  A mirrored stencil stays in registers. Opposite grid lines are added before they are multiplied, and each line is loaded once
  for the three rows that read it. Other rows sum K x and M x stride, so an entry costs two multiply-adds.
*/
#pragma once
#include "mat/modal/kernels/vector.h"

enum {
  MAX_VECTORS = WIDENS ? 4 : 2, /* their sums fill half of 16 registers at most */
  MAX_PAIRS   = 4
};

typedef enum {
  LOWER, /* the owned entries before the diagonal */
  UPPER, /* those after it */
  WHOLE,
  GHOSTS
} WalkPart;

/* Known at compile time. */
typedef struct {
  WalkPart part;
  int      step;    /* 1 or -1 */
  int      vectors; /* taken at a time */
  int      entries; /* of each row, if it is a RUN_NINE; otherwise 0 */
  int      pairs;   /* of opposite grid lines in a mirrored stencil; 0 for other runs */
} WalkPlan;

/* Calls Kernel(plan, first lane, level, run, ...) for all lanes, with a plan that the compiler can see. */
#define WalkLanes(Kernel, part, step, vectors, entries, pairs, level, ...)                                                         \
  do {                                                                                                                             \
    const ptrdiff_t lanes = (level)->format->width;                                                                                \
    ptrdiff_t       lane  = 0;                                                                                                     \
    for (; lane + (ptrdiff_t)(vectors)*LANES <= lanes; lane += (ptrdiff_t)(vectors)*LANES)                                         \
      Kernel((WalkPlan){part, step, vectors, entries, pairs}, lane, level, __VA_ARGS__);                                           \
    if ((vectors) / 2 > WIDENS && lane < lanes)                                                                                    \
      Kernel((WalkPlan){part, step, (vectors) / 2, entries, pairs}, lane, level, __VA_ARGS__);                                     \
  } while (0)

#define WalkRun(Kernel, part, step, level, run, ...)                                                                               \
  do {                                                                                                                             \
    if ((run)->shape == RUN_SQUARE) WalkLanes(Kernel, part, step, 2, 0, 1, level, run, __VA_ARGS__);                               \
    else if ((run)->shape == RUN_CUBE) WalkLanes(Kernel, part, step, 2, 0, 4, level, run, __VA_ARGS__);                            \
    else if ((run)->shape == RUN_NINE) WalkLanes(Kernel, part, step, MAX_VECTORS, 9, 0, level, run, __VA_ARGS__);                  \
    else WalkLanes(Kernel, part, step, MAX_VECTORS, 0, 0, level, run, __VA_ARGS__);                                                \
  } while (0)

#define EachVector(v) UNROLLED for (int v = 0; v < plan.vectors; v++) /* NOLINT(bugprone-macro-parentheses): a declaration */
#define EachRow(i, run)                                                                                                            \
  for (ptrdiff_t i = plan.step > 0 ? (run)->begin : (run)->end - 1, left = (run)->end - (run)->begin; left > 0;                    \
       left--, i += plan.step) /* NOLINT(bugprone-macro-parentheses) */

/* A row's entries: `lower` of them come before the diagonal, and those from `owned` to `n` are ghosts. */
typedef struct {
  const PetscInt *column;
  ptrdiff_t       first, lower, owned, n;
} WalkRow;

/* How to find a run's rows. */
typedef struct {
  Pattern         pattern;
  const PetscInt *diagonal;
  PetscBool       aligned;
  WalkRow         rowZero; /* of an aligned run, extrapolated to row 0 */
  ptrdiff_t       stride;  /* from the entries of one such row to the next's */
} RowFinder;

INLINE WalkRow LookUpRow(const RowFinder *finder, ptrdiff_t i)
{
  const Pattern  *p = &finder->pattern;
  const ptrdiff_t k = p->kind[i], first = p->first[k];

  return (WalkRow){p->column + first, first, finder->diagonal[k], p->ghost[k] - first, p->first[k + 1] - first};
}

INLINE RowFinder RowFinderOf(const ModalLevel *level, const Run *run)
{
  RowFinder finder = {
    .pattern = level->pencil->pattern, .diagonal = level->runs.diagonal, .aligned = (PetscBool)(run->shape != RUN_IRREGULAR)};

  finder.rowZero = LookUpRow(&finder, run->begin);
  finder.stride  = finder.pattern.kind[run->begin] == finder.pattern.kind[run->end - 1] ? 0 : finder.rowZero.n;
  finder.rowZero.first -= run->begin * finder.stride;
  return finder;
}

INLINE WalkRow FindRow(const RowFinder *finder, ptrdiff_t i)
{
  WalkRow row = finder->rowZero;

  row.first += i * finder->stride;
  return finder->aligned ? row : LookUpRow(finder, i);
}

typedef struct {
  const Stored *x; /* from the first lane */
  ptrdiff_t     width;
  const Real   *k, *m;
  Vector        stiffness[MAX_VECTORS], mass[MAX_VECTORS], padding[MAX_VECTORS];
  RowFinder     rows;
  WalkRow       row;       /* the last one multiplied */
  ptrdiff_t     offset[9]; /* of nine entries, or of the grid lines of a mirrored stencil */
  /* For the latter, whose middle grid line is number `pairs`: */
  Vector centre[MAX_PAIRS + 1][2], side[MAX_PAIRS + 1][2];
  Vector started[2], sides[2]; /* the other lines' terms so far, for the next row and the one after it */
  Vector behind[2];            /* x in the previous row */
} Walk;

INLINE Vector Coefficient(const Walk *w, ptrdiff_t e, int v)
{
  return w->k[e] * w->stiffness[v] + w->m[e] * w->mass[v];
}

/* Adds the other grid lines at row i to the running sums, and returns all their terms for the row before it. */
INLINE Vector Slide(WalkPlan plan, Walk *w, ptrdiff_t i, int v)
{
  const Stored *x       = w->x + i * w->width;
  Vector        centres = w->sides[v], sides = {0}, complete;

  UNROLLED for (int j = 0; j < plan.pairs; j++)
  {
    const Stored *low = x + w->offset[j], *high = x + w->offset[2 * plan.pairs - j];
    const Vector  sum = plan.part == LOWER ? Load(low, v) : plan.part == UPPER ? Load(high, v) : Load(low, v) + Load(high, v);

    centres += w->centre[j][v] * sum;
    sides = j ? sides + w->side[j][v] * sum : w->side[j][v] * sum;
  }
  complete      = w->started[v] + sides;
  w->started[v] = centres;
  w->sides[v]   = sides;
  return complete;
}

INLINE void ChooseLanes(WalkPlan plan, ptrdiff_t lane, const ModalLevel *level, const void *x, Walk *w)
{
  const LaneValues *values = &LaneValuesOf(level->format);

  w->x = (const Stored *)x + lane;
  EachVector(v)
  {
    w->stiffness[v] = LoadValues(values->stiffness, lane + (ptrdiff_t)v * LANES);
    w->mass[v]      = LoadValues(values->mass, lane + (ptrdiff_t)v * LANES);
    w->padding[v]   = 1 - LoadValues(values->isMode, lane + (ptrdiff_t)v * LANES);
  }
}

INLINE void StartWalk(WalkPlan plan, ptrdiff_t lane, const ModalLevel *level, const Run *run, const void *x, Walk *w)
{
  const ptrdiff_t start = plan.step > 0 ? run->begin : run->end - 1;

  ChooseLanes(plan, lane, level, x, w);
  w->width                                                     = level->format->width;
  w->k                                                         = StiffnessOf(level);
  w->m                                                         = MassOf(level);
  w->rows                                                      = RowFinderOf(level, run);
  w->row                                                       = w->rows.rowZero;
  UNROLLED for (int e = 0; e < plan.entries; e++) w->offset[e] = w->row.column[e] * w->width;
  if (!plan.pairs) return;
  UNROLLED for (ptrdiff_t j = 0; j <= 2 * (ptrdiff_t)plan.pairs; j++) w->offset[j] = w->row.column[3 * j + 1] * w->width;
  EachVector(v)
  {
    UNROLLED for (ptrdiff_t j = 0; j <= plan.pairs; j++)
    {
      w->side[j][v]   = Coefficient(w, w->row.first + 3 * j, v);
      w->centre[j][v] = Coefficient(w, w->row.first + 3 * j + 1, v);
    }
    w->started[v] = w->sides[v] = (Vector){0};
    (void)Slide(plan, w, start - plan.step, v);
    (void)Slide(plan, w, start, v);
    w->behind[v] = Load(w->x + (start - plan.step) * w->width, v);
  }
}

/* Adds `count` entries, from entry e on in steps of `step`. */
INLINE void AddEntries(WalkPlan plan, const Walk *w, const Stored *x, ptrdiff_t e, ptrdiff_t count, int step, Vector kx[],
                       Vector mx[])
{
  const Real *k = w->k + w->row.first, *m = w->m + w->row.first;

  for (const ptrdiff_t end = e + step * count; e != end; e += step) {
    const Stored *line = x + w->row.column[e] * w->width;

    EachVector(v)
    {
      const Vector value = Load(line, v);

      kx[v] += k[e] * value;
      mx[v] += m[e] * value;
    }
  }
}

/*
  A sweep must wait for the row that it has just changed, so that entry comes last. In irregular rows the second loop that this
  takes would be mispredicted, which costs more.
*/
INLINE void MultiplyEntries(WalkPlan plan, Walk *w, ptrdiff_t i, Vector product[])
{
  const WalkRow   row = w->row    = FindRow(&w->rows, i);
  const ptrdiff_t last            = plan.step < 0 && w->rows.aligned ? row.owned - row.lower - 1 : 0;
  const Stored   *x               = w->x + i * w->width;
  Vector          kx[MAX_VECTORS] = {{0}}, mx[MAX_VECTORS] = {{0}};

  if (plan.part == WHOLE || plan.part == GHOSTS)
    AddEntries(plan, w, w->x + w->rows.pattern.n * w->width, row.owned, row.n - row.owned, 1, kx, mx);
  if (plan.part == LOWER) AddEntries(plan, w, x, 0, row.lower, 1, kx, mx);
  if (plan.part == UPPER) AddEntries(plan, w, x, row.lower + 1, row.owned - row.lower - 1, 1, kx, mx);
  if (plan.part == WHOLE) AddEntries(plan, w, x, 0, row.owned - last, 1, kx, mx);
  if (plan.part == WHOLE) AddEntries(plan, w, x, row.owned - 1, last, -1, kx, mx);
  EachVector(v) product[v] = w->stiffness[v] * kx[v] + w->mass[v] * mx[v];
}

/* The same with the loop unrolled, and the offsets in registers. */
INLINE void MultiplyNine(WalkPlan plan, Walk *w, ptrdiff_t i, Vector product[])
{
  const int middle = plan.entries / 2, first = plan.part == UPPER ? middle + 1 : 0,
            end         = plan.part == LOWER ? middle : plan.entries;
  const ptrdiff_t start = w->row.first = w->rows.rowZero.first + i * w->rows.stride;
  Vector          kx[MAX_VECTORS] = {{0}}, mx[MAX_VECTORS] = {{0}};

  UNROLLED for (int j = first; j < end; j++)
  {
    const int e = plan.step < 0 && j > middle ? end + middle - j : j;

    EachVector(v)
    {
      const Vector value = Load(w->x + i * w->width + w->offset[e], v);

      kx[v] += w->k[start + e] * value;
      mx[v] += w->m[start + e] * value;
    }
  }
  EachVector(v) product[v] = w->stiffness[v] * kx[v] + w->mass[v] * mx[v];
}

/* Row i's part of A x, without V. Take the rows in order, and call FinishRow() after each. */
INLINE void Multiply(WalkPlan plan, Walk *w, ptrdiff_t i, Vector product[])
{
  const Stored *x = w->x + i * w->width;

  if (plan.entries) MultiplyNine(plan, w, i, product);
  else if (!plan.pairs) MultiplyEntries(plan, w, i, product);
  else EachVector(v)
    {
      product[v] = Slide(plan, w, i + plan.step, v);
      if (plan.part == WHOLE) product[v] += w->centre[plan.pairs][v] * Load(x, v);
      if (plan.part != LOWER) product[v] += w->side[plan.pairs][v] * Load(x + plan.step * w->width, v);
      if (plan.part != UPPER) product[v] += w->side[plan.pairs][v] * w->behind[v];
    }
}

/* Records the new x of the row just multiplied, which the next row reads from a register. */
INLINE void FinishRow(WalkPlan plan, Walk *w, int v, Vector x)
{
  if (plan.pairs) w->behind[v] = x;
}

/* That row's diagonal entry; 1 in the lanes that hold no mode. */
INLINE Vector Diagonal(WalkPlan plan, const Walk *w, int v)
{
  return (plan.pairs ? w->centre[plan.pairs][v] : Coefficient(w, w->row.first + w->row.lower, v)) + w->padding[v];
}

/* That row's part of V times the traces, which lie in one lane of x. The nearest neighbours come last. */
INLINE Real MultiplyPotential(WalkPlan plan, const ModalLevel *level, WalkRow row, ptrdiff_t i)
{
  const ptrdiff_t width = level->format->width, lower = plan.pairs ? 3 * plan.pairs + 1 : row.lower,
                  owned = plan.pairs ? 2 * lower + 1 : row.owned;
  const Stored *trace = (const Stored *)level->x + level->format->m, *here = trace + i * width;
  const double *v      = level->V.value + level->V.first[i];
  double        before = 0, after = 0;

  for (ptrdiff_t e = owned; plan.part == WHOLE && !plan.pairs && e < row.n; e++)
    after += v[e] * trace[(level->pencil->pattern.n + row.column[e]) * width];
  if (plan.part == WHOLE) before = v[lower] * *here;
  for (ptrdiff_t e = 0; plan.part != UPPER && e < lower; e++) before += v[e] * here[row.column[e] * width];
  for (ptrdiff_t e = owned - 1; plan.part != LOWER && e > lower; e--) after += v[e] * here[row.column[e] * width];
  return (Real)((before + after) * level->format->potentialScale);
}
