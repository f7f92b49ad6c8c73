/* The axes against the mathematics that they discretise. */
#include "check.h"
#include "mat/axis/modes.h"

static const PetscReal powers[] = {0.01, 0.02, 0.15, 0.5, 0.8, 0.99};

/* The hat functions sum to 1 and reproduce y, so the matrices must give the integrals of y^α, y^(α + 1) and y^(α + 2). */
static PetscErrorCode TestMoments(Grading grading, PetscReal s, PetscInt cells)
{
  const PetscReal height = 1.7, ds = AxisFluxConstant(s);
  PetscReal       moments[3] = {0, 0, 0}, energy = 0;
  Axis           *axis;

  PetscFunctionBeginUser;
  PetscCall(AxisCreateGraded(grading, s, cells, height, PETSC_TRUE, &axis));
  for (PetscInt l = 0; l <= cells; l++) {
    const PetscReal y = exp(axis->logY[l]), next = l < cells ? exp(axis->logY[l + 1]) : 0;

    Expect(axis->mass[l] >= 0 && isfinite(axis->conductance[l]) && (l == cells || axis->conductance[l] > 0),
           "a bad entry at s = %g", (double)s);
    moments[0] += axis->mass[l] + 2 * axis->coupling[l];
    moments[1] += axis->mass[l] * y + axis->coupling[l] * (y + next);
    moments[2] += axis->mass[l] * y * y + 2 * axis->coupling[l] * y * next;
    energy += axis->conductance[l] * (next - y) * (next - y);
  }
  for (int k = 0; k < 3; k++)
    Expect(fabs(ds * moments[k] * (2 + k - 2 * s) / pow(height, 2 + k - 2 * s) - 1) < 1e-12, "moment %d is wrong at s = %g", k,
           (double)s);
  Expect(fabs(energy / moments[0] - 1) < 1e-10, "the energy of y is wrong at s = %g", (double)s);
  Expect(AxisSymbol(axis, 0) == 0, "a Neumann top must annihilate constants");
  PetscCall(AxisDestroy(&axis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The symbol as a plain continued fraction, in extended precision. */
static long double Symbol(const Axis *axis, long double lambda)
{
  long double above = axis->conductance[axis->m - 1] + lambda * axis->mass[axis->m - 1];

  for (PetscInt l = axis->m - 2; l >= 0; l--)
    above = lambda * axis->mass[l] + 1 / (1 / above + 1 / (long double)axis->conductance[l]);
  return above;
}

static PetscErrorCode TestFitted(PetscReal s, PetscReal lo, PetscReal ratio, PetscReal rtol, PetscBool neumannTop, PetscInt most)
{
  const Powers single = SinglePower(s);
  Axis        *axis;

  PetscFunctionBeginUser;
  PetscCall(AxisCreateFitted(&single, lo, lo * ratio, rtol, neumannTop, &axis));
  Expect(axis->m <= most, "s = %g took %" PetscInt_FMT " nodes", (double)s, axis->m);
  Expect((AxisSymbol(axis, 0) == 0) == neumannTop, "s = %g has the wrong top", (double)s);
  for (int i = 0; i <= 2000; i++) {
    const long double lambda = lo * powl(ratio, i / 2000.0L), error = fabsl(Symbol(axis, lambda) / powl(lambda, s) - 1);

    Expect(error <= 1.01 * rtol, "s = %g errs by %g at %g", (double)s, (double)error, (double)lambda);
  }
  PetscCall(AxisDestroy(&axis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeshAxesIntegrateExactly(void)
{
  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(powers); i++)
    for (int grading = GRADING_UNIFORM; grading <= GRADING_MODIFIED; grading++)
      for (PetscInt cells = 1; cells < 2000; cells = 6 * cells + 1) PetscCall(TestMoments((Grading)grading, powers[i], cells));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FittedAxesAreShortAndAccurate(void)
{
  const PetscReal fitted[] = {0.001, 0.15, 0.5, 0.85, 0.999};

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(fitted); i++)
    for (int neumannTop = 0; neumannTop < 2; neumannTop++) {
      PetscCall(TestFitted(fitted[i], 20, 2e4, 1e-6, (PetscBool)neumannTop, 11 + neumannTop));
      PetscCall(TestFitted(fitted[i], 1e-9, 1.3e6, 1e-2, (PetscBool)neumannTop, 6 + neumannTop));
      PetscCall(TestFitted(fitted[i], 1e12, 6e11, 1e-9, (PetscBool)neumannTop, 35 + neumannTop));
      PetscCall(TestFitted(fitted[i], 1e-3, 1e20, 1e-10, (PetscBool)neumannTop, 64 + neumannTop));
      PetscCall(TestFitted(fitted[i], 2, 1e40, 1e-6, (PetscBool)neumannTop, 80));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static long double Sum(const Powers *sum, long double lambda)
{
  long double value = 0;

  for (PetscInt i = 0; i < sum->n; i++) value += sum->weight[i] * powl(lambda, sum->exponent[i]);
  return value;
}

/* A sum takes no more nodes than the hardest single power, which is 1/2. */
static PetscErrorCode TestSum(const Powers *sum, PetscReal lo, PetscReal ratio, PetscReal rtol, PetscBool neumannTop)
{
  const Powers half = SinglePower(0.5);
  Axis        *axis, *single;

  PetscFunctionBeginUser;
  PetscCall(AxisCreateFitted(sum, lo, lo * ratio, rtol, neumannTop, &axis));
  PetscCall(AxisCreateFitted(&half, lo, lo * ratio, rtol, neumannTop, &single));
  Expect(axis->m <= single->m + 1, "the sum took %" PetscInt_FMT " nodes, and one power %" PetscInt_FMT, axis->m, single->m);
  if (neumannTop) Expect(fabs(AxisSymbol(axis, 0) - PowersAt(sum, 0)) <= 1e-13 * PowersAt(sum, 0), "the constant is not exact");
  for (int i = 0; i <= 500; i++) {
    const long double lambda = lo * powl(ratio, i / 500.0L), symbol = Symbol(axis, lambda);
    const long double error = fabsl((PowersHighest(sum) < 0 ? 1 / symbol : symbol) / Sum(sum, lambda) - 1);

    Expect(error <= 1.01 * rtol, "a sum of %" PetscInt_FMT " up to the power %g errs by %g at %g, on a spectrum that spans %g",
           sum->n, (double)PowersHighest(sum), (double)error, (double)lambda, (double)ratio);
  }
  PetscCall(AxisDestroy(&axis));
  PetscCall(AxisDestroy(&single));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The terms are of one size at a random place in the spectrum, or near it. */
static PetscErrorCode OneAxisFitsASum(void)
{
  const PetscReal exponents[] = {0.001, 0.02, 0.2, 0.5, 0.7, 0.9, 0.999}, ratios[] = {1, 30, 1e6, 1e13, 1e28};

  PetscFunctionBeginUser;
  for (int trial = 0; trial < 90; trial++) {
    const PetscReal lo = pow(10, 12 * Noise(9 * trial)), ratio = ratios[trial % 5];
    const PetscReal crossing = lo * pow(100 * ratio, 0.5 + Noise(9 * trial + 1));
    const PetscBool inverse  = (PetscBool)(trial % 3 == 2);
    Powers          sum      = {0};

    for (int i = 0; i < 2 + trial % 2; i++) {
      const PetscReal exponent = exponents[(int)(1e4 * fabs(Noise(9 * trial + 2 + i))) % 7] - (inverse ? 1 : 0);

      PowersAdd(&sum, exponent, pow(crossing, -exponent));
    }
    if (!inverse && trial % 4 == 0) PowersAdd(&sum, 0, 1);
    if (!inverse && trial % 7 == 0) PowersAdd(&sum, 1, 1 / crossing);
    PetscCall(TestSum(&sum, lo, ratio, trial % 2 ? 1e-6 : 1e-9, (PetscBool)(trial % 3 == 1)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The modes must give the symbol everywhere, and their shapes and duals must be each other's inverse. */
static PetscErrorCode TestModes(Axis **axis, PetscReal lo, PetscReal hi)
{
  const PetscInt m = (*axis)->m;
  Modes         *modes;

  PetscFunctionBeginUser;
  PetscCall(ModesCreate(*axis, &modes));
  Expect(modes, "%" PetscInt_FMT " nodes on [%g, %g] have no modes", m, (double)lo, (double)hi);
  for (int i = 0; i <= 50; i++) {
    const PetscReal lambda = lo * pow(hi / lo, i / 50.0);
    PetscReal       sum    = 0;

    for (PetscInt j = 0; j < m; j++) sum += modes->weight[j] / (modes->stiffness[j] * lambda + modes->mass[j]);
    Expect(fabs(sum * AxisSymbol(*axis, lambda) - 1) < 1e-12, "the modes miss the symbol at %g", (double)lambda);
  }
  for (PetscInt i = 0; i < m * m; i++) {
    PetscReal sum = 0, size = 0;

    for (PetscInt l = 0; l < m; l++) {
      sum += modes->dual[i / m * m + l] * modes->shape[i % m * m + l];
      size += fabs(modes->dual[i / m * m + l] * modes->shape[i % m * m + l]);
    }
    Expect(fabs(sum - (i / m == i % m)) <= 1e-9 * size, "modes %" PetscInt_FMT " and %" PetscInt_FMT " overlap by %g", i / m, i % m,
           (double)sum);
  }
  PetscCall(ModesDestroy(&modes));
  PetscCall(AxisDestroy(axis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ModesDiagonaliseTheAxis(void)
{
  const PetscReal fitted[] = {0.002, 0.3, 0.998}, graded[] = {0.1, 0.5, 0.9};
  Axis           *axis;

  PetscFunctionBeginUser;
  for (int i = 0; i < 6; i++) {
    const Powers single = SinglePower(fitted[i / 2]);

    PetscCall(AxisCreateFitted(&single, 1e17, 1e30, 1e-10, (PetscBool)(i % 2), &axis));
    PetscCall(TestModes(&axis, 1e17, 1e30));
    PetscCall(AxisCreateFitted(&single, 1e-31, 1e-28, 1e-4, (PetscBool)(i % 2), &axis));
    PetscCall(TestModes(&axis, 1e-31, 1e-28));
    PetscCall(AxisCreateGraded(GRADING_GRADED, graded[i / 2], 96, 2, (PetscBool)(i % 2), &axis));
    PetscCall(TestModes(&axis, 1, 1e7));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PROPERTIES(PROPERTY(ModesDiagonaliseTheAxis), PROPERTY(MeshAxesIntegrateExactly), PROPERTY(FittedAxesAreShortAndAccurate),
           PROPERTY(OneAxisFitsASum))
