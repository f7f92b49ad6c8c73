/* An iterator over cells or faces in batches of one shape, so that users' functions are called on many points at once. */
#pragma once
#include "fem/nodes/nodes.h"

typedef struct {
  const Mesh     *mesh;
  const Cells    *cells, *end; /* the current block, and the end of the blocks; NULL on a box */
  const Element  *element;
  PetscInt        first, n, next; /* the batch has n cells, from the block's `first` on */
  const PetscInt *node;           /* their nodes */
  PetscBool       located;        /* whether x and the weights are current */
  Element         elements[SHAPES];
  PetscInt        boxNode[BATCH_POINTS];
  PetscReal       x[3 * BATCH_POINTS], weight[BATCH_POINTS];
  PetscReal       values[3][9 * BATCH_POINTS]; /* room for three functions */
  Fault           fault;
} CellBatch;

/* for (PetscCall(CellBatchCreate(...)); CellBatchNext(batch);) { ... } PetscCall(CellBatchFinish(&batch)); */
PetscErrorCode CellBatchCreate(const Mesh *mesh, const Cells blocks[SHAPES], Rule rule, CellBatch **batch);
PetscBool      CellBatchNext(CellBatch *batch);
/* Frees the batch. If a function failed on any rank, all ranks raise that error. */
PetscErrorCode CellBatchFinish(CellBatch **batch);

/* The quadrature weights of the batch's points. */
const PetscReal *CellBatchWeights(CellBatch *batch);
/* A function at those points, in values[slot]. The default function is 1. */
PetscReal *CellBatchEvaluate(CellBatch *batch, const Function *function, PetscInt width, int slot);
/* The same for the finite element function with these values at the local nodes. */
const PetscReal *CellBatchInterpolate(CellBatch *batch, const PetscScalar local[], int slot);
