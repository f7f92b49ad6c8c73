/* Small parts of the executable. */
#pragma once
#include "cli/request.h"
#include "cli/summary.h"
#include "core/sys/replace.h"

/* constants.c */
/*
  Replaces each by its value in the options database, for the executable and the library to read. Errors still quote the
  formula.
*/
PetscErrorCode ConstantsEvaluate(void);

/* ranks.c */
extern MPI_Comm activeComm;

PetscMPIInt ActiveRanks(void);
PetscBool   IsRoot(void);

/* outputs.c */
/* Refuses an output or a report that would replace an input or each other, and a report that cannot be written. */
PetscErrorCode OutputsCheckPaths(const Request *request);
/* Without results it only checks that it could. */
PetscErrorCode OutputsSave(const Request *request, FracMG fm, const Vec results[]);
PetscErrorCode OutputsAnnounce(const Request *request);

/* report.c */
/* The context is a Summary. */
Writer ReportWrite;
