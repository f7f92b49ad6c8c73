/*
  Adds the nodes of a higher order to a mesh that has no edges or faces. A node that cells share is known by the corners that it
  lies between and by their weights. Rank 0 numbers the new nodes, so that their order does not depend on the ranks, and each is
  owned by the rank of the first cell that has it.
*/
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "core/sys/sys.h"
#include "fem/nodes/nodes.h"

enum {
  KEY_CORNERS = 3 /* they tell any edge or face from the others */
};

/* Less memory than any solve takes for a pair of nodes in one cell. */
static const double bytesPerPair = 20;

typedef struct {
  const Lagrange *lagrange;
  PetscInt        nnodes;  /* so far */
  Keys            shared;  /* the nodes on edges and faces, by their lowest corners and those corners' weights */
  PetscInt       *placeOf; /* of each of those */
} NodeNumbering;

/* Returns how many corners have a weight in the node. */
static int MakeKey(const Lagrange *l, int node, const PetscInt corners[], PetscInt key[2 * KEY_CORNERS])
{
  PetscInt weight[MAX_CORNERS], sorted[MAX_CORNERS] = {-1, -1, -1};
  int      n = 0;

  LagrangeCornerWeights(l, node, weight);
  for (int a = 0; a < shapes[l->shape].ncorners; a++)
    if (weight[a]) sorted[n++] = corners[a];
  KeySort(n, sorted);
  for (int k = 0; k < KEY_CORNERS; k++) {
    key[k]               = sorted[k];
    key[KEY_CORNERS + k] = 0;
    for (int a = 0; a < shapes[l->shape].ncorners; a++)
      if (corners[a] == sorted[k]) key[KEY_CORNERS + k] = weight[a];
  }
  return n;
}

