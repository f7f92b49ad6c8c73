/* Writes nodal values in the format that a path's extension names. */
#include "core/sys/collective.h"
#include "fem/nodes/nodes.h"
#include "io/io.h"
#include "problem/api/problem.h"

typedef struct {
  const char *path;
  PetscBool   box;
  Field       field;
  Drafts      drafts;
} Saving;

static PetscErrorCode ChooseWriter(const Saving *saving, Writer **writer)
{
  static const struct {
    const char *extension;
    Writer     *ofMesh, *ofBox;
  } formats[] = {
    {".csv", CSVWrite, CSVWrite},        {".vtk", VTKWriteLegacy, VTKWriteLegacy}, {".vts", NULL, VTKWriteStructured},
    {".vtr", NULL, VTKWriteRectilinear}, {".vtu", VTKWriteUnstructured, NULL},     {".npy", NpyWrite, NpyWrite},
    {".bin", BinaryWrite, BinaryWrite},  {".dat", BinaryWrite, BinaryWrite},       {".petsc", BinaryWrite, BinaryWrite}};
  const char *dot = strrchr(saving->path, '.');

  PetscFunctionBegin;
  *writer = NULL;
  for (size_t i = 0; dot && i < PETSC_STATIC_ARRAY_LENGTH(formats); i++)
    if (!strcasecmp(dot, formats[i].extension)) *writer = saving->box ? formats[i].ofBox : formats[i].ofMesh;
  PetscCheck(*writer, PETSC_COMM_SELF, PETSC_ERR_USER_INPUT,
             "the extension must be %s or .vtk for ParaView, .csv, .npy, or .bin, .dat or .petsc for PETSc",
             saving->box ? ".vts, .vtr" : ".vtu");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckPath(void *ctx)
{
  const Saving *saving = ctx;
  Writer       *writer;

  PetscFunctionBegin;
  PetscCall(ChooseWriter(saving, &writer));
  PetscCall(ReplaceFile(saving->path, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Numbers take a decimal point, whatever the program's locale. */
static PetscErrorCode WriteDraft(void *ctx)
{
  Saving        *saving = ctx;
  Writer        *writer;
  locale_t       before;
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(ChooseWriter(saving, &writer));
  before = uselocale(PlainLocale());
  status = DraftsAdd(&saving->drafts, saving->path, writer, &saving->field);
  (void)uselocale(before);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Commit(void *drafts)
{
  return DraftsCommit(drafts);
}

static PetscErrorCode GatherAndWrite(const Mesh *mesh, Vec u, Saving *saving)
{
  const PetscScalar *own;
  PetscScalar       *values;
  PetscErrorCode     status;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(u, &own));
  PetscCall(MeshGatherValues(mesh, 1, own, &values));
  PetscCall(VecRestoreArrayRead(u, &own));
  saving->field.u = values;
  status          = RunOnRoot(mesh->comm, WriteDraft, saving, saving->path);
  FreeHuge(values);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSaveAll(FracMG fm, PetscInt n, const char *const paths[], const Vec u[], PetscErrorCode (*confirm)(void *),
                             void *ctx)
{
  CellList       list;
  Saving         saving = {.field.list = &list};
  PetscErrorCode status = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(ProblemNeedMesh(fm, "FracMGSave()"));
  saving.box = (PetscBool)(fm->space.mesh->lattice != NULL);
  for (PetscInt i = 0; i < n; i++) {
    saving.path = paths[i];
    PetscCall(u ? ProblemCheckVec(fm, u[i], "The function u", PETSC_FALSE) : RunOnRoot(Comm(fm), CheckPath, &saving, paths[i]));
  }
  if (!u) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MeshGatherCellList(fm->space.mesh, &list));
  for (PetscInt i = 0; i < n && !status; i++) {
    saving.path = paths[i];
    status      = GatherAndWrite(fm->space.mesh, u[i], &saving);
  }
  if (!status && confirm) status = confirm(ctx);
  if (!status) status = RunOnRoot(Comm(fm), Commit, &saving.drafts, n == 1 ? paths[0] : "one of the files");
  DraftsReset(&saving.drafts);
  CellListReset(&list);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSave(FracMG fm, const char path[], Vec u)
{
  return FracMGSaveAll(fm, 1, &path, u ? &u : NULL, NULL, NULL);
}
