/*
  Scales boundary rows that are out of scale with the interior, such as u0 - u1 = 0 beside rows of size 1 / h². A Galerkin coarse
  equation is a weighted sum of fine ones, so each boundary row i needs the factor w_i that makes its couplings to the interior
  symmetric: w_i Σ A_ij = Σ w_j A_ji. A symmetric matrix needs none.
*/
#include "core/sparse/overlap.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "plugin/repair/repairs.h"

enum {
  ROUNDS = 4 /* faces follow the interior, edges the faces, and corners the edges; the last round settles them */
};

/* Mirror rows and mild convection are asymmetric by less than the first factor, and do no harm. A one-sided row must be exact. */
static const PetscReal tolerated = 4, toleratedOneSided = 1.001;
/* The size given to a row that no other couples to, relative to its neighbour's. */
static const PetscReal unreadWeight = 1e-6;

/* A boundary row is one with fewer couplings than is typical. All arrays are over slots, which number rows and columns alike. */
typedef struct {
  Overlap        matrix;
  const uint8_t *couplings;
  uint8_t       *ghostCouplings;
  PetscInt       typical, dof;
  PetscScalar   *scale;  /* 0 stands for 1 */
  PetscScalar   *column; /* for one-sided rows, the scaled sum of the couplings to them */
} BoundaryRows;

static PetscScalar ScaleOf(const BoundaryRows *b, PetscInt slot)
{
  return b->scale[slot] != 0 ? b->scale[slot] : 1;
}

static PetscInt CountCouplings(const BoundaryRows *b, PetscInt slot)
{
  const PetscInt n = b->matrix.rows.n, count = slot < n ? b->couplings[slot] : b->ghostCouplings[slot - n];

  return PetscMin(count, b->typical);
}

/* A one-sided difference has no more couplings than one of second order, or than a third of the typical number. */
static PetscBool IsOneSided(const BoundaryRows *b, PetscInt slot)
{
  const PetscInt count = CountCouplings(b, slot);

  return (PetscBool)(count > 0 && count < b->typical && count <= PetscMax(3 * b->dof - 1, b->typical / 3));
}

/* Whether an entry of row i couples it to another node, and not to a Dirichlet row. */
static PetscBool IsLink(const BoundaryRows *b, PetscInt i, Entry entry)
{
  return (PetscBool)(entry.value != 0 && entry.slot / b->dof != i / b->dof && CountCouplings(b, entry.slot) > 0);
}

static PetscScalar ScaledEntry(const BoundaryRows *b, PetscInt row, PetscInt column)
{
  Segment   segments[2];
  const int nsegments = OverlapRow(&b->matrix, row, segments);

  for (const Segment *s = segments; s < segments + nsegments; s++)
    for (PetscInt e = 0; e < s->n; e++)
      if (s->index[e] + s->shift == column) return s->value[e] * ScaleOf(b, row);
  return 0;
}

/* A one-sided row's couplings must balance all those to it, which may come from rows that it does not couple to. */
static PetscScalar ScaleOfOneSided(const BoundaryRows *b, PetscInt i)
{
  const Rows *rows = &b->matrix.rows;
  PetscScalar own = 0, neighbour = 0;

  for (PetscInt k = 0; k < RowsLength(rows, i); k++) {
    const Entry entry = RowsEntry(rows, i, k);

    if (!IsLink(b, i, entry)) continue;
    own += entry.value;
    neighbour = ScaledEntry(b, entry.slot, entry.slot);
  }
  if (own == 0) return 0;
  return (b->column[i] != 0 ? b->column[i] : -unreadWeight * neighbour) / own;
}

/* The ratio of the couplings from rows further inside to row i, and those from row i to them. */
static PetscScalar ScaleOfTwoSided(const BoundaryRows *b, PetscInt i)
{
  const Rows *rows = &b->matrix.rows;
  PetscScalar own = 0, theirs = 0;

  for (PetscInt k = 0; k < RowsLength(rows, i); k++) {
    const Entry entry = RowsEntry(rows, i, k);

    if (entry.value == 0 || CountCouplings(b, entry.slot) <= CountCouplings(b, i)) continue;
    own += entry.value;
    theirs += ScaledEntry(b, entry.slot, i);
  }
  return own != 0 ? theirs / own : 0;
}

