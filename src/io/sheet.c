#include "io/sheet.h"
#include "io/numerals.h"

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

static PetscBool NamesCoordinates(const Row *row)
{
  for (int i = 0; row->n > 1 && i < PetscMin(row->n, MAX_FIELDS); i++)
    if (CoordinateNamed(row->field[i]) == 0) return PETSC_TRUE;
  return PETSC_FALSE;
}

static PetscBool HoldsNumbers(const Row *row)
{
  for (int i = 0; i < PetscMin(row->n, MAX_FIELDS); i++)
    if (!NumeralRead(row->field[i]).readings) return PETSC_FALSE;
  return (PetscBool)!row->comment;
}

/*
  The header is the last row that names the coordinates before the numbers; a decoupled number above it belongs to the title.
  Failing that, it is the row before the first that holds only numbers. Anything earlier is a title.
*/
static void FindHeader(Sheet *sheet)
{
  RowReader reader = sheet->data, before = reader;
  PetscBool named = PETSC_FALSE, started = PETSC_FALSE;
  Row       row;

  for (int count = 0; count < MAX_TITLE && RowNext(&reader, &row); count++, before = reader) {
    const PetscBool numbers = HoldsNumbers(&row), names = (PetscBool)(!numbers && NamesCoordinates(&row));

    if (numbers && (named || row.n > 1)) return;
    if (names || (!numbers && !named && !started)) {
      sheet->header = row;
      sheet->data   = reader;
    } else if (numbers && !started) sheet->data = before;
    named   = (PetscBool)(named || names);
    started = (PetscBool)(started || numbers);
  }
}

/*
  Rows such as 0,5 and 12 may be one column with decimal commas. They are, under one heading or where two columns make no sense.
  Refuses a file in which they could as well be numbers and their rows' numbers.
*/
static PetscErrorCode JoinDecimalCommas(Sheet *sheet)
{
  RowReader reader  = sheet->data;
  PetscBool counted = PETSC_TRUE; /* what stands before the commas counts up by one */
  double    first   = 0;
  long      n = 0, line = 0;
  Row       row;

  PetscFunctionBegin;
  if (reader.separator != ',' && reader.separator != '\n') PetscFunctionReturn(PETSC_SUCCESS);
  if (NamesCoordinates(&sheet->header) || (sheet->header.n == 2 && NamesIndex(sheet->header.field[0])))
    PetscFunctionReturn(PETSC_SUCCESS);
  for (; RowNextValues(&reader, &row); n++) {
    const Numeral whole = NumeralRead(row.text);

    if (!whole.readings) PetscFunctionReturn(PETSC_SUCCESS);
    if (n == 0) first = floor(whole.value[1]);
    if (n == 0) line = row.line;
    if (row.n != 2 || floor(whole.value[1]) != first + (double)n) counted = PETSC_FALSE;
  }
  CheckFile(!counted || n < 2 || sheet->header.n == 1,
            "line %ld is ambiguous: its comma may be a decimal one, or may part two columns. Add a header that names each column",
            line);
  sheet->data.separator = '\n';
  sheet->header.n       = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsNumber(Bytes field)
{
  const Numeral numeral = NumeralRead(field);

  return (PetscBool)(numeral.readings && isfinite(numeral.value[numeral.readings == WITH_COMMA]));
}

/* Passes a row without any number just under the header, which gives the units. */
static void SkipUnits(Sheet *sheet)
{
  RowReader reader = sheet->data;
  Row       row;

  if (!RowNextValues(&reader, &row)) return;
  for (int i = 0; i < PetscMin(row.n, MAX_FIELDS); i++)
    if (IsNumber(row.field[i])) return;
  sheet->data = reader;
}

/* Whether a column has words and no number. */
static PetscBool HoldsRemarks(const Sheet *sheet, int column)
{
  RowReader reader = sheet->data;
  PetscBool words  = PETSC_FALSE;
  Row       row;

  while (RowNextValues(&reader, &row)) {
    if (IsNumber(RowField(&row, column))) return PETSC_FALSE;
    if (!NumeralRead(RowField(&row, column)).readings) words = PETSC_TRUE;
  }
  return words;
}

static PetscErrorCode NameColumns(Sheet *sheet)
{
  const Row *header  = &sheet->header;
  int        nvalues = 0;

  PetscFunctionBegin;
  CheckFile(header->n <= MAX_FIELDS, "line %ld has too many columns: expected coordinates and one column of values", header->line);
  sheet->ncolumns = header->n;
  SkipUnits(sheet);
  for (int i = 0; i < header->n; i++) {
    const int d = CoordinateNamed(header->field[i]);

    if (NamesIndex(header->field[i]) || (d < 0 && HoldsRemarks(sheet, i))) continue;
    CheckFile(d < 0 || sheet->column[d] < 0, "line %ld names the coordinate %c twice", header->line, "xyz"[d]);
    sheet->column[d < 0 ? VALUE : d] = i;
    nvalues += d < 0;
  }
  CheckFile(nvalues == 1, "line %ld names %d columns of numbers beside the coordinates; there must be one, with the values",
            header->line, nvalues);
  for (PetscInt d = 0; d < sheet->dim; d++)
    CheckFile(sheet->column[d] >= 0, "line %ld names no column %c, but the domain has that coordinate", header->line, "xyz"[d]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without names the values come last, after nothing, the coordinates, or all three coordinates. */
static PetscErrorCode CountColumns(Sheet *sheet)
{
  RowReader reader = sheet->data;
  int       first  = MAX_FIELDS, n;
  long      line   = 0;
  Row       row;

  PetscFunctionBegin;
  while (RowNextValues(&reader, &row)) {
    int empty = 0;

    while (empty < PetscMin(row.n, first) && !BytesSize(row.field[empty])) empty++;
    first = PetscMin(first, empty);
    if (row.n > sheet->ncolumns) line = row.line;
    sheet->ncolumns = PetscMax(sheet->ncolumns, row.n);
  }
  CheckFile(sheet->ncolumns > 0, "it has no row of numbers");
  if (sheet->header.n == sheet->ncolumns && first + 1 < sheet->ncolumns && NamesIndex(sheet->header.field[first])) first++;
  n = sheet->ncolumns - first;
  CheckFile(n == 1 || n == sheet->dim + 1 || n == VALUE + 1,
            "line %ld has %d columns%s; expected one of values, or %" PetscInt_FMT " of coordinates and one of values", line, n,
            sheet->ncolumns > MAX_FIELDS ? " or more" : "", sheet->dim);
  CheckFile(sheet->ncolumns <= MAX_FIELDS, "line %ld has too many empty columns", line);
  for (int d = 0; d + 1 < n; d++) sheet->column[d] = first + d;
  sheet->column[VALUE] = sheet->ncolumns - 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SheetFindLayout(Bytes text, PetscInt dim, Sheet *sheet)
{
  PetscFunctionBegin;
  *sheet = (Sheet){.dim = dim, .data = {.rest = text, .separator = GuessSeparator(text)}, .column = {-1, -1, -1, -1}};
  FindHeader(sheet);
  PetscCall(JoinDecimalCommas(sheet));
  PetscCall(NamesCoordinates(&sheet->header) ? NameColumns(sheet) : CountColumns(sheet));
  PetscFunctionReturn(PETSC_SUCCESS);
}
