/* A Gmsh file's cells and nodes, through PETSc's reader. */
#include "io/gmsh.h"
#include "grid/zcurve.h"
#include "io/gmshcopy.h"
#include <petscdmplex.h>
#include <unistd.h>

/* PETSc's reader trusts the counts and indices in a binary file. */
static PetscErrorCode ReportCrash(int signal, void *path)
{
  (void)fprintf(stderr, "fracmg: -frac_mesh %s: the file is damaged\n", (const char *)path);
  _exit(EXIT_FAILURE);
}

enum {
  LONGEST_REASON = 200
};

/* An error handler that keeps the message of PETSc's reader, to be quoted in ours. */
static PetscErrorCode KeepReason(MPI_Comm comm, int line, const char function[], const char file[], PetscErrorCode code,
                                 PetscErrorType type, const char message[], void *reason)
{
  if (type != PETSC_ERROR_INITIAL) return code;
  if (!message || !message[strspn(message, " ")]) (void)PetscErrorMessage(code, &message, NULL);
  (void)snprintf(reason, LONGEST_REASON, "%s", message ? message : "unknown error");
  return code;
}

static PetscErrorCode ReadPlex(const char path[], DM *dm)
{
  char           copy[PETSC_MAX_PATH_LEN] = "", reason[LONGEST_REASON] = "";
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(PetscOptionsInsertString(NULL, "-dm_plex_gmsh_spacedim 3 -dm_plex_gmsh_periodic 0 -dm_plex_gmsh_highorder 0"));
  status = GmshCopyChecked(path, copy);
  if (status && copy[0]) (void)unlink(copy);
  PetscCall(status);
  PetscCall(PetscPushErrorHandler(KeepReason, reason));
  PetscCall(PetscPushSignalHandler(ReportCrash, (void *)path));
  status = DMPlexCreateGmshFromFile(PETSC_COMM_SELF, copy[0] ? copy : path, PETSC_FALSE, dm);
  PetscCall(PetscPopSignalHandler());
  PetscCall(PetscPopErrorHandler());
  if (copy[0]) (void)unlink(copy);
  PetscCheck(!status, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
             "cannot read it as a Gmsh mesh; it may be truncated or damaged (%s)", reason);
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt corner[4], cell;
} Key;

static int CompareKeys(const void *a, const void *b)
{
  return memcmp(a, b, sizeof(Key));
}

/* Format 2.2 lists a cell once for each physical group that holds it. */
static PetscErrorCode CopyDistinctCells(DM dm, PetscInt ncells, Simplices *mesh)
{
  const PetscInt  n = mesh->dim + 1;
  const PetscInt *cone;
  PetscInt        size;
  PetscBool      *repeated;
  Key            *keys;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(ncells, &keys, ncells, &repeated));
  for (PetscInt c = 0; c < ncells; c++) {
    PetscCall(DMPlexGetConeSize(dm, c, &size));
    PetscCheck(size == n, PETSC_COMM_SELF, PETSC_ERR_SUP,
               "only triangles or tetrahedra are supported, but a cell has %" PetscInt_FMT " corners", size);
    PetscCall(DMPlexGetCone(dm, c, &cone));
    PetscCall(PetscArraycpy(keys[c].corner, cone, n));
    PetscCall(PetscSortRemoveDupsInt(&size, keys[c].corner));
    PetscCheck(size == n, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED, "the mesh has a degenerate cell, which repeats a node");
    keys[c].cell = c;
  }
  qsort(keys, (size_t)ncells, sizeof(*keys), CompareKeys);
  for (PetscInt c = 1; c < ncells; c++)
    repeated[keys[c].cell] = (PetscBool)!memcmp(keys[c].corner, keys[c - 1].corner, sizeof(keys->corner));
  PetscCall(PetscMalloc1((size_t)ncells * n, &mesh->corners));
  for (PetscInt c = 0; c < ncells; c++) {
    PetscCall(DMPlexGetCone(dm, c, &cone));
    for (PetscInt a = 0; a < n; a++) mesh->corners[(size_t)mesh->ncells * n + a] = cone[a] - ncells;
    mesh->ncells += !repeated[c];
  }
  PetscCall(PetscFree2(keys, repeated));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the nodes that the cells use, in order. */
static PetscErrorCode CopyUsedNodes(PetscInt n, const PetscScalar x[], Simplices *mesh)
{
  const size_t nuses = (size_t)mesh->ncells * (mesh->dim + 1);
  PetscInt    *number;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(n, &number));
  PetscCall(PetscMalloc1(3 * (size_t)n, &mesh->x));
  for (size_t i = 0; i < nuses; i++) number[mesh->corners[i]] = 1;
  for (PetscInt v = 0; v < n; v++, x += 3) {
    if (!number[v]) continue;
    PetscCheck(isfinite(x[0] + x[1] + x[2]), PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED, "a node's coordinate is not finite");
    PetscCall(PetscArraycpy(mesh->x + 3 * (size_t)mesh->nnodes, x, 3));
    number[v] = mesh->nnodes++;
  }
  for (size_t i = 0; i < nuses; i++) mesh->corners[i] = number[mesh->corners[i]];
  PetscCall(PetscFree(number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Then equal runs of cells make compact parts, and no graph partitioner is needed. */
static PetscErrorCode SortCells(Simplices *mesh)
{
  const size_t n = (size_t)mesh->dim + 1;
  PetscInt    *first, *order, *sorted;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(mesh->ncells, &first, mesh->ncells, &order));
  PetscCall(PetscMalloc1(n * mesh->ncells, &sorted));
  for (PetscInt c = 0; c < mesh->ncells; c++) {
    first[c] = mesh->corners[n * c];
    order[c] = c;
  }
  PetscCall(SortAlongZCurve(mesh->dim, mesh->x, 3, mesh->ncells, first, order));
  for (size_t i = 0; i < n * mesh->ncells; i++) sorted[i] = mesh->corners[n * order[i / n] + i % n];
  PetscCall(PetscFree2(first, order));
  PetscCall(PetscFree(mesh->corners));
  mesh->corners = sorted;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GmshRead(const char path[], Simplices *mesh)
{
  const PetscScalar *x;
  PetscInt           ncells, end;
  Vec                coordinates;
  DM                 dm;

  PetscFunctionBegin;
  PetscCall(ReadPlex(path, &dm));
  PetscCall(DMGetDimension(dm, &mesh->dim));
  PetscCheck(mesh->dim >= 2, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
             "the mesh has no triangles or tetrahedra; if it has physical groups, one must hold the surface or volume");
  PetscCall(DMPlexGetDepthStratum(dm, 0, &ncells, &end));
  PetscCall(CopyDistinctCells(dm, ncells, mesh));
  PetscCall(DMGetCoordinatesLocal(dm, &coordinates));
  PetscCall(VecGetArrayRead(coordinates, &x));
  PetscCall(CopyUsedNodes(end - ncells, x, mesh));
  PetscCall(VecRestoreArrayRead(coordinates, &x));
  PetscCall(DMDestroy(&dm));
  PetscCall(SortCells(mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}
