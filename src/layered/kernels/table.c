#include "layered/kernels/variant.h"

const LayeredKernels Variant(layeredKernels) = {SubtractTerms, SolveBlock, AddMultiple};
