#include "mesh/refine/refine.h"
#include "core/sys/memory.h"
#include "core/sys/vector3.h"

/* Less than any solve takes: the mesh, its matrices and a short axis. */
static const double bytesPerCell = 200;

typedef struct {
  WholeMesh     *mesh;
  PetscInt       nold;
  Keys           added; /* each new node, by the lowest three corners that it is the mean of */
  Cell          *cell;
  PeriodicFaces *pairs;
} Refinement;

/* The node at the mean of some corners. */
static PetscErrorCode FindNode(Refinement *r, const PetscInt corners[], unsigned mask, PetscInt *node)
{
  WholeMesh *mesh             = r->mesh;
  PetscInt   key[MAX_CORNERS] = {-1, -1, -1}, n = 0;
  PetscReal  x[3] = {0, 0, 0};

  PetscFunctionBegin;
  for (int a = 0; a < MAX_CORNERS; a++)
    if (mask >> a & 1) key[n++] = corners[a];
  *node = key[0];
  if (n == 1) PetscFunctionReturn(PETSC_SUCCESS);
  KeySort(n, key);
  for (PetscInt a = 0; a < n; a++)
    for (int d = 0; d < 3; d++) x[d] += (WholeMeshNode(mesh, key[a])[d] - x[d]) / (PetscReal)(a + 1); /* a flat mesh stays flat */
  if (n == MAX_CORNERS) memcpy(key, (PetscInt[]){-1, corners[0], corners[6]}, 3 * sizeof(*key)); /* a hexahedron's long diagonal */
  PetscCall(KeysAdd(&r->added, key, node));
  *node += r->nold;
  if (*node == mesh->nnodes) PetscCall(WholeMeshAddNode(mesh, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves a tetrahedron's corners 1, 2 and 3 so many places round, in a set of them. */
static unsigned char TurnMask(unsigned mask, int turns)
{
  const unsigned ring = mask >> 1, turned = (ring << turns | ring >> (3 - turns)) & 7;

  return (unsigned char)(turned << 1 | (mask & 1));
}

/* The inner children of a tetrahedron lie around a line between opposite edges. The shortest such line keeps them well shaped. */
static void TurnChildren(const WholeMesh *mesh, const Cell *cell, int count, Child children[])
{
  PetscReal least = PETSC_MAX_REAL;
  int       best  = 0;

  for (int turn = 0; turn < 3; turn++) {
    const int order[] = {0, 1 + (turn + 1) % 3, 1 + turn, 1 + (turn + 2) % 3};
    PetscReal line[3] = {0, 0, 0};

    for (int a = 0; a < 4; a++)
      for (int d = 0; d < 3; d++) line[d] += (a < 2 ? 1 : -1) * WholeMeshNode(mesh, cell->corner[order[a]])[d];
    if (Dot(line, line) > (1 - PETSC_SQRT_MACHINE_EPSILON) * least) continue;
    least = Dot(line, line);
    best  = turn;
  }
  for (int i = 0; i < count; i++)
    for (int a = 0; a < 4; a++) children[i].mask[a] = TurnMask(children[i].mask[a], best);
}

static int ListChildren(const WholeMesh *mesh, const Cell *cell, Child children[])
{
  const int count = ShapeChildren(cell->shape, children);

  if (cell->shape == FRACMG_TETRAHEDRON) TurnChildren(mesh, cell, count, children);
  return count;
}

static PetscErrorCode SplitCells(Refinement *r)
{
  WholeMesh *mesh = r->mesh;
  PetscInt   n    = 0;
  Child      children[MAX_CHILDREN];

  PetscFunctionBegin;
  for (PetscInt c = 0; c < mesh->ncells; c++) n += ShapeChildren(mesh->cell[c].shape, children);
  PetscCall(CallocHuge(n, &r->cell));
  for (Cell *cell = mesh->cell, *part = r->cell; cell < mesh->cell + mesh->ncells; cell++)
    for (int i = 0, count = ListChildren(mesh, cell, children); i < count; i++, part++) {
      *part = CellPart(cell, &children[i]);
      for (int a = 0; a < shapes[part->shape].ncorners; a++)
        PetscCall(FindNode(r, cell->corner, children[i].mask[a], &part->corner[a]));
    }
  FreeHuge(mesh->cell);
  mesh->cell   = r->cell;
  mesh->ncells = n;
  r->cell      = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SplitPeriodicFaces(Refinement *r)
{
  WholeMesh *mesh = r->mesh;
  PetscInt   n    = 0;
  Child      children[MAX_CHILDREN];

  PetscFunctionBegin;
  PetscCall(CallocHuge((size_t)mesh->periodicity.npairs << (mesh->dim - 1), &r->pairs));
  for (PetscInt t = 0; t < mesh->periodicity.npairs; t++)
    for (int i = 0, count = ShapeChildren(mesh->periodicity.pairs[t].shape, children); i < count; i++) {
      PeriodicFaces *part = &r->pairs[n++];

      part->shape = children[i].shape;
      for (int a = 0; a < shapes[part->shape].ncorners; a++) {
        for (int side = 0; side < 2; side++)
          PetscCall(FindNode(r, mesh->periodicity.pairs[t].corner[side], children[i].mask[a], &part->corner[side][a]));
        PetscCall(WholeMeshAddLink(mesh, part->corner[0][a], part->corner[1][a]));
      }
    }
  FreeHuge(mesh->periodicity.pairs);
  mesh->periodicity.pairs  = r->pairs;
  mesh->periodicity.npairs = n;
  r->pairs                 = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSize(const WholeMesh *mesh, PetscInt times)
{
  const double cells = (double)mesh->ncells * pow(2, (double)mesh->dim * (double)times);

  PetscFunctionBegin;
  PetscCheck(2 * MAX_CORNERS * cells < (double)PETSC_MAX_INT, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "-frac_refine %" PetscInt_FMT " is too large: %.3g cells overflow PetscInt", times, cells);
  PetscCheck(cells * bytesPerCell < AvailableMemory(), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "-frac_refine %" PetscInt_FMT " is too large: %.3g cells need over %.1f GB of memory, and there are %.1f", times,
             cells, cells * bytesPerCell / 1e9, AvailableMemory() / 1e9);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WholeMeshRefine(WholeMesh *mesh, PetscInt times)
{
  PetscFunctionBegin;
  if (times > 0) PetscCall(CheckSize(mesh, times));
  for (PetscInt i = 0; i < times; i++) {
    Refinement     r      = {.mesh = mesh, .nold = mesh->nnodes, .added.width = 3};
    PetscErrorCode status = SplitCells(&r);

    if (!status) status = SplitPeriodicFaces(&r);
    KeysReset(&r.added);
    FreeHuge(r.cell);
    FreeHuge(r.pairs);
    PetscCall(status);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
