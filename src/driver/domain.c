#include "driver/domain.h"
#include "driver/failure.h"
#include <petscsf.h>
#include <sys/resource.h>
#include <unistd.h>

static PetscBool IsPeriodic(const Request *r, PetscInt d)
{
  return (PetscBool)(d < r->dim && r->sides[r->nsides > 1 ? 2 * d : 0] == FRACMG_PERIODIC);
}

/* A low estimate of the axis's length, from the options alone. */
static PetscErrorCode GuessAxisNodes(const Request *r, PetscReal *nodes)
{
  char      axis[16] = "fitted";
  PetscReal s        = 0.5;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-frac_axis", axis, sizeof(axis), NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-frac_s", &s, NULL));
  *nodes = 0;
  for (PetscInt d = 0; d < r->dim; d++) *nodes = PetscMax(*nodes, (PetscReal)r->cells[d]);
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-frac_axis_cells", nodes, NULL));
  if (!strcasecmp(axis, "fitted")) *nodes = 6;
  if (s == PetscFloorReal(s)) *nodes = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refuses a box that cannot fit, before anything large is allocated. */
static PetscErrorCode CheckSize(const Domain *domain)
{
  PetscReal     nodes = 1, axis, needed, available = (PetscReal)sysconf(_SC_PHYS_PAGES) * (PetscReal)sysconf(_SC_PAGESIZE);
  struct rlimit limit;

  PetscFunctionBegin;
  PetscCall(GuessAxisNodes(domain->request, &axis));
  for (PetscInt d = 0; d < domain->dim; d++) nodes *= (PetscReal)domain->nodes[d];
  PetscCheck(
    nodes * PetscMax(axis, 3) < (PetscReal)PETSC_MAX_INT, team, PETSC_ERR_USER_INPUT,
    "%.3g nodes with lines of %.6g or more (-frac_axis_cells) are too large: they overflow PetscInt; use fewer, or a PETSc "
    "with 64-bit indices",
    (double)nodes, (double)axis);
  if (!getrlimit(RLIMIT_AS, &limit) && limit.rlim_cur != RLIM_INFINITY) available = PetscMin(available, (PetscReal)limit.rlim_cur);
  needed = nodes * (5 * axis + 16) * (PetscReal)sizeof(PetscScalar) / TeamSize();
  CheckAll(needed < available, team, PETSC_ERR_MEM,
           "this is too large: it needs over %.1f GB of memory per rank, and there are %.1f", needed / 1e9, available / 1e9);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ranks in each direction that cut the fewest nodes. PETSc's own choice can fail on thin boxes. */
static PetscBool SplitBox(const PetscInt nodes[3], PetscInt size, PetscInt ranks[3])
{
  PetscReal least = PETSC_MAX_REAL;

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

static PetscInt CountNodes(const Request *r, PetscInt d)
{
  return d < r->dim ? r->cells[d] + !IsPeriodic(r, d) : 1;
}

PetscBool DomainCanBeSplit(const Request *r, PetscInt size)
{
  return (PetscBool)(r->mesh[0] ||
                     SplitBox((PetscInt[]){CountNodes(r, 0), CountNodes(r, 1), CountNodes(r, 2)}, size, (PetscInt[3]){0}));
}

static PetscErrorCode CreateBox(const Domain *domain, MPI_Comm comm, const PetscInt ranks[3], DM *da)
{
  const Request *r = domain->request;
  DMBoundaryType boundary[3];

  PetscFunctionBegin;
  for (PetscInt d = 0; d < 3; d++) boundary[d] = IsPeriodic(r, d) ? DM_BOUNDARY_PERIODIC : DM_BOUNDARY_NONE;
  PetscCall(DMDACreate(comm, da));
  PetscCall(DMSetDimension(*da, r->dim));
  PetscCall(DMDASetSizes(*da, domain->nodes[0], domain->nodes[1], domain->nodes[2]));
  PetscCall(DMDASetNumProcs(*da, ranks[0], ranks[1], ranks[2]));
  PetscCall(DMDASetBoundaryType(*da, boundary[0], boundary[1], boundary[2]));
  PetscCall(DMDASetDof(*da, 1));
  PetscCall(DMDASetStencilWidth(*da, 0));
  PetscCall(DMSetUp(*da));
  PetscCall(DMDASetUniformCoordinates(*da, r->lower[0], r->upper[0], r->lower[1], r->upper[1], r->lower[2], r->upper[2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpBox(Domain *domain)
{
  const Request *r        = domain->request;
  PetscInt       ranks[3] = {1, 1, 1}, begin[3], count[3], *order, n = 0;

  PetscFunctionBegin;
  domain->dim = r->dim;
  for (PetscInt d = 0; d < 3; d++) {
    domain->nodes[d] = CountNodes(r, d);
    PetscCheck(!IsPeriodic(r, d) || r->cells[d] > 1, team, PETSC_ERR_USER_INPUT, "a periodic direction needs two cells or more");
  }
  PetscCall(CheckSize(domain));
  domain->nnodes = domain->nodes[0] * domain->nodes[1] * domain->nodes[2];
  (void)SplitBox(domain->nodes, TeamSize(), ranks);
  PetscCall(CreateBox(domain, team, ranks, &domain->dm));
  PetscCall(DMDAGetCorners(domain->dm, begin, begin + 1, begin + 2, count, count + 1, count + 2));
  PetscCall(PetscMalloc1(count[0] * count[1] * count[2], &order));
  for (PetscInt k = begin[2]; k < begin[2] + count[2]; k++)
    for (PetscInt j = begin[1]; j < begin[1] + count[1]; j++)
      for (PetscInt i = begin[0]; i < begin[0] + count[0]; i++) order[n++] = (k * domain->nodes[1] + j) * domain->nodes[0] + i;
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, n, order, PETSC_OWN_POINTER, &domain->order));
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

static PetscErrorCode SetUpMesh(Domain *domain)
{
  PetscInt         sizes[3];
  PetscPartitioner partitioner;
  PetscSF          migration = NULL;
  DM               distributed;

  PetscFunctionBegin;
  PetscCall(FailureShare(IsRoot() ? SimplicesRead(domain->request->mesh, &domain->mesh) : PETSC_SUCCESS));
  memcpy(sizes, (PetscInt[]){domain->mesh.dim, domain->mesh.nnodes, domain->mesh.ncells}, sizeof(sizes));
  PetscCall(ReduceInts(team, MPI_MAX, 3, sizes));
  domain->dim = domain->mesh.dim = sizes[0];
  domain->nnodes                 = sizes[1];
  PetscCall(SimplicesToDM(team, &domain->mesh, PETSC_TRUE, &domain->dm));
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
  *domain = (Domain){.request = request};
  PetscCall(request->mesh[0] ? SetUpMesh(domain) : SetUpBox(domain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DomainReset(Domain *domain)
{
  PetscFunctionBegin;
  PetscCall(DMDestroy(&domain->dm));
  PetscCall(ISDestroy(&domain->order));
  PetscCall(PetscFree(domain->mesh.corners));
  PetscCall(PetscFree(domain->mesh.x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal DomainCoordinate(const Domain *domain, PetscInt node, PetscInt d)
{
  const Request *r = domain->request;

  if (domain->mesh.ncells) return domain->mesh.x[3 * (size_t)node + d];
  for (PetscInt e = 0; e < d; e++) node /= domain->nodes[e];
  return d < r->dim ? r->lower[d] + (r->upper[d] - r->lower[d]) * (PetscReal)(node % domain->nodes[d]) / (PetscReal)r->cells[d] : 0;
}

PetscErrorCode DomainCreateSerialDM(const Domain *domain, DM *dm)
{
  PetscSection section;

  PetscFunctionBegin;
  if (!domain->mesh.ncells) PetscFunctionReturn(CreateBox(domain, PETSC_COMM_SELF, (PetscInt[]){1, 1, 1}, dm));
  PetscCall(SimplicesToDM(PETSC_COMM_SELF, &domain->mesh, PETSC_FALSE, dm));
  PetscCall(PetscSectionCreate(PETSC_COMM_SELF, &section));
  PetscCall(DMSetNumFields(*dm, 1));
  PetscCall(PetscSectionSetNumFields(section, 1));
  PetscCall(PetscSectionSetFieldName(section, 0, ""));
  PetscCall(PetscSectionSetChart(section, 0, domain->mesh.ncells + domain->nnodes));
  for (PetscInt v = domain->mesh.ncells; v < domain->mesh.ncells + domain->nnodes; v++) {
    PetscCall(PetscSectionSetDof(section, v, 1));
    PetscCall(PetscSectionSetFieldDof(section, v, 0, 1));
  }
  PetscCall(PetscSectionSetUp(section));
  PetscCall(DMSetLocalSection(*dm, section));
  PetscCall(PetscSectionDestroy(&section));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DomainCreateSerialVec(const Domain *domain, Vec *serial)
{
  PetscFunctionBegin;
  PetscCall(VecCreateMPI(team, IsRoot() ? domain->nnodes : 0, domain->nnodes, serial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DomainCopy(const Domain *domain, Vec distributed, Vec serial, ScatterMode mode)
{
  const PetscBool gather = (PetscBool)(mode == SCATTER_FORWARD);
  VecScatter      scatter;

  PetscFunctionBegin;
  PetscCall(VecScatterCreate(distributed, NULL, serial, domain->order, &scatter));
  PetscCall(VecScatterBegin(scatter, gather ? distributed : serial, gather ? serial : distributed, INSERT_VALUES, mode));
  PetscCall(VecScatterEnd(scatter, gather ? distributed : serial, gather ? serial : distributed, INSERT_VALUES, mode));
  PetscCall(VecScatterDestroy(&scatter));
  PetscFunctionReturn(PETSC_SUCCESS);
}
