/* The finest level of an assembled matrix: its entries in the order of the lines, as bands or as compressed rows. */
#include "core/sys/collective.h"
#include "mat/banded/banded.h"
#include "mat/banded/reader.h"
#include "plugin/coarsen/assembled.h"

/* Lines that are split between ranks, or have no regular layout, are first gathered in a copy. */
static PetscErrorCode CreateReader(Lines *lines, Mat A, BandedReader **reader)
{
  PetscFunctionBegin;
  if (lines->mapped) PetscFunctionReturn(BandedReaderCreate(A, &lines->map, lines->target, lines->dof, LinesShape(lines), reader));
  PetscCall(LinesTakeValues(lines, A, PETSC_FALSE));
  PetscCall(BandedReaderCreate(lines->matrix, &lines->map, NULL, lines->dof, LinesShape(lines), reader));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FinestLevelRead(Lines *lines, Mat A, PetscBool allowSingular, FinestLevel *finest)
{
  MPI_Comm      comm = PetscObjectComm((PetscObject)A);
  Collapse     *collapsed;
  PetscBool     misfit;
  BandedReader *reader;

  PetscFunctionBegin;
  PetscCall(CreateReader(lines, A, &reader));
  PetscCall(CollapseCreate(comm, lines, &collapsed));
  if (finest->banded) PetscCall(BandedBegin(finest->banded, allowSingular));
  for (PetscInt i = 0; i < lines->n; i++) {
    const Terms     terms   = BandedReaderNext(reader);
    const PetscBool repeats = BandedReaderRepeats(reader);

    PetscCall(repeats ? CollapseRepeatLine(collapsed) : CollapseAddLine(collapsed, terms));
    if (finest->banded && BandedReaderFits(reader))
      PetscCall(repeats ? BandedRepeatLine(finest->banded) : BandedAddLine(finest->banded, terms));
  }
  misfit = (PetscBool)!BandedReaderFits(reader);
  PetscCall(BandedReaderDestroy(&reader));
  PetscCall(ReduceAny(comm, &misfit));
  PetscCall(CollapseFinish(&collapsed, &finest->B, &finest->separable));
  if (misfit) PetscCall(MatDestroy(&finest->banded));
  if (finest->banded) PetscCall(BandedEnd(finest->banded, &finest->singular));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GetNearNullSpace(PC pc, MatNullSpace *nearNull)
{
  const Vec *vectors;
  PetscInt   n = 0;
  PetscReal  low, high;
  Mat        pmat;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, NULL, &pmat));
  PetscCall(MatGetNearNullSpace(pmat, nearNull));
  if (*nearNull) PetscCall(MatNullSpaceGetVecs(*nearNull, NULL, &n, &vectors));
  if (n == 1) {
    PetscCall(VecMin(vectors[0], NULL, &low));
    PetscCall(VecMax(vectors[0], NULL, &high));
  }
  if (n == 0 || (n == 1 && low == high)) *nearNull = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DescribeUnknowns(Lines *lines, MatNullSpace nearNull)
{
  const Vec   *vectors;
  MatNullSpace renumbered;
  PetscBool    constant;
  PetscInt     n;
  PetscSF      move;
  Vec         *moved;

  PetscFunctionBegin;
  if (lines->dof > 1) PetscCall(MatSetBlockSize(lines->matrix, lines->dof));
  PetscCall(LinesGetMove(lines, &move));
  if (!nearNull || !move) PetscFunctionReturn(MatSetNearNullSpace(lines->matrix, nearNull));
  PetscCall(MatNullSpaceGetVecs(nearNull, &constant, &n, &vectors));
  PetscCall(VecDuplicateVecs(lines->x, n, &moved));
  for (PetscInt v = 0; v < n; v++) PetscCall(LinesMove(move, PETSC_TRUE, vectors[v], moved[v]));
  PetscCall(MatNullSpaceCreate(PetscObjectComm((PetscObject)nearNull), constant, n, moved, &renumbered));
  PetscCall(MatSetNearNullSpace(lines->matrix, renumbered));
  PetscCall(MatNullSpaceDestroy(&renumbered));
  PetscCall(VecDestroyVecs(n, &moved));
  PetscFunctionReturn(PETSC_SUCCESS);
}
