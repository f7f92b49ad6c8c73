/*
  Uniform (red) refinement: every edge is halved. New nodes are numbered as the cells first meet them, so that the order of nodes
  depends on the mesh alone.
*/
#include "mesh/refine/refine.h"
#include "core/sys/memory.h"
#include "core/sys/sys.h"
#include "mesh/plex/plex.h"

/* Less than any solve takes: the mesh, its matrices and a short axis. */
static const double bytesPerCell = 200;

typedef struct {
  CellList      *list;
  PetscInt       nold;
  Keys           added;  /* each new node, by the lowest three corners that it is the mean of */
  CellList       coarse; /* the cells before */
  PeriodicFaces *pairs;
} Refinement;

/* The node at the mean of some corners. */
static PetscErrorCode FindNode(Refinement *r, const PetscInt corners[], unsigned mask, PetscInt *node)
{
  CellList *list             = r->list;
  PetscInt  key[MAX_CORNERS] = {-1, -1, -1}, n = 0;
  PetscReal x[3] = {0, 0, 0};

  PetscFunctionBegin;
  for (int a = 0; a < MAX_CORNERS; a++)
    if (mask >> a & 1) key[n++] = corners[a];
  *node = key[0];
  if (n == 1) PetscFunctionReturn(PETSC_SUCCESS);
  KeySort(n, key);
  for (PetscInt a = 0; a < n; a++)
    for (int d = 0; d < 3; d++) x[d] += (CellListPoint(list, key[a])[d] - x[d]) / (PetscReal)(a + 1); /* a flat mesh stays flat */
  if (n == MAX_CORNERS) memcpy(key, (PetscInt[]){-1, corners[0], corners[6]}, 3 * sizeof(*key)); /* a hexahedron's long diagonal */
  PetscCall(KeysAdd(&r->added, key, node));
  *node += r->nold;
  if (*node == list->nnodes) PetscCall(CellListAddNode(list, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves a tetrahedron's corners 1, 2 and 3 so many places round, in a set of them. */
static unsigned char TurnMask(unsigned mask, int turns)
{
  const unsigned ring = mask >> 1, turned = (ring << turns | ring >> (3 - turns)) & 7;

  return (unsigned char)(turned << 1 | (mask & 1));
}

/* A tetrahedron's inner octahedron is cut along one of three diagonals. The shortest keeps the children well shaped. */
static void TurnChildren(const CellList *list, const Cell *cell, int count, Child children[])
{
  PetscReal least = PETSC_MAX_REAL;
  int       best  = 0;

  for (int turn = 0; turn < 3; turn++) {
    const int order[] = {0, 1 + (turn + 1) % 3, 1 + turn, 1 + (turn + 2) % 3};
    PetscReal line[3] = {0, 0, 0};

    for (int a = 0; a < 4; a++)
      for (int d = 0; d < 3; d++) line[d] += (a < 2 ? 1 : -1) * CellListPoint(list, cell->corner[order[a]])[d];
    if (Dot(line, line) > (1 - PETSC_SQRT_MACHINE_EPSILON) * least) continue;
    least = Dot(line, line);
    best  = turn;
  }
  for (int i = 0; i < count; i++)
    for (int a = 0; a < 4; a++) children[i].mask[a] = TurnMask(children[i].mask[a], best);
}

static PetscErrorCode SplitCells(Refinement *r)
{
  const CellList *coarse   = &r->coarse;
  PetscInt        n        = 0;
  int             ncorners = 0;
  Child           children[MAX_CHILDREN];

  PetscFunctionBegin;
  for (PetscInt c = 0; c < coarse->ncells; c++) {
    n += ShapeChildren(CellListShape(coarse, c), children);
    ncorners = PetscMax(ncorners, CellListCountCorners(coarse, c));
  }
  PetscCall(CellListReserve(r->list, n, ncorners));
  for (PetscInt c = 0; c < coarse->ncells; c++) {
    const Cell cell  = CellListGetCell(coarse, c);
    const int  count = ShapeChildren(cell.shape, children);

    if (cell.shape == FRACMG_TETRAHEDRON) TurnChildren(r->list, &cell, count, children);
    for (int i = 0; i < count; i++) {
      Cell child = CellCreateChild(&cell, &children[i]);

      for (int a = 0; a < shapes[child.shape].ncorners; a++)
        PetscCall(FindNode(r, cell.corner, children[i].mask[a], &child.corner[a]));
      CellListSetCell(r->list, r->list->ncells++, &child);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SplitPeriodicFaces(Refinement *r)
{
  CellList *list = r->list;
  PetscInt  n    = 0;
  Child     children[MAX_CHILDREN];

  PetscFunctionBegin;
  PetscCall(CallocHuge((size_t)list->periodicity.npairs << (list->cellDim - 1), &r->pairs));
  for (PetscInt t = 0; t < list->periodicity.npairs; t++)
    for (int i = 0, count = ShapeChildren(list->periodicity.pairs[t].shape, children); i < count; i++) {
      PeriodicFaces *part = &r->pairs[n++];

      part->shape = children[i].shape;
      for (int a = 0; a < shapes[part->shape].ncorners; a++) {
        for (int side = 0; side < 2; side++)
          PetscCall(FindNode(r, list->periodicity.pairs[t].corner[side], children[i].mask[a], &part->corner[side][a]));
        PetscCall(CellListAddLink(list, part->corner[0][a], part->corner[1][a]));
      }
    }
  FreeHuge(list->periodicity.pairs);
  list->periodicity.pairs  = r->pairs;
  list->periodicity.npairs = n;
  r->pairs                 = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSize(const CellList *list, PetscInt times)
{
  const double cells = (double)list->ncells * pow(2, (double)list->cellDim * (double)times);

  PetscFunctionBegin;
  PetscCheck(2 * MAX_CORNERS * cells < (double)PETSC_MAX_INT, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "-frac_refine %" PetscInt_FMT " is too large: %.3g cells overflow PetscInt", times, cells);
  PetscCheck(cells * bytesPerCell < AvailableMemory(), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "-frac_refine %" PetscInt_FMT " is too large: %.3g cells need over %.1f GB of memory, and there are %.1f", times,
             cells, cells * bytesPerCell / 1e9, AvailableMemory() / 1e9);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CellListRefine(CellList *list, PetscInt times)
{
  PetscFunctionBegin;
  if (times > 0) PetscCall(CheckSize(list, times));
  for (PetscInt i = 0; i < times; i++) {
    Refinement     r      = {.list = list, .nold = list->nnodes, .added.width = 3, .coarse = CellListTakeCells(list)};
    PetscErrorCode status = SplitCells(&r);

    if (!status) status = SplitPeriodicFaces(&r);
    KeysReset(&r.added);
    CellListReset(&r.coarse);
    FreeHuge(r.pairs);
    PetscCall(status);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CellListFinish(CellList *list, PetscInt refine, PetscBool periodic)
{
  PetscFunctionBegin;
  PetscCheck(refine >= 0, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "-frac_refine %" PetscInt_FMT " is negative", refine);
  PetscCheck(list->periodicity.nlinks || !periodic, PETSC_COMM_SELF, PETSC_ERR_USER_INPUT,
             "the mesh has no $Periodic links for -frac_mesh_periodic to join");
  if (list->periodicity.nlinks && !periodic)
    CellListNote(list, "the mesh's periodic links are unused; -frac_mesh_periodic joins them");
  if (periodic) PetscCall(CellListJoinFaces(list));
  else list->periodicity.nlinks = 0;
  list->periodicity.periods = CellListFindPeriods(list);
  PetscCall(CellListNoteCoincidentNodes(list));
  PetscCall(CellListRefine(list, refine));
  PetscFunctionReturn(PETSC_SUCCESS);
}
