/* Any operator, as it acts on vectors in the numbering of some lines. */
#pragma once
#include "line/lines.h"

/* A new reference to A itself if there are no lines or no row moves, and otherwise a shell that follows A's values. */
PetscErrorCode LinesRenumberOperator(const Lines *lines, Mat A, Mat *renumbered);
