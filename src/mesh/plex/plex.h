/* The steps from a file's elements to a distributed DMPlex, and from the ranks' parts back to a whole mesh. */
#pragma once
#include "mesh/plex/celllist.h"
#include <petscdm.h>

/* elements.c */
/* Keeps the elements of the highest dimension as cells, each once. Those just below it give their groups to the cells' faces. */
PetscErrorCode CellListSortElements(CellList *list);
/* Removes the nodes that no cell has. */
PetscErrorCode CellListDropUnusedNodes(CellList *list);

/* periodic.c */
/* Finds the pairs of faces that the periodic links imply, and gives them REGION_JOINED. */
PetscErrorCode CellListJoinFaces(CellList *list);

/* periods.c */
/* From those pairs. */
Periods CellListFindPeriods(const CellList *list);
/* The images of a point that may lie in the mesh, which are numbered from 0. */
PetscInt PeriodsCountImages(const Periods *periods);
void     PeriodsGetImage(const Periods *periods, const PetscReal x[3], PetscInt k, PetscReal image[3]);

/* coincident.c */
/* Leaves a note if nodes coincide without a periodic link, as where patches were meshed apart. */
PetscErrorCode CellListNoteCoincidentNodes(CellList *list);

/* distribute.c */
/*
  Splits rank 0's whole mesh among the ranks, as a DMPlex with a MeshMetadata. The other ranks pass a list without nodes or cells,
  and all are left empty. The DM has no faces or edges: the solver needs none, and making them would take longer than the solve.
*/
PetscErrorCode CellListDistribute(MPI_Comm comm, CellList *list, DM *dm);

/* gather.c; all are collective */
/* Turns the ranks' parts into the whole mesh on rank 0, and leaves the others without nodes or cells. */
PetscErrorCode CellListGather(MPI_Comm comm, CellList *list);
/* Then gives them a copy of rank 0's nodes and cells. */
PetscErrorCode CellListBroadcast(MPI_Comm comm, CellList *list);
/* Moves each rank's n items, of a size that is a multiple of an int's, to their places in a new array, for FreeHuge(). */
PetscErrorCode GatherByPlace(MPI_Comm comm, PetscInt n, const PetscInt place[], size_t size, const void *own, void *whole);
/* The reverse, into an array that exists. */
PetscErrorCode ScatterByPlace(MPI_Comm comm, PetscInt n, const PetscInt place[], size_t size, const void *whole, void *own);
/* Copies rank 0's array from CallocHuge(), whose address is given, and allocates the other ranks' if need be. */
PetscErrorCode BroadcastHuge(MPI_Comm comm, size_t bytes, void *array);
