/* Gmsh's mesh files, in the formats 2.0 to 2.2, 4.0 and 4.1. */
#pragma once
#include "mesh/plex/whole.h"
#include "io/contents.h"

/* Fills an empty mesh with a file's cells and the nodes that they have. The caller resets it, after an error too. */
PetscErrorCode GmshParse(Bytes file, WholeMesh *mesh);
