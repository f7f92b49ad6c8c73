/*
  Chooses a matrix's lines. The sources, in order of precedence, are a given size or labels, a DMDA that matches the matrix, and
  its strong couplings.
*/
#include "core/sparse/sweep.h"
#include "core/sys/collective.h"
#include "plugin/line/lines.h"

/* A line that the partition cuts goes to the rank with its first row. */
static PetscErrorCode LinesFromSize(Mat A, PetscInt size, Lines *lines)
{
  PetscInt N, first, end;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &N, NULL));
  PetscCheck(N % size == 0, PetscObjectComm((PetscObject)A), PETSC_ERR_USER_INPUT,
             "The line size %" PetscInt_FMT " does not divide the matrix's %" PetscInt_FMT
             " rows; without -pc_line_size or -pc_fracmg_line_size, lines of any sizes are found",
             size, N);
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(LinesSetUniform(lines, (end + size - 1) / size - (first + size - 1) / size, size));
  if (size % lines->dof) lines->dof = 1;
  PetscCall(PetscMalloc1(end - first + 1, &lines->target));
  for (PetscInt i = first; i < end; i++) lines->target[i - first] = i;
  PetscCall(PetscSNPrintf(lines->description, sizeof(lines->description), "contiguous, of size %" PetscInt_FMT, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindOnDMDA(PC pc, Mat pmat, Mat A, PCLineAxis axis, LineUse use, Lines *lines)
{
  DM candidates[2];

  PetscFunctionBegin;
  PetscCall(PCGetDM(pc, &candidates[0]));
  PetscCall(MatGetDM(pmat, &candidates[1]));
  for (int i = 0; i < 2 && !lines->start; i++) {
    PetscBool isDA;

    PetscCall(PetscObjectTypeCompare((PetscObject)candidates[i], DMDA, &isDA));
    if (isDA) PetscCall(LinesFromDMDA(pc, candidates[i], A, axis, use, lines));
  }
  PetscCheck(
    lines->start || !axis, PetscObjectComm((PetscObject)pc), PETSC_ERR_USER_INPUT,
    "A line axis needs a DMDA that matches the matrix; without one, give -pc_line_size or -pc_fracmg_line_size, or neither");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All of a rank's rows, as they are. */
static PetscErrorCode LinesFromOrder(Mat A, Lines *lines)
{
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(A, &n, NULL));
  PetscCall(LinesSetUniform(lines, 1, n));
  lines->size = 0;
  PetscCall(PetscStrncpy(lines->description, "none needed, since the rows come in order along them", sizeof(lines->description)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A holds the entries of pmat as AIJ. */
static PetscErrorCode Find(PC pc, Mat pmat, Mat A, LineRequest request, LineUse use, Lines *lines)
{
  PetscFunctionBegin;
  PetscCall(MatGetBlockSize(A, &lines->dof));
  if (use == USE_NODES) request = (LineRequest){0};
  else if (LineRequestIsEmpty(request)) request.size = QueryLineSize(pmat);
  if (!request.size && !request.labels && (request.axis || use != USE_ORDER))
    PetscCall(FindOnDMDA(pc, pmat, A, request.axis, use == USE_GRID ? USE_MULTIGRID : use, lines));
  if (lines->start || use == USE_GRID) PetscFunctionReturn(PETSC_SUCCESS);
  if (request.size) PetscFunctionReturn(LinesFromSize(A, request.size, lines));
  if (use == USE_ORDER && !request.labels) PetscFunctionReturn(LinesFromOrder(A, lines));
  if (use != USE_NODES) PetscCall(LinesFromLinks(A, request.labels, use, lines));
  if (lines->start) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LinesFromSize(A, lines->dof, lines));
  if (use != USE_NODES)
    PetscCall(PetscSNPrintf(lines->description, sizeof(lines->description), "none found, so single %s",
                            lines->dof > 1 ? "blocks" : "rows"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinesCreate(PC pc, Mat A, LineRequest request, LineUse use, Lines **lines)
{
  Mat            pmat;
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, NULL, &pmat));
  PetscCall(PetscNew(lines));
  status = Find(pc, pmat, A, request, use, *lines);
  if (!status && (*lines)->start) status = LinesSetUp(*lines, A);
  if (status || !(*lines)->start) PetscCall(LinesDestroy(lines));
  PetscCall(status);
  if (*lines) PetscCall(PetscInfo(pc, "Lines: %s\n", (*lines)->description));
  PetscFunctionReturn(PETSC_SUCCESS);
}
