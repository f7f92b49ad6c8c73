/* The pencil of a mesh whose cells are listed. */
#include "core/sparse/writer.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "fem/assembly/assembly.h"
#include "fem/assembly/stars.h"

/* What periodic images and other ranks' cells add to this rank's rows of K or M. */
static PetscErrorCode ShareRows(const Mesh *mesh, Stars *stars, const PetscInt unknown[], PetscBool mass, Mat *shares)
{
  PetscInt *targets;
  RowWriter writer;

  PetscFunctionBegin;
  PetscCall(RowWriterCreate(mesh->comm, mesh->nrows + CountContributors(mesh), 0, &writer));
  for (PetscInt r = 0; r < mesh->nrows; r++) RowWriterEndRow(&writer);
  for (PetscInt i = 0; i < CountContributors(mesh); i++) {
    const PetscInt node = Contributor(mesh, i);
    const NodeRow *row  = StarsRow(stars, node);

    PetscCall(RowWriterReserve(&writer, row->n));
    for (PetscInt e = 0; e < row->n && unknown[node] >= 0; e++)
      if (unknown[row->node[e]] >= 0) RowWriterAdd(&writer, unknown[row->node[e]], mass ? row->m[e] : row->k[e]);
    RowWriterEndRow(&writer);
  }
  PetscCall(ListTargets(mesh, unknown, &targets));
  PetscCall(RowWriterFinishShared(&writer, mesh->comm, mesh->nrows, targets, mesh->nrows, shares));
  FreeHuge(targets);
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt     n, capacity, *column;
  PetscScalar *values[2]; /* of K and M */
} Sum;

static PetscErrorCode SumRestart(Sum *sum, PetscInt capacity)
{
  PetscFunctionBegin;
  sum->n = 0;
  if (capacity <= sum->capacity) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree3(sum->column, sum->values[0], sum->values[1]));
  sum->capacity = 2 * capacity;
  PetscCall(PetscMalloc3(sum->capacity, &sum->column, sum->capacity, &sum->values[0], sum->capacity, &sum->values[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SumAppend(Sum *sum, PetscInt column, PetscScalar k, PetscScalar m)
{
  sum->column[sum->n]      = column;
  sum->values[0][sum->n]   = k;
  sum->values[1][sum->n++] = m;
}

static void SumAddShares(Sum *sum, const Rows shares[2], PetscInt r)
{
  for (int which = 0; which < 2; which++)
    for (PetscInt j = 0; j < RowsLength(&shares[which], r); j++) {
      const Entry entry = RowsEntry(&shares[which], r, j);
      PetscInt    at    = 0;

      while (at < sum->n && sum->column[at] != entry.column) at++;
      if (at == sum->n) SumAppend(sum, entry.column, 0, 0);
      sum->values[which][at] += entry.value;
    }
}

/* The shares are NULL if no rank has any. */
static PetscErrorCode WritePencil(const Mesh *mesh, const Form *form, Stars *stars, const PetscInt unknown[], const Rows shares[],
                                  Pencil **pencil)
{
  PencilWriter writer;
  Sum          sum = {0};

  PetscFunctionBegin;
  PetscCall(PencilWriterCreate(mesh->comm, mesh->nrows, StarsMaxEntries(mesh, form) + (shares ? RowsEntries(shares) : 0), &writer));
  for (PetscInt r = 0; r < mesh->nrows; r++) {
    const NodeRow *row = StarsRow(stars, mesh->nodeOf[r]);

    PetscCall(SumRestart(&sum, row->n + (shares ? RowsLength(shares, r) : 0)));
    for (PetscInt e = 0; e < row->n; e++)
      if (unknown[row->node[e]] >= 0) SumAppend(&sum, unknown[row->node[e]], row->k[e], row->m[e]);
    if (shares) SumAddShares(&sum, shares, r);
    PencilWriterAddRow(&writer, sum.n, sum.column, sum.values[0], sum.values[1]);
  }
  PetscCall(PetscFree3(sum.column, sum.values[0], sum.values[1]));
  PetscCall(PencilWriterFinish(&writer, pencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ListedAssemblePencil(const Mesh *mesh, const Form *form, Pencil **pencil, CoefficientRanges *seen)
{
  PetscBool shared = (PetscBool)(CountContributors(mesh) > 0);
  PetscInt *unknown;
  Stars    *stars;
  Mat       matrices[2] = {NULL, NULL};
  Rows      shares[2];

  PetscFunctionBegin;
  PetscCall(StarsCreate(mesh, form, &stars, seen));
  PetscCall(MeshNumberUnknowns(mesh, &unknown));
  PetscCall(ReduceAny(mesh->comm, &shared));
  for (int which = 0; shared && which < 2; which++) {
    PetscCall(ShareRows(mesh, stars, unknown, (PetscBool)which, &matrices[which]));
    PetscCall(RowsGet(matrices[which], &shares[which]));
  }
  PetscCall(WritePencil(mesh, form, stars, unknown, shared ? shares : NULL, pencil));
  for (int which = 0; shared && which < 2; which++) {
    PetscCall(RowsRestore(&shares[which]));
    PetscCall(MatDestroy(&matrices[which]));
  }
  FreeHuge(unknown);
  PetscCall(StarsDestroy(&stars));
  PetscFunctionReturn(PETSC_SUCCESS);
}
