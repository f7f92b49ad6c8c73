#include "line/lines.h"
#include "sparse/reshape.h"
#include "support/collective.h"
#include "support/memory.h"

PetscErrorCode LinesSetUniform(Lines *lines, PetscInt n, PetscInt size)
{
  PetscFunctionBegin;
  lines->n    = n;
  lines->size = size;
  PetscCall(PetscMalloc1(n + 1, &lines->start));
  for (PetscInt i = 0; i <= n; i++) lines->start[i] = i * size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Prepares to move vectors, or drops the targets if no row moves. */
static PetscErrorCode PrepareMove(Mat A, Lines *lines)
{
  MPI_Comm       comm  = PetscObjectComm((PetscObject)A);
  const PetscInt nrows = lines->start[lines->n];
  PetscInt       first, end, N;
  PetscBool      moves;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(MatGetSize(A, &N, NULL));
  moves = (PetscBool)(nrows != end - first);
  for (PetscInt i = first; i < end && !moves; i++) moves = (PetscBool)(lines->target[i - first] != i);
  PetscCall(ReduceAny(comm, &moves));
  if (moves) {
    PetscCall(HaloCreate(comm, nrows, end - first, lines->target, &lines->move));
    PetscCall(VecCreateHuge(comm, nrows, N, &lines->b));
    PetscCall(VecDuplicate(lines->b, &lines->x));
  } else PetscCall(PetscFree(lines->target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeValues(Lines *lines, Mat A, PetscBool borrow)
{
  const PetscInt nrows = lines->start[lines->n];

  PetscFunctionBegin;
  if (lines->matrix == A) PetscFunctionReturn(PETSC_SUCCESS);
  if (borrow && !lines->move) {
    PetscCall(PetscObjectReference((PetscObject)A));
    lines->matrix = A;
  } else PetscCall(MatRenumber(A, lines->target, nrows, lines->target, nrows, &lines->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinesSetUp(Lines *lines, Mat A, PetscBool borrow)
{
  PetscFunctionBegin;
  PetscCall(PrepareMove(A, lines));
  PetscCall(TakeValues(lines, A, borrow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinesUpdate(Lines *lines, PC pc)
{
  Mat pmat, A;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, NULL, &pmat));
  PetscCall(CheckHasEntries(pmat, "The preconditioning matrix"));
  PetscCall(MatGetAIJ(pmat, &A));
  PetscCall(TakeValues(lines, A, PETSC_FALSE));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinesAreFinite(const Lines *lines, PetscBool *finite)
{
  PetscBool flawed = PETSC_FALSE;
  Rows      rows;

  PetscFunctionBegin;
  PetscCall(RowsGet(lines->matrix, &rows));
  for (PetscInt e = 0; e < rows.owned.start[rows.n]; e++)
    if (!isfinite(rows.owned.value[e])) flawed = PETSC_TRUE;
  for (PetscInt e = 0; e < rows.ghost.start[rows.n]; e++)
    if (!isfinite(rows.ghost.value[e])) flawed = PETSC_TRUE;
  PetscCall(RowsRestore(&rows));
  PetscCall(ReduceAny(PetscObjectComm((PetscObject)lines->matrix), &flawed));
  *finite = (PetscBool)!flawed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinesDestroy(Lines **handle)
{
  Lines *lines = *handle;

  PetscFunctionBegin;
  if (!lines) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree(lines->start));
  PetscCall(PetscFree(lines->target));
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

PetscErrorCode LinesEnter(const Lines *lines, Vec b, Vec x, Vec *newB, Vec *newX)
{
  const PetscBool moves = (PetscBool)(lines && lines->move);

  PetscFunctionBegin;
  if (moves) PetscCall(LinesMove(lines->move, PETSC_TRUE, b, lines->b));
  *newB = moves ? lines->b : b;
  *newX = moves ? lines->x : x;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinesLeave(const Lines *lines, Vec x)
{
  PetscFunctionBegin;
  if (lines && lines->move) PetscCall(LinesMove(lines->move, PETSC_FALSE, lines->x, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
