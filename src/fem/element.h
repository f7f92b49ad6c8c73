/* Reference elements, and a mesh's cells taken in batches, so that users' functions are called on many points at once. */
#pragma once
#include "fem/mesh.h"

enum {
  MOST_CORNERS = 8,
  MOST_POINTS  = 64
};

typedef enum {
  RULE_ASSEMBLY, /* exact for the mass matrix, and symmetric, so that the order of a cell's corners does not matter */
  RULE_ACCURATE  /* exact to degree 7, for measuring errors */
} Rule;

typedef struct {
  PetscInt  dim, ncorners, npoints;
  PetscReal weight[MOST_POINTS], point[MOST_POINTS][3];
  PetscReal basis[MOST_POINTS][MOST_CORNERS];
} Element;

/* Basis function a at a reference point. */
PetscReal ElementBasis(PetscBool simplex, PetscInt dim, PetscInt a, const PetscReal point[]);

/* The affine map of one cell. A box lists its corners with x running fastest. */
typedef struct {
  PetscInt  node[MOST_CORNERS];
  PetscReal origin[3];
  PetscReal edge[3][3]; /* the image of each reference direction; unit vectors beyond the dimension */
  PetscReal measure;    /* relative to the reference cell */
} CellMap;

PetscReal SimplexMeasure(const Mesh *mesh, const Cells *cells, PetscInt c);

/* A rank's cells are numbered below this. On a box, cell c has the owned node c as its lowest corner. */
PetscInt MeshCountCells(const Mesh *mesh);
/* False if there is no such cell in Ω. */
PetscBool CellMapSet(const Mesh *mesh, PetscInt c, CellMap *map);
/* The gradient of each reference coordinate. */
void CellMapInvert(const CellMap *map, PetscReal gradient[3][3]);

static inline void Cross(const PetscReal a[3], const PetscReal b[3], PetscReal product[3])
{
  product[0] = a[1] * b[2] - a[2] * b[1];
  product[1] = a[2] * b[0] - a[0] * b[2];
  product[2] = a[0] * b[1] - a[1] * b[0];
}

static inline PetscReal Dot(const PetscReal a[3], const PetscReal b[3])
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

typedef struct {
  const Mesh      *mesh;
  const Cells     *cells; /* NULL on a box */
  Element          element;
  PetscInt         next, n; /* the batch has n cells; simplices end just before `next` */
  const PetscInt  *node;    /* their corners */
  const PetscReal *measure; /* and their measures */
  PetscBool        located; /* whether x is current */
  PetscInt         boxNode[BATCH_POINTS];
  PetscReal        boxMeasure[BATCH_POINTS];
  PetscReal        x[3 * BATCH_POINTS];
  PetscReal        values[2][9 * BATCH_POINTS]; /* room for two functions */
  Fault            fault;
} CellBatch;

/* for (PetscCall(CellBatchCreate(...)); CellBatchNext(batch);) { ... } PetscCall(CellBatchFinish(&batch)); */
PetscErrorCode CellBatchCreate(const Mesh *mesh, const Cells *simplices, Rule rule, CellBatch **batch);
PetscBool      CellBatchNext(CellBatch *batch);
/* Frees the batch, and raises on all ranks any fault that it met. */
PetscErrorCode CellBatchFinish(CellBatch **batch);

/* A function at the batch's quadrature points, in values[slot]. */
const PetscReal *CellBatchEvaluate(CellBatch *batch, const Function *function, PetscInt width, int slot);
