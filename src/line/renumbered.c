#include "line/renumbered.h"

typedef struct {
  Mat     A;
  PetscSF move;
  Vec     x, y; /* in A's numbering */
} Renumbered;

static PetscErrorCode Multiply(Mat shell, PetscBool transpose, Vec x, Vec y)
{
  Renumbered *r;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &r));
  PetscCall(LinesMove(r->move, PETSC_FALSE, x, r->x));
  PetscCall(transpose ? MatMultTranspose(r->A, r->x, r->y) : MatMult(r->A, r->x, r->y));
  PetscCall(LinesMove(r->move, PETSC_TRUE, r->y, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_Renumbered(Mat shell, Vec x, Vec y)
{
  return Multiply(shell, PETSC_FALSE, x, y);
}

static PetscErrorCode MatMultTranspose_Renumbered(Mat shell, Vec x, Vec y)
{
  return Multiply(shell, PETSC_TRUE, x, y);
}

static PetscErrorCode MatDestroy_Renumbered(Mat shell)
{
  Renumbered *r;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &r));
  PetscCall(MatDestroy(&r->A));
  PetscCall(PetscSFDestroy(&r->move));
  PetscCall(VecDestroy(&r->x));
  PetscCall(VecDestroy(&r->y));
  PetscCall(PetscFree(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinesRenumberOperator(const Lines *lines, Mat A, Mat *renumbered)
{
  Renumbered *r;
  PetscInt    n, N;

  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)A));
  *renumbered = A;
  if (!lines || !lines->move) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectReference((PetscObject)lines->move));
  PetscCall(PetscNew(&r));
  r->A    = A;
  r->move = lines->move;
  PetscCall(MatCreateVecs(A, &r->x, &r->y));
  PetscCall(VecGetLocalSize(lines->x, &n));
  PetscCall(VecGetSize(lines->x, &N));
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)A), n, n, N, N, r, renumbered));
  PetscCall(MatShellSetOperation(*renumbered, MATOP_MULT, (AnyFunction)MatMult_Renumbered));
  PetscCall(MatShellSetOperation(*renumbered, MATOP_MULT_TRANSPOSE, (AnyFunction)MatMultTranspose_Renumbered));
  PetscCall(MatShellSetOperation(*renumbered, MATOP_DESTROY, (AnyFunction)MatDestroy_Renumbered));
  PetscFunctionReturn(PETSC_SUCCESS);
}
