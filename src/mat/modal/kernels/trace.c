/* u = Σ weight_j y_j, in double. */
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
    trace[i] = Total(sum);
  }
}
