/*
  NumPy's .npy format: a magic string, a version, the header's length, a header that is a Python dictionary with the keys descr,
  fortran_order and shape, and the data.
*/
#include "io/io.h"
#include <stdint.h>

static const char magic[] = "\x93NUMPY";

enum {
  VERSION_AT = 6,
  LENGTH_AT  = 8,
  ALIGNMENT  = 64
};

typedef struct {
  char      kind; /* 'f', 'i', 'u' or 'b' */
  size_t    size;
  PetscBool swap, fortran;
} NpyLayout;

PetscBool IsNpy(Bytes file)
{
  return BytesStartWith(file, magic);
}

/* What follows a key and its colon. */
static PetscErrorCode FindValue(Bytes header, const char key[], Bytes *value)
{
  const char *at = memmem(header.begin, BytesSize(header), key, strlen(key));

  PetscFunctionBegin;
  if (at) at = memchr(at, ':', (size_t)(header.end - at));
  CheckFile(at, "its header has no %s", key);
  *value = BytesTrim((Bytes){at + 1, header.end});
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A long double is that of this machine, as it is for NumPy. The x87's is padded to 12 bytes or to 16. */
static PetscBool IsReadable(NpyLayout layout)
{
  const size_t size = layout.size;

  if (layout.kind != 'f')
    return (PetscBool)(layout.kind && strchr("iub", layout.kind) && (size == 1 || size == 2 || size == 4 || size == 8));
  return (PetscBool)(size == 2 || size == 4 || size == 8 || size == sizeof(long double) || (size == 12 && LDBL_MANT_DIG == 64));
}

/* Such as '<f8': the byte order, the kind and the size, in quotes. */
static PetscErrorCode ReadType(Bytes header, NpyLayout *layout)
{
  Bytes       value;
  const char *type, *end;

  PetscFunctionBegin;
  PetscCall(FindValue(header, "descr", &value));
  CheckFile(BytesSize(value) >= strlen("'<f16'"), "its header is damaged");
  type    = value.begin;
  *layout = (NpyLayout){type[2], .swap = (PetscBool)(type[1] == (PetscBinaryBigEndian() ? '<' : '>'))};
  for (end = type + 3; end < type + 5 && IsDigit(*end); end++) layout->size = 10 * layout->size + (size_t)(*end - '0');
  CheckFile(layout->kind != 'c', "it holds complex numbers, and must hold real ones");
  CheckFile(*end == *type && IsReadable(*layout), "it must hold real numbers, and has the type %.*s",
            PetscMin(PrintableLength(value), (int)(end - type) + 1), type);
  PetscCall(FindValue(header, "fortran_order", &value));
  layout->fortran = BytesStartWith(value, "True");
  CheckFile(layout->fortran || BytesStartWith(value, "False"), "its header is damaged");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* No axis can be longer than the data, which bounds the count before it can overflow. */
static PetscErrorCode ReadShape(Bytes header, size_t most, Table *table)
{
  Bytes value;

  PetscFunctionBegin;
  PetscCall(FindValue(header, "shape", &value));
  CheckFile(BytesStartWith(value, "("), "its header is damaged");
  table->n = 1;
  for (const char *c = value.begin + 1; c == value.end || *c != ')';) {
    size_t length = 0;

    CheckFile(c < value.end && *c && strchr("0123456789L, ", *c), "its header is damaged");
    if (!IsDigit(*c)) {
      c++;
      continue;
    }
    while (c < value.end && IsDigit(*c) && length <= most) length = 10 * length + (size_t)(*c++ - '0');
    CheckFile(length > 0, "the array is empty");
    CheckFile(length <= most / table->n, "the file is truncated: it holds fewer values than its shape promises");
    CheckFile(table->naxes < MAX_AXES, "the array has too many axes");
    table->shape[table->naxes++] = length;
    table->n *= length;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* IEEE half precision has a sign, 5 bits of exponent with the bias 15, and 10 bits of fraction. */
static double FromHalf(uint16_t bits)
{
  const int exponent = bits >> 10 & 31, fraction = bits & 1023;
  double    size;

  if (exponent == 31) size = fraction ? NAN : INFINITY;
  else if (exponent == 0) size = ldexp(fraction, 1 - 15 - 10);
  else size = ldexp(1024 + fraction, exponent - 15 - 10);
  return bits >> 15 ? -size : size;
}

static double ReadValue(const char bytes[], NpyLayout layout)
{
  union {
    long double extended;
    double      f8;
    float       f4;
    uint64_t    u8;
    uint32_t    u4;
    uint16_t    u2;
    uint8_t     u1;
  } v = {0};
  uint64_t bits, sign;

  CopyNumber(&v, bytes, layout.size, layout.swap);
  if (layout.size > 8) return (double)v.extended;
  if (layout.kind == 'f') return layout.size == 8 ? v.f8 : layout.size == 4 ? v.f4 : FromHalf(v.u2);
  bits = layout.size == 8 ? v.u8 : layout.size == 4 ? v.u4 : layout.size == 2 ? v.u2 : v.u1;
  sign = (uint64_t)1 << (8 * layout.size - 1);
  return layout.kind == 'i' ? (double)(int64_t)((bits ^ sign) - sign) : (double)bits;
}

/* Where item i of Fortran's order is in C's. */
static size_t Transposed(const Table *table, size_t i)
{
  size_t place = 0;

  for (int a = 0; a < table->naxes; i /= table->shape[a++]) place = place * table->shape[a] + i % table->shape[a];
  return place;
}

PetscErrorCode NpyParse(Bytes file, Table *table)
{
  const unsigned char *start = (const unsigned char *)file.begin;
  size_t               width, length = 0;
  Bytes                header, data;
  NpyLayout            layout = {.size = 1};

  PetscFunctionBegin;
  CheckFile(IsNpy(file), "it is not a NumPy array");
  CheckFile(BytesSize(file) >= LENGTH_AT + 4, "the file is truncated");
  CheckFile(start[VERSION_AT] >= 1 && start[VERSION_AT] <= 3, "version %d of NumPy's format is not supported", start[VERSION_AT]);
  width = start[VERSION_AT] == 1 ? 2 : 4;
  for (size_t i = 0; i < width; i++) length |= (size_t)start[LENGTH_AT + i] << 8 * i;
  CheckFile(length <= BytesSize(file) - LENGTH_AT - width, "the file is truncated: it ends inside its header");
  header = (Bytes){file.begin + LENGTH_AT + width, file.begin + LENGTH_AT + width + length};
  data   = (Bytes){header.end, file.end};
  PetscCall(ReadType(header, &layout));
  PetscCall(ReadShape(header, BytesSize(data) / layout.size, table));
  CheckFile(table->n * layout.size == BytesSize(data), "the file is truncated, or holds more than one array");
  PetscCall(CallocHuge(table->n, &table->value));
  for (size_t i = 0; i < table->n; i++)
    table->value[layout.fortran ? Transposed(table, i) : i] = ReadValue(data.begin + i * layout.size, layout);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void WriteHeader(FILE *file, PetscInt naxes, const PetscInt shape[])
{
  const int length = 2 * ALIGNMENT - LENGTH_AT - 2;
  int       written;

  (void)fprintf(file, "%s%c%c%c%c", magic, 1, 0, length, 0);
  written = fprintf(file, "{'descr': '%cf8', 'fortran_order': False, 'shape': (", PetscBinaryBigEndian() ? '>' : '<');
  for (PetscInt a = 0; a < naxes; a++) written += fprintf(file, "%" PetscInt_FMT ",", shape[a]);
  (void)fprintf(file, "%-*s\n", length - written - 1, ")}");
}

void NpyWrite(FILE *file, const void *ctx)
{
  const Field    *field    = ctx;
  const CellList *list     = field->list;
  PetscInt        nodes[3] = {list->nnodes, 1, 1}, shape[3] = {list->nnodes, 1, 1};

  for (PetscInt d = 0; list->box && d < list->dim; d++) {
    nodes[d] = LatticeNodes(list->box, d);
    shape[d] = LatticeIntervals(list->box, d) + 1;
  }
  WriteHeader(file, list->box ? list->dim : 1, shape);
  for (PetscInt i = 0; i < shape[0]; i++)
    for (PetscInt j = 0; j < shape[1]; j++)
      for (PetscInt k = 0; k < shape[2]; k++)
        (void)fwrite(&field->u[(k % nodes[2] * nodes[1] + j % nodes[1]) * nodes[0] + i % nodes[0]], sizeof(double), 1, file);
}
