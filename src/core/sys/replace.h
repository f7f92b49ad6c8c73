/* Writing a file so that a failure or an interruption leaves the earlier one whole. These run on one rank. */
#pragma once
#include "core/sys/compat.h"

typedef PetscErrorCode Writer(const char path[], const void *ctx);

/* Has the writer fill a file beside the target, and then renames it. Without a writer, only checks that this would work. */
PetscErrorCode ReplaceFile(const char path[], Writer *writer, const void *ctx);

/* fopen() for writing and fclose(), with their errors raised. */
PetscErrorCode OutputOpen(const char path[], FILE **file);
PetscErrorCode OutputClose(FILE *file);

/* Whether two paths name one file, which need not exist. */
PetscBool SameFile(const char a[], const char b[]);
