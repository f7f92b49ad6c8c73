/* Loads on patches that a jump crosses. Each line of Gauss points across it is cut there, and gets that rule on both parts. */
#pragma once
#include "fem/assembly/patches.h"

/* For up to survey->capacity patches. */
PetscErrorCode SurveyAddCleftLoads(Survey *survey, PetscInt n, Patch patches[], PetscScalar load[]);
