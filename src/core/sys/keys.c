/* A hash table with open addressing and linear probing, kept at most half full. */
#include "core/sys/keys.h"
#include "core/sys/memory.h"

enum {
  MIN_SLOTS = 64
};

/* The slot that holds a key, or the empty one where it belongs. */
static size_t Probe(const Keys *keys, const PetscInt key[])
{
  for (size_t slot = KeyHash(keys->width, key) & (keys->nslots - 1);; slot = (slot + 1) & (keys->nslots - 1))
    if (!keys->slots[slot] || !memcmp(KeyAt(keys, keys->slots[slot] - 1), key, keys->width * sizeof(*key))) return slot;
}

static PetscErrorCode Grow(Keys *keys)
{
  const size_t nslots = PetscMax(4 * keys->nslots, MIN_SLOTS);

  PetscFunctionBegin;
  PetscCall(ReserveHuge(nslots / 2 * keys->width, &keys->keys));
  FreeHuge(keys->slots);
  PetscCall(CallocHuge(nslots, &keys->slots));
  keys->nslots = nslots;
  for (PetscInt i = 0; i < keys->n; i++) keys->slots[Probe(keys, KeyAt(keys, i))] = i + 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KeysAdd(Keys *keys, const PetscInt key[], PetscInt *number)
{
  size_t slot;

  PetscFunctionBegin;
  if (2 * (size_t)keys->n >= keys->nslots) PetscCall(Grow(keys));
  slot = Probe(keys, key);
  if (!keys->slots[slot]) {
    memcpy(keys->keys + (size_t)keys->n * keys->width, key, keys->width * sizeof(*key));
    keys->slots[slot] = ++keys->n;
  }
  *number = keys->slots[slot] - 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt KeysFind(const Keys *keys, const PetscInt key[])
{
  return keys->n ? keys->slots[Probe(keys, key)] - 1 : -1;
}

void KeysReset(Keys *keys)
{
  FreeHuge(keys->keys);
  FreeHuge(keys->slots);
  *keys = (Keys){.width = keys->width};
}
