/* The whole solution, for those who want more than its trace. */
#include "mat/modal/kernels/variant.h"

void Keep(const ModalLevel *level, const Run *run, const Search *search, double factor, double solution[])
{
  const ptrdiff_t m = level->format->m, width = level->format->width;
  const double   *weight = level->format->wide.weight;
  const Stored   *p      = search->direction;

  for (ptrdiff_t i = run->begin; i < run->end; i++)
    for (ptrdiff_t j = 0; j < m; j++) solution[i * m + j] += factor * weight[j] * p[i * width + j];
}
