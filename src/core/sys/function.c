/* Calls users' functions on batches of points, and checks what they return. */
#include "core/sys/function.h"
#include "core/sys/collective.h"

Function FunctionNamed(FracMGFunction *evaluate, void *ctx, const char name[])
{
  Function function = {.evaluate = evaluate, .ctx = ctx};

  (void)snprintf(function.name, sizeof(function.name), "%s", name);
  return function;
}

void FaultRecord(Fault *fault, const char subject[], const char complaint[], PetscInt dim, const PetscReal x[])
{
  char point[96] = "";

  if (fault->message[0]) return;
  for (PetscInt d = 0; d < dim; d++)
    (void)snprintf(point + strlen(point), sizeof(point) - strlen(point), d ? ", %g" : "%g", (double)x[d]);
  (void)snprintf(fault->message, sizeof(fault->message), "%s %s at (%s)", subject, complaint, point);
}

PetscErrorCode FaultRaise(const Fault *fault, MPI_Comm comm)
{
  PetscFunctionBegin;
  CheckAll(!fault->message[0], comm, PETSC_ERR_USER_INPUT, "%s", fault->message);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* 0 x is 0 for a finite x and NaN otherwise, so the test needs no branch. Independent sums let it vectorise. */
static PetscBool AllFinite(size_t n, const PetscReal values[])
{
  enum {
    SUMS = 8
  };
  PetscReal sums[SUMS] = {0}, sum = 0;
  size_t    i = 0;

  for (; i + SUMS <= n; i += SUMS)
    for (int j = 0; j < SUMS; j++) sums[j] += 0 * values[i + j];
  for (; i < n; i++) sum += 0 * values[i];
  for (int j = 0; j < SUMS; j++) sum += sums[j];
  return (PetscBool)(sum == 0);
}

void FunctionCall(const Function *function, PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], Fault *fault)
{
  if (n > 0 && !fault->message[0] && function->evaluate(dim, n, x, values, function->ctx))
    FaultRecord(fault, function->name, "returned an error for the points starting", dim, x);
}

void FunctionCheck(const Function *function, PetscInt dim, PetscInt n, const PetscReal x[], PetscInt width, PetscReal values[],
                   Fault *fault)
{
  if (!fault->message[0] && AllFinite((size_t)n * width, values)) return;
  for (size_t i = 0; i < (size_t)n * width && !fault->message[0]; i++)
    if (!isfinite(values[i])) FaultRecord(fault, function->name, "is not finite", dim, x + i / width * dim);
  memset(values, 0, (size_t)n * width * sizeof(*values));
}

void FunctionEvaluate(const Function *function, PetscInt dim, PetscInt n, const PetscReal x[], PetscInt width, PetscReal values[],
                      Fault *fault)
{
  FunctionCall(function, dim, n, x, values, fault);
  FunctionCheck(function, dim, n, x, width, values, fault);
}
