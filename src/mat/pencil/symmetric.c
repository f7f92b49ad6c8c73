#include "mat/pencil/symmetric.h"
#include "core/sys/memory.h"

/* The place of owned entry (j, i), or -1. Since i only grows, the search goes on from where the last one in row j ended. */
static inline PetscInt FindMirror(const Block *owned, PetscInt cursor[], PetscInt i, PetscInt j)
{
  const PetscInt end = owned->start[j + 1];
  PetscInt       e   = cursor[j];

  while (e < end && owned->column[e] < i) e++;
  if (e < end && owned->column[e] == i) {
    cursor[j] = e + 1;
    return e;
  }
  cursor[j] = e;
  return -1;
}

static PetscErrorCode SendMirrors(MPI_Comm comm, Symmetriser *s)
{
  const Rows    *rows  = &s->rows;
  const Block   *owned = &rows->owned, *ghost = &rows->ghost;
  const PetscInt first = rows->firstColumn;

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(s->cursor, owned->start, rows->n));
  for (PetscInt i = 0; i < rows->n; i++) {
    for (PetscInt e = owned->start[i]; e < owned->start[i + 1]; e++)
      if (FindMirror(owned, s->cursor, i, owned->column[e]) < 0)
        PetscCall(MailAdd(&s->mail, (Letter){first + owned->column[e], first + i, {owned->value[e], s->scale[i]}}));
    for (PetscInt e = ghost->start[i]; e < ghost->start[i + 1]; e++)
      PetscCall(MailAdd(&s->mail, (Letter){rows->ghosts[ghost->column[e]], first + i, {ghost->value[e], s->scale[i]}}));
    s->longest = PetscMax(s->longest, RowsLength(rows, i));
  }
  PetscCall(PetscArraycpy(s->cursor, owned->start, rows->n));
  PetscCall(MailDeliver(&s->mail, comm, rows->n));
  s->longest += s->mail.n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SymmetriserCreate(Mat A, Symmetriser *s)
{
  const Rows *rows = &s->rows;
  PetscSF     halo;

  PetscFunctionBegin;
  *s = (Symmetriser){0};
  PetscCall(RowsGet(A, &s->rows));
  PetscCall(CallocHuge(rows->n + rows->nghosts, &s->scale));
  PetscCall(CallocHuge(rows->n, &s->cursor));
  for (PetscInt i = 0; i < rows->n; i++) s->scale[i] = 1 / PetscSqrtReal(RowsDiagonal(rows, i));
  PetscCall(HaloCreateFromRows(A, rows, &halo));
  PetscCall(HaloUpdate(halo, MPIU_REAL, s->scale, s->scale + rows->n));
  PetscCall(PetscSFDestroy(&halo));
  PetscCall(SendMirrors(PetscObjectComm((PetscObject)A), s));
  PetscCall(CallocHuge(s->longest, &s->row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int CompareColumns(const void *left, const void *right)
{
  const Couple *a = left, *b = right;

  return (a->column > b->column) - (a->column < b->column);
}

/* Sorts a row, and joins each entry with the mirror image that came by mail. Returns its new length. */
static PetscInt Join(PetscInt n, Couple row[])
{
  PetscInt count = 0;

  qsort(row, (size_t)n, sizeof(*row), CompareColumns);
  for (PetscInt k = 0; k < n; k++) {
    if (count > 0 && row[count - 1].column == row[k].column) {
      row[count - 1].value += row[k].value;
      row[count - 1].mirror += row[k].mirror;
    } else row[count++] = row[k];
  }
  return count;
}

void SymmetriserRead(Symmetriser *s, PetscInt i)
{
  const Rows   *rows  = &s->rows;
  const Block  *owned = &rows->owned, *ghost = &rows->ghost;
  const Letter *letters = s->mail.letters;
  Couple       *row     = s->row;
  PetscInt      n       = 0;
  PetscReal     skew    = 0;

  for (PetscInt e = owned->start[i]; e < owned->start[i + 1]; e++) {
    const PetscInt j = owned->column[e], mirror = FindMirror(owned, s->cursor, i, j);

    row[n++] = (Couple){rows->firstColumn + j, owned->value[e], mirror < 0 ? 0 : owned->value[mirror], s->scale[j]};
  }
  for (PetscInt e = ghost->start[i]; e < ghost->start[i + 1]; e++)
    row[n++] = (Couple){rows->ghosts[ghost->column[e]], ghost->value[e], 0, s->scale[rows->n + ghost->column[e]]};
  for (; s->nread < s->mail.n && letters[s->nread].row == rows->firstColumn + i; s->nread++)
    row[n++] = (Couple){letters[s->nread].column, 0, letters[s->nread].value[0], letters[s->nread].value[1]};
  if (n > owned->start[i + 1] - owned->start[i]) n = Join(n, row);
  for (PetscInt k = 0; k < n; k++) {
    skew += PetscAbsScalar(row[k].value - row[k].mirror) * row[k].scale;
    row[k].value = row[k].value / 2 + row[k].mirror / 2;
  }
  s->skew = PetscMax(s->skew, skew * s->scale[i]);
  s->n    = n;
}

PetscErrorCode SymmetriserReset(Symmetriser *s)
{
  PetscFunctionBegin;
  PetscCall(RowsRestore(&s->rows));
  PetscCall(MailReset(&s->mail));
  FreeHuge(s->scale);
  FreeHuge(s->cursor);
  FreeHuge(s->row);
  PetscFunctionReturn(PETSC_SUCCESS);
}
