/* The files that a run's results go to. Of several, each has its number from 1 before the extension. */
#pragma once
#include "cli/request.h"

/* Refuses an output or a report that would replace an input or each other, and a report that cannot be written. */
PetscErrorCode OutputsCheckPaths(const Request *request);
/* Without results it only checks that it could. */
PetscErrorCode OutputsSave(const Request *request, FracMG fm, const Vec results[]);
PetscErrorCode OutputsAnnounce(const Request *request);
