/*
  Preparing the command line for PETSc's options database, which misreads negated formulas, ignores stray words and misspelt
  options, and does not evaluate constant expressions such as 1/3 or 2*pi.
*/
#include "cli/cli.h"
#include <ctype.h>

static const char nameCharacters[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_";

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
    const PetscBool protect = (PetscBool)(i > 1 && OptionTakesFormula(argv[i - 1]) && IsNegatedFormula(argv[i]));

    copy[i] = next;
    next += snprintf(next, strlen(argv[i]) + 2, protect ? " %s" : "%s", argv[i]) + 1;
  }
  return copy;
}

/* Parses a list of words as PETSc does: each option may take the next as its value. */
typedef struct {
  const char *option, *value; /* the last option, and its value if it has one yet */
  char        complaint[512]; /* about the first stray word */
} ArgumentReader;

/* A term such as -y or -sin(x), which the shell has cut off a formula and PETSc takes for an option. */
static PetscBool IsCutOffTerm(const ArgumentReader *reader, const char word[])
{
  static const char *const terms[] = {"-x", "-y", "-z", "-pi"};
  const char               after   = word[1 + strspn(word + 1, nameCharacters)];

  if (!reader->value || !OptionTakesFormula(reader->option)) return PETSC_FALSE;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(terms); i++)
    if (!strcmp(word, terms[i])) return PETSC_TRUE;
  return (PetscBool)(after && strchr("+*/^(<>,;", after));
}

static void NoteStrayWord(ArgumentReader *reader, const char source[], const char word[])
{
  char *const  text = reader->complaint;
  const size_t size = sizeof(reader->complaint);

  if (text[0] || !word[strspn(word, " \t\r\n")]) return; /* an empty shell variable leaves a blank word */
  if (reader->value && OptionFind(reader->option))
    (void)snprintf(text, size, "nothing reads \"%.120s\"%s after %s %.120s; a value with spaces needs quotes, and a list commas",
                   word, source, reader->option, reader->value + strspn(reader->value, " "));
  else
    (void)snprintf(text, size, "nothing reads \"%.120s\"%s: it is neither an option nor the value of one; see --help", word,
                   source);
}

