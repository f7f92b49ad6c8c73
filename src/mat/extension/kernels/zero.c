/* Clears lines just before a sweep first reads them. */
#include "mat/extension/kernels/variant.h"

void ZeroLines(const Operands *op, PetscInt n, const PetscInt rows[])
{
  const ptrdiff_t m = op->extension->m;

  for (PetscInt first = 0, end = 1; first < n; first = end++) {
    while (end < n && rows[end] == rows[end - 1] + 1) end++;
    memset(op->x.owned + rows[first] * m, 0, sizeof(double) * (size_t)(m * (end - first)));
  }
}
