#include "fem/assembly/contract.h"
#include "core/sys/processor.h"

/* The integral of x - 1/2 against the linear function that rises by 1 between the Gauss points is 1 / (4 √3). */
static const PetscReal moment = 0.14433756729740644113;

static inline void Put(PetscBool add, PetscReal *target, PetscReal value)
{
  *target = add ? *target + value : value;
}

/* A cell enters by the sum and the difference of its samples. The flags are constants wherever this is inlined. */
INLINE void Loop(Factor1D factor, PetscBool add, PetscInt n, const PetscReal *const samples[4], PetscReal *restrict before,
                 PetscReal *restrict self, PetscReal *restrict after)
{
  const PetscReal *a = samples[0], *b = samples[1], *c = samples[2], *d = samples[3];

  for (PetscInt i = 0; i < n; i++) {
    const PetscReal left = a[i] + b[i], leftSlope = moment * (b[i] - a[i]);
    const PetscReal right = c[i] + d[i], rightSlope = moment * (d[i] - c[i]);
    const PetscReal leftNear = left / 4 + leftSlope, rightNear = right / 4 - rightSlope;

    switch (factor) {
    case FACTOR_UV:
      Put(add, before + i, left * (1.0 / 12));
      Put(add, self + i, (left + right) * (1.0 / 6) + (leftSlope - rightSlope));
      Put(add, after + i, right * (1.0 / 12));
      break;
    case FACTOR_DU_V:
      Put(add, before + i, -leftNear);
      Put(add, self + i, leftNear - rightNear);
      Put(add, after + i, rightNear);
      break;
    case FACTOR_U_DV:
      Put(add, before + i, left / 4 - leftSlope);
      Put(add, self + i, leftNear - rightNear);
      Put(add, after + i, -(right / 4 + rightSlope));
      break;
    case FACTOR_DU_DV:
      Put(add, before + i, -left / 2);
      Put(add, self + i, (left + right) / 2);
      Put(add, after + i, -right / 2);
      break;
    case FACTOR_V:
      Put(add, self + i, leftNear + rightNear);
      break;
    }
  }
}

INLINE void Contract(Factor1D factor, PetscBool add, PetscInt n, const PetscReal *const samples[4], PetscReal *const out[3])
{
  switch (factor) {
  case FACTOR_UV:
    Loop(FACTOR_UV, add, n, samples, out[0], out[1], out[2]);
    break;
  case FACTOR_DU_V:
    Loop(FACTOR_DU_V, add, n, samples, out[0], out[1], out[2]);
    break;
  case FACTOR_U_DV:
    Loop(FACTOR_U_DV, add, n, samples, out[0], out[1], out[2]);
    break;
  case FACTOR_DU_DV:
    Loop(FACTOR_DU_DV, add, n, samples, out[0], out[1], out[2]);
    break;
  case FACTOR_V:
    Loop(FACTOR_V, add, n, samples, NULL, out[1], NULL);
    break;
  }
}

void ContractSet(Factor1D factor, PetscInt n, const PetscReal *const samples[4], PetscReal *const couplings[3])
{
  Contract(factor, PETSC_FALSE, n, samples, couplings);
}

void ContractAdd(Factor1D factor, PetscInt n, const PetscReal *const samples[4], PetscReal *const couplings[3])
{
  Contract(factor, PETSC_TRUE, n, samples, couplings);
}
