#include "mat/pencil/pencil.h"
#include "core/sparse/writer.h"
#include "core/sys/memory.h"

static PetscErrorCode BaseToAIJ(const Base *base, const PetscScalar values[], Mat *A)
{
  const Pattern *p = &base->pattern;
  RowWriter      writer;

  PetscFunctionBegin;
  PetscCall(RowWriterCreate(base->comm, p->n, base->nentries, &writer));
  for (PetscInt i = 0; i < p->n; i++) {
    for (PetscInt e = p->first[p->kind[i]]; e < p->first[p->kind[i] + 1]; e++)
      RowWriterAdd(&writer, BaseColumn(base, i, e), values[e]);
    RowWriterEndRow(&writer);
  }
  PetscCall(RowWriterFinish(&writer, base->comm, p->n, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BaseGetMatrices(Base *base, Mat *K, Mat *M)
{
  PetscFunctionBegin;
  if (K && !base->K) PetscCall(BaseToAIJ(base, base->k, &base->K));
  if (M && !base->M) PetscCall(BaseToAIJ(base, base->m, &base->M));
  if (K) *K = base->K;
  if (M) *M = base->M;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BaseSetUpSchedule(Base *base)
{
  PetscFunctionBegin;
  if (!base->schedule.nsteps) PetscCall(ScheduleCreate(&base->pattern, &base->schedule));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline void MultiplyRows(const Base *base, const PetscScalar owned[], const PetscScalar ghost[], PetscScalar kx[],
                                PetscScalar mx[])
{
  const Pattern *p = &base->pattern;

  for (PetscInt i = 0; i < p->n; i++) {
    const PetscInt kind = p->kind[i];
    PetscScalar    k = 0, m = 0;

    for (PetscInt e = p->first[kind]; e < p->ghost[kind]; e++) {
      if (kx) k += base->k[e] * owned[i + p->column[e]];
      if (mx) m += base->m[e] * owned[i + p->column[e]];
    }
    for (PetscInt e = p->ghost[kind]; e < p->first[kind + 1]; e++) {
      k += base->k[e] * ghost[p->column[e]];
      m += base->m[e] * ghost[p->column[e]];
    }
    if (kx) kx[i] = k;
    if (mx) mx[i] = m;
  }
}

PetscErrorCode BaseMultiply(const Base *base, Vec x, Vec Kx, Vec Mx)
{
  const PetscScalar *owned;
  PetscScalar       *ghost, *kx = NULL, *mx = NULL;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(base->pattern.nghosts + 1, &ghost));
  PetscCall(VecGetArrayRead(x, &owned));
  PetscCall(HaloUpdate(base->pattern.halo, MPIU_SCALAR, owned, ghost));
  if (Kx) PetscCall(VecGetArrayWrite(Kx, &kx));
  if (Mx) PetscCall(VecGetArrayWrite(Mx, &mx));
  if (!kx) MultiplyRows(base, owned, ghost, NULL, mx); /* each case gets a loop of its own */
  else if (!mx) MultiplyRows(base, owned, ghost, kx, NULL);
  else MultiplyRows(base, owned, ghost, kx, mx);
  if (Kx) PetscCall(VecRestoreArrayWrite(Kx, &kx));
  if (Mx) PetscCall(VecRestoreArrayWrite(Mx, &mx));
  PetscCall(VecRestoreArrayRead(x, &owned));
  PetscCall(PetscFree(ghost));
  PetscCall(PetscLogFlops(2.0 * (double)base->nentries * (Kx && Mx ? 2 : 1)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BaseGetDiagonal(const Base *base, Vec diagonal)
{
  PetscScalar *d;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(diagonal, &d));
  for (PetscInt i = 0; i < base->pattern.n; i++) d[i] = base->k[BaseDiagonalEntry(base, i)];
  PetscCall(VecRestoreArrayWrite(diagonal, &d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

Base *BaseReference(Base *base)
{
  base->references++;
  return base;
}

PetscErrorCode BaseDestroy(Base **handle)
{
  Base *base = *handle;

  PetscFunctionBegin;
  *handle = NULL;
  if (!base || --base->references > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PatternReset(&base->pattern));
  PetscCall(ScheduleReset(&base->schedule));
  FreeHuge(base->bound);
  FreeHuge(base->k);
  FreeHuge(base->m);
  PetscCall(PetscFree(base->ghosts));
  PetscCall(GridDestroy(&base->geometry.grid));
  PetscCall(PetscFree(base->geometry.active));
  PetscCall(MatDestroy(&base->K));
  PetscCall(MatDestroy(&base->M));
  PetscCall(PetscContainerDestroy(&base->attachment));
  PetscCall(PetscCommDestroy(&base->comm));
  PetscCall(PetscFree(base));
  PetscFunctionReturn(PETSC_SUCCESS);
}
