/*
  The regions form a trie over the groups, so that a cell needs one integer however many groups it is in. A user's list of groups is
  resolved to one entry for each region: the innermost that contains it.
*/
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

static PetscInt Parent(const Regions *regions, PetscInt region)
{
  return KeyAt(&regions->links, region - 1)[0];
}

static PetscInt LastGroup(const Regions *regions, PetscInt region)
{
  return KeyAt(&regions->links, region - 1)[1];
}

static PetscErrorCode Extend(Regions *regions, PetscInt group, PetscInt *region)
{
  PetscFunctionBegin;
  if (*region > 0 && LastGroup(regions, *region) == group) PetscFunctionReturn(PETSC_SUCCESS);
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
  for (; other > 0; other = Parent(regions, other)) PetscCall(Extend(regions, LastGroup(regions, other), region));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RegionsMeasure(Regions *regions, PetscInt counts[])
{
  PetscFunctionBegin;
  PetscCall(ReserveHuge(RegionsCount(regions), &regions->used));
  for (PetscInt r = 0; r < RegionsCount(regions); r++) regions->used[r] = (char)(counts[r] > 0);
  for (PetscInt g = 0; g < regions->numbers.n; g++) regions->group[g].size = 0;
  for (PetscInt r = RegionsCount(regions) - 1; r > 0; r--) {
    regions->group[LastGroup(regions, r)].size += counts[r];
    counts[Parent(regions, r)] += counts[r];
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

static PetscInt Number(const Regions *regions, PetscInt group)
{
  return KeyAt(&regions->numbers, group)[1];
}

static const char *Name(const Regions *regions, PetscInt group)
{
  return regions->group[group].name ? regions->names + regions->group[group].name : "";
}

/* Of two groups of one size, the one with the lower number. */
static PetscInt Smaller(const Regions *regions, PetscInt a, PetscInt b)
{
  const PetscInt difference = regions->group[a].size - regions->group[b].size;

  return (difference ? difference < 0 : Number(regions, a) < Number(regions, b)) ? a : b;
}

void RegionsListTags(const Regions *regions, PetscInt tags[])
{
  tags[0] = 0;
  for (PetscInt r = 1; r < RegionsCount(regions); r++)
    tags[r] = Parent(regions, r) ? Smaller(regions, tags[Parent(regions, r)], LastGroup(regions, r)) : LastGroup(regions, r);
  for (PetscInt r = 1; r < RegionsCount(regions); r++) tags[r] = Number(regions, tags[r]);
}

static PetscBool InScope(const Regions *regions, Scope scope, PetscInt group)
{
  const PetscInt dim = KeyAt(&regions->numbers, group)[0];

  return (PetscBool)(dim >= scope.lowest && dim <= scope.highest && regions->group[group].size > 0);
}

static void ListKnown(const Regions *regions, Scope scope, const char name[], size_t size, char text[])
{
  const size_t spare  = 80; /* for one more group, and an ellipsis */
  size_t       length = (size_t)snprintf(text, size, "The mesh has no group \"%.100s\" of %s; it has", name, scope.what);
  PetscInt     listed = 0;

  for (PetscInt g = 0; g < regions->numbers.n && length < size; g++) {
    if (!InScope(regions, scope, g)) continue;
    if (length + spare > size) {
      (void)snprintf(text + length, size - length, ", ...");
      return;
    }
    length += (size_t)snprintf(text + length, size - length, "%s %" PetscInt_FMT, listed++ ? "," : "", Number(regions, g));
    if (Name(regions, g)[0]) length += (size_t)snprintf(text + length, size - length, " \"%.48s\"", Name(regions, g));
  }
  if (!listed) (void)snprintf(text + length, size - length, " none");
}

/* The entries of a user's list, by the groups that they stand for. */
typedef struct {
  const Regions        *regions;
  const FracMGBoundary *meaning;
  PetscInt             *entry; /* of each group, or -1 */
} GroupSelection;

/*
  Marks the groups with this name, or failing that with this number. Returns -1 if there are none, an earlier entry if that has one
  of them, and otherwise `entry`.
*/
static PetscInt Select(GroupSelection s, Scope scope, const char name[], PetscInt entry)
{
  PetscInt found = -1;

  for (int byNumber = 0; byNumber < 2 && found < 0; byNumber++)
    for (PetscInt g = 0; g < s.regions->numbers.n; g++) {
      char number[32];

      (void)snprintf(number, sizeof(number), "%" PetscInt_FMT, Number(s.regions, g));
      if (!InScope(s.regions, scope, g) || !name[0] || strcmp(name, byNumber ? number : Name(s.regions, g)) != 0) continue;
      if (s.entry[g] >= 0) return s.entry[g];
      found = s.entry[g] = entry;
    }
  return found;
}

static PetscBool Contains(GroupSelection s, PetscInt region, PetscInt entry)
{
  for (; region > 0; region = Parent(s.regions, region))
    if (s.entry[LastGroup(s.regions, region)] == entry) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Whether every region with cells or faces in one entry is in another too. */
static PetscBool LiesWithin(GroupSelection s, PetscInt inner, PetscInt outer)
{
  for (PetscInt r = 1; r < RegionsCount(s.regions); r++)
    if (s.regions->used[r] && Contains(s, r, inner) && !Contains(s, r, outer)) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* The innermost entry that contains a region, or -1. `conflict` is another that overlaps it in any other way, or -1. */
static PetscInt Innermost(GroupSelection s, PetscInt region, PetscInt *conflict)
{
  PetscInt best = -1;

  for (PetscInt r = region; r > 0; r = Parent(s.regions, r)) {
    const PetscInt entry = s.entry[LastGroup(s.regions, r)];

    if (entry >= 0 && entry != best && (best < 0 || LiesWithin(s, entry, best))) best = entry;
  }
  for (PetscInt r = region; r > 0; r = Parent(s.regions, r)) {
    const PetscInt entry = s.entry[LastGroup(s.regions, r)];

    if (entry < 0 || entry == best || (s.meaning && s.meaning[entry] == s.meaning[best])) continue;
    if (!LiesWithin(s, best, entry) || LiesWithin(s, entry, best)) *conflict = entry;
  }
  return best;
}

PetscErrorCode RegionsChoose(const Regions *regions, Scope scope, PetscInt n, const char *const names[],
                             const FracMGBoundary meaning[], PetscInt choice[], size_t size, char complaint[])
{
  GroupSelection s = {.regions = regions, .meaning = meaning};

  PetscFunctionBegin;
  complaint[0] = 0;
  PetscCall(PetscMalloc1(regions->numbers.n, &s.entry));
  for (PetscInt g = 0; g < regions->numbers.n; g++) s.entry[g] = -1;
  for (PetscInt i = 0; i < n && !complaint[0]; i++) {
    const PetscInt found = Select(s, scope, names[i], i);

    if (found < 0) ListKnown(regions, scope, names[i], size, complaint);
    else if (found != i) (void)snprintf(complaint, size, "The group \"%.100s\" is given twice", names[i]);
  }
  for (PetscInt r = 0, conflict = -1; r < RegionsCount(regions) && !complaint[0]; r++) {
    choice[r] = r > 0 && regions->used[r] ? Innermost(s, r, &conflict) : -1;
    if (conflict < 0) continue;
    (void)snprintf(complaint, size,
                   "The groups \"%.100s\" and \"%.100s\" overlap, and neither is a part of the other; give only one",
                   names[choice[r]], names[conflict]);
  }
  PetscCall(PetscFree(s.entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}
