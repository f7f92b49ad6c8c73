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
  PetscInt       first, end, N = nrows;
  PetscBool      moves, leaves;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  lines->nold   = end - first;
  lines->map    = (LineMap){.n = lines->n, .m = lines->size};
  lines->mapped = (PetscBool)(lines->size > 0);
  moves = leaves = (PetscBool)(nrows != lines->nold);
  for (PetscInt i = first; lines->target && i < end; i++) {
    moves |= lines->target[i - first] != i;
    leaves |= lines->target[i - first] < first || lines->target[i - first] >= end;
  }
  PetscCall(ReduceAny(comm, &moves));
  PetscCall(ReduceAny(comm, &leaves));
  lines->local = (PetscBool)!leaves;
  if (!moves) PetscFunctionReturn(PetscFree(lines->target));
  PetscCall(ReduceInts(comm, MPI_SUM, 1, &N));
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

/* Whether row i couples to one from `begin` to `end` - 1. */
static PetscBool Touches(const Block *owned, PetscInt i, PetscInt begin, PetscInt end)
{
  for (PetscInt e = owned->start[i]; e < owned->start[i + 1]; e++)
    if (owned->column[e] >= begin && owned->column[e] < end) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* A ring comes folded, so its nodes couple to the second before them. */
PetscErrorCode LinesCutLoops(Lines *lines)
{
  PetscInt *start, n = 0;
  Rows      rows;

  PetscFunctionBegin;
  PetscCall(RowsGet(lines->matrix, &rows));
  PetscCall(PetscMalloc1(rows.n + 1, &start));
  for (PetscInt i = 0; i < lines->n; i++)
    for (PetscInt r = lines->start[i]; r < lines->start[i + 1]; r += lines->dof)
      if (r == lines->start[i] || Touches(&rows.owned, r, start[n - 1], r - 2 * lines->dof)) start[n++] = r;
  start[n] = rows.n;
  PetscCall(RowsRestore(&rows));
  PetscCall(PetscFree(lines->start));
  lines->start = start;
  lines->n     = n;
  lines->size  = 0;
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
