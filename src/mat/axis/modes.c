/*
  The generalised eigenproblem Ky v = p My v.

  The poles span up to forty orders of magnitude, and each is needed to full relative accuracy. LAPACK offers that only for a
  diagonal My. Eliminating by row sums, as AxisSymbol() does, gives it for any axis: bisection on the Sturm count finds the poles,
  and a twisted factorisation, which joins the eliminations from both ends where a mode is largest, gives its shape.
*/
#include "mat/axis/modes.h"

static const PetscReal maxPole    = 1e140; /* a pole beyond this, or below its inverse, would overflow the elimination */
static const PetscReal symbolRtol = 1e-12; /* of the modes' symbol with the axis's */

enum {
  BISECTIONS = 63 /* halve the range of exponents, about 2^10, down to the last bit */
};

/* Ky - p My has -Link() between nodes l and l + 1, and RowSum() as a row sum, apart from the conductance to the top. */
static inline PetscReal Link(const Axis *axis, PetscInt l, PetscReal p)
{
  return l < 0 ? 0 : axis->conductance[l] + p * axis->coupling[l];
}

static inline PetscReal RowSum(const Axis *axis, PetscInt l, PetscReal p)
{
  return (l ? 0 : axis->ground) - p * (axis->mass[l] + axis->coupling[l] + (l ? axis->coupling[l - 1] : 0));
}

/* A pivot that vanishes is moved by a rounding error. */
static inline PetscReal Pivot(PetscReal link, PetscReal excess)
{
  return link + excess != 0 ? link + excess : link * PETSC_MACHINE_EPSILON + DBL_MIN;
}

/* What a chain with this excess adds to the pivot of the node at the other end of a link. */
static inline PetscReal InSeries(PetscReal link, PetscReal excess)
{
  return link * (excess / Pivot(link, excess));
}

/* Counts the poles below each of n numbers. */
static void CountBelow(const Axis *axis, PetscInt n, const PetscReal p[], PetscReal count[])
{
  PetscReal above[MAX_MODES];

  for (PetscInt j = 0; j < n; j++) {
    above[j] = axis->conductance[axis->m - 1];
    count[j] = 0;
  }
  for (PetscInt l = axis->m - 1; l >= 0; l--)
    for (PetscInt j = 0; j < n; j++) {
      const PetscReal excess = RowSum(axis, l, p[j]) + above[j], link = Link(axis, l - 1, p[j]);

      count[j] += link + excess < 0;
      above[j] = InSeries(link, excess);
    }
}

static void FindPoles(const Axis *axis, PetscInt n, PetscReal pole[])
{
  PetscReal low[MAX_MODES], high[MAX_MODES], count[MAX_MODES];

  for (PetscInt j = 0; j < n; j++) {
    low[j]  = 1 / maxPole;
    high[j] = maxPole;
  }
  for (int step = 0; step < BISECTIONS; step++) {
    for (PetscInt j = 0; j < n; j++) pole[j] = PetscSqrtReal(low[j] * high[j]);
    CountBelow(axis, n, pole, count);
    for (PetscInt j = 0; j < n; j++) *(count[j] > (PetscReal)j ? &high[j] : &low[j]) = pole[j];
  }
  if (axis->conductance[axis->m - 1] == 0 && axis->ground == 0) pole[0] = 0;
}

static void FindShape(const Axis *axis, PetscReal p, PetscReal shape[])
{
  const PetscInt m = axis->m;
  PetscReal      above[MAX_MODES], below[MAX_MODES], least = PETSC_MAX_REAL; /* excesses of the chains that end at each node */
  PetscInt       peak = m - 1;

  for (PetscInt l = m - 1; l >= 0; l--)
    above[l] = RowSum(axis, l, p) + (l + 1 < m ? InSeries(Link(axis, l, p), above[l + 1]) : axis->conductance[l]);
  for (PetscInt l = 0; l < m; l++) {
    const PetscReal lower = l ? InSeries(Link(axis, l - 1, p), below[l - 1]) : 0, imbalance = PetscAbsReal(above[l] + lower);

    below[l] = RowSum(axis, l, p) + lower;
    if (!(axis->mass[l] > 0 && imbalance / axis->mass[l] < least)) continue;
    least = imbalance / axis->mass[l];
    peak  = l;
  }
  shape[0] = 1;
  for (PetscInt l = 1; l < m; l++) {
    const PetscReal link = Link(axis, l - 1, p);

    shape[l] = shape[l - 1] * (l <= peak ? Pivot(link, below[l - 1]) / link : link / Pivot(link, above[l]));
  }
}

