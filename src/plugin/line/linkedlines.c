/* The lines of a matrix without a grid: those of its links, found among its nodes, brought onto one rank each, and put in order. */
#include "core/sparse/reshape.h"
#include "core/sparse/writer.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "plugin/line/lines.h"

/* Found lines that hold no more than this fraction of the rows do not pay for reordering every vector. */
static const PetscReal fewRows = 0.02;

/* A new reference to the matrix of the traces of A's blocks. */
static PetscErrorCode CreateNodeMatrix(Mat A, PetscInt dof, Mat *nodes)
{
  RowWriter writer;
  Rows      rows;

  PetscFunctionBegin;
  *nodes = dof == 1 ? A : NULL;
  if (dof == 1) PetscFunctionReturn(PetscObjectReference((PetscObject)A));
  PetscCall(RowsGet(A, &rows));
  PetscCall(RowWriterCreate(PetscObjectComm((PetscObject)A), rows.n / dof, RowsEntries(&rows), &writer));
  for (PetscInt i = 0; i < rows.n; i++) {
    for (PetscInt k = 0, length = RowsLength(&rows, i); k < length; k++) {
      const Entry entry = RowsEntry(&rows, i, k);

      if (entry.column % dof == i % dof) RowWriterAdd(&writer, entry.column / dof, entry.value);
    }
    if (i % dof == dof - 1) RowWriterEndRow(&writer);
  }
  PetscCall(RowWriterFinish(&writer, PetscObjectComm((PetscObject)A), rows.n / dof, nodes));
  PetscCall(RowsRestore(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One label for each node. If those of a node differ, each row becomes a node. */
static PetscErrorCode GetNodeLabels(Mat A, IS is, PetscInt *dof, PetscInt *labels[])
{
  const PetscInt *given;
  PetscInt        n, count;
  PetscBool       mixed = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(A, &n, NULL));
  PetscCall(ISGetLocalSize(is, &count));
  CheckAll(count == n, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_SIZ,
           "The lines need a label for each local row, but a rank has %" PetscInt_FMT " labels and %" PetscInt_FMT " rows", count,
           n);
  PetscCall(ISGetIndices(is, &given));
  for (PetscInt i = 0; *dof > 1 && i < n; i++)
    if (given[i] != given[i - i % *dof]) mixed = PETSC_TRUE;
  PetscCall(ReduceAny(PetscObjectComm((PetscObject)A), &mixed));
  if (mixed) *dof = 1;
  PetscCall(CallocScratch(n / *dof, labels));
  for (PetscInt i = 0; i < n / *dof; i++) (*labels)[i] = given[i * *dof];
  PetscCall(ISRestoreIndices(is, &given));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* LinksOrder() for lines that the partition cuts. */
static PetscErrorCode GatherAndOrder(Mat links, const PetscReal priority[], Lines *lines, PetscInt target[], LineCounts *counts)
{
  PetscReal *movedPriority;
  PetscInt   n, nmoved, *movedTarget;
  PetscSF    move;
  Mat        moved = NULL;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(links, &n, NULL));
  PetscCall(LinksGather(links, target, &nmoved));
  PetscCall(RenumberMat(links, target, nmoved, target, nmoved, &moved));
  PetscCall(HaloCreate(PetscObjectComm((PetscObject)links), nmoved, n, target, &move));
  PetscCall(PetscMalloc2(nmoved + 1, &movedPriority, nmoved, &movedTarget));
  if (priority) PetscCall(HaloAccumulate(move, MPIU_REAL, priority, movedPriority, MPI_REPLACE));
  PetscCall(LinksOrder(moved, priority ? movedPriority : NULL, lines, movedTarget, counts));
  PetscCall(HaloUpdate(move, MPIU_INT, movedTarget, target));
  PetscCall(PetscFree2(movedPriority, movedTarget));
  PetscCall(PetscSFDestroy(&move));
  PetscCall(MatDestroy(&moved));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills in lines of nodes. Those of a multigrid level stay cut, since each sweep would have to move its vectors. */
static PetscErrorCode OrderNodes(Mat nodes, const PetscInt labels[], LineUse use, Lines *lines, LineCounts *counts)
{
  PetscReal *priority = NULL;
  PetscBool  cut;
  Mat        links = NULL;
  Rows       rows;

  PetscFunctionBegin;
  PetscCall(labels ? LinksFromLabels(nodes, labels, &links) : LinksFromCouplings(nodes, &links));
  PetscCall(RowsGet(links, &rows));
  cut = (PetscBool)(rows.nghosts && (labels || use != USE_LEVEL));
  PetscCall(PetscMalloc1(rows.n * lines->dof + 1, &lines->target));
  if (use == USE_MULTIGRID) PetscCall(CallocScratch(rows.n, &priority));
  PetscCall(RowsRestore(&rows));
  if (priority) PetscCall(LinksPrioritiseEnds(nodes, links, priority));
  PetscCall(ReduceAny(PetscObjectComm((PetscObject)nodes), &cut));
  PetscCall((cut ? GatherAndOrder : LinksOrder)(links, priority, lines, lines->target, counts));
  FreeHuge(priority);
  PetscCall(MatDestroy(&links));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ExpandNodes(PetscInt nrows, Lines *lines)
{
  const PetscInt dof = lines->dof;

  for (PetscInt i = nrows - 1; dof > 1 && i >= 0; i--) lines->target[i] = lines->target[i / dof] * dof + i % dof;
  for (PetscInt i = 0; i <= lines->n; i++) lines->start[i] *= dof;
  lines->size *= dof;
}

PetscErrorCode LinesFromLinks(Mat A, IS is, LineUse use, Lines *lines)
{
  PetscInt  *labels = NULL, n, N;
  LineCounts counts;
  Mat        nodes;

  PetscFunctionBegin;
  if (is) PetscCall(GetNodeLabels(A, is, &lines->dof, &labels));
  PetscCall(CreateNodeMatrix(A, lines->dof, &nodes));
  PetscCall(OrderNodes(nodes, labels, use, lines, &counts));
  FreeHuge(labels);
  PetscCall(MatGetSize(nodes, &N, NULL));
  PetscCall(MatDestroy(&nodes));
  if (!is && (PetscReal)counts.rows <= fewRows * (PetscReal)N) {
    PetscCall(PetscFree(lines->start));
    PetscCall(PetscFree(lines->target));
    *lines = (Lines){.dof = lines->dof};
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatGetLocalSize(A, &n, NULL));
  ExpandNodes(n, lines);
  lines->found = (PetscBool)!is;
  PetscCall(PetscSNPrintf(lines->description, sizeof(lines->description), "%" PetscInt_FMT " %s, with %.0f%% of the rows",
                          counts.lines, is ? "from the labels" : "found from strong couplings",
                          100 * (double)counts.rows / (double)PetscMax(N, 1)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
