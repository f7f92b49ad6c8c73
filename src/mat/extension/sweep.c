/* Line Gauss-Seidel on the extension, alone or fused with a grid transfer. */
#include "core/sys/memory.h"
#include "mat/extension/kernels.h"

/* One sweep, with what it does to each line before first reading it and after last reading it. */
typedef struct {
  Operands  op;
  PetscBool zero, transfer;
} SweepPlan;

/* Runs a kernel on the rows of one group. */
static void RunKernel(void (*kernel)(const Operands *, PetscInt, const PetscInt[]), const Operands *op, const Groups *groups,
                      PetscInt g)
{
  kernel(op, groups->start[g + 1] - groups->start[g], groups->row + groups->start[g]);
}

static void RunStep(void *ctx, PetscInt step)
{
  const SweepPlan        *plan     = ctx;
  const ExtensionKernels *kernels  = plan->op.extension->kernels;
  const Schedule         *schedule = &plan->op.extension->pencil->schedule;

  if (plan->op.backward) {
    if (plan->transfer) RunKernel(kernels->prolong, &plan->op, &schedule->closed, step);
    for (PetscInt b = schedule->firstBatch[step + 1] - 1; b >= schedule->firstBatch[step]; b--)
      kernels->relax(&plan->op, b, PETSC_TRUE);
  } else {
    if (plan->zero) RunKernel(kernels->zero, &plan->op, &schedule->opened, step);
    for (PetscInt b = schedule->firstBatch[step]; b < schedule->firstBatch[step + 1]; b++) kernels->relax(&plan->op, b, PETSC_TRUE);
    if (plan->transfer) RunKernel(kernels->restrictResidual, &plan->op, &schedule->closed, step);
  }
}

