#include "plugin/coarsen/finest.h"
#include "core/sys/collective.h"
#include "mat/banded/banded.h"
#include "mat/banded/reader.h"
#include "plugin/coarsen/collapse.h"

/* Lines that are cut, or lie in no regular way, are first gathered in a copy. */
static PetscErrorCode CreateReader(Lines *lines, Mat A, Reader **reader)
{
  PetscFunctionBegin;
  if (lines->mapped) PetscFunctionReturn(ReaderCreate(A, &lines->map, lines->target, lines->dof, LinesShape(lines), reader));
  PetscCall(LinesTakeValues(lines, A, PETSC_FALSE));
  PetscCall(ReaderCreate(lines->matrix, &lines->map, NULL, lines->dof, LinesShape(lines), reader));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadLines(Lines *lines, Mat A, PetscBool allowSingular, Reading *reading)
{
  MPI_Comm  comm = PetscObjectComm((PetscObject)A);
  Collapse *collapsed;
  PetscBool misfit;
  Reader   *reader;

  PetscFunctionBegin;
  PetscCall(CreateReader(lines, A, &reader));
  PetscCall(CollapseCreate(comm, lines, &collapsed));
  if (reading->banded) PetscCall(BandedBegin(reading->banded, allowSingular));
  for (PetscInt i = 0; i < lines->n; i++) {
    const Terms     terms   = ReaderNext(reader);
    const PetscBool repeats = ReaderRepeats(reader);

    PetscCall(repeats ? CollapseRepeatLine(collapsed) : CollapseAddLine(collapsed, terms));
    if (reading->banded && ReaderFits(reader))
      PetscCall(repeats ? BandedRepeatLine(reading->banded) : BandedAddLine(reading->banded, terms));
  }
  misfit = (PetscBool)!ReaderFits(reader);
  PetscCall(ReaderDestroy(&reader));
  PetscCall(ReduceAny(comm, &misfit));
  PetscCall(CollapseFinish(&collapsed, &reading->B, &reading->separable));
  if (misfit) PetscCall(MatDestroy(&reading->banded));
  if (reading->banded) PetscCall(BandedEnd(reading->banded, &reading->singular));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GetUsersModes(PC pc, MatNullSpace *modes)
{
  const Vec *vectors;
  PetscInt   n = 0;
  PetscReal  low, high;
  Mat        pmat;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, NULL, &pmat));
  PetscCall(MatGetNearNullSpace(pmat, modes));
  if (*modes) PetscCall(MatNullSpaceGetVecs(*modes, NULL, &n, &vectors));
  if (n == 1) {
    PetscCall(VecMin(vectors[0], NULL, &low));
    PetscCall(VecMax(vectors[0], NULL, &high));
  }
  if (n == 0 || (n == 1 && low == high)) *modes = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DescribeUnknowns(Lines *lines, MatNullSpace modes)
{
  const Vec   *vectors;
  MatNullSpace movedModes;
  PetscBool    constant;
  PetscInt     n;
  PetscSF      move;
  Vec         *moved;

  PetscFunctionBegin;
  if (lines->dof > 1) PetscCall(MatSetBlockSize(lines->matrix, lines->dof));
  PetscCall(LinesGetMove(lines, &move));
  if (!modes || !move) PetscFunctionReturn(MatSetNearNullSpace(lines->matrix, modes));
  PetscCall(MatNullSpaceGetVecs(modes, &constant, &n, &vectors));
  PetscCall(VecDuplicateVecs(lines->x, n, &moved));
  for (PetscInt v = 0; v < n; v++) PetscCall(LinesMove(move, PETSC_TRUE, vectors[v], moved[v]));
  PetscCall(MatNullSpaceCreate(PetscObjectComm((PetscObject)modes), constant, n, moved, &movedModes));
  PetscCall(MatSetNearNullSpace(lines->matrix, movedModes));
  PetscCall(MatNullSpaceDestroy(&movedModes));
  PetscCall(VecDestroyVecs(n, &moved));
  PetscFunctionReturn(PETSC_SUCCESS);
}
