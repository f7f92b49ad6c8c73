/* Sweeps and products on a layered matrix's own padded vectors, a->b and a->x. */
#pragma once
#include "mat/banded/bandedimpl.h"
#include <fracmg.h>

/* Copies from a Vec in line order to padded lines, and back. */
PetscErrorCode LayeredLoad(const Layered *a, Vec v, PetscScalar lines[]);
PetscErrorCode LayeredStore(const Layered *a, const PetscScalar lines[], Vec v);

/* Solves for line i of x, with the first so many of its terms. */
void LayeredRelaxLine(const Layered *a, PetscInt i, PetscInt nterms);
/* Brings the ghosts of x up to date. */
PetscErrorCode LayeredExchange(const Layered *a);
/* Calls a function for each place in the order, and keeps the ghosts of x current, as they must be on entry. */
typedef void   PlaceFunction(void *ctx, PetscInt place);
PetscErrorCode LayeredVisit(const Layered *a, PetscBool backward, PlaceFunction *visit, void *ctx);

/* b -= A x, or b -= A' x. */
PetscErrorCode LayeredSubtractProduct(const Layered *a, PetscBool transpose);

PetscErrorCode MatLineSweep_Layered(Mat A, PCLineSweep sweep, PetscBool transpose, PetscBool zeroGuess, Vec b, Vec x);

static inline double LayeredProductFlops(const Layered *a)
{
  return 2.0 * (double)a->nterms * (double)a->shape.m;
}
