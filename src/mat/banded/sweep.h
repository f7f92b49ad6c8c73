/* Sweeps and products on a banded matrix's own padded vectors, a->b and a->x. */
#pragma once
#include "mat/banded/bandedimpl.h"
#include <fracmg.h>

/* Copies from a Vec in line order to padded lines, and back. */
PetscErrorCode BandedLoad(const Banded *a, Vec v, PetscScalar lines[]);
PetscErrorCode BandedStore(const Banded *a, const PetscScalar lines[], Vec v);

/* Solves for line i of x, using its first nterms terms. */
void BandedRelaxLine(const Banded *a, PetscInt i, PetscInt nterms);
/* Brings the ghosts of x up to date. */
PetscErrorCode BandedExchange(const Banded *a);
/* Calls a function for each place in the order, and keeps the ghosts of x current, as they must be on entry. */
typedef void   PlaceFunction(void *ctx, PetscInt place);
PetscErrorCode BandedVisit(const Banded *a, PetscBool backward, PlaceFunction *visit, void *ctx);

/* b -= A x, or b -= A' x. */
PetscErrorCode BandedSubtractProduct(const Banded *a, PetscBool transpose);

PetscErrorCode MatLineSweep_Banded(Mat A, PCLineSweep sweep, PetscBool transpose, PetscBool zeroGuess, Vec b, Vec x);

static inline double BandedProductFlops(const Banded *a)
{
  return 2.0 * (double)a->nterms * (double)a->shape.m;
}
