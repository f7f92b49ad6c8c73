/*
  Large arrays on huge pages: on virtual machines the first touch of small pages can cost more than a solve. They start as zero
  pages that take no memory until written, so a work vector that a solver never uses is free. All start on a cache line.
*/
#pragma once
#include "core/sys/compat.h"

#define CallocHuge(n, result) CallocHugeBytes((size_t)(n) * sizeof(**(result)), (void *)(result))
#define FreeHuge(block) (FreeHugeBytes(block), (block) = NULL)
PetscErrorCode CallocHugeBytes(size_t bytes, void *result);
void           FreeHugeBytes(void *block);

/* Makes such an array, which may be NULL, hold at least n items. It keeps those that it has, and may move. */
#define ReserveHuge(n, array) ReserveHugeBytes((size_t)(n) * sizeof(**(array)), (void *)(array))
PetscErrorCode ReserveHugeBytes(size_t bytes, void *array);

/* The bytes that this process could have at most: the machine's memory, or less under a limit. */
double AvailableMemory(void);

/* Frees the block when the object is destroyed. */
PetscErrorCode ObjectAdoptHuge(PetscObject object, const char name[], void *block);

/* A zero vector in such memory. */
PetscErrorCode CreateHugePageVec(MPI_Comm comm, PetscInt n, PetscInt N, Vec *v);
