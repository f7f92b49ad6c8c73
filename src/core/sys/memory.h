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

/*
  For an array that is soon freed. Between ScratchBegin() and ScratchEnd() such arrays take turns on one stack of so many bytes,
  whose pages are then touched once and all given back. The heap would keep them, and blocks of their own would each touch new ones.
*/
#define CallocScratch(n, result) CallocScratchBytes((size_t)(n) * sizeof(**(result)), (void *)(result))
PetscErrorCode CallocScratchBytes(size_t bytes, void *result);
void           ScratchBegin(size_t bytes);
void           ScratchEnd(void);

/* Makes such an array, which may be NULL, hold at least n items. It keeps those that it has, and may move. */
#define ReserveHuge(n, array) ReserveHugeBytes((size_t)(n) * sizeof(**(array)), (void *)(array))
PetscErrorCode ReserveHugeBytes(size_t bytes, void *array);

/* The bytes that this process could have at most: the machine's memory, or less under a limit. */
double AvailableMemory(void);

/* Composes a pointer with an object, which calls `release`, unless that is NULL, when it is destroyed. */
PetscErrorCode ObjectAttach(PetscObject object, const char name[], void *pointer, PetscErrorCode (*release)(ContainerContent));
/* That pointer, or NULL. */
void *ObjectGetAttached(PetscObject object, const char name[]);
/* Attaches a block, and frees it with the object. */
PetscErrorCode ObjectAdoptHuge(PetscObject object, const char name[], void *block);

/* A zero vector in such memory. */
PetscErrorCode CreateHugePageVec(MPI_Comm comm, PetscInt n, PetscInt N, Vec *v);

/* arena.c: memory for many small arrays that are allocated in turn, never move, and are released together. */
typedef struct {
  size_t        size;  /* of the next chunk; it starts as a guess at the total */
  size_t        guard; /* bytes that may be read before and after any array, in whole cache lines */
  struct Chunk *first, *current;
  size_t        used; /* of the current chunk */
} Arena;

/* The array is not cleared. */
#define ArenaGet(arena, n, result) ArenaGetBytes(arena, (size_t)(n) * sizeof(**(result)), (void *)(result))
PetscErrorCode ArenaGetBytes(Arena *arena, size_t bytes, void *result);

/* Both release all arrays. ArenaRewind() keeps the memory for the next ones. */
void ArenaRewind(Arena *arena);
void ArenaReset(Arena *arena);
