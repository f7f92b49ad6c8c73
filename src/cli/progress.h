/*
  Signs of life on stderr from a run that takes a while. A terminal gets one line that is rewritten. Anything else gets plain lines
  at growing intervals: a log file, and the pipe that mpiexec puts in place of a terminal.
*/
#pragma once
#include "core/sys/compat.h"
#include <fracmg.h>

typedef struct {
  const char *stage;      /* what the run is doing */
  double      start, due; /* the clock at the start, and the seconds from then until the next line */
  PetscReal   firstNorm;  /* of the present solve */
  PetscBool   terminal, shown;
} Progress;

PetscErrorCode ProgressStart(Progress *progress, FracMG fm);
/* Takes the line off a terminal. */
void ProgressClear(const Progress *progress);
