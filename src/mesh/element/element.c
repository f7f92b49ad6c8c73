/*
  Quadrature rules, as products of Stroud's conical Gauss rule on a simplex and Gauss's on intervals; and the map x(ξ) = Σ x_a
  φ_a(ξ) of a cell, whose corners a have the linear or multilinear functions φ_a.
*/
#include "mesh/element/element.h"
#include <petscdt.h>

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

PetscErrorCode ElementSetUp(const Lagrange *lagrange, Rule rule, Element *element)
{
  const Shape    shape = lagrange->shape;
  const PetscInt along = lagrange->order + 1 + (PetscInt)rule, first = SimplexDim(shape);
  const PetscInt most = PetscPowInt(along, shapes[shape].dim);
  const size_t   n    = (size_t)lagrange->n;

  PetscFunctionBegin;
  *element = (Element){lagrange, shape, shapes[shape].dim, shapes[shape].ncorners, lagrange->n, .npoints = 1};
  PetscCall(PetscCalloc3(most, &element->weight, most, &element->point, most, &element->basis));
  element->weight[0] = 1;
  if ((rule == RULE_ASSEMBLY && lagrange->order == 1) || first == 0) CornerRule(first, element);
  else PetscCall(MultiplyRule(0, first, along, element));
  for (PetscInt d = first; d < element->dim; d++) PetscCall(MultiplyRule(d, 1, along, element));
  PetscCall(PetscMalloc1(element->npoints * n, &element->value));
  if (lagrange->spacing != SPACING_COLLOCATED) PetscCall(PetscMalloc1(3 * n * element->npoints, &element->slope));
  for (PetscInt q = 0; q < element->npoints; q++) {
    BasisEvaluate(shape, element->point[q], &element->basis[q]);
    LagrangeEvaluate(lagrange, element->point[q], element->value + q * n, element->slope ? element->slope + 3 * n * q : NULL);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ElementReset(Element *element)
{
  PetscFunctionBegin;
  PetscCall(PetscFree3(element->weight, element->point, element->basis));
  PetscCall(PetscFree(element->value));
  PetscCall(PetscFree(element->slope));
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
    for (int d = 0; d < 3 && scale > 0; d++) {
      edge[2][d] /= scale;
      frame->direction[d] = edge[2][d];
    }
  }
  for (int r = 0; r < 3; r++) Cross(edge[(r + 1) % 3], edge[(r + 2) % 3], frame->dual[r]);
  scale          = Dot(edge[0], frame->dual[0]);
  frame->measure = PetscAbsReal(scale);
  if (scale < 0) frame->direction[0] = -1;
  scale = scale != 0 ? 1 / scale : 0;
  for (int r = 0; r < 3; r++)
    for (int d = 0; d < 3; d++) frame->dual[r][d] *= scale;
}

void CornersMapPoint(const Corners *cell, const Basis *basis, PetscReal x[3])
{
  for (int d = 0; d < 3; d++) {
    PetscReal offset = 0;

    for (int a = 1; a < shapes[cell->shape].ncorners; a++) offset += basis->value[a] * (cell->x[a][d] - cell->x[0][d]);
    x[d] = cell->x[0][d] + offset;
  }
}
