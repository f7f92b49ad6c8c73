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
  PetscReal basis[MOST_POINTS][MOST_CORNERS], gradient[MOST_POINTS][MOST_CORNERS][3];
} Element;

/* Basis function a at a reference point, or with d >= 0 its derivative in that direction. */
PetscReal ElementBasis(PetscBool simplex, PetscInt dim, PetscInt a, PetscInt d, const PetscReal point[]);

/* The affine map of one cell. */
typedef struct {
  const PetscInt  *node;
  const PetscReal *origin;
  PetscReal        edge[3][3]; /* the image of each reference direction; unit vectors beyond the dimension */
  PetscReal        measure;    /* relative to the reference cell */
} CellMap;

void CellMapSet(const Mesh *mesh, const Cells *cells, PetscInt c, CellMap *map);
/* The gradient of each reference coordinate, for a cell of full dimension. */
void CellMapInvert(const CellMap *map, PetscReal gradient[3][3]);

enum {
  BATCH_POINTS = 4096
};

typedef struct {
  const Mesh  *mesh;
  const Cells *cells;
  Element      element;
  PetscInt     next, n; /* the batch has n cells */
  PetscBool    located; /* whether x is current */
  CellMap      maps[BATCH_POINTS / 4];
  PetscReal    x[3 * BATCH_POINTS];
  PetscReal    values[2][9 * BATCH_POINTS]; /* room for two functions */
  Fault        fault;
} CellBatch;

/* for (PetscCall(CellBatchCreate(...)); CellBatchNext(batch);) { ... } PetscCall(CellBatchFinish(&batch)); */
PetscErrorCode CellBatchCreate(const Mesh *mesh, const Cells *cells, Rule rule, CellBatch **batch);
PetscBool      CellBatchNext(CellBatch *batch);
/* Frees the batch, and raises on all ranks any fault that it met. */
PetscErrorCode CellBatchFinish(CellBatch **batch);

/* A function at the batch's quadrature points, in values[slot]. */
const PetscReal *CellBatchEvaluate(CellBatch *batch, const Function *function, PetscInt width, int slot);
