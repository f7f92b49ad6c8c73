/*
  Prepares an ASCII Gmsh file for PETSc's reader, which stumbles on carriage returns, blank lines and sections that it does not
  expect, and does not check that an element's nodes exist.
*/
#include "io/gmshcopy.h"
#include <errno.h>
#include <unistd.h>

typedef struct {
  FILE          *in, *out;
  char          *line, section[32];
  size_t         capacity;
  long           number;  /* of the line in the file */
  long           records; /* lines so far in the section */
  long           left;    /* elements still to come in a block of format 4 */
  PetscReal      version;
  PetscSegBuffer seen;
  PetscInt       ntags, *tags;
  PetscBool      binary, complete;
} Reader;

/* The next line that is not blank, without the spaces around it, or NULL. */
static char *NextLine(Reader *r)
{
  while (getline(&r->line, &r->capacity, r->in) >= 0) {
    char  *text = r->line + strspn(r->line, r->number++ ? " \t" : " \t\xEF\xBB\xBF");
    size_t n    = strlen(text);

    while (n && strchr(" \t\r\n", text[n - 1])) text[--n] = 0;
    if (n) return text;
  }
  return NULL;
}

/* Returns how many numbers a line has, or -1 if it has anything else. */
static int ParseNumbers(const char text[], int most, PetscReal values[])
{
  int n = 0;

  for (char *end; *text; text = end, n++) {
    values[PetscMin(n, most - 1)] = strtod(text, &end);
    if (end == text) return -1;
  }
  return n;
}

static PetscErrorCode CheckRecord(Reader *r, const char text[])
{
  PetscReal values[256];
  const int n         = ParseNumbers(text, 256, values);
  int       firstNode = 1;
  PetscInt *tag, found;

  PetscFunctionBegin;
  PetscCheck(n > 0, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED, "line %ld should hold numbers: %.40s", r->number, text);
  if (r->records++ == 0 || !strcmp(r->section, "Entities")) PetscFunctionReturn(PETSC_SUCCESS);
  if (!strcmp(r->section, "Nodes")) {
    if (n != (r->version > 4.05 ? 1 : 4) || !(PetscAbsReal(values[0]) < 2e9)) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(PetscSegBufferGetInts(r->seen, 1, &tag));
    *tag = (PetscInt)values[0];
    r->ntags++;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (r->version < 3) firstNode = n > 2 && values[2] >= 0 && values[2] < n ? 3 + (int)values[2] : n;
  else if (r->left-- <= 0) {
    r->left   = n == 4 && values[3] >= 0 && values[3] < 2e9 ? (long)values[3] : 0;
    firstNode = n;
  }
  for (int i = firstNode; i < PetscMin(n, 256); i++) {
    PetscCall(PetscFindInt(PetscAbsReal(values[i]) < 2e9 ? (PetscInt)values[i] : -1, r->ntags, r->tags, &found));
    PetscCheck(found >= 0, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
               "the element on line %ld has node %.15g, which does not exist", r->number, (double)values[i]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadFormat(Reader *r)
{
  const char *text = NextLine(r);
  PetscReal   values[3];

  PetscFunctionBegin;
  PetscCheck(text, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED, "%s", ferror(r->in) ? strerror(errno) : "the file is empty");
  while (text && strcmp(text, "$MeshFormat") != 0 && r->number < 1000) text = NextLine(r);
  text = text ? NextLine(r) : NULL;
  PetscCheck(text && ParseNumbers(text, 3, values) == 3, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
             "it is not a Gmsh mesh in ASCII, UTF-8 or binary: it has no $MeshFormat header");
  r->version = values[0];
  r->binary  = (PetscBool)(values[1] != 0);
  (void)fprintf(r->out, "$MeshFormat\n%s\n$EndMeshFormat\n", text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopySection(Reader *r, const char heading[])
{
  const char *text;

  PetscFunctionBegin;
  PetscCall(PetscStrncpy(r->section, heading + 1, sizeof(r->section)));
  r->records = 0;
  (void)fprintf(r->out, "$%s\n", r->section);
  while ((text = NextLine(r)) && text[0] != '$') {
    PetscCheck(!feof(r->in), PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED, "the file is truncated: it ends inside $%s", r->section);
    PetscCall(CheckRecord(r, text));
    (void)fprintf(r->out, "%s\n", text);
  }
  PetscCheck(text && !strncmp(text, "$End", 4) && !strcmp(text + 4, r->section), PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
             "the file is truncated: $%s has no end", r->section);
  (void)fprintf(r->out, "%s\n", text);
  if (!strcmp(r->section, "Nodes") && !r->tags) {
    PetscCall(PetscSegBufferExtractAlloc(r->seen, &r->tags));
    PetscCall(PetscSortInt(r->ntags, r->tags));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyMesh(Reader *r)
{
  PetscBool entities = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(ReadFormat(r));
  for (const char *text; !r->binary && (text = NextLine(r));) {
    const PetscBool nodes = (PetscBool)!strcmp(text, "$Nodes"), elements = (PetscBool)!strcmp(text, "$Elements");

    PetscCheck(strcmp(text, "$PartitionedEntities") != 0, PETSC_COMM_SELF, PETSC_ERR_SUP,
               "partitioned meshes are not supported; save it unpartitioned");
    if (!nodes && !elements && strcmp(text, "$Entities") != 0) continue;
    PetscCheck(!r->complete, PETSC_COMM_SELF, PETSC_ERR_SUP, "the file holds more than one mesh");
    PetscCheck(!nodes || entities || r->version < 3, PETSC_COMM_SELF, PETSC_ERR_SUP,
               "format 4 needs an $Entities section; save the mesh with Gmsh, or in format 2.2");
    entities    = PETSC_TRUE;
    r->complete = elements;
    PetscCall(CopySection(r, text));
  }
  PetscCheck(r->binary || r->complete, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED, "the file is truncated, or has no $Elements");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GmshCopyChecked(const char path[], char copy[PETSC_MAX_PATH_LEN])
{
  const char    *folder = getenv("TMPDIR");
  Reader         r      = {.in = fopen(path, "r")};
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCheck(r.in, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "cannot open it: %s", strerror(errno));
  (void)snprintf(copy, PETSC_MAX_PATH_LEN, "%s/fracmg-XXXXXX", folder && folder[0] ? folder : "/tmp");
  r.out = fdopen(mkstemp(copy), "w");
  if (!r.out) (void)fclose(r.in);
  PetscCheck(r.out, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "cannot create the temporary file %s", copy);
  PetscCall(PetscSegBufferCreate(sizeof(PetscInt), 1024, &r.seen));
  status = CopyMesh(&r);
  free(r.line);
  (void)fclose(r.in);
  PetscCall(PetscSegBufferDestroy(&r.seen));
  PetscCall(PetscFree(r.tags));
  PetscCheck(!fclose(r.out), PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "cannot write the temporary file %s", copy);
  PetscCall(status);
  if (r.binary) {
    (void)unlink(copy);
    copy[0] = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
