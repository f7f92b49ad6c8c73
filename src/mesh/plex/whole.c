#include "mesh/plex/whole.h"
#include "core/sys/memory.h"

#define CheckCount(n, what)                                                                                                        \
  PetscCheck((n) < PETSC_MAX_INT / MAX_CORNERS, PETSC_COMM_SELF, PETSC_ERR_SUP, "the mesh has too many " what " for PetscInt")

PetscErrorCode PeriodicityCopy(const Periodicity *periodicity, Periodicity *copy)
{
  PetscFunctionBegin;
  *copy = (Periodicity){.nlinks = periodicity->nlinks, .npairs = periodicity->npairs};
  PetscCall(CallocHuge(periodicity->nlinks, &copy->link));
  PetscCall(CallocHuge(periodicity->npairs, &copy->pairs));
  PetscCall(PetscArraycpy(copy->link, periodicity->link, periodicity->nlinks));
  PetscCall(PetscArraycpy(copy->pairs, periodicity->pairs, periodicity->npairs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void PeriodicityReset(Periodicity *periodicity)
{
  FreeHuge(periodicity->link);
  FreeHuge(periodicity->pairs);
}

void WholeMeshReset(WholeMesh *mesh)
{
  FreeHuge(mesh->x);
  FreeHuge(mesh->cell);
  PeriodicityReset(&mesh->periodicity);
  RegionsReset(&mesh->regions);
  *mesh = EmptyMesh();
}

PetscErrorCode WholeMeshAddNode(WholeMesh *mesh, const PetscReal x[3])
{
  PetscFunctionBegin;
  CheckCount(mesh->nnodes, "nodes");
  PetscCall(ReserveHuge(3 * ((size_t)mesh->nnodes + 1), &mesh->x));
  memcpy(mesh->x + 3 * (size_t)mesh->nnodes++, x, 3 * sizeof(*x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WholeMeshAddLink(WholeMesh *mesh, PetscInt a, PetscInt b)
{
  PetscFunctionBegin;
  CheckCount(mesh->periodicity.nlinks, "periodic links");
  PetscCall(ReserveHuge(mesh->periodicity.nlinks + 1, &mesh->periodicity.link));
  mesh->periodicity.link[mesh->periodicity.nlinks][0]   = a;
  mesh->periodicity.link[mesh->periodicity.nlinks++][1] = b;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WholeMeshAddElement(WholeMesh *mesh, Shape shape, const PetscInt corners[], PetscInt region)
{
  Cell cell = {.shape = shape, .region = region};
  int  n    = 0;

  PetscFunctionBegin;
  CheckCount(mesh->ncells, "elements");
  for (int a = 0; a < shapes[shape].ncorners; a++) {
    if (cell.shape == FRACMG_QUADRILATERAL && corners[a] == corners[(a + 1) % 4]) cell.shape = FRACMG_TRIANGLE;
    else cell.corner[n++] = corners[a];
  }
  PetscCall(ReserveHuge(mesh->ncells + 1, &mesh->cell));
  mesh->cell[mesh->ncells++] = cell;
  mesh->dim                  = PetscMax(mesh->dim, shapes[shape].dim);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void WholeMeshNote(WholeMesh *mesh, const char format[], ...)
{
  char    line[256];
  va_list args;

  va_start(args, format);
  (void)vsnprintf(line, sizeof(line), format, args);
  va_end(args);
  (void)snprintf(mesh->notes + strlen(mesh->notes), sizeof(mesh->notes) - strlen(mesh->notes), "%s\n", line);
}

/*
  Elements told apart by their sets of corners. Format 2 lists one again for each of its groups. A table of all cells would miss the
  cache, so each marks one bit at its lowest node, and the table takes only those whose bit is marked twice.
*/
typedef struct {
  Keys     cells, faces;
  PetscInt ncells, *place, *faceRegion; /* the cells kept; and by number in the tables, where a cell is and a face's region */
  uint64_t (*marked)[2];                /* for each node, once and twice */
  char *onFace;                         /* for each node, whether a face with a group has it */
} Elements;

/* Returns the element's bit, which the six highest bits of its hash choose. */
static uint64_t MakeKey(const Cell *cell, PetscInt key[MAX_CORNERS])
{
  const int n = shapes[cell->shape].ncorners;

  for (int a = 0; a < MAX_CORNERS; a++) key[a] = a < n ? cell->corner[a] : -1;
  KeySort(n, key);
  return (uint64_t)1 << (KeyHash(n, key) >> (64 - 6));
}

static void MarkCells(const WholeMesh *mesh, Elements *e)
{
  for (const Cell *cell = mesh->cell; cell < mesh->cell + mesh->ncells; cell++) {
    PetscInt       key[MAX_CORNERS];
    const uint64_t bit = MakeKey(cell, key);

    e->marked[key[0]][1] |= e->marked[key[0]][0] & bit;
    e->marked[key[0]][0] |= bit;
    e->cells.width = PetscMax(e->cells.width, shapes[cell->shape].ncorners);
  }
}

static PetscErrorCode CheckCorners(const WholeMesh *mesh, PetscInt n, const PetscInt sorted[])
{
  PetscFunctionBegin;
  for (PetscInt a = 0; a < n; a++) {
    const PetscReal *x = WholeMeshNode(mesh, sorted[a]);

    PetscCheck(isfinite(x[0]) && isfinite(x[1]) && isfinite(x[2]), PETSC_COMM_SELF, PETSC_ERR_USER_INPUT,
               "a node's coordinate is not finite");
    PetscCheck(a == 0 || sorted[a] != sorted[a - 1], PETSC_COMM_SELF, PETSC_ERR_USER_INPUT,
               "the mesh has a degenerate cell, which repeats the node at (%g, %g, %g)", (double)x[0], (double)x[1], (double)x[2]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeElement(WholeMesh *mesh, Elements *e, Cell cell)
{
  const ShapeInfo *shape = &shapes[cell.shape];
  const PetscInt   next  = e->cells.n;
  PetscInt         key[MAX_CORNERS], number = next;
  const uint64_t   bit = MakeKey(&cell, key);

  PetscFunctionBegin;
  if (shape->dim == mesh->dim) {
    PetscCall(CheckCorners(mesh, shape->ncorners, key));
    if (e->marked[key[0]][1] & bit) PetscCall(KeysAdd(&e->cells, key, &number));
    if (number < next) PetscFunctionReturn(RegionsMerge(&mesh->regions, cell.region, &mesh->cell[e->place[number]].region));
    e->place[number]        = e->ncells;
    mesh->cell[e->ncells++] = cell;
  } else if (shape->dim == mesh->dim - 1 && cell.region) {
    PetscCall(KeysAdd(&e->faces, key, &number));
    PetscCall(ReserveHuge(e->faces.n, &e->faceRegion));
    PetscCall(RegionsMerge(&mesh->regions, cell.region, &e->faceRegion[number]));
    for (int a = 0; a < shape->ncorners; a++) e->onFace[key[a]] = 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A face between two cells gives its region to the first. */
static void MarkFaces(WholeMesh *mesh, Elements *e)
{
  for (Cell *cell = mesh->cell; cell < mesh->cell + mesh->ncells; cell++)
    for (int f = 0; f < shapes[cell->shape].nfaces; f++) {
      const Face *face = &shapes[cell->shape].face[f];
      PetscInt    key[FACE_CORNERS], number;

      if (!e->onFace[cell->corner[face->corner[0]]]) continue;
      FaceKey(face, cell->corner, key);
      number = KeysFind(&e->faces, key);
      if (number < 0) continue;
      cell->faceRegion[f]   = e->faceRegion[number];
      e->faceRegion[number] = 0;
    }
}

static PetscErrorCode SortElements(WholeMesh *mesh, Elements *e)
{
  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->nnodes, &e->marked));
  PetscCall(CallocHuge(mesh->ncells, &e->place));
  PetscCall(CallocHuge(mesh->nnodes, &e->onFace));
  MarkCells(mesh, e);
  for (PetscInt c = 0; c < mesh->ncells; c++) PetscCall(TakeElement(mesh, e, mesh->cell[c]));
  mesh->ncells = e->ncells;
  if (e->faces.n) MarkFaces(mesh, e);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WholeMeshSortElements(WholeMesh *mesh)
{
  Elements       e = {.faces.width = FACE_CORNERS};
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCheck(mesh->dim > 0, PETSC_COMM_SELF, PETSC_ERR_USER_INPUT, "the mesh has no cells");
  status = SortElements(mesh, &e);
  KeysReset(&e.cells);
  KeysReset(&e.faces);
  FreeHuge(e.marked);
  FreeHuge(e.place);
  FreeHuge(e.faceRegion);
  FreeHuge(e.onFace);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WholeMeshDropUnusedNodes(WholeMesh *mesh)
{
  PetscInt *kept; /* 1 more than each node's new number, or 0 */
  PetscInt  n = 0, nlinks = 0;

  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->nnodes, &kept));
  for (const Cell *cell = mesh->cell; cell < mesh->cell + mesh->ncells; cell++)
    for (int a = 0; a < shapes[cell->shape].ncorners; a++) kept[cell->corner[a]] = 1;
  for (PetscInt i = 0; i < mesh->nnodes; i++) {
    if (!kept[i]) continue;
    memmove(WholeMeshNode(mesh, n), WholeMeshNode(mesh, i), 3 * sizeof(*mesh->x));
    kept[i] = ++n;
  }
  for (Cell *cell = mesh->cell; n < mesh->nnodes && cell < mesh->cell + mesh->ncells; cell++)
    for (int a = 0; a < shapes[cell->shape].ncorners; a++) cell->corner[a] = kept[cell->corner[a]] - 1;
  for (PetscInt l = 0; l < mesh->periodicity.nlinks; l++) {
    for (int end = 0; end < 2; end++) mesh->periodicity.link[nlinks][end] = kept[mesh->periodicity.link[l][end]] - 1;
    nlinks += mesh->periodicity.link[nlinks][0] >= 0 && mesh->periodicity.link[nlinks][1] >= 0;
  }
  mesh->nnodes             = n;
  mesh->periodicity.nlinks = nlinks;
  FreeHuge(kept);
  PetscFunctionReturn(PETSC_SUCCESS);
}

Cell CellPart(const Cell *cell, const Child *child)
{
  const ShapeInfo *outer = &shapes[cell->shape], *inner = &shapes[child->shape];
  Cell             part = {.shape = child->shape, .region = cell->region};

  for (int f = 0; f < outer->nfaces; f++)
    for (int g = 0; cell->faceRegion[f] && g < inner->nfaces; g++) {
      unsigned spanned = 0;

      for (int a = 0; a < shapes[inner->face[g].shape].ncorners; a++) spanned |= child->mask[inner->face[g].corner[a]];
      if (!(spanned & ~FaceMask(&outer->face[f]))) part.faceRegion[g] = cell->faceRegion[f];
    }
  return part;
}
