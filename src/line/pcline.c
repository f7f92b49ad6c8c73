#include "line/pcline.h"
#include "line/find.h"
#include "line/smoother.h"
#include "support/events.h"
#include "support/pc.h"
#include <petsc/private/pcimpl.h>

static const char *const sweepNames[] = {"symmetric", "forward", "backward", "jacobi"};

typedef struct {
  PCLineSweep           sweep;
  LineRequest           request;
  PetscInt              defaultSize;
  PetscBool             level, singular;
  PC                    source;
  MatrixMark            matrix;
  MatLineSweepFunction *native; /* the matrix's own sweep; without one, the next two are used */
  Lines                *lines;
  Smoother             *smoother;
} PC_Line;

/* The PCLINE whose lines and factors this one uses. */
static const PC_Line *Owner(PC pc)
{
  const PC_Line *line = pc->data;

  return line->source ? line->source->data : line;
}

static PetscErrorCode DropFactors(PC_Line *line)
{
  PetscFunctionBegin;
  PetscCall(SmootherDestroy(&line->smoother));
  PetscCall(LinesDestroy(&line->lines));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCReset_Line(PC pc)
{
  PC_Line *line = pc->data;

  PetscFunctionBegin;
  PetscCall(DropFactors(line));
  PetscCall(PCDestroy(&line->source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpAssembled(PC pc)
{
  PC_Line    *line    = pc->data;
  LineRequest request = line->request;
  PetscBool   rebuild = PETSC_TRUE, singular, failed;

  PetscFunctionBegin;
  if (!request.axis && !request.size) request.size = line->defaultSize;
  PetscCall(PCNeedsRebuild(pc, &line->matrix, &rebuild));
  if (rebuild || !line->smoother) {
    PetscCall(DropFactors(line));
    PetscCall(LinesCreate(pc, request, line->level ? USE_LEVEL : USE_SMOOTHER, &line->lines));
    PetscCall(SmootherCreate(line->lines, &line->smoother));
  } else PetscCall(LinesUpdate(line->lines, pc));
  PetscCall(PCHasNullSpace(pc, &singular));
  PetscCall(PetscLogEventBegin(events.lineFactor, pc, 0, 0, 0));
  PetscCall(SmootherFactor(line->smoother, (PetscBool)(singular || line->singular), &failed));
  PetscCall(PetscLogEventEnd(events.lineFactor, pc, 0, 0, 0));
  PetscCheck(!failed || !pc->erroriffailure, PetscObjectComm((PetscObject)pc), PETSC_ERR_MAT_LU_ZRPVT,
             "A line is singular or not finite (lines: %s)", line->lines->description);
  if (failed) pc->failedreason = PC_FACTOR_NUMERIC_ZEROPIVOT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_Line(PC pc)
{
  PC_Line       *line  = pc->data;
  const PC_Line *owner = Owner(pc);

  PetscFunctionBegin;
  pc->failedreason = PC_NOERROR;
  PetscCall(PetscObjectQueryFunction((PetscObject)pc->pmat, MAT_LINE_SWEEP, &line->native));
  if (line->source &&
      (line->source->pmat != pc->pmat || owner->request.axis != line->request.axis || owner->request.size != line->request.size))
    PetscCall(PCDestroy(&line->source));
  if (line->source || line->native) PetscCall(DropFactors(line));
  if (line->source) {
    PetscCall(PCSetUp(line->source));
    pc->failedreason = line->source->failedreason;
  } else if (!line->native) PetscCall(SetUpAssembled(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The passes that make up a sweep, or its transpose on a symmetric matrix. Returns their number. */
static int ListPasses(PCLineSweep sweep, PetscBool reversed, PCLineSweep passes[2])
{
  passes[0] = sweep == PC_LINE_SWEEP_JACOBI ? PC_LINE_SWEEP_JACOBI : PC_LINE_SWEEP_FORWARD;
  passes[1] = PC_LINE_SWEEP_BACKWARD;
  if (sweep == (reversed ? PC_LINE_SWEEP_FORWARD : PC_LINE_SWEEP_BACKWARD)) passes[0] = PC_LINE_SWEEP_BACKWARD;
  return sweep == PC_LINE_SWEEP_SYMMETRIC ? 2 : 1;
}

static PetscErrorCode RunPasses(PC pc, PetscBool reversed, PetscBool zeroGuess, Vec b, Vec x)
{
  const PC_Line *line = pc->data;
  PCLineSweep    passes[2];

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(events.lineSweep, pc, b, x, 0));
  for (int i = 0, n = ListPasses(line->sweep, reversed, passes); i < n; i++, zeroGuess = PETSC_FALSE)
    PetscCall(line->native ? line->native(pc->pmat, passes[i], zeroGuess, b, x)
                           : SmootherSweep(Owner(pc)->smoother, passes[i], zeroGuess, b, x));
  PetscCall(PetscLogEventEnd(events.lineSweep, pc, b, x, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_Line(PC pc, Vec b, Vec x)
{
  Vec newB, newX;

  PetscFunctionBegin;
  if (pc->failedreason) PetscFunctionReturn(VecFlagFailure(x));
  PetscCall(LinesEnter(Owner(pc)->lines, b, x, &newB, &newX));
  PetscCall(RunPasses(pc, PETSC_FALSE, PETSC_TRUE, newB, newX));
  PetscCall(LinesLeave(Owner(pc)->lines, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCLineImprove(PC pc, Vec b, Vec x)
{
  const Lines *lines = Owner(pc)->lines;
  Vec          newB, newX;

  PetscFunctionBegin;
  PetscCall(LinesEnter(lines, x, x, &newB, &newX));
  if (newB != newX) PetscCall(VecCopy(newB, newX));
  PetscCall(LinesEnter(lines, b, x, &newB, &newX));
  PetscCall(RunPasses(pc, PETSC_FALSE, PETSC_FALSE, newB, newX));
  PetscCall(LinesLeave(lines, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApplyTranspose_Line(PC pc, Vec b, Vec x)
{
  const PC_Line *line = pc->data;
  PCLineSweep    passes[2];
  Vec            newB, newX, r;

  PetscFunctionBegin;
  if (pc->failedreason) PetscFunctionReturn(VecFlagFailure(x));
  if (line->native) PetscFunctionReturn(RunPasses(pc, PETSC_TRUE, PETSC_TRUE, b, x));
  PetscCall(LinesEnter(Owner(pc)->lines, b, x, &newB, &newX));
  PetscCall(VecDuplicate(newB, &r));
  PetscCall(VecCopy(newB, r));
  PetscCall(VecZeroEntries(newX));
  for (int i = ListPasses(line->sweep, PETSC_FALSE, passes) - 1; i >= 0; i--)
    PetscCall(SmootherSweepTranspose(Owner(pc)->smoother, passes[i], r, newX));
  PetscCall(VecDestroy(&r));
  PetscCall(LinesLeave(Owner(pc)->lines, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetFromOptions_Line(PC pc, OptionItems PetscOptionsObject)
{
  PC_Line *line  = pc->data;
  PetscInt sweep = line->sweep;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Line relaxation options");
  PetscCall(PetscOptionsEList("-pc_line_sweep", "Order of the lines", "PCLINE", sweepNames, 4, sweepNames[sweep], &sweep, NULL));
  line->sweep = (PCLineSweep)sweep;
  PetscCall(LineRequestSetFromOptions(&line->request, "-pc_line", PetscOptionsObject));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCView_Line(PC pc, PetscViewer viewer)
{
  const PC_Line *line  = pc->data;
  const Lines   *lines = Owner(pc)->lines;
  PetscBool      ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  sweep: %s\n", sweepNames[line->sweep]));
  if (lines || line->native)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  lines: %s\n", lines ? lines->description : "the matrix's own"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_Line(PC pc)
{
  PetscFunctionBegin;
  PetscCall(PCReset_Line(pc));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCLineSetSweep(PC pc, PCLineSweep sweep)
{
  PetscFunctionBegin;
  ((PC_Line *)pc->data)->sweep = sweep;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCLineGetSweep(PC pc, PCLineSweep *sweep)
{
  PetscFunctionBegin;
  *sweep = ((PC_Line *)pc->data)->sweep;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCLineSetLevel(PC pc, PetscInt size, PetscBool singular)
{
  PC_Line *line = pc->data;

  PetscFunctionBegin;
  line->level       = PETSC_TRUE;
  line->defaultSize = size;
  line->singular    = singular;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCLineShareFactors(PC pc, PC source)
{
  PC_Line *line = pc->data;

  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)source));
  PetscCall(PCDestroy(&line->source));
  line->source = source;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCreate_Line(PC pc)
{
  PC_Line *line;

  PetscFunctionBegin;
  PetscCall(PetscNew(&line));
  pc->data                = line;
  pc->ops->setup          = PCSetUp_Line;
  pc->ops->apply          = PCApply_Line;
  pc->ops->applytranspose = PCApplyTranspose_Line;
  pc->ops->setfromoptions = PCSetFromOptions_Line;
  pc->ops->view           = PCView_Line;
  pc->ops->reset          = PCReset_Line;
  pc->ops->destroy        = PCDestroy_Line;
  PetscFunctionReturn(PETSC_SUCCESS);
}
