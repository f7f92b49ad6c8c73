/*
  The matrix of a potential with the nodal values v, on a pencil that has no elements. With w = v - min v it is W + (min v) M, where
  W is positive semidefinite, exact for a diagonal M, and of second order for a smooth v.

  If M has no negative entry, W_ij = M_ij min(w_i, w_j), and the diagonal is raised so that W 1 = M w. That is a sum over the level
  sets of w of principal submatrices of M and nonnegative diagonals. Otherwise no semidefinite W need have these row sums, and
  W_ij = M_ij sqrt(w_i w_j).
*/
#include "core/sparse/writer.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "mat/pencil/pencil.h"

static PetscErrorCode MassHasNegativeEntry(const Pencil *pencil, PetscBool *negative)
{
  PetscFunctionBegin;
  *negative = PETSC_FALSE;
  for (PetscInt e = 0; e < PatternCountStored(&pencil->pattern); e++) *negative = (PetscBool)(*negative || pencil->m[e] < 0);
  PetscCall(ReduceAny(pencil->comm, negative));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void WriteRow(const Pencil *pencil, PetscInt i, PetscBool roots, const PetscReal w[], PetscReal least, RowWriter *writer)
{
  const PatternRow row      = PatternGetRow(&pencil->pattern, i);
  PetscScalar     *diagonal = writer->value + writer->count + (PencilDiagonalEntry(pencil, i) - row.first), raised = 0;

  for (PetscInt e = row.first; e < row.end; e++) {
    const PetscReal other = w[PatternRowSlot(row, e)];
    const PetscReal mean  = roots ? PetscSqrtReal(w[i]) * PetscSqrtReal(other) : PetscMin(w[i], other);

    RowWriterAdd(writer, PencilColumn(pencil, i, e), pencil->m[e] * (mean + least));
    if (!roots) raised += pencil->m[e] * (other - mean);
  }
  *diagonal += raised;
  RowWriterEndRow(writer);
}

PetscErrorCode PencilCreatePotential(const Pencil *pencil, Vec v, Mat *V, PetscReal *least)
{
  const Pattern     *p = &pencil->pattern;
  const PetscScalar *given;
  PetscReal         *w;
  PetscBool          roots;
  RowWriter          writer;

  PetscFunctionBegin;
  PetscCall(MassHasNegativeEntry(pencil, &roots));
  PetscCall(VecMin(v, NULL, least));
  PetscCall(CallocHuge(p->n + p->nghosts, &w));
  PetscCall(VecGetArrayRead(v, &given));
  for (PetscInt i = 0; i < p->n; i++) w[i] = given[i] - *least;
  PetscCall(VecRestoreArrayRead(v, &given));
  PetscCall(HaloUpdate(p->halo, MPIU_REAL, w, w + p->n));
  PetscCall(RowWriterCreate(pencil->comm, p->n, pencil->nentries, &writer));
  for (PetscInt i = 0; i < p->n; i++) WriteRow(pencil, i, roots, w, *least, &writer);
  FreeHuge(w);
  *V = NULL;
  PetscCall(RowWriterFinish(&writer, pencil->comm, p->n, V));
  PetscFunctionReturn(PETSC_SUCCESS);
}
