/* From modes to the solution, in double: its trace u = Σ weight_j y_j, and the separate terms of that sum. */
#define WIDE
#include "mat/modal/kernels/vector.h"

void Trace(const LineFormat *format, PetscInt begin, PetscInt end, const void *lines, double trace[])
{
  const ptrdiff_t width  = format->width;
  const void     *weight = format->wide.weight;

  for (ptrdiff_t i = begin; i < end; i++) {
    const Stored *line = (const Stored *)lines + i * width;
    Vector        sum  = {0};

    for (ptrdiff_t l = 0; l < width; l += (ptrdiff_t)(1 + WIDENS) * LANES)
      UNROLLED for (int v = 0; v <= WIDENS; v++) sum += LoadValues(weight, l + (ptrdiff_t)v * LANES) * Load(line + l, v);
    trace[i] = SumLanes(sum);
  }
}

void UpdateSolution(const ModalLevel *level, const Run *run, const CGVectors *cg, double factor, double solution[])
{
  const ptrdiff_t m = level->format->m, width = level->format->width;
  const double   *weight = level->format->wide.weight;
  const Stored   *p      = cg->direction;

  for (ptrdiff_t i = run->begin; i < run->end; i++)
    for (ptrdiff_t j = 0; j < m; j++) solution[i * m + j] += factor * weight[j] * p[i * width + j];
}
