/* The words of the command line: PETSc misreads some of them, and passes over others in silence. */
#pragma once
#include "core/sys/compat.h"

/* PETSc would read a value such as -x or -pi as the name of an option. This returns arguments that it reads as meant. */
char **ArgumentsProtect(int argc, char **argv);

/* Refuses a word, in the arguments or in PETSC_OPTIONS, that is neither an option nor its value. */
PetscErrorCode ArgumentsCheckWords(int argc, char **argv);
/* Ends any -prefix_push that the arguments left open, which would rename the options that we set ourselves. */
PetscErrorCode ArgumentsClosePrefixes(int argc, char **argv);

/* Refuses an option, from any source, that is not one of ours but was meant as one. */
PetscErrorCode ArgumentsCheckSpelling(void);
/* Has PetscFinalize() warn of any other unread option, as not every PETSc does, unless -options_left says what to do. */
PetscErrorCode ArgumentsWarnOfUnread(void);
