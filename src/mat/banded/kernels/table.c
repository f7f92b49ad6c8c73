#include "mat/banded/kernels/variant.h"

const BandedKernels Variant(bandedKernels) = {SubtractTerms, SolveBlock, AddMultiple};
