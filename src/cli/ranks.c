/* The ranks that are active in a run: all of them, unless the box has too few nodes to split, and then rank 0 alone. */
#include "cli/cli.h"

MPI_Comm activeComm;

PetscMPIInt ActiveRanks(void)
{
  return activeComm == PETSC_COMM_SELF ? 1 : PetscGlobalSize;
}

PetscBool IsRoot(void)
{
  return (PetscBool)(PetscGlobalRank == 0);
}
