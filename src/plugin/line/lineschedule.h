/* The order in which a sweep takes the lines of an AIJ matrix. */
#pragma once
#include "plugin/line/lines.h"
#include "core/sparse/schedule.h"

/* Takes the rows and the halo of the lines' own matrix. The schedule's steps list lines, but it exchanges rows. Collective. */
PetscErrorCode LinesCreateSchedule(const Lines *lines, const Rows *rows, PetscSF halo, Schedule *schedule);