static void SetMode(const Axis *axis, PetscInt j, Modes *modes)
{
  const PetscInt m     = axis->m;
  PetscReal     *shape = modes->shape + j * m, *dual = modes->dual + j * m, norm = 0;

  FindShape(axis, modes->mass[j], shape);
  for (PetscInt l = 0; l < m; l++) {
    dual[l] = axis->mass[l] * shape[l];
    if (l > 0) dual[l] += axis->coupling[l - 1] * shape[l - 1];
    if (l + 1 < m) dual[l] += axis->coupling[l] * shape[l + 1];
    norm += shape[l] * dual[l];
  }
  for (PetscInt l = 0; l < m; l++) dual[l] /= norm;
  modes->stiffness[j] = 1;
  modes->weight[j]    = 1 / norm;
}

/* The drop across the first link of an axis whose first node has no mass. */
static void SetMasslessMode(const Axis *axis, Modes *modes)
{
  const PetscInt j = axis->m - 1;

  modes->mass[j]               = 1;
  modes->weight[j]             = 1 / (axis->conductance[0] + axis->ground);
  modes->shape[j * axis->m]    = 1;
  modes->dual[j * axis->m]     = 1;
  modes->dual[j * axis->m + 1] = -axis->conductance[0] / (axis->conductance[0] + axis->ground);
}

/* Each weight shows most in the symbol near its own pole. */
static PetscBool ReproduceSymbol(const Axis *axis, const Modes *modes)
{
  for (PetscInt i = 0; i < modes->m; i++) {
    const PetscReal lambda = modes->mass[i];
    PetscReal       sum    = 0;

    if (!isnormal(modes->weight[i]) || lambda > maxPole / 2) return PETSC_FALSE;
    if (lambda == 0) continue;
    for (PetscInt j = 0; j < modes->m; j++) sum += modes->weight[j] / (modes->stiffness[j] * lambda + modes->mass[j]);
    if (!(PetscAbsReal(sum * AxisSymbol(axis, lambda) - 1) < symbolRtol)) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

PetscErrorCode ModesCreate(const Axis *axis, Modes **result)
{
  const PetscInt m = axis->m, finite = m > 1 && axis->mass[0] == 0 ? m - 1 : m;
  Modes         *modes;

  PetscFunctionBegin;
  *result = NULL;
  if (m > MAX_MODES) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(&modes));
  modes->m = m;
  PetscCall(PetscCalloc5(m, &modes->stiffness, m, &modes->mass, m, &modes->weight, m * m, &modes->shape, m * m, &modes->dual));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF)); /* an overflow fails the check */
  FindPoles(axis, finite, modes->mass);
  for (PetscInt j = 0; j < finite; j++) SetMode(axis, j, modes);
  if (finite < m) SetMasslessMode(axis, modes);
  if (ReproduceSymbol(axis, modes)) *result = modes;
  else PetscCall(ModesDestroy(&modes));
  PetscCall(PetscFPTrapPop());
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModesDestroy(Modes **modes)
{
  PetscFunctionBegin;
  if (*modes) PetscCall(PetscFree5((*modes)->stiffness, (*modes)->mass, (*modes)->weight, (*modes)->shape, (*modes)->dual));
  PetscCall(PetscFree(*modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ModesToNodes(const Modes *modes, PetscInt n, PetscReal lines[])
{
  const PetscInt m = modes->m;

  for (PetscReal *line = lines; line < lines + (size_t)n * m; line += m) {
    PetscReal sum[MAX_MODES];

    for (PetscInt l = 0; l < m; l++) sum[l] = 0;
    for (PetscInt j = 0; j < m; j++)
      for (PetscInt l = 0; l < m; l++) sum[l] += line[j] * modes->shape[j * m + l];
    for (PetscInt l = 0; l < m; l++) line[l] = sum[l];
  }
}
