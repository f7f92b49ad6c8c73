/* Numbers as spreadsheets write them: with a decimal point or a decimal comma, and perhaps with thousands separators. */
#include "io/csv.h"

/* Copies a field with plain signs and spaces for typographic ones, and with brackets as a minus. Returns its length, or 0. */
static size_t Simplify(Bytes field, char text[LONGEST_NUMBER])
{
  static const struct {
    const char *typographic;
    char        plain;
  } marks[] = {{"\xE2\x88\x92", '-'}, {"\xE2\x80\x93", '-'}, {"\xC2\xA0", ' '},
               {"\xE2\x80\xAF", ' '}, {"\xA0", ' '},         {"\xE2\x80\x99", '\''}};
  size_t n  = 0;

  if (BytesSize(field) >= LONGEST_NUMBER) return 0;
  if (BytesSize(field) > 2 && *field.begin == '(' && field.end[-1] == ')') {
    text[n++] = '-';
    field     = (Bytes){field.begin + 1, field.end - 1};
  }
  while (field.begin < field.end) {
    size_t length = 1;

    text[n] = *field.begin;
    for (size_t m = 0; *field.begin & 0x80 && m < PETSC_STATIC_ARRAY_LENGTH(marks); m++) {
      if (!BytesStartWith(field, marks[m].typographic)) continue;
      text[n] = marks[m].plain;
      length  = strlen(marks[m].typographic);
    }
    field.begin += length;
    n++;
  }
  return n;
}

/* A thousands separator has one to three digits before it that do not start with 0, and exactly three after it. */
static PetscBool MarksThousands(Bytes number, const char *mark)
{
  const char *first = number.begin + (*number.begin == '-' || *number.begin == '+');
  const char *after = mark + 1, *before = mark;

  while (after < number.end && IsDigit(*after)) after++;
  while (before > first && IsDigit(before[-1])) before--;
  return (PetscBool)(after - mark == 4 && before < mark && mark - before <= 3 && *first != '0' &&
                     (after == number.end || (*after != 'e' && *after != 'E')));
}

static PetscBool ReadWith(Bytes number, char decimal, double *value)
{
  char      text[LONGEST_NUMBER];
  size_t    n        = 0;
  PetscBool fraction = PETSC_FALSE;

  for (const char *c = number.begin; c < number.end; c++) {
    if (*c == decimal) {
      fraction  = PETSC_TRUE;
      text[n++] = '.';
    } else if (*c != '.' && *c != ',' && *c != ' ' && *c != '\'') text[n++] = *c;
    else if (fraction || !MarksThousands(number, c)) return PETSC_FALSE;
  }
  return (PetscBool)(!memchr(text, 'x', n) && !memchr(text, 'X', n) && ParseReal((Bytes){text, text + n}, value));
}

CSVNumber CSVReadNumber(Bytes field)
{
  static const char *const missing[] = {"", "NA", "N/A", "#N/A", "#NV", "null", "None", "--"};
  char                     text[LONGEST_NUMBER];
  CSVNumber                parsed = {0};
  Bytes                    number;

  if (BytesAmong(field, PETSC_STATIC_ARRAY_LENGTH(missing), missing)) return (CSVNumber){WITH_POINT | WITH_COMMA, {NAN, NAN}, 0};
  number = BytesTrim((Bytes){text, text + Simplify(field, text)});
  if (ReadWith(number, '.', &parsed.value[0])) parsed.readings |= WITH_POINT;
  if (ReadWith(number, ',', &parsed.value[1])) parsed.readings |= WITH_COMMA;
  for (const char *c = number.begin; c < number.end && *c != 'e' && *c != 'E'; c++)
    parsed.digits += IsDigit(*c) && (*c != '0' || parsed.digits > 0);
  return parsed;
}
