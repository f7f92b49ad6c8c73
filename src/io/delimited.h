/* Rows and fields of delimited text. */
#pragma once
#include "io/contents.h"

enum {
  MAX_FIELDS = 16
};

typedef struct {
  long      line;
  Bytes     text;
  PetscBool comment; /* its fields follow the mark, since NumPy writes a header so */
  int       n;       /* up to the last that is not empty; MAX_FIELDS + 1 stands for any more */
  Bytes     field[MAX_FIELDS];
} Row;

/* It is empty beyond the last. */
static inline Bytes RowField(const Row *row, int column)
{
  return column < row->n ? row->field[column] : (Bytes){row->text.end, row->text.end};
}

/* A space stands for any run of spaces, and a line feed for no separator at all. */
typedef struct {
  Bytes rest;
  long  line; /* the last that was taken */
  char  separator;
} RowReader;

/* Takes the next row that is not empty. Fields lose their quotes and the white space around them. */
PetscBool RowNext(RowReader *reader, Row *row);
/* The same, but it passes over comments. */
PetscBool RowNextValues(RowReader *reader, Row *row);

/* The separator that a line "sep=" names, or else the one that the last rows have. */
char GuessSeparator(Bytes text);
