/* Writes a banded matrix's lines. A band that equals the transpose of one already stored, up to rounding, shares its memory. */
#include "core/sys/collective.h"
#include "core/sys/internals.h"
#include "core/sys/memory.h"
#include "mat/banded/bandedimpl.h"

/* Sums of the same products in another order differ by about this much. */
static const PetscReal rounding = 4 * PETSC_MACHINE_EPSILON;

/* If a line's couplings cancel to this share of their size, their rounding to floats is at worst 6% of what is left. */
static const PetscReal maxCancellation = 1e6;

PetscErrorCode BandedBegin(Mat A, PetscBool allowSingular)
{
  Banded *a;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &a));
  PetscCall(BandedOrderReset(&a->order));
  ArenaRewind(&a->couplings);
  ArenaRewind(&a->bands);
  ArenaRewind(&a->diagonals);
  ArenaRewind(&a->rest);
  a->allowSingular = allowSingular;
  a->singular = a->hides = a->overreaches = PETSC_FALSE;
  a->nterms = a->nstored = a->nwritten = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What is summed while a line's couplings become floats. */
static BandSums SumsOf(const Banded *a)
{
  return (BandSums){LineOf(a, a->work, 1), LineOf(a, a->work, 2), LineOf(a, a->work, 3)};
}

