/* The regions form a trie over the groups, so that a cell needs one integer however many groups it is in. */
#include "mesh/plex/regions.h"
#include "core/sys/memory.h"

void RegionsReset(Regions *regions)
{
  KeysReset(&regions->numbers);
  KeysReset(&regions->links);
  FreeHuge(regions->group);
  FreeHuge(regions->used);
  FreeHuge(regions->names);
  regions->length = 0;
  for (int i = 0; i < REMEMBERED_LISTS; i++) RememberedListReset(&regions->remembered[i]);
}

PetscErrorCode RegionsCopy(const Regions *regions, Regions *copy)
{
  PetscInt number;

  PetscFunctionBegin;
  for (PetscInt g = 0; g < regions->numbers.n; g++) PetscCall(KeysAdd(&copy->numbers, KeyAt(&regions->numbers, g), &number));
  for (PetscInt l = 0; l < regions->links.n; l++) PetscCall(KeysAdd(&copy->links, KeyAt(&regions->links, l), &number));
  copy->length = regions->length;
  PetscCall(CallocHuge(regions->numbers.n, &copy->group));
  PetscCall(CallocHuge(RegionsCount(regions), &copy->used));
  PetscCall(CallocHuge(regions->length, &copy->names));
  PetscCall(PetscArraycpy(copy->group, regions->group, regions->numbers.n));
  PetscCall(PetscArraycpy(copy->used, regions->used, RegionsCount(regions)));
  PetscCall(PetscArraycpy(copy->names, regions->names, regions->length));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindGroup(Regions *regions, PetscInt dim, PetscInt number, PetscInt *group)
{
  PetscFunctionBegin;
  PetscCall(ReserveHuge(regions->numbers.n + 1, &regions->group));
  PetscCall(KeysAdd(&regions->numbers, (PetscInt[]){dim, number}, group));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RegionsNameGroup(Regions *regions, PetscInt dim, PetscInt number, const char name[], size_t length)
{
  const PetscInt start = PetscMax(regions->length, 1);
  PetscInt       group;

  PetscFunctionBegin;
  PetscCall(FindGroup(regions, dim, number, &group));
  PetscCall(ReserveHuge(start + length + 1, &regions->names));
  PetscCall(PetscIntCast(start + (PetscInt64)length + 1, &regions->length));
  memcpy(regions->names + start, name, length);
  regions->group[group].name = start;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Extend(Regions *regions, PetscInt group, PetscInt *region)
{
  PetscFunctionBegin;
  if (*region > 0 && RegionLastGroup(regions, *region) == group) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KeysAdd(&regions->links, (PetscInt[]){*region, group}, region));
  ++*region;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RegionsAddGroup(Regions *regions, PetscInt dim, PetscInt number, PetscInt *region)
{
  PetscInt group;

  PetscFunctionBegin;
  if (number == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindGroup(regions, dim, number, &group));
  PetscCall(Extend(regions, group, region));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RegionsMerge(Regions *regions, PetscInt other, PetscInt *region)
{
  PetscFunctionBegin;
  if (*region == 0) *region = other;
  if (*region == other) PetscFunctionReturn(PETSC_SUCCESS);
  for (; other > 0; other = RegionParent(regions, other)) PetscCall(Extend(regions, RegionLastGroup(regions, other), region));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RegionsMeasure(Regions *regions, PetscInt counts[])
{
  PetscFunctionBegin;
  PetscCall(ReserveHuge(RegionsCount(regions), &regions->used));
  for (PetscInt r = 0; r < RegionsCount(regions); r++) regions->used[r] = (char)(counts[r] > 0);
  for (PetscInt g = 0; g < regions->numbers.n; g++) regions->group[g].size = 0;
  for (PetscInt r = RegionsCount(regions) - 1; r > 0; r--) {
    regions->group[RegionLastGroup(regions, r)].size += counts[r];
    counts[RegionParent(regions, r)] += counts[r];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BroadcastKeys(MPI_Comm comm, PetscInt n, Keys *keys)
{
  PetscInt *pairs, number;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(2 * n, &pairs));
  PetscCall(PetscArraycpy(pairs, keys->keys, 2 * keys->n));
  PetscCallMPI(MPI_Bcast(pairs, (int)(2 * n), MPIU_INT, 0, comm));
  for (PetscInt i = keys->n; i < n; i++) PetscCall(KeysAdd(keys, pairs + 2 * i, &number));
  PetscCall(PetscFree(pairs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RegionsBroadcast(MPI_Comm comm, Regions *regions)
{
  PetscInt sizes[] = {regions->numbers.n, regions->links.n, regions->length};

  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(sizes, 3, MPIU_INT, 0, comm));
  PetscCall(BroadcastKeys(comm, sizes[0], &regions->numbers));
  PetscCall(BroadcastKeys(comm, sizes[1], &regions->links));
  regions->length = sizes[2];
  PetscCall(ReserveHuge(sizes[0], &regions->group));
  PetscCall(ReserveHuge(sizes[2], &regions->names));
  PetscCallMPI(MPI_Bcast(regions->group, (int)(2 * sizes[0]), MPIU_INT, 0, comm));
  PetscCall(ReserveHuge(RegionsCount(regions), &regions->used));
  PetscCallMPI(MPI_Bcast(regions->used, (int)RegionsCount(regions), MPI_CHAR, 0, comm));
  PetscCallMPI(MPI_Bcast(regions->names, (int)sizes[2], MPI_CHAR, 0, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
