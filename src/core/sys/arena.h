/* Memory for many small arrays that are allocated in turn, never move, and are released together. */
#pragma once
#include "core/sys/compat.h"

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
