/* Matching a file's values to the nodes or the cells: by an array's shape, by the count, or by a nearest-point search. */
#include "core/grid/nearest.h"
#include "core/sys/sys.h"
#include "io/io.h"

static const PetscReal repeatsWithin    = 1e-5;  /* of an array's largest value, at the ends of a periodic direction */
static const PetscReal minRounding      = 1e-6;  /* of coordinates, which may have passed through single precision */
static const PetscReal lastDigits       = 1e-14; /* spreadsheets keep fifteen digits */
static const PetscReal maxDistanceRatio = 0.3;   /* the largest ratio of the distances to the nearest point and the next */

enum {
  SHAPE_TEXT = 128 /* characters, for a shape in a message */
};

static PetscErrorCode Allocate(const Table *table, const CellList *list, FracMGLocation where, PetscInt width, Arranged *a)
{
  PetscFunctionBegin;
  *a = (Arranged){where, where == FRACMG_AT_NODES ? list->nnodes : list->ncells, .width = width};
  PetscCall(CallocHuge((size_t)a->n * width, &a->value));
  if (table->line) PetscCall(CallocHuge(a->n, &a->line));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrangeByCount(const Table *table, size_t width, const CellList *list, Arranged *a)
{
  const size_t n = table->n / width;

  PetscFunctionBegin;
  CheckFile(n == (size_t)list->nnodes || list->ncells, "it has %zu values, but the domain has %" PetscInt_FMT " nodes", n,
            list->nnodes);
  CheckFile(n == (size_t)list->nnodes || n == (size_t)list->ncells,
            "it has %zu values, but the domain has %" PetscInt_FMT " nodes and %" PetscInt_FMT " cells", n, list->nnodes,
            list->ncells);
  PetscCall(Allocate(table, list, n == (size_t)list->nnodes ? FRACMG_AT_NODES : FRACMG_AT_CELLS, (PetscInt)width, a));
  PetscCall(PetscArraycpy(a->value, table->value, table->n));
  if (a->line) PetscCall(PetscArraycpy(a->line, table->line, n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PrintShape(int naxes, const size_t shape[], char text[SHAPE_TEXT])
{
  text[0] = 0;
  for (int a = 0; a < naxes; a++) (void)snprintf(text + strlen(text), SHAPE_TEXT - strlen(text), a ? ", %zu" : "%zu", shape[a]);
}

/* Transposes from C's order, so that x runs fastest. The items beyond those that are kept must repeat the first ones. */
static PetscErrorCode Transpose(const Table *table, size_t width, const size_t shape[3], const size_t kept[3], Arranged *a)
{
  PetscReal largest = 0;

  PetscFunctionBegin;
  for (size_t i = 0; i < table->n; i++) largest = fmax(largest, fabs(table->value[i]));
  for (size_t i = 0; i < table->n; i++) {
    const size_t item = i / width, index[] = {item / shape[2] / shape[1], item / shape[2] % shape[1], item % shape[2]};
    const size_t place = (index[2] % kept[2] * kept[1] + index[1] % kept[1]) * kept[0] + index[0] % kept[0];
    PetscScalar *value = a->value + place * width + i % width;

    if (index[0] < kept[0] && index[1] < kept[1] && index[2] < kept[2]) *value = table->value[i];
    CheckFile(!isgreater(fabs(*value - table->value[i]), repeatsWithin * largest),
              "it must repeat its first values at the end of a periodic direction");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A box's array is indexed [x, y, z], and one for its nodes has both ends of a periodic direction. */
static PetscErrorCode ArrangeOnBox(const Table *table, size_t width, const CellList *list, Arranged *a)
{
  const int dim = (int)list->dim, naxes = table->naxes - (width > 1 ? 2 : 0);
  size_t    cells[3], nodes[3], distinct[3];
  char      givenText[SHAPE_TEXT], nodesText[SHAPE_TEXT], cellsText[SHAPE_TEXT];
  PetscBool atNodes, atCells;

  PetscFunctionBegin;
  for (int d = 0; d < 3; d++) {
    cells[d]    = (size_t)LatticeIntervals(list->box, d);
    nodes[d]    = d < dim ? cells[d] + 1 : 1;
    distinct[d] = (size_t)LatticeNodes(list->box, d);
  }
  atNodes = (PetscBool)(naxes == dim && !memcmp(table->shape, nodes, dim * sizeof(*nodes)));
  atCells = (PetscBool)(naxes == dim && !memcmp(table->shape, cells, dim * sizeof(*cells)));
  PrintShape(table->naxes, table->shape, givenText);
  PrintShape(dim, nodes, nodesText);
  PrintShape(dim, cells, cellsText);
  CheckFile(atNodes || list->ncells, "it has the shape (%s), but the box has (%s) nodes", givenText, nodesText);
  CheckFile(atNodes || atCells, "it has the shape (%s), but the box has (%s) nodes and (%s) cells", givenText, nodesText,
            cellsText);
  PetscCall(Allocate(table, list, atNodes ? FRACMG_AT_NODES : FRACMG_AT_CELLS, (PetscInt)width, a));
  PetscCall(atNodes ? Transpose(table, width, nodes, distinct, a) : Transpose(table, width, cells, cells, a));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The number of values at each point. A tensor takes two more axes than a scalar. */
static size_t ArrayWidth(const Table *table, const CellList *list)
{
  const size_t dim = (size_t)list->dim, *last = table->shape + table->naxes;

  if (table->naxes < (list->box ? list->dim : 1) + 2) return 1;
  return last[-1] == dim && last[-2] == dim ? dim * dim : 1;
}

static PetscErrorCode ArrangeArray(const Table *table, const CellList *list, Arranged *a)
{
  const size_t width   = ArrayWidth(table, list);
  size_t       longest = 1;
  char         text[SHAPE_TEXT];

  PetscFunctionBegin;
  if (list->box && list->dim > 1) PetscFunctionReturn(ArrangeOnBox(table, width, list, a));
  for (int axis = 0; axis < table->naxes; axis++) longest = PetscMax(longest, table->shape[axis]);
  PrintShape(table->naxes, table->shape, text);
  CheckFile(longest * width == table->n || table->shape[0] * width == table->n,
            "it has the shape (%s), but must have one value for each node or each cell", text);
  if (list->box) PetscFunctionReturn(ArrangeOnBox(&(Table){table->n, table->value, .naxes = 1, .shape = {table->n}}, 1, list, a));
  PetscCall(ArrangeByCount(table, width, list, a));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The nodes, or the centres of the cells. */
typedef struct {
  PetscInt   n;
  PetscReal *x;
  PetscReal  reach, exact; /* the squares of the distances that the file's rounding accounts for, and that a double's does */
  PointTree  tree;
} Sites;

static PetscErrorCode SitesCreate(const CellList *list, FracMGLocation where, int digits, Sites *sites)
{
  PetscReal largest = DBL_MIN;

  PetscFunctionBegin;
  sites->n = where == FRACMG_AT_NODES ? list->nnodes : list->ncells;
  PetscCall(CallocHuge(3 * (size_t)sites->n, &sites->x));
  for (PetscInt i = 0; i < sites->n; i++)
    for (PetscInt d = 0; d < list->dim; d++) {
      sites->x[3 * (size_t)i + d] = where == FRACMG_AT_NODES ? CellListCoordinate(list, i, d) : CellListCentre(list, i, d);
      largest                     = fmax(largest, fabs(sites->x[3 * (size_t)i + d]));
    }
  sites->reach = PetscSqr(largest * PetscMax(PetscPowReal(10, 1 - digits), minRounding));
  sites->exact = PetscSqr(largest * lastDigits);
  PetscCall(PointTreeCreate(sites->n, sites->x, &sites->tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The site of a row, or -1. Row i takes site i if it lies exactly there, so that coincident nodes can be told apart. */
static PetscInt FindSite(const Sites *sites, size_t row, const PetscReal x[3], PetscBool *ambiguous)
{
  PetscReal distance = sites->reach, second;
  PetscInt  nearest;

  if (row < (size_t)sites->n && SquaredDistance(x, sites->x + 3 * row) <= sites->exact) return (PetscInt)row;
  nearest = PointTreeFind(&sites->tree, x, -1, &distance);
  if (nearest < 0) return -1;
  second     = distance / PetscSqr(maxDistanceRatio) + sites->exact;
  *ambiguous = (PetscBool)(PointTreeFind(&sites->tree, x, nearest, &second) >= 0);
  return *ambiguous ? -1 : nearest;
}

static PetscErrorCode ArrangeOnSites(const Table *table, const Sites *sites, Arranged *a)
{
  const char *const what = a->where == FRACMG_AT_NODES ? "node" : "cell's centre";

  PetscFunctionBegin;
  for (PetscInt i = 0; i < a->n; i++) a->value[i] = NAN;
  for (size_t row = 0; row < table->n; row++) {
    const PetscReal *x         = table->x + 3 * row;
    PetscBool        ambiguous = PETSC_FALSE;
    const PetscInt   site      = FindSite(sites, row, x, &ambiguous);

    CheckFile(!ambiguous, "line %ld is ambiguous: (%g, %g, %g) is about as near to one %s as to another", table->line[row],
              (double)x[0], (double)x[1], (double)x[2], what);
    CheckFile(site >= 0, "line %ld: no %s lies at (%g, %g, %g)", table->line[row], what, (double)x[0], (double)x[1], (double)x[2]);
    CheckFile(!a->line[site] || a->value[site] == table->value[row], "line %ld has the same point as line %ld, and another value",
              table->line[row], a->line[site]);
    if (a->line[site]) memcpy(a->repeat, (long[]){table->line[row], a->line[site]}, sizeof(a->repeat));
    a->line[site]  = table->line[row];
    a->value[site] = table->value[row];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first row says whether they are at nodes or at cells. */
static PetscErrorCode ArrangeByPoints(const Table *table, const CellList *list, Arranged *a)
{
  Sites          sites[2]  = {{0}};
  PetscBool      ambiguous = PETSC_FALSE;
  FracMGLocation where     = FRACMG_AT_NODES;
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(SitesCreate(list, FRACMG_AT_NODES, table->digits, &sites[FRACMG_AT_NODES]));
  if (list->ncells && FindSite(&sites[FRACMG_AT_NODES], 0, table->x, &ambiguous) < 0) {
    PetscCall(SitesCreate(list, FRACMG_AT_CELLS, table->digits, &sites[FRACMG_AT_CELLS]));
    if (FindSite(&sites[FRACMG_AT_CELLS], 0, table->x, &ambiguous) >= 0) where = FRACMG_AT_CELLS;
  }
  PetscCall(Allocate(table, list, where, 1, a));
  status = ArrangeOnSites(table, &sites[where], a);
  for (int i = 0; i < 2; i++) {
    FreeHuge(sites[i].x);
    PointTreeReset(&sites[i].tree);
  }
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool TableExceeds(const Table *table, const CellList *list)
{
  size_t most = list->box ? 1 : (size_t)PetscMax(list->nnodes, list->ncells);

  for (int d = 0; list->box && d < list->dim; d++)
    most *= (size_t)(table->naxes ? LatticeIntervals(list->box, d) + 1 : LatticeNodes(list->box, d));
  return (PetscBool)(table->n > most * ArrayWidth(table, list));
}

PetscErrorCode TableArrange(const Table *table, const CellList *list, Arranged *arranged)
{
  if (table->x) return ArrangeByPoints(table, list, arranged);
  return table->naxes ? ArrangeArray(table, list, arranged) : ArrangeByCount(table, 1, list, arranged);
}
