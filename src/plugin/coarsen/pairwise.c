/*
  The coarsener for M-matrices: Notay's aggregation by pairing twice, within each rank. Two rows, or two pairs, have the strength

    -(a_ij + a_ji) / 2 (1 / d_i + 1 / d_j),

  whose reciprocal bounds the two-grid condition number of their union. For a pair, d is the sum of its rows' diagonal entries, so
  that the bound holds for the whole aggregate.
*/
#include "core/sys/collective.h"
#include "core/sys/processor.h"
#include "plugin/coarsen/aggregatesum.h"
#include "plugin/coarsen/coarsener.h"

/* No pair is weaker than the reciprocal of this, or of twice the number of neighbours. */
static const PetscReal largestBound = 20;
/* A later neighbour must be so much stronger to replace an earlier one, which keeps the aggregates regular. */
static const PetscReal tie = 2;
/* A row joins a finished aggregate if no free neighbour has this share of that strength. */
static const PetscReal joining = 0.5;
/* The smoother alone solves for a row whose couplings are below this share of its diagonal. */
static const PetscReal dominant = 0.2;
/* A level that shrinks by less than the first factor is held back by its partition. By less than the second, it is not worth
 * having. */
static const PetscReal slow = 1.5, stalled = 1.1;

enum {
  FREE          = -2, /* in place of an aggregate */
  ROWS_PER_RANK = 500 /* a W-cycle visits the small levels often, and with fewer rows their messages cost more than their work */
};

/* The rows, or the pairs of rows. */
typedef struct {
  PetscReal *scale; /* 1 / d */
  PetscInt  *group, ngroups;
} PairVertices;

/* The best partners of one vertex so far. */
typedef struct {
  PetscInt  mate, host; /* the first is free, and the second is not */
  PetscReal mateStrength, hostStrength, bar;
} Partners;

/* The size of a row's strongest coupling to another rank. */
static inline PetscReal Remote(const Rows *rows, PetscInt i)
{
  PetscReal remote = 0;

  for (PetscInt e = rows->nghosts ? rows->ghost.start[i] : 0; rows->nghosts && e < rows->ghost.start[i + 1]; e++)
    remote = PetscMax(remote, PetscAbsScalar(rows->ghost.value[e]));
  return remote;
}

/* A vertex that is bound more strongly to another rank stays single, until a coarser level is gathered. */
static inline Partners PartnersBegin(PetscInt nneighbours, PetscReal remote, PetscReal scale)
{
  const PetscReal bound = 2 * nneighbours <= largestBound ? 1 / largestBound : 0.5 / (PetscReal)nneighbours;
  const PetscReal least = PetscMax(bound, joining * 2 * remote * PetscAbsReal(scale));

  return (Partners){-1, -1, least, least, least};
}

/* A host's small diagonal does not count, or a poor conductor would bridge two good ones. */
static inline void PartnersOffer(Partners *p, const PairVertices *v, PetscInt i, PetscInt j, PetscScalar entry)
{
  const PetscReal own = -entry * v->scale[i], other = -entry * v->scale[j];

  if (v->group[j] == FREE) {
    if (own + other <= p->bar || j == i) return;
    p->mate         = j;
    p->mateStrength = own + other;
    p->bar          = tie * p->mateStrength;
  } else if (v->group[j] >= 0 && own + PetscMin(own, other) > p->hostStrength) {
    p->host         = j;
    p->hostStrength = own + PetscMin(own, other);
  }
}

/* A vertex that has joined a group is marked until the pass ends. It hosts no other, or a group could grow all along a flow. */
static inline PetscInt Joined(PetscInt group)
{
  return FREE - 1 - group;
}

static PetscInt FinishPass(PetscInt n, PairVertices v)
{
  for (PetscInt i = 0; i < n; i++) v.group[i] = v.group[i] < FREE ? Joined(v.group[i]) : v.group[i];
  return v.ngroups;
}

static inline void PartnersChoose(Partners p, PairVertices *v, PetscInt i)
{
  if (p.host >= 0 && (p.mate < 0 || p.mateStrength < joining * p.hostStrength)) v->group[i] = Joined(v->group[p.host]);
  else v->group[i] = v->group[p.mate < 0 ? i : p.mate] = v->ngroups++;
}

static inline PetscScalar SymmetricPart(const Rows *rows, PetscBool symmetric, PetscInt i, PetscInt e)
{
  return symmetric ? rows->owned.value[e] : (rows->owned.value[e] + RowsValue(rows, rows->owned.column[e], i)) / 2;
}

static void DescribeRows(Rows rows, PairVertices v)
{
  for (PetscInt i = 0; i < rows.n; i++) {
    PetscInt    e = rows.owned.start[i], at = e;
    PetscReal   size = 0;
    PetscScalar diagonal;

    for (; e < rows.owned.start[i + 1]; e++) {
      size += PetscAbsScalar(rows.owned.value[e]);
      at += rows.owned.column[e] < i;
    }
    diagonal = at < e && rows.owned.column[at] == i ? rows.owned.value[at] : 0;
    for (e = rows.nghosts ? rows.ghost.start[i] : 0; rows.nghosts && e < rows.ghost.start[i + 1]; e++)
      size += PetscAbsScalar(rows.ghost.value[e]);
    if (diagonal == 0) diagonal = size / 2;
    v.group[i] = size > (1 + dominant) * PetscAbsScalar(diagonal) ? FREE : -1;
    if (v.group[i] == FREE) v.scale[i] = 1 / diagonal;
  }
}

