/* Writes nodal values in the format that a path's extension names. */
#include "core/sys/collective.h"
#include "fem/nodes/nodes.h"
#include "io/io.h"
#include "problem/api/problem.h"

typedef struct {
  const char *path;
  PetscBool   box;
  Field      *field; /* NULL if the path is only to be checked */
} Saving;

static Writer *ChooseWriter(const char path[], PetscBool box)
{
  const char *dot = strrchr(path, '.');
  Writer     *xml = box ? VTKWriteBox : VTKWriteMesh;
  const struct {
    const char *extension;
    Writer     *writer;
  } formats[] = {{".csv", CSVWrite}, {".vtk", VTKWriteLegacy}, {box ? ".vts" : ".vtu", xml}, {box ? ".vtr" : ".vtu", xml},
                 {".npy", NpyWrite}, {".bin", BinaryWrite},    {".dat", BinaryWrite},        {".petsc", BinaryWrite}};

  for (size_t i = 0; dot && i < PETSC_STATIC_ARRAY_LENGTH(formats); i++)
    if (!strcasecmp(dot, formats[i].extension)) return formats[i].writer;
  return NULL;
}

/* Numbers take a decimal point, whatever the program's locale. */
static PetscErrorCode Write(void *ctx)
{
  const Saving  *saving = ctx;
  Writer        *writer = ChooseWriter(saving->path, saving->box);
  locale_t       before;
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCheck(writer, PETSC_COMM_SELF, PETSC_ERR_USER_INPUT,
             "the extension must be %s or .vtk for ParaView, .csv, .npy, or .bin, .dat or .petsc for PETSc",
             saving->box ? ".vts, .vtr" : ".vtu");
  before = uselocale(PlainLocale());
  status = ReplaceFile(saving->path, saving->field ? writer : NULL, saving->field);
  (void)uselocale(before);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSave(FracMG fm, const char path[], Vec u)
{
  Saving             saving = {.path = path};
  CellList           list;
  const PetscScalar *own;
  PetscScalar       *values;
  PetscErrorCode     status;

  PetscFunctionBegin;
  PetscCall(ProblemNeedMesh(fm, "FracMGSave()"));
  saving.box = (PetscBool)(fm->space.mesh->lattice != NULL);
  if (!u) PetscFunctionReturn(RunOnRoot(Comm(fm), Write, &saving, path));
  PetscCall(ProblemCheckVec(fm, u, "The function u", PETSC_FALSE));
  PetscCall(MeshGatherCellList(fm->space.mesh, &list));
  PetscCall(VecGetArrayRead(u, &own));
  PetscCall(MeshGatherValues(fm->space.mesh, 1, own, &values));
  PetscCall(VecRestoreArrayRead(u, &own));
  saving.field = &(Field){&list, values};
  status       = RunOnRoot(Comm(fm), Write, &saving, path);
  CellListReset(&list);
  FreeHuge(values);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
