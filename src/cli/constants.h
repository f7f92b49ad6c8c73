/* Constant expressions, such as 1/3 or 2*pi, in the options that take numbers. */
#pragma once
#include "core/sys/compat.h"

/*
  Replaces each by its value in the options database, for the executable and the library to read. Errors still quote the
  formula.
*/
PetscErrorCode ConstantsEvaluate(void);
