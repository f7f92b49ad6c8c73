#include "setting.h"
#include <petscdmplex.h>

PetscErrorCode One(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], void *ctx)
{
  for (PetscInt i = 0; i < n; i++) values[i] = 1;
  return PETSC_SUCCESS;
}

/* From 1 to 10. */
static PetscErrorCode Diffusion(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], void *ctx)
{
  for (PetscInt i = 0; i < n; i++, x += dim) values[i] = 1 + 36 * x[0] * (1 - x[0]) * x[1];
  return PETSC_SUCCESS;
}

/* A harmonic trap, from 0 to 100. */
static PetscErrorCode Potential(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], void *ctx)
{
  for (PetscInt i = 0; i < n; i++, x += dim) values[i] = 200 * (PetscSqr(x[0] - 0.5) + PetscSqr(x[1] - 0.5));
  return PETSC_SUCCESS;
}

/* A grid whose inner nodes are displaced at random, and whose cells are each cut along their shorter diagonal. On one rank. */
static PetscErrorCode CreateTriangles(PetscInt n, DM *dm)
{
  PetscReal(*x)[2];
  PetscInt(*cells)[6];
  PetscRandom random;

  PetscFunctionBeginUser;
  PetscCall(PetscRandomCreate(PETSC_COMM_SELF, &random));
  PetscCall(PetscMalloc2((n + 1) * (n + 1), &x, n * n, &cells));
  for (PetscInt v = 0; v < (n + 1) * (n + 1); v++)
    for (int d = 0; d < 2; d++) {
      const PetscInt i = d ? v / (n + 1) : v % (n + 1);

      PetscCall(PetscRandomGetValueReal(random, &x[v][d]));
      x[v][d] = ((PetscReal)i + (i % n ? (x[v][d] - 0.5) / 2 : 0)) / (PetscReal)n;
    }
  for (PetscInt i = 0; i < n * n; i++) {
    const PetscInt  a = i + i / n, b = a + 1, c = b + n + 1, d = a + n + 1;
    const PetscBool rising = (PetscBool)(hypot(x[a][0] - x[c][0], x[a][1] - x[c][1]) < hypot(x[b][0] - x[d][0], x[b][1] - x[d][1]));

    memcpy(cells[i], rising ? (PetscInt[]){a, b, c, a, c, d} : (PetscInt[]){a, b, d, b, c, d}, sizeof(*cells));
  }
  PetscCall(DMPlexCreateFromCellListPetsc(PETSC_COMM_WORLD, 2, 2 * n * n, (n + 1) * (n + 1), 3, PETSC_TRUE, *cells, 2, *x, dm));
  PetscCall(PetscFree2(x, cells));
  PetscCall(PetscRandomDestroy(&random));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BenchCreate(Setting *setting)
{
  PetscInt  cells[3] = {0, 0, 0}, dim = 3;
  PetscBool unstructured;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetIntArray(NULL, NULL, "-cells", cells, &dim, NULL));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-unstructured", &unstructured));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-variable", &setting->variable));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-potential", &setting->potential));
  if (unstructured) PetscFunctionReturn(CreateTriangles(cells[0], &setting->dm));
  PetscCall(DMDACreate(PETSC_COMM_WORLD, &setting->dm));
  PetscCall(DMSetDimension(setting->dm, dim));
  PetscCall(DMDASetSizes(setting->dm, cells[0] + 1, cells[1] + 1, cells[2] + 1));
  PetscCall(DMDASetDof(setting->dm, 1));
  PetscCall(DMDASetStencilWidth(setting->dm, 0));
  PetscCall(DMSetUp(setting->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BenchPose(const Setting *setting, FracMG *fm)
{
  PetscFunctionBeginUser;
  PetscCall(FracMGCreate(PETSC_COMM_WORLD, fm));
  PetscCall(FracMGSetDM(*fm, setting->dm));
  if (setting->variable) PetscCall(FracMGSetFunction(*fm, FRACMG_DIFFUSION, Diffusion, NULL, NULL));
  if (setting->potential) PetscCall(FracMGSetFunction(*fm, FRACMG_POTENTIAL, Potential, NULL, NULL));
  PetscCall(FracMGSetFromOptions(*fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
