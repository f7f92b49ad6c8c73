/* The DMDA of the box that -frac_cells, -frac_lower and -frac_upper describe. */
#include "cli/cli.h"
#include "core/sys/memory.h"
#include <petscdmda.h>

static PetscInt BoxNodes(const Box *box, PetscInt d)
{
  return d < box->dim ? box->cells[d] + !box->periodic[d] : 1;
}

/* A low estimate of the axis's length, from the options alone. */
static PetscErrorCode GuessAxisNodes(const Box *box, PetscReal *nodes)
{
  char      axis[16] = "fitted";
  PetscReal s        = 0.5;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-frac_axis", axis, sizeof(axis), NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-frac_s", &s, NULL));
  *nodes = 0;
  for (PetscInt d = 0; d < box->dim; d++) *nodes = PetscMax(*nodes, (PetscReal)box->cells[d]);
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-frac_axis_cells", nodes, NULL));
  if (!strcasecmp(axis, "fitted")) *nodes = 6;
  if (s == PetscFloorReal(s)) *nodes = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rejects a box that cannot fit, before anything large is allocated. The estimate of the memory is a low one. */
static PetscErrorCode CheckSize(const Box *box)
{
  PetscReal nodes = 1, axis, needed, available = AvailableMemory();

  PetscFunctionBegin;
  PetscCall(GuessAxisNodes(box, &axis));
  for (PetscInt d = 0; d < box->dim; d++) nodes *= (PetscReal)BoxNodes(box, d);
  CheckInput(
    nodes * PetscMax(axis, 3) < (PetscReal)PETSC_MAX_INT,
    "%.3g nodes with lines of %.6g or more (-frac_axis_cells) are too large: they overflow PetscInt; use fewer, or a PETSc "
    "with 64-bit indices",
    (double)nodes, (double)axis);
  needed = nodes * (5 * axis + 16) * (PetscReal)sizeof(PetscScalar) / ActiveRanks();
  CheckAll(needed < available, activeComm, PETSC_ERR_MEM,
           "this is too large: it needs over %.1f GB of memory per rank, and there are %.1f", needed / 1e9, available / 1e9);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The process grid with the fewest nodes on its interfaces. PETSc's own choice can fail on thin boxes. */
PetscBool BoxSplit(const Box *box, PetscInt size, PetscInt ranks[3])
{
  const PetscInt nodes[3] = {BoxNodes(box, 0), BoxNodes(box, 1), BoxNodes(box, 2)};
  PetscReal      least    = PETSC_MAX_REAL;

  for (PetscInt a = 1; a <= PetscMin(size, nodes[0]); a++)
    for (PetscInt b = 1; size % a == 0 && b <= PetscMin(size / a, nodes[1]); b++) {
      const PetscInt  c    = size / a / b;
      const PetscReal cuts = (PetscReal)(a - 1) / (PetscReal)nodes[0] + (PetscReal)(b - 1) / (PetscReal)nodes[1] +
                             (PetscReal)(c - 1) / (PetscReal)nodes[2];

      if (a * b * c != size || c > nodes[2] || cuts >= least) continue;
      least = cuts;
      memcpy(ranks, (PetscInt[]){a, b, c}, 3 * sizeof(*ranks));
    }
  return (PetscBool)(least < PETSC_MAX_REAL);
}

static PetscReal NodeCoordinate(const Box *box, PetscInt d, PetscInt i)
{
  return box->lower[d] + (box->upper[d] - box->lower[d]) / (PetscReal)box->cells[d] * (PetscReal)i;
}

/* A DMDA without coordinates covers the unit box. Ours must agree with that exactly, as a mask's edge may lie on a node. */
static PetscBool NeedsCoordinates(const Box *box)
{
  for (PetscInt d = 0; d < box->dim; d++)
    for (PetscInt i = 0; i < BoxNodes(box, d); i++)
      if (NodeCoordinate(box, d, i) != (PetscReal)i / (PetscReal)box->cells[d]) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* DMDASetUniformCoordinates() would set up a second DMDA, which takes longer than assembling the Laplacian. */
static PetscErrorCode SetCoordinates(const Box *box, DM da)
{
  PetscInt     begin[3], count[3], node[3];
  PetscScalar *x, *next;
  Vec          coordinates;

  PetscFunctionBegin;
  PetscCall(DMDAGetCorners(da, begin, begin + 1, begin + 2, count, count + 1, count + 2));
  PetscCall(VecCreateMPI(activeComm, box->dim * count[0] * count[1] * count[2], PETSC_DETERMINE, &coordinates));
  PetscCall(VecGetArrayWrite(coordinates, &x));
  next = x;
  for (node[2] = begin[2]; node[2] < begin[2] + count[2]; node[2]++)
    for (node[1] = begin[1]; node[1] < begin[1] + count[1]; node[1]++)
      for (node[0] = begin[0]; node[0] < begin[0] + count[0]; node[0]++)
        for (PetscInt d = 0; d < box->dim; d++) *next++ = NodeCoordinate(box, d, node[d]);
  PetscCall(VecRestoreArrayWrite(coordinates, &x));
  PetscCall(DMSetCoordinates(da, coordinates));
  PetscCall(VecDestroy(&coordinates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BoxCreateDMDA(const Box *box, DM *da)
{
  PetscInt       ranks[3] = {1, 1, 1};
  DMBoundaryType boundary[3];

  PetscFunctionBegin;
  for (PetscInt d = 0; d < 3; d++) {
    CheckInput(!box->periodic[d] || box->cells[d] > 1, "a periodic direction needs two cells or more");
    boundary[d] = box->periodic[d] ? DM_BOUNDARY_PERIODIC : DM_BOUNDARY_NONE;
  }
  PetscCall(CheckSize(box));
  (void)BoxSplit(box, ActiveRanks(), ranks);
  PetscCall(DMDACreate(activeComm, da));
  PetscCall(DMSetDimension(*da, box->dim));
  PetscCall(DMDASetSizes(*da, BoxNodes(box, 0), BoxNodes(box, 1), BoxNodes(box, 2)));
  PetscCall(DMDASetNumProcs(*da, ranks[0], ranks[1], ranks[2]));
  PetscCall(DMDASetBoundaryType(*da, boundary[0], boundary[1], boundary[2]));
  PetscCall(DMDASetDof(*da, 1));
  PetscCall(DMDASetStencilWidth(*da, 0));
  PetscCall(DMSetUp(*da));
  if (NeedsCoordinates(box)) PetscCall(SetCoordinates(box, *da));
  PetscFunctionReturn(PETSC_SUCCESS);
}
