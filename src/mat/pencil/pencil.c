/* Products with a pencil's K and M, their conversion to AIJ, and the pencil's lifetime. */
#include "mat/pencil/pencil.h"
#include "core/sparse/writer.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"

static PetscErrorCode PencilToAIJ(const Pencil *pencil, const PetscScalar values[], Mat *A)
{
  const Pattern *p = &pencil->pattern;
  RowWriter      writer;

  PetscFunctionBegin;
  PetscCall(RowWriterCreate(pencil->comm, p->n, pencil->nentries, &writer));
  for (PetscInt i = 0; i < p->n; i++) {
    for (PetscInt e = p->first[p->kind[i]]; e < p->first[p->kind[i] + 1]; e++)
      RowWriterAdd(&writer, PencilColumn(pencil, i, e), values[e]);
    RowWriterEndRow(&writer);
  }
  PetscCall(RowWriterFinish(&writer, pencil->comm, p->n, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilGetMatrices(Pencil *pencil, Mat *K, Mat *M)
{
  PetscFunctionBegin;
  if (K && !pencil->K) PetscCall(PencilToAIJ(pencil, pencil->k, &pencil->K));
  if (M && !pencil->M) PetscCall(PencilToAIJ(pencil, pencil->m, &pencil->M));
  if (K) *K = pencil->K;
  if (M) *M = pencil->M;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilSetUpSchedule(Pencil *pencil)
{
  PetscFunctionBegin;
  if (!pencil->schedule.nsteps) PetscCall(ScheduleCreate(&pencil->pattern, &pencil->schedule));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline void MultiplyRows(const Pencil *pencil, const PetscScalar owned[], const PetscScalar ghost[], PetscScalar kx[],
                                PetscScalar mx[])
{
  const Pattern *p = &pencil->pattern;

  for (PetscInt i = 0; i < p->n; i++) {
    const PetscInt kind = p->kind[i];
    PetscScalar    k = 0, m = 0;

    for (PetscInt e = p->first[kind]; e < p->ghost[kind]; e++) {
      if (kx) k += pencil->k[e] * owned[i + p->column[e]];
      if (mx) m += pencil->m[e] * owned[i + p->column[e]];
    }
    for (PetscInt e = p->ghost[kind]; e < p->first[kind + 1]; e++) {
      k += pencil->k[e] * ghost[p->column[e]];
      m += pencil->m[e] * ghost[p->column[e]];
    }
    if (kx) kx[i] = k;
    if (mx) mx[i] = m;
  }
}

PetscErrorCode PencilMultiply(const Pencil *pencil, Vec x, Vec Kx, Vec Mx)
{
  const PetscScalar *owned;
  PetscScalar       *ghost, *kx = NULL, *mx = NULL;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(pencil->pattern.nghosts + 1, &ghost));
  PetscCall(VecGetArrayRead(x, &owned));
  PetscCall(HaloUpdate(pencil->pattern.halo, MPIU_SCALAR, owned, ghost));
  if (Kx) PetscCall(VecGetArrayWrite(Kx, &kx));
  if (Mx) PetscCall(VecGetArrayWrite(Mx, &mx));
  if (!kx) MultiplyRows(pencil, owned, ghost, NULL, mx); /* each case gets a loop of its own */
  else if (!mx) MultiplyRows(pencil, owned, ghost, kx, NULL);
  else MultiplyRows(pencil, owned, ghost, kx, mx);
  if (Kx) PetscCall(VecRestoreArrayWrite(Kx, &kx));
  if (Mx) PetscCall(VecRestoreArrayWrite(Mx, &mx));
  PetscCall(VecRestoreArrayRead(x, &owned));
  PetscCall(PetscFree(ghost));
  PetscCall(PetscLogFlops(2.0 * (double)pencil->nentries * (Kx && Mx ? 2 : 1)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilGetDiagonal(const Pencil *pencil, Vec diagonal)
{
  PetscScalar *d;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(diagonal, &d));
  for (PetscInt i = 0; i < pencil->pattern.n; i++) d[i] = pencil->k[PencilDiagonalEntry(pencil, i)];
  PetscCall(VecRestoreArrayWrite(diagonal, &d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilMeanDiagonal(const Pencil *pencil, PetscReal *mean)
{
  PetscReal traces[] = {0, 0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < pencil->pattern.n; i++) {
    traces[0] += pencil->k[PencilDiagonalEntry(pencil, i)];
    traces[1] += PencilMassDiagonal(pencil, i);
  }
  PetscCall(ReduceReals(pencil->comm, MPIU_SUM, 2, traces));
  *mean = traces[0] / traces[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

Pencil *PencilReference(Pencil *pencil)
{
  pencil->references++;
  return pencil;
}

PetscErrorCode PencilDestroy(Pencil **handle)
{
  Pencil *pencil = *handle;

  PetscFunctionBegin;
  *handle = NULL;
  if (!pencil || --pencil->references > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PatternReset(&pencil->pattern));
  PetscCall(ScheduleReset(&pencil->schedule));
  FreeHuge(pencil->k);
  FreeHuge(pencil->m);
  PetscCall(PetscFree(pencil->ghosts));
  PetscCall(GridDestroy(&pencil->geometry.grid));
  PetscCall(PetscFree(pencil->geometry.active));
  PetscCall(MatDestroy(&pencil->K));
  PetscCall(MatDestroy(&pencil->M));
  PetscCall(PetscContainerDestroy(&pencil->attachment));
  PetscCall(PetscCommDestroy(&pencil->comm));
  PetscCall(PetscFree(pencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}
