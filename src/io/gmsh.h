/* The parts of the Gmsh reader: a scanner for the numbers in a section, and a function that reads each kind of section. */
#pragma once
#include "io/io.h"
#include <stdint.h>

/* gmshscan.c */
typedef struct {
  Bytes       file, rest; /* what is left of the section */
  const char *section;
  int         version; /* in tenths */
  PetscBool   binary;  /* whether what comes next is */
  PetscBool   swap;
  size_t      sizeBytes; /* of a size_t in the file */
} Scanner;

#define CheckScan(scanner, condition, ...)                                                                                         \
  do {                                                                                                                             \
    if (!(condition)) PetscCall(ScanFail(scanner, __VA_ARGS__));                                                                   \
  } while (0)

PetscErrorCode ScanFail(const Scanner *scanner, const char format[], ...) PETSC_ATTRIBUTE_FORMAT(2, 3);

/* The specification's int, size_t and double. */
PetscErrorCode ScanInt(Scanner *scanner, PetscInt *value);
PetscErrorCode ScanSize(Scanner *scanner, int64_t *value);
PetscErrorCode ScanReals(Scanner *scanner, int n, double values[]);
/* A node's or an element's tag, which before format 4.1 is an int. */
PetscErrorCode ScanTag(Scanner *scanner, int64_t *value);

/* A size_t or an int that counts items to come. It is rejected if it exceeds the bytes that are left. */
PetscErrorCode ScanCount(Scanner *scanner, int64_t *count);
PetscErrorCode ScanIntCount(Scanner *scanner, int64_t *count);
/* The same on a line of its own, which is text in a binary file too. */
PetscErrorCode ScanCountLine(Scanner *scanner, int64_t *count);

PetscErrorCode SkipInts(Scanner *scanner, int64_t n);
PetscErrorCode SkipReals(Scanner *scanner, int64_t n);
/* Takes the next word of text if it is this one. */
PetscBool ScanWordIs(Scanner *scanner, const char word[]);
/* Checks that nothing is left of the section. */
PetscErrorCode ScanEnd(Scanner *scanner);

typedef struct {
  Scanner   scanner;
  CellList *mesh;
  int64_t   firstTag; /* while the nodes' tags are consecutive from this, `tags` stays empty */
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
/* Reads the nodes or the elements of format 4, which come in a block for each entity. Each block adds its items to the total. */
PetscErrorCode GmshReadBlocks(GmshReader *reader, PetscErrorCode (*block)(GmshReader *reader, int64_t *total));
/* Reads the dimension and the tag that open a block of format 4. */
PetscErrorCode GmshScanEntity(GmshReader *reader, PetscInt entity[2]);
