#include "driver/request.h"
#include "driver/failure.h"

enum {
  EXPRESSIONS = 17
};

/* Volumes and eigenvalues are powers of a box's sides, and their products must stay within the range of a double. */
static const double longestSide = 1e40;

static void ListExpressions(Request *r, Expression *list[EXPRESSIONS])
{
  Expression *const named[] = {&r->source, &r->exact,         &r->reaction, &r->potential,
                               &r->robin,  &r->boundaryValue, &r->domain,   &r->diffusion.scalar};

  for (int i = 0; i < EXPRESSIONS; i++) list[i] = i < 9 ? &r->diffusion.entry[i / 3][i % 3] : named[i - 9];
}

/* One number stands for all directions. */
static PetscErrorCode ReadCorner(OptionItems PetscOptionsObject, const char option[], PetscInt dim, PetscReal corner[3],
                                 PetscBool *given)
{
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(OptionNumbers(PetscOptionsObject, option, "A corner of the box", 3, corner, &n));
  PetscCall(FailureBlameOption(option));
  PetscCheck(n <= 1 || n == dim, activeComm, PETSC_ERR_USER_INPUT, "the box is %" PetscInt_FMT "D, as -frac_cells says", dim);
  if (n == 1) corner[1] = corner[2] = corner[0];
  if (n) *given = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadBox(OptionItems PetscOptionsObject, Request *r)
{
  PetscReal cells[3] = {64, 64, 64};
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(OptionNumbers(PetscOptionsObject, "-frac_cells", "Cells in each direction, such as 64,48; their count is the dimension",
                          3, cells, &r->box.dim));
  given = (PetscBool)(r->box.dim > 0);
  if (!given) r->box.dim = 2;
  PetscCall(FailureBlameOption("-frac_cells"));
  for (PetscInt d = 0; d < 3; d++) {
    PetscCheck(cells[d] >= 1 && cells[d] == PetscFloorReal(cells[d]), activeComm, PETSC_ERR_USER_INPUT,
               "the counts must be whole numbers, 1 or more");
    PetscCheck(cells[d] < (PetscReal)(PETSC_MAX_INT / 2), activeComm, PETSC_ERR_USER_INPUT,
               "this is too large: it overflows PetscInt");
    r->box.cells[d] = (PetscInt)cells[d];
    r->box.upper[d] = 1;
  }
  PetscCall(ReadCorner(PetscOptionsObject, "-frac_lower", r->box.dim, r->box.lower, &given));
  PetscCall(ReadCorner(PetscOptionsObject, "-frac_upper", r->box.dim, r->box.upper, &given));
  for (PetscInt d = 0; d < r->box.dim; d++) {
    const PetscReal size = r->box.upper[d] - r->box.lower[d];

    PetscCheck(size > 0, activeComm, PETSC_ERR_USER_INPUT, "along %c it must lie above -frac_lower, which is %.6g", "xyz"[d],
               (double)r -> box.lower[d]);
    PetscCheck(size > 1 / longestSide && size < longestSide, activeComm, PETSC_ERR_USER_INPUT,
               "the box's sides must be between %g and %g long", 1 / longestSide, longestSide);
  }
  FailureBlame(NULL, NULL);
  PetscCheck(!given || !r->mesh[0], activeComm, PETSC_ERR_USER_INPUT,
             "-frac_mesh takes the place of -frac_cells, -frac_lower and -frac_upper");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadSides(OptionItems PetscOptionsObject, Request *r)
{
  static const char *const names[] = {"dirichlet", "neumann", "robin", "periodic"};
  Text                     text    = "dirichlet";

  PetscFunctionBegin;
  PetscCall(OptionText(PetscOptionsObject, "-frac_bc",
                       "dirichlet, neumann, robin or periodic: one, or one per side (x low, x high, y low, ...)", text));
  FailureBlame("-frac_bc", text);
  for (char *rest = text; rest;) {
    char     *word = strsep(&rest, ",");
    PetscInt  kind;
    PetscBool known;

    PetscCall(PetscEListFind(4, names, word + strspn(word, " "), &kind, &known));
    PetscCheck(known, activeComm, PETSC_ERR_USER_INPUT, "\"%.40s\" is not dirichlet, neumann, robin or periodic", word);
    PetscCheck(r->nsides < 6, activeComm, PETSC_ERR_USER_INPUT, "a box has at most six sides");
    r->sides[r->nsides++] = (FracMGBoundary)kind;
  }
  PetscCheck(!r->mesh[0] || (r->nsides == 1 && r->sides[0] != FRACMG_PERIODIC), activeComm, PETSC_ERR_USER_INPUT,
             "with -frac_mesh, give one of dirichlet, neumann and robin for the whole boundary; others are not supported");
  PetscCheck(r->nsides == 1 || r->nsides == 2 * r->box.dim, activeComm, PETSC_ERR_USER_INPUT,
             "give one condition, or one for each of the box's %" PetscInt_FMT " sides", 2 * r->box.dim);
  for (PetscInt d = 0; d < r->box.dim; d++)
    r->box.periodic[d] = (PetscBool)(r->sides[r->nsides > 1 ? 2 * d : 0] == FRACMG_PERIODIC);
  FailureBlame(NULL, NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadExpressions(OptionItems PetscOptionsObject, Request *r)
{
  PetscFunctionBegin;
  if (!r->sourceFile[0]) PetscCall(PetscStrncpy(r->source.text, "1", sizeof(r->source.text)));
  PetscCall(ExpressionRead(PetscOptionsObject, "-frac_f", "The source f, in x, y, z, s and pi", &r->source));
  PetscCheck(!r->sourceFile[0] || !r->source.text[0], activeComm, PETSC_ERR_USER_INPUT, "Give -frac_f or -frac_f_file, not both");
  PetscCall(ExpressionRead(PetscOptionsObject, "-frac_diffusion", "The diffusion a; 1 by default", &r->diffusion.scalar));
  for (int i = 0; i < 9; i++) {
    char option[32];

    PetscCall(PetscSNPrintf(option, sizeof(option), "-frac_diffusion_%c%c", "xyz"[i / 3], "xyz"[i % 3]));
    PetscCall(ExpressionRead(PetscOptionsObject, option, "An entry of a tensor a", &r->diffusion.entry[i / 3][i % 3]));
  }
  PetscCall(ExpressionRead(PetscOptionsObject, "-frac_reaction", "The reaction c", &r->reaction));
  PetscCall(ExpressionRead(PetscOptionsObject, "-frac_potential", "The potential V", &r->potential));
  PetscCall(ExpressionRead(PetscOptionsObject, "-frac_robin", "The weight in a du/dn + weight u = 0; 1 by default", &r->robin));
  PetscCall(ExpressionRead(PetscOptionsObject, "-frac_boundary_value", "u on the Dirichlet sides", &r->boundaryValue));
  PetscCall(ExpressionRead(PetscOptionsObject, "-frac_domain", "Keep only where this is positive", &r->domain));
  PetscCall(ExpressionRead(PetscOptionsObject, "-frac_exact", "Report the errors against this u", &r->exact));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RequestRead(Request *r)
{
  PetscFunctionBegin;
  PetscOptionsBegin(activeComm, NULL, "The fracmg executable's options", NULL);
  PetscCall(OptionText(PetscOptionsObject, "-frac_mesh", "A Gmsh mesh, in place of the box", r->mesh));
  PetscCall(OptionText(PetscOptionsObject, "-frac_f_file", "Nodal values of f, as a PETSc binary Vec", r->sourceFile));
  PetscCall(ReadBox(PetscOptionsObject, r));
  PetscCall(ReadSides(PetscOptionsObject, r));
  PetscCall(ReadExpressions(PetscOptionsObject, r));
  PetscCall(ProbesRead(PetscOptionsObject, &r->probes));
  PetscCall(OptionText(PetscOptionsObject, "-frac_output", "Write u to a .vts, .vtr, .vtu, .vtk, .csv or .bin file", r->output));
  PetscCall(OptionText(PetscOptionsObject, "-frac_report", "Write the summary as JSON", r->report));
  PetscOptionsEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetTerm(FracMG fm, FracMGTerm term, Expression *e)
{
  PetscFunctionBegin;
  if (e->parser) PetscCall(FracMGSetFunction(fm, term, ExpressionEvaluate, e, e->name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetDiffusion(FracMG fm, PetscInt dim, Tensor *a)
{
  char name[256] = "The tensor of";

  PetscFunctionBegin;
  PetscCall(SetTerm(fm, FRACMG_DIFFUSION, &a->scalar));
  for (int i = 0; i < 9; i++) {
    const Expression *entry = &a->entry[i / 3][i % 3];

    if (!entry->parser) continue;
    PetscCheck(i / 3 < dim && i % 3 < dim, activeComm, PETSC_ERR_USER_INPUT, "%s: the domain is %" PetscInt_FMT "D", entry->name,
               dim);
    PetscCall(PetscStrlcat(name, " ", sizeof(name)));
    PetscCall(PetscStrlcat(name, entry->name, sizeof(name)));
    PetscCall(FracMGSetFunction(fm, FRACMG_DIFFUSION_TENSOR, TensorEvaluate, a, name));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RequestApply(Request *r, PetscInt dim, FracMG fm)
{
  Expression *list[EXPRESSIONS];
  PetscBool   robin = PETSC_FALSE;
  PetscReal   s;

  PetscFunctionBegin;
  PetscCall(FracMGGetPower(fm, &s));
  ListExpressions(r, list);
  for (int i = 0; i < EXPRESSIONS; i++) PetscCall(ExpressionCompile(list[i], dim, s));
  PetscCall(FailureBlameOption("-frac_bc"));
  PetscCall(FracMGSetBoundary(fm, r->nsides, r->sides));
  FailureBlame(NULL, NULL);
  for (PetscInt i = 0; i < r->nsides; i++)
    if (r->sides[i] == FRACMG_ROBIN) robin = PETSC_TRUE;
  PetscCheck(robin || !r->robin.parser, activeComm, PETSC_ERR_USER_INPUT, "%s needs a Robin side in -frac_bc", r->robin.name);
  PetscCall(SetDiffusion(fm, dim, &r->diffusion));
  PetscCall(SetTerm(fm, FRACMG_REACTION, &r->reaction));
  PetscCall(SetTerm(fm, FRACMG_POTENTIAL, &r->potential));
  PetscCall(SetTerm(fm, FRACMG_ROBIN_WEIGHT, &r->robin));
  if (strcmp(r->boundaryValue.text, "0") != 0) PetscCall(SetTerm(fm, FRACMG_BOUNDARY_VALUE, &r->boundaryValue));
  PetscCall(SetTerm(fm, FRACMG_DOMAIN, &r->domain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RequestReset(Request *r)
{
  Expression *list[EXPRESSIONS];

  PetscFunctionBegin;
  ListExpressions(r, list);
  for (int i = 0; i < EXPRESSIONS; i++) ExpressionReset(list[i]);
  PetscCall(ProbesReset(&r->probes));
  PetscFunctionReturn(PETSC_SUCCESS);
}
