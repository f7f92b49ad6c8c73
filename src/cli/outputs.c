/* The files of -frac_output. If there are several results, each file has its number, from 1, before the extension. */
#include "cli/cli.h"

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

PetscErrorCode OutputsSave(const Request *r, FracMG fm, const Vec results[])
{
  char path[LONGEST_PATH];

  PetscFunctionBegin;
  for (PetscInt i = 0; r->output[0] && i < r->job.n; i++) {
    NameOutput(r, i, path);
    FailureSetContext("-frac_output", path);
    PetscCall(FracMGSave(fm, path, results ? results[i] : NULL));
  }
  FailureClearContext();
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
