/* The points of -frac_probe, and the value of u at each. */
#include "cli/cli.h"

PetscErrorCode ProbesRead(OptionItems PetscOptionsObject, Probes *probes)
{
  char     text[MAX_OPTION_LENGTH + 2] = "";
  PetscInt most                        = 1;

  PetscFunctionBegin;
  PetscCall(OptionText(PetscOptionsObject, "-frac_probe", "Report u at these points, such as 0.5,0.5;0.1,0.2", text));
  if (!text[0]) PetscFunctionReturn(PETSC_SUCCESS);
  for (const char *c = text; *c; c++) most += *c == ';';
  PetscCall(PetscCalloc1(most, &probes->at));
  FailureSetContext("-frac_probe", text);
  for (char *rest = text; rest;) {
    const char *point = strsep(&rest, ";");
    Probe      *probe = &probes->at[probes->n];

    if (probes->n && !rest && !point[strspn(point, " ")]) break; /* a list may end in a semicolon */
    probe->dim = ParseNumberList(point, 3, probe->x);
    CheckInput(probe->dim,
               "expected points of up to three finite numbers, with commas between numbers and semicolons between points");
    probes->n++;
  }
  FailureClearContext();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProbesEvaluate(Probes *probes, PetscInt dim, FracMG fm, PetscInt nresults, const Vec results[])
{
  PetscFunctionBegin;
  PetscCall(FailureSetOptionContext("-frac_probe"));
  PetscCall(PetscFree(probes->u));
  PetscCall(PetscMalloc1(nresults * probes->n, &probes->u));
  for (PetscInt i = 0; i < probes->n; i++) {
    const Probe *probe = &probes->at[i];

    CheckInput(probe->dim == dim, "the domain is %" PetscInt_FMT "D, but point %" PetscInt_FMT " is %" PetscInt_FMT "D", dim, i + 1,
               probe->dim);
    for (PetscInt j = 0; j < nresults; j++) PetscCall(FracMGEvaluate(fm, results[j], probe->x, &probes->u[j * probes->n + i]));
  }
  FailureClearContext();
  PetscFunctionReturn(PETSC_SUCCESS);
}