static PetscErrorCode SumColumns(const BoundaryRows *b, PetscSF halo)
{
  const Rows *rows = &b->matrix.rows;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(b->column, rows->n + rows->nghosts));
  for (PetscInt i = 0; i < rows->n; i++)
    for (PetscInt k = 0; k < RowsLength(rows, i); k++) {
      const Entry entry = RowsEntry(rows, i, k);

      if (IsOneSided(b, entry.slot) && IsLink(b, i, entry)) b->column[entry.slot] += entry.value * ScaleOf(b, i);
    }
  PetscCall(HaloAccumulate(halo, MPIU_SCALAR, b->column + rows->n, b->column, MPIU_SUM));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ScaleRows(BoundaryRows *b, PetscSF halo, PetscBool *any)
{
  MPI_Comm       comm     = PetscObjectComm((PetscObject)halo);
  const PetscInt n        = b->matrix.rows.n;
  PetscBool      oneSided = PETSC_FALSE;

  PetscFunctionBegin;
  *any = PETSC_FALSE;
  for (PetscInt i = 0; i < n && !oneSided; i++) oneSided = IsOneSided(b, i);
  PetscCall(ReduceAny(comm, &oneSided));
  if (oneSided) PetscCall(SumColumns(b, halo));
  for (PetscInt i = 0; i < n; i++) {
    PetscScalar scale;
    PetscReal   limit;

    if (!b->couplings[i] || b->couplings[i] >= b->typical) continue;
    scale = IsOneSided(b, i) ? ScaleOfOneSided(b, i) : ScaleOfTwoSided(b, i);
    limit = IsOneSided(b, i) ? toleratedOneSided : tolerated;
    if (scale == 0 || (b->scale[i] == 0 && scale > 1 / limit && scale < limit)) continue;
    b->scale[i] = scale;
    *any        = PETSC_TRUE;
  }
  PetscCall(ReduceAny(comm, any));
  if (*any) PetscCall(HaloUpdate(halo, MPIU_SCALAR, b->scale, b->scale + n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateScales(Mat A, const BoundaryRows *b, Vec *scales)
{
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, NULL, scales));
  PetscCall(VecGetArrayWrite(*scales, &values));
  for (PetscInt i = 0; i < b->matrix.rows.n; i++) values[i] = ScaleOf(b, i);
  PetscCall(VecRestoreArrayWrite(*scales, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FindRowScales(Mat A, const RowStatistics *statistics, Vec *scales)
{
  BoundaryRows b   = {.couplings = statistics->couplings, .typical = statistics->typical};
  PetscBool    any = PETSC_TRUE;
  PetscSF      halo;
  Rows         rows;

  PetscFunctionBegin;
  *scales = NULL;
  PetscCall(RowsGet(A, &rows));
  PetscCall(HaloCreateFromRows(A, &rows, &halo));
  PetscCall(OverlapGet(A, rows.nghosts, rows.ghosts, &b.matrix));
  PetscCall(CallocHuge(rows.nghosts, &b.ghostCouplings));
  PetscCall(CallocHuge(rows.n + rows.nghosts, &b.scale));
  PetscCall(CallocHuge(rows.n + rows.nghosts, &b.column));
  PetscCall(MatGetBlockSize(A, &b.dof));
  PetscCall(HaloUpdate(halo, MPI_UNSIGNED_CHAR, b.couplings, b.ghostCouplings));
  for (int round = 0; round < ROUNDS && any; round++) PetscCall(ScaleRows(&b, halo, &any));
  if (any) PetscCall(CreateScales(A, &b, scales));
  FreeHuge(b.scale);
  FreeHuge(b.column);
  FreeHuge(b.ghostCouplings);
  PetscCall(OverlapRestore(&b.matrix));
  PetscCall(PetscSFDestroy(&halo));
  PetscCall(RowsRestore(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}
