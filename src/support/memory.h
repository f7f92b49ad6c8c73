/*
  Large arrays on huge pages: on virtual machines the first touch of small pages can cost more than a solve. They start as zero
  pages that take no memory until written, so a work vector that a solver never uses is free.
*/
#pragma once
#include "support/compat.h"

#define CallocHuge(n, result) CallocHugeBytes((size_t)(n) * sizeof(**(result)), (void *)(result))
#define FreeHuge(block) (free(block), (block) = NULL)
PetscErrorCode CallocHugeBytes(size_t bytes, void *result);

/* The first address from this one on that starts a cache line; at most 63 bytes later. */
void *AlignToCacheLine(void *address);

/* Frees the block when the object is destroyed. */
PetscErrorCode ObjectAdoptHuge(PetscObject object, const char name[], void *block);

/* A zero vector in such memory, aligned to a cache line. So are its duplicates. */
PetscErrorCode VecCreateHuge(MPI_Comm comm, PetscInt n, PetscInt N, Vec *v);
