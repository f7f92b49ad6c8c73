/* In format 4, nodes and elements both come in blocks, one for each entity of the model. */
#include "io/gmshsections.h"

PetscErrorCode GmshReadBlocks(GmshReader *r, PetscErrorCode (*block)(GmshReader *reader, int64_t *total))
{
  Scanner *s = &r->scanner;
  int64_t  nblocks, promised, total = 0, tag;

  PetscFunctionBegin;
  PetscCall(ScanCount(s, &nblocks));
  PetscCall(ScanCount(s, &promised));
  for (int i = 0; s->version >= 41 && i < 2; i++) PetscCall(ScanSize(s, &tag)); /* the least and the greatest */
  for (int64_t b = 0; b < nblocks; b++) PetscCall(block(r, &total));
  CheckScan(s, total == promised, "its blocks hold %lld items, and its first line promises %lld", (long long)total,
            (long long)promised);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GmshScanEntity(GmshReader *r, PetscInt entity[2])
{
  const int swapped = r->scanner.version < 41;

  PetscFunctionBegin;
  PetscCall(ScanInt(&r->scanner, &entity[swapped]));
  PetscCall(ScanInt(&r->scanner, &entity[!swapped]));
  CheckScan(&r->scanner, entity[0] >= 0 && entity[0] <= 3, "a block has the dimension %" PetscInt_FMT, entity[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}
