/* The line size that a matrix carries for PCLINE, as a composed container. */
#include "core/sparse/sweep.h"
#include "core/sys/memory.h"

static const char key[] = "fracmg_line_size";

PetscErrorCode AttachLineSize(Mat A, PetscInt size)
{
  PetscInt *stored;

  PetscFunctionBegin;
  PetscCall(CallocHuge(1, &stored));
  *stored = size;
  PetscCall(ObjectAdoptHuge((PetscObject)A, key, stored));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt QueryLineSize(Mat A)
{
  const PetscInt *stored = ObjectGetAttached((PetscObject)A, key);

  return stored ? *stored : 0;
}
