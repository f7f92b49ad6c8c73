/* The size of a Cholesky factor on one rank, and the room that there is for it. */
#pragma once
#include "core/sys/compat.h"

/* The entries and the flops of a sequential AIJ matrix's factor, in nested dissection's order. It stops beyond `most` entries. */
PetscErrorCode FillCount(Mat A, PetscReal most, PetscReal *entries, PetscReal *flops);
/* The entries that every rank has room for, beside the others on its machine. Collective. */
PetscErrorCode FillFindRoom(MPI_Comm comm, PetscReal *room);