static PetscErrorCode ReadWord(ArgumentReader *reader, const char source[], const char word[])
{
  const PetscBool valueIsDue = (PetscBool)(reader->option && !reader->value && strcasecmp(reader->option, "-prefix_pop") != 0);
  PetscBool       isOption;

  PetscFunctionBegin;
  PetscCall(PetscOptionsValidKey(word, &isOption));
  if (isOption ? IsCutOffTerm(reader, word) : !valueIsDue) NoteStrayWord(reader, source, word);
  else if (!isOption) reader->value = word;
  else {
    reader->option = word;
    reader->value  = NULL;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadEnvironment(ArgumentReader *reader)
{
  const char *text = getenv("PETSC_OPTIONS"), *word;
  PetscToken  token;

  PetscFunctionBegin;
  if (!text || !IsRoot()) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscTokenCreate(text, ' ', &token));
  do {
    PetscCall(PetscTokenFind(token, (void *)&word)); /* releases differ on whether the word is const */
    if (word) PetscCall(ReadWord(reader, " in PETSC_OPTIONS", word));
  } while (word);
  PetscCall(PetscTokenDestroy(&token));
  reader->option = reader->value = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rejects a word, in the arguments or in PETSC_OPTIONS, that is neither an option nor its value. */
static PetscErrorCode CheckWords(int argc, char **argv)
{
  ArgumentReader reader = {0};

  PetscFunctionBegin;
  PetscCall(ReadEnvironment(&reader));
  for (int i = 1; i < argc; i++) PetscCall(ReadWord(&reader, "", argv[i]));
  CheckAll(!reader.complaint[0], activeComm, PETSC_ERR_USER_INPUT, "%s", reader.complaint);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The name in PETSc's style: no leading dashes, underscores between its words, and no "=value". */
static void Normalise(const char name[], size_t size, char plain[])
{
  name += strspn(name, "-");
  (void)snprintf(plain, size, "%.*s", (int)strcspn(name, "= "), name);
  for (char *c = plain; *c; c++) *c = (char)(*c == '-' ? '_' : tolower((unsigned char)*c));
}

/* Says what is wrong with an unused option, if it was meant as one of ours. PETSc lists names without their first dash. */
static void DiagnoseOption(const char name[], const char value[], size_t size, char complaint[])
{
  char        plain[64], full[80], typed[128];
  const char *meant;
  PetscBool   prefixed;

  if (!strncmp(name, "frac_helper_", strlen("frac_helper_"))) return; /* the set-up reads these, for its own solvers */
  Normalise(name, sizeof(plain), plain);
  prefixed = (PetscBool)!strncmp(plain, "frac_", strlen("frac_"));
  (void)snprintf(full, sizeof(full), "-%s%s", prefixed ? "" : "frac_", plain);
  meant = OptionFind(full);
  if (meant && !strcasecmp(name, meant + 1)) return;
  (void)snprintf(typed, sizeof(typed), "-%.60s%s%.40s", name, value ? " " : "", value ? value : "");
  if (meant)
    (void)snprintf(complaint, size, "%s: unknown option; write %s%s", typed, meant,
                   strpbrk(name, "= ") ? ", and its value as the next word" : "");
  else if (prefixed && (meant = OptionGuess(plain + strlen("frac_"))))
    (void)snprintf(complaint, size, "%s: unknown option; the nearest is %s, and --help lists ours", typed, meant);
  else if (prefixed) (void)snprintf(complaint, size, "%s: unknown option; --help lists ours", typed);
}

/* Rejects an option, from any source, that looks like a misspelling of one of ours. */
static PetscErrorCode CheckSpelling(void)
{
  char   **names, **values, complaint[256] = "";
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(PetscOptionsLeftGet(NULL, &n, &names, &values));
  for (PetscInt i = 0; i < n && !complaint[0]; i++) DiagnoseOption(names[i], values[i], sizeof(complaint), complaint);
  PetscCall(PetscOptionsLeftRestore(NULL, &n, &names, &values));
  CheckInput(!complaint[0], "%s", complaint);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WarnOfUnused(void)
{
  char   **names, **values;
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(PetscOptionsLeftGet(NULL, &n, &names, &values));
  for (PetscInt i = 0; i < n; i++) (void)fprintf(stderr, "warning: the option -%s was not used\n", names[i]);
  PetscCall(PetscOptionsLeftRestore(NULL, &n, &names, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArgumentsWarnOfUnused(void)
{
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-options_left", &given));
  if (given) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsSetValue(NULL, "-options_left", "false"));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-options_left", &given)); /* so that it does not count as unused itself */
  if (IsRoot()) PetscCall(PetscRegisterFinalize(WarnOfUnused));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A blank or a plain number is left for the option's reader to check. */
static PetscBool IsFormula(const char item[])
{
  char *end;

  (void)strtod(item, &end);
  return (PetscBool)(end[strspn(end, " ")] != 0);
}

static PetscErrorCode ReplaceConstants(const char option[], const char typed[])
{
  char       numbers[MAX_OPTION_LENGTH + 2] = ""; /* if it overflows it is too long, which its reader rejects */
  Expression item                           = {0};
  PetscBool  changed                        = PETSC_FALSE;
  PetscReal  value;

  PetscFunctionBegin;
  (void)snprintf(item.option, sizeof(item.option), "%s", option);
  (void)snprintf(item.name, sizeof(item.name), "%s %.100s%s", option, typed, strlen(typed) > 100 ? "..." : "");
  for (const char *rest = typed; *rest;) {
    const size_t n           = ItemLength(rest);
    const char   separator[] = {rest[n], 0};

    (void)snprintf(item.text, sizeof(item.text), "%.*s", (int)n, rest);
    if (IsFormula(item.text)) {
      PetscCall(ExpressionCompile(&item, 0, NAN));
      PetscCall(ExpressionEvaluate(0, 1, item.x, &value, &item));
      PetscCall(ExpressionReset(&item));
      CheckInput(isfinite(value), "%s: %.100s is not a finite number", item.name, item.text);
      (void)snprintf(item.text, sizeof(item.text), "%.17g", (double)value);
      changed = PETSC_TRUE;
    }
    PetscCall(PetscStrlcat(numbers, item.text, sizeof(numbers)));
    PetscCall(PetscStrlcat(numbers, separator, sizeof(numbers)));
    rest += n + strlen(separator);
  }
  if (!changed) PetscFunctionReturn(PETSC_SUCCESS);
  FailureSetTypedValue(option, typed);
  PetscCall(PetscOptionsSetValue(NULL, option, numbers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArgumentsPrepare(int argc, char **argv)
{
  int open = 0; /* a -prefix_push that is left open would rename the options that we set ourselves */

  PetscFunctionBegin;
  PetscCall(CheckWords(argc, argv));
  PetscCall(CheckSpelling());
  for (int i = 1; i < argc; i++) open += !strcasecmp(argv[i], "-prefix_push") - !strcasecmp(argv[i], "-prefix_pop");
  for (; open > 0; open--) PetscCall(PetscOptionsPrefixPop(NULL));
  for (const char *const *option = numberOptions; *option; option++) {
    const char *typed = NULL;

    PetscCall(PetscOptionsFindPair(NULL, NULL, *option, &typed, NULL));
    CheckInput(!typed || strcmp(*option, "-frac_s") != 0 || typed[ItemLength(typed)] != ',',
               "-frac_s %.100s: expected one finite number, such as 0.5; -frac_powers takes several", typed + strspn(typed, " "));
    if (typed && strlen(typed) <= MAX_OPTION_LENGTH) PetscCall(ReplaceConstants(*option, typed + strspn(typed, " ")));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
