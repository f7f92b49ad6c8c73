/* Reads a DMDA into a Mesh: the lattice of its nodes, their halo, the Dirichlet sides, and a lower bound on the eigenvalues. */
#include "core/sys/memory.h"
#include "fem/nodes/nodes.h"
#include "mesh/box/cuts.h"

static PetscErrorCode ChooseSides(const Grid *grid, PetscInt n, const FracMGBoundary sides[], Lattice *box)
{
  PetscFunctionBegin;
  PetscCheck(n <= 1 || n == 2 * grid->dim, grid->comm, PETSC_ERR_USER_INPUT,
             "A %" PetscInt_FMT "D box takes 1 or %" PetscInt_FMT " boundary conditions, not %" PetscInt_FMT, grid->dim,
             2 * grid->dim, n);
  for (PetscInt d = 0; d < grid->dim; d++) {
    const PetscBool periodic = grid->along[d].periodic;

    PetscCheck(grid->along[d].n > 1 || periodic, grid->comm, PETSC_ERR_USER_INPUT, "The DMDA has no cells along %c", "xyz"[d]);
    for (int end = 0; end < 2; end++) {
      if (n > 1) box->side[d][end] = sides[2 * d + end];
      else if (periodic) box->side[d][end] = FRACMG_PERIODIC;
      else box->side[d][end] = n ? sides[0] : FRACMG_DIRICHLET;
      PetscCheck((box->side[d][end] == FRACMG_PERIODIC) == periodic, grid->comm, PETSC_ERR_USER_INPUT,
                 "The sides along %c must both be periodic if the DMDA is, and neither if it is not", "xyz"[d]);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void CountNodes(Lattice *box, Mesh *mesh)
{
  mesh->nowned = GridLocalSize(box->whole);
  mesh->nnodes = 1;
  for (int d = 0; d < 3; d++) {
    const Direction *along = &box->whole->along[d];

    box->begin[d] = DirectionBegin(along);
    box->end[d]   = DirectionEnd(along);
    box->low[d]   = box->begin[d] - (box->begin[d] > 0 || along->periodic);
    box->high[d]  = box->end[d] + (box->end[d] < along->n || along->periodic);
    mesh->nnodes *= box->high[d] - box->low[d];
  }
}

static PetscBool IsOwned(const Lattice *box, int d, PetscInt i)
{
  return (PetscBool)(i >= box->begin[d] && i < box->end[d]);
}

static PetscErrorCode CreateHalo(const Lattice *box, Mesh *mesh)
{
  const Direction *along = box->whole->along;
  PetscInt        *ghosts, n = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(mesh->nnodes - mesh->nowned, &ghosts));
  for (PetscInt k = box->low[2]; k < box->high[2]; k++)
    for (PetscInt j = box->low[1]; j < box->high[1]; j++)
      for (PetscInt i = box->low[0]; i < box->high[0]; i++) {
        PetscInt node[3] = {i, j, k};

        if (IsOwned(box, 0, i) && IsOwned(box, 1, j) && IsOwned(box, 2, k)) {
          i = box->end[0] - 1; /* the rest of the owned run is no ghost either */
          continue;
        }
        for (int d = 0; d < 3; d++) node[d] = (node[d] + along[d].n) % along[d].n;
        ghosts[n++] = GridIndex(box->whole, node);
      }
  PetscCall(HaloCreate(mesh->comm, mesh->nowned, n, ghosts, &mesh->halo));
  PetscCall(PetscFree(ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool OnDirichletSide(const Lattice *box, int d, PetscInt i)
{
  if (d >= box->whole->dim) return PETSC_FALSE;
  if (i == 0 && box->side[d][0] == FRACMG_DIRICHLET) return PETSC_TRUE;
  return (PetscBool)(i == box->whole->along[d].n - 1 && box->side[d][1] == FRACMG_DIRICHLET);
}

static void MarkDirichlet(const Lattice *box, unsigned char state[])
{
  const PetscInt n = box->end[0] - box->begin[0];

  for (PetscInt k = box->begin[2]; k < box->end[2]; k++)
    for (PetscInt j = box->begin[1]; j < box->end[1] && n > 0; j++, state += n) {
      if (OnDirichletSide(box, 1, j) || OnDirichletSide(box, 2, k)) memset(state, NODE_DIRICHLET, (size_t)n);
      if (OnDirichletSide(box, 0, box->begin[0])) state[0] = NODE_DIRICHLET;
      if (OnDirichletSide(box, 0, box->end[0] - 1)) state[n - 1] = NODE_DIRICHLET;
    }
}

/* Drops the Dirichlet sides from the grid. The continuous eigenvalues bound the discrete ones from below. */
static void TrimAndBound(const Lattice *box, Mesh *mesh)
{
  PetscReal lowest = 0, second = PETSC_MAX_REAL;

  for (PetscInt d = 0; d < mesh->dim; d++) {
    Direction      *along = &mesh->grid->along[d];
    const PetscInt  low = box->side[d][0] == FRACMG_DIRICHLET, high = box->side[d][1] == FRACMG_DIRICHLET;
    const PetscInt  cells = LatticeIntervals(box, d);
    const PetscReal wave  = PETSC_PI / (box->x[d][cells] - box->x[d][0]);

    if (!along->periodic && low + high < 2) mesh->hasNatural = PETSC_TRUE;
    lowest += PetscSqr(wave * (PetscReal)(low + high) / 2);
    second         = PetscMin(second, PetscSqr(along->periodic ? 2 * wave : wave));
    mesh->maxCells = PetscMax(mesh->maxCells, cells);
    DirectionTrim(along, low, along->n - high);
  }
  mesh->lowest = lowest > 0 ? lowest : second;
  if (box->order > 1) mesh->lowest /= 2 + 1 / (PetscReal)box->order; /* the most by which Lobatto's rule overestimates ∫ u² */
}

static PetscErrorCode ReadLattice(DM da, PetscInt nsides, const FracMGBoundary sides[], Mesh *mesh)
{
  Lattice       *box;
  PetscInt       dof;
  DMBoundaryType boundary[3];

  PetscFunctionBegin;
  PetscCall(DMDAGetInfo(da, NULL, NULL, NULL, NULL, NULL, NULL, NULL, &dof, NULL, boundary, boundary + 1, boundary + 2, NULL));
  for (PetscInt d = 0; d < mesh->dim; d++)
    PetscCheck(boundary[d] != DM_BOUNDARY_TWIST, mesh->comm, PETSC_ERR_SUP, "A DMDA with DM_BOUNDARY_TWIST is not supported");
  PetscCheck(dof == 1, mesh->comm, PETSC_ERR_ARG_WRONG, "The DMDA must have one degree of freedom, not %" PetscInt_FMT, dof);
  PetscCall(PetscNew(&box));
  mesh->lattice = box;
  box->order    = 1;
  PetscCall(GridCreateFromDMDA(da, &box->whole));
  PetscCall(ChooseSides(box->whole, nsides, sides, box));
  PetscCall(LatticeReadCoordinates(da, box));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the lattice of the user's DMDA by that of all nodes. */
static PetscErrorCode AddNodes(PetscInt layers, PetscInt nsides, const FracMGBoundary sides[], Mesh *mesh)
{
  Cuts           cuts = {0};
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(DMDestroy(&mesh->da));
  status = CutsFromLattice(mesh->lattice, layers, &cuts);
  if (!status) status = CutsCreateDMDA(&cuts, mesh->lattice, &mesh->lagrange[FRACMG_SEGMENT], &mesh->da);
  CutsReset(&cuts);
  PetscCall(status);
  PetscCall(LatticeDestroy(&mesh->lattice));
  PetscCall(ReadLattice(mesh->da, nsides, sides, mesh));
  mesh->lattice->order  = mesh->order;
  mesh->lattice->layers = layers;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshReadDMDA(DM da, PetscInt layers, PetscInt nsides, const FracMGBoundary sides[], Mesh *mesh)
{
  Lattice *box;

  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)da));
  mesh->da = da;
  PetscCall(ReadLattice(da, nsides, sides, mesh));
  mesh->ncorners = GridSize(mesh->lattice->whole);
  if (mesh->order > 1 || layers > 0) PetscCall(AddNodes(layers, nsides, sides, mesh));
  box = mesh->box = mesh->lattice;
  CountNodes(box, mesh);
  PetscCall(CreateHalo(box, mesh));
  PetscCall(CallocHuge(mesh->nnodes, &mesh->state));
  MarkDirichlet(box, mesh->state);
  PetscCall(GridDuplicate(box->whole, &mesh->grid));
  TrimAndBound(box, mesh);
  PetscFunctionReturn(PETSC_SUCCESS);
}
