#include "io/field.h"
#include "io/binary.h"
#include "io/csv.h"
#include "io/vtk.h"

static PetscErrorCode ChooseWriter(const char path[], PetscBool mesh, Writer **writer)
{
  const char *dot = strrchr(path, '.');
  Writer     *xml = mesh ? VTKWriteMesh : VTKWriteBox;
  const struct {
    const char *extension;
    Writer     *writer;
  } formats[] = {{".csv", CSVWrite},    {".vtk", VTKWriteLegacy}, {mesh ? ".vtu" : ".vts", xml}, {mesh ? ".vtu" : ".vtr", xml},
                 {".bin", BinaryWrite}, {".dat", BinaryWrite},    {".petsc", BinaryWrite}};

  PetscFunctionBegin;
  *writer = NULL;
  for (size_t i = 0; dot && i < PETSC_STATIC_ARRAY_LENGTH(formats); i++)
    if (!strcasecmp(dot, formats[i].extension)) *writer = formats[i].writer;
  PetscCheck(*writer, PETSC_COMM_SELF, PETSC_ERR_USER_INPUT,
             "the extension must be %s or .vtk for ParaView, .csv, or .bin, .dat or .petsc for PETSc",
             mesh ? ".vtu" : ".vts, .vtr");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FieldCheckPath(const char path[], PetscBool mesh)
{
  Writer *writer;

  PetscFunctionBegin;
  PetscCall(ChooseWriter(path, mesh, &writer));
  PetscCall(ReplaceFile(path, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FieldWrite(const char path[], const Field *field)
{
  Writer *writer;

  PetscFunctionBegin;
  PetscCall(ChooseWriter(path, (PetscBool)(field->geometry->mesh.ncells > 0), &writer));
  PetscCall(ReplaceFile(path, writer, field));
  PetscFunctionReturn(PETSC_SUCCESS);
}
