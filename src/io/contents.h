/* A file's bytes, and the text and numbers in them. These run on one rank, and ignore the locale. */
#pragma once
#include "core/sys/compat.h"
#include <locale.h>

#define CheckFile(condition, ...) PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED, __VA_ARGS__)

enum {
  LONGEST_NUMBER = 400 /* the largest double in fixed notation, with its decimals */
};

/* A range of bytes, which is not null-terminated. */
typedef struct {
  const char *begin, *end;
} Bytes;

static inline size_t BytesSize(Bytes bytes)
{
  return (size_t)(bytes.end - bytes.begin);
}

PetscBool BytesStartWith(Bytes bytes, const char prefix[]);
PetscBool BytesEqual(Bytes bytes, const char text[]);
/* Whether they are one of n words, in upper or lower case. */
PetscBool BytesAmong(Bytes bytes, size_t n, const char *const words[]);
/* Without the white space at either end. */
Bytes BytesTrim(Bytes bytes);

/* For "%.*s": the start of some bytes, as far as they are printable. */
#define QUOTE(bytes) PrintableLength(bytes), (bytes).begin
int PrintableLength(Bytes bytes);

/* It starts as {0}. */
typedef struct {
  Bytes bytes;
  char *mapped, *copy;
} Contents;

/* An empty file is an error. */
PetscErrorCode ContentsRead(const char path[], Contents *contents);
/* Text without a byte order mark, and in UTF-8 if it was in UTF-16. It may point into the bytes. */
PetscErrorCode ContentsDecode(Bytes bytes, Contents *text);
void           ContentsReset(Contents *contents);

static inline PetscBool IsBlank(char c)
{
  return (PetscBool)(c == ' ' || (c >= '\t' && c <= '\r'));
}

static inline PetscBool IsDigit(char c)
{
  return (PetscBool)(c >= '0' && c <= '9');
}

/* Takes the first line off some text. It may end in LF, CR LF or CR. */
Bytes TakeLine(Bytes *text);
/* The number of the line that a place in the text is on. */
long LineOf(Bytes text, const char *at);

/* The "C" locale. */
locale_t PlainLocale(void);
/* Whether a word is a number as C or Fortran writes it. */
PetscBool ParseReal(Bytes word, double *value);
/* Copies a number of `size` bytes, which may be in the other byte order. */
void CopyNumber(void *number, const char bytes[], size_t size, PetscBool swap);
