/* The problem's operators as a Mat or a PC on vectors over Ω. Each keeps the problem alive. */
#include "core/sparse/shell.h"
#include "fem/assembly/assembly.h"
#include "problem/api/problem.h"

static const char problemKey[] = PROBLEM_KEY, selectionKey[] = "FracMG_nodes";

/* What a Mat or a PC does to the rows. */
typedef struct {
  FracMGMatKind kind;
  PetscBool     transpose, approximate;
} MatAction;

static PetscBool HasFixedNodes(const Space *space)
{
  return (PetscBool)(space->mesh && (space->mesh->hasFixed || space->mesh->masked));
}

/* Overwrites a nodal vector with 0 at the nodes that have a row, or share one. */
static PetscErrorCode KeepFixedNodes(const Mesh *mesh, Vec nodal)
{
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArray(nodal, &values));
  for (PetscInt i = 0; i < mesh->nowned; i++)
    if (mesh->state[i] == NODE_FREE || mesh->state[i] == NODE_IMAGE) values[i] = 0;
  PetscCall(VecRestoreArray(nodal, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As in a solve, f's values at the fixed nodes count in the loads of their neighbours. */
static PetscErrorCode AddLoadOfFixedNodes(Space *space, Vec f, Vec load)
{
  Vec filled, fixed, part;

  PetscFunctionBegin;
  PetscCall(SpaceFillGaps(space, f, &filled));
  PetscCall(VecDuplicate(filled, &fixed));
  PetscCall(VecCopy(filled, fixed));
  PetscCall(KeepFixedNodes(space->mesh, fixed));
  PetscCall(SpaceGetVec(space, &part));
  PetscCall(MeshMultiplyMass(space->mesh, fixed, part));
  PetscCall(VecAXPY(load, 1, part));
  PetscCall(SpaceRestoreVec(space, &part));
  PetscCall(VecDestroy(&fixed));
  PetscCall(VecDestroy(&filled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The transpose of that: adds the load of a function on the rows to the fixed nodes of a nodal vector. */
static PetscErrorCode AddLoadAtFixedNodes(const Space *space, Vec rows, Vec nodal)
{
  PetscScalar *values;
  Vec          function, load;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(nodal, &function));
  PetscCall(VecDuplicate(nodal, &load));
  PetscCall(VecZeroEntries(function));
  PetscCall(SpaceScatter(space, rows, function));
  PetscCall(VecGetArray(function, &values));
  PetscCall(MeshCopyToImages(space->mesh, MPIU_SCALAR, values));
  PetscCall(VecRestoreArray(function, &values));
  PetscCall(MeshMultiplyWholeMass(space->mesh, function, load));
  PetscCall(KeepFixedNodes(space->mesh, load));
  PetscCall(VecAXPY(nodal, 1, load));
  PetscCall(VecDestroy(&load));
  PetscCall(VecDestroy(&function));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The inverse is the weak one times the mass matrix, whose columns include the fixed nodes. */
static PetscErrorCode Invert(Space *space, Inverse *inverse, PetscBool transpose, Vec x, Vec rows, Vec y)
{
  PetscFunctionBegin;
  if (!transpose) PetscCall(SpaceMultiplyMass(space, rows, rows));
  if (!transpose && HasFixedNodes(space)) PetscCall(AddLoadOfFixedNodes(space, x, rows));
  PetscCall(InverseSolve(inverse, rows, rows));
  if (transpose && HasFixedNodes(space)) PetscCall(AddLoadAtFixedNodes(space, rows, y));
  if (transpose) PetscCall(SpaceMultiplyMass(space, rows, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ActOnRows(Operator *op, Inverse *inverse, MatAction action, Vec rows)
{
  const FracMGMatKind kind = action.kind;

  PetscFunctionBegin;
  if (inverse) PetscFunctionReturn((action.approximate ? InversePrecondition : InverseSolve)(inverse, rows, rows));
  if (action.transpose) PetscCall(SpaceSolveMass(op->space, rows, rows)); /* the operator is self-adjoint in M */
  if (kind != FRACMG_MASS) PetscCall(OperatorApply(op, rows, rows));
  if (kind != FRACMG_OPERATOR || action.transpose) PetscCall(SpaceMultiplyMass(op->space, rows, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Its rows are those of the identity at the nodes that are neither rows of the pencil nor decoupled. */
static PetscErrorCode Act(FracMG fm, MatAction action, Vec x, Vec y)
{
  Inverse       *inverse = NULL;
  PetscErrorCode status;
  Vec            rows;

  PetscFunctionBegin;
  PetscCall(ProblemCheckVec(fm, x, "The vector", PETSC_FALSE));
  if (action.kind == FRACMG_INVERSE || action.kind == FRACMG_WEAK_INVERSE) PetscCall(ProblemGetInverse(fm, &inverse));
  else PetscCall(ProblemSetUpProducts(fm));
  PetscCall(VecCopy(x, y));
  PetscCall(SpaceGetVec(&fm->space, &rows));
  PetscCall(SpaceGather(&fm->space, x, rows));
  if (action.kind == FRACMG_INVERSE) status = Invert(&fm->space, inverse, action.transpose, x, rows, y);
  else status = ActOnRows(&fm->op, inverse, action, rows);
  if (!status) status = SpaceScatter(&fm->space, rows, y);
  PetscCall(SpaceRestoreVec(&fm->space, &rows));
  PetscCall(status);
  if (!fm->space.mesh) PetscCall(OperatorActOnDecoupled(&fm->op, action.kind, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IssuedMatRelease(ContainerContent content)
{
  IssuedMat *issued = ContainerContentPointer(content), **link = &issued->fm->issued;

  PetscFunctionBegin;
  while (*link != issued) link = &(*link)->next;
  *link = issued->next;
  PetscCall(FracMGDestroy(&issued->fm));
  PetscCall(PetscFree(issued));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It is composed with the Mat, and not its context, which PETSc would share among copies. */
static PetscErrorCode IssuedMatAttach(FracMG fm, FracMGMatKind kind, Mat A)
{
  IssuedMat *issued;

  PetscFunctionBegin;
  PetscCall(PetscNew(&issued));
  PetscCall(PetscObjectReference((PetscObject)fm));
  *issued    = (IssuedMat){fm, kind, A, fm->issued};
  fm->issued = issued;
  PetscCall(ObjectAttach((PetscObject)A, problemKey, issued, IssuedMatRelease));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc copies the shell's operations, scalings and shifts. */
static PetscErrorCode MatCopy_FracMG(Mat A, Mat B, MatStructure structure)
{
  const IssuedMat *issued = ObjectGetAttached((PetscObject)A, problemKey);

  PetscFunctionBegin;
  PetscCall(IssuedMatAttach(issued->fm, issued->kind, B));
  PetscCall(MatPropagateSymmetryOptions(A, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_FracMG(Mat A, Vec x, Vec y)
{
  const IssuedMat *issued = ObjectGetAttached((PetscObject)A, problemKey);

  return Act(issued->fm, (MatAction){.kind = issued->kind}, x, y);
}

/* The weak forms and M are symmetric. */
static PetscErrorCode MatMultTranspose_FracMG(Mat A, Vec x, Vec y)
{
  const IssuedMat *issued = ObjectGetAttached((PetscObject)A, problemKey);

  return Act(issued->fm, (MatAction){issued->kind, .transpose = (PetscBool)(issued->kind < FRACMG_WEAK_OPERATOR)}, x, y);
}

PetscErrorCode FracMGCreateMat(FracMG fm, FracMGMatKind kind, Mat *A)
{
  PetscInt n;

  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck((unsigned)kind <= FRACMG_MASS, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE, "Unknown kind of matrix %d", (int)kind);
  PetscCall(SpaceSetUpMesh(&fm->space));
  n = SpaceCountNodes(&fm->space);
  PetscCall(MatCreateShell(Comm(fm), n, n, PETSC_DETERMINE, PETSC_DETERMINE, NULL, A));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT, (AnyFunction)MatMult_FracMG));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT_TRANSPOSE, (AnyFunction)MatMultTranspose_FracMG));
  PetscCall(MatShellSetOperation(*A, MATOP_COPY, (AnyFunction)MatCopy_FracMG));
  if (kind >= FRACMG_WEAK_OPERATOR) PetscCall(MatSetOption(*A, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(IssuedMatAttach(fm, kind, *A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_Cycle(PC pc, Vec x, Vec y)
{
  const MatAction cycle = {FRACMG_WEAK_INVERSE, .approximate = PETSC_TRUE};
  FracMG          fm;
  Mat             selection;
  Vec             whole[2];
  PetscErrorCode  status;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)pc, problemKey, (PetscObject *)&fm));
  PetscCall(PetscObjectQuery((PetscObject)pc, selectionKey, (PetscObject *)&selection));
  if (!selection) PetscFunctionReturn(Act(fm, cycle, x, y));
  PetscCall(MatCreateVecs(selection, &whole[0], NULL));
  PetscCall(VecDuplicate(whole[0], &whole[1]));
  status = MatMultTranspose(selection, x, whole[0]);
  if (!status) status = Act(fm, cycle, whole[0], whole[1]);
  if (!status) status = MatMult(selection, whole[1], y);
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(&whole[i]));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Mat that picks some nodes' values. */
static PetscErrorCode CreateSelection(FracMG fm, IS nodes, Mat *selection)
{
  VecScatter scatter;
  Vec        whole, part;
  PetscInt   n;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(nodes, IS_CLASSID, 2);
  PetscCall(ISGetLocalSize(nodes, &n));
  PetscCall(FracMGCreateVec(fm, &whole));
  PetscCall(VecCreateMPI(Comm(fm), n, PETSC_DETERMINE, &part));
  PetscCall(VecScatterCreate(whole, nodes, part, NULL, &scatter));
  PetscCall(MatCreateScatter(Comm(fm), scatter, selection));
  PetscCall(VecScatterDestroy(&scatter));
  PetscCall(VecDestroy(&whole));
  PetscCall(VecDestroy(&part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGConfigureSubPC(FracMG fm, IS nodes, PC pc)
{
  Mat selection = NULL;

  PetscFunctionBegin;
  CheckObject(fm);
  PetscValidHeaderSpecific(pc, PC_CLASSID, 3);
  if (nodes) PetscCall(CreateSelection(fm, nodes, &selection));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetName(pc, "one fracmg cycle for the fractional operator"));
  PetscCall(PCShellSetApply(pc, PCApply_Cycle));
  PetscCall(PCShellSetApplyTranspose(pc, PCApply_Cycle));
  PetscCall(PetscObjectCompose((PetscObject)pc, problemKey, (PetscObject)fm));
  PetscCall(PetscObjectCompose((PetscObject)pc, selectionKey, (PetscObject)selection));
  PetscCall(MatDestroy(&selection));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGConfigurePC(FracMG fm, PC pc)
{
  return FracMGConfigureSubPC(fm, NULL, pc);
}
