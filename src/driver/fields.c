#include "driver/fields.h"
#include "driver/failure.h"
#include "driver/replace.h"
#include <errno.h>
#include <sys/stat.h>

typedef struct {
  const Domain      *domain;
  const PetscScalar *u;
} Field;

static PetscErrorCode WriteCSV(const char path[], const void *ctx)
{
  const Field *field = ctx;
  FILE        *file;

  PetscFunctionBegin;
  PetscCall(TextOpen(path, &file));
  (void)fprintf(file, "%.*su\n", 2 * (int)field->domain->dim, "x,y,z,");
  for (PetscInt i = 0; i < field->domain->nnodes; i++) {
    for (PetscInt d = 0; d < field->domain->dim; d++) (void)fprintf(file, "%.17g,", (double)DomainCoordinate(field->domain, i, d));
    (void)fprintf(file, "%.17g\n", (double)field->u[i]);
  }
  PetscCall(TextClose(file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PrintLegacyCells(FILE *file, const Simplices *mesh)
{
  const long n = mesh->ncells, ncorners = mesh->dim + 1;

  (void)fprintf(file, "CELLS %ld %ld", n, n * (ncorners + 1));
  for (long i = 0; i < n * ncorners; i++) {
    if (i % ncorners == 0) (void)fprintf(file, "\n%ld", ncorners);
    (void)fprintf(file, " %ld", (long)mesh->corners[i]);
  }
  (void)fprintf(file, "\nCELL_TYPES %ld\n", n);
  for (long c = 0; c < n; c++) (void)fputs(mesh->dim == 2 ? "5\n" : "10\n", file);
}

/* PETSc no longer writes this format. */
static PetscErrorCode WriteLegacyVTK(const char path[], const void *ctx)
{
  const Field  *field  = ctx;
  const Domain *domain = field->domain;
  FILE         *file;

  PetscFunctionBegin;
  PetscCall(TextOpen(path, &file));
  (void)fprintf(file, "# vtk DataFile Version 3.0\nfracmg\nASCII\nDATASET %sSTRUCTURED_GRID\n", domain->mesh.ncells ? "UN" : "");
  if (!domain->mesh.ncells)
    (void)fprintf(file, "DIMENSIONS %ld %ld %ld\n", (long)domain->nodes[0], (long)domain->nodes[1], (long)domain->nodes[2]);
  (void)fprintf(file, "POINTS %ld double\n", (long)domain->nnodes);
  for (PetscInt i = 0; i < domain->nnodes; i++)
    for (PetscInt d = 0; d < 3; d++) (void)fprintf(file, "%.17g%c", (double)DomainCoordinate(domain, i, d), d < 2 ? ' ' : '\n');
  if (domain->mesh.ncells) PrintLegacyCells(file, &domain->mesh);
  (void)fprintf(file, "POINT_DATA %ld\nSCALARS u double 1\nLOOKUP_TABLE default\n", (long)domain->nnodes);
  for (PetscInt i = 0; i < domain->nnodes; i++) (void)fprintf(file, "%.17g\n", (double)field->u[i]);
  PetscCall(TextClose(file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteXML(const char path[], const void *ctx)
{
  const Field *field = ctx;
  PetscScalar *values;
  PetscViewer  viewer;
  Vec          u;
  DM           dm;

  PetscFunctionBegin;
  PetscCall(DomainCreateSerialDM(field->domain, &dm));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(PetscObjectSetName((PetscObject)u, "u"));
  PetscCall(VecGetArrayWrite(u, &values));
  PetscCall(PetscArraycpy(values, field->u, field->domain->nnodes));
  PetscCall(VecRestoreArrayWrite(u, &values));
  PetscCall(PetscViewerVTKOpen(PETSC_COMM_SELF, path, FILE_MODE_WRITE, &viewer));
  PetscCall(VecView(u, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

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

static PetscErrorCode WriteBinary(const char path[], const void *ctx)
{
  const Field *field = ctx;
  PetscViewer  viewer;
  Vec          u;

  PetscFunctionBegin;
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, field->domain->nnodes, field->u, &u));
  PetscCall(OpenBinary(path, FILE_MODE_WRITE, &viewer));
  PetscCall(VecView(u, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseWriter(const char path[], PetscBool mesh, Writer **writer)
{
  const char *dot = strrchr(path, '.');
  const struct {
    const char *extension;
    Writer     *writer;
  } formats[] = {{".csv", WriteCSV},
                 {".vtk", WriteLegacyVTK},
                 {mesh ? ".vtu" : ".vts", WriteXML},
                 {mesh ? ".vtu" : ".vtr", WriteXML},
                 {".bin", WriteBinary},
                 {".dat", WriteBinary},
                 {".petsc", WriteBinary}};

  PetscFunctionBegin;
  *writer = NULL;
  for (size_t i = 0; dot && i < PETSC_STATIC_ARRAY_LENGTH(formats); i++)
    if (!strcasecmp(dot, formats[i].extension)) *writer = formats[i].writer;
  PetscCheck(*writer, team, PETSC_ERR_USER_INPUT,
             "the extension must be %s or .vtk for ParaView, .csv, or .bin, .dat or .petsc for PETSc",
             mesh ? ".vtu" : ".vts, .vtr");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FieldCheckPath(const char path[], PetscBool mesh)
{
  Writer *writer;

  PetscFunctionBegin;
  PetscCall(ChooseWriter(path, mesh, &writer));
  PetscCall(FailureShare(IsRoot() ? ReplaceFile(path, NULL, NULL) : PETSC_SUCCESS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FieldWrite(const Domain *domain, const char path[], Vec u)
{
  Field   field = {.domain = domain};
  Writer *writer;
  Vec     serial;

  PetscFunctionBegin;
  PetscCall(ChooseWriter(path, (PetscBool)(domain->request->mesh[0] != 0), &writer));
  PetscCall(DomainCreateSerialVec(domain, &serial));
  PetscCall(DomainCopy(domain, u, serial, SCATTER_FORWARD));
  PetscCall(VecGetArrayRead(serial, &field.u));
  PetscCall(FailureShare(IsRoot() ? ReplaceFile(path, writer, &field) : PETSC_SUCCESS));
  PetscCall(VecRestoreArrayRead(serial, &field.u));
  PetscCall(VecDestroy(&serial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads the header itself, so as to say what is wrong with a file before trusting its length. */
static PetscErrorCode ReadBinary(const char path[], PetscInt n, PetscScalar values[])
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

PetscErrorCode FieldRead(const Domain *domain, const char path[], Vec f)
{
  PetscScalar *values;
  Vec          serial;

  PetscFunctionBegin;
  PetscCall(DomainCreateSerialVec(domain, &serial));
  PetscCall(VecGetArrayWrite(serial, &values));
  PetscCall(FailureShare(IsRoot() ? ReadBinary(path, domain->nnodes, values) : PETSC_SUCCESS));
  PetscCall(VecRestoreArrayWrite(serial, &values));
  PetscCall(DomainCopy(domain, f, serial, SCATTER_REVERSE));
  PetscCall(VecDestroy(&serial));
  PetscFunctionReturn(PETSC_SUCCESS);
}
