/* The extension as a MATSHELL: its operations, and then its constructor. */
#include "core/sparse/shell.h"
#include "core/sparse/writer.h"
#include "core/sys/memory.h"
#include "mat/extension/kernels.h"

static PetscErrorCode MatGetExtension_Extension(Mat A, Extension **extension)
{
  return MatShellGetContext(A, extension);
}

/* y = b - A x, or A x without b. The interior lines are done while the halo travels. */
static PetscErrorCode MatResidual_Extension(Mat A, Vec b, Vec x, Vec y)
{
  Extension      *ext;
  const Schedule *schedule;
  PetscScalar    *result;
  PetscInt        interior;
  Operands        op;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &ext));
  PetscCall(PencilSetUpSchedule(ext->pencil));
  schedule = &ext->pencil->schedule;
  interior = schedule->closed.start[schedule->nsteps];
  op       = (Operands){.extension = ext, .x = {ext->line, NULL, ext->ghost}};
  PetscCall(VecGetArrayRead(x, (const PetscScalar **)&op.x.owned));
  if (b) PetscCall(VecGetArrayRead(b, &op.b));
  PetscCall(VecGetArrayWrite(y, &result));
  PetscCall(PetscSFBcastBegin(ext->pencil->pattern.halo, ext->line, op.x.owned, ext->ghost, MPI_REPLACE));
  ext->kernels->multiply(&op, interior, schedule->closed.row, result);
  PetscCall(PetscSFBcastEnd(ext->pencil->pattern.halo, ext->line, op.x.owned, ext->ghost, MPI_REPLACE));
  ext->kernels->multiply(&op, ext->pencil->pattern.n - interior, schedule->closed.row + interior, result);
  PetscCall(VecRestoreArrayWrite(y, &result));
  if (b) PetscCall(VecRestoreArrayRead(b, &op.b));
  PetscCall(VecRestoreArrayRead(x, (const PetscScalar **)&op.x.owned));
  PetscCall(PetscLogFlops(ExtensionProductFlops(ext)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_Extension(Mat A, Vec x, Vec y)
{
  return MatResidual_Extension(A, NULL, x, y);
}

static PetscErrorCode MatGetDiagonal_Extension(Mat A, Vec diagonal)
{
  Extension   *ext;
  PetscScalar *d, k, m;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &ext));
  PetscCall(VecGetArrayWrite(diagonal, &d));
  for (PetscInt i = 0; i < ext->pencil->pattern.n; i++) {
    ExtensionPencilDiagonal(ext, i, &k, &m);
    for (PetscInt l = 0; l < ext->m; l++)
      d[i * ext->m + l] = k * ext->mass[l] + m * (ext->conductance[l - 1] + ext->conductance[l]);
    if (ext->V) d[i * ext->m] += ext->vDiagonal[i];
  }
  PetscCall(VecRestoreArrayWrite(diagonal, &d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void WriteRow(const Extension *ext, PetscInt i, PetscInt l, RowWriter *writer)
{
  const Pencil    *pencil = ext->pencil;
  const PatternRow row    = PatternGetRow(&pencil->pattern, i);

  for (PetscInt e = row.first; e < row.end; e++) {
    const PetscInt    column = PencilColumn(pencil, i, e) * ext->m + l;
    const PetscScalar k = pencil->k[e], m = pencil->m[e], v = l == 0 && ext->V ? ext->v[ext->vFirst[i] + e - row.first] : 0;

    if (l > 0) RowWriterAdd(writer, column - 1, k * ext->coupling[l - 1] - m * ext->conductance[l - 1]);
    RowWriterAdd(writer, column, k * ext->mass[l] + m * (ext->conductance[l - 1] + ext->conductance[l]) + v);
    if (l + 1 < ext->m) RowWriterAdd(writer, column + 1, k * ext->coupling[l] - m * ext->conductance[l]);
  }
  RowWriterEndRow(writer);
}

/* Assembles it as an AIJ matrix, for preconditioners that need its entries. */
static PetscErrorCode MatConvert_Extension(Mat A, MatType type, MatReuse reuse, Mat *B)
{
  Extension *ext;
  RowWriter  writer;
  PetscInt   n;

  PetscFunctionBegin;
  PetscCheck(reuse != MAT_INPLACE_MATRIX, PetscObjectComm((PetscObject)A), PETSC_ERR_SUP,
             "An extension cannot be converted in place");
  PetscCall(MatShellGetContext(A, &ext));
  n = ext->pencil->pattern.n;
  PetscCall(RowWriterCreate(ext->pencil->comm, n * ext->m, (PetscInt64)ext->pencil->nentries * (3 * ext->m - 2), &writer));
  for (PetscInt i = 0; i < n; i++)
    for (PetscInt l = 0; l < ext->m; l++) WriteRow(ext, i, l, &writer);
  if (reuse == MAT_INITIAL_MATRIX) *B = NULL;
  PetscCall(RowWriterFinish(&writer, ext->pencil->comm, n * ext->m, B));
  if (reuse == MAT_INITIAL_MATRIX) PetscCall(MatConvert(*B, type, MAT_INPLACE_MATRIX, B));
  PetscCall(MatSetOption(*B, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(AttachLineSize(*B, ext->m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatView_Extension(Mat A, PetscViewer viewer)
{
  Extension *ext;
  PetscBool  brief;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &ext));
  PetscCall(ShellViewEntries(A, viewer, &brief));
  if (brief)
    PetscCall(PetscViewerASCIIPrintf(viewer, "extension: %" PetscInt_FMT " lines of %" PetscInt_FMT " nodes%s, %s kernels\n",
                                     ext->pencil->N, ext->m, ext->V ? ", with a potential" : "",
                                     instructionNames[ext->instructions]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDestroy_Extension(Mat A)
{
  Extension *ext;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &ext));
  PetscCall(ExtensionResetPotential(ext));
  PetscCall(PencilDestroy(&ext->pencil));
  PetscCall(AxisDestroy(&ext->axis));
  PetscCall(ModesDestroy(&ext->modes));
  FreeHuge(ext->ghost);
  FreeHuge(ext->block);
  FreeHuge(ext->factors);
  FreeHuge(ext->factorOf);
  PetscCall(PetscFree(ext));
  PetscCall(PetscObjectComposeFunction((PetscObject)A, MAT_LINE_SWEEP, NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)A, MAT_GET_EXTENSION, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDuplicate_Extension(Mat A, MatDuplicateOption values, Mat *B)
{
  Extension *ext;

  PetscFunctionBegin;
  PetscCheck(values == MAT_COPY_VALUES, PetscObjectComm((PetscObject)A), PETSC_ERR_SUP,
             "An extension cannot be duplicated without its values; convert it to AIJ first");
  PetscCall(MatShellGetContext(A, &ext));
  PetscCall(ExtensionCreate(ext->pencil, ext->axis, ext->instructions, B));
  PetscCall(ExtensionCopyPotential(ext, *B));
  PetscCall(ExtensionSetFallback(*B, ext->fallback));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const ExtensionKernels *const kernelSets[INSTRUCTION_SETS] = {&extensionKernels_portable,
#if defined(FRACMG_HAVE_X86_KERNELS)
                                                                     &extensionKernels_avx2, &extensionKernels_avx512
#endif
};

/* One block holds a line for each of the axis's three arrays, and a batch of lines for each of kx, mx and transposed. */
static PetscErrorCode CreateWorkLines(Extension *ext)
{
  const PetscInt m = ext->m, stride = BATCH + (m + 2 * BATCH - 1) / (2 * BATCH) * (2 * BATCH);

  PetscFunctionBegin;
  PetscCall(CallocHuge((size_t)(3 + 3 * BATCH) * stride + BATCH, &ext->block));
  ext->stride      = stride;
  ext->conductance = ext->block + BATCH;
  ext->mass        = ext->conductance + stride;
  ext->coupling    = ext->mass + stride;
  ext->kx          = ext->coupling + stride;
  ext->mx          = ext->kx + (size_t)BATCH * stride;
  ext->transposed  = ext->mx + (size_t)BATCH * stride;
  PetscCall(PetscArraycpy(ext->conductance, ext->axis->conductance, m));
  PetscCall(PetscArraycpy(ext->mass, ext->axis->mass, m));
  PetscCall(PetscArraycpy(ext->coupling, ext->axis->coupling, m));
  ext->coupling[-1] = 1; /* for the potential */
  ext->lumped       = (PetscBool)!ext->axis->logY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From a few rows a third of the way in, which on a box lie away from its first and last planes. */
static PetscInt TypicalReach(const Pattern *p)
{
  PetscInt reach = 0;

  for (PetscInt i = p->n / 3; i < PetscMin(p->n, p->n / 3 + 3); i++)
    for (PetscInt e = p->first[p->kind[i]]; e < p->ghost[p->kind[i]]; e++) reach = PetscMax(reach, p->column[e]);
  return reach;
}

PetscErrorCode ExtensionCreate(Pencil *pencil, const Axis *axis, Instructions instructions, Mat *A)
{
  const PetscInt m = axis->m, n = pencil->pattern.n * m;
  Extension     *ext;

  PetscFunctionBegin;
  PetscCall(PetscNew(&ext));
  *ext = (Extension){.pencil       = PencilReference(pencil),
                     .instructions = instructions,
                     .kernels      = kernelSets[instructions],
                     .m            = m,
                     .reach        = TypicalReach(&pencil->pattern)};
  PetscCall(AxisDuplicate(axis, &ext->axis));
  PetscCall(CreateWorkLines(ext));
  PetscCall(LineType(m, &ext->line));
  PetscCall(CallocHuge((size_t)pencil->pattern.nghosts * m, &ext->ghost));
  PetscCall(MatCreateShell(pencil->comm, n, n, pencil->N * m, pencil->N * m, ext, A));
  PetscCall(ShellSetUpFixed(*A));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT, (AnyFunction)MatMult_Extension));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT_TRANSPOSE, (AnyFunction)MatMult_Extension));
  PetscCall(MatShellSetOperation(*A, MATOP_RESIDUAL, (AnyFunction)MatResidual_Extension));
  PetscCall(MatShellSetOperation(*A, MATOP_GET_DIAGONAL, (AnyFunction)MatGetDiagonal_Extension));
  PetscCall(MatShellSetOperation(*A, MATOP_CONVERT, (AnyFunction)MatConvert_Extension));
  PetscCall(MatShellSetOperation(*A, MATOP_DUPLICATE, (AnyFunction)MatDuplicate_Extension));
  PetscCall(MatShellSetOperation(*A, MATOP_VIEW, (AnyFunction)MatView_Extension));
  PetscCall(MatShellSetOperation(*A, MATOP_DESTROY, (AnyFunction)MatDestroy_Extension));
  PetscCall(PetscObjectComposeFunction((PetscObject)*A, MAT_LINE_SWEEP, MatLineSweep_Extension));
  PetscCall(PetscObjectComposeFunction((PetscObject)*A, MAT_GET_EXTENSION, MatGetExtension_Extension));
  PetscCall(MatSetOption(*A, MAT_SYMMETRIC, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