/* Some of the pairs have one row, or several. */
NOINLINE static PetscInt PairRows(Rows rows, PetscBool symmetric, PairVertices v)
{
  for (PetscInt i = 0; i < rows.n; i++) {
    const PetscInt first = rows.owned.start[i], end = rows.owned.start[i + 1];
    Partners       partners;

    if (v.group[i] != FREE) continue;
    partners = PartnersBegin(end - first, Remote(&rows, i), v.scale[i]);
    for (PetscInt e = first; e < end; e++)
      PartnersOffer(&partners, &v, i, rows.owned.column[e], SymmetricPart(&rows, symmetric, i, e));
    PartnersChoose(partners, &v, i);
  }
  return FinishPass(rows.n, v);
}

NOINLINE static PetscInt PairPairs(Rows rows, PetscBool symmetric, Aggregates pairs, AggregateSum sum, PairVertices v)
{
  for (PetscInt k = 0; k < pairs.n; k++) {
    PetscReal remote = 0;
    Partners  partners;

    if (v.group[k] != FREE) continue;
    for (PetscInt p = sum.start[k]; p < sum.start[k + 1]; p++) {
      const PetscInt i = AggregateSumMember(&sum, rows.owned, p);

      for (PetscInt e = rows.owned.start[i], end = rows.owned.start[i + 1]; e < end; e++)
        AggregateSumAdd(&sum, pairs.ofRow[rows.owned.column[e]], SymmetricPart(&rows, symmetric, i, e));
      remote += Remote(&rows, i);
    }
    partners = PartnersBegin((PetscInt)sum.n, remote, v.scale[k]);
    for (PetscInt u = 0; u < sum.n; u++) PartnersOffer(&partners, &v, k, sum.column[u], AggregateSumTake(&sum, sum.column[u]));
    PartnersChoose(partners, &v, k);
    sum.n = 0;
  }
  return FinishPass(pairs.n, v);
}

/* Replaces the pairs by the pairs of pairs. */
static PetscErrorCode PairAgain(const Rows *rows, PetscBool symmetric, const PetscReal rowScale[], Aggregates *pairs)
{
  PairVertices v = {0};
  AggregateSum sum;

  PetscFunctionBegin;
  PetscCall(CallocScratch(pairs->n, &v.scale));
  PetscCall(CallocScratch(pairs->n, &v.group));
  PetscCall(AggregateSumCreate(rows->n, *pairs, &sum));
  for (PetscInt i = 0; i < rows->n; i++)
    if (pairs->ofRow[i] >= 0) v.scale[pairs->ofRow[i]] += 1 / rowScale[i];
  for (PetscInt k = 0; k < pairs->n; k++) {
    if (v.scale[k] != 0) v.scale[k] = 1 / v.scale[k];
    v.group[k] = FREE;
  }
  pairs->n = PairPairs(*rows, symmetric, *pairs, sum, v);
  for (PetscInt i = 0; i < rows->n; i++) pairs->ofRow[i] = pairs->ofRow[i] < 0 ? -1 : v.group[pairs->ofRow[i]];
  AggregateSumReset(&sum);
  FreeHuge(v.scale);
  FreeHuge(v.group);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Aggregate(Mat A, PetscBool symmetric, Aggregates *aggregates)
{
  PairVertices v = {0};
  Rows         rows;

  PetscFunctionBegin;
  PetscCall(RowsGet(A, &rows));
  PetscCall(CallocScratch(rows.n, &v.scale));
  PetscCall(CallocScratch(rows.n, &v.group));
  DescribeRows(rows, v);
  *aggregates = (Aggregates){PairRows(rows, symmetric, v), v.group};
  PetscCall(PairAgain(&rows, symmetric, v.scale, aggregates));
  FreeHuge(v.scale);
  PetscCall(RowsRestore(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Accepts_Pairwise(const CoarsenerContext *ctx, const CoarsenerLevel *finest, PetscBool *accepts)
{
  *accepts = ctx->pairwise;
  return PETSC_SUCCESS;
}

/* Given a number of levels, it goes on as far as it can. */
static PetscErrorCode SetUp_Pairwise(CoarsenerContext *ctx, const CoarsenerLevel *finest)
{
  PetscInt N;

  PetscFunctionBegin;
  PetscCall(MatGetSize(finest->A, &N, NULL));
  ctx->report       = (CoarsenerReport){.method = "pairwise aggregation", .sweeps = 1};
  ctx->coarsestSize = ctx->maxLevels ? SMALL_LEVEL : PetscClipInterval(N / 100, SMALL_LEVEL, MAX_COARSEST_ASSEMBLED);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Coarsen_Pairwise(CoarsenerContext *ctx, const CoarsenerLevel *fine, CoarsenerLevel *coarse)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)fine->A);
  PetscInt n, N, counts[2], fewest = ROWS_PER_RANK; /* the aggregates, and the ranks with rows */

  PetscFunctionBegin;
  PetscCall(Aggregate(fine->A, ctx->symmetric, &coarse->aggregates));
  PetscCall(MatGetSize(fine->A, &N, NULL));
  PetscCall(MatGetLocalSize(fine->A, &n, NULL));
  counts[0] = coarse->aggregates.n;
  counts[1] = n > 0;
  PetscCall(ReduceInts(comm, MPI_SUM, 2, counts));
  if (!counts[0] || (counts[1] == 1 && stalled * (PetscReal)counts[0] > (PetscReal)N)) PetscFunctionReturn(PETSC_SUCCESS);
  if (slow * (PetscReal)counts[0] > (PetscReal)N) fewest = PetscMax(fewest, N / counts[1] + 1);
  PetscCall(AgglomeratedSize(comm, fewest, coarse->aggregates.n, &n));
  PetscCall(AggregatesCoarsen(fine->A, coarse->aggregates, ctx->floats, n, &coarse->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Coarsener pairwiseCoarsener = {.accepts = Accepts_Pairwise, .setup = SetUp_Pairwise, .coarsen = Coarsen_Pairwise};
