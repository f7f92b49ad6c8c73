/* Splitting delimited text into rows and fields, and guessing its separator. */
#include "io/csv.h"

enum {
  SAMPLE = 4096 /* bytes at the end of a file, where there is no title */
};

static Bytes TakeField(Bytes *line, char separator)
{
  const char *c = line->begin, *close = NULL;
  Bytes       field;

  while (c < line->end && IsBlank(*c) && (*c != separator || separator == ' ')) c++;
  field.begin = c;
  if (c < line->end && *c == '"') close = memchr(c + 1, '"', (size_t)(line->end - c - 1));
  if (close) c = close;
  while (c < line->end && *c != separator) c++;
  field.end   = c;
  line->begin = c + (c < line->end);
  field       = BytesTrim(field);
  return close && close + 1 == field.end ? BytesTrim((Bytes){field.begin + 1, close}) : field;
}

static void Split(Bytes line, char separator, CSVRow *row)
{
  row->n = 0;
  for (int i = 0; line.begin < line.end && row->n <= MAX_FIELDS; i += i < MAX_FIELDS) {
    const Bytes field = TakeField(&line, separator);

    if (i < MAX_FIELDS) row->field[i] = field;
    if (BytesSize(field)) row->n = i + 1;
  }
}

/* A spreadsheet's #N/A or #DIV/0! is not a comment. Old DOS files end in Ctrl-Z. */
static PetscBool IsComment(Bytes line)
{
  if (BytesStartWith(line, "#") && memchr(line.begin, '!', PetscMin(BytesSize(line), strlen("#VALUE!")))) return PETSC_FALSE;
  return (PetscBool)((BytesStartWith(line, "#") && !BytesStartWith(line, "#N")) || BytesStartWith(line, "%") ||
                     BytesStartWith(line, "sep=") || BytesEqual(line, "\x1A"));
}

PetscBool CSVNextRow(CSVReader *reader, CSVRow *row)
{
  for (row->n = 0; row->n == 0 && reader->rest.begin < reader->rest.end;) {
    Bytes line = TakeLine(&reader->rest);

    row->line    = ++reader->line;
    row->text    = BytesTrim(line);
    row->comment = IsComment(row->text);
    if (row->comment) line.begin = row->text.begin + 1;
    Split(line, reader->separator, row);
  }
  return (PetscBool)(row->n > 0);
}

PetscBool CSVNextDataRow(CSVReader *reader, CSVRow *row)
{
  while (CSVNextRow(reader, row))
    if (!row->comment) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Whether a comma stands where no decimal one could: beside no digit, or as the second in a word. */
static PetscBool CommaSeparates(Bytes line)
{
  int marks = 0;

  for (const char *c = line.begin; c < line.end; c++) {
    if (*c == ' ') marks = 0;
    if (*c != ',') continue;
    if (++marks > 1 || c == line.begin || c + 1 == line.end || c[-1] == ' ' || c[1] == ' ') return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

/* Counts a line for each separator that it has outside quotes. */
static void CountSeparators(Bytes line, const char separators[], int counts[])
{
  PetscBool quoted = PETSC_FALSE;
  unsigned  seen   = 0;

  for (const char *c = line.begin; c < line.end; c++) {
    const char *known = *c && !quoted ? strchr(separators, *c) : NULL;

    if (*c == '"') quoted = (PetscBool)!quoted;
    if (known && (*c != ' ' || !CommaSeparates(line))) seen |= 1U << (known - separators);
  }
  for (int s = 0; separators[s]; s++) counts[s] += (int)(seen >> s & 1);
}

char CSVGuessSeparator(Bytes text)
{
  static const char separators[]               = ";|\t ,:"; /* in order of precedence */
  int               counts[sizeof(separators)] = {0}, lines = 0;

  if (BytesStartWith(text, "sep=") && BytesSize(text) > strlen("sep=")) return text.begin[strlen("sep=")];
  if (BytesSize(text) > SAMPLE) {
    text.begin = text.end - SAMPLE;
    (void)TakeLine(&text);
  }
  while (text.begin < text.end) {
    const Bytes line = BytesTrim(TakeLine(&text));

    if (!BytesSize(line) || IsComment(line) || !strchr("0123456789+-.\"", *line.begin)) continue;
    CountSeparators(line, separators, counts);
    lines++;
  }
  for (int s = 0; separators[s]; s++)
    if (2 * counts[s] > lines) return separators[s];
  return '\n';
}
