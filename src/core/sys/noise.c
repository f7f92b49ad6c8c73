/* Pseudo-random numbers from a hash of the index, and so the same in every run and on any number of ranks. */
#include "core/sys/sys.h"

/* Multiplying by an odd number carries each bit upwards, and folding brings it down again. */
PetscReal Noise(PetscInt index)
{
  const uint64_t golden = 0x9e3779b97f4a7c15; /* 2^64 over the golden ratio */
  uint64_t       bits   = (uint64_t)index + 1;

  for (int round = 0; round < 3; round++) bits = (bits ^ bits >> 29) * golden;
  return ((PetscReal)(bits >> 48) + 0.5) / 32768 - 1;
}

PetscErrorCode FillWithNoise(Vec v)
{
  PetscScalar *values;
  PetscInt     first, end;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(v, &first, &end));
  PetscCall(VecGetArrayWrite(v, &values));
  for (PetscInt i = first; i < end; i++) values[i - first] = Noise(i);
  PetscCall(VecRestoreArrayWrite(v, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
