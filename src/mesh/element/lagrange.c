/*
  Lagrange bases of any order: tensor products of 1D polynomials on cubes, and Silvester's products in the barycentric coordinates
  on simplices with even nodes. On a triangle with Lobatto nodes, the inverse of a Vandermonde matrix changes that basis.
*/
#include "mesh/element/lagrange.h"
#include <petscdt.h>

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
  int n = SimplexDim(shape) + 1;

  *basis = (Basis){.value = {1}};
  for (int r = 0; r < SimplexDim(shape); r++) {
    basis->value[0] -= point[r];
    basis->value[r + 1]    = point[r];
    basis->slope[0][r]     = -1;
    basis->slope[r + 1][r] = 1;
  }
  for (int d = SimplexDim(shape); d < shapes[shape].dim; d++, n *= 2) Extrude(n, d, point[d], basis);
  if (shape != FRACMG_PYRAMID) return;
  basis->value[4] = point[2];
  memcpy(basis->slope[4], (PetscReal[]){0, 0, 1}, sizeof(basis->slope[4]));
}

/* A segment counts as a cube. */
static PetscBool IsBarycentric(Shape shape)
{
  return (PetscBool)(SimplexDim(shape) > 1);
}

/* Each is the product of the distances to the nodes before it and of those after it. */
void LagrangeEvaluateEdge(const Lagrange *l, PetscReal t, PetscReal value[], PetscReal slope[])
{
  PetscReal product = 1;

  for (int i = 0; i <= l->order; i++) {
    value[i] = l->leading[i] * product;
    product *= t - l->along[i];
  }
  product = 1;
  for (int i = l->order; i >= 0; i--) {
    value[i] *= product;
    product *= t - l->along[i];
  }
  for (int j = 0; slope && j <= l->order; j++) {
    slope[j] = 0;
    for (int i = 0; i <= l->order; i++) slope[j] += value[i] * l->slope[i][j];
  }
}

static void EvaluateCube(const Lagrange *l, const PetscReal point[3], PetscReal value[], PetscReal slope[])
{
  PetscReal factor[3][MAX_ALONG] = {{1}, {1}, {1}}, derivative[3][MAX_ALONG] = {{0}};

  for (int d = 0; d < shapes[l->shape].dim; d++) LagrangeEvaluateEdge(l, point[d], factor[d], slope ? derivative[d] : NULL);
  for (int a = 0; a < l->n; a++) value[a] = factor[0][l->index[a][0]] * factor[1][l->index[a][1]] * factor[2][l->index[a][2]];
  for (int r = 0; slope && r < 3; r++)
    for (int a = 0; a < l->n; a++) {
      const unsigned char *i = l->index[a];

      slope[r * l->n + a] = derivative[r][i[r]] * factor[(r + 1) % 3][i[(r + 1) % 3]] * factor[(r + 2) % 3][i[(r + 2) % 3]];
    }
}

/*
  With even nodes, a function has one factor for each barycentric coordinate, which vanishes on the planes of nodes before its own.
*/
static void EvaluateEvenSimplex(const Lagrange *l, const PetscReal point[3], PetscReal value[], PetscReal slope[])
{
  const int dim = shapes[l->shape].dim, p = l->order;
  PetscReal coordinate[4] = {0, 0, 0, 1}, factor[4][MAX_ALONG] = {{1}, {1}, {1}, {1}}, derivative[4][MAX_ALONG] = {{0}};

  for (int d = 0; d < dim; d++) {
    coordinate[d] = point[d];
    coordinate[3] -= point[d];
  }
  for (int d = 0; d < 4; d++)
    for (int i = 1; i <= p; i++) {
      const PetscReal next = (p * coordinate[d] - (i - 1)) / i;

      derivative[d][i] = derivative[d][i - 1] * next + factor[d][i - 1] * p / i;
      factor[d][i]     = factor[d][i - 1] * next;
    }
  for (int a = 0; a < l->n; a++) {
    const unsigned char *i    = l->index[a];
    const int            last = p - i[0] - i[1] - i[2];
    const PetscReal      f[]  = {factor[0][i[0]], factor[1][i[1]], factor[2][i[2]]};

    value[a] = f[0] * f[1] * f[2] * factor[3][last];
    for (int r = 0; slope && r < 3; r++)
      slope[r * l->n + a] =
        r < dim ? f[(r + 1) % 3] * f[(r + 2) % 3] * (derivative[r][i[r]] * factor[3][last] - f[r] * derivative[3][last]) : 0;
  }
}

