#include "mat/banded/kernels/variant.h"

const LayeredKernels Variant(layeredKernels) = {SubtractTerms, SolveBlock, AddMultiple};
