#include "io/binary.h"
#include "io/geometry.h"
#include <errno.h>
#include <sys/stat.h>

static PetscErrorCode OpenBinary(const char path[], PetscFileMode mode, PetscViewer *viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerCreate(PETSC_COMM_SELF, viewer));
  PetscCall(PetscViewerSetType(*viewer, PETSCVIEWERBINARY));
  PetscCall(PetscViewerBinarySkipInfo(*viewer));
  PetscCall(PetscViewerFileSetMode(*viewer, mode));
  PetscCall(PetscViewerFileSetName(*viewer, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BinaryWrite(const char path[], const void *ctx)
{
  const Field *field = ctx;
  PetscViewer  viewer;
  Vec          u;

  PetscFunctionBegin;
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, field->geometry->nnodes, field->u, &u));
  PetscCall(OpenBinary(path, FILE_MODE_WRITE, &viewer));
  PetscCall(VecView(u, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads the header itself, so as to say what is wrong with a file before trusting its length. */
PetscErrorCode BinaryRead(const char path[], PetscInt n, PetscScalar values[])
{
  PetscInt    header[2];
  PetscViewer viewer;
  struct stat file;

  PetscFunctionBegin;
  PetscCheck(!stat(path, &file), PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "cannot open it: %s", strerror(errno));
  PetscCheck(S_ISREG(file.st_mode), PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "it is not a file");
  PetscCheck((size_t)file.st_size >= sizeof(header), PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED, "the file is %s",
             file.st_size ? "truncated" : "empty");
  PetscCall(OpenBinary(path, FILE_MODE_READ, &viewer));
  PetscCall(PetscViewerBinaryRead(viewer, header, 2, NULL, PETSC_INT));
  PetscCheck(header[0] == VEC_FILE_CLASSID, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
             "it is not a PETSc binary Vec with %d-bit indices", (int)(8 * sizeof(PetscInt)));
  PetscCheck(header[1] == n, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
             "it has %" PetscInt_FMT " values, but the domain has %" PetscInt_FMT " nodes", header[1], n);
  PetscCheck((size_t)file.st_size == sizeof(header) + (size_t)n * sizeof(*values), PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
             "the file is truncated, or holds more than one real Vec");
  PetscCall(PetscViewerBinaryRead(viewer, values, n, NULL, PETSC_SCALAR));
  PetscCall(PetscViewerDestroy(&viewer));
  for (PetscInt i = 0; i < n; i++)
    PetscCheck(isfinite(values[i]), PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED, "value %" PetscInt_FMT " is not finite", i);
  PetscFunctionReturn(PETSC_SUCCESS);
}
