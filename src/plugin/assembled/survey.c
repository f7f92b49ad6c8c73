/*
  The shares of a matrix's rows that decide its hierarchy. They are estimated from a sample, since either choice is good where a
  share is near its threshold. Each row takes the sign that makes its diagonal positive.
*/
#include "core/sys/collective.h"
#include "core/sys/sys.h"
#include "plugin/assembled/assembled.h"

enum {
  SAMPLE_ROWS = 4096 /* on each rank */
};

/* An M-matrix's row has no positive coupling and no negative sum. This share of its couplings across the line is harmless. */
static const PetscReal harmless = 0.1;
/* Even a small negative sum, as in Helmholtz's equation, can make the matrix indefinite. Rounding to floats leaves this much. */
static const PetscReal singleRounding = 1e-6;
/* A coupling lies along a line if it is so many times the rest of the diagonal. */
static const PetscReal dominance = 10;

typedef struct {
  PetscReal rows, unlike, forks, cut, asymmetry;
} SurveySums;

/* The two strongest couplings so far. */
static void Rank(PetscReal coupling, PetscReal top[2])
{
  top[1] = PetscMax(top[1], PetscMin(top[0], coupling));
  top[0] = PetscMax(top[0], coupling);
}

static void SurveyRow(const Rows *rows, PetscBool symmetric, PetscInt i, SurveySums *sums)
{
  const PetscReal sign = copysign(1, RowsDiagonal(rows, i)), diagonal = PetscAbsScalar(RowsDiagonal(rows, i));
  PetscReal top[2] = {0}, later[2] = {0}, ghost = 0, positive = 0, rowSum = diagonal, columnSum = diagonal, asymmetry = 0, across;

  for (PetscInt k = 0; k < RowsLength(rows, i); k++) {
    const Entry     entry    = RowsEntry(rows, i, k);
    const PetscBool owned    = (PetscBool)(entry.slot < rows->n);
    const PetscReal coupling = -sign * entry.value, back = symmetric ? coupling
                                                           : owned   ? -sign * RowsValue(rows, entry.slot, i)
                                                                     : 0;

    if (entry.slot == i) continue;
    Rank(coupling, top);
    if (owned && entry.slot > i) Rank(coupling, later);
    if (!owned) ghost = PetscMax(ghost, coupling);
    if (owned && coupling != back && !RowsIsIsolated(rows, entry.slot))
      asymmetry = PetscMax(asymmetry, PetscAbsReal(coupling - back) /
                                        (PetscAbsReal(coupling) + PetscAbsReal(back) + ROW_SUM_NOISE * diagonal));
    positive += PetscMax(-coupling, 0);
    rowSum -= coupling;
    columnSum -= back;
  }
  across = PetscMax(diagonal - top[0] - top[1], 0) + ZERO_ROW_SUM * diagonal;
  sums->rows++;
  sums->unlike +=
    positive > harmless * across || -PetscMax(rowSum, columnSum) > PetscMin(harmless * across, singleRounding * diagonal);
  sums->forks += later[1] > dominance * across;
  sums->cut += ghost > dominance * across;
  sums->asymmetry += asymmetry;
}

PetscErrorCode SurveyMatrix(Mat A, PetscBool symmetric, Survey *survey)
{
  SurveySums sums = {0};
  PetscInt   stride;
  Rows       rows;

  PetscFunctionBegin;
  PetscCall(RowsGet(A, &rows));
  stride = 1 + rows.n / SAMPLE_ROWS;
  for (PetscInt first = 0; first < rows.n; first += stride) {
    const PetscInt i = SampleIndex(first, stride, rows.n);

    if (!RowsIsIsolated(&rows, i)) SurveyRow(&rows, symmetric, i, &sums);
  }
  PetscCall(RowsRestore(&rows));
  PetscCall(ReduceReals(PetscObjectComm((PetscObject)A), MPIU_SUM, sizeof(sums) / sizeof(PetscReal), (PetscReal *)&sums));
  sums.rows = PetscMax(sums.rows, 1);
  *survey   = (Survey){sums.unlike / sums.rows, sums.forks / sums.rows, sums.cut / sums.rows, sums.asymmetry / sums.rows};
  PetscFunctionReturn(PETSC_SUCCESS);
}
