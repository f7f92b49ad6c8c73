/*
  Refines a DMPlex on rank 0 and distributes it again. Local refinement uses Dörfler's bulk criterion: it marks the cells of largest
  error that together hold a fixed share of the squared error.
*/
#include "analysis/adapt/adapt.h"
#include "fem/nodes/nodes.h"
#include "mesh/refine/refine.h"

enum {
  MAX_BISECTIONS = 4, /* of a cell in one step */
  ROUNDS = 12 /* of the search for a threshold. They find it to 1%, so that rounding does not part cells with equal errors */
};

/* Of the squared error, in the marked cells. Less makes slightly leaner meshes, in many more steps. */
static const PetscReal bulk = 0.8;
/* Of a cell that may be bisected, against its coordinates. Points in a smaller one could hardly be located. */
static const PetscReal smallest = 1e-9;

typedef struct {
  CellList   list;
  PetscInt  *marked; /* on rank 0; a mark is a number of bisections, and without marks every edge is halved */
  PetscReal *at;     /* as CellListBisect() takes it */
} Remeshing;

static PetscErrorCode Refine(void *ctx)
{
  Remeshing *r = ctx;

  PetscFunctionBegin;
  CellListKeepCorners(&r->list);
  PetscCall(r->marked ? CellListBisect(&r->list, r->marked, r->at) : CellListRefine(&r->list, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Remesh(const Mesh *mesh, const PetscInt marked[], const PetscReal at[], DM *dm)
{
  Remeshing      r = {.marked = NULL};
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(MeshCreateCellList(mesh, PETSC_TRUE, &r.list));
  if (marked) PetscCall(GatherByPlace(mesh->comm, r.list.ncells, r.list.cellPlace, sizeof(*marked), marked, &r.marked));
  if (marked) PetscCall(GatherByPlace(mesh->comm, r.list.ncells, r.list.cellPlace, sizeof(*at), at, &r.at));
  PetscCall(CellListGather(mesh->comm, &r.list));
  status = RunOnRoot(mesh->comm, Refine, &r, NULL);
  FreeHuge(r.marked);
  FreeHuge(r.at);
  if (!status) status = CellListDistribute(mesh->comm, &r.list, dm);
  CellListReset(&r.list);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RemeshUniformly(const Mesh *mesh, DM *dm)
{
  return Remesh(mesh, NULL, NULL, dm);
}

/* A few cells far above the mean error surround a singular point, which is cheap to approach faster. */
static PetscInt CountBisections(PetscReal overMean)
{
  return (PetscInt)PetscClipInterval(PetscLog2Real(overMean) / 2 - 1, 1, MAX_BISECTIONS);
}

static PetscBool HasRoom(const Mesh *mesh, const Cells *cells, PetscInt c)
{
  Corners cell;

  ListedCorners(mesh, cells, c, &cell);
  return (PetscBool)(SquaredDistance(cell.x[0], cell.x[1]) > PetscSqr(smallest) * Dot(cell.x[0], cell.x[0]));
}

/* The greatest threshold from which the errors make up the bulk of their sum. */
static PetscErrorCode FindThreshold(MPI_Comm comm, PetscInt n, const PetscReal error[], PetscReal total, PetscReal *threshold)
{
  PetscReal low = PETSC_MACHINE_EPSILON * total, high = total;

  PetscFunctionBegin;
  for (int round = 0; round < ROUNDS; round++) {
    const PetscReal middle = PetscSqrtReal(low * high);
    PetscReal       above  = 0;

    for (PetscInt c = 0; c < n; c++) above += error[c] >= middle ? error[c] : 0;
    PetscCall(ReduceReals(comm, MPIU_SUM, 1, &above));
    *(above >= bulk * total ? &low : &high) = middle;
  }
  *threshold = low;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RemeshLocally(const Indicators *indicators, DM *dm)
{
  const Mesh    *mesh  = indicators->mesh;
  const Cells   *cells = &mesh->cells[mesh->cellDim == 2 ? FRACMG_TRIANGLE : FRACMG_SEGMENT];
  PetscReal     *error, *at, threshold = 0, total = 0;
  PetscInt      *marked, ncells;
  PetscBool      any    = PETSC_FALSE;
  PetscErrorCode status = PETSC_SUCCESS;

  PetscFunctionBegin;
  *dm = NULL;
  PetscCall(CallocHuge(cells->nall, &error));
  PetscCall(CallocHuge(cells->nall, &marked));
  PetscCall(CallocHuge(cells->nall, &at));
  for (PetscInt c = 0; c < cells->nall; c++) {
    const Indicator *cell = &indicators->cell[c];

    error[c] = cell->squared + HiddenError(indicators, cell, 0) + HiddenError(indicators, cell, 1);
    total += error[c];
  }
  PetscCall(ReduceReals(mesh->comm, MPIU_SUM, 1, &total));
  PetscCall(MeshCountAllCells(mesh, &ncells));
  PetscCall(FindThreshold(mesh->comm, cells->nall, error, total, &threshold));
  for (PetscInt c = 0; c < cells->nall; c++) {
    const Cut cut = indicators->cell[c].cut[0];

    if (total > 0 && error[c] >= threshold && HasRoom(mesh, cells, c))
      marked[c] = CountBisections(error[c] * (PetscReal)ncells / total);
    if (cut.kind == CUT_NEEDED || (cut.kind == CUT_OFFERED && marked[c])) {
      marked[c] = 1;
      at[c]     = cut.at;
    }
    if (marked[c]) any = PETSC_TRUE;
  }
  PetscCall(ReduceAny(mesh->comm, &any));
  if (any) status = Remesh(mesh, marked, at, dm);
  FreeHuge(error);
  FreeHuge(marked);
  FreeHuge(at);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
