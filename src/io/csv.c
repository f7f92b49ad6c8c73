#include "io/csv.h"
#include "io/geometry.h"

PetscErrorCode CSVWrite(const char path[], const void *ctx)
{
  const Field *field = ctx;
  FILE        *file;

  PetscFunctionBegin;
  PetscCall(OutputOpen(path, &file));
  (void)fprintf(file, "%.*su\n", 2 * (int)field->geometry->dim, "x,y,z,");
  for (PetscInt i = 0; i < field->geometry->nnodes; i++) {
    for (PetscInt d = 0; d < field->geometry->dim; d++)
      (void)fprintf(file, "%.17g,", (double)GeometryCoordinate(field->geometry, i, d));
    (void)fprintf(file, "%.17g\n", (double)field->u[i]);
  }
  PetscCall(OutputClose(file));
  PetscFunctionReturn(PETSC_SUCCESS);
}
