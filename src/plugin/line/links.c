/*
  The links of a matrix: the couplings that lie along lines. They come from the user's labels, or else from the couplings' strength,
  as in line-implicit smoothers on unstructured meshes.

  In finite elements a node couples strongly to many nodes of the next layer, but those all touch one another. So a row's first
  choice is its strongest neighbour, and its second is the strongest that does not touch the first, and so lies on the other side. A
  link is a choice that dominates the neighbours which touch neither, and is mutual. Where cells are hardly stretched
  that fails, so the ends of lines then follow the mesh's layers for as long as there are any.
*/
#include "core/sparse/overlap.h"
#include "core/sparse/writer.h"
#include "core/sys/memory.h"
#include "plugin/line/lines.h"

static const PetscReal dominance = 2.5;
/* In isotropic elements too, most neighbours touch a choice. But only on stretched ones does the first lead the third so far. */
static const PetscReal lead = 1.5;

enum {
  NO_CHOICE = -1
};

/* The arrays are by slot. */
typedef struct {
  Overlap    matrix;
  PetscReal *scale;   /* minus the diagonal's sign, over its square root; 0 for a decoupled row, such as a Dirichlet row */
  PetscInt  *touches; /* marks, such as 1 plus the last row with a choice that couples to it */
  PetscInt (*choice)[2];
} Chooser;

/* The three strongest neighbours. */
typedef struct {
  PetscInt  slot[2];
  PetscReal strength[3];
} Candidates;

static inline void Consider(Candidates *best, PetscInt slot, PetscReal strength)
{
  if (strength <= best->strength[2]) return;
  if (strength > best->strength[0]) *best = (Candidates){{slot, best->slot[0]}, {strength, best->strength[0], best->strength[1]}};
  else if (strength > best->strength[1])
    *best = (Candidates){{best->slot[0], slot}, {best->strength[0], strength, best->strength[1]}};
  else best->strength[2] = strength;
}

static PetscReal ScaleOfRow(const Overlap *matrix, PetscInt i)
{
  Segment     row[2];
  const int   nsegments = OverlapRow(matrix, i, row);
  PetscScalar diagonal  = 0;
  PetscInt    nonzeros  = 0;

  for (const Segment *s = row; s < row + nsegments; s++)
    for (PetscInt e = 0; e < s->n && (diagonal == 0 || nonzeros < 2); e++) {
      nonzeros += s->value[e] != 0;
      if (s->index[e] + s->shift == i) diagonal = s->value[e];
    }
  return nonzeros > 1 && diagonal != 0 ? -copysign(1, diagonal) / PetscSqrtReal(PetscAbsScalar(diagonal)) : 0;
}

/* Among the neighbours that touch no choice so far, and are `decoupled` or not. Their scales discount those in larger cells. */
static inline Candidates Strongest(const Chooser *c, PetscInt i, PetscBool decoupled)
{
  Candidates best = {.slot = {NO_CHOICE, NO_CHOICE}};
  Segment    row[2];
  const int  nsegments = OverlapRow(&c->matrix, i, row);

  for (const Segment *s = row; s < row + nsegments; s++)
    for (PetscInt e = 0; e < s->n; e++) {
      const PetscInt j = s->index[e] + s->shift;

      if (c->touches[j] != i + 1) Consider(&best, j, s->value[e] * (!decoupled ? c->scale[j] : c->scale[j] == 0 ? c->scale[i] : 0));
    }
  return best;
}

/* Gives the neighbours of a slot this mark. */
static inline void MarkNeighbours(const Chooser *c, PetscInt slot, PetscInt mark)
{
  Segment   row[2];
  const int nsegments = OverlapRow(&c->matrix, slot, row);

  for (const Segment *s = row; s < row + nsegments; s++)
    for (PetscInt e = 0, n = s->n, shift = s->shift; e < n; e++) c->touches[s->index[e] + shift] = mark;
}

