/* Tests on a PC's matrices and solver that decide how much of its set-up to repeat. */
#include "core/sys/pc.h"
#include "core/sys/collective.h"
#include "core/sys/internals.h"

/* PETSc 3.18's nonzero state can miss a new off-rank entry, so the entries are counted too. */
PetscErrorCode NeedsRebuild(PC pc, MatrixSignature *seen, PetscBool *rebuild)
{
  MatrixSignature now;
  PetscBool       countable;
  MatInfo         info = {0};
  Mat             pmat;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, NULL, &pmat));
  PetscCall(PetscObjectGetId((PetscObject)pmat, &now.id));
  PetscCall(MatGetNonzeroState(pmat, &now.pattern));
  PetscCall(MatHasOperation(pmat, MATOP_GETINFO, &countable));
  if (countable) PetscCall(MatGetInfo(pmat, MAT_LOCAL, &info));
  now.entries = info.nz_used;
  *rebuild    = (PetscBool)(now.id != seen->id || now.pattern != seen->pattern || now.entries != seen->entries);
  *seen       = now;
  PetscCall(ReduceAny(PetscObjectComm((PetscObject)pc), rebuild));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HasNullSpace(PC pc, PetscBool *singular)
{
  MatNullSpace spaces[4];
  Mat          amat, pmat;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, &amat, &pmat));
  PetscCall(MatGetNullSpace(amat, &spaces[0]));
  PetscCall(MatGetNullSpace(pmat, &spaces[1]));
  PetscCall(MatGetTransposeNullSpace(amat, &spaces[2]));
  PetscCall(MatGetTransposeNullSpace(pmat, &spaces[3]));
  *singular = (PetscBool)(spaces[0] || spaces[1] || spaces[2] || spaces[3]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HasDiverged(KSP ksp, PetscBool *diverged)
{
  KSPConvergedReason reason;

  PetscFunctionBegin;
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  *diverged = (PetscBool)(reason < 0 && !(reason == KSP_DIVERGED_ITS && IsInnerSolver(ksp)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
