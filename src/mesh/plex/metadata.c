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

/* Gives a face's region to the first cell beside it, unless the face has one. */
static PetscErrorCode MarkFace(DM dm, PetscInt point, const char ghost[], PetscInt region, MeshMetadata *metadata)
{
  PetscInt        n, nbeside, key[MAX_CORNERS], other[FACE_CORNERS], corners[MAX_CORNERS], *faceRegion, i = 0;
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
  faceRegion = metadata->record[beside[i]].faceRegion;
  for (int f = 0; f < shapes[shape].nfaces; f++) {
    FaceKey(&shapes[shape].face[f], corners, other);
    if (!faceRegion[f] && !memcmp(key, other, n * sizeof(*key))) faceRegion[f] = region;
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

/* Gives a region to the cells or the faces that have a value in a label. DMLabelGetValue() would try every value at each point. */
static PetscErrorCode MarkStratum(DM dm, DMLabel label, PetscInt value, PetscInt height, const char ghost[], PetscInt region,
                                  MeshMetadata *metadata, PetscInt *count)
{
  const PetscInt *points;
  PetscInt        first, end, n;
  IS              stratum;

  PetscFunctionBegin;
  PetscCall(DMLabelGetStratumIS(label, value, &stratum));
  if (!stratum) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMPlexGetHeightStratum(dm, height, &first, &end));
  PetscCall(ISGetLocalSize(stratum, &n));
  PetscCall(ISGetIndices(stratum, &points));
  for (const PetscInt *point = points; point < points + n; point++) {
    if (*point < first || *point >= end || ghost[*point] || (!height && metadata->record[*point].region)) continue;
    if (height) PetscCall(MarkFace(dm, *point, ghost, region, metadata));
    else metadata->record[*point].region = region;
    ++*count;
  }
  PetscCall(ISRestoreIndices(stratum, &points));
  PetscCall(ISDestroy(&stratum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each value of a label on cells or on faces is a group, and a region too. */
static PetscErrorCode ReadLabel(DM dm, PetscInt height, const char ghost[], MeshMetadata *metadata, PetscInt *counts[])
{
  const PetscInt *numbers;
  PetscInt        dim, depth, n;
  DMLabel         label;
  IS              values;

  PetscFunctionBegin;
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(DMPlexGetDepth(dm, &depth));
  PetscCall(DMGetLabel(dm, height ? "Face Sets" : "Cell Sets", &label));
  PetscCall(GatherValues(dm, label, &values));
  PetscCall(ISGetLocalSize(values, &n));
  PetscCall(ISGetIndices(values, &numbers));
  PetscCall(ReserveHuge(RegionsCount(&metadata->regions) + n, counts));
  for (PetscInt i = 0; i < n; i++) {
    PetscInt region = 0;

    PetscCall(RegionsAddGroup(&metadata->regions, dim - height, numbers[i], &region));
    if (label && region > 0 && (height == 0 || depth == dim))
      PetscCall(MarkStratum(dm, label, numbers[i], height, ghost, region, metadata, *counts + region));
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
