#include "fem/element.h"
#include <petscdt.h>

/* Each shape is a simplex of this dimension, times intervals. */
static const int simplexDim[SHAPES] = {0, 1, 2, 1, 3, 1, 2, 1};

/* Doubles n functions by the two linear ones along direction d. A quadrilateral's corners go round, so its second two turn back. */
static void Extrude(int n, int d, PetscReal t, Basis *basis)
{
  for (int a = 0; a < n; a++) {
    const int above = n == 2 ? 3 - a : n + a;

    for (int r = 0; r < d; r++) {
      basis->slope[above][r] = basis->slope[a][r] * t;
      basis->slope[a][r] *= 1 - t;
    }
    basis->slope[above][d] = basis->value[a];
    basis->slope[a][d]     = -basis->value[a];
    basis->value[above]    = basis->value[a] * t;
    basis->value[a] *= 1 - t;
  }
}

void BasisEvaluate(Shape shape, const PetscReal point[3], Basis *basis)
{
  int n = simplexDim[shape] + 1;

  *basis = (Basis){.value = {1}};
  for (int r = 0; r < simplexDim[shape]; r++) {
    basis->value[0] -= basis->value[r + 1] = point[r];
    basis->slope[0][r]                     = -1;
    basis->slope[r + 1][r]                 = 1;
  }
  for (int d = simplexDim[shape]; d < shapes[shape].dim; d++, n *= 2) Extrude(n, d, point[d], basis);
  if (shape != FRACMG_PYRAMID) return;
  basis->value[4] = point[2];
  memcpy(basis->slope[4], (PetscReal[]){0, 0, 1}, sizeof(basis->slope[4]));
}

/* The rule of degree 2 with one point near each corner of a simplex. */
static void CornerRule(PetscInt dim, Element *element)
{
  const PetscReal far = (1 - 1 / PetscSqrtReal((PetscReal)dim + 2)) / ((PetscReal)dim + 1);

  element->npoints = dim + 1;
  for (PetscInt q = 0; q < element->npoints; q++) {
    element->weight[q] = 1 / tgamma((PetscReal)dim + 2);
    for (PetscInt d = 0; d < dim; d++) element->point[q][d] = q == d + 1 ? 1 - (PetscReal)dim * far : far;
  }
}

/* Multiplies the rule by Gauss's on a simplex, whose coordinates start at `first`. */
static PetscErrorCode MultiplyRule(PetscInt first, PetscInt dim, PetscInt order, Element *element)
{
  PetscQuadrature  rule;
  const PetscReal *point, *weight;
  const PetscInt   before = element->npoints;
  PetscInt         n;

  PetscFunctionBegin;
  PetscCall(PetscDTStroudConicalQuadrature(dim, 1, order, -1, 1, &rule));
  PetscCall(PetscQuadratureGetData(rule, NULL, NULL, &n, &point, &weight));
  element->npoints *= n;
  for (PetscInt q = element->npoints - 1; q >= 0; q--) {
    element->weight[q] = element->weight[q % before] * weight[q / before] / (1 << dim);
    for (PetscInt d = 0; d < first; d++) element->point[q][d] = element->point[q % before][d];
    for (PetscInt d = 0; d < dim; d++) element->point[q][first + d] = (point[q / before * dim + d] + 1) / 2;
  }
  PetscCall(PetscQuadratureDestroy(&rule));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ElementSetUp(Shape shape, Rule rule, Element *element)
{
  const PetscInt order = rule == RULE_ACCURATE ? 4 : rule == RULE_DISTORTED ? 3 : 2, first = simplexDim[shape];

  PetscFunctionBegin;
  *element = (Element){shape, shapes[shape].dim, shapes[shape].ncorners, .npoints = 1, .weight = {1}};
  if (rule == RULE_ASSEMBLY || first == 0) CornerRule(first, element);
  else PetscCall(MultiplyRule(0, first, order, element));
  for (PetscInt d = first; d < element->dim; d++) PetscCall(MultiplyRule(d, 1, order, element));
  for (PetscInt q = 0; q < element->npoints; q++) BasisEvaluate(shape, element->point[q], &element->basis[q]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void FrameSet(const Corners *cell, const Basis *basis, Frame *frame)
{
  const ShapeInfo *shape      = &shapes[cell->shape];
  PetscReal        edge[3][3] = {{0}}, scale;

  for (int a = 1; a < shape->ncorners; a++)
    for (int r = 0; r < 3; r++)
      for (int d = 0; d < 3; d++) edge[r][d] += basis->slope[a][r] * (cell->x[a][d] - cell->x[0][d]);
  *frame = (Frame){.measure = 1, .direction = {1}};
  if (shape->dim == 0) return;
  if (shape->dim == 1) {
    frame->measure = PetscSqrtReal(Dot(edge[0], edge[0]));
    for (int d = 0; d < 3 && frame->measure > 0; d++) frame->dual[0][d] = edge[0][d] / frame->measure / frame->measure;
    return;
  }
  if (shape->dim == 2) {
    Cross(edge[0], edge[1], edge[2]);
    scale = PetscSqrtReal(Dot(edge[2], edge[2]));
    for (int d = 0; d < 3 && scale > 0; d++) frame->direction[d] = edge[2][d] /= scale;
  }
  for (int r = 0; r < 3; r++) Cross(edge[(r + 1) % 3], edge[(r + 2) % 3], frame->dual[r]);
  scale          = Dot(edge[0], frame->dual[0]);
  frame->measure = PetscAbsReal(scale);
  if (scale < 0) frame->direction[0] = -1;
  scale = scale != 0 ? 1 / scale : 0;
  for (int r = 0; r < 3; r++)
    for (int d = 0; d < 3; d++) frame->dual[r][d] *= scale;
}

void PointOf(const Corners *cell, const Basis *basis, PetscReal x[3])
{
  for (int d = 0; d < 3; d++) {
    PetscReal offset = 0;

    for (int a = 1; a < shapes[cell->shape].ncorners; a++) offset += basis->value[a] * (cell->x[a][d] - cell->x[0][d]);
    x[d] = cell->x[0][d] + offset;
  }
}
