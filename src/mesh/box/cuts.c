/*
  Geometric grading of a box towards its sides, as in hp finite elements: L layers cut a cell of width h at the distances h σ^k from
  the side, for k = 1, ..., L and σ = LAYER_RATIO. Also the DMDA of a box's nodes at any order.
*/
#include "mesh/box/cuts.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"

/* The least width of a cell, relative to the box's coordinates. The nodes of the highest order then lie a dozen ulps apart. */
static const PetscReal thinnest = 1e-13;
/* Relative to its distance from a Dirichlet side. Rounding in the entries of a thinner cell would change u by more than 1e-6. */
static const PetscReal thinnestInside = 1e-8;
/* Less memory than any solve takes. */
static const double bytesPerNode = 250;

PetscErrorCode CutsAdd(Cuts *cuts, PetscInt d, PetscReal x)
{
  PetscFunctionBegin;
  PetscCall(ReserveHuge(cuts->n[d] + 1, &cuts->x[d]));
  cuts->x[d][cuts->n[d]++] = x;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void CutsReset(Cuts *cuts)
{
  for (int d = 0; d < 3; d++) FreeHuge(cuts->x[d]);
  *cuts = (Cuts){0};
}

PetscInt LatticeMaxLayers(const Lattice *box, PetscInt d, PetscReal x, PetscReal width)
{
  const PetscReal ends[]   = {box->x[d][0], box->x[d][LatticeIntervals(box, d)]};
  PetscReal       distance = ends[1] - ends[0], least;

  for (int end = 0; end < 2; end++)
    if (box->side[d][end] == FRACMG_DIRICHLET) distance = PetscMin(distance, PetscAbsReal(x - ends[end]));
  least = PetscMax(thinnest * PetscMax(PetscAbsReal(ends[0]), PetscAbsReal(ends[1])), thinnestInside * distance);
  return width > least ? (PetscInt)(PetscLogReal(least / width) / PetscLogReal(LAYER_RATIO)) : 0;
}

PetscErrorCode CutsAddLayers(Cuts *cuts, PetscInt d, PetscReal low, PetscReal high, const PetscInt layers[2])
{
  PetscFunctionBegin;
  for (PetscInt k = layers[0]; k > 0; k--) PetscCall(CutsAdd(cuts, d, low + (high - low) * PetscPowRealInt(LAYER_RATIO, k)));
  for (PetscInt k = 1; k <= layers[1]; k++) PetscCall(CutsAdd(cuts, d, high - (high - low) * PetscPowRealInt(LAYER_RATIO, k)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CutsFromLattice(const Lattice *box, PetscInt layers, Cuts *cuts)
{
  PetscFunctionBegin;
  for (PetscInt d = 0; d < box->whole->dim; d++) {
    const PetscInt n = LatticeCells(box, d), count = box->whole->along[d].periodic ? 0 : layers;

    PetscCall(CutsAdd(cuts, d, box->x[d][0]));
    for (PetscInt c = 0; c < n; c++) {
      const PetscReal low = LatticeCut(box, d, c), high = LatticeCut(box, d, c + 1);
      const PetscInt  here[] = {c == 0 ? count : 0, c == n - 1 ? count : 0};

      for (int end = 0; end < 2; end++) {
        const PetscInt most = here[end] ? LatticeMaxLayers(box, d, end ? high : low, high - low) : 0;

        PetscCheck(here[end] <= most, box->whole->comm, PETSC_ERR_ARG_OUTOFRANGE,
                   "-frac_layers %" PetscInt_FMT
                   ": rounding would spoil the thinnest cells; the side %c = %.6g takes at most %" PetscInt_FMT,
                   layers, "xyz"[d], (double)(end ? high : low), most);
      }
      PetscCall(CutsAddLayers(cuts, d, low, high, here));
      PetscCall(CutsAdd(cuts, d, high));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal NodesAlong(const Cuts *cuts, const Lattice *like, PetscInt order, PetscInt d)
{
  return d < like->whole->dim ? (PetscReal)(cuts->n[d] - 1) * (PetscReal)order + !like->whole->along[d].periodic : 1;
}

PetscReal CutsCountNodes(const Cuts *cuts, const Lattice *like, PetscInt order)
{
  return NodesAlong(cuts, like, order, 0) * NodesAlong(cuts, like, order, 1) * NodesAlong(cuts, like, order, 2);
}

static PetscErrorCode CheckSize(const Cuts *cuts, const Lattice *like, PetscInt order)
{
  const Grid  *grid   = like->whole;
  const double nodes  = CutsCountNodes(cuts, like, order);
  const double needed = nodes * bytesPerNode / (double)(grid->along[0].nranks * grid->along[1].nranks * grid->along[2].nranks);

  PetscFunctionBegin;
  PetscCheck(MAX_CORNERS * nodes < (double)PETSC_MAX_INT, grid->comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The box is too large: %.3g nodes at order %" PetscInt_FMT " overflow PetscInt", nodes, order);
  CheckAll(needed < AvailableMemory(), grid->comm, PETSC_ERR_ARG_OUTOFRANGE,
           "The box is too large: %.3g nodes at order %" PetscInt_FMT " need over %.1f GB of memory per rank, and there are %.1f",
           nodes, order, needed / 1e9, AvailableMemory() / 1e9);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A rank owns its cells' nodes but the highest. If the ranks outnumber the cells, the last has only the closing node. */
static void PartitionNodes(PetscInt nodes, PetscInt order, PetscInt nranks, PetscInt counts[])
{
  const PetscInt cells = nodes / order;

  for (PetscInt r = 0; r < nranks - 1; r++) {
    counts[r] = order * (cells / nranks + (r < cells % nranks));
    nodes -= counts[r];
  }
  counts[nranks - 1] = nodes;
}

static PetscErrorCode SetCoordinates(const Cuts *cuts, const Lagrange *edge, DM da)
{
  PetscInt     dim, begin[3], count[3];
  PetscScalar *x;
  Vec          coordinates;

  PetscFunctionBegin;
  PetscCall(DMGetDimension(da, &dim));
  PetscCall(DMDAGetCorners(da, begin, begin + 1, begin + 2, count, count + 1, count + 2));
  PetscCall(VecCreateMPI(PetscObjectComm((PetscObject)da), dim * count[0] * count[1] * count[2], PETSC_DETERMINE, &coordinates));
  PetscCall(VecSetBlockSize(coordinates, dim));
  PetscCall(VecGetArrayWrite(coordinates, &x));
  for (PetscInt i = 0; i < count[0] * count[1] * count[2]; i++)
    for (PetscInt d = 0, rest = i; d < dim; rest /= count[d++]) {
      const PetscInt   node = begin[d] + rest % count[d], within = node % edge->order;
      const PetscReal *ends = cuts->x[d] + node / edge->order;

      x[i * dim + d] = within ? ends[0] + edge->along[within] * (ends[1] - ends[0]) : ends[0];
    }
  PetscCall(VecRestoreArrayWrite(coordinates, &x));
  PetscCall(DMSetCoordinates(da, coordinates));
  PetscCall(VecDestroy(&coordinates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CutsCreateDMDA(const Cuts *cuts, const Lattice *like, const Lagrange *edge, DM *da)
{
  const Direction *along    = like->whole->along;
  PetscReal        start[3] = {0}, period[3] = {0};
  PetscInt         nodes[3], *counts[3];
  DMBoundaryType   boundary[3];

  PetscFunctionBegin;
  PetscCall(CheckSize(cuts, like, edge->order));
  PetscCall(PetscMalloc3(along[0].nranks, &counts[0], along[1].nranks, &counts[1], along[2].nranks, &counts[2]));
  for (int d = 0; d < 3; d++) {
    nodes[d]    = (PetscInt)NodesAlong(cuts, like, edge->order, d);
    boundary[d] = along[d].periodic ? DM_BOUNDARY_PERIODIC : DM_BOUNDARY_NONE;
    PartitionNodes(nodes[d], edge->order, along[d].nranks, counts[d]);
    if (!along[d].periodic) continue;
    start[d]  = cuts->x[d][0];
    period[d] = cuts->x[d][cuts->n[d] - 1] - start[d];
  }
  PetscCall(DMDACreate(like->whole->comm, da));
  PetscCall(DMSetDimension(*da, like->whole->dim));
  PetscCall(DMDASetSizes(*da, nodes[0], nodes[1], nodes[2]));
  PetscCall(DMDASetNumProcs(*da, along[0].nranks, along[1].nranks, along[2].nranks));
  PetscCall(DMDASetOwnershipRanges(*da, counts[0], counts[1], counts[2]));
  PetscCall(PetscFree3(counts[0], counts[1], counts[2]));
  PetscCall(DMDASetBoundaryType(*da, boundary[0], boundary[1], boundary[2]));
  PetscCall(DMDASetDof(*da, 1));
  PetscCall(DMDASetStencilWidth(*da, 0));
  PetscCall(DMSetUp(*da));
  if (period[0] + period[1] + period[2] > 0) PetscCall(DMSetPeriodicity(*da, period, start, period));
  PetscCall(SetCoordinates(cuts, edge, *da));
  PetscFunctionReturn(PETSC_SUCCESS);
}
