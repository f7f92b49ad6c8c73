#include "support/memory.h"
#include <petsc/private/vecimpl.h>
#include <stdint.h>
#include <sys/mman.h>

enum {
  CACHE_LINE = 64,
  HUGE_PAGE  = 2 << 20
};

static char *AlignUp(char *address, size_t alignment)
{
  return address + (alignment - (uintptr_t)address % alignment) % alignment;
}

void *AlignToCacheLine(void *address)
{
  return AlignUp(address, CACHE_LINE);
}

PetscErrorCode CallocHugeBytes(size_t bytes, void *result)
{
  char *block;

  PetscFunctionBegin;
  block = calloc(bytes + 1, 1);
  PetscCheck(block, PETSC_COMM_SELF, PETSC_ERR_MEM, "Out of memory: cannot allocate %.0f MB", (double)bytes / 1e6);
#if defined(MADV_HUGEPAGE)
  if (bytes >= 2 * (size_t)HUGE_PAGE) {
    char *first = AlignUp(block, HUGE_PAGE);

    (void)madvise(first, (size_t)(block + bytes - first), MADV_HUGEPAGE); /* only advice: a refusal is harmless */
  }
#endif
  *(void **)result = block;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ObjectAdoptHuge(PetscObject object, const char name[], void *block)
{
  PetscContainer owner;

  PetscFunctionBegin;
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &owner));
  PetscCall(PetscContainerSetPointer(owner, block));
  PetscCall(ContainerOwnBlock(owner));
  PetscCall(PetscObjectCompose(object, name, (PetscObject)owner));
  PetscCall(PetscContainerDestroy(&owner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VecDuplicate_Huge(Vec v, Vec *copy)
{
  PetscFunctionBegin;
  PetscCall(VecCreateHuge(PetscObjectComm((PetscObject)v), v->map->n, v->map->N, copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VecDuplicateVecs_Huge(Vec v, PetscInt n, Vec *copies[])
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, copies));
  for (PetscInt i = 0; i < n; i++) PetscCall(VecDuplicate_Huge(v, *copies + i));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VecCreateHuge(MPI_Comm comm, PetscInt n, PetscInt N, Vec *v)
{
  PetscScalar *array;
  PetscMPIInt  size;
  char        *block;

  PetscFunctionBegin;
  PetscCall(CallocHugeBytes((size_t)n * sizeof(*array) + CACHE_LINE, &block));
  array = AlignToCacheLine(block);
  PetscCallMPI(MPI_Comm_size(comm, &size));
  if (size == 1) PetscCall(VecCreateSeqWithArray(comm, 1, n, array, v));
  else PetscCall(VecCreateMPIWithArray(comm, 1, n, N, array, v));
  PetscCall(ObjectAdoptHuge((PetscObject)*v, "fracmg_storage", block));
  (*v)->ops->duplicate     = VecDuplicate_Huge;
  (*v)->ops->duplicatevecs = VecDuplicateVecs_Huge;
  PetscFunctionReturn(PETSC_SUCCESS);
}
