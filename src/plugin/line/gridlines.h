/* Lines along one direction of a DMDA. */
#pragma once
#include "plugin/line/lines.h"
#include <fracmg.h>

/* Fills in everything up to the grid, and the description. Does nothing if A does not fit the DMDA. -info names pc. */
PetscErrorCode LinesFromDMDA(PC pc, DM da, Mat A, PCLineAxis axis, LineUse use, Lines *lines);
