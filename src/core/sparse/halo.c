/* Blocking halo exchanges through PetscSF, and the MPI types that send a whole line as one unit. */
#include "core/sparse/halo.h"

PetscErrorCode HaloCreate(MPI_Comm comm, PetscInt nowned, PetscInt nghosts, const PetscInt ghosts[], PetscSF *halo)
{
  PetscLayout layout;

  PetscFunctionBegin;
  PetscCall(PetscLayoutCreateFromSizes(comm, nowned, PETSC_DETERMINE, 1, &layout));
  PetscCall(PetscSFCreate(comm, halo));
  PetscCall(PetscSFSetGraphLayout(*halo, layout, nghosts, NULL, PETSC_COPY_VALUES, ghosts));
  PetscCall(PetscSFSetUp(*halo));
  PetscCall(PetscLayoutDestroy(&layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HaloUpdate(PetscSF halo, MPI_Datatype unit, const void *owned, void *ghost)
{
  PetscFunctionBegin;
  PetscCall(PetscSFBcastBegin(halo, unit, owned, ghost, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(halo, unit, owned, ghost, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HaloAccumulate(PetscSF halo, MPI_Datatype unit, const void *ghost, void *owned, MPI_Op op)
{
  PetscFunctionBegin;
  PetscCall(PetscSFReduceBegin(halo, unit, ghost, owned, op));
  PetscCall(PetscSFReduceEnd(halo, unit, ghost, owned, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A PetscSF remembers the types that it has carried by their handles, so a type must outlive every halo. */
typedef struct LineTypeList {
  PetscInt             m;
  MPI_Datatype         unit;
  struct LineTypeList *next;
} LineTypeList;

static LineTypeList *lineTypes;

static PetscErrorCode FreeLineTypes(void)
{
  PetscFunctionBegin;
  while (lineTypes) {
    LineTypeList *next = lineTypes->next;

    PetscCallMPI(MPI_Type_free(&lineTypes->unit));
    PetscCall(PetscFree(lineTypes));
    lineTypes = next;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LineType(PetscInt m, MPI_Datatype *unit)
{
  LineTypeList *type = lineTypes;

  PetscFunctionBegin;
  *unit = MPIU_SCALAR; /* PetscSF cannot add up a derived type of one scalar */
  if (m == 1) PetscFunctionReturn(PETSC_SUCCESS);
  while (type && type->m != m) type = type->next;
  if (!type) {
    if (!lineTypes) PetscCall(PetscRegisterFinalize(FreeLineTypes));
    PetscCall(PetscNew(&type));
    *type = (LineTypeList){.m = m, .next = lineTypes};
    PetscCallMPI(MPI_Type_contiguous((int)m, MPIU_SCALAR, &type->unit));
    PetscCallMPI(MPI_Type_commit(&type->unit));
    lineTypes = type;
  }
  *unit = type->unit;
  PetscFunctionReturn(PETSC_SUCCESS);
}
