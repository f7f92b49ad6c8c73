/* The storage of a CellList. Its rows are as wide as its largest cell needs, and widen when a larger one is added. */
#include "mesh/plex/celllist.h"
#include "core/sys/memory.h"
#include "core/sys/sys.h"

#define CheckCount(n, what)                                                                                                        \
  PetscCheck((n) < PETSC_MAX_INT / MAX_CORNERS, PETSC_COMM_SELF, PETSC_ERR_SUP, "the mesh has too many " what " for PetscInt")

PetscErrorCode PeriodicityCopy(const Periodicity *periodicity, Periodicity *copy)
{
  PetscFunctionBegin;
  *copy = (Periodicity){.nlinks = periodicity->nlinks, .npairs = periodicity->npairs, .periods = periodicity->periods};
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

void PeriodicityListMasters(const Periodicity *periodicity, PetscInt nnodes, PetscInt master[])
{
  for (PetscInt i = 0; i < nnodes; i++) master[i] = i;
  for (PetscInt l = 0; l < periodicity->nlinks; l++) ForestJoin(master, periodicity->link[l][0], periodicity->link[l][1]);
  ForestFlatten(nnodes, master);
}

void CellListReset(CellList *list)
{
  FreeHuge(list->x);
  FreeHuge(list->cell);
  FreeHuge(list->nodePlace);
  FreeHuge(list->cellPlace);
  FreeHuge(list->region);
  RegionsReset(&list->regions);
  PeriodicityReset(&list->periodicity);
  *list = CellListEmpty();
}

void CellListNote(CellList *list, const char format[], ...)
{
  char    line[NOTES_SIZE / 3];
  va_list args;

  va_start(args, format);
  (void)vsnprintf(line, sizeof(line), format, args);
  va_end(args);
  (void)snprintf(list->notes + strlen(list->notes), sizeof(list->notes) - strlen(list->notes), "%s\n", line);
}

PetscReal CellListCoordinate(const CellList *list, PetscInt node, PetscInt d)
{
  if (!list->box) return CellListPoint(list, node)[d];
  for (PetscInt e = 0; e < d; e++) node /= LatticeNodes(list->box, e);
  return d < list->dim ? list->box->x[d][node % LatticeNodes(list->box, d)] : 0;
}

PetscReal CellListCentre(const CellList *list, PetscInt c, PetscInt d)
{
  const Lattice *box = list->box;
  PetscReal      sum = 0;

  if (!box) {
    const int n = CellListCountCorners(list, c);

    for (int a = 0; a < n; a++) sum += CellListPoint(list, CellListNodes(list, c)[a])[d];
    return sum / n;
  }
  for (PetscInt e = 0; e < d; e++) c /= LatticeCells(box, e);
  c %= LatticeCells(box, d);
  return d < list->dim ? (LatticeCut(box, d, c) + LatticeCut(box, d, c + 1)) / 2 : 0;
}

void CellListMarkCorners(const CellList *list, PetscInt marks[])
{
  for (PetscInt c = 0; c < list->ncells; c++) {
    const PetscInt *corners = CellListNodes(list, c);

    for (int a = 0, n = CellListCountCorners(list, c); a < n; a++) marks[corners[a]] = 1;
  }
}

Cell CellListGetCell(const CellList *list, PetscInt c)
{
  Cell cell = {CellListShape(list, c), .region = list->region[c]};

  memcpy(cell.corner, CellListNodes(list, c), shapes[cell.shape].ncorners * sizeof(PetscInt));
  return cell;
}

void CellListSetCell(CellList *list, PetscInt c, const Cell *cell)
{
  list->cell[(size_t)c * list->width] = cell->shape;
  list->region[c]                     = cell->region;
  memcpy(CellListNodes(list, c), cell->corner, shapes[cell->shape].ncorners * sizeof(PetscInt));
}

PetscErrorCode CellListReserve(CellList *list, PetscInt n, int ncorners)
{
  const PetscInt narrow = list->width;

  PetscFunctionBegin;
  list->width = PetscMax(narrow, 1 + ncorners);
  PetscCall(ReserveHuge((size_t)n * list->width, &list->cell));
  PetscCall(ReserveHuge(n, &list->region));
  for (PetscInt c = list->ncells - 1; narrow < list->width && c > 0; c--)
    memmove(list->cell + (size_t)c * list->width, list->cell + (size_t)c * narrow, narrow * sizeof(PetscInt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CellListAddCell(CellList *list, const Cell *cell)
{
  PetscFunctionBegin;
  CheckCount(list->ncells, "elements");
  PetscCall(CellListReserve(list, list->ncells + 1, shapes[cell->shape].ncorners));
  CellListSetCell(list, list->ncells++, cell);
  list->cellDim = PetscMax(list->cellDim, shapes[cell->shape].dim);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Cell CellFromCorners(Shape shape, const PetscInt corners[], CellRegions region)
{
  Cell cell = {shape, .region = region};

  for (int a = 0, n = 0; a < shapes[shape].ncorners; a++) {
    if (cell.shape == FRACMG_QUADRILATERAL && corners[a] == corners[(a + 1) % 4]) cell.shape = FRACMG_TRIANGLE;
    else cell.corner[n++] = corners[a];
  }
  return cell;
}

PetscErrorCode CellListAddElement(CellList *list, Shape shape, const PetscInt corners[], PetscInt region)
{
  const Cell cell = CellFromCorners(shape, corners, (CellRegions){.cell = region});

  return CellListAddCell(list, &cell);
}

PetscErrorCode CellListAddNode(CellList *list, const PetscReal x[3])
{
  PetscFunctionBegin;
  CheckCount(list->nnodes, "nodes");
  PetscCall(ReserveHuge(3 * ((size_t)list->nnodes + 1), &list->x));
  memcpy(CellListPoint(list, list->nnodes++), x, 3 * sizeof(*x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CellListAddLink(CellList *list, PetscInt a, PetscInt b)
{
  Periodicity *periodicity = &list->periodicity;

  PetscFunctionBegin;
  CheckCount(periodicity->nlinks, "periodic links");
  PetscCall(ReserveHuge(periodicity->nlinks + 1, &periodicity->link));
  periodicity->link[periodicity->nlinks][0]   = a;
  periodicity->link[periodicity->nlinks++][1] = b;
  PetscFunctionReturn(PETSC_SUCCESS);
}

CellList CellListTakeCells(CellList *list)
{
  const CellList cells = {.ncells = list->ncells, .width = list->width, .cell = list->cell, .region = list->region};

  list->ncells = list->width = 0;
  list->cell                 = NULL;
  list->region               = NULL;
  return cells;
}

void CellListKeepCorners(CellList *list)
{
  list->lagrange = NULL;
  list->nnodes   = 0;
  for (PetscInt c = 0; c < list->ncells; c++) {
    const Cell cell = CellFromCorners(CellListShape(list, c), CellListNodes(list, c), list->region[c]);

    CellListSetCell(list, c, &cell);
    for (int a = 0; a < shapes[cell.shape].ncorners; a++) list->nnodes = PetscMax(list->nnodes, cell.corner[a] + 1);
  }
}

Cell CellCreateChild(const Cell *cell, const Child *child)
{
  const ShapeInfo *outer = &shapes[cell->shape], *inner = &shapes[child->shape];
  Cell             result = {child->shape, .region.cell = cell->region.cell};

  for (int f = 0; f < outer->nfaces; f++)
    for (int g = 0; cell->region.face[f] && g < inner->nfaces; g++) {
      unsigned spanned = 0;

      for (int a = 0; a < shapes[inner->face[g].shape].ncorners; a++) spanned |= child->mask[inner->face[g].corner[a]];
      if (!(spanned & ~FaceMask(&outer->face[f]))) result.region.face[g] = cell->region.face[f];
    }
  return result;
}
