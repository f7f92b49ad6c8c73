/* Meshes, values and constrained matrices through the C interface. */
#include "check.h"
#include <unistd.h>

enum {
  CELLS = 7,
  ROWS  = 300
};

/* A strip of unit squares. The first three are in group 1, the others in group 2, and its ends in groups 8 and 9. */
static PetscErrorCode CreateStrip(PetscInt refine, FracMG *fm)
{
  PetscReal   points[CELLS + 1][4];
  FracMGShape shapes[CELLS + 2];
  PetscInt    corners[CELLS + 1][4], groups[CELLS + 2];
  DM          dm;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i <= CELLS; i++) {
    memcpy(points[i], (PetscReal[]){(PetscReal)i, 0, (PetscReal)i, 1}, sizeof(*points));
    memcpy(corners[i], (PetscInt[]){2 * i, 2 * i + 2, 2 * i + 3, 2 * i + 1}, sizeof(*corners));
    shapes[i] = FRACMG_QUADRILATERAL;
    groups[i] = i < 3 ? 1 : 2;
  }
  memcpy(corners[CELLS], (PetscInt[]){0, 1, 2 * CELLS, 2 * CELLS + 1}, sizeof(*corners));
  shapes[CELLS] = shapes[CELLS + 1] = FRACMG_SEGMENT;
  groups[CELLS]                     = 8;
  groups[CELLS + 1]                 = 9;
  PetscCall(FracMGCreateMesh(PETSC_COMM_WORLD, 2, 2 * CELLS + 2, *points, CELLS + 2, shapes, *corners, groups, refine, &dm));
  PetscCall(FracMGCreate(PETSC_COMM_WORLD, fm));
  PetscCall(FracMGSetDM(*fm, dm));
  PetscCall(FracMGSetBoundary(*fm, 1, (FracMGBoundary[]){FRACMG_NEUMANN}));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GroupNumber(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], void *fm)
{
  PetscInt *groups;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(n, &groups));
  PetscCall(FracMGGetGroups(fm, 0, NULL, n, groups));
  for (PetscInt i = 0; i < n; i++) values[i] = (PetscReal)groups[i];
  PetscCall(PetscFree(groups));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A flux of 9 crosses a = 1 for three cells, and then a = 2. */
