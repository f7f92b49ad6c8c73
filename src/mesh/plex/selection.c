/* Resolves a user's list of groups to one entry for each region: the innermost that contains it. */
#include "mesh/plex/regions.h"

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

static void ListTags(const Regions *regions, PetscInt tags[])
{
  tags[0] = 0;
  for (PetscInt r = 1; r < RegionsCount(regions); r++)
    tags[r] = RegionParent(regions, r) ? Smaller(regions, tags[RegionParent(regions, r)], RegionLastGroup(regions, r))
                                       : RegionLastGroup(regions, r);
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

typedef struct {
  const char *name;
  PetscInt    entry;
  PetscBool   named, numbered; /* whether a group has it for its name, or for its number */
} ListedGroup;

/* The entries of a user's list, by the groups that they stand for. */
typedef struct {
  const Regions        *regions;
  const FracMGBoundary *meaning;
  PetscInt              n;
  ListedGroup          *listed; /* in the order of their names */
  PetscInt             *entry;  /* of each group, or -1 */
  PetscInt             *found;  /* the entries that contain one region */
  Keys                  pairs;  /* of entries that overlap, an entry and itself too */
  PetscInt             *shared; /* for each pair, the number of regions that both contain */
} GroupSelection;

static int CompareNames(const void *a, const void *b)
{
  return strcmp(((const ListedGroup *)a)->name, ((const ListedGroup *)b)->name);
}

static ListedGroup *FindListed(const GroupSelection *s, const char name[])
{
  return name[0] && s->n ? bsearch(&(ListedGroup){.name = name}, s->listed, (size_t)s->n, sizeof(*s->listed), CompareNames) : NULL;
}

/* An entry stands for the groups with its name, or failing that with its number. Returns one that repeats another, or NULL. */
static const ListedGroup *MatchGroups(const GroupSelection *s, Scope scope)
{
  for (PetscInt i = 1; i < s->n; i++)
    if (!CompareNames(s->listed + i - 1, s->listed + i)) return s->listed + i;
  for (PetscInt g = 0; g < s->regions->numbers.n; g++) {
    ListedGroup *listed = InScope(s->regions, scope, g) ? FindListed(s, Name(s->regions, g)) : NULL;

    s->entry[g] = listed ? listed->entry : -1;
    if (listed) listed->named = PETSC_TRUE;
  }
  for (PetscInt g = 0; g < s->regions->numbers.n; g++) {
    char         number[32];
    ListedGroup *listed;

    (void)snprintf(number, sizeof(number), "%" PetscInt_FMT, Number(s->regions, g));
    listed = InScope(s->regions, scope, g) ? FindListed(s, number) : NULL;
    if (!listed || listed->named) continue;
    if (s->entry[g] >= 0) return listed;
    s->entry[g]      = listed->entry;
    listed->numbered = PETSC_TRUE;
  }
  return NULL;
}

static void Match(const GroupSelection *s, Scope scope, const char *const names[], size_t size, char complaint[])
{
  const ListedGroup *repeated;
  PetscInt           unknown = s->n;

  for (PetscInt i = 0; i < s->n; i++) s->listed[i] = (ListedGroup){names[i], .entry = i};
  qsort(s->listed, (size_t)s->n, sizeof(*s->listed), CompareNames);
  repeated = MatchGroups(s, scope);
  for (const ListedGroup *listed = s->listed; listed < s->listed + s->n; listed++)
    if (!listed->named && !listed->numbered) unknown = PetscMin(unknown, listed->entry);
  if (repeated) (void)snprintf(complaint, size, "The group \"%.100s\" is given twice", repeated->name);
  else if (unknown < s->n) ListKnown(s->regions, scope, names[unknown], size, complaint);
}

/* Finds the entries that contain a region, each once, if it has any cells or faces. Returns their number. */
static PetscInt FindContaining(const GroupSelection *s, PetscInt region)
{
  PetscInt n = 0;

  for (PetscInt r = region; r > 0 && s->regions->used[region]; r = RegionParent(s->regions, r)) {
    const PetscInt entry = s->entry[RegionLastGroup(s->regions, r)];
    PetscInt       i     = 0;

    while (i < n && s->found[i] != entry) i++;
    if (entry >= 0 && i == n) s->found[n++] = entry;
  }
  return n;
}

static PetscErrorCode CountOverlaps(GroupSelection *s)
{
  PetscFunctionBegin;
  for (PetscInt r = 1; r < RegionsCount(s->regions); r++)
    for (PetscInt i = 0, n = FindContaining(s, r), pair; i < n * n; i++) {
      PetscCall(KeysAdd(&s->pairs, (PetscInt[]){s->found[i / n], s->found[i % n]}, &pair));
      PetscCall(ReserveHuge(s->pairs.n, &s->shared));
      s->shared[pair]++;
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For two entries that overlap. */
static PetscBool LiesWithin(const GroupSelection *s, PetscInt inner, PetscInt outer)
{
  return (PetscBool)(s->shared[KeysFind(&s->pairs, (PetscInt[]){inner, outer})] ==
                     s->shared[KeysFind(&s->pairs, (PetscInt[]){inner, inner})]);
}

/* The innermost entry that contains a region, or -1. `conflict` is another that overlaps it in any other way, or -1. */
static PetscInt Innermost(const GroupSelection *s, PetscInt region, PetscInt *conflict)
{
  const PetscInt *end  = s->found + FindContaining(s, region);
  PetscInt        best = -1;

  for (const PetscInt *entry = s->found; entry < end; entry++)
    if (best < 0 || LiesWithin(s, *entry, best)) best = *entry;
  for (const PetscInt *entry = s->found; entry < end; entry++) {
    if (*entry == best || (s->meaning && s->meaning[*entry] == s->meaning[best])) continue;
    if (!LiesWithin(s, best, *entry) || LiesWithin(s, *entry, best)) *conflict = *entry;
  }
  return best;
}

PetscErrorCode RegionsChoose(const Regions *regions, Scope scope, PetscInt n, const char *const names[],
                             const FracMGBoundary meaning[], PetscInt choice[], size_t size, char complaint[])
{
  GroupSelection s = {regions, meaning, n, .pairs.width = 2};

  PetscFunctionBegin;
  complaint[0] = 0;
  PetscCall(PetscMalloc3(n + 1, &s.listed, regions->numbers.n, &s.entry, n + 1, &s.found));
  Match(&s, scope, names, size, complaint);
  if (!complaint[0]) PetscCall(CountOverlaps(&s));
  for (PetscInt r = 0, conflict = -1; r < RegionsCount(regions) && !complaint[0]; r++) {
    choice[r] = Innermost(&s, r, &conflict);
    if (conflict < 0) continue;
    (void)snprintf(complaint, size,
                   "The groups \"%.100s\" and \"%.100s\" overlap, and neither is a part of the other; give only one",
                   names[choice[r]], names[conflict]);
  }
  PetscCall(PetscFree3(s.listed, s.entry, s.found));
  KeysReset(&s.pairs);
  FreeHuge(s.shared);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsRemembered(const RememberedList *list, Scope scope, PetscInt n, const char *const names[])
{
  const char *next = list->names;

  if (!list->choice || list->n != n || list->scope.lowest != scope.lowest || list->scope.highest != scope.highest)
    return PETSC_FALSE;
  for (PetscInt i = 0; i < n; i++)
    for (const char *c = names[i];; c++) {
      if (*c != *next++) return PETSC_FALSE;
      if (!*c) break;
    }
  return PETSC_TRUE;
}

static PetscErrorCode Remember(RememberedList *list, const Regions *regions, Scope scope, PetscInt n, const char *const names[])
{
  size_t length = 0;

  PetscFunctionBegin;
  RememberedListReset(list);
  *list = (RememberedList){scope, .n = n};
  for (PetscInt i = 0; i < n; i++) {
    const size_t bytes = strlen(names[i]) + 1;

    PetscCall(ReserveHuge(length + bytes, &list->names));
    memcpy(list->names + length, names[i], bytes);
    length += bytes;
  }
  PetscCall(CallocHuge(RegionsCount(regions), &list->choice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RegionsTranslate(Regions *regions, Scope scope, PetscInt n, const char *const names[], const PetscInt *choice[],
                                size_t size, char complaint[])
{
  RememberedList *list = regions->remembered;

  PetscFunctionBegin;
  complaint[0] = 0;
  while (list < regions->remembered + REMEMBERED_LISTS && !IsRemembered(list, scope, n, names)) list++;
  if (list == regions->remembered + REMEMBERED_LISTS) {
    list            = regions->remembered + regions->oldest;
    regions->oldest = (regions->oldest + 1) % REMEMBERED_LISTS;
    PetscCall(Remember(list, regions, scope, n, names));
    if (n == 0) ListTags(regions, list->choice);
    else PetscCall(RegionsChoose(regions, scope, n, names, NULL, list->choice, size, complaint));
    if (complaint[0]) RememberedListReset(list);
  }
  *choice = list->choice;
  PetscFunctionReturn(PETSC_SUCCESS);
}
