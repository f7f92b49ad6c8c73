/*
  PCLINE: line relaxation, which is block Gauss-Seidel or block Jacobi with an exact solve on each line of strongly coupled
  unknowns. With A = L + D + U, where D holds the lines' diagonal blocks, it applies

    forward    (D + L)^-1
    backward   (D + U)^-1
    symmetric  (D + U)^-1 D (D + L)^-1
    jacobi     D^-1
    dilu       the incomplete factorisation of mat/aggregated, with the rows in the order of the lines

  Unlike PCSOR's, the first three are true Gauss-Seidel across ranks. As with MatSOR(), the Mat does the sweep if it has one
  (core/sparse/sweep.h); any other is factored by factors.c. The options are -pc_line_sweep, and -pc_line_axis or -pc_line_size.
*/
#include "plugin/line/pcline.h"
#include "core/sparse/sweep.h"
#include "core/sys/events.h"
#include "core/sys/internals.h"
#include "mat/aggregated/aggregated.h"
#include "mat/banded/banded.h"
#include "plugin/line/factors.h"
#include <petsc/private/pcimpl.h> /* a PC type fills in pc->ops */

static const char *const sweepNames[] = {"symmetric", "forward", "backward", "jacobi", "dilu"};

typedef struct {
  PCLineSweep sweep;
  LineRequest request;
} LineOptions;

/* The methods behind the public getters and setters, which read and write all the options at once. */
#define PC_LINE_GET_OPTIONS "PCLineGetOptions_C"
#define PC_LINE_SET_OPTIONS "PCLineSetOptions_C"

typedef struct {
  LineOptions           options;
  PetscBool             level; /* it smooths a level of PCFRACMG; see LineSmootherSetLevel() for this and the next two */
  PetscInt              defaultSize;
  PetscBool             singular;
  PetscBool             failed;     /* in the last set-up, on any rank */
  PetscBool             unsolvable; /* the system of the present solve is inconsistent */
  MatLineSweepFunction *native;     /* the matrix's own sweep */
  LineFactors          *factors;    /* if it has none */
} PC_Line;

/* NULL if the matrix sweeps itself. */
static Lines *GetLines(const PC_Line *line)
{
  return line->factors ? line->factors->lines : NULL;
}

