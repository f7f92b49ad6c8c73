/*
  The matrix pencil (K, M): the stiffness and mass matrices on the unknowns of Ω, in the form that the extension's kernels read.

  Both share one symmetric pattern. A row's owned columns ascend, without repeats, and include the diagonal. Consecutive rows that
  are equal share their storage, so a constant stencil costs one index per row. A pencil is reference counted.
*/
#pragma once
#include "core/grid/grid.h"
#include "core/sparse/schedule.h"

/* The tensor-product grid of a pencil on a box, for geometric coarsening. */
typedef struct {
  Grid     *grid;         /* the nodes inside the Dirichlet sides; NULL if there is no box */
  PetscInt *active;       /* for a masked box, whether each owned node is an unknown */
  PetscReal diffusion[3]; /* typical relative size of a in each direction */
  PetscBool laplacian;    /* K and M follow from the grid alone */
  PetscBool smooth;       /* multilinear interpolation suits K */
} PencilGeometry;

typedef struct {
  PetscInt       references;
  MPI_Comm       comm;
  PetscInt       N, firstRow, nentries; /* nentries counts every row's, as if none were shared */
  Pattern        pattern;
  PetscScalar   *k, *m;  /* for each stored entry */
  PetscInt      *ghosts; /* the global column of each ghost slot */
  Schedule       schedule;
  PencilGeometry geometry;
  PetscBool      slivers, thin; /* coarsening has found sliver cells, and so many that they cannot all stay coarse points */
  PetscBool      gradedCells;   /* cells shrink geometrically towards a point that is not on a Dirichlet side */
  Mat            K, M;          /* see PencilGetMatrices() */
  PetscContainer attachment;    /* its coarse pencils, which are destroyed with it */
} Pencil;

/* Q1 elements for the Laplacian on a grid, which it copies. */
PetscErrorCode PencilCreateLaplacian(const Grid *grid, Pencil **pencil);
Pencil        *PencilReference(Pencil *pencil);
PetscErrorCode PencilDestroy(Pencil **pencil);

/* K and M as AIJ matrices, made on first use. Either output may be NULL. */
PetscErrorCode PencilGetMatrices(Pencil *pencil, Mat *K, Mat *M);

/* Makes pencil->schedule on first use. Collective. */
PetscErrorCode PencilSetUpSchedule(Pencil *pencil);

/* K x and M x, in one pass. Either output may be NULL. */
PetscErrorCode PencilMultiply(const Pencil *pencil, Vec x, Vec Kx, Vec Mx);

/* The diagonal of K. */
PetscErrorCode PencilGetDiagonal(const Pencil *pencil, Vec diagonal);
/* The trace of K over that of M: the scale of the rounding errors in the eigenvalue of a smooth vector. */
PetscErrorCode PencilMeanDiagonal(const Pencil *pencil, PetscReal *mean);

/* potential.c: a matrix for a potential with these values at the rows, which is at least their least one times M. */
PetscErrorCode PencilCreatePotential(const Pencil *pencil, Vec v, Mat *V, PetscReal *least);

/* The global column of entry e in row i. */
static inline PetscInt PencilColumn(const Pencil *pencil, PetscInt i, PetscInt e)
{
  const Pattern *p = &pencil->pattern;

  return e < p->ghost[p->kind[i]] ? pencil->firstRow + i + p->column[e] : pencil->ghosts[p->column[e]];
}

/* The index of the diagonal entry, in a kind of row and in row i. */
static inline PetscInt DiagonalOfKind(const Pattern *p, PetscInt kind)
{
  PetscInt e = p->first[kind];

  while (p->column[e] < 0) e++;
  return e;
}

static inline PetscInt PencilDiagonalEntry(const Pencil *pencil, PetscInt i)
{
  return DiagonalOfKind(&pencil->pattern, pencil->pattern.kind[i]);
}

static inline PetscReal PencilMassDiagonal(const Pencil *pencil, PetscInt i)
{
  return pencil->m[PencilDiagonalEntry(pencil, i)];
}

/* Writes a pencil row by row. The capacity bounds the number of entries. */
typedef struct {
  Pencil  *pencil;
  PetscInt row, nkinds, capacity;
} PencilWriter;

PetscErrorCode PencilWriterCreate(MPI_Comm comm, PetscInt n, PetscInt64 capacity, PencilWriter *writer);
/* Makes room for so many more entries. */
PetscErrorCode PencilWriterReserve(PencilWriter *writer, PetscInt more);
/* Columns are global, in any order; repeats add up. */
void PencilWriterAddRow(PencilWriter *writer, PetscInt n, const PetscInt columns[], const PetscScalar k[], const PetscScalar m[]);
PetscErrorCode PencilWriterFinish(PencilWriter *writer, Pencil **pencil);

/* Adds `count` more rows with the last row's stencil. That row must have no ghosts. */
static inline void PencilWriterRepeatRows(PencilWriter *writer, PetscInt count)
{
  const Pattern *p    = &writer->pencil->pattern;
  const PetscInt last = writer->nkinds - 1;
  PetscInt      *kind = p->kind + writer->row;

  writer->pencil->nentries += count * (p->first[last + 1] - p->first[last]);
  writer->row += count;
  for (PetscInt i = 0; i < count; i++) kind[i] = last;
}

static inline void PencilWriterRepeatRow(PencilWriter *writer)
{
  PencilWriterRepeatRows(writer, 1);
}

/* Adds a row with the last one's columns, shifted by one, and the other values k[e][i] and m[e]. That row must have no ghosts. */
static inline void PencilWriterAddShiftedRow(PencilWriter *writer, const PetscScalar *const k[], PetscInt i, const PetscScalar m[])
{
  Pencil        *pencil = writer->pencil;
  Pattern       *p      = &pencil->pattern;
  const PetscInt kind = writer->nkinds++, first = p->first[kind], n = first - p->first[kind - 1];
  PetscInt      *column = p->column + first;
  PetscScalar   *newK = pencil->k + first, *newM = pencil->m + first;

  for (PetscInt e = 0; e < n; e++) {
    column[e] = column[e - n];
    newK[e]   = k[e][i];
    newM[e]   = m[e];
  }
  p->ghost[kind] = p->first[kind + 1] = first + n;
  PencilWriterRepeatRow(writer);
}
