/* The layout of a text file of values: where its rows of numbers start, and what each column contains. */
#include "io/csv.h"

enum {
  MAX_TITLE = 200 /* rows before the header */
};

/* The coordinate that a heading such as X, "x (m)" or x_coord names, or -1. */
static int CoordinateNamed(Bytes name)
{
  const int d = BytesSize(name) ? (*name.begin | 0x20) - 'x' : -1; /* the bit makes a letter lower case */

  if (d < 0 || d > 2) return -1;
  if (BytesSize(name) == 1 || strchr(" ([/", name.begin[1])) return d;
  return BytesSize(name) > 6 && !strncasecmp(name.begin + 2, "coord", 5) ? d : -1;
}

/* Whether a heading is that of the rows' numbers, which pandas and R put first. */
static PetscBool NamesIndex(Bytes name)
{
  static const char *const words[] = {"", "id", "index", "node", "cell", "Unnamed: 0"};

  return BytesAmong(name, PETSC_STATIC_ARRAY_LENGTH(words), words);
}

static PetscBool NamesCoordinates(const CSVRow *row)
{
  for (int i = 0; row->n > 1 && i < PetscMin(row->n, MAX_FIELDS); i++)
    if (CoordinateNamed(row->field[i]) == 0) return PETSC_TRUE;
  return PETSC_FALSE;
}

static PetscBool IsAllNumbers(const CSVRow *row)
{
  for (int i = 0; i < PetscMin(row->n, MAX_FIELDS); i++)
    if (!CSVReadNumber(row->field[i]).readings) return PETSC_FALSE;
  return (PetscBool)!row->comment;
}

/*
  The header is the last row that names the coordinates before the numbers; a single number above it belongs to the title. Failing
  that, it is the row before the first that has only numbers. Anything earlier is a title.
*/
static void FindHeader(CSVLayout *layout)
{
  CSVReader reader = layout->data, before = reader;
  PetscBool named = PETSC_FALSE, started = PETSC_FALSE;
  CSVRow    row;

  for (int count = 0; count < MAX_TITLE && CSVNextRow(&reader, &row); count++, before = reader) {
    const PetscBool numbers = IsAllNumbers(&row), names = (PetscBool)(!numbers && NamesCoordinates(&row));

    if (numbers && (named || row.n > 1)) return;
    if (names || (!numbers && !named && !started)) {
      layout->header = row;
      layout->data   = reader;
    } else if (numbers && !started) layout->data = before;
    named   = (PetscBool)(named || names);
    started = (PetscBool)(started || numbers);
  }
}

