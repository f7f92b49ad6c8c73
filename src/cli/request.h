/* What the command line asks of the executable. The FracMG object reads its own options. */
#pragma once
#include "cli/conditions.h"
#include "cli/expression.h"
#include "cli/job.h"
#include "cli/probes.h"

typedef char Text[LONGEST_TEXT + 2];

/* The files of values, in the order of fileOptions. */
typedef enum {
  FILE_SOURCE,
  FILE_INITIAL,
  FILE_DIFFUSION,
  FILE_REACTION,
  FILE_POTENTIAL,
  FILES
} ValuesFile;

extern const char *const fileOptions[FILES];

typedef struct {
  Job              job;
  Box              box;
  ConditionOptions conditions;
  Probes           probes;
  Text             mesh, files[FILES], output, report;
  PetscInt         refine, maxNodes;
  PetscBool        periodic, estimate;
  PetscBool        adaptive; /* there is a tolerance */
  PetscReal        tolerance;
  Expression       source, initial, exact, reaction, potential, robin, flux, boundaryValue, domain;
  Tensor           diffusion;
} Request;

PetscErrorCode RequestRead(Request *request);
/* The mesh, or else the box. */
PetscErrorCode RequestCreateDM(const Request *request, DM *dm);
/* Parses the expressions, and hands them and the boundary conditions to the problem. */
PetscErrorCode RequestApply(Request *request, PetscInt dim, FracMG fm);
/* Hands it the files' values. The mask says which are needed, so it comes first. */
PetscErrorCode RequestLoadFiles(const Request *request, FracMG fm);
PetscErrorCode RequestReset(Request *request);
