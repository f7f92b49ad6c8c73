/* Reading the executable's options, checking that they fit together, and passing the problem that they describe to the library. */
#include "cli/cli.h"
#include <unistd.h>

enum {
  EXPRESSIONS = 19
};

static const char *const fileOptions[FILES] = {"-frac_f_file", "-frac_initial_file", "-frac_diffusion_file", "-frac_reaction_file",
                                               "-frac_potential_file"};

/* Volumes and eigenvalues are powers of a box's sides, and their products must stay within the range of a double. */
static const double longestSide = 1e40;

static void ListExpressions(Request *r, Expression *list[EXPRESSIONS])
{
  Expression *const named[] = {&r->source, &r->initial, &r->exact,         &r->reaction, &r->potential,
                               &r->robin,  &r->flux,    &r->boundaryValue, &r->domain,   &r->diffusion.scalar};

  for (int i = 0; i < EXPRESSIONS; i++) list[i] = i < 9 ? &r->diffusion.entry[i / 3][i % 3] : named[i - 9];
}

/* One number stands for all directions. */
static PetscErrorCode ReadCorner(OptionItems PetscOptionsObject, const char option[], PetscInt dim, PetscReal corner[3],
                                 PetscBool *given)
{
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(OptionNumbers(PetscOptionsObject, option, "A corner of the box", 3, corner, &n));
  PetscCall(FailureSetOptionContext(option));
  CheckInput(n <= 1 || n == dim, "the box is %" PetscInt_FMT "D, as -frac_cells says", dim);
  if (n == 1) corner[1] = corner[2] = corner[0];
  if (n) *given = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasFiles(const Request *r)
{
  for (int f = 0; f < FILES; f++)
    if (r->files[f][0]) return PETSC_TRUE;
  return PETSC_FALSE;
}

static PetscErrorCode ReadBox(OptionItems PetscOptionsObject, Request *r)
{
  const PetscReal coarseStart = 4; /* cells a side, from which a tolerance refines */
  PetscReal       cells[3]    = {64, 64, 64};
  PetscBool       given;

  PetscFunctionBegin;
  PetscCall(OptionNumbers(PetscOptionsObject, "-frac_cells", "Cells in each direction, such as 64,48; their count is the dimension",
                          3, cells, &r->box.dim));
  given = (PetscBool)(r->box.dim > 0);
  if (!given) r->box.dim = 2;
  if (!given && r->adaptive && !HasFiles(r)) cells[0] = cells[1] = coarseStart;
  PetscCall(FailureSetOptionContext("-frac_cells"));
  for (PetscInt d = 0; d < 3; d++) {
    CheckInput(cells[d] >= 1 && cells[d] == PetscFloorReal(cells[d]), "the counts must be whole numbers, 1 or more");
    CheckInput(cells[d] < (PetscReal)(PETSC_MAX_INT / 2), "this is too large: it overflows PetscInt");
    r->box.cells[d] = (PetscInt)cells[d];
    r->box.upper[d] = 1;
  }
  PetscCall(ReadCorner(PetscOptionsObject, "-frac_lower", r->box.dim, r->box.lower, &given));
  PetscCall(ReadCorner(PetscOptionsObject, "-frac_upper", r->box.dim, r->box.upper, &given));
  for (PetscInt d = 0; d < r->box.dim; d++) {
    const PetscReal size = r->box.upper[d] - r->box.lower[d];

    CheckInput(size > 0, "along %c it must lie above -frac_lower, which is %.6g", "xyz"[d], (double)r -> box.lower[d]);
    CheckInput(size > 1 / longestSide && size < longestSide, "the box's sides must be between %g and %g long", 1 / longestSide,
               longestSide);
  }
  FailureClearContext();
  CheckInput(!given || !r->mesh[0],
             "-frac_mesh takes the place of -frac_cells, -frac_lower and -frac_upper; -frac_refine gives it more cells");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadMesh(OptionItems PetscOptionsObject, Request *r)
{
  const PetscReal most   = 100; /* too many for any mesh, but not for a PetscInt */
  PetscReal       refine = 0;
  PetscInt        n;

  PetscFunctionBegin;
  PetscCall(OptionText(PetscOptionsObject, "-frac_mesh", "A Gmsh mesh, in place of the box", r->mesh));
  PetscCall(PetscOptionsBool("-frac_mesh_periodic", "Join the nodes that the mesh's $Periodic links", NULL, r->periodic,
                             &r->periodic, NULL));
  PetscCall(OptionNumbers(PetscOptionsObject, "-frac_refine", "The number of uniform refinements of the mesh", 1, &refine, &n));
  CheckInput(refine >= 0 && refine == PetscFloorReal(refine), "-frac_refine %.15g: expected a whole number, 0 or more",
             (double)refine);
  CheckInput(refine <= most, "-frac_refine %.15g: this is too large", (double)refine);
  r->refine = (PetscInt)refine;
  CheckInput(r->mesh[0] || !r->refine, "-frac_refine needs -frac_mesh; a box takes -frac_cells");
  CheckInput(r->mesh[0] || !r->periodic, "-frac_mesh_periodic needs -frac_mesh; a box takes -frac_bc periodic");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadAccuracy(OptionItems PetscOptionsObject, Request *r)
{
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(PetscOptionsBool("-frac_estimate", "Estimate the relative L2 error of u", "FracMGEstimateError", r->estimate,
                             &r->estimate, NULL));
  PetscCall(OptionNumbers(PetscOptionsObject, "-frac_tolerance", "Refine until that error is below this", 1, &r->tolerance, &n));
  PetscCall(OptionCount(PetscOptionsObject, "-frac_max_nodes", "The limit on the nodes for -frac_tolerance; a million by default",
                        1, INT_MAX, &r->maxNodes));
  r->adaptive = (PetscBool)(n > 0);
  CheckInput(r->adaptive || !r->maxNodes, "-frac_max_nodes needs -frac_tolerance");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rejects a term that is given both as an expression and as a file. */
static PetscErrorCode CheckNoFile(const Request *r, ValuesFile file, const Expression *e)
{
  PetscFunctionBegin;
  CheckInput(!r->files[file][0] || !e->text[0], "Give %s or %s, not both", e->option, fileOptions[file]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadExpressions(OptionItems PetscOptionsObject, Request *r)
{
  PetscFunctionBegin;
  if (r->job.kind == JOB_SOLVE && !r->files[FILE_SOURCE][0]) PetscCall(PetscStrncpy(r->source.text, "1", sizeof(r->source.text)));
  PetscCall(ExpressionRead(PetscOptionsObject, "-frac_f", "The source f, in x, y, z, s, pi and tag", &r->source));
  PetscCall(ExpressionRead(PetscOptionsObject, "-frac_initial", "u at time 0; 0 by default", &r->initial));
  PetscCall(ExpressionRead(PetscOptionsObject, "-frac_diffusion", "The diffusion a; 1 by default", &r->diffusion.scalar));
  for (int i = 0; i < 9; i++) {
    char option[32];

    PetscCall(PetscSNPrintf(option, sizeof(option), "-frac_diffusion_%c%c", "xyz"[i / 3], "xyz"[i % 3]));
    PetscCall(ExpressionRead(PetscOptionsObject, option, "An entry of a tensor a", &r->diffusion.entry[i / 3][i % 3]));
    PetscCall(CheckNoFile(r, FILE_DIFFUSION, &r->diffusion.entry[i / 3][i % 3]));
    r->diffusion.entry[i / 3][i % 3].defaultValue = i / 3 == i % 3;
  }
  PetscCall(ExpressionRead(PetscOptionsObject, "-frac_reaction", "The reaction c", &r->reaction));
  PetscCall(ExpressionRead(PetscOptionsObject, "-frac_potential", "The potential V", &r->potential));
  PetscCall(ExpressionRead(PetscOptionsObject, "-frac_robin", "The weight in a du/dn + weight u = g; 1 by default", &r->robin));
  PetscCall(ExpressionRead(PetscOptionsObject, "-frac_flux", "g, on the Neumann and Robin sides", &r->flux));
  PetscCall(ExpressionRead(PetscOptionsObject, "-frac_boundary_value", "u on the Dirichlet sides", &r->boundaryValue));
  PetscCall(ExpressionRead(PetscOptionsObject, "-frac_domain", "Keep only where this is positive", &r->domain));
  PetscCall(ExpressionRead(PetscOptionsObject, "-frac_exact", "Report the errors against this u", &r->exact));
  PetscCall(CheckNoFile(r, FILE_SOURCE, &r->source));
  PetscCall(CheckNoFile(r, FILE_INITIAL, &r->initial));
  PetscCall(CheckNoFile(r, FILE_DIFFUSION, &r->diffusion.scalar));
  PetscCall(CheckNoFile(r, FILE_REACTION, &r->reaction));
  PetscCall(CheckNoFile(r, FILE_POTENTIAL, &r->potential));
  CheckInput(r->conditions.edge == FRACMG_DIRICHLET || r->domain.text[0],
             "-frac_domain_bc needs -frac_domain; -frac_bc sets the sides of a box or a mesh");
  r->diffusion.scalar.defaultValue = r->robin.defaultValue = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsGiven(const Expression *e)
{
  return (PetscBool)(e->text[0] && strcmp(e->text, "0") != 0);
}

/* Rejects options that the job would ignore. */
static PetscErrorCode CheckJob(const Request *r)
{
  const JobKind   kind    = r->job.kind;
  const PetscBool f       = (PetscBool)(r->source.text[0] || r->files[FILE_SOURCE][0]),
                  initial = (PetscBool)(r->initial.text[0] || r->files[FILE_INITIAL][0]);
  const PetscBool sides   = (PetscBool)(IsGiven(&r->boundaryValue) || IsGiven(&r->flux));

  PetscFunctionBegin;
  CheckInput(!initial || kind == JOB_EVOLUTION, "-frac_initial and -frac_initial_file need -frac_time");
  if (kind == JOB_SOLVE) PetscFunctionReturn(PETSC_SUCCESS);
  CheckInput(!r->adaptive && !r->estimate,
             "%s is for a plain solve, not for %s, whose accuracy on a given mesh -frac_axis_rtol sets",
             r->adaptive ? "-frac_tolerance" : "-frac_estimate", JobOption(&r->job));
  CheckInput(!f || kind == JOB_EVOLUTION, "%s takes no -frac_f or -frac_f_file; only a plain solve and -frac_time have a source",
             JobOption(&r->job));
  CheckInput(!sides || kind != JOB_EIGENPAIRS, "-frac_eigs takes no -frac_boundary_value or -frac_flux");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RequestRead(Request *r)
{
  PetscFunctionBegin;
  PetscOptionsBegin(activeComm, NULL, "The fracmg executable's options", NULL);
  PetscCall(JobRead(PetscOptionsObject, &r->job));
  PetscCall(ReadMesh(PetscOptionsObject, r));
  for (int f = 0; f < FILES; f++)
    PetscCall(OptionText(PetscOptionsObject, fileOptions[f], "Its values per node or per cell, as .npy, CSV or a PETSc binary Vec",
                         r->files[f]));
  PetscCall(ReadAccuracy(PetscOptionsObject, r));
  PetscCall(ReadBox(PetscOptionsObject, r));
  PetscCall(ConditionsRead(PetscOptionsObject, r->mesh[0] ? NULL : &r->box, &r->conditions));
  PetscCall(ReadExpressions(PetscOptionsObject, r));
  PetscCall(ProbesRead(PetscOptionsObject, &r->probes));
  PetscCall(
    OptionText(PetscOptionsObject, "-frac_output", "Write u to a .vts, .vtr, .vtu, .vtk, .csv, .npy or .bin file", r->output));
  PetscCall(OptionText(PetscOptionsObject, "-frac_report", "Write the summary as JSON", r->report));
  PetscOptionsEnd();
  PetscCall(CheckJob(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RequestCreateDM(const Request *r, DM *dm)
{
  return r->mesh[0] ? FracMGLoadMesh(activeComm, r->mesh, r->refine, r->periodic, dm) : BoxCreateDMDA(&r->box, dm);
}

static PetscErrorCode SetTerm(FracMG fm, FracMGTerm term, Expression *e)
{
  PetscFunctionBegin;
  if (e->formulas) PetscCall(FracMGSetFunction(fm, term, ExpressionEvaluate, e, e->name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetDiffusion(FracMG fm, PetscInt dim, Tensor *a)
{
  char name[256] = "The tensor of";

  PetscFunctionBegin;
  PetscCall(SetTerm(fm, FRACMG_DIFFUSION, &a->scalar));
  for (int i = 0; i < 9; i++) {
    const Expression *entry = &a->entry[i / 3][i % 3];

    if (!entry->formulas) continue;
    CheckInput(i / 3 < dim && i % 3 < dim, "%s: the domain is %" PetscInt_FMT "D", entry->name, dim);
    PetscCall(PetscStrlcat(name, " ", sizeof(name)));
    PetscCall(PetscStrlcat(name, entry->name, sizeof(name)));
    PetscCall(FracMGSetFunction(fm, FRACMG_DIFFUSION_TENSOR, TensorEvaluate, a, name));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RequestApply(Request *r, PetscInt dim, FracMG fm)
{
  Expression *list[EXPRESSIONS];
  PetscReal   s;

  PetscFunctionBegin;
  PetscCall(FracMGGetPower(fm, &s));
  if (r->job.kind == JOB_EVOLUTION) r->exact.time = &r->job.values[JobMainResult(&r->job)];
  ListExpressions(r, list);
  for (int i = 0; i < EXPRESSIONS; i++) {
    list[i]->fm = fm;
    PetscCall(ExpressionCompile(list[i], dim, s));
  }
  PetscCall(ConditionsApply(&r->conditions, fm));
  CheckInput(r->conditions.robin || !r->robin.formulas, "%s needs a Robin side in -frac_bc", r->robin.name);
  PetscCall(SetTerm(fm, FRACMG_SOURCE, &r->source));
  PetscCall(SetTerm(fm, FRACMG_INITIAL, &r->initial));
  PetscCall(SetDiffusion(fm, dim, &r->diffusion));
  PetscCall(SetTerm(fm, FRACMG_REACTION, &r->reaction));
  PetscCall(SetTerm(fm, FRACMG_POTENTIAL, &r->potential));
  PetscCall(SetTerm(fm, FRACMG_ROBIN_WEIGHT, &r->robin));
  if (IsGiven(&r->boundaryValue)) PetscCall(SetTerm(fm, FRACMG_BOUNDARY_VALUE, &r->boundaryValue));
  if (IsGiven(&r->flux)) PetscCall(SetTerm(fm, FRACMG_FLUX, &r->flux));
  PetscCall(SetTerm(fm, FRACMG_DOMAIN, &r->domain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsFormulaForFile(const char path[])
{
  return (PetscBool)(access(path, F_OK) && (strpbrk(path, "(*+^") || !path[strspn(path, "0123456789.e-xyz")]));
}

PetscErrorCode RequestLoadFiles(const Request *r, FracMG fm)
{
  static const FracMGTerm terms[FILES] = {FRACMG_SOURCE, FRACMG_INITIAL, FRACMG_DIFFUSION, FRACMG_REACTION, FRACMG_POTENTIAL};

  PetscFunctionBegin;
  for (int file = FILES - 1; file >= 0; file--) {
    char           name[160];
    PetscInt       width;
    FracMGLocation where;
    Vec            values;

    if (!r->files[file][0]) continue;
    FailureSetContext(fileOptions[file], r->files[file]);
    CheckAll(!IsRoot() || !IsFormulaForFile(r->files[file]), activeComm, PETSC_ERR_USER_INPUT,
             "cannot open it: there is no such file; %.*s takes a number or a formula",
             (int)(strlen(fileOptions[file]) - strlen("_file")), fileOptions[file]);
    PetscCall(FracMGLoadValues(fm, r->files[file], &where, &values));
    PetscCall(VecGetBlockSize(values, &width));
    CheckInput(width == 1 || file == FILE_DIFFUSION,
               "it holds tensors, and only the diffusion can be a tensor; -frac_diffusion_file reads that");
    (void)snprintf(name, sizeof(name), "%s %.120s", fileOptions[file], r->files[file]);
    PetscCall(FracMGSetValues(fm, width > 1 ? FRACMG_DIFFUSION_TENSOR : terms[file], where, values, name));
    PetscCall(VecDestroy(&values));
  }
  FailureClearContext();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RequestReset(Request *r)
{
  Expression *list[EXPRESSIONS];

  PetscFunctionBegin;
  ListExpressions(r, list);
  for (int i = 0; i < EXPRESSIONS; i++) PetscCall(ExpressionReset(list[i]));
  PetscCall(PetscFree(r->probes.at));
  PetscCall(PetscFree(r->probes.u));
  PetscFunctionReturn(PETSC_SUCCESS);
}
