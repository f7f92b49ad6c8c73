/* Reading a file or a pipe into memory, decoding its text, and parsing numbers whatever the locale. */
#include "io/contents.h"
#include "core/sys/memory.h"
#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
  LONGEST_QUOTE = 40,
  CHUNK         = 1 << 16 /* bytes that are asked of a pipe at once */
};

PetscBool BytesStartWith(Bytes bytes, const char prefix[])
{
  return (PetscBool)(BytesSize(bytes) >= strlen(prefix) && !memcmp(bytes.begin, prefix, strlen(prefix)));
}

PetscBool BytesEqual(Bytes bytes, const char text[])
{
  return (PetscBool)(BytesSize(bytes) == strlen(text) && BytesStartWith(bytes, text));
}

PetscBool BytesAmong(Bytes bytes, size_t n, const char *const words[])
{
  for (size_t i = 0; i < n; i++)
    if (BytesSize(bytes) == strlen(words[i]) && !strncasecmp(bytes.begin, words[i], BytesSize(bytes))) return PETSC_TRUE;
  return PETSC_FALSE;
}

Bytes BytesTrim(Bytes bytes)
{
  while (bytes.begin < bytes.end && IsBlank(*bytes.begin)) bytes.begin++;
  while (bytes.begin < bytes.end && IsBlank(bytes.end[-1])) bytes.end--;
  return bytes;
}

int PrintableLength(Bytes bytes)
{
  int n = 0;

  while (n < LONGEST_QUOTE && bytes.begin + n < bytes.end && (unsigned char)bytes.begin[n] >= ' ') n++;
  return n;
}

static PetscErrorCode ReadPipe(int descriptor, Contents *contents)
{
  size_t size = 0;

  PetscFunctionBegin;
  for (ssize_t count = 1; count != 0; size += (size_t)PetscMax(count, 0)) {
    PetscCall(ReserveHuge(size + CHUNK, &contents->copy));
    count = read(descriptor, contents->copy + size, CHUNK);
    CheckFile(count >= 0 || errno == EINTR, "cannot read it: %s", strerror(errno));
  }
  contents->bytes = (Bytes){contents->copy, contents->copy + size};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A mapped file takes no memory beyond the part that is looked at. */
static PetscErrorCode ReadOpen(int descriptor, Contents *contents)
{
  struct stat file;
  char       *start;

  PetscFunctionBegin;
  CheckFile(!fstat(descriptor, &file), "cannot read it: %s", strerror(errno));
  CheckFile(!S_ISDIR(file.st_mode), "it is a directory, not a file");
  if (S_ISFIFO(file.st_mode)) PetscFunctionReturn(ReadPipe(descriptor, contents));
  CheckFile(S_ISREG(file.st_mode), "it is not a file");
  if (file.st_size == 0) PetscFunctionReturn(PETSC_SUCCESS);
  start = mmap(NULL, (size_t)file.st_size, PROT_READ, MAP_PRIVATE, descriptor, 0);
  CheckFile(start != MAP_FAILED, "cannot read its %.1f GB: %s", (double)file.st_size / 1e9, strerror(errno));
  *contents = (Contents){.bytes = {start, start + file.st_size}, .mapped = start};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ContentsRead(const char path[], Contents *contents)
{
  const int      descriptor = open(path, O_RDONLY);
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCheck(descriptor >= 0, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "cannot open it: %s", strerror(errno));
  status = ReadOpen(descriptor, contents);
  (void)close(descriptor);
  PetscCall(status);
  CheckFile(BytesSize(contents->bytes) > 0, "the file is empty");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Surrogates are encoded one by one, which does not affect numbers. */
static char *PutUTF8(unsigned code, char *out)
{
  if (code >= 0x800) *out++ = (char)(0xE0 | code >> 12);
  if (code >= 0x80) *out++ = (char)(code >= 0x800 ? 0x80 | (code >> 6 & 0x3F) : 0xC0 | code >> 6);
  *out++ = (char)(code >= 0x80 ? 0x80 | (code & 0x3F) : code);
  return out;
}

PetscErrorCode ContentsDecode(Bytes bytes, Contents *text)
{
  const int high = BytesStartWith(bytes, "\xFF\xFE") ? 1 : BytesStartWith(bytes, "\xFE\xFF") ? 0 : -1;
  char     *out;

  PetscFunctionBegin;
  text->bytes = bytes;
  if (BytesStartWith(bytes, "\xEF\xBB\xBF")) text->bytes.begin += 3;
  if (high < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CallocHuge(BytesSize(bytes) / 2 * 3, &text->copy));
  out = text->copy;
  for (const char *in = bytes.begin + 2; bytes.end - in >= 2; in += 2)
    out = PutUTF8((unsigned char)in[high] * 256U + (unsigned char)in[1 - high], out);
  text->bytes = (Bytes){text->copy, out};
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ContentsReset(Contents *contents)
{
  if (contents->mapped) (void)munmap(contents->mapped, BytesSize(contents->bytes));
  FreeHuge(contents->copy);
  *contents = (Contents){0};
}

Bytes TakeLine(Bytes *text)
{
  Bytes line = {text->begin, text->begin};

  while (line.end < text->end && *line.end != '\n' && *line.end != '\r') line.end++;
  text->begin = line.end;
  if (text->begin < text->end && *text->begin == '\r') text->begin++;
  if (text->begin < text->end && *text->begin == '\n') text->begin++;
  return line;
}

long LineOf(Bytes text, const char *at)
{
  long line = 1;

  while (TakeLine(&text).end < at && text.begin < text.end) line++;
  return line;
}

locale_t PlainLocale(void)
{
  static locale_t plain;

  if (!plain) plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
  return plain;
}

PetscBool ParseReal(Bytes word, double *value)
{
  const size_t n = BytesSize(word);
  char         text[LONGEST_NUMBER + 1], *end;

  if (n == 0 || n > LONGEST_NUMBER) return PETSC_FALSE;
  for (size_t i = 0; i < n; i++) text[i] = (char)(word.begin[i] == 'D' || word.begin[i] == 'd' ? 'e' : word.begin[i]);
  text[n] = 0;
  *value  = strtod_l(text, &end, PlainLocale());
  return (PetscBool)(end == text + n);
}

void CopyNumber(void *number, const char bytes[], size_t size, PetscBool swap)
{
  if (!swap) memcpy(number, bytes, size);
  for (size_t i = 0; swap && i < size; i++) ((char *)number)[i] = bytes[size - 1 - i];
}
