/* Values as text: one in each row, after its coordinates or alone. */
#pragma once
#include "io/table.h"
#include "core/sys/replace.h"

/* A header, then the coordinates and the value of each node. The context is a Field. */
Writer CSVWrite;

/* Reads such a file, for points with `dim` coordinates, however a spreadsheet has saved it. */
PetscErrorCode CSVParse(Bytes file, PetscInt dim, Table *table);
