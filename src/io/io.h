/* The file formats. */
#pragma once
#include "core/sys/replace.h"
#include "io/contents.h"
#include "io/table.h"
#include "mesh/plex/celllist.h"

/* A value for each node of a whole mesh. */
typedef struct {
  const CellList    *list;
  const PetscScalar *u;
} Field;

/* csv.c */
/* A header, then the coordinates and the value of each node. The context is a Field. */
Writer CSVWrite;

/* Reads such a file, for points with `dim` coordinates, however a spreadsheet has saved it. */
PetscErrorCode CSVParse(Bytes file, PetscInt dim, Table *table);

/* npy.c: NumPy's files of one array. */
PetscBool      IsNpy(Bytes file);
PetscErrorCode NpyParse(Bytes file, Table *table);

/* On a box the array has the shape [x, y, z], with both ends of a periodic direction. The context is a Field. */
Writer NpyWrite;

/* gmsh.c: Gmsh's mesh files, in the formats 2.0 to 2.2, 4.0 and 4.1. */
/* Fills an empty mesh with a file's cells and the nodes that they have. The caller resets it, after an error too. */
PetscErrorCode GmshParse(Bytes file, CellList *mesh);

/* vtk.c */
Writer VTKWriteLegacy;
/* A .vts or a .vtr file, as the path says. */
Writer VTKWriteBox;
/* A .vtu file. */
Writer VTKWriteMesh;
