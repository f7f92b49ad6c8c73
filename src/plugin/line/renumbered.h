/* Any operator, as it acts on vectors in the numbering of some lines. */
#pragma once
#include "plugin/line/lines.h"

/*
  diag(scales) A, where the scales may be NULL, and then the lines too. That is a new reference to A itself if nothing moves or
  scales, and otherwise a shell that follows their values.
*/
PetscErrorCode LinesRenumberOperator(Lines *lines, Vec scales, Mat A, Mat *renumbered);