/* Also makes the next use set pc up, whatever its matrix's state. */
static PetscErrorCode PCReset_Line(PC pc)
{
  PC_Line *line = pc->data;

  PetscFunctionBegin;
  PetscCall(LineFactorsDestroy(&line->factors));
  line->native = NULL;
  line->failed = line->unsolvable = PETSC_FALSE;
  pc->failedreason                = PC_NOERROR;
  pc->setupcalled                 = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An extension always uses its own sweep. A banded or sliced matrix does unless other lines, or a sweep that it lacks, are asked
 * for. */
static PetscErrorCode FindNativeSweep(Mat A, LineOptions options, MatLineSweepFunction **sweep)
{
  const LineRequest own = {.size = QueryLineSize(A)};
  PetscBool         banded, sliced;

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)A, MAT_LINE_SWEEP, sweep));
  PetscCall(IsBanded(A, &banded));
  PetscCall(IsSliced(A, &sliced));
  if (!banded && !sliced) PetscFunctionReturn(PETSC_SUCCESS);
  if (sliced != (options.sweep == PC_LINE_SWEEP_DILU)) *sweep = NULL;
  if (!LineRequestIsEmpty(options.request) && !LineRequestEqual(options.request, own)) *sweep = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(PC pc)
{
  PC_Line           *line    = pc->data;
  LineFactorsRequest request = {.lines = line->options.request, .use = line->level ? USE_LEVEL : USE_SMOOTHER};
  PetscBool          sliced;

  PetscFunctionBegin;
  line->failed       = PETSC_FALSE;
  request.incomplete = (PetscBool)(line->options.sweep == PC_LINE_SWEEP_DILU);
  if (LineRequestIsEmpty(request.lines)) request.lines.size = line->defaultSize;
  PetscCall(FindNativeSweep(pc->pmat, (LineOptions){line->options.sweep, request.lines}, &line->native));
  PetscCall(IsSliced(pc->pmat, &sliced));
  PetscCheck(!line->native || sliced || !request.incomplete, PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP,
             "-pc_line_sweep dilu needs an assembled matrix, not an extension");
  if (line->native) PetscFunctionReturn(LineFactorsDestroy(&line->factors));
  PetscCall(HasNullSpace(pc, &request.singular));
  if (line->singular) request.singular = PETSC_TRUE;
  PetscCall(LineFactorsSetUp(pc, PCSeenState(pc), request, &line->factors, &line->failed));
  PetscCheck(!line->failed || !pc->erroriffailure, PetscObjectComm((PetscObject)pc), PETSC_ERR_MAT_LU_ZRPVT,
             "A line is singular, or an entry is not finite");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc has already noted this matrix as seen, so without the reset a second try after an error would skip the set-up. */
static PetscErrorCode PCSetUp_Line(PC pc)
{
  const PC_Line *line = pc->data;
  PetscErrorCode status;

  PetscFunctionBegin;
  status = SetUp(pc);
  if (status) PetscCall(PCReset_Line(pc));
  PetscCall(status);
  pc->failedreason = line->failed ? PC_FACTOR_NUMERIC_ZEROPIVOT : PC_NOERROR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* KSPSolve() calls this before it looks at the failed reason or locks a vector, so this is where a failure gets a new try. */
static PetscErrorCode PCSetUpOnBlocks_Line(PC pc)
{
  const PC_Line *line = pc->data;

  PetscFunctionBegin;
  pc->presolvedone = 0; /* a solve that ended in an error has left it set */
  if (line->failed) pc->setupcalled = PETSC_FALSE;
  else pc->failedreason = PC_NOERROR;
  PetscCall(PCSetUp(pc)); /* KSPSolve() leaves values that changed in place until the first application */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCPreSolve_Line(PC pc, KSP ksp, Vec b, Vec x)
{
  PC_Line *line = pc->data;

  PetscFunctionBegin;
  ClearStaleFailure(ksp);
  PetscCall(CallUserPreSolve(pc, ksp));
  line->unsolvable = PETSC_FALSE;
  if (line->factors) PetscCall(RepairsCheckSolvable(&line->factors->repairs, ksp, b, &line->unsolvable));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lines found for values on which a solve diverged are not kept for the next values. */
static PetscErrorCode PCPostSolve_Line(PC pc, KSP ksp, Vec b, Vec x)
{
  PC_Line  *line = pc->data;
  PetscBool diverged;

  PetscFunctionBegin;
  line->unsolvable = PETSC_FALSE;
  PetscCall(HasDiverged(ksp, &diverged));
  if (diverged && line->factors && !line->level) line->factors->matrix = (MatrixSignature){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the failed reason, which others may have cleared. Shared factors are also gone if their other user's set-up failed. */
static PetscBool ReportFailure(PC pc)
{
  const PC_Line  *line   = pc->data;
  const PetscBool failed = (PetscBool)(line->failed || line->unsolvable || (!line->native && !GetLines(line)));

  pc->failedreason = failed ? PC_FACTOR_NUMERIC_ZEROPIVOT : PC_NOERROR;
  return failed;
}

/* The passes that make up a sweep. Returns their number. The symmetric sweep's transpose has the transposed passes in reverse. */
static int ListPasses(PCLineSweep sweep, PetscBool transpose, PCLineSweep passes[2])
{
  passes[0] = sweep;
  if (sweep != PC_LINE_SWEEP_SYMMETRIC) return 1;
  passes[transpose ? 1 : 0] = PC_LINE_SWEEP_FORWARD;
  passes[transpose ? 0 : 1] = PC_LINE_SWEEP_BACKWARD;
  return 2;
}

/* The transposed passes of factored lines add to x, and need a copy of b in which to keep the residual. */
static PetscErrorCode RunPasses(PC pc, PetscBool transpose, PetscBool zeroGuess, Vec b, Vec x)
{
  const PC_Line *line = pc->data;
  PCLineSweep    passes[2];
  const int      n = ListPasses(line->options.sweep, transpose, passes);

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(events.lineSweep, pc, b, x, 0));
  for (int i = 0; i < n; i++) {
    const PetscBool fromZero = (PetscBool)(zeroGuess && i == 0);

    if (line->native) PetscCall(line->native(pc->pmat, passes[i], transpose, fromZero, b, x));
    else if (line->factors->sliced) PetscCall(MatLineSweep_Sliced(line->factors->sliced, passes[i], transpose, fromZero, b, x));
    else if (transpose) PetscCall(SmootherSweepTranspose(line->factors->smoother, passes[i], b, x));
    else PetscCall(SmootherSweep(line->factors->smoother, passes[i], fromZero, b, x));
  }
  PetscCall(PetscLogEventEnd(events.lineSweep, pc, b, x, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_Line(PC pc, Vec b, Vec x)
{
  Lines *lines = GetLines(pc->data);
  Vec    newB, newX;

  PetscFunctionBegin;
  if (ReportFailure(pc)) PetscFunctionReturn(VecFlagFailure(x));
  PetscCall(LinesEnter(lines, b, x, &newB, &newX));
  PetscCall(RunPasses(pc, PETSC_FALSE, PETSC_TRUE, newB, newX));
  PetscCall(LinesLeave(lines, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LineSmootherImprove(PC pc, Vec b, Vec x)
{
  Lines *lines;
  Vec    newB, newX;

  PetscFunctionBegin;
  PetscCall(PCSetUp(pc));
  if (ReportFailure(pc)) PetscFunctionReturn(VecFlagFailure(x));
  lines = GetLines(pc->data);
  PetscCall(LinesEnter(lines, b, x, &newB, &newX));
  if (newX != x) PetscCall(LinesMove(lines->move, PETSC_TRUE, x, newX));
  PetscCall(RunPasses(pc, PETSC_FALSE, PETSC_FALSE, newB, newX));
  PetscCall(LinesLeave(lines, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApplyTranspose_Line(PC pc, Vec b, Vec x)
{
  const PC_Line *line = pc->data;
  Vec            newB, newX, r;

  PetscFunctionBegin;
  if (ReportFailure(pc)) PetscFunctionReturn(VecFlagFailure(x));
  if (line->native) PetscFunctionReturn(RunPasses(pc, PETSC_TRUE, PETSC_TRUE, b, x));
  PetscCall(LinesEnter(GetLines(line), b, x, &newB, &newX));
  PetscCall(VecDuplicate(newB, &r));
  PetscCall(VecCopy(newB, r));
  PetscCall(VecZeroEntries(newX));
  PetscCall(RunPasses(pc, PETSC_TRUE, PETSC_TRUE, r, newX));
  PetscCall(VecDestroy(&r));
  PetscCall(LinesLeave(GetLines(line), x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool SameFactors(LineOptions a, LineOptions b)
{
  return (PetscBool)(LineRequestEqual(a.request, b.request) && (a.sweep == PC_LINE_SWEEP_DILU) == (b.sweep == PC_LINE_SWEEP_DILU));
}

static PetscErrorCode PCLineGetOptions_Line(PC pc, LineOptions *options)
{
  PetscFunctionBegin;
  *options = ((PC_Line *)pc->data)->options;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCLineSetOptions_Line(PC pc, const LineOptions *options)
{
  PC_Line *line = pc->data;

  PetscFunctionBegin;
  if (!SameFactors(line->options, *options)) PetscCall(PCReset_Line(pc));
  line->options.sweep = options->sweep;
  PetscCall(LineRequestKeep(options->request, &line->options.request));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetFromOptions_Line(PC pc, OptionItems PetscOptionsObject)
{
  LineOptions options = ((PC_Line *)pc->data)->options;
  PetscInt    sweep   = options.sweep;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Line relaxation options");
  PetscCall(PetscOptionsEList("-pc_line_sweep", "Order of the lines", "PCLineSetSweep", sweepNames,
                              PETSC_STATIC_ARRAY_LENGTH(sweepNames), sweepNames[sweep], &sweep, NULL));
  options.sweep = (PCLineSweep)sweep;
  PetscCall(LineRequestSetFromOptions(&options.request, "-pc_line", "PCLineSet", PetscOptionsObject));
  PetscCall(PCLineSetOptions_Line(pc, &options));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCView_Line(PC pc, PetscViewer viewer)
{
  const PC_Line *line  = pc->data;
  const Lines   *lines = GetLines(line);
  PetscBool      ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  sweep: %s\n", sweepNames[line->options.sweep]));
  PetscCall(LineRequestView(line->options.request, viewer));
  if (line->failed) PetscCall(PetscViewerASCIIPrintf(viewer, "  set-up failed: a line is singular, or an entry is not finite\n"));
  else if (lines || line->native)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  lines: %s\n", lines ? lines->description : "the matrix's own"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_Line(PC pc)
{
  PetscFunctionBegin;
  PetscCall(PCReset_Line(pc));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, PC_LINE_GET_OPTIONS, NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, PC_LINE_SET_OPTIONS, NULL));
  PetscCall(ISDestroy(&((PC_Line *)pc->data)->options.request.labels));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetOptions(PC pc, LineOptions *options)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscUseMethod(pc, PC_LINE_GET_OPTIONS, (PC, LineOptions *), (pc, options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a PC of another type, a setter checks its argument and does nothing, as PETSc's own do. */
static PetscErrorCode TryGetOptions(PC pc, LineOptions *options)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  *options = (LineOptions){0};
  PetscTryMethod(pc, PC_LINE_GET_OPTIONS, (PC, LineOptions *), (pc, options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCLineSetSweep(PC pc, PCLineSweep sweep)
{
  LineOptions options;

  PetscFunctionBegin;
  PetscCall(TryGetOptions(pc, &options));
  PetscValidLogicalCollectiveEnum(pc, sweep, 2);
  PetscCheck((unsigned)sweep <= PC_LINE_SWEEP_DILU, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "%d is not a PCLineSweep", (int)sweep);
  options.sweep = sweep;
  PetscTryMethod(pc, PC_LINE_SET_OPTIONS, (PC, const LineOptions *), (pc, &options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCLineGetSweep(PC pc, PCLineSweep *sweep)
{
  LineOptions options;

  PetscFunctionBegin;
  PetscCall(GetOptions(pc, &options));
  *sweep = options.sweep;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCLineSetAxis(PC pc, PCLineAxis axis)
{
  LineOptions options;

  PetscFunctionBegin;
  PetscCall(TryGetOptions(pc, &options));
  PetscValidLogicalCollectiveEnum(pc, axis, 2);
  PetscCall(LineRequestSetAxis(pc, &options.request, axis));
  PetscTryMethod(pc, PC_LINE_SET_OPTIONS, (PC, const LineOptions *), (pc, &options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCLineGetAxis(PC pc, PCLineAxis *axis)
{
  LineOptions options;

  PetscFunctionBegin;
  PetscCall(GetOptions(pc, &options));
  *axis = options.request.axis;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCLineSetSize(PC pc, PetscInt size)
{
  LineOptions options;

  PetscFunctionBegin;
  PetscCall(TryGetOptions(pc, &options));
  PetscValidLogicalCollectiveInt(pc, size, 2);
  PetscCall(LineRequestSetSize(pc, &options.request, size));
  PetscTryMethod(pc, PC_LINE_SET_OPTIONS, (PC, const LineOptions *), (pc, &options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCLineGetSize(PC pc, PetscInt *size)
{
  LineOptions options;

  PetscFunctionBegin;
  PetscCall(GetOptions(pc, &options));
  *size = options.request.size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCLineSetLines(PC pc, IS labels)
{
  LineOptions options;

  PetscFunctionBegin;
  PetscCall(TryGetOptions(pc, &options));
  if (labels) PetscValidHeaderSpecific(labels, IS_CLASSID, 2);
  PetscCall(LineRequestSetLabels(pc, &options.request, labels));
  PetscTryMethod(pc, PC_LINE_SET_OPTIONS, (PC, const LineOptions *), (pc, &options));
  PetscCall(ISDestroy(&options.request.labels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LineSmootherSetLevel(PC pc, PetscInt size, PetscBool singular)
{
  PC_Line *line = pc->data;

  PetscFunctionBegin;
  if (!line->level) PetscCall(PCReset_Line(pc));
  line->level       = PETSC_TRUE;
  line->defaultSize = size;
  line->singular    = singular;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LineSmootherIsNative(PC pc, PetscBool *native)
{
  const PC_Line        *line = pc->data;
  MatLineSweepFunction *sweep;

  PetscFunctionBegin;
  PetscCall(FindNativeSweep(pc->pmat, line->options, &sweep));
  *native = (PetscBool)(sweep != NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LineSmootherShareFactors(PC pc, PC source)
{
  PC_Line *line = pc->data, *other = source->data;

  PetscFunctionBegin;
  if (!pc->setupcalled && SameFactors(line->options, other->options)) PetscCall(LineFactorsShare(&other->factors, &line->factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCreate_Line(PC pc)
{
  PC_Line *line;

  PetscFunctionBegin;
  PetscCall(PetscNew(&line));
  pc->data                = line;
  pc->ops->setup          = PCSetUp_Line;
  pc->ops->setuponblocks  = PCSetUpOnBlocks_Line;
  pc->ops->presolve       = PCPreSolve_Line;
  pc->ops->postsolve      = PCPostSolve_Line;
  pc->ops->apply          = PCApply_Line;
  pc->ops->applytranspose = PCApplyTranspose_Line;
  pc->ops->setfromoptions = PCSetFromOptions_Line;
  pc->ops->view           = PCView_Line;
  pc->ops->reset          = PCReset_Line;
  pc->ops->destroy        = PCDestroy_Line;
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, PC_LINE_GET_OPTIONS, PCLineGetOptions_Line));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, PC_LINE_SET_OPTIONS, PCLineSetOptions_Line));
  PetscFunctionReturn(PETSC_SUCCESS);
}
