/* Users' formulas in x, y, z, s, pi and tag, through muParser; and lists of them by physical group, such as steel:50,1+x. */
#include "cli/cli.h"
#include <ctype.h>
#include <muParserDLL.h>

PetscErrorCode ExpressionRead(OptionItems PetscOptionsObject, const char option[], const char help[], Expression *e)
{
  PetscFunctionBegin;
  PetscCall(PetscStrncpy(e->option, option, sizeof(e->option)));
  PetscCall(OptionText(PetscOptionsObject, option, help, e->text));
  (void)snprintf(e->name, sizeof(e->name), "%s \"%.100s%s\"", option, e->text + strspn(e->text, " "),
                 strlen(e->text) > 100 ? "..." : "");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* muParser would take a single = as an assignment. */
static PetscBool Assigns(const char text[])
{
  for (const char *c = strchr(text, '='); c; c = strchr(c + 1, '='))
    if (c[1] != '=' && (c == text || !strchr("=<>!", c[-1]))) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* muParser would read a < x < b as (a < x) < b: two comparisons that no bracket, comma, &&, || or ?: separates. */
static PetscBool ChainsComparisons(const char text[])
{
  char   compared[MAX_OPTION_LENGTH + 2] = {0}; /* at each depth of brackets */
  size_t depth                           = 0;

  for (const char *c = text; *c; c++) {
    if (*c == '(') compared[++depth] = 0;
    else if (*c == ')' && depth > 0) depth--;
    else if (strchr(",&|?:", *c)) compared[depth] = 0;
    else if (strchr("<>=!", *c)) {
      if (compared[depth]) return PETSC_TRUE;
      compared[depth] = 1;
      c += strspn(c + 1, "<>=");
    }
  }
  return PETSC_FALSE;
}

/* Gives muParser the text with ^ for each **, padded so that its errors give the right positions. */
static void SetText(void *parser, const char typed[])
{
  char text[MAX_OPTION_LENGTH + 2];

  (void)snprintf(text, sizeof(text), "%s", typed);
  for (char *power = strstr(text, "**"); power; power = strstr(power, "**")) {
    power[0] = '^';
    power[1] = ' ';
  }
  mupSetExpr(parser, text);
}

/* For a formula that does not parse at a token: the option that does what was probably meant, or "". */
static const char *Advise(const Expression *e, const char text[], const char token[], PetscInt dim)
{
  static char advice[96];
  const char *dot      = strrchr(text, '.');
  const char  variable = (char)(token[0] && !isalnum((unsigned char)token[1]) ? token[0] : 0);

  if (dot && !strcasecmp(dot, ".msh")) return " -frac_mesh reads a mesh";
  if (dot && isalpha((unsigned char)dot[1]) && isalpha((unsigned char)dot[2])) {
    (void)snprintf(advice, sizeof(advice), "%s_file", e->option);
    if (!OptionFind(advice)) return "";
    (void)snprintf(advice, sizeof(advice), " %s_file reads a file", e->option);
    return advice;
  }
  if (dim > 0 && (variable == 'y' || variable == 'z'))
    return " The domain has no such coordinate; -frac_cells gives a box one for each count";
  if (dim > 0 && variable == 't') return " Only -frac_exact may use t, with -frac_time; -frac_initial gives u at time 0";
  if (dim > 0 && variable == 'u') return " The problem is linear; -frac_potential, -frac_reaction and -frac_robin multiply u";
  return "";
}

static PetscErrorCode Compile(Expression *e, const char text[], PetscInt dim, PetscReal s, Formula *f)
{
  static const char *const variables[] = {"x", "y", "z"};
  static const struct {
    const char *name;
    muFun1_t    function;
  } functions[] = {{"ln", log}, {"log", log}, {"erf", erf}, {"gamma", tgamma}, {"j0", j0}, {"j1", j1}, {"floor", floor}};
  int count     = 0;

  PetscFunctionBegin;
  CheckInput(!Assigns(text), "%s: write == to compare; an expression cannot assign", e->name);
  CheckInput(!ChainsComparisons(text), "%s: comparisons cannot be chained; join them with &&, as in a < x && x < b", e->name);
  f->parser = mupCreate(muBASETYPE_FLOAT);
  for (PetscInt d = 0; d < dim; d++) mupDefineVar(f->parser, variables[d], &e->x[d]);
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(functions); i++)
    mupDefineFun1(f->parser, functions[i].name, functions[i].function, 1);
  if (dim > 0) mupDefineConst(f->parser, "s", s);
  if (dim > 0) mupDefineVar(f->parser, "tag", &e->tag);
  if (e->time) mupDefineConst(f->parser, "t", *e->time);
  mupDefineConst(f->parser, "pi", PETSC_PI);
  SetText(f->parser, text);
  (void)mupEvalMulti(f->parser, &count);
  if (mupError(f->parser)) {
    const char *advice = Advise(e, text, mupGetErrorToken(f->parser), dim); /* first, since muParser has one buffer for its texts */

    SETERRQ(activeComm, PETSC_ERR_USER_INPUT, "%s: %.200s%s", e->name, mupGetErrorMsg(f->parser), advice);
  }
  CheckInput(count == 1, "%s: expected one value; decimals take a point, not a comma%s", e->name,
             strcmp(e->option, "-frac_diffusion") ? "" : ", and -frac_diffusion_xx, _xy, ... give a tensor");
  f->constant = (PetscBool)(mupGetExprVarNum(f->parser) == 0);
  f->tagged   = (PetscBool)(strstr(text, "tag") != NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The colon after an item's group, or NULL. A colon after a question mark belongs to a conditional. */
static char *FindColon(char item[], size_t length)
{
  const size_t at = strcspn(item, "?:");

  return at < length && item[at] == ':' ? item + at : NULL;
}

static PetscErrorCode CompileItem(Expression *e, char item[], PetscInt dim, PetscReal s)
{
  char *colon = FindColon(item, strlen(item));

  PetscFunctionBegin;
  CheckInput(colon || !e->formulas->parser, "%s: only one item of a list can be without a group", e->name);
  if (!colon) PetscFunctionReturn(Compile(e, item, dim, s, e->formulas));
  *colon = 0;
  PetscCall(PetscStrallocpy(TrimSpaces(item), &e->groups[e->ngroups++]));
  PetscCall(Compile(e, colon + 1, dim, s, &e->formulas[e->ngroups]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpressionCompile(Expression *e, PetscInt dim, PetscReal s)
{
  char     item[sizeof(e->text)];
  PetscInt named = 0;

  PetscFunctionBegin;
  if (!e->text[0]) PetscFunctionReturn(PETSC_SUCCESS);
  for (size_t at = 0; dim > 0 && at < strlen(e->text); at += ItemLength(e->text + at) + 1)
    named += FindColon(e->text + at, ItemLength(e->text + at)) != NULL;
  PetscCall(PetscCalloc2(named + 1, &e->formulas, named + 1, &e->groups));
  if (!named) PetscFunctionReturn(Compile(e, e->text, dim, s, e->formulas));
  for (size_t at = 0; at < strlen(e->text); at += ItemLength(e->text + at) + 1) {
    (void)snprintf(item, sizeof(item), "%.*s", (int)ItemLength(e->text + at), e->text + at);
    PetscCall(CompileItem(e, item, dim, s));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpressionReset(Expression *e)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; e->formulas && i <= e->ngroups; i++) {
    if (e->formulas[i].parser) mupRelease(e->formulas[i].parser);
    PetscCall(PetscFree(e->groups[i]));
  }
  PetscCall(PetscFree2(e->formulas, e->groups));
  e->ngroups = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes every stride-th value. muParser's bulk mode is no faster, and would start threads on the cores of other ranks. */
static PetscErrorCode EvaluateInto(Expression *e, PetscInt dim, PetscInt n, const PetscReal x[], size_t stride, PetscReal values[])
{
  PetscBool tagged = PETSC_FALSE;
  PetscInt *choice = NULL, *tags = NULL; /* each point's index in the list of groups, and its tag */

  PetscFunctionBegin;
  if (!e->ngroups && e->formulas->constant) {
    const PetscReal value = mupEval(e->formulas->parser);

    for (PetscInt i = 0; i < n; i++) values[i * stride] = value;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt g = 0; g <= e->ngroups; g++) tagged = (PetscBool)(tagged || e->formulas[g].tagged);
  if (e->ngroups) {
    PetscCall(PetscMalloc1(n, &choice));
    PetscCall(FracMGGetGroups(e->fm, e->ngroups, (const char *const *)e->groups, n, choice));
  }
  if (tagged) {
    PetscCall(PetscMalloc1(n, &tags));
    PetscCall(FracMGGetGroups(e->fm, 0, (const char *const *)e->groups, n, tags));
  }
  for (PetscInt i = 0; i < n; i++, x += dim) {
    void *parser = e->formulas[choice ? choice[i] + 1 : 0].parser;

    e->x[0] = x[0];
    if (dim > 1) e->x[1] = x[1];
    if (dim > 2) e->x[2] = x[2];
    if (tags) e->tag = (PetscReal)tags[i];
    values[i * stride] = parser ? mupEval(parser) : e->defaultValue;
  }
  PetscCall(PetscFree(choice));
  PetscCall(PetscFree(tags));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpressionEvaluate(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], void *ctx)
{
  return EvaluateInto(ctx, dim, n, x, 1, values);
}

PetscErrorCode TensorEvaluate(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], void *ctx)
{
  const size_t size   = (size_t)dim * dim;
  Tensor      *tensor = ctx;

  PetscFunctionBegin;
  for (PetscInt d = 0; d < dim; d++)
    for (PetscInt e = 0; e < dim; e++) {
      Expression *entry = tensor->entry[d][e].formulas ? &tensor->entry[d][e] : &tensor->entry[e][d];

      if (d == e && !entry->formulas) entry = &tensor->scalar;
      if (entry->formulas) PetscCall(EvaluateInto(entry, dim, n, x, size, values + d * dim + e));
      else
        for (PetscInt i = 0; i < n; i++) values[i * size + d * dim + e] = d == e;
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}