/* Unless the sweep starts from zero, x's ghosts must be current. */
static PetscErrorCode RunSweep(SweepPlan plan)
{
  const Extension *ext = plan.op.extension;

  PetscFunctionBegin;
  if (plan.zero) PetscCall(PetscArrayzero(ext->ghost, (size_t)ext->pencil->pattern.nghosts * ext->m));
  PetscCall(ScheduleSweep(&ext->pencil->schedule, plan.op.backward, plan.op.x, RunStep, &plan));
  PetscCall(PetscLogFlops(ExtensionProductFlops(ext) + 9.0 * (double)ext->m * (double)ext->pencil->pattern.n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OperandsBegin(Mat A, Vec b, Vec x, const Transfer *transfer, Operands *op)
{
  Extension *ext;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &ext));
  PetscCall(ExtensionFactor(ext));
  *op = (Operands){.extension = ext, .x = {ext->line, NULL, ext->ghost}, .transfer = transfer};
  PetscCall(VecGetArrayRead(b, &op->b));
  PetscCall(VecGetArray(x, &op->x.owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OperandsEnd(Vec b, Vec x, Operands *op)
{
  PetscFunctionBegin;
  PetscCall(VecRestoreArrayRead(b, &op->b));
  PetscCall(VecRestoreArray(x, &op->x.owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatLineSweep_Extension(Mat A, PCLineSweep sweep, PetscBool transpose, PetscBool zeroGuess, Vec b, Vec x)
{
  const Pencil *pencil;
  Operands      op;

  PetscFunctionBegin;
  if (transpose && sweep != PC_LINE_SWEEP_JACOBI) /* A is symmetric */
    sweep = sweep == PC_LINE_SWEEP_FORWARD ? PC_LINE_SWEEP_BACKWARD : PC_LINE_SWEEP_FORWARD;
  if (zeroGuess && sweep == PC_LINE_SWEEP_BACKWARD) PetscCall(VecZeroEntries(x));
  PetscCall(OperandsBegin(A, b, x, NULL, &op));
  pencil = op.extension->pencil;
  if (sweep == PC_LINE_SWEEP_JACOBI) {
    for (PetscInt batch = 0; batch < pencil->schedule.firstBatch[pencil->schedule.nsteps]; batch++)
      op.extension->kernels->relax(&op, batch, PETSC_FALSE);
    PetscCall(PetscLogFlops(8.0 * (double)op.extension->m * (double)pencil->pattern.n));
  } else {
    const PetscBool zero = (PetscBool)(zeroGuess && sweep == PC_LINE_SWEEP_FORWARD);

    if (!zero) PetscCall(HaloUpdate(pencil->pattern.halo, op.x.unit, op.x.owned, op.x.ghost));
    op.backward = (PetscBool)(sweep == PC_LINE_SWEEP_BACKWARD);
    PetscCall(RunSweep((SweepPlan){op, zero, PETSC_FALSE}));
  }
  PetscCall(OperandsEnd(b, x, &op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransferCreate(Mat P, PetscInt m, Transfer **transfer)
{
  Transfer *t;

  PetscFunctionBegin;
  PetscCall(PetscNew(&t));
  PetscCall(PetscObjectReference((PetscObject)P));
  t->P = P;
  PetscCall(RowsGet(P, &t->rows));
  PetscCall(HaloCreateFromRows(P, &t->rows, &t->halo));
  PetscCall(LineType(m, &t->coarse.unit));
  PetscCall(CallocHuge((size_t)t->rows.nghosts * m, &t->coarse.ghost));
  *transfer = t;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransferDestroy(Transfer **transfer)
{
  PetscFunctionBegin;
  if (!*transfer) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RowsRestore(&(*transfer)->rows));
  PetscCall(MatDestroy(&(*transfer)->P));
  PetscCall(PetscSFDestroy(&(*transfer)->halo));
  FreeHuge((*transfer)->coarse.ghost);
  PetscCall(PetscFree(*transfer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExtensionDescend(Mat A, Transfer *t, PetscInt sweeps, Vec b, Vec x, Vec coarse)
{
  const Extension *ext;
  Operands         op;

  PetscFunctionBegin;
  PetscCall(OperandsBegin(A, b, x, t, &op));
  ext = op.extension;
  PetscCall(VecZeroEntries(coarse));
  PetscCall(PetscArrayzero(t->coarse.ghost, (size_t)t->rows.nghosts * ext->m));
  PetscCall(VecGetArray(coarse, &t->coarse.owned));
  for (PetscInt i = 0; i < sweeps; i++) PetscCall(RunSweep((SweepPlan){op, (PetscBool)(i == 0), (PetscBool)(i == sweeps - 1)}));
  RunKernel(ext->kernels->restrictResidual, &op, &ext->pencil->schedule.closed, ext->pencil->schedule.nsteps);
  PetscCall(HaloAccumulate(t->halo, t->coarse.unit, t->coarse.ghost, t->coarse.owned, MPIU_SUM));
  PetscCall(VecRestoreArray(coarse, &t->coarse.owned));
  PetscCall(OperandsEnd(b, x, &op));
  PetscCall(PetscLogFlops(ExtensionProductFlops(ext) + 2.0 * (double)ext->m * (double)RowsEntries(&t->rows)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExtensionAscend(Mat A, Transfer *t, PetscInt sweeps, Vec b, Vec x, Vec coarse)
{
  const Extension *ext;
  Operands         op;

  PetscFunctionBegin;
  PetscCall(OperandsBegin(A, b, x, t, &op));
  ext = op.extension;
  PetscCall(VecGetArrayRead(coarse, (const PetscScalar **)&t->coarse.owned));
  PetscCall(HaloUpdate(t->halo, t->coarse.unit, t->coarse.owned, t->coarse.ghost));
  RunKernel(ext->kernels->prolong, &op, &ext->pencil->schedule.closed, ext->pencil->schedule.nsteps);
  PetscCall(HaloUpdate(ext->pencil->pattern.halo, op.x.unit, op.x.owned, op.x.ghost));
  op.backward = PETSC_TRUE;
  for (PetscInt i = 0; i < sweeps; i++) PetscCall(RunSweep((SweepPlan){op, PETSC_FALSE, (PetscBool)(i == 0)}));
  PetscCall(VecRestoreArrayRead(coarse, (const PetscScalar **)&t->coarse.owned));
  PetscCall(OperandsEnd(b, x, &op));
  PetscCall(PetscLogFlops(2.0 * (double)ext->m * (double)RowsEntries(&t->rows)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
