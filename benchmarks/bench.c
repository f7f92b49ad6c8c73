/*
  One measurement, whose last line of output is JSON. -measure is poles or assembled, which are the peers, or iteration.

  The problem and -frac_output are given as to the executable. Or else -matrices FILE holds K, M and -loads N vectors in PETSc's
  binary format, and -frac_output gets all their solutions.
*/
#include "cli/cli.h"
#include "cli/request.h"
#include "iteration.h"
#include "peer.h"
#include <petscdm.h>

typedef enum {
  MEASURE_POLES,
  MEASURE_ASSEMBLED,
  MEASURE_ITERATION
} Measure;

static const char *const measureNames[] = {"poles", "assembled", "iteration"};

static PetscErrorCode MeasureOnDomain(FracMG fm, Request *request, Measure measure)
{
  PetscInt dim;
  DM       dm;
  Vec      u;

  PetscFunctionBeginUser;
  PetscCall(RequestCreateDM(request, &dm));
  PetscCall(DMGetCoordinateDim(dm, &dim));
  PetscCall(FracMGSetDM(fm, dm));
  PetscCall(RequestApply(request, dim, fm));
  PetscCall(FracMGCreateVec(fm, &u));
  if (measure == MEASURE_ITERATION) PetscCall(MeasureIteration(fm, ExpressionEvaluate, &request->source, u));
  else PetscCall(MeasurePeer(fm, (PetscBool)(measure == MEASURE_ASSEMBLED), ExpressionEvaluate, &request->source, u));
  PetscCall(FracMGSave(fm, request->output, u));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadMatrices(PetscViewer input, FracMG fm)
{
  Mat matrices[2];

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    PetscCall(MatCreate(PETSC_COMM_WORLD, &matrices[i]));
    PetscCall(MatLoad(matrices[i], input));
  }
  PetscCall(FracMGSetMatrices(fm, matrices[0], matrices[1]));
  for (int i = 0; i < 2; i++) PetscCall(MatDestroy(&matrices[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureOnMatrices(FracMG fm, const char inputPath[], const char outputPath[])
{
  PetscViewer input, output;
  PetscInt    loads = 1;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-loads", &loads, NULL));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, inputPath, FILE_MODE_READ, &input));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, outputPath, FILE_MODE_WRITE, &output));
  PetscCall(ReadMatrices(input, fm));
  PetscCall(MeasurePeerOnLoads(fm, loads, input, output));
  PetscCall(PetscViewerDestroy(&input));
  PetscCall(PetscViewerDestroy(&output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  static Request request;
  char           matrices[PETSC_MAX_PATH_LEN];
  PetscInt       measure = MEASURE_POLES;
  PetscBool      onMatrices;
  FracMG         fm;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  activeComm = PETSC_COMM_WORLD;
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-measure", measureNames, PETSC_STATIC_ARRAY_LENGTH(measureNames), &measure, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-matrices", matrices, sizeof(matrices), &onMatrices));
  PetscCall(RequestRead(&request));
  PetscCall(FracMGCreate(PETSC_COMM_WORLD, &fm));
  PetscCall(FracMGSetFromOptions(fm));
  PetscCall(onMatrices ? MeasureOnMatrices(fm, matrices, request.output) : MeasureOnDomain(fm, &request, (Measure)measure));
  PetscCall(FracMGDestroy(&fm));
  PetscCall(RequestReset(&request));
  PetscCall(PetscFinalize());
  return 0;
}
