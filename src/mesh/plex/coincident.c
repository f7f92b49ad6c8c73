/* Warns of nodes that coincide, which disconnect the domain. A k-d tree finds each one's nearest neighbour. */
#include "core/grid/nearest.h"
#include "core/sys/memory.h"
#include "core/sys/sys.h"
#include "mesh/plex/plex.h"

/* Two nodes coincide if they are this much closer than either is to the other corners of its cells. */
static const PetscReal coincidence = 1e-3;

/* The square of that distance for each node, or 0 for one without cells. */
static void MeasureSpacing(const CellList *list, PetscReal spacing[])
{
  for (PetscInt c = 0; c < list->ncells; c++)
    for (int a = 1, n = CellListCountCorners(list, c); a < n; a++)
      for (int b = 0; b < a; b++) {
        const PetscInt  ends[]   = {CellListNodes(list, c)[a], CellListNodes(list, c)[b]};
        const PetscReal distance = SquaredDistance(CellListPoint(list, ends[0]), CellListPoint(list, ends[1]));

        for (int e = 0; e < 2; e++)
          if (spacing[ends[e]] == 0 || distance < spacing[ends[e]]) spacing[ends[e]] = distance;
      }
}

PetscErrorCode CellListNoteCoincidentNodes(CellList *list)
{
  const PetscReal *x = NULL;
  PetscReal       *spacing;
  PetscInt        *master, count = 0;
  PointTree        tree;

  PetscFunctionBegin;
  PetscCall(CallocHuge(list->nnodes, &spacing));
  PetscCall(CallocHuge(list->nnodes, &master));
  MeasureSpacing(list, spacing);
  PeriodicityListMasters(&list->periodicity, list->nnodes, master);
  PetscCall(PointTreeCreate(list->nnodes, list->x, &tree));
  for (PetscInt k = 0; k < list->nnodes; k++) {
    const PetscInt i     = tree.point[k].number; /* in the tree's order, one search leaves the next one's path in cache */
    PetscReal      reach = PetscSqr(coincidence) * spacing[i];
    const PetscInt other = PointTreeFind(&tree, tree.point[k].x, i, &reach);

    if (other < 0 || master[other] == master[i] || !(reach < PetscSqr(coincidence) * spacing[other])) continue;
    if (!count++) x = CellListPoint(list, i);
  }
  if (x)
    CellListNote(list,
                 "%" PetscInt_FMT " nodes coincide with others, as at (%g, %g, %g), so the domain is torn there. Unless that is a "
                 "crack, merge the duplicates, as Gmsh's Coherence Mesh does",
                 count, (double)x[0], (double)x[1], (double)x[2]);
  PointTreeReset(&tree);
  FreeHuge(spacing);
  FreeHuge(master);
  PetscFunctionReturn(PETSC_SUCCESS);
}
