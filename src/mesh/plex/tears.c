#include "core/grid/nearest.h"
#include "core/sys/memory.h"
#include "core/sys/vector3.h"
#include "mesh/plex/plex.h"

/* Two nodes lie on each other if they are this much closer than either is to the other corners of its cells. */
static const PetscReal coincidence = 1e-3;

/* The square of that distance for each node, or 0 for one without cells. */
static void MeasureSpacing(const WholeMesh *mesh, PetscReal spacing[])
{
  for (const Cell *cell = mesh->cell; cell < mesh->cell + mesh->ncells; cell++)
    for (int a = 1; a < shapes[cell->shape].ncorners; a++)
      for (int b = 0; b < a; b++) {
        const PetscInt  ends[]   = {cell->corner[a], cell->corner[b]};
        const PetscReal distance = SquaredDistance(WholeMeshNode(mesh, ends[0]), WholeMeshNode(mesh, ends[1]));

        for (int e = 0; e < 2; e++)
          if (spacing[ends[e]] == 0 || distance < spacing[ends[e]]) spacing[ends[e]] = distance;
      }
}

PetscErrorCode WholeMeshNoteTears(WholeMesh *mesh)
{
  const PetscReal *x = NULL;
  PetscReal       *spacing;
  PetscInt        *master, count = 0;
  PointTree        tree;

  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->nnodes, &spacing));
  PetscCall(CallocHuge(mesh->nnodes, &master));
  MeasureSpacing(mesh, spacing);
  PeriodicityListMasters(&mesh->periodicity, mesh->nnodes, master);
  PetscCall(PointTreeCreate(mesh->nnodes, mesh->x, &tree));
  for (PetscInt k = 0; k < mesh->nnodes; k++) {
    const PetscInt i     = tree.point[k].number; /* in the tree's order, one search leaves the next one's path in cache */
    PetscReal      reach = PetscSqr(coincidence) * spacing[i];
    const PetscInt other = PointTreeFind(&tree, tree.point[k].x, i, &reach);

    if (other < 0 || master[other] == master[i] || !(reach < PetscSqr(coincidence) * spacing[other])) continue;
    if (!count++) x = WholeMeshNode(mesh, i);
  }
  if (x)
    WholeMeshNote(mesh,
                  "%" PetscInt_FMT " nodes coincide with others, as at (%g, %g, %g), so the domain is torn there. Unless that is a "
                  "crack, merge the duplicates, as Gmsh's Coherence Mesh does",
                  count, (double)x[0], (double)x[1], (double)x[2]);
  PointTreeReset(&tree);
  FreeHuge(spacing);
  FreeHuge(master);
  PetscFunctionReturn(PETSC_SUCCESS);
}
