/* The problem's operators as a Mat or a PC on vectors over Ω. Each keeps the problem alive. */
#include "problem/problem.h"

static const char problemKey[] = "FracMG";

static PetscErrorCode Act(FracMG fm, FracMGMatKind kind)
{
  PetscFunctionBegin;
  if (kind == FRACMG_INVERSE || kind == FRACMG_MASS) PetscCall(ProblemMultiplyMass(fm));
  if (kind == FRACMG_INVERSE || kind == FRACMG_WEAK_INVERSE) PetscCall(ProblemSolve(fm));
  if (kind == FRACMG_OPERATOR || kind == FRACMG_WEAK_OPERATOR) PetscCall(ProblemApply(fm));
  if (kind == FRACMG_WEAK_OPERATOR) PetscCall(ProblemMultiplyMass(fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Loads the free part of x into the problem that the object belongs to, and passes the fixed part on to y. */
static PetscErrorCode Enter(PetscObject object, Vec x, Vec y, FracMG *fm)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectQuery(object, problemKey, (PetscObject *)fm));
  PetscCall(ProblemCheckVec(*fm, x, "The vector", PETSC_FALSE));
  PetscCall(FracMGSetUp(*fm));
  PetscCall(ProblemGather(*fm, x, (*fm)->work));
  PetscCall(VecCopy(x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multiply(Mat A, PetscBool transpose, Vec x, Vec y)
{
  const FracMGMatKind *kind;
  FracMG               fm;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, (void *)&kind));
  if (*kind != FRACMG_OPERATOR && *kind != FRACMG_INVERSE) transpose = PETSC_FALSE;
  PetscCall(Enter((PetscObject)A, x, y, &fm));
  if (transpose) PetscCall(ProblemSolveMass(fm)); /* both are self-adjoint in M */
  PetscCall(Act(fm, *kind));
  if (transpose) PetscCall(ProblemMultiplyMass(fm));
  PetscCall(ProblemScatter(fm, fm->work, y));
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
  static FracMGMatKind kinds[] = {FRACMG_OPERATOR, FRACMG_INVERSE, FRACMG_WEAK_OPERATOR, FRACMG_WEAK_INVERSE, FRACMG_MASS};
  PetscInt             n;

  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck((unsigned)kind <= FRACMG_MASS, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE, "Unknown kind of matrix %d", (int)kind);
  PetscCall(ProblemCountNodes(fm, &n));
  PetscCall(MatCreateShell(Comm(fm), n, n, PETSC_DETERMINE, PETSC_DETERMINE, &kinds[kind], A));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT, (AnyFunction)MatMult_FracMG));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT_TRANSPOSE, (AnyFunction)MatMultTranspose_FracMG));
  if (kind >= FRACMG_WEAK_OPERATOR) PetscCall(MatSetOption(*A, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(PetscObjectCompose((PetscObject)*A, problemKey, (PetscObject)fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A product of cycles is not spectrally equivalent to a higher power, so those take full solves. */
static PetscErrorCode PCApply_Cycle(PC pc, Vec x, Vec y)
{
  FracMG fm;

  PetscFunctionBegin;
  PetscCall(Enter((PetscObject)pc, x, y, &fm));
  fm->source.evaluate = NULL;
  PetscCall(fm->s > 1 ? ProblemSolve(fm) : SolverCycle(&fm->main, fm->work));
  PetscCall(ProblemScatter(fm, fm->work, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGConfigurePC(FracMG fm, PC pc)
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscValidHeaderSpecific(pc, PC_CLASSID, 2);
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetName(pc, "one fracmg cycle for the fractional operator"));
  PetscCall(PCShellSetApply(pc, PCApply_Cycle));
  PetscCall(PCShellSetApplyTranspose(pc, PCApply_Cycle));
  PetscCall(PetscObjectCompose((PetscObject)pc, problemKey, (PetscObject)fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
