/* What the C tests share. Each is a program that checks a list of properties. */
#pragma once
#include "core/sparse/rows.h"
#include "core/sys/sys.h"
#include <fracmg.h>
#include <petscdmda.h>

#define Expect(condition, ...) PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_PLIB, __VA_ARGS__)

typedef struct {
  const char *name;
  PetscErrorCode (*check)(void);
} Property;

/* Defines main() for a list of PROPERTY(Function). With -property NAME it checks only that one. */
#define PROPERTY(function) ((Property){#function, function})
#define PROPERTIES(...)                                                                                                            \
  int main(int argc, char **argv)                                                                                                  \
  {                                                                                                                                \
    const Property properties[] = {__VA_ARGS__};                                                                                   \
    int            failures     = 0;                                                                                               \
    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));                                                                          \
    PetscCall(FracMGInitializePackage());                                                                                          \
    PetscCall(CheckProperties(sizeof(properties) / sizeof(*properties), properties, &failures));                                   \
    PetscCall(PetscFinalize());                                                                                                    \
    return failures != 0;                                                                                                          \
  }

/* Whether the property held on all ranks. One that failed alone may have left the others waiting, and then ends the program. */
static inline PetscErrorCode AgreeOnResult(MPI_Comm comm, const char name[], int *failed)
{
  const double patience = 20, start = MPI_Wtime();
  const int    alone = *failed;
  MPI_Request  request;
  int          done = 0;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Iallreduce(MPI_IN_PLACE, failed, 1, MPI_INT, MPI_MAX, comm, &request));
  while (!done && (!alone || MPI_Wtime() - start < patience)) PetscCallMPI(MPI_Test(&request, &done, MPI_STATUS_IGNORE));
  if (!done) SETERRABORT(PETSC_COMM_SELF, PETSC_ERR_PLIB, "FAILED %s, on some ranks only", name);
  PetscFunctionReturn(PETSC_SUCCESS); // NOLINT(clang-analyzer-optin.mpi.MPI-Checker): MPI_Test() completed the request
}

/* Each property starts without options and reports its own result, whatever became of those before it. */
static inline PetscErrorCode CheckProperties(size_t n, const Property properties[], int *failures)
{
  char     only[128] = "";
  MPI_Comm comm;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-property", only, sizeof(only), NULL));
  PetscCallMPI(MPI_Comm_dup(PETSC_COMM_WORLD, &comm));
  *failures = only[0] != 0;
  for (size_t i = 0; i < n; i++) {
    int failed;

    if (only[0] && strcmp(only, properties[i].name) != 0) continue;
    PetscCall(PetscOptionsClear(NULL));
    failed = properties[i].check() != PETSC_SUCCESS;
    PetscCall(AgreeOnResult(comm, properties[i].name, &failed));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s %s\n", failed ? "FAILED" : "ok", properties[i].name));
    *failures = only[0] ? failed : *failures + failed;
  }
  PetscCall(PetscOptionsClear(NULL));
  PetscCall(PetscOptionsSetValue(NULL, "-malloc_dump", NULL));
  PetscCallMPI(MPI_Comm_free(&comm));
  PetscFunctionReturn(PETSC_SUCCESS);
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