static PetscBool BandsAgree(PetscInt m, const PetscScalar one[], const PetscScalar other[])
{
  for (PetscInt k = 0; k < m; k++)
    if (!(PetscAbsScalar(one[k] - other[k]) <= rounding * PetscAbsScalar(one[k]))) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* If they do, their difference counts as rounding too. */
static PetscBool FloatsAgree(const Banded *a, const float one[], const float other[])
{
  for (PetscInt k = 0; k < a->shape.m; k++)
    if (!(fabsf(one[k] - other[k]) <= FLT_EPSILON * fabsf(one[k]))) return PETSC_FALSE;
  for (PetscInt k = 0; k < a->shape.m; k++) SumsOf(a).rounding[k] += one[k] - other[k];
  return PETSC_TRUE;
}

/* The band of a term's transpose, if that is among these terms on `line` and agrees with it; or else NULL. */
static const void *FindTranspose(const Banded *a, const Term *term, size_t bytes, Terms among, PetscInt line)
{
  for (const Term *other = among.term; other < among.term + among.n; other++) {
    const void *band;

    if (other->line != line || other->shift != -term->shift) continue;
    band = (const char *)other->band + term->shift * (ptrdiff_t)bytes;
    if (!memcmp(term->band, band, (size_t)a->shape.m * bytes)) return band;
    return (bytes == sizeof(float) ? FloatsAgree(a, term->single, band) : BandsAgree(a->shape.m, term->band, band)) ? band : NULL;
  }
  return NULL;
}

/* Appends a term to line i. Its band may be that of the transposed entry, or of the opposite shift in a symmetric block. */
static PetscErrorCode StoreTerm(Banded *a, PetscInt i, Term term)
{
  const PetscInt  j = term.line - a->firstLine, pitch = a->shape.pitch;
  const PetscBool near   = (PetscBool)(PetscAbsInt(term.shift) <= pitch - a->shape.m);
  const size_t    bytes  = a->floats && j != i ? sizeof(float) : sizeof(PetscScalar);
  Terms          *terms  = &a->line[i].terms;
  const void     *shared = NULL;
  void           *band;

  PetscFunctionBegin;
  if (bytes == sizeof(float)) {
    float *single = (float *)LineOf(a, a->work, WORK_LINES - 1);

    a->kernels->narrow(a->shape.length, term.band, single, SumsOf(a));
    term.single = single;
  }
  if (near && j >= 0 && j < i) shared = FindTranspose(a, &term, bytes, a->line[j].terms, a->firstLine + i);
  if (near && term.shift && !shared) shared = FindTranspose(a, &term, bytes, *terms, term.line);
  if (!near) a->overreaches = PETSC_TRUE;
  if (!shared) {
    PetscCall(ArenaGetBytes(j == i ? &a->bands : &a->couplings, (size_t)pitch * bytes, &band));
    shared = memcpy(band, term.band, (size_t)pitch * bytes);
    a->nstored++;
  }
  terms->term[terms->n++] = (Term){term.line, term.shift, {shared}};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the nodes at which all these terms, but for one, are zero. */
static PetscErrorCode ListZeros(Banded *a, Terms terms, const PetscScalar but[], Nodes *nodes)
{
  PetscInt *list = (PetscInt *)a->work, n = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < a->shape.m; k++) {
    PetscInt t = 0;

    while (t < terms.n && (terms.term[t].band == but || terms.term[t].band[k] == 0)) t++;
    if (t == terms.n) list[n++] = k;
  }
  nodes->n = n;
  PetscCall(ArenaGet(&a->rest, n, &nodes->node));
  PetscCall(PetscArraycpy(nodes->node, list, n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void MakeUpForFloats(Banded *a, PetscScalar diagonal[])
{
  const BandSums sums = SumsOf(a);
  PetscReal      net = 0, size = 0;

  for (PetscInt k = 0; k < a->shape.m; k++) {
    diagonal[k] += sums.rounding[k];
    net += PetscAbsScalar(sums.net[k]);
    size += sums.size[k];
  }
  if (size > maxCancellation * net) a->hides = PETSC_TRUE;
}

PetscErrorCode BandedAddLine(Mat A, Terms terms)
{
  const PetscScalar *given;
  PetscScalar       *diagonal;
  BandedLine        *line;
  Banded            *a;
  PetscInt           i;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &a));
  i             = a->nwritten++;
  line          = &a->line[i];
  given         = a->zeros;
  line->terms.n = 0;
  if (a->floats) PetscCall(PetscArrayzero(a->work, (size_t)WORK_LINES * a->shape.stride));
  PetscCall(ArenaGet(&a->rest, terms.n + 1, &line->terms.term));
  for (const Term *term = terms.term; term < terms.term + terms.n; term++) {
    if (term->line == a->firstLine + i && !term->shift) given = term->band;
    else PetscCall(StoreTerm(a, i, *term));
  }
  PetscCall(ListZeros(a, terms, given, &line->fixed));
  PetscCall(ArenaGet(&a->diagonals, a->shape.length, &diagonal));
  line->diagonal = memcpy(diagonal, given, (size_t)a->shape.length * sizeof(*given));
  if (a->floats) MakeUpForFloats(a, diagonal);
  for (const PetscInt *k = line->fixed.node; k < line->fixed.node + line->fixed.n; k++)
    if (diagonal[*k] == 0) diagonal[*k] = 1;
  line->terms.term[line->terms.n++] = (Term){a->firstLine + i, 0, {diagonal}};
  a->nterms += line->terms.n;
  a->nstored++;
  PetscCall(BandedFactorLine(a, i));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BandedRepeatLine(Mat A)
{
  const BandedLine *last;
  BandedLine       *line;
  Banded           *a;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &a));
  line  = &a->line[a->nwritten++];
  last  = line - 1;
  *line = *last;
  PetscCall(ArenaGet(&a->rest, last->terms.n, &line->terms.term));
  for (PetscInt t = 0; t < last->terms.n; t++) {
    line->terms.term[t] = last->terms.term[t];
    line->terms.term[t].line++;
  }
  a->nterms += line->terms.n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A line of zeros before and after each vector lets any shift be read. */
static PetscErrorCode CreateVectors(Banded *a)
{
  const PetscInt nslots = a->n + a->order.nghosts;

  PetscFunctionBegin;
  if (a->vectors && nslots <= a->nslots) PetscFunctionReturn(PETSC_SUCCESS);
  FreeHuge(a->vectors);
  PetscCall(CallocHuge((2 * (size_t)nslots + 4) * a->shape.stride, &a->vectors));
  a->nslots = nslots;
  a->x      = LineOf(a, a->vectors, 1);
  a->b      = LineOf(a, a->x, nslots + 2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets m numbers to 0 at the fixed nodes of line i, and to 1 elsewhere. */
static void MarkFree(const Banded *a, PetscInt i, PetscScalar marks[])
{
  for (PetscInt k = 0; k < a->shape.m; k++) marks[k] = 1;
  for (PetscInt f = 0; f < a->line[i].fixed.n; f++) marks[a->line[i].fixed.node[f]] = 0;
}

static PetscErrorCode FindFixedGhosts(Banded *a)
{
  const Groups *settled = &a->order.settled;

  PetscFunctionBegin;
  for (PetscInt s = settled->start[a->n]; s < a->n; s++) MarkFree(a, settled->row[s], LineOf(a, a->b, settled->row[s]));
  PetscCall(HaloUpdate(a->order.halo, a->unit, a->b, LineOf(a, a->b, a->n)));
  PetscCall(ArenaGet(&a->rest, a->order.nghosts, &a->ghostFixed));
  for (PetscInt g = 0; g < a->order.nghosts; g++)
    PetscCall(ListZeros(a, (Terms){1, &(Term){.band = LineOf(a, a->b, a->n + g)}}, NULL, &a->ghostFixed[g]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BandedEnd(Mat A, PetscBool *singular, PetscBool *again)
{
  Banded *a;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &a));
  PetscCall(BandedOrderCreate(a));
  PetscCall(CreateVectors(a));
  PetscCall(FindFixedGhosts(a));
  PetscCall(PetscLogFlops(4.0 * (double)a->n * (double)a->shape.m));
  PetscCall(IncreaseMatState(A));
  *singular = a->singular;
  *again    = a->hides;
  PetscCall(ReduceAny(a->comm, singular));
  PetscCall(ReduceAny(a->comm, again));
  if (*again) a->floats = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BandedMarkFree(Mat A, Vec v)
{
  PetscScalar *marks;
  Banded      *a;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &a));
  PetscCall(VecGetArrayWrite(v, &marks));
  for (PetscInt i = 0; i < a->n; i++) MarkFree(a, i, marks + (size_t)i * a->shape.m);
  PetscCall(VecRestoreArrayWrite(v, &marks));
  PetscFunctionReturn(PETSC_SUCCESS);
}
