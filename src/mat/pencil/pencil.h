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

/* What has been decided for a pencil on which multigrid was slow. */
typedef enum {
  FALLBACK_UNNEEDED,
  FALLBACK_PATIENCE, /* factoring would be slower still */
  FALLBACK_FACTORS,
  FALLBACK_NONE /* the factors would not fit in memory */
} Fallback;

typedef struct {
  PetscInt       references;
  MPI_Comm       comm;
  PetscInt       N, firstRow, nentries; /* nentries counts every row's, as if none were shared */
  Pattern        pattern;
  PetscScalar   *k, *m;  /* for each stored entry */
  PetscInt      *ghosts; /* the global column of each ghost slot */
  Schedule       schedule;
  PencilGeometry geometry;
  Fallback       fallback;
  unsigned char *bound;         /* whether thin cells bind each row, so that it must stay on every level; or NULL */
  PetscInt       nbound;        /* on all ranks */
  PetscBool      slivers, thin; /* there are thin cells, and they are common */
  PetscBool      gradedCells;   /* cells shrink geometrically towards a point that is not on a Dirichlet side */
  PetscReal      flopBudget;    /* the flops that a pole's factor may take to keep those rows; 0 until multigrid has been slow */
  Mat            K, M;          /* see PencilGetMatrices() */
  PetscContainer attachment;    /* what another layer derives from the pencil alone; it is destroyed with the pencil */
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
