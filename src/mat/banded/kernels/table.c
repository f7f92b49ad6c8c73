/* The table of banded kernels for one instruction set. */
#include "mat/banded/kernels/variant.h"

const BandedKernels Variant(bandedKernels) = {SubtractTerms, SolveBlock, AddMultiple, NarrowBand, WidenBand};
