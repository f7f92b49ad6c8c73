/* Assigns the boundary conditions to the faces of listed cells, and sorts the cells by the mask. */
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "fem/nodes/nodes.h"

/* A group's condition applies to inner faces too. Returns whether all the cell's outer faces are Dirichlet ones. */
static PetscBool ChooseForCell(const Conditions *conditions, const PetscInt choice[], unsigned outer, Sides *sides)
{
  const FracMGBoundary rest     = conditions->nsides ? conditions->sides[0] : FRACMG_DIRICHLET;
  PetscBool            allFixed = PETSC_TRUE;

  for (int f = 0; f < MAX_FACES; f++) {
    const PetscInt region = sides->region[f];

    sides->condition[f] = (signed char)(outer >> f & 1 && region != REGION_JOINED ? (int)rest : -1);
    if (region > 0 && choice[region] >= 0) sides->condition[f] = (signed char)conditions->ofGroup[choice[region]];
    if (outer >> f & 1 && sides->condition[f] != FRACMG_DIRICHLET) allFixed = PETSC_FALSE;
  }
  return allFixed;
}

/* Whether a cell has two outer faces that do not touch, or has only outer faces. */
static PetscBool Spans(const ShapeInfo *shape, unsigned outer)
{
  for (int f = 0; outer >> f; f++)
    for (int g = 0; outer >> f & 1 && g < f; g++)
      if (outer >> g & 1 && !(FaceMask(&shape->face[f]) & FaceMask(&shape->face[g]))) return PETSC_TRUE;
  return (PetscBool)(outer + 1 == 1U << shape->nfaces);
}

PetscErrorCode MeshChooseConditions(Mesh *mesh, const Conditions *conditions, Sides sides[])
{
  const Regions *regions = &mesh->metadata->regions;
  PetscBool      natural = PETSC_FALSE;
  PetscInt      *choice;
  unsigned char *outer;
  Fault          fault;

  PetscFunctionBegin;
  PetscCheck(conditions->nsides <= 1 && (!conditions->nsides || conditions->sides[0] != FRACMG_PERIODIC), mesh->comm, PETSC_ERR_SUP,
             "A mesh takes one Dirichlet, Neumann or Robin condition for its whole boundary, and others by physical group; "
             "-frac_mesh_periodic joins its periodic links");
  PetscCall(MeshFindBoundary(mesh, &outer));
  PetscCall(CallocHuge(RegionsCount(regions), &choice));
  PetscCall(RegionsChoose(regions, (Scope){mesh->cellDim - 1, mesh->cellDim - 1, "faces"}, conditions->ngroups,
                          (const char *const *)conditions->groups, conditions->ofGroup, choice, sizeof(fault.message),
                          fault.message));
  for (PetscInt s = 0, c = 0; s < SHAPES && !fault.message[0]; s++)
    for (const PetscInt end = c + mesh->cells[s].n; c < end; c++) {
      if (Spans(&shapes[s], outer[c])) mesh->spanned = PETSC_TRUE;
      if (!ChooseForCell(conditions, choice, outer[c], &sides[c])) natural = PETSC_TRUE;
    }
  FreeHuge(choice);
  FreeHuge(outer);
  PetscCall(FaultRaise(&fault, mesh->comm));
  PetscCall(ReduceAny(mesh->comm, &mesh->spanned));
  PetscCall(ReduceAny(mesh->comm, &natural));
  if (natural) mesh->lowest = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where groups meet, a node takes the region that came last in the file. */
PetscErrorCode MeshMarkDirichlet(Mesh *mesh, const Sides sides[])
{
  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->nnodes, &mesh->nodeRegion));
  for (const Cells *cells = mesh->cells; cells < mesh->cells + SHAPES; cells++)
    for (PetscInt c = 0; c < cells->n; c++, sides++)
      for (int f = 0; f < shapes[cells->shape].nfaces; f++) {
        const Face *face = &shapes[cells->shape].face[f];

        for (int a = 0; sides->condition[f] == FRACMG_DIRICHLET && a < mesh->lagrange[face->shape].n; a++) {
          const PetscInt node = CellNodes(cells, c)[cells->lagrange->face[f][a]];

          mesh->state[node]      = NODE_DIRICHLET;
          mesh->nodeRegion[node] = PetscMax(mesh->nodeRegion[node], sides->region[f]);
        }
      }
  PetscCall(MeshReduceMax(mesh, MPIU_INT, mesh->nodeRegion));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Beside a Dirichlet edge one node inside suffices. An insulated edge keeps only the cells that lie wholly inside. */
static PetscBool IsInside(const Mesh *mesh, const Cells *cells, PetscInt c)
{
  const int n      = cells->lagrange->n;
  int       inside = 0;

  for (int a = 0; a < n && mesh->masked; a++) inside += !(mesh->state[CellNodes(cells, c)[a]] & NODE_MASKED);
  return (PetscBool)(!mesh->masked || inside >= (mesh->insulated ? n : 1));
}

static void Swap(PetscInt array[], size_t width, PetscInt a, PetscInt b)
{
  for (size_t i = 0; array && a != b && i < width; i++) {
    const PetscInt entry = array[a * width + i];

    array[a * width + i] = array[b * width + i];
    array[b * width + i] = entry;
  }
}

/* Lists those faces of cell c that have a condition. `number` is the one that the cell will have among all listed ones. */
static PetscErrorCode ListFaces(Mesh *mesh, const Cells *cells, PetscInt c, PetscInt number, const Sides *sides)
{
  const ShapeInfo *shape = &shapes[cells->shape];

  PetscFunctionBegin;
  for (int f = 0; f < shape->nfaces; f++) {
    const PetscBool fixed = (PetscBool)(sides->condition[f] == FRACMG_DIRICHLET);
    Cells          *faces = (fixed                                 ? mesh->dirichlet
                             : sides->condition[f] == FRACMG_ROBIN ? mesh->robin
                                                                   : mesh->neumann) +
                   shape->face[f].shape;

    if (!fixed && sides->condition[f] != FRACMG_NEUMANN && sides->condition[f] != FRACMG_ROBIN) continue;
    PetscCall(CellsAdd(faces, CellNodes(cells, c), cells->lagrange->face[f], sides->region ? sides->region[f] : 0));
    PetscCall(ReserveHuge(faces->n, &faces->parent));
    faces->parent[faces->n - 1] = number * MAX_FACES + f;
    if (fixed) faces->distorted = (PetscBool)(!mesh->lattice && !ShapeIsSimplex(faces->shape)); /* these are never measured */
    else mesh->hasNatural = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshKeepCellsInside(Mesh *mesh, const Sides sides[])
{
  PetscInt before = 0;

  PetscFunctionBegin;
  for (Cells *cells = mesh->cells; cells < mesh->cells + SHAPES; before += cells++->nall) {
    cells->n = 0;
    for (PetscInt c = 0; c < cells->nall; c++, sides++) {
      if (!IsInside(mesh, cells, c)) continue;
      PetscCall(ListFaces(mesh, cells, c, before + cells->n, sides));
      Swap(cells->node, cells->lagrange->n, c, cells->n);
      Swap(cells->point, 1, c, cells->n);
      Swap(cells->region, 1, c, cells->n);
      Swap(cells->place, 1, c, cells->n++);
    }
  }
  PetscCall(ReduceAny(mesh->comm, &mesh->hasNatural));
  PetscFunctionReturn(PETSC_SUCCESS);
}
