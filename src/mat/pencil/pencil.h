/*
  The base: the stiffness and mass matrices K and M on the unknowns of Ω, in the form that the extension's kernels read.

  Both share one symmetric pattern. A row's owned columns ascend, without repeats, and include the diagonal. Consecutive rows that
  are equal share their storage, so a constant stencil costs one index per row. A base is reference counted.
*/
#pragma once
#include "core/grid/grid.h"
#include "core/sparse/schedule.h"

/* What a base knows of the box that it lies on. */
typedef struct {
  Grid     *grid;         /* the nodes inside the Dirichlet sides; NULL if there is no box */
  PetscInt *active;       /* for a masked box, whether each owned node is an unknown */
  PetscReal diffusion[3]; /* typical relative size of a in each direction */
  PetscBool laplacian;    /* K and M follow from the grid alone */
  PetscBool smooth;       /* multilinear interpolation suits K */
} BaseGeometry;

/* What has been decided for a base on which multigrid was slow. */
typedef enum {
  REMEDY_UNNEEDED,
  REMEDY_PATIENCE, /* factoring would be slower still */
  REMEDY_FACTORS,
  REMEDY_NONE /* the factors would not fit in memory */
} Remedy;

typedef struct {
  PetscInt       references;
  MPI_Comm       comm;
  PetscInt       N, firstRow, nentries; /* nentries counts every row's, as if none were shared */
  Pattern        pattern;
  PetscScalar   *k, *m;  /* for each stored entry */
  PetscInt      *ghosts; /* the global column of each ghost slot */
  Schedule       schedule;
  BaseGeometry   geometry;
  Remedy         remedy;
  unsigned char *bound;         /* whether thin cells bind each row, so that it must stay on every level; or NULL */
  PetscInt       nbound;        /* on all ranks */
  PetscBool      slivers, thin; /* there are thin cells, and they are common */
  PetscBool      layered;       /* its cells shrink geometrically towards a place that no Dirichlet side holds */
  PetscReal      allowance;     /* the flops that a pole's factor may take to keep those rows; 0 until multigrid has been slow */
  Mat            K, M;          /* see BaseGetMatrices() */
  PetscContainer attachment;    /* what another layer derives from the base alone; it is destroyed with the base */
} Base;

/* Q1 elements for the Laplacian on a grid, which it copies. */
PetscErrorCode BaseCreateLaplacian(const Grid *grid, Base **base);
Base          *BaseReference(Base *base);
PetscErrorCode BaseDestroy(Base **base);

/* K and M as AIJ matrices, made on first use. Either output may be NULL. */
PetscErrorCode BaseGetMatrices(Base *base, Mat *K, Mat *M);

/* Makes base->schedule on first use. Collective. */
PetscErrorCode BaseSetUpSchedule(Base *base);

/* K x and M x, in one pass. Either output may be NULL. */
PetscErrorCode BaseMultiply(const Base *base, Vec x, Vec Kx, Vec Mx);

/* Of K. */
PetscErrorCode BaseGetDiagonal(const Base *base, Vec diagonal);

/* The global column of entry e in row i. */
static inline PetscInt BaseColumn(const Base *base, PetscInt i, PetscInt e)
{
  const Pattern *p = &base->pattern;

  return e < p->ghost[p->kind[i]] ? base->firstRow + i + p->column[e] : base->ghosts[p->column[e]];
}

/* The entry that is on the diagonal, in a kind of row and in row i. */
static inline PetscInt DiagonalOfKind(const Pattern *p, PetscInt kind)
{
  PetscInt e = p->first[kind];

  while (p->column[e] < 0) e++;
  return e;
}

static inline PetscInt BaseDiagonalEntry(const Base *base, PetscInt i)
{
  return DiagonalOfKind(&base->pattern, base->pattern.kind[i]);
}

static inline PetscReal BaseMassDiagonal(const Base *base, PetscInt i)
{
  return base->m[BaseDiagonalEntry(base, i)];
}

/* Writes a base row by row. The capacity bounds the number of entries. */
typedef struct {
  Base    *base;
  PetscInt row, nkinds, capacity;
} BaseWriter;

PetscErrorCode BaseWriterCreate(MPI_Comm comm, PetscInt n, PetscInt64 capacity, BaseWriter *writer);
/* Makes room for so many more entries. */
PetscErrorCode BaseWriterReserve(BaseWriter *writer, PetscInt more);
/* Columns are global, in any order; repeats add up. */
void BaseWriterAddRow(BaseWriter *writer, PetscInt n, const PetscInt columns[], const PetscScalar k[], const PetscScalar m[]);
PetscErrorCode BaseWriterFinish(BaseWriter *writer, Base **base);

/* Adds the last row so many times again, each shifted by one more. It must have no ghosts. */
static inline void BaseWriterRepeatRows(BaseWriter *writer, PetscInt count)
{
  const Pattern *p    = &writer->base->pattern;
  const PetscInt last = writer->nkinds - 1;
  PetscInt      *kind = p->kind + writer->row;

  writer->base->nentries += count * (p->first[last + 1] - p->first[last]);
  writer->row += count;
  for (PetscInt i = 0; i < count; i++) kind[i] = last;
}

static inline void BaseWriterRepeatRow(BaseWriter *writer)
{
  BaseWriterRepeatRows(writer, 1);
}
