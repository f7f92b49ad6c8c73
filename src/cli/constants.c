/* Constant expressions, such as 1/3 or 2*pi, in the options that take numbers. */
#include "cli/cli.h"
#include "cli/expression.h"
#include "cli/failure.h"
#include "cli/usage.h"

/* Whatever is blank or a number already is left for the option's reader to judge. */
static PetscBool IsFormula(const char item[])
{
  char *end;

  (void)strtod(item, &end);
  return (PetscBool)(end[strspn(end, " ")] != 0);
}

static PetscErrorCode Evaluate(Expression *e, PetscReal *value)
{
  PetscFunctionBegin;
  PetscCall(ExpressionCompile(e, 0, NAN));
  PetscCall(ExpressionEvaluate(0, 1, e->x, value, e));
  PetscCall(ExpressionReset(e));
  PetscCheck(isfinite(*value), activeComm, PETSC_ERR_USER_INPUT, "%s: %.100s is not a finite number", e->name, e->text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Replace(const char option[], const char typed[])
{
  char       numbers[LONGEST_TEXT + 2] = ""; /* what does not fit leaves it too long, and its reader refuses that */
  Expression item                      = {0};
  PetscBool  changed                   = PETSC_FALSE;
  PetscReal  value;

  PetscFunctionBegin;
  (void)snprintf(item.name, sizeof(item.name), "%s %.100s%s", option, typed, strlen(typed) > 100 ? "..." : "");
  for (const char *rest = typed; *rest;) {
    const size_t n           = ItemLength(rest);
    const char   separator[] = {rest[n], 0};

    (void)snprintf(item.text, sizeof(item.text), "%.*s", (int)n, rest);
    if (IsFormula(item.text)) {
      PetscCall(Evaluate(&item, &value));
      (void)snprintf(item.text, sizeof(item.text), "%.17g", (double)value);
      changed = PETSC_TRUE;
    }
    PetscCall(PetscStrlcat(numbers, item.text, sizeof(numbers)));
    PetscCall(PetscStrlcat(numbers, separator, sizeof(numbers)));
    rest += n + strlen(separator);
  }
  if (!changed) PetscFunctionReturn(PETSC_SUCCESS);
  FailureQuote(option, typed);
  PetscCall(PetscOptionsSetValue(NULL, option, numbers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ConstantsEvaluate(void)
{
  PetscFunctionBegin;
  for (const Option *option = ourOptions; option->name; option++) {
    const char *typed = NULL;

    if (option->takes == TAKES_NUMBERS) PetscCall(PetscOptionsFindPair(NULL, NULL, option->name, &typed, NULL));
    if (typed && strlen(typed) <= LONGEST_TEXT) PetscCall(Replace(option->name, typed + strspn(typed, " ")));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
