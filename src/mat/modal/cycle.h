/* The V-cycle in modes. */
#pragma once
#include "mat/modal/modalimpl.h"

/* One V-cycle from the finest level's b to its x. Gives this rank's share of b' x. */
PetscErrorCode ModalCycle(const Modal *modal, double *work);
