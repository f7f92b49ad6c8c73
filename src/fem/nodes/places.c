/* Finds a Mesh's nodes and cells by their places in the user's order, and lists them in that order. */
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "fem/nodes/nodes.h"

PetscErrorCode MeshListNodePlaces(const Mesh *mesh, PetscInt *places[])
{
  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->nnodes, places));
  for (PetscInt i = 0; i < mesh->nowned; i++) (*places)[i] = MeshNodePlace(mesh, i);
  PetscCall(HaloUpdate(mesh->halo, MPIU_INT, *places, *places + mesh->nowned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A DMDA's node that is no cell's lowest corner takes a neighbouring cell. */
PetscErrorCode MeshListCellPlaces(const Mesh *mesh, PetscInt *n, PetscInt *places[])
{
  const Lattice *box = LinearBox(mesh);

  PetscFunctionBegin;
  *n = 0;
  PetscCall(CallocHuge(box ? mesh->nowned : MeshCountCells(mesh), places));
  for (PetscInt node[3]; box && *n < mesh->nowned; ++*n) {
    LatticeOwnedNode(box, *n, node);
    (*places)[*n] = LatticeCellPlace(box, node);
  }
  for (const Cells *cells = mesh->cells; !box && cells < mesh->cells + SHAPES; cells++)
    for (PetscInt c = 0; c < cells->n; c++) (*places)[(*n)++] = cells->place[c];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshGatherValues(const Mesh *mesh, PetscInt width, const PetscScalar own[], PetscScalar *whole[])
{
  PetscInt *places;

  PetscFunctionBegin;
  PetscCall(MeshListNodePlaces(mesh, &places));
  PetscCall(GatherByPlace(mesh->comm, mesh->nowned, places, width * sizeof(*own), own, whole));
  FreeHuge(places);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshScatterValues(const Mesh *mesh, PetscInt width, const PetscScalar whole[], PetscScalar own[])
{
  PetscInt *places;

  PetscFunctionBegin;
  PetscCall(MeshListNodePlaces(mesh, &places));
  PetscCall(ScatterByPlace(mesh->comm, mesh->nowned, places, width * sizeof(*own), whole, own));
  FreeHuge(places);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each rank posts its nodes' numbers under their places, where the others then look them up. */
PetscErrorCode MeshCreateHaloByPlace(const Mesh *mesh, PetscInt n, const PetscInt places[], PetscSF *halo)
{
  PetscInt *numbers, *board, first;
  PetscSF   post;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(PetscMax(mesh->nowned, n), &numbers, mesh->nowned, &board));
  PetscCall(FirstOwned(mesh->comm, mesh->nowned, &first));
  for (PetscInt i = 0; i < mesh->nowned; i++) numbers[i] = first + i;
  PetscCall(HaloCreate(mesh->comm, mesh->nowned, mesh->nowned, mesh->place, &post));
  PetscCall(HaloAccumulate(post, MPIU_INT, numbers, board, MPI_MAX));
  PetscCall(PetscSFDestroy(&post));
  PetscCall(HaloCreate(mesh->comm, mesh->nowned, n, places, &post));
  PetscCall(HaloUpdate(post, MPIU_INT, board, numbers));
  PetscCall(PetscSFDestroy(&post));
  PetscCall(HaloCreate(mesh->comm, mesh->nowned, n, numbers, halo));
  PetscCall(PetscFree2(numbers, board));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshLinkImages(Mesh *mesh, const PetscInt master[])
{
  PetscInt *wanted;

  PetscFunctionBegin;
  PetscCall(PetscSFDestroy(&mesh->links));
  PetscCall(ReserveHuge(mesh->nowned, &mesh->image));
  PetscCall(CallocHuge(mesh->nowned, &wanted));
  mesh->nimages = 0;
  for (PetscInt i = 0; i < mesh->nowned; i++) {
    if (master[i] == mesh->place[i]) continue;
    wanted[mesh->nimages]        = master[i];
    mesh->image[mesh->nimages++] = i;
  }
  PetscCall(MeshCreateHaloByPlace(mesh, mesh->nimages, wanted, &mesh->links));
  FreeHuge(wanted);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshCreateCellList(const Mesh *mesh, PetscBool regions, CellList *part)
{
  const PetscInt n = MeshCountListed(mesh);
  PetscInt       present;

  PetscFunctionBegin;
  *part = (CellList){
    mesh->dim, mesh->cellDim, mesh->nnodes, .lagrange = mesh->lagrange, .nowned = mesh->nowned, .regions = RegionsEmpty()};
  PetscCall(MeshListNodePlaces(mesh, &part->nodePlace));
  PetscCall(CallocHuge(3 * (size_t)mesh->nnodes, &part->x));
  for (PetscInt i = 0; i < mesh->nnodes; i++)
    for (PetscInt d = 0; d < 3; d++)
      CellListPoint(part, i)[d] = d < mesh->dim ? mesh->x[(size_t)i * mesh->dim + d] : mesh->offset[d];
  PetscCall(MeshFindShapes(mesh, &present));
  part->width = 1 + MeshMaxNodes(mesh, present);
  PetscCall(CallocHuge((size_t)n * part->width, &part->cell));
  PetscCall(CallocHuge(n, &part->cellPlace));
  if (regions) PetscCall(CallocHuge(n, &part->region));
  for (const Cells *cells = mesh->cells; cells < mesh->cells + SHAPES; cells++)
    for (PetscInt c = 0; c < cells->nall; c++) {
      const PetscInt row = part->ncells++;

      part->cellPlace[row]                  = cells->place[c];
      part->cell[(size_t)row * part->width] = cells->shape;
      memcpy(CellListNodes(part, row), CellNodes(cells, c), cells->lagrange->n * sizeof(PetscInt));
      if (!regions) continue;
      part->region[row].cell = cells->region[c];
      memcpy(part->region[row].face, mesh->metadata->record[cells->point[c]].faceRegion, sizeof(part->region->face));
    }
  if (regions) PetscCall(RegionsCopy(&mesh->metadata->regions, &part->regions));
  if (regions) PetscCall(PeriodicityCopy(&mesh->metadata->periodicity, &part->periodicity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshGatherCellList(const Mesh *mesh, CellList *whole)
{
  const Lattice *box = mesh->lattice;

  PetscFunctionBegin;
  if (box) {
    const PetscInt nnodes = LatticeNodes(box, 0) * LatticeNodes(box, 1) * LatticeNodes(box, 2);

    *whole = (CellList){mesh->dim, mesh->cellDim, nnodes, LatticeCountGivenCells(box), mesh->lagrange, .box = box};
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MeshCreateCellList(mesh, PETSC_FALSE, whole));
  PetscCall(CellListGather(mesh->comm, whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}
