/*
  A mesh's physical groups. A cell or a face may be in several, and its region stands for all of them: it is a parent region and
  one more group. Region 0 has none.
*/
#pragma once
#include "core/sys/keys.h"
#include "core/sys/memory.h"
#include <fracmg.h>

enum {
  REGION_JOINED    = -1, /* of a face that periodicity has joined to another */
  REMEMBERED_LISTS = 16  /* more than one pass over the cells has terms, with a tensor's entries */
};

typedef struct {
  PetscInt name; /* where it starts in the names; 0 for none */
  PetscInt size; /* its cells or faces in the whole mesh */
} Group;

/* Where a list of groups is looked for. */
typedef struct {
  PetscInt    lowest, highest; /* dimensions */
  const char *what;            /* "cells" or "faces" */
} Scope;

/* A list of groups, and what it has been resolved to. */
typedef struct {
  Scope     scope;
  PetscInt  n;
  char     *names; /* each ends in a zero */
  PetscInt *choice;
} RememberedList;

static inline void RememberedListReset(RememberedList *list)
{
  FreeHuge(list->names);
  FreeHuge(list->choice);
}

typedef struct {
  Keys     numbers; /* each group's dimension and number */
  Group   *group;
  Keys     links; /* for each region after the first, its parent and the group */
  char    *used;  /* whether each region has a cell or a face */
  char    *names;
  PetscInt length; /* of the names, each of which ends in a zero */

  RememberedList remembered[REMEMBERED_LISTS];
  int            oldest;
} Regions;

static inline Regions RegionsEmpty(void)
{
  return (Regions){.numbers.width = 2, .links.width = 2};
}

static inline PetscInt RegionsCount(const Regions *regions)
{
  return regions->links.n + 1;
}

/* For any region but the first. */
static inline PetscInt RegionParent(const Regions *regions, PetscInt region)
{
  return KeyAt(&regions->links, region - 1)[0];
}

static inline PetscInt RegionLastGroup(const Regions *regions, PetscInt region)
{
  return KeyAt(&regions->links, region - 1)[1];
}

void RegionsReset(Regions *regions);
/* Into empty regions, from measured ones. */
PetscErrorCode RegionsCopy(const Regions *regions, Regions *copy);

PetscErrorCode RegionsNameGroup(Regions *regions, PetscInt dim, PetscInt number, const char name[], size_t length);
/* Moves to the region that has this group too. The number 0 is no group. */
PetscErrorCode RegionsAddGroup(Regions *regions, PetscInt dim, PetscInt number, PetscInt *region);
/* Moves to the region that has another's groups too. */
PetscErrorCode RegionsMerge(Regions *regions, PetscInt other, PetscInt *region);
/* Gives each group its size, from the number of cells or faces in each region. It overwrites those. */
PetscErrorCode RegionsMeasure(Regions *regions, PetscInt counts[]);
/* Copies rank 0's to the other ranks. */
PetscErrorCode RegionsBroadcast(MPI_Comm comm, Regions *regions);

/* selection.c */
/*
  For each region, which of n groups, given by name or number, contains it; or -1. Of two that overlap, one must lie within the
  other, and then wins, unless `meaning` is there and has the same for both. The complaint is empty unless the list is at fault.
*/
PetscErrorCode RegionsChoose(const Regions *regions, Scope scope, PetscInt n, const char *const names[],
                             const FracMGBoundary meaning[], PetscInt choice[], size_t size, char complaint[]);
/*
  The same for a function that asks at every batch of points, from regions that no longer change. The array lasts until the next
  call. Without a list, it has the number of each region's smallest group, or 0.
*/
PetscErrorCode RegionsTranslate(Regions *regions, Scope scope, PetscInt n, const char *const names[], const PetscInt *choice[],
                                size_t size, char complaint[]);