static PetscErrorCode CheckConduction(FracMG fm, Vec u)
{
  PetscReal value;

  PetscFunctionBeginUser;
  PetscCall(FracMGSetGroupBoundary(fm, 1, (const char *[]){"8"}, (FracMGBoundary[]){FRACMG_DIRICHLET}));
  PetscCall(FracMGSetFunction(fm, FRACMG_FLUX, GroupNumber, fm, NULL));
  PetscCall(VecZeroEntries(u));
  PetscCall(FracMGSolve(fm, u, u));
  PetscCall(FracMGEvaluate(fm, u, (PetscReal[]){6.5, 0.3}, &value));
  Expect(fabs(value - 9 * (3 + 3.5 / 2)) < 1e-5, "u is %g", (double)value);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GroupsAndCellsGiveCoefficients(void)
{
  FracMG fm;
  Vec    u, a;

  PetscFunctionBeginUser;
  for (PetscInt refine = 2; refine >= 0; refine -= 2) {
    PetscCall(CreateStrip(refine, &fm));
    PetscCall(FracMGCreateVec(fm, &u));
    PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, CELLS, &a));
    for (PetscInt i = 0; i < CELLS; i++) PetscCall(VecSetValue(a, i, i < 3 ? 1 : 2, INSERT_VALUES));
    PetscCall(VecAssemblyBegin(a));
    PetscCall(VecAssemblyEnd(a));
    PetscCall(refine ? FracMGSetFunction(fm, FRACMG_DIFFUSION, GroupNumber, fm, NULL)
                     : FracMGSetValues(fm, FRACMG_DIFFUSION, FRACMG_AT_CELLS, a, NULL));
    PetscCall(CheckConduction(fm, u));
    PetscCall(VecDestroy(&a));
    PetscCall(VecDestroy(&u));
    PetscCall(FracMGDestroy(&fm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SavedValuesLoadAgain(void)
{
  const char *const extensions[] = {"csv", "npy", "bin"};
  FracMGLocation    where;
  PetscBool         equal;
  FracMG            fm;
  Vec               u, loaded;
  char              path[64];

  PetscFunctionBeginUser;
  PetscCall(CreateStrip(1, &fm));
  PetscCall(FracMGCreateVec(fm, &u));
  PetscCall(VecSetRandom(u, NULL));
  for (int i = 0; i < 3; i++) {
    PetscCall(PetscSNPrintf(path, sizeof(path), "strip%d.%s", (int)getpid(), extensions[i]));
    PetscCall(FracMGSave(fm, path, u));
    PetscCall(FracMGLoadValues(fm, path, &where, &loaded));
    (void)remove(path);
    PetscCall(VecEqual(u, loaded, &equal));
    Expect(equal && where == FRACMG_AT_NODES, "%s has changed the values", path);
    PetscCall(VecDestroy(&loaded));
  }
  PetscCall(VecDestroy(&u));
  PetscCall(FracMGDestroy(&fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Row 0 is to be fixed, and the others form a ring with couplings of +1, on which cos(θ i) has the eigenvalue 2 + 2 cos θ. */
static PetscErrorCode CreateRing(PetscReal theta, Mat *K, Vec *f)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, ROWS + 1, ROWS + 1, 3, NULL, 3, NULL, K));
  PetscCall(MatCreateVecs(*K, f, NULL));
  PetscCall(MatGetOwnershipRange(*K, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    PetscCall(MatSetValues(*K, 1, &i, 3, (PetscInt[]){1 + (i + ROWS - 2) % ROWS, i, 1 + i % ROWS}, (PetscScalar[]){1, 2, 1},
                           INSERT_VALUES));
    PetscCall(VecSetValue(*f, i, i ? cos(theta * (PetscReal)i) : 0, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(*K, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*K, MAT_FINAL_ASSEMBLY));
  PetscCall(VecAssemblyBegin(*f));
  PetscCall(VecAssemblyEnd(*f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NullVectorsAreFoundOrGiven(void)
{
  PetscReal error, removed;
  FracMG    fm;
  Mat       K;
  Vec       wave, null, u;
  IS        fixed;

  PetscFunctionBeginUser;
  PetscCall(CreateRing(PETSC_PI, &K, &null));
  PetscCall(MatDestroy(&K));
  PetscCall(CreateRing(PETSC_PI / 3, &K, &wave));
  PetscCall(VecDuplicate(wave, &u));
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, 1, 0, 1, &fixed));
  PetscCall(FracMGCreate(PETSC_COMM_WORLD, &fm));
  PetscCall(FracMGSetRemoveMean(fm, PETSC_TRUE));
  for (PetscInt given = 0; given < 2; given++) {
    PetscCall(FracMGSetConstrainedMatrices(fm, K, NULL, fixed, given, &null));
    PetscCall(VecWAXPY(u, 5, null, wave));
    PetscCall(FracMGSolve(fm, u, u));
    PetscCall(FracMGGetRemovedMean(fm, &removed));
    PetscCall(VecAXPY(u, -1 / sqrt(3), wave));
    PetscCall(VecNorm(u, NORM_INFINITY, &error));
    Expect(error < 2e-6 && fabs(fabs(removed) - 5) < 1e-6, "u errs by %g, and %g was removed", (double)error, (double)removed);
  }
  PetscCall(FracMGDestroy(&fm));
  PetscCall(ISDestroy(&fixed));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&wave));
  PetscCall(VecDestroy(&null));
  PetscCall(MatDestroy(&K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PROPERTIES(PROPERTY(GroupsAndCellsGiveCoefficients), PROPERTY(SavedValuesLoadAgain), PROPERTY(NullVectorsAreFoundOrGiven))
