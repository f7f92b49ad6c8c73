/* A DMPlex from a user's file or arrays. */
#include "core/sys/collective.h"
#include "io/io.h"
#include "mesh/plex/metadata.h"
#include "mesh/plex/plex.h"
#include "mesh/refine/refine.h"

typedef struct {
  const char      *path;
  PetscInt         dim, npoints, ncells;
  const PetscReal *points;
  const Shape     *shapes;
  const PetscInt  *corners, *groups;
  PetscInt         refine;
  PetscBool        periodic;
  CellList         mesh;
} Source;

static PetscErrorCode ReadFile(void *ctx)
{
  Source        *source = ctx;
  Contents       file   = {0};
  PetscErrorCode status;

  PetscFunctionBegin;
  status = ContentsRead(source->path, &file);
  if (!status) status = GmshParse(file.bytes, &source->mesh);
  ContentsReset(&file);
  PetscCall(status);
  PetscCall(CellListFinish(&source->mesh, source->refine, source->periodic));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyCells(Source *source)
{
  const PetscInt *corners = source->corners;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < source->ncells; corners += shapes[source->shapes[c++]].ncorners) {
    const Shape shape  = source->shapes[c];
    PetscInt    region = 0;

    PetscCheck((unsigned)shape < SHAPES, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "Unknown shape %d", (int)shape);
    PetscCheck(shapes[shape].dim <= source->dim, PETSC_COMM_SELF, PETSC_ERR_USER_INPUT,
               "The mesh has %s, but its points have only %" PetscInt_FMT " coordinates", shapes[shape].name, source->dim);
    for (int a = 0; a < shapes[shape].ncorners; a++)
      PetscCheck(corners[a] >= 0 && corners[a] < source->npoints, PETSC_COMM_SELF, PETSC_ERR_USER_INPUT,
                 "Cell %" PetscInt_FMT " has the corner %" PetscInt_FMT ", but the points are numbered from 0 to %" PetscInt_FMT, c,
                 corners[a], source->npoints - 1);
    if (source->groups) PetscCall(RegionsAddGroup(&source->mesh.regions, shapes[shape].dim, source->groups[c], &region));
    PetscCall(CellListAddElement(&source->mesh, shape, corners, region));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyArrays(void *ctx)
{
  Source *source = ctx;

  PetscFunctionBegin;
  PetscCheck(source->dim >= 1 && source->dim <= 3, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "A point has 1 to 3 coordinates, not %" PetscInt_FMT, source->dim);
  for (PetscInt i = 0; i < source->npoints; i++) {
    PetscReal x[3] = {0, 0, 0};

    memcpy(x, source->points + (size_t)i * source->dim, source->dim * sizeof(*x));
    PetscCall(CellListAddNode(&source->mesh, x));
  }
  PetscCall(CopyCells(source));
  PetscCall(CellListSortElements(&source->mesh));
  PetscCall(CellListFinish(&source->mesh, source->refine, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(MPI_Comm comm, PetscErrorCode (*fill)(void *), Source *source, DM *dm)
{
  PetscErrorCode status;

  PetscFunctionBegin;
  source->mesh = CellListEmpty();
  status       = RunOnRoot(comm, fill, source, source->path);
  if (!status) status = CellListDistribute(comm, &source->mesh, dm);
  CellListReset(&source->mesh);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGLoadMesh(MPI_Comm comm, const char path[], PetscInt refine, PetscBool periodic, DM *dm)
{
  return Create(comm, ReadFile, &(Source){.path = path, .refine = refine, .periodic = periodic}, dm);
}

PetscErrorCode FracMGCreateMesh(MPI_Comm comm, PetscInt dim, PetscInt npoints, const PetscReal points[], PetscInt ncells,
                                const FracMGShape kinds[], const PetscInt corners[], const PetscInt groups[], PetscInt refine,
                                DM *dm)
{
  return Create(comm, CopyArrays, &(Source){NULL, dim, npoints, ncells, points, kinds, corners, groups, .refine = refine}, dm);
}

PetscErrorCode FracMGGetMeshNotes(DM dm, const char *notes[])
{
  const MeshMetadata *metadata = MeshMetadataQuery(dm);

  PetscFunctionBegin;
  *notes = metadata ? metadata->notes : "";
  PetscFunctionReturn(PETSC_SUCCESS);
}
