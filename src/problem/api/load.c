/* Reads values for the nodes or the cells, from a file of any kind that we know. */
#include "core/sys/collective.h"
#include "fem/nodes/nodes.h"
#include "io/io.h"
#include "problem/api/problem.h"

typedef struct {
  const char     *path;
  CellList        list, plain; /* the second if an order or layers have added nodes; it then has the cells, and the first none */
  const CellList *chosen;
  Contents        file;
  Table           table;
  Arranged        arranged;
  PetscInt        gap; /* the first place that needs a value and has none, or PETSC_MAX_INT */
} FileLoad;

static PetscBool HasExtension(const char path[], const char extension[])
{
  const char *dot = strrchr(path, '.');

  return (PetscBool)(dot && !strcasecmp(dot, extension));
}

/* The contents tell the format. Where they do not, the extension says what was meant, and so which complaint is due. */
static PetscErrorCode Read(void *ctx)
{
  FileLoad *l = ctx;
  Bytes     bytes;

  PetscFunctionBegin;
  PetscCall(ContentsRead(l->path, &l->file));
  bytes = l->file.bytes;
  if (IsNpy(bytes) || (HasExtension(l->path, ".npy") && !IsBinaryVec(bytes))) PetscCall(NpyParse(bytes, &l->table));
  else if (IsBinaryVec(bytes) || HasExtension(l->path, ".bin") || HasExtension(l->path, ".petsc"))
    PetscCall(BinaryParse(bytes, &l->table));
  else PetscCall(CSVParse(bytes, l->list.dim, &l->table));
  if (l->plain.nnodes && !TableExceeds(&l->table, &l->plain)) l->chosen = &l->plain;
  PetscCall(TableArrange(&l->table, l->chosen, &l->arranged));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReportGap(void *ctx)
{
  const FileLoad *l    = ctx;
  const Arranged *a    = &l->arranged;
  const char     *what = a->where == FRACMG_AT_NODES ? "node" : "cell";
  PetscReal       x[3];

  PetscFunctionBegin;
  for (int d = 0; d < 3; d++) x[d] = (a->where == FRACMG_AT_NODES ? CellListCoordinate : CellListCentre)(l->chosen, l->gap, d);
  CheckFile(a->line, "value %" PetscInt_FMT " is not finite, at the %s (%g, %g, %g)", l->gap, what, (double)x[0], (double)x[1],
            (double)x[2]);
  CheckFile(!a->line[l->gap], "line %ld: the value is missing or not finite", a->line[l->gap]);
  CheckFile(!a->repeat[0], "line %ld repeats line %ld, and no row is for the %s at (%g, %g, %g)", a->repeat[0], a->repeat[1], what,
            (double)x[0], (double)x[1], (double)x[2]);
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
          "it has %zu rows for %" PetscInt_FMT " %ss, and none for that at (%g, %g, %g)", l->table.n, a->n, what, (double)x[0],
          (double)x[1], (double)x[2]);
}

/* With a mask, which cells need a value is left to the assembly. */
static PetscErrorCode Distribute(const Mesh *mesh, FileLoad *l, Vec values)
{
  const Arranged *a     = &l->arranged;
  const PetscBool nodal = (PetscBool)(a->where == FRACMG_AT_NODES);
  PetscScalar    *own;
  PetscInt        n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(values, &n));
  PetscCall(VecGetArrayWrite(values, &own));
  if (nodal) PetscCall(MeshScatterValues(mesh, a->width, a->value, own));
  else PetscCall(PetscArraycpy(own, a->value, n));
  for (PetscInt i = 0; i < n; i++) {
    const PetscInt item = i / a->width;

    if (isfinite(own[i]) || (nodal ? mesh->state[item] & (NODE_MASKED | NODE_ISOLATED) : mesh->masked)) continue;
    l->gap = PetscMin(l->gap, nodal ? MeshNodePlace(mesh, item) : item);
  }
  PetscCall(VecRestoreArrayWrite(values, &own));
  PetscCall(ReduceInts(mesh->comm, MPI_MIN, 1, &l->gap));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Values at the corners stay in the user's order, as the cells' do. */
static PetscErrorCode KeepOrder(MPI_Comm comm, const Arranged *a, Vec *values)
{
  PetscScalar *own;

  PetscFunctionBegin;
  PetscCall(VecDestroy(values));
  PetscCall(VecCreateMPI(comm, a->width * a->n, PETSC_DETERMINE, values));
  PetscCall(VecSetBlockSize(*values, a->width));
  PetscCall(VecGetArrayWrite(*values, &own));
  PetscCall(PetscArraycpy(own, a->value, a->width * a->n));
  PetscCall(VecRestoreArrayWrite(*values, &own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Load(const Mesh *mesh, const Mesh *plain, FileLoad *l, Vec *values)
{
  Arranged *a = &l->arranged;
  PetscInt  facts[3];

  PetscFunctionBegin;
  PetscCall(MeshGatherCellList(mesh, &l->list));
  if (plain) PetscCall(MeshGatherCellList(plain, &l->plain));
  if (plain) l->list.ncells = 0;
  l->chosen = &l->list;
  PetscCall(RunOnRoot(mesh->comm, Read, l, l->path));
  facts[0] = a->where;
  facts[1] = a->width;
  facts[2] = l->chosen == &l->plain;
  PetscCallMPI(MPI_Bcast(facts, 3, MPIU_INT, 0, mesh->comm));
  a->where = (FracMGLocation)facts[0];
  a->width = facts[1];
  if (plain && facts[2]) mesh = plain;
  PetscCall(VecCreateMPI(mesh->comm, a->width * (a->where == FRACMG_AT_NODES ? mesh->nowned : a->n), PETSC_DETERMINE, values));
  PetscCall(VecSetBlockSize(*values, a->width));
  PetscCall(Distribute(mesh, l, *values));
  if (l->gap < PETSC_MAX_INT) PetscCall(RunOnRoot(mesh->comm, ReportGap, l, l->path));
  if (mesh != plain || a->where == FRACMG_AT_CELLS) PetscFunctionReturn(PETSC_SUCCESS);
  a->where = FRACMG_AT_CORNERS;
  PetscCall(KeepOrder(mesh->comm, a, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGLoadValues(FracMG fm, const char path[], FracMGLocation *where, Vec *values)
{
  FileLoad       l = {.path = path, .gap = PETSC_MAX_INT};
  Mesh          *plain;
  PetscErrorCode status;

  PetscFunctionBegin;
  *values = NULL;
  PetscCall(ProblemNeedMesh(fm, "A file of values"));
  PetscCall(SpaceCreatePlainMesh(&fm->space, &plain));
  status = Load(fm->space.mesh, plain, &l, values);
  *where = l.arranged.where;
  ArrangedReset(&l.arranged);
  TableReset(&l.table);
  ContentsReset(&l.file);
  CellListReset(&l.list);
  CellListReset(&l.plain);
  PetscCall(MeshDestroy(&plain));
  if (status) PetscCall(VecDestroy(values));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
