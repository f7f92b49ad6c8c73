/* The sections that say which physical groups there are, and which entities of the model are in them. */
#include "io/gmsh.h"

/* Format 2.0 gives no dimension, and the name then applies to all. */
static PetscErrorCode ReadName(GmshReader *r)
{
  Scanner *s = &r->scanner, line;
  PetscInt first, number;
  Bytes    name;

  PetscFunctionBegin;
  PetscCall(ScanInt(s, &first));
  line      = *s;
  line.rest = BytesTrim(TakeLine(&s->rest));
  number    = first;
  if (!BytesStartWith(line.rest, "\"")) PetscCall(ScanInt(&line, &number));
  else first = -1;
  name = BytesTrim(line.rest);
  if (BytesStartWith(name, "\"")) name.begin++;
  if (BytesSize(name) > 0 && name.end[-1] == '"') name.end--;
  for (PetscInt dim = 0; dim <= 3; dim++)
    if (first < 0 || first == dim)
      PetscCall(RegionsNameGroup(&r->mesh->regions, dim, PetscAbsInt(number), name.begin, BytesSize(name)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GmshReadNames(GmshReader *r)
{
  int64_t n;

  PetscFunctionBegin;
  r->scanner.binary = PETSC_FALSE;
  PetscCall(ScanCount(&r->scanner, &n));
  for (int64_t i = 0; i < n; i++) PetscCall(ReadName(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SkipList(Scanner *s)
{
  int64_t n;

  PetscFunctionBegin;
  PetscCall(ScanCount(s, &n));
  PetscCall(SkipInts(s, n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  An interface between partitions repeats the groups of its parent entity, which are ignored. A negative number only reverses the
  orientation.
*/
static PetscErrorCode ReadEntity(GmshReader *r, PetscInt dim, PetscBool partitioned)
{
  Scanner *s = &r->scanner;
  PetscInt tag, parentDim = dim, number, region = 0;
  int64_t  n;

  PetscFunctionBegin;
  PetscCall(ScanInt(s, &tag));
  if (partitioned) {
    PetscCall(ScanInt(s, &parentDim));
    PetscCall(SkipInts(s, 1));
    PetscCall(SkipList(s));
  }
  PetscCall(SkipReals(s, dim == 0 && s->version >= 41 ? 3 : 6));
  PetscCall(ScanCount(s, &n));
  for (int64_t i = 0; i < n; i++) {
    PetscCall(ScanInt(s, &number));
    if (parentDim == dim) PetscCall(RegionsAddGroup(&r->mesh->regions, dim, PetscAbsInt(number), &region));
  }
  if (dim > 0) PetscCall(SkipList(s));
  PetscCall(KeysAdd(&r->entities, (PetscInt[]){dim, tag}, &number));
  PetscCall(ReserveHuge(r->entities.n, &r->entityRegion));
  r->entityRegion[number] = region;
  r->modelDim             = PetscMax(r->modelDim, dim);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadEntities(GmshReader *r, PetscBool partitioned)
{
  int64_t counts[4];

  PetscFunctionBegin;
  for (int dim = 0; dim <= 3; dim++) PetscCall(ScanCount(&r->scanner, &counts[dim]));
  for (int dim = 0; dim <= 3; dim++)
    for (int64_t i = 0; i < counts[dim]; i++) PetscCall(ReadEntity(r, dim, partitioned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GmshReadEntities(GmshReader *r)
{
  return ReadEntities(r, PETSC_FALSE);
}

PetscErrorCode GmshReadPartitions(GmshReader *r)
{
  int64_t npartitions, nghosts;

  PetscFunctionBegin;
  PetscCall(ScanSize(&r->scanner, &npartitions));
  PetscCall(ScanCount(&r->scanner, &nghosts));
  PetscCall(SkipInts(&r->scanner, 2 * nghosts));
  PetscCall(ReadEntities(r, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
