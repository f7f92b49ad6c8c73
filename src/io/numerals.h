/* Numbers as spreadsheets write them: with a decimal point or a decimal comma, and perhaps with their thousands marked. */
#pragma once
#include "io/contents.h"

/* How a field can be read. */
enum {
  WITH_POINT = 1,
  WITH_COMMA = 2
};

typedef struct {
  unsigned readings; /* none if it is no number */
  double   value[2]; /* with a point, and with a comma */
  int      digits;   /* significant ones */
} Numeral;

/* An empty field, or a word such as NA, is NaN in both readings. */
Numeral NumeralRead(Bytes field);
