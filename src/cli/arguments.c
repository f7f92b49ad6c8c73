#include "cli/arguments.h"
#include "cli/failure.h"
#include "cli/usage.h"
#include <ctype.h>

static const char nameCharacters[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_";

static PetscBool TakesFormula(const char word[])
{
  const Option *option = OptionFind(word);

  return (PetscBool)(option && option->takes != TAKES_OTHER);
}

/* Nearly every option has an underscore, and a formula that has one also has an operator. */
static PetscBool IsNegatedFormula(const char word[])
{
  if (word[0] != '-' || word[1] == '-') return PETSC_FALSE;
  return (PetscBool)(!strchr(word, '_') || word[1 + strspn(word + 1, nameCharacters)]);
}

char **ArgumentsProtect(int argc, char **argv)
{
  size_t bytes = 0;
  char **copy, *next;

  for (int i = 0; i < argc; i++) bytes += strlen(argv[i]) + 2;
  copy = calloc(1, sizeof(*copy) * (size_t)(argc + 1) + bytes);
  if (!copy) return NULL;
  next = (char *)(copy + argc + 1);
  for (int i = 0; i < argc; i++) {
    const PetscBool protect = (PetscBool)(i > 1 && TakesFormula(argv[i - 1]) && IsNegatedFormula(argv[i]));

    copy[i] = next;
    next += snprintf(next, strlen(argv[i]) + 2, protect ? " %s" : "%s", argv[i]) + 1;
  }
  return copy;
}

/* Follows PETSc through a list of words, in which each option may take the next as its value. */
typedef struct {
  const char *option, *value; /* the last option, and its value if it has one yet */
  char        complaint[512]; /* about the first stray word */
} ArgumentReader;

/* A term such as -y or -sin(x), which the shell has cut off a formula and PETSc takes for an option. */
static PetscBool IsCutOffTerm(const ArgumentReader *reading, const char word[])
{
  static const char *const terms[] = {"-x", "-y", "-z", "-pi"};
  const char               after   = word[1 + strspn(word + 1, nameCharacters)];

  if (!reading->value || !TakesFormula(reading->option)) return PETSC_FALSE;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(terms); i++)
    if (!strcmp(word, terms[i])) return PETSC_TRUE;
  return (PetscBool)(after && strchr("+*/^(<>,;", after));
}

static void Complain(ArgumentReader *reading, const char source[], const char word[])
{
  char *const  text = reading->complaint;
  const size_t size = sizeof(reading->complaint);

  if (text[0] || !word[strspn(word, " \t\r\n")]) return; /* an empty shell variable leaves a blank word */
  if (reading->value && OptionFind(reading->option))
    (void)snprintf(text, size, "nothing reads \"%.120s\"%s after %s %.120s; a value with spaces needs quotes, and a list commas",
                   word, source, reading->option, reading->value + strspn(reading->value, " "));
  else
    (void)snprintf(text, size, "nothing reads \"%.120s\"%s: it is neither an option nor the value of one; see --help", word,
                   source);
}

