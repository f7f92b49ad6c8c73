/* Lines found from a matrix alone: chains of rows on one rank whose links dominate all their other couplings. */
#pragma once
#include "plugin/line/lines.h"

/* Fills in everything up to the targets, and the description. */
PetscErrorCode LinesFromCouplings(Mat A, Lines *lines);
