/* An arena allocator: a list of chunks, each twice as large as the last, from which arrays are cut in order. */
#include "core/sys/memory.h"

struct Chunk {
  struct Chunk *next;
  size_t        size;
  char         *data;
};

PetscErrorCode ArenaGetBytes(Arena *arena, size_t bytes, void *result)
{
  PetscFunctionBegin;
  bytes += -bytes % sizeof(double);
  while (!arena->current || arena->used + bytes > arena->current->size) {
    struct Chunk **next = arena->current ? &arena->current->next : &arena->first;

    if (!*next) {
      PetscCall(PetscNew(next));
      (*next)->size = PetscMax(arena->size, bytes);
      arena->size   = 2 * (*next)->size;
      PetscCall(CallocHuge((*next)->size + 2 * arena->guard, &(*next)->data));
    }
    arena->current = *next;
    arena->used    = 0;
  }
  *(void **)result = arena->current->data + arena->guard + arena->used;
  arena->used += bytes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ArenaRewind(Arena *arena)
{
  arena->current = NULL;
}

void ArenaReset(Arena *arena)
{
  while (arena->first) {
    struct Chunk *next = arena->first->next;

    FreeHuge(arena->first->data);
    (void)PetscFree(arena->first);
    arena->first = next;
  }
  ArenaRewind(arena);
}
