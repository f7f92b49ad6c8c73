/*
  What a run leaves behind: the files of -frac_output, the report, and stdout. If there are several results, each file has its
  number, from 1, before the extension.
*/
#include "cli/cli.h"
#include <errno.h>
#include <unistd.h>

enum {
  LONGEST_PATH = MAX_OPTION_LENGTH + 16
};

static void NameOutput(const Request *r, PetscInt i, char path[LONGEST_PATH])
{
  const char *dot = strrchr(r->output, '.');

  if (r->job.n == 1 || !dot || strchr(dot, '/')) (void)snprintf(path, LONGEST_PATH, "%s", r->output);
  else (void)snprintf(path, LONGEST_PATH, "%.*s_%" PetscInt_FMT "%s", (int)(dot - r->output), r->output, i + 1, dot);
}

/* Whether a path names the mesh, or a file of values from `first` on. */
static PetscBool NamesInput(const Request *r, const char path[], int first)
{
  for (int f = first; f < FILES; f++)
    if (SameFile(path, r->files[f])) return PETSC_TRUE;
  return SameFile(path, r->mesh);
}

/* u may overwrite the file of f, or that of its initial value. */
PetscErrorCode OutputsCheckPaths(const Request *r)
{
  PetscBool clashes = PETSC_FALSE;
  char      output[LONGEST_PATH];

  PetscFunctionBegin;
  FailureSetContext("-frac_output", r->output);
  for (PetscInt i = 0; i < r->job.n; i++) {
    NameOutput(r, i, output);
    CheckAll(!IsRoot() || !NamesInput(r, output, FILE_DIFFUSION), activeComm, PETSC_ERR_USER_INPUT,
             "it would replace the mesh or a coefficient");
    if (IsRoot() && SameFile(r->report, output)) clashes = PETSC_TRUE;
  }
  FailureSetContext("-frac_report", r->report);
  PetscCall(FailureShare(IsRoot() && r->report[0] ? ReplaceFile(r->report, NULL, NULL) : PETSC_SUCCESS));
  CheckAll(!IsRoot() || !(clashes || NamesInput(r, r->report, FILE_SOURCE)), activeComm, PETSC_ERR_USER_INPUT,
           "-frac_output, -frac_mesh or a file of values names the same file");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputsSave(const Request *r, FracMG fm, const Vec results[], PetscErrorCode (*confirm)(void *), void *ctx)
{
  static char names[MAX_RESULTS][LONGEST_PATH];
  const char *paths[MAX_RESULTS];

  PetscFunctionBegin;
  if (!r->output[0]) PetscFunctionReturn(confirm ? confirm(ctx) : PETSC_SUCCESS);
  for (PetscInt i = 0; i < r->job.n; i++) {
    NameOutput(r, i, names[i]);
    paths[i] = names[i];
  }
  FailureSetContext("-frac_output", r->output);
  PetscCall(FracMGSaveAll(fm, r->job.n, paths, results, confirm, ctx));
  FailureClearContext();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputsRescue(const Request *r, FracMG fm, const Vec results[])
{
  PetscBool exists = PETSC_FALSE;
  char      path[LONGEST_PATH];

  PetscFunctionBegin;
  for (PetscInt i = 0; IsRoot() && i < r->job.n; i++) {
    NameOutput(r, i, path);
    if (!access(path, F_OK)) exists = PETSC_TRUE;
  }
  PetscCall(ReduceAny(activeComm, &exists));
  if (!exists) PetscCall(OutputsSave(r, fm, results, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputsAnnounce(const Request *r)
{
  char first[LONGEST_PATH], last[LONGEST_PATH];

  PetscFunctionBegin;
  NameOutput(r, 0, first);
  NameOutput(r, r->job.n - 1, last);
  PetscCall(PetscPrintf(activeComm, "wrote %s%s%s\n", first, r->job.n > 1 ? " to " : "", r->job.n > 1 ? last : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void WriteFailure(FILE *file, const void *ctx)
{
  (void)fputs("{\n  \"converged\": false\n}\n", file);
}

/* The path has not been checked yet, and may name an input by mistake. So the content must show that it is a report. */
void ReportWithdraw(const char path[])
{
  char  start[4096] = "";
  FILE *file        = path && !IsStream(path) && !access(path, W_OK) ? fopen(path, "r") : NULL;

  if (!file) return;
  (void)!fread(start, 1, sizeof(start) - 1, file);
  (void)fclose(file);
  if (start[0] != '{' || !strstr(start, "\"converged\"")) return;
  if (ReplaceFile(path, WriteFailure, NULL) && unlink(path)) (void)!truncate(path, 0);
}

const char *StdoutComplaint(void)
{
  static char text[128];
  const int   cause = fflush(stdout) ? errno : 0; /* that of an earlier failure is lost */

  (void)snprintf(text, sizeof(text), "cannot write to stdout%s%s", cause ? ": " : "", cause ? strerror(cause) : "");
  return ferror(stdout) ? text : NULL;
}
