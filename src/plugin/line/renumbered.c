/* A MATSHELL for Π diag(scales) A Π', where Π is the permutation into line order. A need only have products. */
#include "plugin/line/lines.h"

typedef struct {
  Mat     A;
  PetscSF move;
  Vec     scales;
  Vec     x, y; /* in A's numbering */
} Renumbered;

static PetscErrorCode Multiply(Mat shell, PetscBool transpose, Vec x, Vec y)
{
  Renumbered *r;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &r));
  PetscCall(r->move ? LinesMove(r->move, PETSC_FALSE, x, r->x) : VecCopy(x, r->x));
  if (r->scales && transpose) PetscCall(VecPointwiseMult(r->x, r->scales, r->x));
  PetscCall(transpose ? MatMultTranspose(r->A, r->x, r->y) : MatMult(r->A, r->x, r->y));
  if (r->scales && !transpose) PetscCall(VecPointwiseMult(r->y, r->scales, r->y));
  PetscCall(VecZeroEntries(y)); /* in the padding */
  PetscCall(r->move ? LinesMove(r->move, PETSC_TRUE, r->y, y) : VecCopy(r->y, y));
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
  PetscCall(VecDestroy(&r->scales));
  PetscCall(VecDestroy(&r->x));
  PetscCall(VecDestroy(&r->y));
  PetscCall(PetscFree(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinesRenumberOperator(Lines *lines, Vec scales, Mat A, Mat *renumbered)
{
  Renumbered *r;
  PetscInt    n;
  PetscSF     move;

  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)A));
  *renumbered = A;
  PetscCall(LinesGetMove(lines, &move));
  if (!move && !scales) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectReference((PetscObject)move));
  PetscCall(PetscObjectReference((PetscObject)scales));
  PetscCall(PetscNew(&r));
  *r = (Renumbered){.A = A, .move = move, .scales = scales};
  PetscCall(MatCreateVecs(A, &r->x, &r->y));
  n = lines->start[lines->n];
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)A), n, n, PETSC_DETERMINE, PETSC_DETERMINE, r, renumbered));
  PetscCall(MatShellSetOperation(*renumbered, MATOP_MULT, (AnyFunction)MatMult_Renumbered));
  PetscCall(MatShellSetOperation(*renumbered, MATOP_MULT_TRANSPOSE, (AnyFunction)MatMultTranspose_Renumbered));
  PetscCall(MatShellSetOperation(*renumbered, MATOP_DESTROY, (AnyFunction)MatDestroy_Renumbered));
  PetscFunctionReturn(PETSC_SUCCESS);
}
