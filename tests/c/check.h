/* What the C tests share. Each is a program that fails with a PETSc error. */
#pragma once
#include "sparse/rows.h"
#include <fracmg.h>
#include <petscdmda.h>

#define Expect(condition, ...) PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_PLIB, __VA_ARGS__)

/* Defines main() around a function that runs the tests. */
#define TEST_MAIN(run)                                                                                                             \
  int main(int argc, char **argv)                                                                                                  \
  {                                                                                                                                \
    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));                                                                          \
    PetscCall(FracMGInitializePackage());                                                                                          \
    PetscCall(run());                                                                                                              \
    PetscCall(PetscFinalize());                                                                                                    \
    return 0;                                                                                                                      \
  }

static inline PetscErrorCode ExpectClose(const char what[], Vec actual, Vec expected, PetscReal rtol)
{
  PetscReal difference, size;
  Vec       work;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(expected, &work));
  PetscCall(VecWAXPY(work, -1, actual, expected));
  PetscCall(VecNorm(work, NORM_2, &difference));
  PetscCall(VecNorm(expected, NORM_2, &size));
  PetscCall(VecDestroy(&work));
  Expect(size > 0 && difference <= rtol * size, "%s: relative difference %g, above %g", what, (double)(difference / size),
         (double)rtol);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A vector like another, with noise that differs from call to call, and is the same in every run. */
static inline PetscErrorCode CreateNoise(Vec like, Vec *v)
{
  static unsigned long seed;
  PetscRandom          random;

  PetscFunctionBeginUser;
  PetscCall(PetscRandomCreate(PetscObjectComm((PetscObject)like), &random));
  PetscCall(PetscRandomSetInterval(random, -1, 1));
  PetscCall(PetscRandomSetSeed(random, ++seed * 64 + (unsigned long)PetscGlobalRank));
  PetscCall(PetscRandomSeed(random));
  PetscCall(VecDuplicate(like, v));
  PetscCall(VecSetRandom(*v, random));
  PetscCall(PetscRandomDestroy(&random));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Checks that y' B x = x' B' y. If B is symmetric, that PCApply() itself is B', and that x' B x > 0. */
static inline PetscErrorCode ExpectAdjoint(const char what[], PC pc, Vec like, PetscBool symmetric)
{
  PetscReal forward, backward, energy, norms[2];
  Vec       x, y, image;

  PetscFunctionBeginUser;
  PetscCall(CreateNoise(like, &x));
  PetscCall(CreateNoise(like, &y));
  PetscCall(VecDuplicate(like, &image));
  PetscCall(PCApply(pc, x, image));
  PetscCall(VecDot(image, y, &forward));
  PetscCall(VecDot(image, x, &energy));
  PetscCall(VecNorm(image, NORM_2, &norms[0]));
  PetscCall(VecNorm(y, NORM_2, &norms[1]));
  PetscCall(symmetric ? PCApply(pc, y, image) : PCApplyTranspose(pc, y, image));
  PetscCall(VecDot(image, x, &backward));
  Expect(PetscAbsReal(forward - backward) < 1e-11 * norms[0] * norms[1], "%s: y'Bx = %.15g but x'B'y = %.15g", what,
         (double)forward, (double)backward);
  Expect(!symmetric || energy > 0, "%s: x'Bx = %g", what, (double)energy);
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces all options by these. */
static inline PetscErrorCode UseOptions(const char options[])
{
  PetscFunctionBeginUser;
  PetscCall(PetscOptionsClear(NULL));
  PetscCall(PetscOptionsInsertString(NULL, options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A 2D DMDA split unevenly along x: the last rank takes all that the others, with 2, 3, 4, ... columns, leave. */
static inline PetscErrorCode CreateUnevenDMDA(MPI_Comm comm, PetscInt nx, PetscInt ny, DM *da)
{
  PetscInt    columns[16], left = nx;
  PetscMPIInt size;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  for (PetscMPIInt r = 0; r < size; r++) left -= columns[r] = r + 1 < size ? r + 2 : left;
  PetscCall(DMDACreate2d(comm, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_BOX, nx, ny, size, 1, 1, 1, columns, NULL, da));
  PetscCall(DMSetUp(*da));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode KeepMessage(MPI_Comm comm, int line, const char function[], const char file[], PetscErrorCode code,
                                         PetscErrorType type, const char message[], void *kept)
{
  if (type == PETSC_ERROR_INITIAL) (void)snprintf(kept, 512, "%s", message);
  return code;
}

/* The call must fail on this rank with a message that holds the words. */
#define ExpectError(call, words)                                                                                                   \
  do {                                                                                                                             \
    char           kept[512] = "";                                                                                                 \
    PetscErrorCode raised;                                                                                                         \
    PetscCall(PetscPushErrorHandler(KeepMessage, kept));                                                                           \
    raised = (call);                                                                                                               \
    PetscCall(PetscPopErrorHandler());                                                                                             \
    Expect(raised &&strstr(kept, words), "expected an error with \"%s\", but got \"%s\"", words, kept);                            \
  } while (0)
