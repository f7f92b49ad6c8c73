/*
  White noise that is the same on any number of ranks. The generator is Steele, Lea and Flood's SplitMix64, which can start at any
  count. Box and Muller's method makes it normal.
*/
#include "problem/space/space.h"

static uint64_t SplitMix(uint64_t key, uint64_t count)
{
  uint64_t z = key + (count + 1) * 0x9e3779b97f4a7c15U;

  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9U;
  z = (z ^ (z >> 27)) * 0x94d049bb133111ebU;
  return z ^ (z >> 31);
}

/* In (0, 1]. */
static PetscReal Uniform(uint64_t key, uint64_t count)
{
  return (PetscReal)(int64_t)((SplitMix(key, count) >> 11) + 1) * 0x1p-53;
}

/* For the places 2 pair and 2 pair + 1. */
static void DrawPair(uint64_t key, uint64_t pair, PetscReal normals[2])
{
  const PetscReal radius = PetscSqrtReal(-2 * PetscLogReal(Uniform(key, 2 * pair))),
                  angle  = 2 * PETSC_PI * Uniform(key, 2 * pair + 1);

  normals[0] = radius * PetscCosReal(angle);
  normals[1] = radius * PetscSinReal(angle);
}

PetscErrorCode SpaceDrawNormals(const Space *space, PetscInt64 seed, PetscInt number, Vec nodal)
{
  const uint64_t key        = SplitMix(SplitMix((uint64_t)seed, 0), (uint64_t)number);
  PetscReal      normals[2] = {0, 0};
  PetscInt       first, end, drawn = -1;
  PetscScalar   *values;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(nodal, &first, &end));
  PetscCall(VecGetArrayWrite(nodal, &values));
  for (PetscInt i = 0; i < end - first; i++) {
    const PetscInt place = space->mesh ? MeshNodePlace(space->mesh, i) : first + i;

    if (place / 2 != drawn) DrawPair(key, (uint64_t)(place / 2), normals);
    drawn     = place / 2;
    values[i] = normals[place % 2];
  }
  PetscCall(VecRestoreArrayWrite(nodal, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
