/*
  The solver of the coarsest level: a direct factorisation, on the one rank that owns the level or redundantly on all. A large level
  whose couplings are too weak to coarsen is only smoothed.
*/
#include "core/sys/collective.h"
#include "plugin/coarsen/hierarchy.h"
#include "plugin/fracmg/pcfracmgimpl.h"
#include "plugin/line/pcline.h"

/* An extension's Cholesky factor also tells whether it is definite. Pivots have any scale, so only 0 counts as zero. */
static PetscErrorCode ChooseFactor(KSP ksp, const Hierarchy *hierarchy)
{
  const PetscBool extension = HierarchyIsExtension(hierarchy);
  PC              pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, extension ? PCCHOLESKY : PCLU));
  PetscCall(PCFactorSetMatOrderingType(pc, MATORDERINGND));
  PetscCall(PCFactorSetZeroPivot(pc, 0));
  PetscCall(PCFactorSetShiftType(pc, extension || hierarchy->n == 1 ? MAT_SHIFT_NONE : MAT_SHIFT_INBLOCKS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarseSolverConfigure(KSP ksp, const Cycle *cycle)
{
  const Hierarchy *hierarchy = cycle->hierarchy;
  const Level     *level     = HierarchyLevel(hierarchy, 0);
  MPI_Comm         comm      = PetscObjectComm((PetscObject)ksp);
  PetscInt         N, n, owners;
  PetscMPIInt      size;
  PetscBool        smooth;
  PC               pc;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(MatGetSize(level->A, &N, NULL));
  PetscCall(MatGetLocalSize(level->A, &n, NULL));
  owners = n > 0;
  PetscCall(ReduceInts(comm, MPI_SUM, 1, &owners));
  PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(KSPGetPC(ksp, &pc));
  if (hierarchy->byPoles) PetscFunctionReturn(PolesAttach(pc));
  PetscCall(HierarchySmoothsCoarsest(hierarchy, &smooth));
  PetscCall(PetscInfo(ksp, "The coarsest level has %" PetscInt_FMT " unknowns on %" PetscInt_FMT " ranks, and is %s\n", N, owners,
                      smooth ? "smoothed, because its couplings are too weak to coarsen" : "factored"));
  if (smooth) {
    PetscCall(PCSetType(pc, PCLINE));
    if (hierarchy->storage == STORAGE_SLICES) PetscCall(PCLineSetSweep(pc, PC_LINE_SWEEP_DILU));
    PetscCall(LineSmootherSetLevel(pc, level->lineSize, cycle->singular));
  } else if (size == 1) PetscCall(ChooseFactor(ksp, hierarchy));
  else if (owners == 1) PetscCall(PCSetType(pc, PCBJACOBI));
  else if (!hierarchy->complete && PetscDefined(HAVE_MUMPS)) {
    PetscCall(PCSetType(pc, PCLU));
    PetscCall(PCFactorSetMatSolverType(pc, MATSOLVERMUMPS));
  } else {
    PetscCall(PCSetType(pc, PCREDUNDANT));
    PetscCall(PCRedundantGetKSP(pc, &ksp));
    PetscCall(ChooseFactor(ksp, hierarchy));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A relative shift of the diagonal, just clear of its rounding errors, that guards against null vectors other than the constant. */
static const PetscReal relativeShift = 1e-14;

/* Doubling one diagonal entry removes a constant null space, and changes no consistent solution. */
static PetscErrorCode Regularise(Mat A, PetscBool singular)
{
  PetscScalar *d;
  PetscInt     first, last = -1;
  Vec          diagonal;
  Rows         rows;

  PetscFunctionBegin;
  PetscCall(RowsGet(A, &rows));
  first = rows.firstColumn;
  for (PetscInt i = 0; singular && i < rows.n; i++)
    if (!RowsIsIsolated(&rows, i)) last = first + i;
  PetscCall(ReduceInts(PetscObjectComm((PetscObject)A), MPI_MAX, 1, &last));
  PetscCall(MatCreateVecs(A, &diagonal, NULL));
  PetscCall(VecGetArrayWrite(diagonal, &d));
  for (PetscInt i = 0; i < rows.n; i++) d[i] = RowsDiagonal(&rows, i) * (first + i == last ? 1 : relativeShift);
  PetscCall(VecRestoreArrayWrite(diagonal, &d));
  PetscCall(RowsRestore(&rows));
  PetscCall(MatDiagonalSet(A, diagonal, ADD_VALUES));
  PetscCall(VecDestroy(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fixed nodes can make the interpolation of a banded level rank deficient, and its Galerkin operator singular. */
PetscErrorCode CoarseSolverCreateMatrix(const Cycle *cycle, Mat *copy)
{
  PetscFunctionBegin;
  PetscCall(MatConvert(HierarchyLevel(cycle->hierarchy, 0)->A, MATAIJ, MAT_INITIAL_MATRIX, copy));
  if (cycle->singular || cycle->hierarchy->level->bandTransfer) PetscCall(Regularise(*copy, cycle->singular));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckFactor(KSP ksp, PetscBool extension, PetscBool *failed)
{
  PCFailedReason reason;
  PetscBool      cholesky, native;
  PetscInt       n, negative = 0;
  Mat            factor;
  PC             pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetUp(pc));
  PetscCall(PCGetLocalFailedReason(pc, &reason));
  if (reason) *failed = PETSC_TRUE;
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCCHOLESKY, &cholesky));
  if (reason || !cholesky || !extension) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCFactorGetMatrix(pc, &factor));
  PetscCall(PetscObjectTypeCompare((PetscObject)factor, MATSEQSBAIJ, &native));
  PetscCall(MatGetSize(factor, &n, NULL));
  if (native && n) PetscCall(MatGetInertia(factor, &negative, NULL, NULL));
  if (negative) *failed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarseSolverSetUpInner(KSP ksp, const Hierarchy *hierarchy, PetscBool first, PetscBool *failed)
{
  PetscBool blocks, redundant;
  PetscInt  n      = 1;
  KSP      *solver = &ksp, inner;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCBJACOBI, &blocks));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCREDUNDANT, &redundant));
  if (blocks) PetscCall(PCBJacobiGetSubKSP(pc, &n, NULL, &solver));
  if (redundant) PetscCall(PCRedundantGetKSP(pc, solver = &inner));
  for (PetscInt i = 0; i < n; i++) {
    if (blocks && first) {
      PetscCall(ChooseFactor(solver[i], hierarchy));
      PetscCall(KSPSetFromOptions(solver[i]));
    }
    PetscCall(CheckFactor(solver[i], HierarchyIsExtension(hierarchy), failed));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
