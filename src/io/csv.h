/* Reading delimited text: its rows and fields, its numbers, and the meaning of its columns. */
#pragma once
#include "io/io.h"

/* csvrows.c */
enum {
  MAX_FIELDS = 16
};

typedef struct {
  long      line;
  Bytes     text;
  PetscBool comment; /* its fields are parsed too, since NumPy writes a header as a comment */
  int       n;       /* up to the last that is not empty; MAX_FIELDS + 1 stands for any more */
  Bytes     field[MAX_FIELDS];
} CSVRow;

/* A field beyond the last is empty. */
static inline Bytes CSVRowField(const CSVRow *row, int column)
{
  return column < row->n ? row->field[column] : (Bytes){row->text.end, row->text.end};
}

/* As the separator, a space stands for any run of spaces, and a line feed for no separator at all. */
typedef struct {
  Bytes rest;
  long  line; /* the last that was taken */
  char  separator;
} CSVReader;

/* Takes the next row that is not empty. Fields lose their quotes and the white space around them. */
PetscBool CSVNextRow(CSVReader *reader, CSVRow *row);
/* The same, but skips comments. */
PetscBool CSVNextDataRow(CSVReader *reader, CSVRow *row);

/* The separator that a line "sep=" names, or else the one that the last rows have. */
char CSVGuessSeparator(Bytes text);

/* csvnumbers.c */
/* The decimal marks with which a field is a valid number. */
enum {
  WITH_POINT = 1,
  WITH_COMMA = 2
};

typedef struct {
  unsigned readings; /* 0 if it is not a number */
  double   value[2]; /* with a point, and with a comma */
  int      digits;   /* significant ones */
} CSVNumber;

/* An empty field, or a word such as NA, is NaN in both readings. */
CSVNumber CSVReadNumber(Bytes field);

/* csvlayout.c */
enum {
  CSV_VALUE = 3 /* the index of the value in column[], after the coordinates */
};

typedef struct {
  PetscInt  dim;
  CSVReader data;                  /* from the first row of values on */
  CSVRow    header;                /* it has no fields if there is none */
  int       column[CSV_VALUE + 1]; /* of each coordinate, or -1, and of the value */
  int       ncolumns;
} CSVLayout;

/* For points with `dim` coordinates. The layout points into the text. */
PetscErrorCode CSVFindLayout(Bytes text, PetscInt dim, CSVLayout *layout);
