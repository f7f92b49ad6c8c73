/*
  A direct solver for an extension, as a PCSHELL. In the axis's modes it decouples into the systems K + p_j M, one for each pole
  p_j, and each gets a Cholesky factorisation. Every rank copies K and M, and the poles are shared cyclically. V is replaced by its
  mean.
*/
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "plugin/coarsen/hierarchy.h"

static const char polesName[] = "one Cholesky factorisation per pole";

/* From this mean column length on, CHOLMOD is supernodal, which is far faster and reports a negative pivot. */
static const PetscReal longColumn = 100;
/* Factors for one mean of V are reused for another within this ratio. */
static const PetscReal reuseRatio = 1.5;
/* The factors may take this share of the memory, at so many bytes an entry. */
static const PetscReal memoryShare = 0.5, bytesPerEntry = sizeof(PetscScalar) + sizeof(PetscInt);

enum {
  USUAL_POLES = 12, /* a solver for K alone is followed by one with about so many */
  COPIES      = 4   /* of a whole matrix that a rank keeps room for beside its poles: K, M and those made on the way */
};

/* The whole of a matrix on this rank. */
static PetscErrorCode Gather(Mat A, Mat *whole)
{
  PetscMPIInt size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)A), &size));
  PetscCall(MatCreateRedundantMatrix(A, size, PETSC_COMM_SELF, MAT_INITIAL_MATRIX, whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Counts the entries and flops of a sequential AIJ matrix's Cholesky factor, by nested dissection, and stops beyond maxEntries. Row
  i of the factor holds the nodes on the paths of the elimination tree from its entries in A up to i.
*/
static PetscErrorCode FillCount(Mat A, PetscReal maxEntries, PetscReal *entries, PetscReal *flops)
{
  const PetscInt *order;
  PetscInt       *place, *parent, *mark, *length;
  IS              permutation[2];
  Rows            rows;

  PetscFunctionBegin;
  PetscCall(MatGetOrdering(A, MATORDERINGND, &permutation[0], &permutation[1]));
  PetscCall(ISGetIndices(permutation[0], &order));
  PetscCall(RowsGet(A, &rows));
  PetscCall(PetscCalloc4(rows.n, &place, rows.n, &parent, rows.n, &mark, rows.n, &length));
  for (PetscInt i = 0; i < rows.n; i++) place[order[i]] = i;
  *entries = *flops = 0;
  for (PetscInt i = 0; i < rows.n && *entries <= maxEntries; i++, ++*entries) {
    parent[i] = mark[i] = i;
    for (PetscInt e = rows.owned.start[order[i]]; e < rows.owned.start[order[i] + 1]; e++)
      for (PetscInt j = place[rows.owned.column[e]]; j < i && mark[j] != i; j = parent[j]) {
        if (parent[j] == j) parent[j] = i;
        mark[j] = i;
        *flops += 2 * (PetscReal)++length[j];
        ++*entries;
      }
  }
  PetscCall(PetscFree4(place, parent, mark, length));
  PetscCall(RowsRestore(&rows));
  PetscCall(ISRestoreIndices(permutation[0], &order));
  for (int i = 0; i < 2; i++) PetscCall(ISDestroy(&permutation[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries that every rank has memory for, beside the other ranks on its machine. Collective. */
static PetscErrorCode FillGetLimit(MPI_Comm comm, PetscReal *limit)
{
  PetscMPIInt neighbours;
  MPI_Comm    machine;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine));
  PetscCallMPI(MPI_Comm_size(machine, &neighbours));
  PetscCallMPI(MPI_Comm_free(&machine));
  *limit = memoryShare * AvailableMemory() / neighbours / bytesPerEntry;
  PetscCall(ReduceReals(comm, MPIU_MIN, 1, limit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each of a rank's poles keeps its matrix and its factor, which has at least half as many entries. All have the pattern of K. */
PetscErrorCode PolesEstimate(Pencil *pencil, PetscInt npoles, FactorCost *cost)
{
  PetscReal   matrix = (PetscReal)pencil->nentries, limit, polesPerRank, maxEntries, entries;
  PetscMPIInt size;
  Mat         K, whole;

  PetscFunctionBegin;
  *cost = (FactorCost){0};
  PetscCallMPI(MPI_Comm_size(pencil->comm, &size));
  PetscCall(ReduceReals(pencil->comm, MPIU_SUM, 1, &matrix));
  PetscCall(FillGetLimit(pencil->comm, &limit));
  polesPerRank = PetscCeilReal((PetscReal)PetscMax(npoles, USUAL_POLES) / size);
  maxEntries   = PetscMin((limit - COPIES * matrix) / polesPerRank - matrix, (PetscReal)(PETSC_MAX_INT / 2));
  if (maxEntries < matrix / 2 || matrix >= (PetscReal)PETSC_MAX_INT) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PencilGetMatrices(pencil, &K, NULL));
  PetscCall(Gather(K, &whole));
  PetscCall(FillCount(whole, maxEntries, &entries, &cost->flops));
  PetscCall(MatDestroy(&whole));
  cost->fits = (PetscBool)(entries <= maxEntries);
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Modes     *modes;
  PetscReal  meanV;          /* that the factors were made for */
  PC        *factor;         /* NULL for another rank's pole */
  Vec        x, y;           /* over all of the pencil's rows */
  Vec        load, solution; /* over all of the extension's */
  VecScatter gather;
} Poles;

static PetscErrorCode PolesReset(Poles *poles)
{
  PetscFunctionBegin;
  for (PetscInt j = 0; poles->factor && j < poles->modes->m; j++) PetscCall(PCDestroy(&poles->factor[j]));
  PetscCall(PetscFree(poles->factor));
  PetscCall(ModesDestroy(&poles->modes));
  PetscCall(VecDestroy(&poles->x));
  PetscCall(VecDestroy(&poles->y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The diagonal is raised clear of its rounding errors, so that a semidefinite K has a factor too. */
static PetscErrorCode CreatePoleMatrix(const Mat whole[2], const Modes *modes, PetscInt j, Mat *A)
{
  const PetscReal relativeShift = 1e-14;
  Vec             diagonal;

  PetscFunctionBegin;
  PetscCall(MatDuplicate(whole[0], MAT_COPY_VALUES, A));
  PetscCall(MatScale(*A, modes->stiffness[j]));
  PetscCall(MatAXPY(*A, modes->mass[j], whole[1], SAME_NONZERO_PATTERN));
  PetscCall(MatCreateVecs(*A, &diagonal, NULL));
  PetscCall(MatGetDiagonal(*A, diagonal));
  PetscCall(VecScale(diagonal, relativeShift));
  PetscCall(MatDiagonalSet(*A, diagonal, ADD_VALUES));
  PetscCall(VecDestroy(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* CHOLMOD reports a negative pivot by an error, which only this rank would raise. */
static PetscErrorCode Factor(const Mat whole[2], const Modes *modes, PetscInt j, PetscBool supernodal, PC *pc, PetscBool *failed)
{
  PCFailedReason reason;
  PetscErrorCode status;
  PetscInt       negative = 0;
  Mat            A;

  PetscFunctionBegin;
  PetscCall(CreatePoleMatrix(whole, modes, j, &A));
  PetscCall(PCCreate(PETSC_COMM_SELF, pc));
  PetscCall(PCSetOperators(*pc, A, A));
  PetscCall(MatDestroy(&A));
  PetscCall(PCSetType(*pc, PCCHOLESKY));
  PetscCall(supernodal ? PCFactorSetMatSolverType(*pc, MATSOLVERCHOLMOD) : PCFactorSetMatOrderingType(*pc, MATORDERINGND));
  PetscCall(PCFactorSetZeroPivot(*pc, 0));
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  status = PCSetUp(*pc);
  PetscCall(PetscPopErrorHandler());
  if (status == PETSC_ERR_MAT_CH_ZRPVT) *failed = PETSC_TRUE;
  if (status == PETSC_ERR_MAT_CH_ZRPVT) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(status);
  PetscCall(PCGetLocalFailedReason(*pc, &reason));
  PetscCall(PCFactorGetMatrix(*pc, &A));
  if (!reason && !supernodal) PetscCall(MatGetInertia(A, &negative, NULL, NULL));
  if (reason || negative) *failed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorAll(Poles *poles, Pencil *pencil, PetscBool *failed)
{
  PetscMPIInt rank, size;
  PetscReal   entries, flops;
  PetscBool   supernodal;
  Mat         own[2], whole[2]; /* K and M */

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(pencil->comm, &rank));
  PetscCallMPI(MPI_Comm_size(pencil->comm, &size));
  PetscCall(PencilGetMatrices(pencil, &own[0], &own[1]));
  for (int a = 0; a < 2; a++) PetscCall(Gather(own[a], &whole[a]));
  PetscCall(FillCount(whole[0], PETSC_MAX_REAL, &entries, &flops));
  supernodal = (PetscBool)(PetscDefined(HAVE_SUITESPARSE) && flops > longColumn * entries);
  PetscCall(MatCreateVecs(whole[0], &poles->x, &poles->y));
  PetscCall(PetscCalloc1(poles->modes->m, &poles->factor));
  for (PetscInt j = rank; j < poles->modes->m; j += size)
    PetscCall(Factor(whole, poles->modes, j, supernodal, &poles->factor[j], failed));
  for (int a = 0; a < 2; a++) PetscCall(MatDestroy(&whole[a]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_Poles(PC pc)
{
  ExtensionParts parts;
  Diagonals      diagonals;
  PetscBool      failed = PETSC_FALSE;
  Poles         *poles;
  Axis           axis;
  Mat            A;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &poles));
  PetscCall(PCGetOperators(pc, NULL, &A));
  PetscCall(ExtensionGetParts(A, &parts));
  PetscCall(ExtensionGetDiagonals(A, &diagonals));
  axis        = *parts.axis;
  axis.ground = parts.V ? PetscMax(diagonals.meanV, 0) : 0;
  if (poles->factor && axis.ground <= reuseRatio * poles->meanV && poles->meanV <= reuseRatio * axis.ground)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PolesReset(poles));
  poles->meanV = axis.ground;
  PetscCall(ModesCreate(&axis, &poles->modes));
  if (poles->modes) PetscCall(FactorAll(poles, parts.pencil, &failed));
  PetscCall(ReduceAny(parts.pencil->comm, &failed));
  if (failed || !poles->modes) PetscCall(PCSetFailedReason(pc, PC_FACTOR_NUMERIC_ZEROPIVOT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds mode j's part of the solution for the whole load. */
static PetscErrorCode AddMode(const Poles *poles, PetscInt j, PetscInt N, const PetscScalar load[], PetscScalar solution[])
{
  const PetscInt   m     = poles->modes->m;
  const PetscReal *shape = poles->modes->shape + j * m;
  PetscScalar     *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(poles->x, &values));
  for (PetscInt i = 0; i < N; i++, load += m) {
    values[i] = 0;
    for (PetscInt l = 0; l < m; l++) values[i] += shape[l] * load[l];
  }
  PetscCall(VecRestoreArrayWrite(poles->x, &values));
  PetscCall(PCApply(poles->factor[j], poles->x, poles->y));
  PetscCall(VecGetArray(poles->y, &values));
  for (PetscInt i = 0; i < N; i++, solution += m)
    for (PetscInt l = 0; l < m; l++) solution[l] += poles->modes->weight[j] * values[i] * shape[l];
  PetscCall(VecRestoreArray(poles->y, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_Poles(PC pc, Vec b, Vec x)
{
  const PetscScalar *load;
  PetscScalar       *solution;
  PetscInt           N;
  Poles             *poles;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &poles));
  if (!poles->gather) PetscCall(VecScatterCreateToAll(b, &poles->gather, &poles->load));
  if (!poles->solution) PetscCall(VecDuplicate(poles->load, &poles->solution));
  PetscCall(VecScatterBegin(poles->gather, b, poles->load, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(poles->gather, b, poles->load, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecZeroEntries(poles->solution));
  PetscCall(VecGetSize(poles->x, &N));
  PetscCall(VecGetArrayRead(poles->load, &load));
  PetscCall(VecGetArray(poles->solution, &solution));
  for (PetscInt j = 0; j < poles->modes->m; j++)
    if (poles->factor[j]) PetscCall(AddMode(poles, j, N, load, solution));
  PetscCall(VecRestoreArray(poles->solution, &solution));
  PetscCall(VecRestoreArrayRead(poles->load, &load));
  PetscCall(VecZeroEntries(x));
  PetscCall(VecScatterBegin(poles->gather, poles->solution, x, ADD_VALUES, SCATTER_REVERSE));
  PetscCall(VecScatterEnd(poles->gather, poles->solution, x, ADD_VALUES, SCATTER_REVERSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_Poles(PC pc)
{
  Poles *poles;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &poles));
  PetscCall(PolesReset(poles));
  PetscCall(VecScatterDestroy(&poles->gather));
  PetscCall(VecDestroy(&poles->load));
  PetscCall(VecDestroy(&poles->solution));
  PetscCall(PetscFree(poles));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PolesAttach(PC pc)
{
  Poles *poles;

  PetscFunctionBegin;
  PetscCall(PetscNew(&poles));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetName(pc, polesName));
  PetscCall(PCShellSetContext(pc, poles));
  PetscCall(PCShellSetSetUp(pc, PCSetUp_Poles));
  PetscCall(PCShellSetApply(pc, PCApply_Poles));
  PetscCall(PCShellSetApplyTranspose(pc, PCApply_Poles));
  PetscCall(PCShellSetDestroy(pc, PCDestroy_Poles));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PolesAreAttached(PC pc, PetscBool *poles)
{
  const char *name = NULL;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCSHELL, poles));
  if (*poles) PetscCall(PCShellGetName(pc, &name));
  PetscCall(PetscStrcmp(name, polesName, poles));
  PetscFunctionReturn(PETSC_SUCCESS);
}
