#include "driver/arguments.h"
#include "driver/constants.h"
#include "driver/domain.h"
#include "driver/failure.h"
#include "driver/progress.h"
#include "driver/summary.h"
#include "driver/usage.h"
#include "io/field.h"
#include <signal.h>

typedef struct {
  Request  request;
  Domain   domain;
  FracMG   fm;
  Vec      u;
  Progress progress;
  Summary  summary;
} Run;

static PetscErrorCode CheckPaths(const Request *r)
{
  PetscBool clash;

  PetscFunctionBegin;
  FailureBlame("-frac_output", r->output);
  PetscCall(FailureShare(IsRoot() && r->output[0] ? FieldCheckPath(r->output, (PetscBool)(r->mesh[0] != 0)) : PETSC_SUCCESS));
  CheckAll(!IsRoot() || !SameFile(r->output, r->mesh), activeComm, PETSC_ERR_USER_INPUT, "it would replace the mesh");
  FailureBlame("-frac_report", r->report);
  PetscCall(FailureShare(IsRoot() && r->report[0] ? ReplaceFile(r->report, NULL, NULL) : PETSC_SUCCESS));
  clash =
    (PetscBool)(IsRoot() && (SameFile(r->report, r->output) || SameFile(r->report, r->mesh) || SameFile(r->report, r->sourceFile)));
  CheckAll(!clash, activeComm, PETSC_ERR_USER_INPUT, "-frac_output, -frac_mesh or -frac_f_file names the same file");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Everything that can be found wrong without solving. Afterwards u holds f, if that comes from a file. */
static PetscErrorCode Prepare(Run *run)
{
  Request    *r     = &run->request;
  const char *shape = r->mesh[0] ? "-frac_mesh" : "-frac_cells";

  PetscFunctionBegin;
  PetscCall(CheckPaths(r));
  PetscCall(FailureBlameOption(shape));
  PetscCall(DomainCreate(r, &run->domain));
  PetscCall(FracMGSetDM(run->fm, run->domain.dm));
  PetscCall(RequestApply(r, run->domain.geometry.dim, run->fm));
  if (!r->domain.parser) PetscCall(FailureBlameOption(shape));
  run->summary.setupSeconds = -MPI_Wtime();
  PetscCall(FracMGCreateVec(run->fm, &run->u));
  run->summary.setupSeconds += MPI_Wtime();
  PetscCall(ProbesEvaluate(&r->probes, run->domain.geometry.dim, run->fm, run->u));
  FailureBlame("-frac_f_file", r->sourceFile);
  if (r->sourceFile[0]) PetscCall(DomainReadField(&run->domain, r->sourceFile, run->u));
  FailureBlame(NULL, NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(Run *run)
{
  Summary     *summary = &run->summary;
  const double start   = MPI_Wtime();

  PetscFunctionBegin;
  PetscCall(FracMGGetPower(run->fm, &summary->s));
  PetscCall(FracMGSetUp(run->fm));
  summary->setupSeconds += MPI_Wtime() - start;
  PetscCall(FracMGGetAxisInfo(run->fm, &summary->axisNodes, &summary->axisError));
  PetscCall(FracMGGetSpectrumBounds(run->fm, &summary->lo, &summary->hi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Run *run)
{
  Expression    *f       = &run->request.source;
  Summary       *summary = &run->summary;
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(SetUp(run));
  run->progress.stage   = "solving";
  summary->solveSeconds = -MPI_Wtime();
  status = f->parser ? FracMGSolveFunction(run->fm, ExpressionEvaluate, f, f->name, run->u) : FracMGSolve(run->fm, run->u, run->u);
  summary->solveSeconds += MPI_Wtime();
  if (!status || status == PETSC_ERR_NOT_CONVERGED)
    PetscCall(FracMGGetSolveInfo(run->fm, &summary->unknowns, &summary->iterations));
  PetscCall(status);
  summary->converged = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteReport(const Run *run)
{
  const char *path = run->request.report;

  PetscFunctionBegin;
  FailureBlame("-frac_report", path);
  PetscCall(FailureShare(IsRoot() && path[0] ? ReplaceFile(path, SummaryWriteJSON, &run->summary) : PETSC_SUCCESS));
  FailureBlame(NULL, NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solution is saved first, so that a fault in the exact one cannot lose it. */
static PetscErrorCode Deliver(Run *run)
{
  Request *r       = &run->request;
  Summary *summary = &run->summary;

  PetscFunctionBegin;
  FailureBlame("-frac_output", r->output);
  if (r->output[0]) PetscCall(DomainWriteField(&run->domain, r->output, run->u));
  FailureBlame(NULL, NULL);
  if (r->exact.parser)
    PetscCall(FracMGComputeErrors(run->fm, run->u, ExpressionEvaluate, &r->exact, r->exact.name, &summary->errorMax,
                                  &summary->errorL2, &summary->errorEnergy));
  if (summary->errorEnergy == -1) summary->errorEnergy = NAN;
  PetscCall(ProbesEvaluate(&r->probes, run->domain.geometry.dim, run->fm, run->u));
  summary->probes = r->probes;
  PetscCall(SummaryPrint(summary));
  if (r->output[0]) PetscCall(PetscPrintf(activeComm, "wrote %s\n", r->output));
  PetscCall(WriteReport(run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveAndDeliver(Run *run)
{
  PetscErrorCode status;

  PetscFunctionBegin;
  run->summary = (Summary){.axisError = NAN, .lo = NAN, .hi = NAN, .errorMax = NAN, .errorL2 = NAN, .errorEnergy = NAN};
  PetscCall(ProgressStart(&run->progress, run->fm));
  PetscCall(Prepare(run));
  status = Solve(run);
  ProgressClear(&run->progress);
  if (status == PETSC_ERR_NOT_CONVERGED) PetscCall(WriteReport(run));
  PetscCall(status);
  PetscCall(Deliver(run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Execute(Run *run)
{
  PetscBool helpOnly;

  PetscFunctionBegin;
  PetscCall(FracMGCreate(activeComm, &run->fm));
  PetscCall(FracMGSetFromOptions(run->fm));
  PetscCall(PetscOptionsHasHelp(NULL, &helpOnly));
  if (!helpOnly) PetscCall(SolveAndDeliver(run));
  PetscCall(VecDestroy(&run->u));
  PetscCall(FracMGDestroy(&run->fm));
  PetscCall(DomainReset(&run->domain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadRequest(int argc, char **argv, Request *request)
{
  PetscFunctionBegin;
  PetscCall(ArgumentsCheckWords(argc, argv));
  PetscCall(ArgumentsCheckSpelling());
  PetscCall(ArgumentsClosePrefixes(argc, argv));
  PetscCall(ConstantsEvaluate());
  PetscCall(RequestRead(request));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The other ranks wait for the outcome. */
static PetscErrorCode ExecuteOnActiveRanks(Run *run)
{
  PetscErrorCode status = PETSC_SUCCESS;

  PetscFunctionBegin;
  if (DomainCanBeSplit(&run->request, PetscGlobalSize)) PetscFunctionReturn(Execute(run));
  activeComm = PETSC_COMM_SELF;
  if (IsRoot()) status = Execute(run);
  activeComm = PETSC_COMM_WORLD;
  FailureBlame(NULL, NULL);
  PetscCall(FailureShare(status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  static Run    run;
  static char **arguments;
  MPI_Comm      spare;

  if (UsageAnswer(argc, argv)) return EXIT_SUCCESS;
  arguments = ArgumentsProtect(argc, argv);
  if (!arguments || PetscInitialize(&argc, &arguments, NULL, usageIntroduction)) return EXIT_FAILURE;
  (void)signal(SIGXFSZ, SIG_IGN); /* a write past a size limit then fails like any other */
  PetscCallMPI(MPI_Comm_dup(PETSC_COMM_WORLD, &spare));
  PetscCall(PetscPushErrorHandler(FailureRecord, NULL));
  activeComm = PETSC_COMM_WORLD;
  if (ReadRequest(argc, arguments, &run.request) || ExecuteOnActiveRanks(&run)) return FailureExit(spare);
  PetscCall(PetscPopErrorHandler());
  PetscCall(RequestReset(&run.request));
  PetscCall(ArgumentsWarnOfUnread());
  PetscCallMPI(MPI_Comm_free(&spare));
  PetscCall(PetscFinalize());
  return EXIT_SUCCESS;
}
