/* Other names for the declarations of discontinuities.h. */
#pragma once
#include "fem/assembly/discontinuities.h"

#define Patch Subcell
#define Survey SubcellBatch
#define SurveyCreate SubcellBatchCreate
#define SurveyPatches SubcellBatchSample
#define SurveyTopDegree SubcellBatchTopDegree
#define WholeCell SubcellOfWholeCell
#define PatchMiss SubcellLargestMiss
#define PatchIsRough SubcellIsRough
#define PatchRoughestDirection SubcellRoughestDirection
#define Jumps Discontinuities
#define JumpsBracket DiscontinuitiesBracket
#define JumpsLocate DiscontinuitiesLocate
