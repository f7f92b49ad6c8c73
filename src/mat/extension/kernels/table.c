/* The table of this variant's kernels. */
#include "mat/extension/kernels/variant.h"

const ExtensionKernels Variant(extensionKernels) = {MultiplyLines, RelaxBatch, RestrictLines, ProlongLines, ZeroLines};
