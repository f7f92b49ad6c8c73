/* Reads the Gmsh file of -mesh into a DMPlex without faces, and prints what that took as JSON. With -peer, PETSc reads it. */
#include <fracmg.h>
#include <petscdmplex.h>

/* In MB. Unlike getrusage(), this does not count the process that started this one. */
static double PeakMemory(void)
{
  FILE  *status = fopen("/proc/self/status", "r");
  char   line[256];
  double peak = 0;

  while (status && fgets(line, sizeof(line), status))
    if (!strncmp(line, "VmHWM:", strlen("VmHWM:"))) peak = strtod(line + strlen("VmHWM:"), NULL) * 1024 / 1e6;
  if (status) (void)fclose(status);
  return peak;
}

int main(int argc, char **argv)
{
  char      path[PETSC_MAX_PATH_LEN] = "";
  PetscBool peer                     = PETSC_FALSE;
  PetscInt  cells;
  double    start, before;
  DM        dm;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-mesh", path, sizeof(path), NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-peer", &peer, NULL));
  PetscCall(DMInitializePackage());
  before = PeakMemory();
  start  = MPI_Wtime();
  PetscCall(peer ? DMPlexCreateGmshFromFile(PETSC_COMM_WORLD, path, PETSC_FALSE, &dm)
                 : FracMGLoadMesh(PETSC_COMM_WORLD, path, 0, PETSC_FALSE, &dm));
  PetscCall(DMPlexGetHeightStratum(dm, 0, NULL, &cells));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "{\"seconds\": %.6f, \"megabytes\": %.3f, \"cells\": %" PetscInt_FMT "}\n",
                        MPI_Wtime() - start, PeakMemory() - before, cells));
  PetscCall(DMDestroy(&dm));
  PetscCall(PetscFinalize());
  return 0;
}
