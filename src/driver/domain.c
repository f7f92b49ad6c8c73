#include "driver/domain.h"
#include "driver/failure.h"
#include "io/binary.h"
#include "io/field.h"
#include "io/gmsh.h"
#include <petscdmda.h>
#include <petscdmplex.h>
#include <petscsf.h>
#include <sys/resource.h>
#include <unistd.h>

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

/* Refuses a box that cannot fit, before anything large is allocated. */
static PetscErrorCode CheckSize(const Box *box)
{
  PetscReal     nodes = 1, axis, needed, available = (PetscReal)sysconf(_SC_PHYS_PAGES) * (PetscReal)sysconf(_SC_PAGESIZE);
  struct rlimit limit;

  PetscFunctionBegin;
  PetscCall(GuessAxisNodes(box, &axis));
  for (PetscInt d = 0; d < box->dim; d++) nodes *= (PetscReal)BoxNodes(box, d);
  PetscCheck(
    nodes * PetscMax(axis, 3) < (PetscReal)PETSC_MAX_INT, activeComm, PETSC_ERR_USER_INPUT,
    "%.3g nodes with lines of %.6g or more (-frac_axis_cells) are too large: they overflow PetscInt; use fewer, or a PETSc "
    "with 64-bit indices",
    (double)nodes, (double)axis);
  if (!getrlimit(RLIMIT_AS, &limit) && limit.rlim_cur != RLIM_INFINITY) available = PetscMin(available, (PetscReal)limit.rlim_cur);
  needed = nodes * (5 * axis + 16) * (PetscReal)sizeof(PetscScalar) / ActiveRanks();
  CheckAll(needed < available, activeComm, PETSC_ERR_MEM,
           "this is too large: it needs over %.1f GB of memory per rank, and there are %.1f", needed / 1e9, available / 1e9);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ranks in each direction that cut the fewest nodes. PETSc's own choice can fail on thin boxes. */
static PetscBool SplitBox(const Box *box, PetscInt size, PetscInt ranks[3])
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

PetscBool DomainCanBeSplit(const Request *r, PetscInt size)
{
  return (PetscBool)(r->mesh[0] || SplitBox(&r->box, size, (PetscInt[3]){0}));
}

static PetscReal NodeCoordinate(const Box *box, PetscInt d, PetscInt i)
{
  return box->lower[d] + (box->upper[d] - box->lower[d]) / (PetscReal)box->cells[d] * (PetscReal)i;
}

/* A DMDA without coordinates covers the unit box. They must agree to the last bit, as a mask's edge may lie on a node. */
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

static PetscErrorCode CreateDMDA(const Box *box, DM *da)
{
  PetscInt ranks[3] = {1, 1, 1};

  PetscFunctionBegin;
  (void)SplitBox(box, ActiveRanks(), ranks);
  PetscCall(BoxToDM(activeComm, box, ranks, da));
  if (NeedsCoordinates(box)) PetscCall(SetCoordinates(box, *da));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpBox(const Box *box, Domain *domain)
{
  PetscFunctionBegin;
  for (PetscInt d = 0; d < 3; d++)
    PetscCheck(!box->periodic[d] || box->cells[d] > 1, activeComm, PETSC_ERR_USER_INPUT,
               "a periodic direction needs two cells or more");
  PetscCall(CheckSize(box));
  domain->geometry = (Geometry){.dim = box->dim, .nnodes = BoxNodes(box, 0) * BoxNodes(box, 1) * BoxNodes(box, 2), .box = *box};
  PetscCall(CreateDMDA(box, &domain->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each owned node's place in files. */
static PetscErrorCode ListBoxNodes(const Domain *domain, IS *places)
{
  const Box *box = &domain->geometry.box;
  PetscInt   begin[3], count[3], *order, n = 0;

  PetscFunctionBegin;
  PetscCall(DMDAGetCorners(domain->dm, begin, begin + 1, begin + 2, count, count + 1, count + 2));
  PetscCall(PetscMalloc1(count[0] * count[1] * count[2], &order));
  for (PetscInt k = begin[2]; k < begin[2] + count[2]; k++)
    for (PetscInt j = begin[1]; j < begin[1] + count[1]; j++)
      for (PetscInt i = begin[0]; i < begin[0] + count[0]; i++) order[n++] = (k * BoxNodes(box, 1) + j) * BoxNodes(box, 0) + i;
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, n, order, PETSC_OWN_POINTER, places));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On rank 0 the vertices followed the cells, in the file's order. */
static PetscErrorCode ListOwnedVertices(Domain *domain, PetscSF migration, PetscInt ncells)
{
  const PetscSFNode *origin = NULL;
  const PetscInt    *global;
  PetscInt           first, end, *order, n = 0;
  IS                 numbering;

  PetscFunctionBegin;
  if (migration) PetscCall(PetscSFGetGraph(migration, NULL, NULL, NULL, &origin));
  PetscCall(DMPlexGetDepthStratum(domain->dm, 0, &first, &end));
  PetscCall(DMPlexGetVertexNumbering(domain->dm, &numbering));
  PetscCall(ISGetIndices(numbering, &global));
  PetscCall(PetscMalloc1(end - first, &order));
  for (PetscInt v = first; v < end; v++)
    if (global[v - first] >= 0) order[n++] = (origin ? origin[v].index : v) - ncells;
  PetscCall(ISRestoreIndices(numbering, &global));
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, n, order, PETSC_OWN_POINTER, &domain->order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpMesh(const char path[], Domain *domain)
{
  Simplices       *mesh = &domain->geometry.mesh;
  PetscInt         sizes[3];
  PetscPartitioner partitioner;
  PetscSF          migration = NULL;
  DM               distributed;

  PetscFunctionBegin;
  PetscCall(FailureShare(IsRoot() ? GmshRead(path, mesh) : PETSC_SUCCESS));
  memcpy(sizes, (PetscInt[]){mesh->dim, mesh->nnodes, mesh->ncells}, sizeof(sizes));
  PetscCall(ReduceInts(activeComm, MPI_MAX, 3, sizes));
  domain->geometry.dim = mesh->dim = sizes[0];
  domain->geometry.nnodes          = sizes[1];
  /* The solver needs no faces or edges, and making them would take longer than the solve. */
  PetscCall(DMPlexCreateFromCellListPetsc(activeComm, mesh->dim, mesh->ncells, mesh->nnodes, mesh->dim + 1, PETSC_FALSE,
                                          mesh->corners, 3, mesh->x, &domain->dm));
  PetscCall(DMPlexGetPartitioner(domain->dm, &partitioner));
  PetscCall(PetscPartitionerSetType(partitioner, PETSCPARTITIONERSIMPLE));
  PetscCall(PetscPartitionerSetFromOptions(partitioner));
  PetscCall(DMPlexDistribute(domain->dm, 0, &migration, &distributed));
  if (distributed) {
    PetscCall(DMDestroy(&domain->dm));
    domain->dm = distributed;
  }
  PetscCall(ListOwnedVertices(domain, migration, sizes[2]));
  PetscCall(PetscSFDestroy(&migration));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DomainCreate(const Request *request, Domain *domain)
{
  PetscFunctionBegin;
  *domain = (Domain){0};
  PetscCall(request->mesh[0] ? SetUpMesh(request->mesh, domain) : SetUpBox(&request->box, domain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DomainReset(Domain *domain)
{
  PetscFunctionBegin;
  PetscCall(DMDestroy(&domain->dm));
  PetscCall(ISDestroy(&domain->order));
  PetscCall(SimplicesReset(&domain->geometry.mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A vector that holds all nodal values on rank 0. */
static PetscErrorCode CreateSerialVec(const Domain *domain, Vec *serial)
{
  PetscFunctionBegin;
  PetscCall(VecCreateMPI(activeComm, IsRoot() ? domain->geometry.nnodes : 0, domain->geometry.nnodes, serial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Copy(const Domain *domain, Vec distributed, Vec serial, ScatterMode mode)
{
  const PetscBool gather = (PetscBool)(mode == SCATTER_FORWARD);
  VecScatter      scatter;
  IS              boxOrder = NULL;

  PetscFunctionBegin;
  if (!domain->order) PetscCall(ListBoxNodes(domain, &boxOrder));
  PetscCall(VecScatterCreate(distributed, NULL, serial, boxOrder ? boxOrder : domain->order, &scatter));
  PetscCall(ISDestroy(&boxOrder));
  PetscCall(VecScatterBegin(scatter, gather ? distributed : serial, gather ? serial : distributed, INSERT_VALUES, mode));
  PetscCall(VecScatterEnd(scatter, gather ? distributed : serial, gather ? serial : distributed, INSERT_VALUES, mode));
  PetscCall(VecScatterDestroy(&scatter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DomainReadField(const Domain *domain, const char path[], Vec f)
{
  PetscScalar *values;
  Vec          serial;

  PetscFunctionBegin;
  PetscCall(CreateSerialVec(domain, &serial));
  PetscCall(VecGetArrayWrite(serial, &values));
  PetscCall(FailureShare(IsRoot() ? BinaryRead(path, domain->geometry.nnodes, values) : PETSC_SUCCESS));
  PetscCall(VecRestoreArrayWrite(serial, &values));
  PetscCall(Copy(domain, f, serial, SCATTER_REVERSE));
  PetscCall(VecDestroy(&serial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DomainWriteField(const Domain *domain, const char path[], Vec u)
{
  Field field = {.geometry = &domain->geometry};
  Vec   serial;

  PetscFunctionBegin;
  PetscCall(CreateSerialVec(domain, &serial));
  PetscCall(Copy(domain, u, serial, SCATTER_FORWARD));
  PetscCall(VecGetArrayRead(serial, &field.u));
  PetscCall(FailureShare(IsRoot() ? FieldWrite(path, &field) : PETSC_SUCCESS));
  PetscCall(VecRestoreArrayRead(serial, &field.u));
  PetscCall(VecDestroy(&serial));
  PetscFunctionReturn(PETSC_SUCCESS);
}
