/* The boundary conditions of -frac_bc, by side or by physical group, and of -frac_domain_bc. */
#include "cli/cli.h"

static const char *const names[] = {"dirichlet", "neumann", "robin", "periodic"};

/* A condition, perhaps after a group and a colon. */
static PetscErrorCode ReadItem(char item[], PetscBool box, ConditionOptions *c)
{
  char     *colon = strrchr(item, ':');
  PetscInt  kind;
  PetscBool known;

  PetscFunctionBegin;
  PetscCall(PetscEListFind(4, names, TrimSpaces(colon ? colon + 1 : item), &kind, &known));
  CheckInput(known, "\"%.40s\" is not dirichlet, neumann, robin or periodic", colon ? colon + 1 : item);
  CheckInput(box || kind != FRACMG_PERIODIC,
             "periodic is not supported with -frac_mesh; -frac_mesh_periodic joins the mesh's own periodic links");
  if (kind == FRACMG_ROBIN) c->robin = PETSC_TRUE;
  if (!colon) {
    CheckInput(box || !c->nsides,
               "with -frac_mesh, give one condition for the whole boundary, and others by group, as in wall:dirichlet,neumann");
    CheckInput(c->nsides < 6, "a box has at most six sides");
    c->sides[c->nsides++] = (FracMGBoundary)kind;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  CheckInput(!box, "a box has no physical groups; give one condition for each side, or a mesh with -frac_mesh");
  *colon                   = 0;
  c->groups[c->ngroups]    = TrimSpaces(item);
  c->ofGroup[c->ngroups++] = (FracMGBoundary)kind;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadMaskCondition(OptionItems PetscOptionsObject, ConditionOptions *c)
{
  char      text[MAX_OPTION_LENGTH + 2] = "dirichlet";
  PetscInt  kind;
  PetscBool known;

  PetscFunctionBegin;
  PetscCall(OptionText(PetscOptionsObject, "-frac_domain_bc", "dirichlet or neumann, at the edge of -frac_domain", text));
  PetscCall(PetscEListFind(2, names, text, &kind, &known));
  CheckInput(known, "-frac_domain_bc %.40s: it must be dirichlet or neumann; -frac_bc sets the other sides", text);
  c->edge = (FracMGBoundary)kind;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ConditionsRead(OptionItems PetscOptionsObject, Box *box, ConditionOptions *c)
{
  PetscFunctionBegin;
  PetscCall(PetscStrncpy(c->text, names[FRACMG_DIRICHLET], sizeof(c->text)));
  PetscCall(OptionText(PetscOptionsObject, "-frac_bc",
                       "dirichlet, neumann, robin or periodic: one, one per side (x low, x high, y low, ...), or GROUP:condition",
                       c->text));
  FailureSetContext("-frac_bc", c->text);
  for (char *rest = c->text; rest;) PetscCall(ReadItem(strsep(&rest, ","), (PetscBool)(box != NULL), c));
  CheckInput(!box || c->nsides == 1 || c->nsides == 2 * box->dim,
             "give one condition, or one for each of the box's %" PetscInt_FMT " sides", 2 * box->dim);
  for (PetscInt d = 0; box && d < box->dim; d++)
    box->periodic[d] = (PetscBool)(c->sides[c->nsides > 1 ? 2 * d : 0] == FRACMG_PERIODIC);
  FailureClearContext();
  PetscCall(ReadMaskCondition(PetscOptionsObject, c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ConditionsApply(const ConditionOptions *c, FracMG fm)
{
  PetscFunctionBegin;
  PetscCall(FailureSetOptionContext("-frac_bc"));
  if (c->nsides) PetscCall(FracMGSetBoundary(fm, c->nsides, c->sides));
  PetscCall(FracMGSetGroupBoundary(fm, c->ngroups, c->groups, c->ofGroup));
  PetscCall(FracMGSetDomainBoundary(fm, c->edge));
  FailureClearContext();
  PetscFunctionReturn(PETSC_SUCCESS);
}
