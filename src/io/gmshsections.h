/* The sections of a Gmsh file, each of which has a function that reads it. */
#pragma once
#include "io/gmshscan.h"
#include "mesh/plex/celllist.h"

typedef struct {
  Scanner   scanner;
  CellList *mesh;
  int64_t   firstTag; /* while the nodes' tags count up from this, the table of them stays empty */
  Keys      tags, entities;
  PetscInt *entityRegion;
  PetscInt  modelDim; /* the highest dimension of an entity */
} GmshReader;

typedef PetscErrorCode SectionReader(GmshReader *reader);

SectionReader GmshReadNames, GmshReadEntities, GmshReadPartitions;
SectionReader GmshReadNodes, GmshReadParametricNodes, GmshReadPeriodic;
SectionReader GmshReadElements;

/* Reads a tag, and gives the number of its node; -1 if there is none. */
PetscErrorCode GmshScanNode(GmshReader *reader, int64_t *tag, PetscInt *node);
/* Reads a section of format 4, whose blocks add their items to a total. */
PetscErrorCode GmshReadBlocks(GmshReader *reader, PetscErrorCode (*block)(GmshReader *reader, int64_t *total));
/* Reads the dimension and the tag that open a block of format 4. */
PetscErrorCode GmshScanEntity(GmshReader *reader, PetscInt entity[2]);
