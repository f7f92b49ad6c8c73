#include "cli/ranks.h"

MPI_Comm activeComm;

PetscMPIInt ActiveRanks(void)
{
  return activeComm == PETSC_COMM_SELF ? 1 : PetscGlobalSize;
}

PetscBool IsRoot(void)
{
  return (PetscBool)(PetscGlobalRank == 0);
}
