/* A hash table that numbers tuples of integers in the order of their insertion. PETSc's hash tables are private. */
#pragma once
#include "core/sys/compat.h"
#include <stdint.h>

/* It starts as {.width = ...}. */
typedef struct {
  PetscInt  width, n;
  PetscInt *keys;   /* by number */
  size_t    nslots; /* a power of two, and at least 2 n */
  PetscInt *slots;  /* 1 more than a key's number, or 0 */
} Keys;

/* A key that was not there gets the next number. */
PetscErrorCode KeysAdd(Keys *keys, const PetscInt key[], PetscInt *number);
/* -1 if it is not there. */
PetscInt KeysFind(const Keys *keys, const PetscInt key[]);
void     KeysReset(Keys *keys);

static inline const PetscInt *KeyAt(const Keys *keys, PetscInt number)
{
  return keys->keys + (size_t)number * keys->width;
}

static inline uint64_t KeyHash(PetscInt n, const PetscInt key[])
{
  const uint64_t golden = 0x9E3779B97F4A7C15; /* 2^64 over the golden ratio */
  uint64_t       hash   = 0;

  for (PetscInt i = 0; i < n; i++) {
    hash = (hash + (uint64_t)key[i]) * golden;
    hash ^= hash >> 32;
  }
  return hash;
}

/* Sorts the few entries of a key that stands for an unordered set. */
static inline void KeySort(PetscInt n, PetscInt key[])
{
  for (PetscInt i = 1; i < n; i++) {
    const PetscInt entry = key[i];
    PetscInt       at    = i;

    for (; at > 0 && key[at - 1] > entry; at--) key[at] = key[at - 1];
    key[at] = entry;
  }
}
