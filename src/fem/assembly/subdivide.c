/*
  Loads above order 1. A fixed rule misplaces a jump in f by a share of the cell, which outweighs the elements' own error, and two
  orders may misplace it alike. So a cell in which f is rough is subdivided.
*/
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "fem/assembly/assembly.h"

enum {
  MAX_HALVINGS = 40 /* in a cell; the patches that are still rough are then cut along the jump */
};

static const PetscReal smooth     = 1e-4; /* the miss of a patch that needs no halving, against its variation */
static const PetscReal negligible = 1e-9; /* the same times its share of the cell, against the mean size of f */

/* The patches of a cell that are still rough. */
typedef struct {
  PetscInt cell, n;
  Patch    patch[MAX_HALVINGS + 1];
} Backlog;

typedef struct {
  Survey      *survey;
  PetscScalar *load;    /* by local node */
  PetscReal    sums[2]; /* of |f| and of 1, over whole cells */
  PetscInt     nrough;
  Patch       *rough;
} SubdividedLoad;

/* For the i-th patch of the last batch. */
static void Integrate(SubdividedLoad *l, PetscInt i, const Patch *patch)
{
  SurveyAddLoads(l->survey, patch->cell, i * l->survey->npoints, l->survey->ngauss, l->load);
}

/* Integrates over the smooth cells, and lists the others. */
static PetscErrorCode TakeWholeCells(SubdividedLoad *l, Patch batch[])
{
  Survey *s = l->survey;

  PetscFunctionBegin;
  for (PetscInt first = 0; first < s->cells->n && !s->fault->message[0]; first += s->capacity) {
    const PetscInt n = PetscMin(s->capacity, s->cells->n - first);

    for (PetscInt i = 0; i < n; i++) batch[i] = WholeCell(first + i);
    SurveyPatches(s, n, batch);
    for (PetscInt i = 0; i < n; i++) {
      l->sums[0] += batch[i].volume * PetscMax(batch[i].range.high, -batch[i].range.low);
      l->sums[1] += batch[i].volume;
      if (!PatchIsRough(&batch[i], smooth)) {
        Integrate(l, i, &batch[i]);
        continue;
      }
      PetscCall(ReserveHuge(l->nrough + 1, &l->rough));
      l->rough[l->nrough++] = batch[i];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What halving a patch may gain. */
static PetscReal Gain(const Patch *patch)
{
  if (!PatchIsRough(patch, smooth) || patch->thin[PatchRoughestDirection(patch)]) return 0;
  return PatchMiss(patch) * PatchShare(patch);
}

/* Takes the worst patch off a backlog, and gives its halves. */
static void HalveWorst(Backlog *backlog, Patch halves[2])
{
  PetscInt worst = 0;
  int      d;

  for (PetscInt i = 1; i < backlog->n; i++)
    if (Gain(&backlog->patch[i]) > Gain(&backlog->patch[worst])) worst = i;
  halves[0]             = backlog->patch[worst];
  backlog->patch[worst] = backlog->patch[--backlog->n];
  d                     = PatchRoughestDirection(halves);
  halves[0].width[d] /= 2;
  halves[1] = halves[0];
  halves[1].low[d] += halves[0].width[d];
}

/* Integrates over patches as they are. */
static void Accept(SubdividedLoad *l, PetscInt n, Patch patches[])
{
  for (PetscInt first = 0; first < n; first += l->survey->capacity) {
    const PetscInt count = PetscMin(l->survey->capacity, n - first);

    SurveyPatches(l->survey, count, patches + first);
    for (PetscInt i = 0; i < count; i++) Integrate(l, i, &patches[first + i]);
  }
}

/* Halves one patch of each of n cells. A half that would gain no more than `least` is done. */
static void HalveOnce(SubdividedLoad *l, PetscReal least, PetscInt n, Backlog backlogs[], Patch batch[])
{
  PetscInt count = 0;

  for (PetscInt c = 0; c < n; c++)
    if (backlogs[c].n) HalveWorst(&backlogs[c], batch + 2 * count++);
  SurveyPatches(l->survey, 2 * count, batch);
  for (PetscInt i = 0, c = 0; i < 2 * count; i++) {
    while (backlogs[c].cell != batch[i].cell) c++;
    if (Gain(&batch[i]) > least) backlogs[c].patch[backlogs[c].n++] = batch[i];
    else Integrate(l, i, &batch[i]);
  }
}

static PetscErrorCode Cleave(SubdividedLoad *l, PetscInt n, const Backlog backlogs[], Patch left[])
{
  PetscInt count = 0;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < n; count += backlogs[c++].n) PetscCall(PetscArraycpy(left + count, backlogs[c].patch, backlogs[c].n));
  for (PetscInt first = 0; first < count; first += l->survey->capacity)
    PetscCall(SurveyAddCleftLoads(l->survey, PetscMin(l->survey->capacity, count - first), left + first, l->load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeRoughCells(SubdividedLoad *l, PetscReal least, Patch batch[])
{
  const PetscInt most    = PetscMin(l->survey->capacity / 2, l->nrough);
  PetscInt       nslight = 0;
  Backlog       *backlogs;
  Patch         *left;

  PetscFunctionBegin;
  PetscCall(CallocHuge(most, &backlogs));
  PetscCall(CallocHuge(most * (MAX_HALVINGS + 1), &left));
  for (PetscInt next = 0, n; next < l->nrough;) {
    for (n = 0; n < most && next < l->nrough; next++) {
      if (Gain(&l->rough[next]) > least) backlogs[n++] = (Backlog){l->rough[next].cell, 1, {l->rough[next]}};
      else l->rough[nslight++] = l->rough[next];
    }
    for (int round = 0; round < MAX_HALVINGS; round++) HalveOnce(l, least, n, backlogs, batch);
    PetscCall(Cleave(l, n, backlogs, left));
  }
  Accept(l, nslight, l->rough);
  FreeHuge(backlogs);
  FreeHuge(left);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadBlock(const Mesh *mesh, const Cells *cells, const Function *f, PetscScalar load[], Fault *fault)
{
  SubdividedLoad l = {.load = load};
  Patch         *batch;

  PetscFunctionBegin;
  PetscCall(SurveyCreate(mesh, cells, f, 1, fault, &l.survey));
  PetscCall(CallocHuge(PetscMin(l.survey->capacity, 2 * cells->n), &batch));
  PetscCall(TakeWholeCells(&l, batch));
  PetscCall(ReduceReals(mesh->comm, MPIU_SUM, 2, l.sums));
  if (l.nrough) PetscCall(TakeRoughCells(&l, negligible * l.sums[0] / l.sums[1], batch));
  FreeHuge(batch);
  FreeHuge(l.rough);
  FreeHuge(l.survey);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshSubdividedLoad(const Mesh *mesh, const Cells blocks[SHAPES], const Function *f, Vec rows)
{
  Fault        fault = {""};
  PetscScalar *load;

  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->nnodes, &load));
  for (const Cells *cells = blocks; cells < blocks + SHAPES; cells++) {
    PetscBool any = (PetscBool)(cells->n > 0);

    PetscCall(ReduceAny(mesh->comm, &any));
    if (any) PetscCall(LoadBlock(mesh, cells, f, load, &fault));
  }
  PetscCall(MeshSumIntoRows(mesh, &load, rows));
  PetscCall(FaultRaise(&fault, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
