#include "line/lines.h"
#include "sparse/reshape.h"
#include "sparse/sweep.h"
#include "support/collective.h"
#include "support/memory.h"
#include <petsc/private/pcimpl.h>

PetscErrorCode LineRequestSetFromOptions(LineRequest *request, const char stem[], OptionItems PetscOptionsObject)
{
  static const char *const axes[] = {"auto", "x", "y", "z"};
  char                     name[64];
  PetscInt                 axis = request->axis;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(name, sizeof(name), "%s_axis", stem));
  PetscCall(PetscOptionsEList(name, "Direction of the lines on a DMDA", "PCLINE", axes, 4, axes[axis], &axis, NULL));
  request->axis = (LineAxis)axis;
  PetscCall(PetscSNPrintf(name, sizeof(name), "%s_size", stem));
  PetscCall(
    PetscOptionsInt(name, "Rows per line, if lines are contiguous; 0 finds them", "PCLINE", request->size, &request->size, NULL));
  PetscCheck(request->size >= 0, PetscOptionsObject->comm, PETSC_ERR_USER_INPUT,
             "%s %" PetscInt_FMT ": a line needs at least one row", name, request->size);
  PetscCheck(!request->size || !request->axis, PetscOptionsObject->comm, PETSC_ERR_USER_INPUT, "Give %s_axis or %s_size, not both",
             stem, stem);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinesSetUniform(Lines *lines, PetscInt n, PetscInt size)
{
  PetscFunctionBegin;
  lines->n    = n;
  lines->size = size;
  PetscCall(PetscMalloc1(n + 1, &lines->start));
  for (PetscInt i = 0; i <= n; i++) lines->start[i] = i * size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A line that the partition cuts goes to the rank with its first row. */
static PetscErrorCode LinesFromSize(Mat A, PetscInt size, Lines *lines)
{
  PetscInt N, first, end;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &N, NULL));
  PetscCheck(N % size == 0, PetscObjectComm((PetscObject)A), PETSC_ERR_USER_INPUT,
             "The line size %" PetscInt_FMT " does not divide the matrix's %" PetscInt_FMT " rows", size, N);
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(LinesSetUniform(lines, (end + size - 1) / size - (first + size - 1) / size, size));
  if (size % lines->dof) lines->dof = 1;
  PetscCall(PetscMalloc1(end - first + 1, &lines->target));
  for (PetscInt i = first; i < end; i++) lines->target[i - first] = i;
  PetscCall(PetscSNPrintf(lines->description, sizeof(lines->description), "contiguous, of size %" PetscInt_FMT, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindOnDMDA(PC pc, Mat A, LineAxis axis, LineUse use, Lines *lines)
{
  DM candidates[2] = {pc->dm, NULL};

  PetscFunctionBegin;
  PetscCall(MatGetDM(pc->pmat, &candidates[1]));
  for (int i = 0; i < 2 && !lines->start; i++) {
    PetscBool isDA;

    PetscCall(PetscObjectTypeCompare((PetscObject)candidates[i], DMDA, &isDA));
    if (isDA) PetscCall(LinesFromDMDA(candidates[i], A, axis, use, lines));
  }
  PetscCheck(lines->start || !axis, PetscObjectComm((PetscObject)pc), PETSC_ERR_USER_INPUT,
             "A line axis needs a DMDA that matches the matrix; without one, give the line size or neither");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Find(PC pc, Mat A, LineRequest request, LineUse use, Lines *lines)
{
  PetscFunctionBegin;
  PetscCall(MatGetBlockSize(A, &lines->dof));
  if (use == USE_NODES) request = (LineRequest){0};
  else if (!request.size && !request.axis) PetscCall(MatGetLineSize(pc->pmat, &request.size));
  if (!request.size) PetscCall(FindOnDMDA(pc, A, request.axis, use, lines));
  if (lines->start) PetscFunctionReturn(PETSC_SUCCESS);
  if (request.size || lines->dof > 1 || use == USE_NODES)
    PetscCall(LinesFromSize(A, request.size ? request.size : lines->dof, lines));
  else PetscCall(LinesFromCouplings(A, lines));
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

PetscErrorCode LinesCreate(PC pc, LineRequest request, LineUse use, Lines **lines)
{
  PetscInt       n, ncolumns;
  Mat            A;
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(CheckHasEntries(pc->pmat, "The preconditioning matrix"));
  PetscCall(MatGetLocalSize(pc->pmat, &n, &ncolumns));
  CheckAll(n == ncolumns, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_SIZ,
           "The preconditioning matrix must be square, on each rank too");
  PetscCall(MatGetAIJ(pc->pmat, &A));
  PetscCall(PetscNew(lines));
  status = Find(pc, A, request, use, *lines);
  if (!status) PetscCall(PrepareMove(A, *lines));
  PetscCall(status ? LinesDestroy(lines) : TakeValues(*lines, A, (PetscBool)(use == USE_LEVEL)));
  PetscCall(MatDestroy(&A));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinesUpdate(Lines *lines, PC pc)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(MatGetAIJ(pc->pmat, &A));
  PetscCall(TakeValues(lines, A, PETSC_FALSE));
  PetscCall(MatDestroy(&A));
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

static PetscErrorCode Move(const Lines *lines, PetscBool entering, Vec from, Vec to)
{
  const PetscScalar *source;
  PetscScalar       *destination;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(from, &source));
  PetscCall(VecGetArrayWrite(to, &destination));
  PetscCall(entering ? HaloAccumulate(lines->move, MPIU_SCALAR, source, destination, MPI_REPLACE)
                     : HaloUpdate(lines->move, MPIU_SCALAR, source, destination));
  PetscCall(VecRestoreArrayWrite(to, &destination));
  PetscCall(VecRestoreArrayRead(from, &source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinesEnter(const Lines *lines, Vec b, Vec x, Vec *newB, Vec *newX)
{
  const PetscBool moves = (PetscBool)(lines && lines->move);

  PetscFunctionBegin;
  if (moves) PetscCall(Move(lines, PETSC_TRUE, b, lines->b));
  *newB = moves ? lines->b : b;
  *newX = moves ? lines->x : x;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinesLeave(const Lines *lines, Vec x)
{
  PetscFunctionBegin;
  if (lines && lines->move) PetscCall(Move(lines, PETSC_FALSE, lines->x, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
