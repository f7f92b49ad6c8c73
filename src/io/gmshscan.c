/* The numbers in a section of a Gmsh file, in text or in binary. Errors name the line, or in a binary file the byte. */
#include "io/gmsh.h"

enum {
  MAX_DIGITS = 20 /* of a 64-bit tag */
};

static const double exactIntegers = 0x1p53; /* below this a double holds every whole number */

PetscErrorCode ScanFail(const Scanner *s, const char format[], ...)
{
  char    what[256];
  va_list args;

  PetscFunctionBegin;
  va_start(args, format);
  (void)vsnprintf(what, sizeof(what), format, args);
  va_end(args);
  CheckFile(!s->binary, "$%s is damaged near byte %zu: %s", s->section, (size_t)(s->rest.begin - s->file.begin), what);
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED, "line %ld, in $%s: %s", LineOf(s->file, s->rest.begin), s->section, what);
}

static inline Bytes TakeWord(Scanner *s)
{
  const char *begin = s->rest.begin, *end;

  while (begin < s->rest.end && IsBlank(*begin)) begin++;
  for (end = begin; end < s->rest.end && !IsBlank(*end);) end++;
  s->rest.begin = end;
  return (Bytes){begin, end};
}

static PetscErrorCode Unexpected(const Scanner *s, Bytes word, const char expected[])
{
  if (BytesSize(word) == 0) return ScanFail(s, "the section ends before all that its counts promise");
  return ScanFail(s, "expected %s, not \"%.*s\"", expected, QUOTE(word));
}

static PetscErrorCode TakeBinary(Scanner *s, size_t size, void *value)
{
  if (BytesSize(s->rest) < size) return Unexpected(s, (Bytes){s->rest.end, s->rest.end}, "");
  CopyNumber(value, s->rest.begin, size, s->swap);
  s->rest.begin += size;
  return PETSC_SUCCESS;
}

/* Converters may write a whole number as a real one. */
static PetscErrorCode ScanTextInteger(Scanner *s, int64_t *value)
{
  const Bytes word   = TakeWord(s);
  const char *digit  = word.begin;
  uint64_t    number = 0;
  double      real;

  while (digit < word.end && IsDigit(*digit)) number = 10 * number + (uint64_t)(*digit++ - '0');
  *value = (int64_t)number;
  if (digit == word.end && digit > word.begin && BytesSize(word) <= MAX_DIGITS) return PETSC_SUCCESS;
  if (!ParseReal(word, &real) || !(fabs(real) < exactIntegers) || real != floor(real)) return Unexpected(s, word, "a whole number");
  *value = (int64_t)real;
  return PETSC_SUCCESS;
}

static PetscErrorCode ScanInteger(Scanner *s, size_t bytes, int64_t *value)
{
  int32_t narrow = 0;

  PetscFunctionBegin;
  if (!s->binary) PetscFunctionReturn(ScanTextInteger(s, value));
  if (bytes == sizeof(*value)) PetscFunctionReturn(TakeBinary(s, bytes, value));
  PetscCall(TakeBinary(s, sizeof(narrow), &narrow));
  *value = narrow;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScanInt(Scanner *s, PetscInt *value)
{
  int64_t wide = 0;

  PetscFunctionBegin;
  PetscCall(ScanInteger(s, sizeof(int32_t), &wide));
  CheckScan(s, wide > INT32_MIN && wide <= INT32_MAX, "%lld is too large for its place", (long long)wide);
  *value = (PetscInt)wide;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScanSize(Scanner *s, int64_t *value)
{
  return ScanInteger(s, s->sizeBytes, value);
}

PetscErrorCode ScanTag(Scanner *s, int64_t *value)
{
  return ScanInteger(s, s->version < 41 ? sizeof(int32_t) : s->sizeBytes, value);
}

PetscErrorCode ScanReals(Scanner *s, int n, double values[])
{
  PetscFunctionBegin;
  for (int i = 0; i < n && s->binary; i++) PetscCall(TakeBinary(s, sizeof(*values), values + i));
  for (int i = 0; i < n && !s->binary; i++) {
    const Bytes word = TakeWord(s);

    if (!ParseReal(word, values + i)) PetscCall(Unexpected(s, word, "a number"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCount(const Scanner *s, int64_t count)
{
  if (count >= 0 && (uint64_t)count <= BytesSize(s->rest)) return PETSC_SUCCESS;
  return ScanFail(s, "the count %lld is more than the section can hold", (long long)count);
}

PetscErrorCode ScanCount(Scanner *s, int64_t *count)
{
  PetscFunctionBegin;
  PetscCall(ScanSize(s, count));
  PetscCall(CheckCount(s, *count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScanIntCount(Scanner *s, int64_t *count)
{
  PetscFunctionBegin;
  PetscCall(ScanInteger(s, sizeof(int32_t), count));
  PetscCall(CheckCount(s, *count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScanCountLine(Scanner *s, int64_t *count)
{
  PetscFunctionBegin;
  PetscCall(ScanTextInteger(s, count));
  PetscCall(CheckCount(s, *count));
  if (s->binary) (void)TakeLine(&s->rest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SkipInts(Scanner *s, int64_t n)
{
  PetscFunctionBegin;
  for (int64_t i = 0, unused; i < n; i++) PetscCall(ScanInteger(s, sizeof(int32_t), &unused));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SkipReals(Scanner *s, int64_t n)
{
  PetscFunctionBegin;
  for (int64_t i = 0; i < n; i++) PetscCall(ScanReals(s, 1, &(double){0}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool ScanWordIs(Scanner *s, const char word[])
{
  const Bytes before = s->rest;

  if (BytesEqual(TakeWord(s), word)) return PETSC_TRUE;
  s->rest = before;
  return PETSC_FALSE;
}

PetscErrorCode ScanEnd(Scanner *s)
{
  return BytesSize(TakeWord(s)) ? ScanFail(s, "the section holds more than its counts promise") : PETSC_SUCCESS;
}

PetscErrorCode GmshReadBlocks(GmshReader *r, PetscErrorCode (*block)(GmshReader *reader, int64_t *total))
{
  Scanner *s = &r->scanner;
  int64_t  nblocks, promised, total = 0, tag;

  PetscFunctionBegin;
  PetscCall(ScanCount(s, &nblocks));
  PetscCall(ScanCount(s, &promised));
  for (int i = 0; s->version >= 41 && i < 2; i++) PetscCall(ScanSize(s, &tag)); /* the least and the greatest */
  for (int64_t b = 0; b < nblocks; b++) PetscCall(block(r, &total));
  CheckScan(s, total == promised, "its blocks hold %lld items, and its first line promises %lld", (long long)total,
            (long long)promised);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GmshScanEntity(GmshReader *r, PetscInt entity[2])
{
  const int swapped = r->scanner.version < 41;

  PetscFunctionBegin;
  PetscCall(ScanInt(&r->scanner, &entity[swapped]));
  PetscCall(ScanInt(&r->scanner, &entity[!swapped]));
  CheckScan(&r->scanner, entity[0] >= 0 && entity[0] <= 3, "a block has the dimension %" PetscInt_FMT, entity[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}
