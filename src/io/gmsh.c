/*
  Reading Gmsh's mesh files. DMPlexCreateGmshFromFile() would not do: PETSc 3.18 rejects the formats 2.0 and 2.1, parametric nodes,
  and files without $Entities.

  A file is a list of sections. They are located first, and then read in the order of their dependencies.
*/
#include "io/gmsh.h"
#include "mesh/plex/plex.h"

enum {
  LONGEST_HEADING = 64,
  SWAPPED_ONE     = 1 << 24, /* the int 1 in the other byte order */
  MAX_UNENDED     = 16,      /* lines that look like headings of sections that we do not read, and have no end */
  HEADER_REACH    = 1 << 20  /* the bytes in which $MeshFormat must start */
};

static PetscErrorCode ReadFormat(GmshReader *r)
{
  Scanner *s = &r->scanner;
  double   version;
  PetscInt binary, bytes, one;

  PetscFunctionBegin;
  s->binary = s->swap = PETSC_FALSE;
  PetscCall(ScanReals(s, 1, &version));
  CheckScan(s, (version >= 2 && version < 2.25) || (version >= 4 && version < 4.15),
            "format %g is not supported; save the mesh in format 4.1 or 2.2", version);
  PetscCall(ScanInt(s, &binary));
  PetscCall(ScanInt(s, &bytes));
  s->version   = (int)lround(10 * version);
  s->sizeBytes = (size_t)bytes;
  if (!binary) PetscFunctionReturn(PETSC_SUCCESS);
  CheckScan(s, binary == 1 && (bytes == 8 || (bytes == 4 && s->version >= 40)),
            "the kind of file, or the size of its numbers, is unknown");
  (void)TakeLine(&s->rest);
  s->binary = PETSC_TRUE;
  PetscCall(ScanInt(s, &one));
  s->swap = (PetscBool)(one != 1);
  CheckScan(s, one == 1 || one == SWAPPED_ONE, "the byte order is unknown");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const struct {
  const char    *name;
  SectionReader *read;
} kinds[] = {{"MeshFormat", ReadFormat},     {"PhysicalNames", GmshReadNames},
             {"Entities", GmshReadEntities}, {"PartitionedEntities", GmshReadPartitions},
             {"Nodes", GmshReadNodes},       {"ParametricNodes", GmshReadParametricNodes},
             {"Elements", GmshReadElements}, {"Periodic", GmshReadPeriodic}};

enum {
  KINDS = PETSC_STATIC_ARRAY_LENGTH(kinds)
};

typedef struct {
  int   kind;
  Bytes body;
} GmshSection;

typedef struct {
  GmshReader   reader;
  Contents     text;
  size_t       nsections;
  GmshSection *section;
} GmshFile;

/* KINDS for a section that we do not read. */
static int KindOf(Bytes name)
{
  int kind = 0;

  while (kind < KINDS && !BytesEqual(name, kinds[kind].name)) kind++;
  return kind;
}

/* Takes the section with this name off the text, if it has an end. */
static PetscBool TakeSection(Bytes *text, Bytes name, Bytes *body)
{
  char marker[LONGEST_HEADING + sizeof("$End")];

  (void)snprintf(marker, sizeof(marker), "$End%.*s", (int)PetscMin(BytesSize(name), LONGEST_HEADING), name.begin);
  *body = (Bytes){text->begin, memmem(text->begin, BytesSize(*text), marker, strlen(marker))};
  if (!body->end) return PETSC_FALSE;
  text->begin = body->end;
  (void)TakeLine(text);
  return PETSC_TRUE;
}

static PetscErrorCode FindSections(GmshFile *p)
{
  Bytes text    = p->text.bytes;
  int   unended = 0;

  PetscFunctionBegin;
  CheckFile(!BytesStartWith(text, "$NOD"), "Gmsh's format 1 is not supported; save the mesh in format 4.1 or 2.2");
  CheckFile(memmem(text.begin, PetscMin(BytesSize(text), HEADER_REACH), "$MeshFormat", strlen("$MeshFormat")),
            "it is not a Gmsh mesh: it has no $MeshFormat header");
  while (text.begin < text.end) {
    Bytes       name = BytesTrim(TakeLine(&text));
    GmshSection section;

    if (!BytesStartWith(name, "$")) continue;
    name.begin++;
    CheckFile(!BytesStartWith(name, "End") || KindOf((Bytes){name.begin + strlen("End"), name.end}) == KINDS,
              "line %ld: $%.*s ends a section that has not begun", LineOf(p->text.bytes, name.begin), QUOTE(name));
    section.kind = KindOf(name);
    if (!TakeSection(&text, name, &section.body))
      CheckFile(section.kind == KINDS && unended++ < MAX_UNENDED, "the file is truncated: $%.*s has no end", QUOTE(name));
    if (section.kind == KINDS) continue;
    PetscCall(ReserveHuge(p->nsections + 1, &p->section));
    p->section[p->nsections++] = section;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadSections(GmshFile *p, int kind, PetscBool *found)
{
  Scanner *s = &p->reader.scanner;

  PetscFunctionBegin;
  for (const GmshSection *section = p->section; section && section < p->section + p->nsections; section++) {
    const PetscBool binary = s->binary;

    if (section->kind != kind) continue;
    s->section = kinds[kind].name;
    s->rest    = section->body;
    PetscCall(kinds[kind].read(&p->reader));
    PetscCall(ScanEnd(s));
    if (kinds[kind].read != ReadFormat) s->binary = binary; /* a section of text leaves the file binary */
    *found = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadMesh(GmshFile *p, Bytes file)
{
  static const char *const parts[] = {"points", "curves", "surfaces", "volumes"};
  CellList                *mesh    = p->reader.mesh;

  PetscFunctionBegin;
  PetscCall(ContentsDecode(file, &p->text));
  PetscCall(FindSections(p));
  p->reader.scanner.file = p->text.bytes;
  for (int kind = 0; kind < KINDS; kind++) {
    const PetscBool required = (PetscBool)(kinds[kind].read == ReadFormat || kinds[kind].read == GmshReadElements);
    PetscBool       found    = PETSC_FALSE;

    CheckFile(kinds[kind].read != GmshReadElements || mesh->nnodes > 0, "the file is truncated, or has no $Nodes");
    PetscCall(ReadSections(p, kind, &found));
    CheckFile(found || !required, "the file is truncated, or has no $%s", kinds[kind].name);
  }
  PetscCall(CellListSortElements(mesh));
  PetscCall(CellListDropUnusedNodes(mesh));
  if (p->reader.modelDim > mesh->cellDim)
    CellListNote(mesh, "the model has %s, but the file has cells only on its %s. If it has physical groups, one must hold the %s",
                 parts[p->reader.modelDim], parts[mesh->cellDim], parts[p->reader.modelDim]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GmshParse(Bytes file, CellList *mesh)
{
  GmshFile       p = {.reader = {.mesh = mesh, .tags.width = 2, .entities.width = 2}};
  PetscErrorCode status;

  PetscFunctionBegin;
  status = ReadMesh(&p, file);
  KeysReset(&p.reader.tags);
  KeysReset(&p.reader.entities);
  FreeHuge(p.reader.entityRegion);
  FreeHuge(p.section);
  ContentsReset(&p.text);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
