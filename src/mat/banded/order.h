/* Finds a layered matrix's ghosts, and the order of its sweeps. */
#pragma once
#include "mat/banded/bandedimpl.h"

/* Also turns the terms' global lines into slots, and sorts each line's terms by that order. Collective. */
PetscErrorCode OrderCreate(Layered *a);
PetscErrorCode OrderReset(Order *order);
