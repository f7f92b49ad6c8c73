/* Replacing files so that a failure or a signal leaves the earlier ones whole, and nothing beside them. These run on one rank. */
#pragma once
#include "core/sys/compat.h"

/* Its errors are found afterwards, from the state of the stream. */
typedef void Writer(FILE *file, const void *ctx);

/* Files that are complete on the disk, and have yet to take their targets' places. It starts as {0}. One is in use at a time. */
typedef struct {
  struct Draft *first, *last;
} Drafts;

/* A stream is written at once. Without a writer the draft is empty, which shows whether the path can be written. */
PetscErrorCode DraftsAdd(Drafts *drafts, const char path[], Writer *writer, const void *ctx);
/* Replaces all the targets. A signal to end the program waits until that is done. */
PetscErrorCode DraftsCommit(Drafts *drafts);
/* Discards those that have not been committed. Call it after an error too. */
void DraftsReset(Drafts *drafts);

/* Those three for one file. Without a writer, it only checks that they would work. */
PetscErrorCode ReplaceFile(const char path[], Writer *writer, const void *ctx);

/* Whether a path names a device, a pipe or a standard stream, which cannot be replaced. */
PetscBool IsStream(const char path[]);
/* Whether two paths name one file, which need not exist. */
PetscBool SameFile(const char a[], const char b[]);
