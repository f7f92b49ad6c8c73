/* Values as delimited text: one in each row, after its coordinates or alone. */
#include "io/csv.h"

enum {
  TEXT_SAMPLE = 512 /* bytes, among which nearly any binary file has a zero */
};

void CSVWrite(FILE *file, const void *ctx)
{
  const Field    *field = ctx;
  const CellList *list  = field->list;

  (void)fprintf(file, "%.*su\n", 2 * (int)list->dim, "x,y,z,");
  for (PetscInt i = 0; i < list->nnodes; i++) {
    for (PetscInt d = 0; d < list->dim; d++) (void)fprintf(file, "%.17g,", (double)CellListCoordinate(list, i, d));
    (void)fprintf(file, "%.17g\n", (double)field->u[i]);
  }
}

/* Counts and checks the rows, and finds whether the decimal mark is a comma. A field such as 1,234 does not decide that. */
static PetscErrorCode FindDecimalMark(const CSVLayout *layout, size_t *count, int *comma)
{
  CSVReader reader   = layout->data;
  unsigned  readings = WITH_POINT | WITH_COMMA;
  long      shown = 0, unclear = 0; /* the line that settles the mark, and the first that needs it */
  Bytes     example = {NULL, NULL};
  CSVRow    row;

  PetscFunctionBegin;
  for (; CSVNextDataRow(&reader, &row); ++*count) {
    CheckFile(row.n <= layout->ncolumns, "line %ld has more than the header's %d columns%s", row.line, layout->ncolumns,
              reader.separator == ',' ? "; decimal commas need quotes, or another separator" : "");
    for (int c = 0; c <= CSV_VALUE; c++) {
      const Bytes     field  = CSVRowField(&row, layout->column[c] < 0 ? row.n : layout->column[c]);
      const CSVNumber parsed = CSVReadNumber(field);

      CheckFile(parsed.readings, "line %ld: \"%.*s\" is not a number", row.line, QUOTE(field));
      CheckFile(readings & parsed.readings, "line %ld: \"%.*s\" has another decimal mark than line %ld", row.line, QUOTE(field),
                shown);
      if ((readings & parsed.readings) != readings) shown = row.line;
      readings &= parsed.readings;
      if (unclear || !(fabs(parsed.value[0] - parsed.value[1]) > 0)) continue;
      if (!memchr(field.begin, ',', BytesSize(field)) && reader.separator != ';') continue;
      unclear = row.line;
      example = field;
    }
  }
  CheckFile(shown || !unclear,
            "line %ld is ambiguous: \"%.*s\" may have decimals or thousands. Save it with another number of decimals", unclear,
            QUOTE(example));
  *comma = readings == WITH_COMMA;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadRows(CSVLayout *layout, int comma, Table *table)
{
  CSVRow row;

  PetscFunctionBegin;
  PetscCall(CallocHuge(table->n, &table->value));
  PetscCall(CallocHuge(table->n, &table->line));
  if (layout->column[0] >= 0) PetscCall(CallocHuge(3 * table->n, &table->x));
  for (size_t i = 0; CSVNextDataRow(&layout->data, &row); i++) {
    table->line[i]  = row.line;
    table->value[i] = CSVReadNumber(CSVRowField(&row, layout->column[CSV_VALUE])).value[comma];
    for (PetscInt d = 0; table->x && d < layout->dim; d++) {
      const CSVNumber coordinate = CSVReadNumber(CSVRowField(&row, layout->column[d]));

      CheckFile(isfinite(coordinate.value[comma]), "line %ld has no coordinate %c", row.line, "xyz"[d]);
      table->x[3 * i + d] = coordinate.value[comma];
      table->digits       = PetscMax(table->digits, coordinate.digits);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadText(Bytes text, PetscInt dim, Table *table)
{
  const size_t sample = PetscMin(BytesSize(text), TEXT_SAMPLE);
  CSVLayout    layout;
  int          comma = 0;

  PetscFunctionBegin;
  CheckFile(!memchr(text.begin, 0, sample), "it is not text, a NumPy array or a PETSc binary Vec%s",
            BytesStartWith(text, "PK") ? ", but an archive such as .xlsx or .npz" : "");
  PetscCall(CSVFindLayout(text, dim, &layout));
  PetscCall(FindDecimalMark(&layout, &table->n, &comma));
  CheckFile(table->n > 0, "it has no row of numbers");
  PetscCall(ReadRows(&layout, comma, table));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CSVParse(Bytes file, PetscInt dim, Table *table)
{
  Contents       text = {0};
  PetscErrorCode status;

  PetscFunctionBegin;
  status = ContentsDecode(file, &text);
  if (!status) status = ReadText(text.bytes, dim, table);
  ContentsReset(&text);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
