/* Other names for the declarations of gather.h. */
#pragma once
#include "fem/assembly/gather.h"

#define Stars RowGather
#define StarsCreate RowGatherCreate
#define StarsRow RowGatherGetRow
#define StarsDestroy RowGatherDestroy
#define StarsMaxEntries RowGatherMaxEntries
#define ListTargets ListContributorRows
