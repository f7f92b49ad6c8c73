/*
  One measurement, printed as JSON. -solver is fracmg (time includes assembly), assembled (any PC on the extension's entries, which
  it is handed) or poles. -save FILE keeps the answer, and -against FILE reports the relative error from a kept one.
*/
#include "fem/integrate.h"
#include "setting.h"
#include "support/collective.h"

static PetscErrorCode SolveWithFracMG(FracMG fm, Vec *u, Cost *cost)
{
  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  cost->seconds = -MPI_Wtime();
  PetscCall(FracMGCreateVec(fm, u));
  PetscCall(FracMGSolveFunction(fm, One, NULL, NULL, *u));
  cost->seconds += MPI_Wtime();
  PetscCall(KSPGetIterationNumber(fm->main.ksp, &cost->iterations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Its options have the prefix peer_. */
static PetscErrorCode SolveAssembled(FracMG fm, Cost *cost)
{
  KSP ksp;
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(MatConvert(fm->main.A, MATAIJ, MAT_INITIAL_MATRIX, &A));
  PetscCall(ExtensionSetTrace(fm->work, fm->main.b));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetOptionsPrefix(ksp, "peer_"));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(ksp));
  cost->seconds = -MPI_Wtime();
  PetscCall(KSPSolve(ksp, fm->main.b, fm->main.x));
  cost->seconds += MPI_Wtime();
  PetscCall(KSPGetIterationNumber(ksp, &cost->iterations));
  PetscCall(ExtensionGetTrace(fm->main.x, fm->work));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveWithPeer(FracMG fm, PetscBool poles, Vec *u, Cost *cost)
{
  PetscFunctionBeginUser;
  PetscCall(FracMGCreateVec(fm, u));
  PetscCall(FracMGSetUp(fm));
  PetscCall(MeshLoad(fm->mesh, &(Function){.evaluate = One}, fm->work));
  PetscCall(poles ? SolveByPoles(fm, cost) : SolveAssembled(fm, cost));
  PetscCall(ProblemScatter(fm, fm->work, *u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SaveOrCompare(Vec u, PetscReal *error)
{
  char        path[PETSC_MAX_PATH_LEN];
  PetscBool   save, compare;
  PetscViewer viewer;
  PetscReal   norm;
  Vec         kept;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-against", path, sizeof(path), &compare));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-save", path, sizeof(path), &save));
  if (!save && !compare) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, path, save ? FILE_MODE_WRITE : FILE_MODE_READ, &viewer));
  PetscCall(VecDuplicate(u, &kept));
  PetscCall(VecCopy(u, kept));
  PetscCall(save ? VecView(kept, viewer) : VecLoad(kept, viewer));
  PetscCall(VecNorm(kept, NORM_2, &norm));
  PetscCall(VecAXPY(kept, -1, u));
  PetscCall(VecNorm(kept, NORM_2, error));
  *error /= norm;
  PetscCall(VecDestroy(&kept));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* getrusage() would count the peak of the process that started this one. */
static PetscReal PeakMegabytes(void)
{
  FILE     *status = fopen("/proc/self/status", "r");
  char      line[256];
  PetscReal peak = 0;

  while (status && fgets(line, sizeof(line), status))
    if (!strncmp(line, "VmHWM:", 6)) peak = strtod(line + 6, NULL) * 1024 / 1e6;
  if (status) (void)fclose(status);
  return peak;
}

/* Seconds, messages, bytes, reductions and flops so far on this rank. */
static void ReadCounters(PetscReal counters[5])
{
  const PetscReal now[] = {MPI_Wtime(), petsc_send_ct + petsc_isend_ct, petsc_send_len + petsc_isend_len, petsc_allreduce_ct,
                           petsc_TotalFlops};

  memcpy(counters, now, sizeof(now));
}

/* The cost of one CG iteration on the busiest rank, as the difference between solves of 2 and of 6, and that of one VecAXPY. */
static PetscErrorCode MeasureIteration(Solver *solver)
{
  PetscReal at[3][5], each[5], axpy = PETSC_MAX_REAL;

  PetscFunctionBeginUser;
  ReadCounters(at[0]);
  for (int i = 1; i < 3; i++) {
    PetscCall(KSPSetTolerances(solver->ksp, 0, 0, PETSC_DEFAULT, 4 * i - 2));
    PetscCall(KSPSolve(solver->ksp, solver->b, solver->x));
    ReadCounters(at[i]);
  }
  for (int c = 0; c < 5; c++) each[c] = (at[2][c] - 2 * at[1][c] + at[0][c]) / 4;
  PetscCall(ReduceReals(PETSC_COMM_WORLD, MPIU_MAX, 5, each));
  for (int i = 0; i < 5; i++) {
    const double start = MPI_Wtime();

    PetscCall(VecAXPY(solver->b, 0.5, solver->x));
    axpy = PetscMin(axpy, MPI_Wtime() - start);
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "\"axpys\": %.2f, \"messages\": %.1f, \"bytes\": %.0f, \"reductions\": %.1f, \"flops\": %.0f, ",
                        each[0] / axpy, each[1], each[2], each[3], each[4]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  char      solver[16] = "fracmg";
  PetscBool iteration;
  PetscInt  unknowns;
  PetscReal error = 0, megabytes;
  Setting   setting;
  Cost      cost = {0};
  FracMG    fm;
  Vec       u;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-solver", solver, sizeof(solver), NULL));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-iteration", &iteration));
  PetscCall(BenchCreate(&setting));
  PetscCall(BenchPose(&setting, &fm));
  PetscCall(strcmp(solver, "fracmg") != 0 ? SolveWithPeer(fm, (PetscBool)!strcmp(solver, "poles"), &u, &cost)
                                          : SolveWithFracMG(fm, &u, &cost));
  megabytes = PeakMegabytes();
  PetscCall(ReduceReals(PETSC_COMM_WORLD, MPIU_MAX, 1, &megabytes));
  PetscCall(SaveOrCompare(u, &error));
  PetscCall(MatGetSize(fm->main.A, &unknowns, NULL));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "{"));
  if (iteration) PetscCall(MeasureIteration(&fm->main));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "\"seconds\": %.4f, \"iterations\": %" PetscInt_FMT ", \"unknowns\": %" PetscInt_FMT
                        ", \"megabytes\": %.1f, \"error\": %.2e}\n",
                        cost.seconds, cost.iterations, unknowns, (double)megabytes, (double)error));
  PetscCall(VecDestroy(&u));
  PetscCall(FracMGDestroy(&fm));
  PetscCall(DMDestroy(&setting.dm));
  PetscCall(PetscFinalize());
  return 0;
}
