#include "mesh/plex/metadata.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"

static const char catalogueKey[] = "fracmg_catalogue";

PetscErrorCode CatalogueCreate(Catalogue **catalogue)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(catalogue));
  (*catalogue)->references = 1;
  (*catalogue)->regions    = NoRegions();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CatalogueDestroy(Catalogue **handle)
{
  Catalogue *catalogue = *handle;

  PetscFunctionBegin;
  *handle = NULL;
  if (!catalogue || --catalogue->references > 0) PetscFunctionReturn(PETSC_SUCCESS);
  FreeHuge(catalogue->record);
  FreeHuge(catalogue->stray);
  SeamsReset(&catalogue->seams);
  RegionsReset(&catalogue->regions);
  PetscCall(PetscFree(catalogue));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Release(ContainerContent content)
{
  Catalogue *catalogue = ContainerContentPointer(content);

  return CatalogueDestroy(&catalogue);
}

static PetscErrorCode Checksum(DM dm, size_t *sum)
{
  PetscSection section;
  PetscInt     n, *cones;

  PetscFunctionBegin;
  PetscCall(DMPlexGetConeSection(dm, &section));
  PetscCall(PetscSectionGetStorageSize(section, &n));
  PetscCall(DMPlexGetCones(dm, &cones));
  *sum = (size_t)n;
  for (PetscInt i = 0; i < n; i++) *sum = 31 * *sum + (size_t)cones[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CatalogueAttach(DM dm, Catalogue *catalogue)
{
  PetscContainer container;

  PetscFunctionBegin;
  PetscCall(Checksum(dm, &catalogue->checksum));
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
  PetscCall(PetscContainerSetPointer(container, catalogue));
  PetscCall(ContainerSetRelease(container, Release));
  PetscCall(PetscObjectCompose((PetscObject)dm, catalogueKey, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CatalogueQuery(DM dm, Catalogue **catalogue)
{
  PetscContainer container;

  PetscFunctionBegin;
  *catalogue = NULL;
  PetscCall(PetscObjectQuery((PetscObject)dm, catalogueKey, (PetscObject *)&container));
  if (container) PetscCall(PetscContainerGetPointer(container, (void **)catalogue));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives a face's region to the first cell beside it. */
static PetscErrorCode MarkFace(DM dm, PetscInt point, const char foreign[], PetscInt region, Catalogue *catalogue)
{
  PetscInt        n, nbeside, key[MOST_CORNERS], other[FACE_CORNERS], corners[MOST_CORNERS], i = 0;
  const PetscInt *beside;
  PetscBool       known;
  Shape           shape;

  PetscFunctionBegin;
  PetscCall(DMPlexGetSupportSize(dm, point, &nbeside));
  PetscCall(DMPlexGetSupport(dm, point, &beside));
  while (i < nbeside && foreign[beside[i]]) i++;
  if (i == nbeside) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PlexPointVertices(dm, point, &n, key));
  PetscCall(PlexCellCorners(dm, beside[i], &shape, corners, &known));
  if (!known || n > FACE_CORNERS) PetscFunctionReturn(PETSC_SUCCESS);
  KeySort(n, key);
  for (int f = 0; f < shapes[shape].nfaces; f++) {
    FaceKey(&shapes[shape].face[f], corners, other);
    if (!memcmp(key, other, n * sizeof(*key))) catalogue->record[beside[i]].faceRegion[f] = region;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The values that a label has on any rank, in ascending order. */
static PetscErrorCode GatherValues(DM dm, DMLabel label, IS *values)
{
  const PetscInt *indices = NULL;
  PetscInt        n       = 0;
  IS              own     = NULL, shared;

  PetscFunctionBegin;
  if (label) {
    PetscCall(DMLabelGetValueIS(label, &own));
    PetscCall(ISGetLocalSize(own, &n));
    PetscCall(ISGetIndices(own, &indices));
  }
  PetscCall(ISCreateGeneral(PetscObjectComm((PetscObject)dm), n, indices, PETSC_COPY_VALUES, &shared));
  if (label) PetscCall(ISRestoreIndices(own, &indices));
  PetscCall(ISAllGather(shared, values));
  PetscCall(ISSortRemoveDups(*values));
  PetscCall(ISDestroy(&own));
  PetscCall(ISDestroy(&shared));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each value of a label on cells or on faces is a group, and a region too. */
static PetscErrorCode ReadLabel(DM dm, PetscInt height, const char foreign[], Catalogue *catalogue, PetscInt *counts[])
{
  const PetscInt *numbers, before = RegionsCount(&catalogue->regions);
  PetscInt        dim, depth, n, first = 0, end = 0, value, at;
  DMLabel         label;
  IS              values;

  PetscFunctionBegin;
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(DMPlexGetDepth(dm, &depth));
  PetscCall(DMGetLabel(dm, height ? "Face Sets" : "Cell Sets", &label));
  PetscCall(GatherValues(dm, label, &values));
  PetscCall(ISGetLocalSize(values, &n));
  PetscCall(ISGetIndices(values, &numbers));
  for (PetscInt i = 0; i < n; i++) PetscCall(RegionsAddGroup(&catalogue->regions, dim - height, numbers[i], &(PetscInt){0}));
  PetscCall(ReserveHuge(before + n, counts));
  if (label && (height == 0 || depth == dim)) PetscCall(DMPlexGetHeightStratum(dm, height, &first, &end));
  for (PetscInt point = first; point < end; point++) {
    PetscInt region = 0;

    PetscCall(DMLabelGetValue(label, point, &value));
    PetscCall(PetscFindInt(value, n, numbers, &at));
    if (at < 0 || foreign[point]) continue;
    PetscCall(RegionsAddGroup(&catalogue->regions, dim - height, value, &region));
    if (height) PetscCall(MarkFace(dm, point, foreign, region, catalogue));
    else catalogue->record[point].region = region;
    (*counts)[region]++;
  }
  PetscCall(ISRestoreIndices(values, &numbers));
  PetscCall(ISDestroy(&values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadLabels(DM dm, Catalogue *catalogue)
{
  PetscInt npoints, *counts = NULL;
  char    *foreign;

  PetscFunctionBegin;
  PetscCall(DMPlexGetChart(dm, NULL, &npoints));
  PetscCall(CallocHuge(npoints, &catalogue->record));
  PetscCall(PlexMarkForeign(dm, &foreign));
  for (PetscInt height = 0; height < 2; height++) PetscCall(ReadLabel(dm, height, foreign, catalogue, &counts));
  PetscCall(ReduceInts(PetscObjectComm((PetscObject)dm), MPI_SUM, (int)RegionsCount(&catalogue->regions), counts));
  PetscCall(RegionsMeasure(&catalogue->regions, counts));
  FreeHuge(counts);
  FreeHuge(foreign);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CatalogueGet(DM dm, Catalogue **catalogue)
{
  size_t checksum;

  PetscFunctionBegin;
  PetscCall(CatalogueQuery(dm, catalogue));
  if (*catalogue) {
    (*catalogue)->references++;
    PetscCall(Checksum(dm, &checksum));
    CheckAll(checksum == (*catalogue)->checksum, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONGSTATE,
             "The mesh has been changed since it was loaded, so its order and its groups no longer hold");
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(CatalogueCreate(catalogue));
  PetscCall(ReadLabels(dm, *catalogue));
  PetscFunctionReturn(PETSC_SUCCESS);
}
