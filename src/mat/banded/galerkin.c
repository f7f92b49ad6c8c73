/*
  The Galerkin product (P ⊗ I)' A (P ⊗ I) of a banded matrix. Block (I, J) is Σ P_iI P_jJ A_ij, so each coarse band is a weighted
  sum of fine bands with the same shift. A rank sums over its own fine lines i, and sends the sums for other ranks' coarse lines
  to them. The children of a coarse line I are the fine lines with P_iI != 0, and I is a parent of each.
*/
#include "core/sparse/exchange.h"
#include "core/sys/memory.h"
#include "mat/banded/bandedimpl.h"

typedef struct {
  const Banded *a;
  Weights       weights;
  Groups        children; /* the weights of each coarse slot, by their place in `weights` */
  PetscInt     *child;    /* the fine line of each of those */
  PetscScalar  *bands;
  TermSum       sum;
  RowExchange   exchange; /* an entry is a term: its line and shift, and its band */
} BandedProduct;

/* Whether a band with this shift has a nonzero in the column of one of the nodes. */
static PetscBool AnyNonzero(const PetscScalar band[], PetscInt m, Nodes nodes, PetscInt shift)
{
  for (const PetscInt *node = nodes.node; node < nodes.node + nodes.n; node++)
    if ((size_t)(*node - shift) < (size_t)m && band[*node - shift] != 0) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* A term's band without the columns of fixed nodes. Their rows have no other entry. */
static const PetscScalar *FreeBand(const Banded *a, PetscInt i, const Term *term)
{
  const Nodes        fixed = FixedNodes(a, term->line);
  const PetscInt     m     = a->shape.m;
  const PetscScalar *band  = BandOf(a, i, term, a->work);

  if (!AnyNonzero(band, m, fixed, term->shift)) return band;
  memmove(a->work, band, (size_t)a->shape.length * sizeof(*a->work));
  for (const PetscInt *node = fixed.node; node < fixed.node + fixed.n; node++)
    if ((size_t)(*node - term->shift) < (size_t)m) a->work[*node - term->shift] = 0;
  return a->work;
}

/* This rank's contribution to a coarse line. */
static void SumChildren(BandedProduct *p, PetscInt slot)
{
  const Banded  *a = p->a;
  const Weights *w = &p->weights;

  TermSumClear(&p->sum);
  for (PetscInt c = p->children.start[slot]; c < p->children.start[slot + 1]; c++) {
    const PetscInt    i      = p->child[p->children.row[c]];
    const Terms       terms  = a->line[i].terms;
    const PetscScalar weight = w->weight[p->children.row[c]];

    for (const Term *term = terms.term; term < terms.term + terms.n; term++) {
      const PetscScalar *band = FreeBand(a, i, term);

      for (PetscInt e = w->start[term->line]; e < w->start[term->line + 1]; e++)
        a->kernels->add(a->shape.length, weight * w->weight[e], band, TermSumBand(&p->sum, w->global[w->slot[e]], term->shift));
    }
  }
}

/* A bound on the number of terms in that contribution, and in those received for the line. */
static PetscInt CountTerms(const BandedProduct *p, PetscInt slot)
{
  const PetscInt *start = p->weights.start;
  PetscInt        count = 0;

  for (PetscInt c = p->children.start[slot]; c < p->children.start[slot + 1]; c++) {
    const Terms terms = p->a->line[p->child[p->children.row[c]]].terms;

    for (PetscInt t = 0; t < terms.n; t++) count += start[terms.term[t].line + 1] - start[terms.term[t].line];
  }
  if (slot >= p->weights.ncoarse) return count;
  for (PetscInt r = RowExchangeStart(&p->exchange, slot); r < RowExchangeStart(&p->exchange, slot + 1); r++)
    count += RowExchangeGetPart(&p->exchange, r).n;
  return count;
}

/* Makes room to sum any of the coarse slots from `begin` to `end` - 1. */
static PetscErrorCode PrepareSum(BandedProduct *p, PetscInt begin, PetscInt end)
{
  const PetscInt stride   = p->a->shape.stride;
  PetscInt       capacity = 1;

  PetscFunctionBegin;
  for (PetscInt slot = begin; slot < end; slot++) {
    const PetscInt count = CountTerms(p, slot);

    capacity = PetscMax(capacity, count);
  }
  PetscCall(TermSumReset(&p->sum));
  FreeHuge(p->bands);
  PetscCall(CallocHuge(((size_t)capacity + 1) * stride, &p->bands));
  PetscCall(TermSumCreate(capacity, stride, p->bands, (size_t)stride, &p->sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SendGhostLines(BandedProduct *p)
{
  const Weights *w      = &p->weights;
  const PetscInt stride = p->a->shape.stride;
  RowPart        part;

  PetscFunctionBegin;
  PetscCall(RowExchangeCreate(p->a->comm, w->ncoarse, 2, stride, &p->exchange));
  PetscCall(PrepareSum(p, w->ncoarse, w->ncoarse + w->nghosts));
  for (PetscInt slot = w->ncoarse; slot < w->ncoarse + w->nghosts; slot++) {
    SumChildren(p, slot);
    if (!p->sum.terms.n) continue;
    PetscCall(RowExchangeAdd(&p->exchange, w->global[slot], p->sum.terms.n, &part));
    for (ptrdiff_t t = 0; t < part.n; t++) {
      part.index[2 * t]     = p->sum.terms.term[t].line;
      part.index[2 * t + 1] = p->sum.terms.term[t].shift;
      PetscCall(PetscArraycpy(part.value + t * stride, p->sum.terms.term[t].band, stride));
    }
  }
  PetscCall(RowExchangeSend(&p->exchange));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void AddReceived(BandedProduct *p, PetscInt slot)
{
  const PetscInt stride = p->a->shape.stride;

  for (PetscInt r = RowExchangeStart(&p->exchange, slot); r < RowExchangeStart(&p->exchange, slot + 1); r++) {
    const RowPart part = RowExchangeGetPart(&p->exchange, r);

    for (ptrdiff_t t = 0; t < part.n; t++)
      p->a->kernels->add(p->a->shape.length, 1, part.value + t * stride,
                         TermSumBand(&p->sum, part.index[2 * t], part.index[2 * t + 1]));
  }
}

/* Whether fine slot j has the parents of slot i, each moved on by one, and the same fixed nodes. */
static PetscBool ParentsRepeat(const BandedProduct *p, PetscInt i, PetscInt j)
{
  const Weights *w     = &p->weights;
  const PetscInt count = w->start[i + 1] - w->start[i];
  const Nodes    one = FixedNodes(p->a, i), other = FixedNodes(p->a, j);

  if (w->start[j + 1] - w->start[j] != count || one.n != other.n) return PETSC_FALSE;
  if (one.node != other.node && memcmp(one.node, other.node, (size_t)one.n * sizeof(PetscInt)) != 0) return PETSC_FALSE;
  for (PetscInt e = w->start[i], f = w->start[j]; e < w->start[i + 1]; e++, f++)
    if (w->weight[f] != w->weight[e] || w->global[w->slot[f]] != w->global[w->slot[e]] + 1) return PETSC_FALSE;
  return PETSC_TRUE;
}

static PetscBool ChildRepeats(const BandedProduct *p, PetscInt before, PetscInt entry)
{
  const Terms old = p->a->line[p->child[before]].terms, terms = p->a->line[p->child[entry]].terms;

  if (p->weights.weight[entry] != p->weights.weight[before] || terms.n != old.n) return PETSC_FALSE;
  for (PetscInt t = 0; t < terms.n; t++) {
    const Term *one = &old.term[t], *other = &terms.term[t];

    if (one->band != other->band || one->shift != other->shift || !ParentsRepeat(p, one->line, other->line)) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

/* Whether a coarse line is the same sum of the same stored bands as the line before it. */
static PetscBool SumRepeats(const BandedProduct *p, PetscInt slot)
{
  const PetscInt *start = p->children.start, *entry = p->children.row, count = start[slot + 1] - start[slot];

  if (slot == 0 || start[slot] - start[slot - 1] != count) return PETSC_FALSE;
  if (RowExchangeStart(&p->exchange, slot - 1) < RowExchangeStart(&p->exchange, slot + 1)) return PETSC_FALSE;
  for (PetscInt c = start[slot]; c < start[slot + 1]; c++)
    if (!ChildRepeats(p, entry[c - count], entry[c])) return PETSC_FALSE;
  return PETSC_TRUE;
}

static PetscErrorCode WriteLines(BandedProduct *p, Mat coarse)
{
  const Banded *a = p->a;

  PetscFunctionBegin;
  PetscCall(PrepareSum(p, 0, p->weights.ncoarse));
  for (PetscInt slot = 0; slot < p->weights.ncoarse; slot++) {
    if (SumRepeats(p, slot)) {
      PetscCall(BandedRepeatLine(coarse));
      continue;
    }
    SumChildren(p, slot);
    AddReceived(p, slot);
    for (PetscInt t = 0; t < p->sum.terms.n; t++) /* a shared band's padding is not zero */
      PetscCall(PetscArrayzero((PetscScalar *)p->sum.terms.term[t].band + a->shape.m, a->shape.stride - a->shape.m));
    PetscCall(BandedAddLine(coarse, p->sum.terms));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListChildren(BandedProduct *p)
{
  const Weights *w = &p->weights;
  const PetscInt n = p->a->n;

  PetscFunctionBegin;
  PetscCall(GroupsCreate(w->start[n], w->slot, w->ncoarse + w->nghosts, &p->children));
  PetscCall(PetscMalloc1(w->start[n], &p->child));
  for (PetscInt i = 0; i < n; i++)
    for (PetscInt e = w->start[i]; e < w->start[i + 1]; e++) p->child[e] = i;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BandedGalerkin(Mat A, Mat P, Mat *coarse, PetscBool *singular)
{
  BandedProduct p     = {0};
  PetscBool     again = PETSC_TRUE;
  Banded       *a;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &a));
  p.a = a;
  PetscCall(WeightsCreate(P, a->order.nghosts, a->order.ghosts, &p.weights));
  PetscCall(ListChildren(&p));
  PetscCall(SendGhostLines(&p));
  if (!*coarse) PetscCall(BandedCreate(a->comm, p.weights.ncoarse, a->shape, a->floats, coarse));
  while (again) {
    PetscCall(BandedBegin(*coarse, a->allowSingular));
    PetscCall(WriteLines(&p, *coarse));
    PetscCall(BandedEnd(*coarse, singular, &again));
  }
  PetscCall(WeightsReset(&p.weights));
  PetscCall(GroupsReset(&p.children));
  PetscCall(TermSumReset(&p.sum));
  PetscCall(PetscFree(p.child));
  PetscCall(RowExchangeReset(&p.exchange));
  FreeHuge(p.bands);
  PetscFunctionReturn(PETSC_SUCCESS);
}