/*
  Rows such as 0,5 and 12 may be one column with decimal commas. They are read so under a single heading, or if two columns make no
  sense. A file is rejected if they could as well be row numbers and values.
*/
static PetscErrorCode JoinDecimalCommas(CSVLayout *layout)
{
  CSVReader reader  = layout->data;
  PetscBool counted = PETSC_TRUE; /* what stands before the commas counts up by one */
  double    first   = 0;
  long      n = 0, line = 0;
  CSVRow    row;

  PetscFunctionBegin;
  if (reader.separator != ',' && reader.separator != '\n') PetscFunctionReturn(PETSC_SUCCESS);
  if (NamesCoordinates(&layout->header) || (layout->header.n == 2 && NamesIndex(layout->header.field[0])))
    PetscFunctionReturn(PETSC_SUCCESS);
  for (; CSVNextDataRow(&reader, &row); n++) {
    const CSVNumber whole = CSVReadNumber(row.text);

    if (!whole.readings) PetscFunctionReturn(PETSC_SUCCESS);
    if (n == 0) first = floor(whole.value[1]);
    if (n == 0) line = row.line;
    if (row.n != 2 || floor(whole.value[1]) != first + (double)n) counted = PETSC_FALSE;
  }
  CheckFile(!counted || n < 2 || layout->header.n == 1,
            "line %ld is ambiguous: its comma may be a decimal one, or may part two columns. Add a header that names each column",
            line);
  layout->data.separator = '\n';
  layout->header.n       = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsNumber(Bytes field)
{
  const CSVNumber parsed = CSVReadNumber(field);

  return (PetscBool)(parsed.readings && isfinite(parsed.value[parsed.readings == WITH_COMMA]));
}

/* Skips a row without any number just under the header, which gives the units. */
static void SkipUnits(CSVLayout *layout)
{
  CSVReader reader = layout->data;
  CSVRow    row;

  if (!CSVNextDataRow(&reader, &row)) return;
  for (int i = 0; i < PetscMin(row.n, MAX_FIELDS); i++)
    if (IsNumber(row.field[i])) return;
  layout->data = reader;
}

/* Whether a column has words and no number. */
static PetscBool IsTextColumn(const CSVLayout *layout, int column)
{
  CSVReader reader = layout->data;
  PetscBool words  = PETSC_FALSE;
  CSVRow    row;

  while (CSVNextDataRow(&reader, &row)) {
    if (IsNumber(CSVRowField(&row, column))) return PETSC_FALSE;
    if (!CSVReadNumber(CSVRowField(&row, column)).readings) words = PETSC_TRUE;
  }
  return words;
}

static PetscErrorCode NameColumns(CSVLayout *layout)
{
  const CSVRow *header  = &layout->header;
  int           nvalues = 0;

  PetscFunctionBegin;
  CheckFile(header->n <= MAX_FIELDS, "line %ld has too many columns: expected coordinates and one column of values", header->line);
  layout->ncolumns = header->n;
  SkipUnits(layout);
  for (int i = 0; i < header->n; i++) {
    const int d = CoordinateNamed(header->field[i]);

    if (NamesIndex(header->field[i]) || (d < 0 && IsTextColumn(layout, i))) continue;
    CheckFile(d < 0 || layout->column[d] < 0, "line %ld names the coordinate %c twice", header->line, "xyz"[d]);
    layout->column[d < 0 ? CSV_VALUE : d] = i;
    nvalues += d < 0;
  }
  CheckFile(nvalues == 1, "line %ld names %d columns of numbers beside the coordinates; there must be one, with the values",
            header->line, nvalues);
  for (PetscInt d = 0; d < layout->dim; d++)
    CheckFile(layout->column[d] >= 0, "line %ld names no column %c, but the domain has that coordinate", header->line, "xyz"[d]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without names the values come last, after nothing, the coordinates, or all three coordinates. */
static PetscErrorCode CountColumns(CSVLayout *layout)
{
  CSVReader reader = layout->data;
  int       first  = MAX_FIELDS, n;
  long      line   = 0;
  CSVRow    row;

  PetscFunctionBegin;
  while (CSVNextDataRow(&reader, &row)) {
    int empty = 0;

    while (empty < PetscMin(row.n, first) && !BytesSize(row.field[empty])) empty++;
    first = PetscMin(first, empty);
    if (row.n > layout->ncolumns) line = row.line;
    layout->ncolumns = PetscMax(layout->ncolumns, row.n);
  }
  CheckFile(layout->ncolumns > 0, "it has no row of numbers");
  if (layout->header.n == layout->ncolumns && first + 1 < layout->ncolumns && NamesIndex(layout->header.field[first])) first++;
  n = layout->ncolumns - first;
  CheckFile(n == 1 || n == layout->dim + 1 || n == CSV_VALUE + 1,
            "line %ld has %d columns%s; expected one of values, or %" PetscInt_FMT " of coordinates and one of values", line, n,
            layout->ncolumns > MAX_FIELDS ? " or more" : "", layout->dim);
  CheckFile(layout->ncolumns <= MAX_FIELDS, "line %ld has too many empty columns", line);
  for (int d = 0; d + 1 < n; d++) layout->column[d] = first + d;
  layout->column[CSV_VALUE] = layout->ncolumns - 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CSVFindLayout(Bytes text, PetscInt dim, CSVLayout *layout)
{
  PetscFunctionBegin;
  *layout = (CSVLayout){.dim = dim, .data = {.rest = text, .separator = CSVGuessSeparator(text)}, .column = {-1, -1, -1, -1}};
  FindHeader(layout);
  PetscCall(JoinDecimalCommas(layout));
  PetscCall(NamesCoordinates(&layout->header) ? NameColumns(layout) : CountColumns(layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}
