/* The list of our options, and what --help and --version print. */
#pragma once
#include "core/sys/compat.h"

typedef enum {
  TAKES_OTHER,
  TAKES_NUMBERS,   /* each of which may be a constant expression */
  TAKES_EXPRESSION /* in the coordinates */
} ValueKind;

typedef struct {
  const char *name;
  ValueKind   takes;
} Option;

/* The options of the executable and of the FracMG object. The last has no name. */
extern const Option ourOptions[];

/* The option of that name, or NULL. */
const Option *OptionFind(const char name[]);

/* What opens PETSc's -help. */
extern const char usageIntroduction[];

/* Answers --help, -h or --version, from rank 0 and without PETSc. Returns whether the arguments held one. */
PetscBool UsageAnswer(int argc, char **argv);
