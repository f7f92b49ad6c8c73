/* Values as a Vec in PETSc's binary format. */
#include "io/io.h"
#include <stdint.h>

/* PETSc's files are big-endian. */
static void WriteNumber(FILE *file, const void *number, size_t size)
{
  char bytes[sizeof(double)];

  CopyNumber(bytes, number, size, (PetscBool)!PetscBinaryBigEndian());
  (void)fwrite(bytes, size, 1, file);
}

void BinaryWrite(FILE *file, const void *ctx)
{
  const Field *field = ctx;

  WriteNumber(file, &(PetscInt){VEC_FILE_CLASSID}, sizeof(PetscInt));
  WriteNumber(file, &field->list->nnodes, sizeof(PetscInt));
  for (PetscInt i = 0; i < field->list->nnodes; i++) WriteNumber(file, &field->u[i], sizeof(double));
}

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
