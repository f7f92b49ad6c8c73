/* The numbers in a section of a Gmsh file, in text or in binary. Errors name the line, or in a binary file the section. */
#pragma once
#include "io/contents.h"
#include <stdint.h>

typedef struct {
  Bytes       file, rest; /* what is left of the section */
  const char *section;
  int         version; /* in tenths */
  PetscBool   binary;  /* what comes next */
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

/* A size_t or an int that counts items to come. It is refused unless each could have a byte of what is left. */
PetscErrorCode ScanCount(Scanner *scanner, int64_t *count);
PetscErrorCode ScanIntCount(Scanner *scanner, int64_t *count);
/* The same on a line of its own, which is text in a binary file too. */
PetscErrorCode ScanCountLine(Scanner *scanner, int64_t *count);

PetscErrorCode SkipInts(Scanner *scanner, int64_t n);
PetscErrorCode SkipReals(Scanner *scanner, int64_t n);
/* Takes the next word of text if it is this one. */
PetscBool ScanWordIs(Scanner *scanner, const char word[]);
/* Refuses anything more in the section. */
PetscErrorCode ScanEnd(Scanner *scanner);
