/* NumPy's files of one array. */
#pragma once
#include "io/table.h"
#include "core/sys/replace.h"

PetscBool      IsNpy(Bytes file);
PetscErrorCode NpyParse(Bytes file, Table *table);

/* On a box the array has the shape [x, y, z], with both ends of a periodic direction. The context is a Field. */
Writer NpyWrite;
