/*
  The finite element axes of Chen, Nochetto, Otárola and Salgado: Ky = ∫ y^α φ_i' φ_j' and My = ∫ y^α φ_i φ_j, with α = 1 - 2s. The
  graded mesh is y_l = height (l / cells)^γ with γ > 3 / (2s), and the modified one is uniform in its last quarter. Points are kept
  as logarithms, since they underflow for small s.
*/
#include "mat/axis/axis.h"
#include <petscdt.h>

enum {
  GAUSS_POINTS = 12 /* exact to rounding for y^α on a cell whose ends differ by a factor below 2 */
};

static PetscReal LogPoint(Grading grading, PetscReal s, PetscReal xi)
{
  const PetscReal gamma = 3 / (2 * s) + 0.1, knee = 0.75, atKnee = 1 / (1 + gamma * (1 - knee) / knee);

  if (xi == 0) return -INFINITY;
  if (grading == GRADING_UNIFORM) return PetscLogReal(xi);
  if (grading == GRADING_GRADED || gamma <= 4) return gamma * PetscLogReal(xi);
  if (xi <= knee) return PetscLogReal(atKnee) + gamma * PetscLogReal(xi / knee);
  return PetscLogReal(atKnee + (1 - atKnee) * (xi - knee) / (1 - knee));
}

/* Integrals of t^α times the products of the two hat functions, over the cell [r, 1]. */
typedef struct {
  PetscReal low, mixed, high;
} Moments;

static Moments CellMoments(PetscReal s, PetscReal logRatio, const PetscReal point[], const PetscReal weight[])
{
  const PetscReal r = PetscExpReal(logRatio), h = -expm1(logRatio);
  Moments         sum = {0};

  if (r < 0.5) {
    PetscReal power[3];

    for (int k = 0; k < 3; k++) power[k] = -expm1((2 + k - 2 * s) * logRatio) / (2 + k - 2 * s) / (h * h);
    return (Moments){power[0] - 2 * power[1] + power[2], (1 + r) * power[1] - r * power[0] - power[2],
                     power[2] - 2 * r * power[1] + r * r * power[0]};
  }
  for (int q = 0; q < GAUSS_POINTS; q++) {
    const PetscReal t = point[q], w = h * weight[q] * PetscPowReal(r + h * t, 1 - 2 * s);

    sum.low += w * (1 - t) * (1 - t);
    sum.mixed += w * t * (1 - t);
    sum.high += w * t * t;
  }
  return sum;
}

/* Adds up the cells between the axis's points. */
static PetscErrorCode AssembleCells(Axis *axis, PetscInt cells)
{
  const PetscReal s = axis->s, ds = AxisFluxConstant(s);
  PetscReal       point[GAUSS_POINTS], weight[GAUSS_POINTS];

  PetscFunctionBegin;
  PetscCall(PetscDTGaussQuadrature(GAUSS_POINTS, 0, 1, point, weight));
  for (PetscInt l = 0; l < cells; l++) {
    const PetscReal logTop = axis->logY[l + 1], logRatio = axis->logY[l] - logTop, h = -expm1(logRatio);
    const PetscReal scale = PetscExpReal((2 - 2 * s) * logTop) / ds;
    const Moments   cell  = CellMoments(s, logRatio, point, weight);

    axis->conductance[l] = PetscExpReal(-2 * s * logTop) * (cell.low + 2 * cell.mixed + cell.high) / (h * h * ds);
    axis->mass[l] += scale * cell.low;
    if (l + 1 == axis->m) continue;
    axis->coupling[l] = scale * cell.mixed;
    axis->mass[l + 1] = scale * cell.high;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AxisCreateGraded(Grading grading, PetscReal s, PetscInt cells, PetscReal height, PetscBool neumannTop, Axis **axis)
{
  PetscFunctionBegin;
  PetscCall(AxisCreate(cells + (neumannTop ? 1 : 0), axis));
  (*axis)->s = s;
  PetscCall(PetscCalloc1((*axis)->m + 1, &(*axis)->logY));
  for (PetscInt l = 0; l <= cells; l++)
    (*axis)->logY[l] = PetscLogReal(height) + LogPoint(grading, s, (PetscReal)l / (PetscReal)cells);
  PetscCall(AssembleCells(*axis, cells));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AxisCoarsen(const Axis *fine, Axis **coarse, PetscReal share[])
{
  const PetscInt   neumannTop = fine->conductance[fine->m - 1] == 0, fineCells = fine->m - neumannTop, cells = (fineCells + 1) / 2;
  const PetscReal *logY = fine->logY;

  PetscFunctionBegin;
  PetscCall(AxisCreate(cells + neumannTop, coarse));
  (*coarse)->s = fine->s;
  PetscCall(PetscCalloc1((*coarse)->m + 1, &(*coarse)->logY));
  for (PetscInt l = 0; l <= cells; l++) (*coarse)->logY[l] = logY[PetscMin(2 * l, fineCells)];
  PetscCall(AssembleCells(*coarse, cells));
  for (PetscInt l = 0; l < fine->m; l++) {
    if (l % 2 == 0) share[l] = 0;
    else if (l == fineCells) share[l] = 1;
    else share[l] = PetscExpReal(logY[l] - logY[l + 1]) * expm1(logY[l - 1] - logY[l]) / expm1(logY[l - 1] - logY[l + 1]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
