/* The permutation that makes each line contiguous and puts it on one rank, applied to matrices and vectors. */
#include "plugin/line/lines.h"
#include "core/sparse/reshape.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"

PetscErrorCode LinesSetUniform(Lines *lines, PetscInt n, PetscInt size)
{
  PetscFunctionBegin;
  lines->n    = n;
  lines->size = size;
  PetscCall(PetscMalloc1(n + 1, &lines->start));
  for (PetscInt i = 0; i <= n; i++) lines->start[i] = i * size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinesSetUp(Lines *lines, Mat A)
{
  MPI_Comm       comm  = PetscObjectComm((PetscObject)A);
  const PetscInt nrows = lines->start[lines->n];
  PetscInt       first, end, N;
  PetscBool      moves;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(MatGetSize(A, &N, NULL));
  lines->nold   = end - first;
  lines->map    = (LineMap){.n = lines->n, .m = lines->size};
  lines->mapped = (PetscBool)(lines->size > 0);
  moves         = (PetscBool)(nrows != lines->nold);
  for (PetscInt i = first; i < end && !moves; i++) moves = (PetscBool)(lines->target[i - first] != i);
  PetscCall(ReduceAny(comm, &moves));
  if (!moves) PetscFunctionReturn(PetscFree(lines->target));
  if (lines->size) PetscCall(LineMapFind(comm, lines->nold, lines->target, first, &lines->map, &lines->mapped));
  PetscCall(CreateHugePageVec(comm, nrows, N, &lines->b));
  PetscCall(CreateHugePageVec(comm, nrows, N, &lines->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinesTakeValues(Lines *lines, Mat A, PetscBool borrow)
{
  const PetscInt nrows = lines->start[lines->n];

  PetscFunctionBegin;
  if (borrow && !lines->target) {
    PetscCall(PetscObjectReference((PetscObject)A));
    PetscCall(MatDestroy(&lines->matrix));
    lines->matrix = A;
  } else PetscCall(RenumberMat(A, lines->target, nrows, lines->target, nrows, &lines->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinesGetMove(Lines *lines, PetscSF *move)
{
  PetscFunctionBegin;
  if (lines && lines->target && !lines->move)
    PetscCall(HaloCreate(PetscObjectComm((PetscObject)lines->b), lines->start[lines->n], lines->nold, lines->target, &lines->move));
  *move = lines ? lines->move : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinesDestroy(Lines **handle)
{
  Lines *lines = *handle;

  PetscFunctionBegin;
  if (!lines) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree(lines->start));
  PetscCall(PetscFree(lines->target));
  PetscCall(LineMapReset(&lines->map));
  PetscCall(GridDestroy(&lines->grid));
  PetscCall(MatDestroy(&lines->matrix));
  PetscCall(PetscSFDestroy(&lines->move));
  PetscCall(VecDestroy(&lines->b));
  PetscCall(VecDestroy(&lines->x));
  PetscCall(PetscFree(*handle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinesMove(PetscSF move, PetscBool entering, Vec from, Vec to)
{
  const PetscScalar *source;
  PetscScalar       *destination;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(from, &source));
  PetscCall(VecGetArrayWrite(to, &destination));
  PetscCall(entering ? HaloAccumulate(move, MPIU_SCALAR, source, destination, MPI_REPLACE)
                     : HaloUpdate(move, MPIU_SCALAR, source, destination));
  PetscCall(VecRestoreArrayWrite(to, &destination));
  PetscCall(VecRestoreArrayRead(from, &source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinesEnter(Lines *lines, Vec b, Vec x, Vec *newB, Vec *newX)
{
  PetscSF move = NULL;

  PetscFunctionBegin;
  PetscCall(LinesGetMove(lines, &move));
  if (move) PetscCall(LinesMove(move, PETSC_TRUE, b, lines->b));
  *newB = move ? lines->b : b;
  *newX = move ? lines->x : x;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinesLeave(const Lines *lines, Vec x)
{
  PetscFunctionBegin;
  if (lines && lines->move) PetscCall(LinesMove(lines->move, PETSC_FALSE, lines->x, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