static void ChangeBasis(const Lagrange *l, PetscReal values[])
{
  PetscReal even[MAX_IN_TRIANGLE];

  memcpy(even, values, l->n * sizeof(*even));
  for (int a = 0; a < l->n; a++) {
    values[a] = 0;
    for (int b = 0; b < l->n; b++) values[a] += l->blend[b * l->n + a] * even[b];
  }
}

static void EvaluateCorners(const Lagrange *l, const PetscReal point[3], PetscReal value[], PetscReal slope[])
{
  Basis basis;

  BasisEvaluate(l->shape, point, &basis);
  memcpy(value, basis.value, l->n * sizeof(*value));
  for (int i = 0; slope && i < 3 * l->n; i++) slope[i] = basis.slope[i % l->n][i / l->n];
}

void LagrangeEvaluate(const Lagrange *l, const PetscReal point[3], PetscReal value[], PetscReal slope[])
{
  if (l->order == 1) EvaluateCorners(l, point, value, slope);
  else if (IsBarycentric(l->shape)) EvaluateEvenSimplex(l, point, value, slope);
  else EvaluateCube(l, point, value, slope);
  if (l->order == 1 || l->shape != FRACMG_TRIANGLE || l->spacing == SPACING_EVEN) return;
  ChangeBasis(l, value);
  for (int r = 0; slope && r < 2; r++) ChangeBasis(l, slope + r * l->n);
}

/* On a simplex this is Blyth and Pozrikidis's rule, which gives the edges their own spacing. */
void LagrangePoint(const Lagrange *l, int node, PetscReal point[3])
{
  const unsigned char *i    = l->index[node];
  const int            last = l->order - i[0] - i[1] - i[2], count = (i[0] > 0) + (i[1] > 0) + (i[2] > 0) + (last > 0);
  PetscReal            deficit = 1; /* of the barycentric coordinates; those that are not 0 share it */

  for (int d = 0; d < 3; d++) {
    point[d] = l->along[i[d]];
    deficit -= point[d];
  }
  if (!IsBarycentric(l->shape)) return;
  deficit -= l->along[last];
  for (int d = 0; d < 3; d++) point[d] += i[d] > 0 ? deficit / count : 0;
}

void LagrangeCornerWeights(const Lagrange *l, int node, PetscInt weight[MAX_CORNERS])
{
  const unsigned char *i = l->index[node];
  const int            p = l->order;

  for (int a = 0; a < shapes[l->shape].ncorners; a++) {
    weight[a] = IsBarycentric(l->shape) ? p * p * (a ? i[a - 1] : p - i[0] - i[1] - i[2]) : 1;
    for (int d = 0; d < 3 && !IsBarycentric(l->shape); d++) weight[a] *= l->index[a][d] ? i[d] : p - i[d];
  }
}

/* Returns their number. */
static int ListNodes(Shape shape, int p, unsigned char index[][3])
{
  const int dim = shapes[shape].dim, last[] = {dim > 0 ? p : 0, dim > 1 ? p : 0, dim > 2 ? p : 0};
  int       n = shapes[shape].ncorners;

  for (int a = 0; a < n; a++)
    for (int d = 0; d < 3; d++) index[a][d] = (unsigned char)(p * (IsBarycentric(shape) ? a == d + 1 : CubeCorner(a, d)));
  for (int k = 0; k <= last[2]; k++)
    for (int j = 0; j <= last[1]; j++)
      for (int i = 0; i <= last[0]; i++) {
        if ((i % p == 0 && j % p == 0 && k % p == 0) || (IsBarycentric(shape) && i + j + k > p)) continue;
        memcpy(index[n++], (unsigned char[]){(unsigned char)i, (unsigned char)j, (unsigned char)k}, 3);
      }
  return n;
}

