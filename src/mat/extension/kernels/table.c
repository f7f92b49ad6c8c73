#include "mat/extension/kernels/variant.h"

const Kernels Variant(kernels) = {MultiplyLines, RelaxBatch, DescendLines, AscendLines, ZeroLines};