/* Marks what touches the strongest candidate, and gives the strongest of the rest. */
static Candidates Beyond(const Chooser *c, PetscInt i, Candidates chosen)
{
  if (chosen.slot[0] != NO_CHOICE) MarkNeighbours(c, chosen.slot[0], i + 1);
  return Strongest(c, i, PETSC_FALSE);
}

/* Two neighbours that dominate all others need no further look. A line may end in a Dirichlet row whose column has been kept. */
static void Choose(const Chooser *c, PetscInt i)
{
  const Candidates first = Strongest(c, i, PETSC_FALSE);
  Candidates       second, rest;

  if (first.strength[2] > 0 && first.strength[1] > dominance * first.strength[2]) {
    for (int side = 0; side < 2; side++) c->choice[i][side] = first.slot[side];
    return;
  }
  if (first.strength[0] <= lead * first.strength[2]) return;
  second = Beyond(c, i, first);
  rest   = Beyond(c, i, second);
  if (first.strength[0] <= dominance * rest.strength[0]) return;
  c->choice[i][0] = first.slot[0];
  if (second.strength[0] <= dominance * rest.strength[0]) {
    rest   = second;
    second = Strongest(c, i, PETSC_TRUE);
  }
  if (second.strength[0] > dominance * rest.strength[0]) c->choice[i][1] = second.slot[0];
}

