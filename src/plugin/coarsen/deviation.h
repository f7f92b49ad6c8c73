/* Whether interpolation weights that are constant along a line would suit it badly. */
#pragma once
#include "plugin/coarsen/nodesums.h"

/* The sums must have their totals. It overwrites them. */
PetscBool LineDeviates(NodeSums *sums, Terms terms);
