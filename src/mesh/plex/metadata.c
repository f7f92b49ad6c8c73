/* Attaches a MeshMetadata to a DMPlex, and builds one from the labels of a DMPlex that has none. */
#include "mesh/plex/metadata.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"

static const char metadataKey[] = "fracmg_mesh_metadata";

PetscErrorCode MeshMetadataCreate(MeshMetadata **metadata)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(metadata));
  (*metadata)->references = 1;
  (*metadata)->regions    = RegionsEmpty();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshMetadataDestroy(MeshMetadata **handle)
{
  MeshMetadata *metadata = *handle;

  PetscFunctionBegin;
  *handle = NULL;
  if (!metadata || --metadata->references > 0) PetscFunctionReturn(PETSC_SUCCESS);
  FreeHuge(metadata->record);
  FreeHuge(metadata->isolated);
  PeriodicityReset(&metadata->periodicity);
  RegionsReset(&metadata->regions);
  PetscCall(PetscFree(metadata));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Release(ContainerContent content)
{
  MeshMetadata *metadata = ContainerContentPointer(content);

  return MeshMetadataDestroy(&metadata);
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

PetscErrorCode MeshMetadataAttach(DM dm, MeshMetadata *metadata)
{
  PetscFunctionBegin;
  PetscCall(Checksum(dm, &metadata->checksum));
  PetscCall(ObjectAttach((PetscObject)dm, metadataKey, metadata, Release));
  PetscFunctionReturn(PETSC_SUCCESS);
}

MeshMetadata *MeshMetadataQuery(DM dm)
{
  return ObjectGetAttached((PetscObject)dm, metadataKey);
}

/* Gives a face's region to the first cell beside it. */
static PetscErrorCode MarkFace(DM dm, PetscInt point, const char ghost[], PetscInt region, MeshMetadata *metadata)
{
  PetscInt        n, nbeside, key[MAX_CORNERS], other[FACE_CORNERS], corners[MAX_CORNERS], i = 0;
  const PetscInt *beside;
  PetscBool       known;
  Shape           shape;

  PetscFunctionBegin;
  PetscCall(DMPlexGetSupportSize(dm, point, &nbeside));
  PetscCall(DMPlexGetSupport(dm, point, &beside));
  while (i < nbeside && ghost[beside[i]]) i++;
  if (i == nbeside) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PlexPointVertices(dm, point, &n, key));
  PetscCall(PlexCellCorners(dm, beside[i], &shape, corners, &known));
  if (!known || n > FACE_CORNERS) PetscFunctionReturn(PETSC_SUCCESS);
  KeySort(n, key);
  for (int f = 0; f < shapes[shape].nfaces; f++) {
    FaceKey(&shapes[shape].face[f], corners, other);
    if (!memcmp(key, other, n * sizeof(*key))) metadata->record[beside[i]].faceRegion[f] = region;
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
static PetscErrorCode ReadLabel(DM dm, PetscInt height, const char ghost[], MeshMetadata *metadata, PetscInt *counts[])
{
  const PetscInt *numbers, before = RegionsCount(&metadata->regions);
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
  for (PetscInt i = 0; i < n; i++) PetscCall(RegionsAddGroup(&metadata->regions, dim - height, numbers[i], &(PetscInt){0}));
  PetscCall(ReserveHuge(before + n, counts));
  if (label && (height == 0 || depth == dim)) PetscCall(DMPlexGetHeightStratum(dm, height, &first, &end));
  for (PetscInt point = first; point < end; point++) {
    PetscInt region = 0;

    PetscCall(DMLabelGetValue(label, point, &value));
    PetscCall(PetscFindInt(value, n, numbers, &at));
    if (at < 0 || ghost[point]) continue;
    PetscCall(RegionsAddGroup(&metadata->regions, dim - height, value, &region));
    if (height) PetscCall(MarkFace(dm, point, ghost, region, metadata));
    else metadata->record[point].region = region;
    (*counts)[region]++;
  }
  PetscCall(ISRestoreIndices(values, &numbers));
  PetscCall(ISDestroy(&values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadLabels(DM dm, MeshMetadata *metadata)
{
  PetscInt npoints, *counts = NULL;
  char    *ghost;

  PetscFunctionBegin;
  PetscCall(DMPlexGetChart(dm, NULL, &npoints));
  PetscCall(CallocHuge(npoints, &metadata->record));
  PetscCall(PlexMarkGhosts(dm, &ghost));
  for (PetscInt height = 0; height < 2; height++) PetscCall(ReadLabel(dm, height, ghost, metadata, &counts));
  PetscCall(ReduceInts(PetscObjectComm((PetscObject)dm), MPI_SUM, (int)RegionsCount(&metadata->regions), counts));
  PetscCall(RegionsMeasure(&metadata->regions, counts));
  FreeHuge(counts);
  FreeHuge(ghost);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshMetadataGet(DM dm, MeshMetadata **metadata)
{
  size_t checksum;

  PetscFunctionBegin;
  *metadata = MeshMetadataQuery(dm);
  if (*metadata) {
    (*metadata)->references++;
    PetscCall(Checksum(dm, &checksum));
    CheckAll(checksum == (*metadata)->checksum, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONGSTATE,
             "The mesh has been changed since it was loaded, so its order and its groups no longer hold");
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MeshMetadataCreate(metadata));
  PetscCall(ReadLabels(dm, *metadata));
  PetscFunctionReturn(PETSC_SUCCESS);
}