/* Drops the other choices, and puts a row's only link first. */
static PetscErrorCode KeepMutual(Mat A, const Chooser *c)
{
  const Rows *rows = &c->matrix.rows;
  PetscInt(*global)[2];

  PetscFunctionBegin;
  PetscCall(CallocScratch(rows->n + rows->nghosts, &global));
  for (PetscInt i = 0; i < rows->n; i++)
    for (int side = 0; side < 2; side++)
      global[i][side] = c->choice[i][side] == NO_CHOICE ? NO_CHOICE : OverlapColumn(&c->matrix, c->choice[i][side]);
  PetscCall(RowsUpdateGhosts(A, rows, MPIU_2INT, global, global + rows->n));
  for (PetscInt i = 0; i < rows->n; i++)
    for (int side = 0, kept = 0; side < 2; side++) {
      const PetscInt j = c->choice[i][side], own = rows->firstColumn + i;

      c->choice[i][side] = NO_CHOICE;
      if (j != NO_CHOICE && (global[j][0] == own || global[j][1] == own || c->scale[j] == 0)) c->choice[i][kept++] = j;
    }
  FreeHuge(global);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt CountMarked(const Chooser *c, PetscInt i, PetscInt mark)
{
  PetscInt count = 0;

  for (PetscInt k = 0; k < RowsLength(&c->matrix.rows, i); k++) count += c->touches[RowsEntry(&c->matrix.rows, i, k).slot] == mark;
  return count;
}

static PetscBool IsNeighbour(const Rows *rows, PetscInt i, PetscInt slot)
{
  for (PetscInt k = 0; k < RowsLength(rows, i); k++)
    if (RowsEntry(rows, i, k).slot == slot) return PETSC_TRUE;
  return PETSC_FALSE;
}

/*
  The owned row that follows the end i of a line in a layered mesh, or NO_CHOICE. The next layer is what touches i but not its link.
  The row above i touches all of that, and of those that do, it has the fewest neighbours.
*/
static PetscInt FindContinuation(const Chooser *c, PetscInt i)
{
  const Rows    *rows = &c->matrix.rows;
  const PetscInt mark = -1 - i;
  PetscInt       layer, next = NO_CHOICE;

  MarkNeighbours(c, i, mark);
  MarkNeighbours(c, c->choice[i][0], 0);
  c->touches[i] = 0;
  layer         = CountMarked(c, i, mark);
  for (PetscInt e = rows->owned.start[i]; layer > 1 && e < rows->owned.start[i + 1]; e++) {
    const PetscInt j = rows->owned.column[e];

    if (c->touches[j] != mark || (next != NO_CHOICE && RowsLength(rows, j) >= RowsLength(rows, next))) continue;
    if (CountMarked(c, j, mark) == layer) next = j;
  }
  return next;
}

/* It may meet another line's end, but not one that runs beside it. */
static void Extend(const Chooser *c, PetscInt i)
{
  while (c->choice[i][0] != NO_CHOICE && c->choice[i][1] == NO_CHOICE) {
    const PetscInt j = FindContinuation(c, i);

    if (j == NO_CHOICE || c->choice[j][1] != NO_CHOICE) return;
    if (c->choice[j][0] != NO_CHOICE && IsNeighbour(&c->matrix.rows, i, c->choice[j][0])) return;
    c->choice[i][1]                            = j;
    c->choice[j][c->choice[j][0] != NO_CHOICE] = i;
    i                                          = j;
  }
}

static PetscErrorCode WriteLinks(MPI_Comm comm, const Chooser *c, Mat *links)
{
  const PetscInt n = c->matrix.rows.n;
  RowWriter      writer;

  PetscFunctionBegin;
  PetscCall(RowWriterCreate(comm, n, 2 * (PetscInt64)n, &writer));
  for (PetscInt i = 0; i < n; i++) {
    for (int side = 0; side < 2 && c->choice[i][side] != NO_CHOICE; side++)
      RowWriterAdd(&writer, OverlapColumn(&c->matrix, c->choice[i][side]), 1);
    RowWriterEndRow(&writer);
  }
  PetscCall(RowWriterFinish(&writer, comm, n, links));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinksFromCouplings(Mat A, Mat *links)
{
  Chooser c;
  Rows    rows;

  PetscFunctionBegin;
  PetscCall(RowsGet(A, &rows));
  PetscCall(OverlapGet(A, rows.nghosts, rows.ghosts, &c.matrix));
  PetscCall(CallocScratch(rows.n + rows.nghosts, &c.scale));
  PetscCall(CallocScratch(c.matrix.nslots, &c.touches));
  PetscCall(CallocScratch(rows.n, &c.choice));
  for (PetscInt i = 0; i < rows.n + rows.nghosts; i++) c.scale[i] = ScaleOfRow(&c.matrix, i);
  for (PetscInt i = 0; i < rows.n; i++) {
    c.choice[i][0] = c.choice[i][1] = NO_CHOICE;
    c.touches[i]                    = i + 1;
    if (c.scale[i] != 0) Choose(&c, i);
  }
  PetscCall(KeepMutual(A, &c));
  for (PetscInt i = 0; i < rows.n; i++) Extend(&c, i);
  PetscCall(WriteLinks(PetscObjectComm((PetscObject)A), &c, links));
  FreeHuge(c.scale);
  FreeHuge(c.touches);
  FreeHuge(c.choice);
  PetscCall(OverlapRestore(&c.matrix));
  PetscCall(RowsRestore(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stored zeros count, since they keep a Dirichlet row in its place. */
PetscErrorCode LinksFromLabels(Mat A, const PetscInt labels[], Mat *links)
{
  PetscInt *ghostLabels;
  RowWriter writer;
  Rows      rows;

  PetscFunctionBegin;
  PetscCall(RowsGet(A, &rows));
  PetscCall(CallocScratch(rows.nghosts, &ghostLabels));
  PetscCall(RowsUpdateGhosts(A, &rows, MPIU_INT, labels, ghostLabels));
  PetscCall(RowWriterCreate(PetscObjectComm((PetscObject)A), rows.n, RowsEntries(&rows), &writer));
  for (PetscInt i = 0; i < rows.n; i++) {
    for (PetscInt k = 0, length = RowsLength(&rows, i); k < length; k++) {
      const Entry    entry = RowsEntry(&rows, i, k);
      const PetscInt label = entry.slot < rows.n ? labels[entry.slot] : ghostLabels[entry.slot - rows.n];

      if (label == labels[i] && entry.slot != i) RowWriterAdd(&writer, entry.column, 1);
    }
    RowWriterEndRow(&writer);
  }
  FreeHuge(ghostLabels);
  PetscCall(RowWriterFinish(&writer, PetscObjectComm((PetscObject)A), rows.n, links));
  PetscCall(RowsRestore(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}
