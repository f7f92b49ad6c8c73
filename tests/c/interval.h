/* Linear elements on (0, 1), whose eigenvectors are sines, so that every answer has a closed form. */
#pragma once
#include "check.h"

enum {
  N = 60
};

/* The first rank has no rows, unless it is alone. */
static inline PetscErrorCode CreateTridiagonal(PetscScalar diagonal, PetscScalar off, Mat *A)
{
  const PetscInt n = PetscGlobalSize > 1 && PetscGlobalRank == 0 ? 0 : N / PetscMax(PetscGlobalSize - 1, 1);
  PetscInt       first;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, n, n, N, N, 3, NULL, 2, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, NULL));
  for (PetscInt i = first; i < first + n; i++)
    PetscCall(MatSetValues(*A, 1, &i, 3, (PetscInt[]){i - 1, i, i + 1 < N ? i + 1 : -1}, (PetscScalar[]){off, diagonal, off},
                           INSERT_VALUES));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A sum of three eigenvectors, each times (λ^s + v)^sign. */
static inline PetscErrorCode SetModes(Vec x, PetscReal s, PetscReal v, PetscReal sign)
{
  const PetscReal h = 1.0 / (N + 1), waves[] = {1, 7, N};
  PetscScalar    *values;
  PetscInt        first, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecZeroEntries(x));
  PetscCall(VecGetArray(x, &values));
  for (int k = 0; k < 3; k++) {
    const PetscReal angle = waves[k] * PETSC_PI * h, lambda = 6 * (1 - cos(angle)) / (2 + cos(angle)) / (h * h);

    for (PetscInt i = first; i < end; i++) values[i - first] += pow(pow(lambda, s) + v, sign) * sin(angle * (PetscReal)(i + 1));
  }
  PetscCall(VecRestoreArray(x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode CreateInterval(Mat *K, Mat *M)
{
  const PetscReal h = 1.0 / (N + 1);

  PetscFunctionBeginUser;
  PetscCall(CreateTridiagonal(2 / h, -1 / h, K));
  PetscCall(CreateTridiagonal(4 * h / 6, h / 6, M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The problem on it, with the present options. */
static inline PetscErrorCode CreateOnInterval(FracMG *fm)
{
  Mat K, M;

  PetscFunctionBeginUser;
  PetscCall(CreateInterval(&K, &M));
  PetscCall(FracMGCreate(PETSC_COMM_WORLD, fm));
  PetscCall(FracMGSetMatrices(*fm, K, M));
  PetscCall(FracMGSetFromOptions(*fm));
  PetscCall(MatDestroy(&K));
  PetscCall(MatDestroy(&M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SetConstantPotential(FracMG fm, PetscReal value)
{
  Vec v;

  PetscFunctionBeginUser;
  PetscCall(FracMGCreateVec(fm, &v));
  PetscCall(VecSet(v, value));
  PetscCall(FracMGSetPotential(fm, v));
  PetscCall(VecDestroy(&v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves for the three modes times `size`. With `failed`, an error is reported there and is not the test's. */
static inline PetscErrorCode ExpectSolution(const char what[], FracMG fm, PetscReal v, PetscReal size, PetscReal rtol,
                                            PetscErrorCode *failed)
{
  PetscErrorCode status;
  PetscReal      s;
  Vec            u, expected;

  PetscFunctionBeginUser;
  PetscCall(FracMGGetPower(fm, &s));
  PetscCall(FracMGCreateVec(fm, &u));
  PetscCall(VecDuplicate(u, &expected));
  PetscCall(SetModes(u, s, v, 0));
  PetscCall(SetModes(expected, s, v, -1));
  PetscCall(VecScale(u, size));
  if (failed) PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  status = FracMGSolve(fm, u, u);
  if (failed) PetscCall(PetscPopErrorHandler());
  if (failed) *failed = status;
  else PetscCall(status);
  PetscCall(VecScale(u, 1 / size));
  if (!status) PetscCall(ExpectClose(what, u, expected, rtol));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&expected));
  PetscFunctionReturn(PETSC_SUCCESS);
}
