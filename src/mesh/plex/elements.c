/*
  Turns the elements that a file or a user lists, of all dimensions, into cells whose faces have regions.

  Elements are told apart by their sets of corners, since Gmsh's format 2 repeats one for each of its groups. A hash table of all
  cells would miss the cache. So each sets one bit of a Bloom filter at its lowest node, and only those whose bit is set twice enter
  the table.
*/
#include "core/sys/memory.h"
#include "mesh/plex/plex.h"

typedef struct {
  Keys     cells, faces;
  PetscInt ncells, *kept, *faceRegion; /* the cells so far; and by number in the tables, a cell's index and a face's region */
  uint64_t (*filter)[2];               /* for each node, the bits that were set once and twice */
  char *onFace;                        /* for each node, whether a face with a group has it */
} Elements;

/* Returns the element's bit in the filter, which the six highest bits of its hash choose. */
static uint64_t MakeKey(const CellList *list, PetscInt c, PetscInt key[MAX_CORNERS])
{
  const int       n       = CellListCountCorners(list, c);
  const PetscInt *corners = CellListNodes(list, c);

  for (int a = 0; a < MAX_CORNERS; a++) key[a] = a < n ? corners[a] : -1;
  KeySort(n, key);
  return (uint64_t)1 << (KeyHash(n, key) >> (64 - 6));
}

static PetscErrorCode CheckCorners(const CellList *list, PetscInt n, const PetscInt sorted[])
{
  PetscFunctionBegin;
  for (PetscInt a = 0; a < n; a++) {
    const PetscReal *x = CellListPoint(list, sorted[a]);

    PetscCheck(isfinite(x[0]) && isfinite(x[1]) && isfinite(x[2]), PETSC_COMM_SELF, PETSC_ERR_USER_INPUT,
               "a node's coordinate is not finite");
    PetscCheck(a == 0 || sorted[a] != sorted[a - 1], PETSC_COMM_SELF, PETSC_ERR_USER_INPUT,
               "the mesh has a degenerate cell, which repeats the node at (%g, %g, %g)", (double)x[0], (double)x[1], (double)x[2]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SortElement(CellList *list, PetscInt c, Elements *e)
{
  const Cell       cell  = CellListGetCell(list, c);
  const ShapeInfo *shape = &shapes[cell.shape];
  const PetscInt   next  = e->cells.n;
  PetscInt         key[MAX_CORNERS], number = next;
  const uint64_t   bit = MakeKey(list, c, key);

  PetscFunctionBegin;
  if (shape->dim == list->cellDim) {
    PetscCall(CheckCorners(list, shape->ncorners, key));
    if (e->filter[key[0]][1] & bit) PetscCall(KeysAdd(&e->cells, key, &number));
    if (number < next) PetscFunctionReturn(RegionsMerge(&list->regions, cell.region.cell, &list->region[e->kept[number]].cell));
    e->kept[number] = e->ncells;
    CellListSetCell(list, e->ncells++, &cell);
  } else if (shape->dim == list->cellDim - 1 && cell.region.cell) {
    PetscCall(KeysAdd(&e->faces, key, &number));
    PetscCall(ReserveHuge(e->faces.n, &e->faceRegion));
    PetscCall(RegionsMerge(&list->regions, cell.region.cell, &e->faceRegion[number]));
    for (int a = 0; a < shape->ncorners; a++) e->onFace[key[a]] = 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A face between two cells gives its region to the first. */
static void MarkFaces(CellList *list, Elements *e)
{
  for (PetscInt c = 0; c < list->ncells; c++) {
    const ShapeInfo *shape   = &shapes[CellListShape(list, c)];
    const PetscInt  *corners = CellListNodes(list, c);

    for (int f = 0; f < shape->nfaces; f++) {
      PetscInt key[FACE_CORNERS], number;

      if (!e->onFace[corners[shape->face[f].corner[0]]]) continue;
      FaceKey(&shape->face[f], corners, key);
      number = KeysFind(&e->faces, key);
      if (number < 0) continue;
      list->region[c].face[f] = e->faceRegion[number];
      e->faceRegion[number]   = 0;
    }
  }
}

static PetscErrorCode SortElements(CellList *list, Elements *e)
{
  PetscFunctionBegin;
  PetscCall(CallocHuge(list->nnodes, &e->filter));
  PetscCall(CallocHuge(list->ncells, &e->kept));
  PetscCall(CallocHuge(list->nnodes, &e->onFace));
  for (PetscInt c = 0; c < list->ncells; c++) {
    PetscInt       key[MAX_CORNERS];
    const uint64_t bit = MakeKey(list, c, key);

    e->filter[key[0]][1] |= e->filter[key[0]][0] & bit;
    e->filter[key[0]][0] |= bit;
  }
  for (PetscInt c = 0; c < list->ncells; c++) PetscCall(SortElement(list, c, e));
  list->ncells = e->ncells;
  if (e->faces.n) MarkFaces(list, e);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CellListSortElements(CellList *list)
{
  Elements       e = {.cells.width = list->width - 1, .faces.width = FACE_CORNERS};
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCheck(list->cellDim > 0, PETSC_COMM_SELF, PETSC_ERR_USER_INPUT, "the mesh has no cells");
  status = SortElements(list, &e);
  KeysReset(&e.cells);
  KeysReset(&e.faces);
  FreeHuge(e.filter);
  FreeHuge(e.kept);
  FreeHuge(e.faceRegion);
  FreeHuge(e.onFace);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CellListDropUnusedNodes(CellList *list)
{
  Periodicity *periodicity = &list->periodicity;
  PetscInt    *kept; /* 1 more than each node's new number, or 0 */
  PetscInt     n = 0, nlinks = 0;

  PetscFunctionBegin;
  PetscCall(CallocHuge(list->nnodes, &kept));
  CellListMarkCorners(list, kept);
  for (PetscInt i = 0; i < list->nnodes; i++) {
    if (!kept[i]) continue;
    memmove(CellListPoint(list, n), CellListPoint(list, i), 3 * sizeof(*list->x));
    kept[i] = ++n;
  }
  for (PetscInt c = 0; n < list->nnodes && c < list->ncells; c++)
    for (int a = 0; a < CellListCountCorners(list, c); a++) CellListNodes(list, c)[a] = kept[CellListNodes(list, c)[a]] - 1;
  for (PetscInt l = 0; l < periodicity->nlinks; l++) {
    for (int end = 0; end < 2; end++) periodicity->link[nlinks][end] = kept[periodicity->link[l][end]] - 1;
    nlinks += periodicity->link[nlinks][0] >= 0 && periodicity->link[nlinks][1] >= 0;
  }
  list->nnodes        = n;
  periodicity->nlinks = nlinks;
  FreeHuge(kept);
  PetscFunctionReturn(PETSC_SUCCESS);
}
