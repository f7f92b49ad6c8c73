/* Values as a Vec in PETSc's binary format. */
#include "io/io.h"
#include <stdint.h>

PetscErrorCode BinaryWrite(const char path[], const void *ctx)
{
  const Field *field = ctx;
  PetscViewer  viewer;
  Vec          u;

  PetscFunctionBegin;
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, field->list->nnodes, field->u, &u));
  PetscCall(PetscViewerCreate(PETSC_COMM_SELF, &viewer));
  PetscCall(PetscViewerSetType(viewer, PETSCVIEWERBINARY));
  PetscCall(PetscViewerBinarySkipInfo(viewer));
  PetscCall(PetscViewerFileSetMode(viewer, FILE_MODE_WRITE));
  PetscCall(PetscViewerFileSetName(viewer, path));
  PetscCall(VecView(u, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's files are big-endian. */
static uint64_t ReadIndex(const char bytes[], size_t width)
{
  uint64_t index = 0;

  for (size_t i = 0; i < width; i++) index = index << 8 | (unsigned char)bytes[i];
  return index;
}

/* The bytes of an index, or 0 if the file is not a Vec. */
static size_t IndexWidth(Bytes file)
{
  for (size_t width = 4; width <= 8 && width <= BytesSize(file); width *= 2)
    if (ReadIndex(file.begin, width) == VEC_FILE_CLASSID) return width;
  return 0;
}

PetscBool IsBinaryVec(Bytes file)
{
  return (PetscBool)(IndexWidth(file) > 0);
}

/* VecLoad() would allocate whatever the header claims. */
PetscErrorCode BinaryParse(Bytes file, Table *table)
{
  const size_t width = IndexWidth(file);
  size_t       size;

  PetscFunctionBegin;
  CheckFile(width, "it is not a PETSc binary Vec");
  CheckFile(BytesSize(file) >= 2 * width, "the file is truncated");
  size     = BytesSize(file) - 2 * width;
  table->n = size / sizeof(double);
  CheckFile(size % sizeof(double) == 0 && table->n == ReadIndex(file.begin + width, width),
            "the file is truncated, or holds more than one real Vec");
  PetscCall(CallocHuge(table->n, &table->value));
  for (size_t i = 0; i < table->n; i++)
    CopyNumber(table->value + i, file.begin + 2 * width + i * sizeof(double), sizeof(double), (PetscBool)!PetscBinaryBigEndian());
  PetscFunctionReturn(PETSC_SUCCESS);
}
