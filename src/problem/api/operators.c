/* The problem's operators as a Mat or a PC on vectors over Ω. Each keeps the problem alive. */
#include "problem/api/problem.h"

static const char problemKey[] = "FracMG", selectionKey[] = "FracMG_nodes";

static PetscErrorCode Act(FracMG fm, FracMGMatKind kind)
{
  PetscFunctionBegin;
  if (kind == FRACMG_INVERSE || kind == FRACMG_MASS) PetscCall(ProblemMultiplyMass(fm));
  if (kind == FRACMG_INVERSE || kind == FRACMG_WEAK_INVERSE) PetscCall(ProblemSolve(fm));
  if (kind == FRACMG_OPERATOR || kind == FRACMG_WEAK_OPERATOR) PetscCall(ProblemApply(fm));
  if (kind == FRACMG_WEAK_OPERATOR) PetscCall(ProblemMultiplyMass(fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Loads the free part of x into the problem, and passes the fixed part on to y. */
static PetscErrorCode Enter(FracMG fm, PetscBool inverse, Vec x, Vec y)
{
  PetscFunctionBegin;
  PetscCall(ProblemCheckVec(fm, x, "The vector", PETSC_FALSE));
  PetscCall(inverse ? FracMGSetUp(fm) : ProblemSetUpProducts(fm));
  PetscCall(ProblemGather(fm, x, fm->work));
  PetscCall(VecCopy(x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Leave(FracMG fm, FracMGMatKind kind, Vec x, Vec y)
{
  PetscScalar *decoupled;

  PetscFunctionBegin;
  PetscCall(ProblemScatter(fm, fm->work, y));
  PetscCall(ProblemActOnDecoupled(fm, kind, x, &decoupled));
  PetscCall(ProblemPutDecoupled(fm, &decoupled, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IssuedMatGet(Mat A, IssuedMat **op)
{
  PetscContainer container;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)A, problemKey, (PetscObject *)&container));
  PetscCall(PetscContainerGetPointer(container, (void **)op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OperatorRelease(ContainerContent content)
{
  IssuedMat *op = ContainerContentPointer(content), **link = &op->fm->operators;

  PetscFunctionBegin;
  while (*link != op) link = &(*link)->next;
  *link = op->next;
  PetscCall(FracMGDestroy(&op->fm));
  PetscCall(PetscFree(op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It is composed with the Mat, and not its context, which PETSc would share among copies. */
static PetscErrorCode OperatorAttach(FracMG fm, FracMGMatKind kind, Mat A)
{
  PetscContainer container;
  IssuedMat     *op;

  PetscFunctionBegin;
  PetscCall(PetscNew(&op));
  PetscCall(PetscObjectReference((PetscObject)fm));
  *op           = (IssuedMat){fm, kind, A, fm->operators};
  fm->operators = op;
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
  PetscCall(PetscContainerSetPointer(container, op));
  PetscCall(ContainerSetRelease(container, OperatorRelease));
  PetscCall(PetscObjectCompose((PetscObject)A, problemKey, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc copies the shell's operations, scalings and shifts. */
static PetscErrorCode MatCopy_FracMG(Mat A, Mat B, MatStructure structure)
{
  IssuedMat *op;

  PetscFunctionBegin;
  PetscCall(IssuedMatGet(A, &op));
  PetscCall(OperatorAttach(op->fm, op->kind, B));
  PetscCall(MatPropagateSymmetryOptions(A, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multiply(Mat A, PetscBool transpose, Vec x, Vec y)
{
  IssuedMat *op;

  PetscFunctionBegin;
  PetscCall(IssuedMatGet(A, &op));
  if (op->kind != FRACMG_OPERATOR && op->kind != FRACMG_INVERSE) transpose = PETSC_FALSE;
  PetscCall(Enter(op->fm, (PetscBool)(op->kind == FRACMG_INVERSE || op->kind == FRACMG_WEAK_INVERSE), x, y));
  if (transpose) PetscCall(ProblemSolveMass(op->fm)); /* both are self-adjoint in M */
  PetscCall(Act(op->fm, op->kind));
  if (transpose) PetscCall(ProblemMultiplyMass(op->fm));
  PetscCall(Leave(op->fm, op->kind, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_FracMG(Mat A, Vec x, Vec y)
{
  return Multiply(A, PETSC_FALSE, x, y);
}

static PetscErrorCode MatMultTranspose_FracMG(Mat A, Vec x, Vec y)
{
  return Multiply(A, PETSC_TRUE, x, y);
}

PetscErrorCode FracMGCreateMat(FracMG fm, FracMGMatKind kind, Mat *A)
{
  PetscInt n;

  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck((unsigned)kind <= FRACMG_MASS, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE, "Unknown kind of matrix %d", (int)kind);
  PetscCall(ProblemCountNodes(fm, &n));
  PetscCall(MatCreateShell(Comm(fm), n, n, PETSC_DETERMINE, PETSC_DETERMINE, NULL, A));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT, (AnyFunction)MatMult_FracMG));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT_TRANSPOSE, (AnyFunction)MatMultTranspose_FracMG));
  PetscCall(MatShellSetOperation(*A, MATOP_COPY, (AnyFunction)MatCopy_FracMG));
  if (kind >= FRACMG_WEAK_OPERATOR) PetscCall(MatSetOption(*A, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(OperatorAttach(fm, kind, *A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Precondition(FracMG fm, Vec x, Vec y)
{
  PetscFunctionBegin;
  PetscCall(Enter(fm, PETSC_TRUE, x, y));
  PetscCall(ProblemPrecondition(fm));
  PetscCall(Leave(fm, FRACMG_WEAK_INVERSE, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_Cycle(PC pc, Vec x, Vec y)
{
  FracMG         fm;
  Mat            selection;
  Vec            whole[2];
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)pc, problemKey, (PetscObject *)&fm));
  PetscCall(PetscObjectQuery((PetscObject)pc, selectionKey, (PetscObject *)&selection));
  if (!selection) PetscFunctionReturn(Precondition(fm, x, y));
  PetscCall(MatCreateVecs(selection, &whole[0], NULL));
  PetscCall(VecDuplicate(whole[0], &whole[1]));
  status = MatMultTranspose(selection, x, whole[0]);
  if (!status) status = Precondition(fm, whole[0], whole[1]);
  if (!status) status = MatMult(selection, whole[1], y);
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(&whole[i]));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Mat that picks some nodes' values. */
static PetscErrorCode CreateSelection(FracMG fm, IS nodes, Mat *selection)
{
  VecScatter scatter;
  Vec        whole, part;
  PetscInt   n;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(nodes, IS_CLASSID, 2);
  PetscCall(ISGetLocalSize(nodes, &n));
  PetscCall(FracMGCreateVec(fm, &whole));
  PetscCall(VecCreateMPI(Comm(fm), n, PETSC_DETERMINE, &part));
  PetscCall(VecScatterCreate(whole, nodes, part, NULL, &scatter));
  PetscCall(MatCreateScatter(Comm(fm), scatter, selection));
  PetscCall(VecScatterDestroy(&scatter));
  PetscCall(VecDestroy(&whole));
  PetscCall(VecDestroy(&part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGConfigureSubPC(FracMG fm, IS nodes, PC pc)
{
  Mat selection = NULL;

  PetscFunctionBegin;
  CheckObject(fm);
  PetscValidHeaderSpecific(pc, PC_CLASSID, 3);
  if (nodes) PetscCall(CreateSelection(fm, nodes, &selection));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetName(pc, "one fracmg cycle for the fractional operator"));
  PetscCall(PCShellSetApply(pc, PCApply_Cycle));
  PetscCall(PCShellSetApplyTranspose(pc, PCApply_Cycle));
  PetscCall(PetscObjectCompose((PetscObject)pc, problemKey, (PetscObject)fm));
  PetscCall(PetscObjectCompose((PetscObject)pc, selectionKey, (PetscObject)selection));
  PetscCall(MatDestroy(&selection));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGConfigurePC(FracMG fm, PC pc)
{
  return FracMGConfigureSubPC(fm, NULL, pc);
}
