/* Option parsing that is stricter than PETSc's: it refuses empty, truncated and non-finite values. */
#include "core/sys/options.h"
#include <locale.h>

/* Numbers have a decimal point whatever locale the program has chosen. */
static locale_t PlainLocale(void)
{
  static locale_t plain;

  if (!plain) plain = newlocale(LC_NUMERIC_MASK, "C", (locale_t)0);
  return plain;
}

static PetscErrorCode Read(OptionItems PetscOptionsObject, const char name[], const char help[], const char shown[], char text[],
                           PetscBool *given)
{
  PetscFunctionBegin;
  PetscCall(PetscOptionsString(name, help, "FracMG", shown, text, MAX_OPTION_LENGTH + 2, given));
  if (!*given) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(text[0], PetscOptionsObject->comm, PETSC_ERR_USER_INPUT, "%s needs a value", name);
  PetscCheck(strlen(text) <= MAX_OPTION_LENGTH, PetscOptionsObject->comm, PETSC_ERR_USER_INPUT,
             "%s %.20s...: the value is longer than %d characters", name, text, MAX_OPTION_LENGTH);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OptionText(OptionItems PetscOptionsObject, const char name[], const char help[], char text[])
{
  char      value[MAX_OPTION_LENGTH + 2];
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(Read(PetscOptionsObject, name, help, text, value, &given));
  if (given) PetscCall(PetscStrncpy(text, value, sizeof(value)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt ParseNumberList(const char text[], PetscInt most, PetscReal values[])
{
  for (PetscInt n = 0; n < most; n++) {
    char *end;

    values[n] = strtod_l(text, &end, PlainLocale());
    if (end == text || !isfinite(values[n])) return 0;
    end += strspn(end, " ");
    if (*end != ',') return *end ? 0 : n + 1;
    text = end + 1;
  }
  return 0;
}

PetscErrorCode OptionNumbers(OptionItems PetscOptionsObject, const char name[], const char help[], PetscInt most,
                             PetscReal values[], PetscInt *n)
{
  char      shown[32], text[MAX_OPTION_LENGTH + 2];
  PetscBool given;

  PetscFunctionBegin;
  (void)snprintf(shown, sizeof(shown), "%g", (double)values[0]);
  PetscCall(Read(PetscOptionsObject, name, help, shown, text, &given));
  *n = given ? ParseNumberList(text, most, values) : 0;
  if (*n || !given) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(most > 1, PetscOptionsObject->comm, PETSC_ERR_USER_INPUT, "%s %s: expected one finite number, such as 0.5", name,
             text + strspn(text, " "));
  SETERRQ(PetscOptionsObject->comm, PETSC_ERR_USER_INPUT,
          "%s %.200s: expected up to %" PetscInt_FMT " finite numbers, separated by commas", name, text + strspn(text, " "), most);
}

size_t ItemLength(const char list[])
{
  size_t n = 0;

  for (int depth = 0; list[n] && (depth > 0 || !strchr(",;", list[n])); n++) depth += (list[n] == '(') - (list[n] == ')');
  return n;
}

char *TrimSpaces(char text[])
{
  for (size_t n = strlen(text); n > 0 && text[n - 1] == ' ';) text[--n] = 0;
  return text + strspn(text, " ");
}

PetscErrorCode OptionCount(OptionItems PetscOptionsObject, const char name[], const char help[], PetscInt least, PetscInt most,
                           PetscInt *count)
{
  PetscReal value = (PetscReal)*count;
  PetscInt  n;

  PetscFunctionBegin;
  PetscCall(OptionNumbers(PetscOptionsObject, name, help, 1, &value, &n));
  PetscCheck(!n || (value >= (PetscReal)least && value <= (PetscReal)most && value == PetscFloorReal(value)),
             PetscOptionsObject->comm, PETSC_ERR_USER_INPUT,
             "%s %.15g: expected a whole number from %" PetscInt_FMT " to %" PetscInt_FMT, name, (double)value, least, most);
  *count = (PetscInt)value;
  PetscFunctionReturn(PETSC_SUCCESS);
}