/* A place that this cell is the first to have is written as its complement. */
static PetscErrorCode NumberCell(NodeNumbering *numbering, const Lagrange *l, const PetscInt corners[], PetscInt places[])
{
  const int ncorners = shapes[l->shape].ncorners;

  PetscFunctionBegin;
  for (int a = ncorners; a < l->n; a++) {
    const PetscInt known = numbering->shared.n;
    PetscInt       key[2 * KEY_CORNERS], number = known;

    if (MakeKey(l, a, corners, key) < ncorners) PetscCall(KeysAdd(&numbering->shared, key, &number));
    PetscCall(ReserveHuge(known + 1, &numbering->placeOf));
    if (number == known) numbering->placeOf[number] = numbering->nnodes++;
    places[a] = number == known ? ~numbering->placeOf[number] : numbering->placeOf[number];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The nodes of faces that periodicity joins are joined too. */
static void ListMasters(const NodeNumbering *numbering, const Periodicity *periodicity, PetscInt master[])
{
  PeriodicityListMasters(periodicity, numbering->nnodes, master);
  for (const PeriodicFaces *faces = periodicity->pairs; faces < periodicity->pairs + periodicity->npairs; faces++)
    for (int a = shapes[faces->shape].ncorners; a < numbering->lagrange[faces->shape].n; a++) {
      PetscInt key[2 * KEY_CORNERS], places[2];

      for (int side = 0; side < 2; side++) {
        (void)MakeKey(&numbering->lagrange[faces->shape], a, faces->corner[side], key);
        places[side] = numbering->placeOf[KeysFind(&numbering->shared, key)];
      }
      ForestJoin(master, places[0], places[1]);
    }
  ForestFlatten(numbering->nnodes, master);
}

/* Gives this rank's cells their rows of places, and rank 0 the masters of all nodes. */
static PetscErrorCode NumberNodes(const Mesh *mesh, const CellList *old, PetscInt width, PetscInt *rows[], PetscInt *master[])
{
  NodeNumbering numbering = {mesh->lagrange, old->nnodes, .shared.width = 2 * KEY_CORNERS};
  PetscInt     *whole, n, *places;

  PetscFunctionBegin;
  PetscCall(CallocHuge((size_t)old->ncells * width, &whole));
  for (PetscInt c = 0; c < old->ncells; c++)
    PetscCall(NumberCell(&numbering, &mesh->lagrange[CellListShape(old, c)], CellListNodes(old, c), whole + (size_t)c * width));
  if (old->ncells && mesh->links) {
    PetscCall(CallocHuge(numbering.nnodes, master));
    ListMasters(&numbering, &mesh->metadata->periodicity, *master);
  }
  KeysReset(&numbering.shared);
  FreeHuge(numbering.placeOf);
  PetscCall(MeshListCellPlaces(mesh, &n, &places));
  PetscCall(CallocHuge((size_t)n * width, rows));
  PetscCall(ScatterByPlace(mesh->comm, n, places, width * sizeof(*whole), whole, *rows));
  FreeHuge(places);
  FreeHuge(whole);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It starts from a corner of its own edge or face, and so stays exactly on one that lies along the axes. */
static void LocateNode(const Lagrange *l, int node, PetscInt dim, const PetscInt nodes[], PetscReal x[])
{
  PetscInt  weight[MAX_CORNERS];
  PetscReal point[3], *result = x + (size_t)nodes[node] * dim;
  Basis     basis;
  int       first = 0;

  LagrangeCornerWeights(l, node, weight);
  LagrangePoint(l, node, point);
  BasisEvaluate(l->shape, point, &basis);
  while (!weight[first]) first++;
  for (PetscInt d = 0; d < dim; d++) {
    const PetscReal start = x[(size_t)nodes[first] * dim + d];

    result[d] = start;
    for (int a = first + 1; a < shapes[l->shape].ncorners; a++)
      if (weight[a]) result[d] += basis.value[a] * (x[(size_t)nodes[a] * dim + d] - start);
  }
}

/* Gives a block all its nodes, and those their coordinates. It undoes NumberCell()'s complements. */
static PetscErrorCode FillBlock(Mesh *mesh, const PetscInt oldPlace[], PetscInt width, const PetscInt rows[], Keys *local,
                                Cells *cells)
{
  const Lagrange *l        = cells->lagrange;
  const int       ncorners = shapes[cells->shape].ncorners;
  PetscInt       *corners  = cells->node;

  PetscFunctionBegin;
  PetscCall(CallocHuge((size_t)cells->n * l->n, &cells->node));
  for (size_t c = 0; c < (size_t)cells->n; c++, rows += width) {
    PetscInt *nodes = cells->node + c * l->n;

    for (int a = 0; a < l->n; a++) {
      const PetscInt place = a < ncorners ? oldPlace[corners[c * ncorners + a]] : rows[a] < 0 ? ~rows[a] : rows[a];

      PetscCall(KeysAdd(local, &place, &nodes[a]));
    }
    PetscCall(ReserveHuge((size_t)local->n * mesh->dim, &mesh->x));
    for (int a = ncorners; a < l->n; a++) LocateNode(l, a, mesh->dim, nodes, mesh->x);
  }
  FreeHuge(corners);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Numbers the local nodes by their places: the owned ones, old and then new, and after them the old ghosts. */
static PetscErrorCode AdoptNodes(Mesh *mesh, PetscInt width, const PetscInt rows[])
{
  const PetscInt nold  = mesh->nowned;
  const size_t   dim   = (size_t)mesh->dim;
  Keys           local = {.width = 1};
  PetscReal     *oldX  = mesh->x;
  PetscInt      *oldPlace, number;

  PetscFunctionBegin;
  PetscCall(MeshListNodePlaces(mesh, &oldPlace));
  for (PetscInt i = 0; i < nold; i++) PetscCall(KeysAdd(&local, oldPlace + i, &number));
  for (size_t e = 0, n = (size_t)MeshCountListed(mesh) * width; e < n; e++)
    if (rows[e] < 0) PetscCall(KeysAdd(&local, (PetscInt[]){~rows[e]}, &number));
  mesh->nowned = local.n;
  for (PetscInt i = nold; i < mesh->nnodes; i++) PetscCall(KeysAdd(&local, oldPlace + i, &number));
  PetscCall(CallocHuge(local.n * dim, &mesh->x));
  for (PetscInt i = 0; i < mesh->nnodes; i++)
    PetscCall(PetscArraycpy(mesh->x + KeysFind(&local, oldPlace + i) * dim, oldX + i * dim, dim));
  for (Cells *cells = mesh->cells; cells < mesh->cells + SHAPES; rows += (size_t)width * cells++->n)
    PetscCall(FillBlock(mesh, oldPlace, width, rows, &local, cells));
  mesh->nnodes = local.n;
  PetscCall(ReserveHuge(mesh->nnodes, &mesh->state));
  PetscCall(ReserveHuge(mesh->nowned, &mesh->place));
  PetscCall(PetscArraycpy(mesh->place, local.keys, mesh->nowned));
  PetscCall(PetscSFDestroy(&mesh->halo));
  PetscCall(MeshCreateHaloByPlace(mesh, local.n - mesh->nowned, local.n ? KeyAt(&local, mesh->nowned) : NULL, &mesh->halo));
  KeysReset(&local);
  FreeHuge(oldPlace);
  FreeHuge(oldX);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Relink(Mesh *mesh, const PetscInt whole[])
{
  PetscInt *master;

  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->nowned, &master));
  PetscCall(ScatterByPlace(mesh->comm, mesh->nowned, mesh->place, sizeof(*whole), whole, master));
  PetscCall(MeshLinkImages(mesh, master));
  FreeHuge(master);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckFits(const Mesh *mesh, PetscInt present, PetscInt order)
{
  double pairs = 0;

  PetscFunctionBegin;
  PetscCheck(ShapesAllowHighOrder(present), mesh->comm, PETSC_ERR_SUP,
             "-frac_order %" PetscInt_FMT ": the mesh has %s, which take only order 1; -frac_refine makes it finer", order,
             present >> FRACMG_PRISM & 1     ? "prisms"
             : present >> FRACMG_PYRAMID & 1 ? "pyramids"
                                             : "tetrahedra beside hexahedra");
  for (Shape s = FRACMG_POINT; s <= FRACMG_PYRAMID; s++) {
    double nodes = 1;

    for (int d = 1; d <= shapes[s].dim; d++) nodes *= ShapeIsSimplex(s) ? (double)(order + d) / d : (double)order + 1;
    pairs += (double)mesh->cells[s].n * nodes * nodes;
  }
  CheckAll(pairs < (double)PETSC_MAX_INT && pairs * bytesPerPair < AvailableMemory(), mesh->comm, PETSC_ERR_ARG_OUTOFRANGE,
           "The mesh is too large for order %" PetscInt_FMT ": its matrices would have up to %.2g entries on one rank", order,
           pairs);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshRaiseOrder(Mesh *mesh, PetscInt order)
{
  const PetscInt cubes = 1 << FRACMG_QUADRILATERAL | 1 << FRACMG_HEXAHEDRON;
  PetscInt       present, width, *rows, *master = NULL;
  CellList       old;

  PetscFunctionBegin;
  PetscCall(MeshFindShapes(mesh, &present));
  PetscCall(CheckFits(mesh, present, order));
  PetscCall(MeshGatherCellList(mesh, &old));
  PetscCall(MeshSetElements(mesh, order, present & cubes ? SPACING_LOBATTO : SPACING_EVEN));
  width = MeshMaxNodes(mesh, present);
  PetscCall(NumberNodes(mesh, &old, width, &rows, &master));
  CellListReset(&old);
  PetscCall(AdoptNodes(mesh, width, rows));
  if (mesh->links) PetscCall(Relink(mesh, master));
  FreeHuge(rows);
  FreeHuge(master);
  PetscFunctionReturn(PETSC_SUCCESS);
}
