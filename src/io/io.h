/* The file formats. Each is parsed from memory, or written, by one rank. */
#pragma once
#include "core/sys/memory.h"
#include "core/sys/replace.h"
#include "io/contents.h"
#include "mesh/plex/celllist.h"

enum {
  MAX_AXES = 6
};

/* The contents of a file of values, before they are matched to nodes or cells. It starts as {0}. A missing value is NaN. */
typedef struct {
  size_t     n;
  PetscReal *value;

  /* Of an array; its values are in C's order */
  int    naxes;
  size_t shape[MAX_AXES];

  /* Of text */
  long      *line;   /* of each value */
  PetscReal *x;      /* three coordinates for each value, or NULL */
  int        digits; /* the most significant ones that any coordinate has */
} Table;

static inline void TableReset(Table *table)
{
  FreeHuge(table->value);
  FreeHuge(table->line);
  FreeHuge(table->x);
}

/* arrange.c: matching a file's values to the nodes or the cells. */
/* In the user's order. It starts as {0}. */
typedef struct {
  FracMGLocation where;
  PetscInt       n, width;
  PetscScalar   *value;
  long          *line;      /* of each in a text file, or 0 if it has none; NULL for other files */
  long           repeat[2]; /* two lines with the same point and value, or 0 */
} Arranged;

/* Whether it has more values than the nodes and the cells could take. */
PetscBool TableExceeds(const Table *table, const CellList *list);

/* Nodes and cells are told apart by an array's shape, by coordinates, or by the count. If that is ambiguous, nodes are assumed. */
PetscErrorCode TableArrange(const Table *table, const CellList *list, Arranged *arranged);

static inline void ArrangedReset(Arranged *arranged)
{
  FreeHuge(arranged->value);
  FreeHuge(arranged->line);
}

/* A value for each node of a whole mesh: the context of every Writer here. */
typedef struct {
  const CellList    *list;
  const PetscScalar *u;
} Field;

/* csv.c: a header, then the coordinates and the value of each node. */
Writer CSVWrite;
/* Reads such a file, for points with `dim` coordinates, however a spreadsheet has saved it. */
PetscErrorCode CSVParse(Bytes file, PetscInt dim, Table *table);

/* npy.c: NumPy's files of one array. */
PetscBool      IsNpy(Bytes file);
PetscErrorCode NpyParse(Bytes file, Table *table);

/* On a box the array has the shape [x, y, z], with both ends of a periodic direction. */
Writer NpyWrite;

/* binary.c: a Vec in PETSc's binary format. */
Writer BinaryWrite;

PetscBool IsBinaryVec(Bytes file);
/* It accepts indices of 32 or 64 bits, whatever the width of PetscInt. */
PetscErrorCode BinaryParse(Bytes file, Table *table);

/* gmsh.c: Gmsh's mesh files, in the formats 2.0 to 2.2, 4.0 and 4.1. */
/* Fills an empty mesh with a file's cells and the nodes that they have. The caller resets it, after an error too. */
PetscErrorCode GmshParse(Bytes file, CellList *mesh);

/* vtk.c: a .vtk file; a box's .vts and .vtr; a mesh's .vtu. */
Writer VTKWriteLegacy, VTKWriteStructured, VTKWriteRectilinear, VTKWriteUnstructured;
