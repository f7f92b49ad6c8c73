/* CG's first residual. */
#define WIDE
#include "mat/modal/kernels/residual.h"

void LoadModes(const ModalLevel *level, const Run *run, const Search *search)
{
  const LineFormat *format = level->format;
  const Residual    r      = ResidualOf(level, search);
  const void       *lanes  = format->potential ? format->wide.shared : format->wide.live;
  const ptrdiff_t   width  = format->width;

  for (ptrdiff_t i = run->begin; i < run->end; i++)
    for (ptrdiff_t l = 0; l < width; l += LANES) StoreResidual(r, i * width + l, 0, search->trace[i] * LoadValues(lanes, l));
}
