/* Line Gauss-Seidel on an AIJ matrix whose lines are contiguous and on one rank. */
#pragma once
#include "core/sparse/sweep.h"
#include "plugin/line/lines.h"

typedef struct Smoother Smoother;

/* Does the work that depends on the pattern alone. The lines must outlive the smoother. */
PetscErrorCode SmootherCreate(const Lines *lines, Smoother **smoother);
/* Factors the lines, and says whether any rank has a singular one. */
PetscErrorCode SmootherFactor(Smoother *smoother, PetscBool allowSingular, PetscBool *singular);
PetscErrorCode SmootherDestroy(Smoother **smoother);

PetscErrorCode SmootherSweep(Smoother *smoother, PCLineSweep sweep, PetscBool zeroGuess, Vec b, Vec x);
/* The transpose of a sweep. It adds to x, and keeps r = b - A'x current. */
PetscErrorCode SmootherSweepTranspose(Smoother *smoother, PCLineSweep sweep, Vec r, Vec x);