static PetscErrorCode ReadWord(ArgumentReader *reading, const char source[], const char word[])
{
  const PetscBool valueIsDue = (PetscBool)(reading->option && !reading->value && strcasecmp(reading->option, "-prefix_pop") != 0);
  PetscBool       isOption;

  PetscFunctionBegin;
  PetscCall(PetscOptionsValidKey(word, &isOption));
  if (isOption ? IsCutOffTerm(reading, word) : !valueIsDue) Complain(reading, source, word);
  else if (!isOption) reading->value = word;
  else {
    reading->option = word;
    reading->value  = NULL;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadEnvironment(ArgumentReader *reading)
{
  const char *text = getenv("PETSC_OPTIONS"), *word;
  PetscToken  token;

  PetscFunctionBegin;
  if (!text || !IsRoot()) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscTokenCreate(text, ' ', &token));
  do {
    PetscCall(PetscTokenFind(token, (void *)&word)); /* releases differ on whether the word is const */
    if (word) PetscCall(ReadWord(reading, " in PETSC_OPTIONS", word));
  } while (word);
  PetscCall(PetscTokenDestroy(&token));
  reading->option = reading->value = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArgumentsCheckWords(int argc, char **argv)
{
  ArgumentReader reading = {0};

  PetscFunctionBegin;
  PetscCall(ReadEnvironment(&reading));
  for (int i = 1; i < argc; i++) PetscCall(ReadWord(&reading, "", argv[i]));
  CheckAll(!reading.complaint[0], activeComm, PETSC_ERR_USER_INPUT, "%s", reading.complaint);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArgumentsClosePrefixes(int argc, char **argv)
{
  int open = 0;

  PetscFunctionBegin;
  for (int i = 1; i < argc; i++) open += !strcasecmp(argv[i], "-prefix_push") - !strcasecmp(argv[i], "-prefix_pop");
  for (; open > 0; open--) PetscCall(PetscOptionsPrefixPop(NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The name without other programs' habits: no leading dashes, underscores between its words, and no "=value". */
static void Normalise(const char name[], size_t size, char plain[])
{
  name += strspn(name, "-");
  (void)snprintf(plain, size, "%.*s", (int)strcspn(name, "= "), name);
  for (char *c = plain; *c; c++) *c = (char)(*c == '-' ? '_' : tolower((unsigned char)*c));
}

/* Says what is wrong with an unread option, if it was meant as one of ours. PETSc lists names without their first dash. */
static void Diagnose(const char name[], const char value[], size_t size, char complaint[])
{
  char          plain[64], full[80], typed[128];
  const Option *meant;
  PetscBool     prefixed;

  if (!strncmp(name, "frac_helper_", strlen("frac_helper_"))) return; /* the set-up reads these, for its own solvers */
  Normalise(name, sizeof(plain), plain);
  prefixed = (PetscBool)!strncmp(plain, "frac_", strlen("frac_"));
  (void)snprintf(full, sizeof(full), "-%s%s", prefixed ? "" : "frac_", plain);
  meant = OptionFind(full);
  if (meant && !strcasecmp(name, meant->name + 1)) return;
  (void)snprintf(typed, sizeof(typed), "-%.60s%s%.40s", name, value ? " " : "", value ? value : "");
  if (meant)
    (void)snprintf(complaint, size, "%s: unknown option; write %s%s", typed, meant->name,
                   strpbrk(name, "= ") ? ", and its value as the next word" : "");
  else if (prefixed) (void)snprintf(complaint, size, "%s: unknown option; --help lists ours", typed);
}

PetscErrorCode ArgumentsCheckSpelling(void)
{
  char   **names, **values, complaint[256] = "";
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(PetscOptionsLeftGet(NULL, &n, &names, &values));
  for (PetscInt i = 0; i < n && !complaint[0]; i++) Diagnose(names[i], values[i], sizeof(complaint), complaint);
  PetscCall(PetscOptionsLeftRestore(NULL, &n, &names, &values));
  PetscCheck(!complaint[0], activeComm, PETSC_ERR_USER_INPUT, "%s", complaint);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WarnOfUnread(void)
{
  char   **names, **values;
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(PetscOptionsLeftGet(NULL, &n, &names, &values));
  for (PetscInt i = 0; i < n; i++) (void)fprintf(stderr, "warning: the option -%s was not used\n", names[i]);
  PetscCall(PetscOptionsLeftRestore(NULL, &n, &names, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArgumentsWarnOfUnread(void)
{
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-options_left", &given));
  if (given) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsSetValue(NULL, "-options_left", "false"));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-options_left", &given)); /* so that it does not count as unread itself */
  if (IsRoot()) PetscCall(PetscRegisterFinalize(WarnOfUnread));
  PetscFunctionReturn(PETSC_SUCCESS);
}
