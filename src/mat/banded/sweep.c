/*
  Line Gauss-Seidel and Jacobi on a banded matrix: x_i = A_ii^-1 (b_i - Σ A_ij x_j) over j != i, for each line i. The transposed
  sweeps and product read the same bands as columns.
*/
#include "mat/banded/bandedimpl.h"

static double ProductFlops(const Banded *a)
{
  return 2.0 * (double)a->nterms * (double)a->shape.m;
}

PetscErrorCode BandedLoad(const Banded *a, Vec v, PetscScalar lines[])
{
  const PetscScalar *rows;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(v, &rows));
  for (ptrdiff_t i = 0; i < a->n; i++) memcpy(lines + i * a->shape.stride, rows + i * a->shape.m, a->shape.m * sizeof(*rows));
  PetscCall(VecRestoreArrayRead(v, &rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BandedStore(const Banded *a, const PetscScalar lines[], Vec v)
{
  PetscScalar *rows;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(v, &rows));
  for (ptrdiff_t i = 0; i < a->n; i++) memcpy(rows + i * a->shape.m, lines + i * a->shape.stride, a->shape.m * sizeof(*rows));
  PetscCall(VecRestoreArrayWrite(v, &rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void BandedRelaxLine(const Banded *a, PetscInt i, PetscInt nterms)
{
  SubtractTermsOf(a, i, 0, nterms, LineOf(a, a->b, i), a->work);
  BandedSolveLine(a, i, PETSC_FALSE, LineOf(a, a->x, i));
}

PetscErrorCode BandedExchange(const Banded *a)
{
  return HaloUpdate(a->order.halo, a->unit, a->x, LineOf(a, a->x, a->n));
}

typedef struct {
  const Banded  *a;
  PetscBool      backward;
  PlaceFunction *visit;
  void          *ctx;
} SweepVisit;

enum {
  AHEAD = 3 /* lines */
};

/* A shared band lies with another line, where the hardware would not look for it. */
INLINE void Prefetch(const Banded *a, PetscInt i, PetscInt later)
{
  const Terms terms = a->line[i].terms, next = a->line[later].terms;

  for (PetscInt t = 0; t < next.n; t += 4) __builtin_prefetch(next.term + t);
  for (PetscInt t = 0; t < terms.n - 1; t++) {
    __builtin_prefetch(terms.term[t].band);
    __builtin_prefetch(terms.term[t].band + 8);
  }
}

static void VisitStep(void *ctx, PetscInt step)
{
  const SweepVisit *v  = ctx;
  const PetscInt *line = v->a->order.steps.row, first = v->a->order.steps.start[step], last = v->a->order.steps.start[step + 1] - 1;
  const PetscInt  by = v->backward ? -1 : 1;

  for (PetscInt left = last - first, place = v->backward ? last : first; left >= 0; left--, place += by) {
    if (left >= 2 * AHEAD) Prefetch(v->a, line[place + by * AHEAD], line[place + 2 * by * AHEAD]);
    v->visit(v->ctx, place);
  }
}

PetscErrorCode BandedVisit(const Banded *a, PetscBool backward, PlaceFunction *visit, void *ctx)
{
  const Ghosted x = {a->unit, a->x, LineOf(a, a->x, a->n)};

  PetscFunctionBegin;
  PetscCall(ScheduleSweep(&a->order.schedule, backward, x, VisitStep, &(SweepVisit){a, backward, visit, ctx}));
  PetscCall(PetscLogFlops(ProductFlops(a)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void RelaxPlace(void *ctx, PetscInt place)
{
  const Banded  *a = ctx;
  const PetscInt i = a->order.steps.row[place];

  BandedRelaxLine(a, i, a->line[i].own);
}

/* Takes line i's rows as columns: b -= their transpose times v. */
static void SubtractColumns(const Banded *a, PetscInt i, const PetscScalar v[restrict])
{
  const Terms terms = a->line[i].terms;

  for (const Term *term = terms.term; term < terms.term + terms.n; term++) {
    const PetscScalar *band = BandOf(a, i, term, LineOf(a, a->work, WORK_LINES - 1));
    PetscScalar       *b    = LineOf(a, a->b, term->line);

    for (PetscInt k = PetscMax(-term->shift, 0); k < a->shape.m - PetscMax(term->shift, 0); k++)
      b[k + term->shift] -= band[k] * v[k];
  }
}

static PetscErrorCode ClearGhosts(const Banded *a)
{
  return PetscArrayzero(LineOf(a, a->b, a->n), (size_t)a->order.nghosts * a->shape.stride);
}

static PetscErrorCode AccumulateGhosts(const Banded *a)
{
  return HaloAccumulate(a->order.halo, a->unit, LineOf(a, a->b, a->n), a->b, MPIU_SUM);
}

PetscErrorCode BandedSubtractProduct(const Banded *a, PetscBool transpose)
{
  PetscFunctionBegin;
  PetscCall(transpose ? ClearGhosts(a) : BandedExchange(a));
  for (PetscInt i = 0; i < a->n; i++) {
    if (transpose) SubtractColumns(a, i, LineOf(a, a->x, i));
    else SubtractTermsOf(a, i, 0, a->line[i].terms.n, LineOf(a, a->b, i), LineOf(a, a->b, i));
  }
  if (transpose) PetscCall(AccumulateGhosts(a));
  PetscCall(PetscLogFlops(ProductFlops(a)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The transposed sweep goes the other way. It adds to x, and keeps the residual, which is in b, current. */
static PetscErrorCode SweepTranspose(const Banded *a, PetscBool backward)
{
  const BandedOrder *order  = &a->order;
  const PetscInt     stride = a->shape.stride, nsteps = order->schedule.nsteps;
  PetscScalar       *change = LineOf(a, a->work, SOLVE_LINES);

  PetscFunctionBegin;
  for (PetscInt s = 0; s < nsteps; s++) {
    const PetscInt step = backward ? s : nsteps - 1 - s, first = order->steps.start[step], last = order->steps.start[step + 1] - 1;

    PetscCall(ClearGhosts(a));
    for (PetscInt place = first; place <= last; place++) {
      const PetscInt i = order->steps.row[backward ? place : first + last - place];

      PetscCall(PetscArraycpy(a->work, LineOf(a, a->b, i), stride));
      BandedSolveLine(a, i, PETSC_TRUE, change);
      a->kernels->add(a->shape.length, 1, change, LineOf(a, a->x, i));
      SubtractColumns(a, i, change);
    }
    PetscCall(AccumulateGhosts(a));
  }
  PetscCall(PetscLogFlops(ProductFlops(a)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveLines(const Banded *a, PetscBool transpose)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < a->n; i++) {
    PetscCall(PetscArraycpy(a->work, LineOf(a, a->b, i), a->shape.stride));
    BandedSolveLine(a, i, transpose, LineOf(a, a->x, i));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatLineSweep_Banded(Mat A, PCLineSweep sweep, PetscBool transpose, PetscBool zeroGuess, Vec b, Vec x)
{
  const PetscBool backward = (PetscBool)(sweep == PC_LINE_SWEEP_BACKWARD);
  Banded         *a;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &a));
  PetscCall(BandedLoad(a, b, a->b));
  PetscCall(zeroGuess ? PetscArrayzero(a->x, (size_t)a->nslots * a->shape.stride) : BandedLoad(a, x, a->x));
  if (!zeroGuess) PetscCall(transpose ? BandedSubtractProduct(a, PETSC_TRUE) : BandedExchange(a));
  if (sweep == PC_LINE_SWEEP_JACOBI) PetscCall(SolveLines(a, transpose));
  else PetscCall(transpose ? SweepTranspose(a, backward) : BandedVisit(a, backward, RelaxPlace, a));
  PetscCall(BandedStore(a, a->x, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
