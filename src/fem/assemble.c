/* Sums element matrices into an AIJ matrix, or applies them to a vector. */
#include "fem/form.h"
#include "sparse/schedule.h"
#include "sparse/writer.h"
#include "support/collective.h"
#include "support/memory.h"

/* A writer's rows are the mesh's own and then one per ghost node, which hold this rank's share of other ranks' rows. */
typedef struct {
  const Mesh *mesh;
  PetscInt    firstRow;
  RowWriter   writer;
} Assembly;

/* Adds a column to the sorted row being written, unless it is there. */
static inline void InsertColumn(RowWriter *writer, PetscInt column)
{
  PetscInt *row = writer->column + writer->start[writer->n], n = writer->count - writer->start[writer->n], at = n;

  while (at > 0 && row[at - 1] > column) at--;
  if (at > 0 && row[at - 1] == column) return;
  for (PetscInt j = n; j > at; j--) row[j] = row[j - 1];
  row[at] = column;
  writer->count++;
}

static PetscErrorCode WritePattern(const Mesh *mesh, RowWriter *writer)
{
  const PetscInt   ncorners = mesh->cells.ncorners, nrows = mesh->nrows + mesh->nnodes - mesh->nowned, *corner = mesh->cells.node;
  const PetscInt64 nuses = (PetscInt64)mesh->cells.n * ncorners;
  Groups           uses;

  PetscFunctionBegin;
  PetscCall(
    RowWriterCreate(mesh->comm, nrows, mesh->simplex ? nuses * ncorners : (PetscInt64)nrows * PetscPowInt(3, mesh->dim), writer));
  PetscCall(GroupsCreate((PetscInt)nuses, corner, mesh->nnodes, &uses));
  for (PetscInt r = 0; r < nrows; r++) {
    const PetscInt node = r < mesh->nrows ? mesh->nodeOf[r] : r - mesh->nrows + mesh->nowned;

    for (PetscInt u = uses.start[node]; u < uses.start[node + 1] && mesh->unknown[node] >= 0; u++) {
      const PetscInt *cell = corner + (uses.row[u] - uses.row[u] % ncorners);

      for (PetscInt a = 0; a < ncorners; a++)
        if (mesh->unknown[cell[a]] >= 0) InsertColumn(writer, mesh->unknown[cell[a]]);
    }
    RowWriterEndRow(writer);
  }
  PetscCall(GroupsReset(&uses));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void AddElement(void *ctx, PetscInt n, const PetscInt node[], const PetscReal matrix[])
{
  const Assembly *assembly = ctx;
  const Mesh     *mesh     = assembly->mesh;
  PetscInt        column[MOST_CORNERS];

  for (PetscInt a = 0; a < n; a++) column[a] = mesh->unknown[node[a]];
  for (PetscInt a = 0; a < n; a++) {
    const PetscInt row = node[a] < mesh->nowned ? column[a] - assembly->firstRow : node[a] - mesh->nowned + mesh->nrows;

    if (column[a] < 0) continue;
    for (PetscInt b = 0, e = assembly->writer.start[row]; b < n; b++) {
      if (column[b] < 0) continue;
      while (assembly->writer.column[e] < column[b]) e++;
      while (assembly->writer.column[e] > column[b]) e--;
      assembly->writer.value[e] += matrix[a * n + b];
    }
  }
}

PetscErrorCode FormAssemble(const Mesh *mesh, const Form *form, Mat *A, CoefficientRanges *seen)
{
  Assembly       assembly = {.mesh = mesh};
  PetscErrorCode status;

  PetscFunctionBegin;
  *A = NULL;
  PetscCall(FirstOwned(mesh->comm, mesh->nrows, &assembly.firstRow));
  PetscCall(WritePattern(mesh, &assembly.writer));
  status = FormVisit(mesh, form, AddElement, &assembly, seen);
  if (status) RowWriterDiscard(&assembly.writer);
  PetscCall(status);
  PetscCall(RowWriterFinishShared(&assembly.writer, mesh->comm, mesh->nrows, mesh->unknown + mesh->nowned, mesh->nrows, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscScalar *x, *y;
} Product;

static void MultiplyElement(void *ctx, PetscInt n, const PetscInt node[], const PetscReal matrix[])
{
  const Product *product = ctx;

  for (PetscInt a = 0; a < n; a++) {
    PetscScalar sum = 0;

    for (PetscInt b = 0; b < n; b++) sum += matrix[a * n + b] * product->x[node[b]];
    product->y[node[a]] += sum;
  }
}

PetscErrorCode FormMultiply(const Mesh *mesh, const Form *form, Vec nodal, Vec rows)
{
  Product        product;
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(MeshLocalValues(mesh, nodal, &product.x));
  PetscCall(CallocHuge(mesh->nnodes, &product.y));
  status = FormVisit(mesh, form, MultiplyElement, &product, NULL);
  FreeHuge(product.x);
  PetscCall(MeshSumIntoRows(mesh, &product.y, rows));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
