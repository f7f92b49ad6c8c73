/* The fracmg executable. It reads the request, checks all that it can before solving, runs the job, and reports the results. */
#include "cli/cli.h"
#include "core/sys/memory.h"
#include <petscdm.h>
#include <signal.h>

typedef struct {
  Request  request;
  DM       dm;
  PetscInt dim; /* of space */
  FracMG   fm;
  Vec      u[MAX_RESULTS];
  Progress progress;
  Summary  summary;
  Drafts   report;
} Program;

static PetscErrorCode CreateDomain(Program *run)
{
  const Request *r = &run->request;
  const char    *notes;

  PetscFunctionBegin;
  PetscCall(FailureSetOptionContext(r->mesh[0] ? "-frac_mesh" : "-frac_cells"));
  PetscCall(RequestCreateDM(r, &run->dm));
  PetscCall(DMGetCoordinateDim(run->dm, &run->dim));
  PetscCall(FracMGSetDM(run->fm, run->dm));
  PetscCall(FracMGGetMeshNotes(run->dm, &notes));
  for (; *notes; notes += strcspn(notes, "\n") + 1)
    PetscCall(PetscPrintf(activeComm, "note: %.*s\n", (int)strcspn(notes, "\n"), notes));
  FailureClearContext();
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The check of the memory allows for an evolution, which stores each result twice. */
static PetscErrorCode CreateResults(Program *run)
{
  const Job *job = &run->request.job;
  double     needed;

  PetscFunctionBegin;
  PetscCall(FracMGCreateVec(run->fm, &run->u[0]));
  PetscCall(VecGetSize(run->u[0], &run->summary.nodes));
  needed = 2.0 * sizeof(PetscScalar) * (double)job->n * (double)run->summary.nodes / ActiveRanks();
  CheckAll(job->n == 1 || needed < AvailableMemory(), activeComm, PETSC_ERR_MEM,
           "%s: its %" PetscInt_FMT " results need %.1f GB of memory per rank, and there are %.1f", JobOption(job), job->n,
           needed / 1e9, AvailableMemory() / 1e9);
  for (PetscInt i = 1; i < job->n; i++) PetscCall(FracMGCreateVec(run->fm, &run->u[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the library reject a domain without a free node now, while the option that caused it is the context of errors. */
static PetscErrorCode CheckNotEmpty(FracMG fm)
{
  PetscInt n;
  IS       nodes;

  PetscFunctionBegin;
  PetscCall(FracMGCreateFreeIS(fm, &nodes));
  PetscCall(ISGetSize(nodes, &n));
  PetscCall(ISDestroy(&nodes));
  if (n == 0) PetscCall(FracMGSetUp(fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the problem up as far as is needed to find every error that can be found without solving. */
static PetscErrorCode Prepare(Program *run)
{
  Request *r = &run->request;

  PetscFunctionBegin;
  PetscCall(OutputsCheckPaths(r));
  PetscCall(CreateDomain(run));
  PetscCall(RequestApply(r, run->dim, run->fm));
  if (!r->domain.formulas)
    PetscCall(FailureSetOptionContext(r->conditions.ngroups ? "-frac_bc" : r->mesh[0] ? "-frac_mesh" : "-frac_cells"));
  run->summary.setupSeconds = -MPI_Wtime();
  PetscCall(CreateResults(run));
  run->summary.setupSeconds += MPI_Wtime();
  if (!r->adaptive) PetscCall(CheckNotEmpty(run->fm));
  PetscCall(OutputsSave(r, run->fm, NULL, NULL, NULL));
  PetscCall(ProbesEvaluate(&r->probes, run->dim, run->fm, 1, run->u));
  PetscCall(RequestLoadFiles(r, run->fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies the figures of the last set-up and solve into the summary. */
static PetscErrorCode RecordSolveInfo(Program *run)
{
  Summary *summary = &run->summary;

  PetscFunctionBegin;
  PetscCall(FracMGGetAxisInfo(run->fm, &summary->axisNodes, &summary->axisError));
  PetscCall(FracMGGetSpectrumBounds(run->fm, &summary->lo, &summary->hi));
  PetscCall(FracMGGetSolveInfo(run->fm, &summary->unknowns, &summary->iterations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunJob(Program *run)
{
  Summary       *summary = &run->summary;
  const double   start   = MPI_Wtime();
  PetscErrorCode status;

  PetscFunctionBegin;
  if (JobInverts(&run->request.job)) PetscCall(FracMGSetUp(run->fm));
  summary->setupSeconds += MPI_Wtime() - start;
  run->progress.stage   = "solving";
  summary->solveSeconds = -MPI_Wtime();
  status                = JobRun(&run->request.job, run->fm, run->u);
  summary->solveSeconds += MPI_Wtime();
  if (!status || (status == PETSC_ERR_NOT_CONVERGED && JobInverts(&run->request.job))) PetscCall(RecordSolveInfo(run));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RecordStep(PetscInt step, PetscInt order, PetscInt nodes, PetscReal estimate, void *ctx)
{
  Program *run     = ctx;
  Summary *summary = &run->summary;

  PetscFunctionBegin;
  summary->steps    = step;
  summary->order    = order;
  summary->nodes    = nodes;
  summary->estimate = estimate;
  PetscCall(RecordSolveInfo(run));
  ProgressClear(&run->progress);
  PetscCall(SummaryPrintStep(summary));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeetTolerance(Program *run)
{
  const Request *r = &run->request;
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(VecDestroy(&run->u[0]));
  run->progress.stage       = "refining";
  run->summary.solveSeconds = -MPI_Wtime();
  status                    = FracMGApproximate(run->fm, r->tolerance, r->maxNodes, RecordStep, run, &run->u[0], NULL);
  run->summary.solveSeconds += MPI_Wtime();
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Program *run)
{
  Summary  *summary = &run->summary;
  PetscBool removes = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(FracMGGetPower(run->fm, &summary->s));
  PetscCall(FracMGGetPowers(run->fm, &summary->npowers, &summary->powers, &summary->weights));
  PetscCall(FracMGGetOrder(run->fm, &summary->order));
  PetscCall(run->request.adaptive ? MeetTolerance(run) : RunJob(run));
  summary->converged = PETSC_TRUE;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-frac_remove_mean", &removes, NULL));
  if (removes && run->request.job.kind == JOB_SOLVE) PetscCall(FracMGGetRemovedMean(run->fm, &summary->removedMean));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Estimate(Program *run)
{
  PetscErrorCode status;

  PetscFunctionBegin;
  run->progress.stage = "estimating";
  status              = FracMGEstimateError(run->fm, run->u[0], &run->summary.estimate);
  ProgressClear(&run->progress);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DraftReport(Program *run)
{
  const char *path = run->request.report;

  PetscFunctionBegin;
  FailureSetContext("-frac_report", path);
  PetscCall(FailureShare(IsRoot() && path[0] ? DraftsAdd(&run->report, path, ReportWrite, &run->summary) : PETSC_SUCCESS));
  FailureClearContext();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CommitReport(Program *run)
{
  PetscErrorCode status;

  PetscFunctionBegin;
  FailureSetContext("-frac_report", run->request.report);
  status = DraftsCommit(&run->report);
  DraftsReset(&run->report);
  PetscCall(FailureShare(status));
  FailureClearContext();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Measure(Program *run)
{
  Request *r       = &run->request;
  Summary *summary = &run->summary;

  PetscFunctionBegin;
  if (r->estimate && !r->adaptive) PetscCall(Estimate(run));
  if (r->exact.formulas)
    PetscCall(FracMGComputeErrors(run->fm, run->u[JobMainResult(&r->job)], ExpressionEvaluate, &r->exact, r->exact.name,
                                  &summary->errorMax, &summary->errorL2, &summary->errorEnergy));
  if (summary->errorEnergy == -1) summary->errorEnergy = NAN;
  PetscCall(ProbesEvaluate(&r->probes, run->dim, run->fm, r->job.n, run->u));
  summary->probes = r->probes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only rank 0 prints, so the others learn of its failure here. */
static PetscErrorCode CheckPrinted(PetscErrorCode status)
{
  const char *complaint = StdoutComplaint();

  PetscFunctionBegin;
  CheckAll(!complaint, activeComm, PETSC_ERR_FILE_WRITE, "%s", complaint ? complaint : "");
  PetscCall(FailureShare(status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintSummary(void *summary)
{
  FailureClearContext();
  return CheckPrinted(SummaryPrint(summary));
}

/* Whatever can fail comes before the first file is replaced. A report to a stream cannot wait as a draft, and so comes last. */
static PetscErrorCode Report(Program *run)
{
  const Request *r      = &run->request;
  PetscBool      stream = (PetscBool)(IsRoot() && IsStream(r->report));
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(ReduceAny(activeComm, &stream));
  (void)signal(SIGPIPE, SIG_IGN); /* a reader that has gone must not cost the results */
  status = Measure(run);
  if (!status && !stream) status = DraftReport(run);
  if (!status) status = OutputsSave(r, run->fm, run->u, PrintSummary, &run->summary);
  if (status) PetscCall(OutputsRescue(r, run->fm, run->u));
  PetscCall(status);
  if (r->output[0]) PetscCall(CheckPrinted(OutputsAnnounce(r)));
  if (stream) PetscCall(DraftReport(run));
  PetscCall(CommitReport(run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveAndReport(Program *run)
{
  PetscErrorCode status;

  PetscFunctionBegin;
  run->summary = (Summary){.job         = &run->request.job,
                           .axisError   = NAN,
                           .lo          = NAN,
                           .hi          = NAN,
                           .errorMax    = NAN,
                           .errorL2     = NAN,
                           .errorEnergy = NAN,
                           .removedMean = NAN,
                           .estimate    = NAN};
  PetscCall(ProgressStart(&run->progress, run->fm));
  PetscCall(Prepare(run));
  status = Solve(run);
  ProgressClear(&run->progress);
  if (status == PETSC_ERR_NOT_CONVERGED && !DraftReport(run)) PetscCall(CommitReport(run));
  PetscCall(status);
  PetscCall(Report(run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Execute(Program *run)
{
  PetscBool helpOnly;

  PetscFunctionBegin;
  PetscCall(FracMGCreate(activeComm, &run->fm));
  PetscCall(FracMGSetFromOptions(run->fm));
  PetscCall(PetscOptionsHasHelp(NULL, &helpOnly));
  if (!helpOnly) PetscCall(SolveAndReport(run));
  for (PetscInt i = 0; i < run->request.job.n; i++) PetscCall(VecDestroy(&run->u[i]));
  PetscCall(FracMGDestroy(&run->fm));
  PetscCall(DMDestroy(&run->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If the box cannot be distributed, rank 0 runs alone and the others wait for the outcome. */
static PetscErrorCode ExecuteOnActiveRanks(Program *run)
{
  PetscErrorCode status = PETSC_SUCCESS;
  PetscInt       ranks[3];

  PetscFunctionBegin;
  if (run->request.mesh[0] || BoxSplit(&run->request.box, PetscGlobalSize, ranks)) PetscFunctionReturn(Execute(run));
  activeComm = PETSC_COMM_SELF;
  if (IsRoot()) status = Execute(run);
  activeComm = PETSC_COMM_WORLD;
  FailureClearContext();
  PetscCall(FailureShare(status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This comes first, so that however the run ends, an earlier report is not taken for its own. */
static PetscErrorCode WithdrawReport(void)
{
  const char *path = NULL;
  PetscBool   helpOnly;

  PetscFunctionBegin;
  PetscCall(PetscOptionsHasHelp(NULL, &helpOnly));
  PetscCall(PetscOptionsFindPair(NULL, NULL, "-frac_report", &path, NULL));
  if (IsRoot() && !helpOnly) ReportWithdraw(path);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without PETSc there is no options database to ask. */
static int ExitUnstarted(int argc, char **argv)
{
  for (int i = 2; i < argc; i++)
    if (!strcasecmp(argv[i - 1], "-frac_report")) ReportWithdraw(argv[i]);
  return EXIT_FAILURE;
}

/* For the help, and for what PetscFinalize() prints. */
static int ExitIfPrinted(void)
{
  const char *complaint = StdoutComplaint();

  if (complaint) (void)fprintf(stderr, "fracmg: %s\n", complaint);
  return complaint ? EXIT_FAILURE : EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
  static Program run;
  static char  **arguments;
  MPI_Comm       spare;

  (void)signal(SIGXFSZ, SIG_IGN); /* a write past a size limit then fails like any other */
  if (UsageAnswer(argc, argv)) return ExitIfPrinted();
  arguments = ArgumentsProtect(argc, argv);
  if (!arguments || PetscInitialize(&argc, &arguments, NULL, usageIntroduction)) return ExitUnstarted(argc, argv);
  PetscCallMPI(MPI_Comm_dup(PETSC_COMM_WORLD, &spare));
  PetscCall(PetscPushErrorHandler(FailureRecord, NULL));
  activeComm = PETSC_COMM_WORLD;
  if (WithdrawReport() || ArgumentsPrepare(argc, arguments) || RequestRead(&run.request) || ExecuteOnActiveRanks(&run)) {
    DraftsReset(&run.report);
    return FailureExit(spare);
  }
  PetscCall(PetscPopErrorHandler());
  PetscCall(RequestReset(&run.request));
  PetscCall(ArgumentsWarnOfUnused());
  PetscCallMPI(MPI_Comm_free(&spare));
  PetscCall(PetscFinalize());
  return ExitIfPrinted();
}
