#include "io/csv.h"
#include "fem/geometry.h"
#include "io/delimited.h"
#include "io/numerals.h"

enum {
  VALUE      = 3,  /* among the columns, after the coordinates */
  MOST_TITLE = 200 /* rows before the header */
};

PetscErrorCode CSVWrite(const char path[], const void *ctx)
{
  const Field    *field    = ctx;
  const Geometry *geometry = field->geometry;
  FILE           *file;

  PetscFunctionBegin;
  PetscCall(OutputOpen(path, &file));
  (void)fprintf(file, "%.*su\n", 2 * (int)geometry->dim, "x,y,z,");
  for (PetscInt i = 0; i < geometry->nnodes; i++) {
    for (PetscInt d = 0; d < geometry->dim; d++) (void)fprintf(file, "%.17g,", (double)GeometryCoordinate(geometry, i, d));
    (void)fprintf(file, "%.17g\n", (double)field->u[i]);
  }
  PetscCall(OutputClose(file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt  dim;
  RowReader data;              /* from the first row of values on */
  Row       header;            /* it has no fields if there is none */
  int       column[VALUE + 1]; /* of each coordinate, or -1, and of the value */
  int       ncolumns;
  int       decimal; /* which of a numeral's values holds */
} Sheet;

/* The coordinate that a heading such as X, "x (m)" or x_coord names, or -1. */
static int CoordinateNamed(Bytes name)
{
  const int d = BytesSize(name) ? (*name.begin | 0x20) - 'x' : -1;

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
  for (int i = 0; row->n > 1 && i < PetscMin(row->n, MOST_FIELDS); i++)
    if (CoordinateNamed(row->field[i]) == 0) return PETSC_TRUE;
  return PETSC_FALSE;
}

static PetscBool HoldsNumbers(const Row *row)
{
  for (int i = 0; i < PetscMin(row->n, MOST_FIELDS); i++)
    if (!NumeralRead(row->field[i]).readings) return PETSC_FALSE;
  return (PetscBool)!row->comment;
}

/*
  The header is the last row that names the coordinates before rows of numbers as long as itself. Failing that, it is the row before
  the first that holds numbers alone, unless that is too short to be one. Anything earlier is a title.
*/
static void FindHeader(Sheet *sheet)
{
  RowReader reader = sheet->data, before = reader;
  PetscBool named = PETSC_FALSE, started = PETSC_FALSE;
  Row       row;

  for (int count = 0; count < MOST_TITLE && RowNext(&reader, &row); count++, before = reader) {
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

static PetscBool NextValues(RowReader *reader, Row *row)
{
  while (RowNext(reader, row))
    if (!row->comment) return PETSC_TRUE;
  return PETSC_FALSE;
}

/*
  Rows such as 0,5 and 12 may be one column with decimal commas. They are, under one heading or where two columns make no sense.
  Refuses a file in which they could as well be numbers and their rows' numbers.
*/
static PetscErrorCode JoinDecimalCommas(Sheet *sheet)
{
  RowReader reader  = sheet->data;
  PetscBool counted = PETSC_TRUE;
  double    first   = 0;
  long      n = 0, line = 0;
  Row       row;

  PetscFunctionBegin;
  if (reader.separator != ',' && reader.separator != '\n') PetscFunctionReturn(PETSC_SUCCESS);
  if (NamesCoordinates(&sheet->header) || (sheet->header.n == 2 && NamesIndex(sheet->header.field[0])))
    PetscFunctionReturn(PETSC_SUCCESS);
  for (; NextValues(&reader, &row); n++) {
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

static Bytes FieldOf(const Row *row, int column)
{
  return column < row->n ? row->field[column] : (Bytes){row->text.end, row->text.end};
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

  if (!NextValues(&reader, &row)) return;
  for (int i = 0; i < PetscMin(row.n, MOST_FIELDS); i++)
    if (IsNumber(row.field[i])) return;
  sheet->data = reader;
}

/* Whether a column has words and no number. */
static PetscBool HoldsRemarks(const Sheet *sheet, int column)
{
  RowReader reader = sheet->data;
  PetscBool words  = PETSC_FALSE;
  Row       row;

  while (NextValues(&reader, &row)) {
    if (IsNumber(FieldOf(&row, column))) return PETSC_FALSE;
    if (!NumeralRead(FieldOf(&row, column)).readings) words = PETSC_TRUE;
  }
  return words;
}

static PetscErrorCode NameColumns(Sheet *sheet)
{
  const Row *header  = &sheet->header;
  int        nvalues = 0;

  PetscFunctionBegin;
  CheckFile(header->n <= MOST_FIELDS, "line %ld has too many columns: expected coordinates and one column of values", header->line);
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
  int       first  = MOST_FIELDS, n;
  long      line   = 0;
  Row       row;

  PetscFunctionBegin;
  while (NextValues(&reader, &row)) {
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
            sheet->ncolumns > MOST_FIELDS ? " or more" : "", sheet->dim);
  CheckFile(sheet->ncolumns <= MOST_FIELDS, "line %ld has too many empty columns", line);
  for (int d = 0; d + 1 < n; d++) sheet->column[d] = first + d;
  sheet->column[VALUE] = sheet->ncolumns - 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Checks every field, and finds the decimal mark. One such as 1,234 shows none, and needs another that does. */
static PetscErrorCode FindDecimalMark(Sheet *sheet, size_t *count)
{
  RowReader reader   = sheet->data;
  unsigned  readings = WITH_POINT | WITH_COMMA;
  long      shown = 0, unclear = 0;
  Bytes     example = {NULL, NULL};
  Row       row;

  PetscFunctionBegin;
  for (; NextValues(&reader, &row); ++*count) {
    CheckFile(row.n <= sheet->ncolumns, "line %ld has more than the header's %d columns%s", row.line, sheet->ncolumns,
              reader.separator == ',' ? "; decimal commas need quotes, or another separator" : "");
    for (int c = 0; c <= VALUE; c++) {
      const Bytes   field   = FieldOf(&row, sheet->column[c] < 0 ? row.n : sheet->column[c]);
      const Numeral numeral = NumeralRead(field);

      CheckFile(numeral.readings, "line %ld: \"%.*s\" is not a number", row.line, QUOTE(field));
      CheckFile(readings & numeral.readings, "line %ld: \"%.*s\" has another decimal mark than line %ld", row.line, QUOTE(field),
                shown);
      if ((readings & numeral.readings) != readings) shown = row.line;
      readings &= numeral.readings;
      if (unclear || !(fabs(numeral.value[0] - numeral.value[1]) > 0)) continue;
      if (!memchr(field.begin, ',', BytesSize(field)) && reader.separator != ';') continue;
      unclear = row.line;
      example = field;
    }
  }
  CheckFile(shown || !unclear,
            "line %ld is ambiguous: \"%.*s\" may have decimals or thousands. Save it with another number of decimals", unclear,
            QUOTE(example));
  sheet->decimal = readings == WITH_COMMA;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadRows(Sheet *sheet, Table *table)
{
  Row row;

  PetscFunctionBegin;
  PetscCall(CallocHuge(table->n, &table->value));
  PetscCall(CallocHuge(table->n, &table->line));
  if (sheet->column[0] >= 0) PetscCall(CallocHuge(3 * table->n, &table->x));
  for (size_t i = 0; NextValues(&sheet->data, &row); i++) {
    table->line[i]  = row.line;
    table->value[i] = NumeralRead(FieldOf(&row, sheet->column[VALUE])).value[sheet->decimal];
    for (PetscInt d = 0; table->x && d < sheet->dim; d++) {
      const Numeral coordinate = NumeralRead(FieldOf(&row, sheet->column[d]));

      CheckFile(isfinite(coordinate.value[sheet->decimal]), "line %ld has no coordinate %c", row.line, "xyz"[d]);
      table->x[3 * i + d] = coordinate.value[sheet->decimal];
      table->digits       = PetscMax(table->digits, coordinate.digits);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadSheet(Bytes text, PetscInt dim, Table *table)
{
  const size_t sample = PetscMin(BytesSize(text), 512);
  Sheet        sheet  = {.dim = dim, .data = {.rest = text, .separator = GuessSeparator(text)}, .column = {-1, -1, -1, -1}};

  PetscFunctionBegin;
  CheckFile(!memchr(text.begin, 0, sample), "it is not text, a NumPy array or a PETSc binary Vec%s",
            BytesStartWith(text, "PK") ? ", but an archive such as .xlsx or .npz" : "");
  FindHeader(&sheet);
  PetscCall(JoinDecimalCommas(&sheet));
  PetscCall(NamesCoordinates(&sheet.header) ? NameColumns(&sheet) : CountColumns(&sheet));
  PetscCall(FindDecimalMark(&sheet, &table->n));
  CheckFile(table->n > 0, "it has no row of numbers");
  PetscCall(ReadRows(&sheet, table));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CSVParse(Bytes file, PetscInt dim, Table *table)
{
  Contents       text = {0};
  PetscErrorCode status;

  PetscFunctionBegin;
  status = ContentsDecode(file, &text);
  if (!status) status = ReadSheet(text.bytes, dim, table);
  ContentsReset(&text);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