/* A face's lattice runs from its first corner to its second and to its last. */
static void ListFaceNodes(Lagrange *l, int f)
{
  const Face          *face   = &shapes[l->shape].face[f];
  const int            last   = shapes[face->shape].ncorners - 1;
  const unsigned char *origin = l->index[face->corner[0]];
  const unsigned char *end[]  = {l->index[face->corner[PetscMin(1, last)]], l->index[face->corner[last]]};
  unsigned char        own[MAX_ALONG * MAX_ALONG][3];

  for (int a = 0, n = ListNodes(face->shape, l->order, own); a < n; a++) {
    int index[3];

    for (int d = 0; d < 3; d++)
      index[d] = origin[d] + (own[a][0] * (end[0][d] - origin[d]) + own[a][1] * (end[1][d] - origin[d])) / l->order;
    l->face[f][a] = (short)(a <= last ? face->corner[a] : LagrangeNode(l, index));
  }
}

static PetscErrorCode SetUpEdge(Lagrange *l)
{
  const int p = l->order;

  PetscFunctionBegin;
  PetscCall(PetscDTGaussLobattoLegendreQuadrature(p + 1, PETSCGAUSSLOBATTOLEGENDRE_VIA_NEWTON, l->along, l->weight));
  for (int i = 0; i <= p; i++) {
    const PetscBool endOrMiddle = (PetscBool)(2 * i % p == 0); /* these are to be exact */

    l->along[i] = l->spacing == SPACING_EVEN || endOrMiddle ? (PetscReal)i / p : (l->along[i] + 1) / 2;
    l->weight[i] /= 2;
  }
  for (int i = 0; i <= p; i++) {
    l->leading[i] = 1;
    for (int j = 0; j <= p; j++) l->leading[i] /= j == i ? 1 : l->along[i] - l->along[j];
  }
  for (int i = 0; i <= p; i++)
    for (int j = 0; j <= p; j++) {
      if (j == i) continue;
      l->slope[i][j] = l->leading[j] / l->leading[i] / (l->along[i] - l->along[j]);
      l->slope[i][i] -= l->slope[i][j];
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Inverts the values of the even functions at the nodes. */
static PetscErrorCode SetUpChangeOfBasis(Lagrange *l)
{
  PetscReal values[MAX_IN_TRIANGLE * MAX_IN_TRIANGLE], point[3];
  const int n = l->n;
  Mat       A, identity, inverse;
  PetscReal ones[MAX_IN_TRIANGLE * MAX_IN_TRIANGLE] = {0};

  PetscFunctionBegin;
  for (int a = 0; a < n; a++) {
    LagrangePoint(l, a, point);
    EvaluateEvenSimplex(l, point, values + a * n, NULL);
    ones[a * n + a] = 1;
  }
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, n, n, values, &A));
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, n, n, ones, &identity));
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, n, n, l->blend, &inverse));
  PetscCall(MatLUFactor(A, NULL, NULL, NULL));
  PetscCall(MatMatSolve(A, identity, inverse));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&identity));
  PetscCall(MatDestroy(&inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LagrangeSetUp(Shape shape, int order, Spacing spacing, Lagrange *l)
{
  PetscFunctionBegin;
  *l = (Lagrange){.shape = shape, .spacing = spacing, .order = order};
  PetscCall(SetUpEdge(l));
  l->n = ListNodes(shape, order, l->index);
  for (int a = 0; a < l->n; a++) l->at[l->index[a][0]][l->index[a][1]][l->index[a][2]] = (short)a;
  for (int f = 0; f < shapes[shape].nfaces; f++) ListFaceNodes(l, f);
  if (shape == FRACMG_TRIANGLE && spacing == SPACING_LOBATTO) PetscCall(SetUpChangeOfBasis(l));
  PetscFunctionReturn(PETSC_SUCCESS);
}
