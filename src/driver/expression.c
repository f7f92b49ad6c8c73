#include "driver/expression.h"
#include "driver/ranks.h"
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
  char   compared[LONGEST_TEXT + 2] = {0}; /* at each depth of brackets */
  size_t depth                      = 0;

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

/* Hands muParser the text with ^ for each **, padded so that its errors give the right positions. */
static void SetText(Expression *e)
{
  char text[sizeof(e->text)];

  memcpy(text, e->text, sizeof(text));
  for (char *power = strstr(text, "**"); power; power = strstr(power, "**")) {
    power[0] = '^';
    power[1] = ' ';
  }
  mupSetExpr(e->parser, text);
}

PetscErrorCode ExpressionCompile(Expression *e, PetscInt dim, PetscReal s)
{
  static const char *const variables[] = {"x", "y", "z"};
  static const struct {
    const char *name;
    muFun1_t    function;
  } functions[] = {{"ln", log}, {"log", log}, {"erf", erf}, {"gamma", tgamma}, {"j0", j0}, {"j1", j1}, {"floor", floor}};
  int count     = 0;

  PetscFunctionBegin;
  if (!e->text[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(!Assigns(e->text), activeComm, PETSC_ERR_USER_INPUT, "%s: write == to compare; an expression cannot assign", e->name);
  PetscCheck(!ChainsComparisons(e->text), activeComm, PETSC_ERR_USER_INPUT,
             "%s: comparisons cannot be chained; join them with &&, as in a < x && x < b", e->name);
  e->parser = mupCreate(muBASETYPE_FLOAT);
  for (PetscInt d = 0; d < dim; d++) mupDefineVar(e->parser, variables[d], &e->x[d]);
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(functions); i++)
    mupDefineFun1(e->parser, functions[i].name, functions[i].function, 1);
  if (dim > 0) mupDefineConst(e->parser, "s", s);
  mupDefineConst(e->parser, "pi", PETSC_PI);
  SetText(e);
  (void)mupEvalMulti(e->parser, &count);
  PetscCheck(!mupError(e->parser), activeComm, PETSC_ERR_USER_INPUT, "%s: %.200s", e->name, mupGetErrorMsg(e->parser));
  PetscCheck(count == 1, activeComm, PETSC_ERR_USER_INPUT, "%s: expected one value; decimals take a point, not a comma", e->name);
  e->constant = (PetscBool)(mupGetExprVarNum(e->parser) == 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ExpressionReset(Expression *e)
{
  if (e->parser) mupRelease(e->parser);
  e->parser = NULL;
}

/* Writes every stride-th value. muParser's bulk mode is no faster, and would start threads on the cores of other ranks. */
static void EvaluateInto(Expression *e, PetscInt dim, PetscInt n, const PetscReal x[], size_t stride, PetscReal values[])
{
  if (e->constant) {
    const PetscReal value = mupEval(e->parser);

    for (PetscInt i = 0; i < n; i++) values[i * stride] = value;
    return;
  }
  for (PetscInt i = 0; i < n; i++, x += dim) {
    e->x[0] = x[0];
    if (dim > 1) e->x[1] = x[1];
    if (dim > 2) e->x[2] = x[2];
    values[i * stride] = mupEval(e->parser);
  }
}

PetscErrorCode ExpressionEvaluate(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], void *ctx)
{
  EvaluateInto(ctx, dim, n, x, 1, values);
  return PETSC_SUCCESS;
}

PetscErrorCode TensorEvaluate(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], void *ctx)
{
  const size_t size   = (size_t)dim * dim;
  Tensor      *tensor = ctx;

  for (PetscInt d = 0; d < dim; d++)
    for (PetscInt e = 0; e < dim; e++) {
      Expression *entry = tensor->entry[d][e].parser ? &tensor->entry[d][e] : &tensor->entry[e][d];

      if (d == e && !entry->parser) entry = &tensor->scalar;
      if (entry->parser) EvaluateInto(entry, dim, n, x, size, values + d * dim + e);
      else
        for (PetscInt i = 0; i < n; i++) values[i * size + d * dim + e] = d == e;
    }
  return PETSC_SUCCESS;
}
