/* The layout of a text file of values: where its rows of numbers start, and what each column holds. */
#pragma once
#include "io/delimited.h"

enum {
  VALUE = 3 /* among the columns, after the coordinates */
};

typedef struct {
  PetscInt  dim;
  RowReader data;              /* from the first row of values on */
  Row       header;            /* it has no fields if there is none */
  int       column[VALUE + 1]; /* of each coordinate, or -1, and of the value */
  int       ncolumns;
} Sheet;

/* For points with `dim` coordinates. The sheet points into the text. */
PetscErrorCode SheetFindLayout(Bytes text, PetscInt dim, Sheet *sheet);
