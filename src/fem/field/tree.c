/*
  The hierarchy is a k-d tree of the cells' centres, with a box around each cell and each subtree. Boxes along the axes of space
  would all overlap around thin slanted cells, so a subtree of those turns its axes to follow them.
*/
#include "fem/field/tree.h"
#include "core/grid/nearest.h"
#include "core/sys/memory.h"

enum {
  LEAF = 8 /* cells, which are not sorted further */
};

/* Up to this ratio of its widths a cell counts as round. A subtree turns if that makes a sample cell's box so many times smaller.
 */
static const PetscReal wellShaped = 6, leastGain = 4;
/* A box's margin for rounding, relative to its width and to its coordinates. */
static const PetscReal ofWidth = 1e-6, ofCoordinates = 1e-14;

/* Orthonormal. */
typedef struct Axes {
  PetscReal along[3][3];
} Axes;

typedef struct {
  PetscReal low[3], high[3];
} BoundingBox;

/* The middle node of a range is its root, and the halves are its subtrees. */
typedef struct TreeNode {
  PetscInt    cell, axes;
  PetscReal   reach;    /* how far outside the boxes a point may still count as near a cell of a curve or a surface */
  BoundingBox all, own; /* of its subtree's cells, and of its own */
} TreeNode;

static void Turn(const Axes *axes, const PetscReal x[3], PetscReal turned[3])
{
  for (int d = 0; d < 3; d++) turned[d] = Dot(axes->along[d], x);
}

static BoundingBox BoundCell(const Corners *cell, const Axes *axes)
{
  BoundingBox box;

  Turn(axes, cell->x[0], box.low);
  memcpy(box.high, box.low, sizeof(box.low));
  for (int a = 1; a < shapes[cell->shape].ncorners; a++)
    for (int d = 0; d < 3; d++) {
      const PetscReal x = Dot(axes->along[d], cell->x[a]);

      box.low[d]  = PetscMin(box.low[d], x);
      box.high[d] = PetscMax(box.high[d], x);
    }
  return box;
}

/* Around all points that count as in cell c. */
static BoundingBox BoundWithMargin(const CellSource *cells, PetscInt c, const Axes *axes)
{
  Corners     cell;
  BoundingBox box;

  cells->get(cells->ctx, c, &cell);
  box = BoundCell(&cell, axes);
  for (int d = 0; d < 3; d++) {
    const PetscReal margin =
      ofWidth * (box.high[d] - box.low[d]) + ofCoordinates * (fabs(cell.x[0][0]) + fabs(cell.x[0][1]) + fabs(cell.x[0][2]));

    box.low[d] -= margin;
    box.high[d] += margin;
  }
  return box;
}

static void Enclose(BoundingBox *box, const BoundingBox *part)
{
  for (int d = 0; d < 3; d++) {
    box->low[d]  = PetscMin(box->low[d], part->low[d]);
    box->high[d] = PetscMax(box->high[d], part->high[d]);
  }
}

/* The first runs along the longest of a cell's chords, and the second towards the corner farthest from that. For 2D or 3D cells. */
static Axes FollowCell(const Corners *cell)
{
  const int n    = shapes[cell->shape].ncorners;
  Axes      axes = {{{0}}};

  for (int r = 0; r < 2; r++) {
    PetscReal longest = 0;

    for (int a = 1; a < n; a++)
      for (int b = 0; b < a; b++) {
        PetscReal chord[3], part;

        for (int d = 0; d < 3; d++) chord[d] = cell->x[a][d] - cell->x[b][d];
        part = r ? Dot(chord, axes.along[0]) : 0;
        for (int d = 0; d < 3; d++) chord[d] -= part * axes.along[0][d];
        if (!(Dot(chord, chord) > longest)) continue;
        longest = Dot(chord, chord);
        memcpy(axes.along[r], chord, sizeof(chord));
      }
    for (int d = 0; d < 3 && longest > 0; d++) axes.along[r][d] /= PetscSqrtReal(longest);
  }
  Cross(axes.along[0], axes.along[1], axes.along[2]);
  return axes;
}

/* The widths of a cell's box, where none counts as less than `least`. Returns their product. */
static PetscReal MeasureCell(const Corners *cell, const Axes *axes, PetscReal least, PetscReal width[3])
{
  const BoundingBox box = BoundCell(cell, axes);

  for (int d = 0; d < 3; d++) width[d] = PetscMax(box.high[d] - box.low[d], least);
  return width[0] * width[1] * width[2];
}

/* Keeps a range's axes or turns them, as its middle cell suggests, and gives that cell's widths along them. */
static PetscErrorCode ChooseAxes(const CellSource *cells, PetscInt n, TreePoint centre[], CellTree *tree, PetscInt *axes,
                                 PetscReal width[3])
{
  const Axes before = tree->axes[*axes];
  Corners    cell;
  Axes       own;
  PetscReal  ownWidth[3], least;

  PetscFunctionBegin;
  cells->get(cells->ctx, centre[n / 2].number, &cell);
  width[0] = width[1] = width[2] = 1;
  if (shapes[cell.shape].dim < 2) PetscFunctionReturn(PETSC_SUCCESS);
  own = FollowCell(&cell);
  (void)MeasureCell(&cell, &own, 0, ownWidth);
  least = wellShaped * ownWidth[shapes[cell.shape].dim - 1];
  if (!(MeasureCell(&cell, &before, least, width) > leastGain * MeasureCell(&cell, &own, least, ownWidth)))
    PetscFunctionReturn(PETSC_SUCCESS);
  *axes = ++tree->nturns;
  PetscCall(ReserveHuge(*axes + 1, &tree->axes));
  tree->axes[*axes] = own;
  memcpy(width, ownWidth, sizeof(ownWidth));
  for (PetscInt i = 0; i < n; i++) {
    PetscReal x[3];

    for (int d = 0; d < 3; d++) x[d] = Dot(centre[i].x, (PetscReal[]){before.along[0][d], before.along[1][d], before.along[2][d]});
    Turn(&own, x, centre[i].x);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Builds the subtree of n cells from `first` on, whose centres are along their parent's axes, and widens that one's box by it. */
static PetscErrorCode Build(const CellSource *cells, TreePoint centres[], PetscInt first, PetscInt n, TreeNode *parent,
                            CellTree *tree)
{
  TreeNode  *root   = tree->node + first + n / 2;
  TreePoint *centre = centres + first;
  PetscReal  width[3];

  PetscFunctionBegin;
  root->axes = parent->axes;
  if (n > LEAF) {
    PetscCall(ChooseAxes(cells, n, centre, tree, &root->axes, width));
    SelectMedian(n, centre, LongestDirection(n, centre, width));
  }
  root->cell = centre[n / 2].number;
  root->all = root->own = BoundWithMargin(cells, root->cell, &tree->axes[root->axes]);
  /* The diagonal of one box around a cell is at most twice another's. */
  if (cells->embedded) root->reach = 2 * MAX_HEIGHT * PetscSqrtReal(SquaredDistance(root->own.low, root->own.high));
  if (n > 1) PetscCall(Build(cells, centres, first, n / 2, root, tree));
  if (n > 2) PetscCall(Build(cells, centres, first + n / 2 + 1, n - n / 2 - 1, root, tree));
  parent->reach = PetscMax(parent->reach, root->reach);
  if (root->axes == parent->axes) Enclose(&parent->all, &root->all);
  for (PetscInt i = 0; root->axes != parent->axes && i < n; i++) {
    const BoundingBox box = BoundWithMargin(cells, centre[i].number, &tree->axes[parent->axes]);

    Enclose(&parent->all, &box);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CellTreeSetUp(CellSource cells, CellTree *tree)
{
  TreePoint *centres;
  Corners    cell;

  PetscFunctionBegin;
  *tree = (CellTree){.n = cells.n};
  PetscCall(CallocHuge(cells.n, &tree->node));
  PetscCall(CallocHuge(1, &tree->axes));
  PetscCall(CallocHuge(cells.n, &centres));
  *tree->axes = (Axes){{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  for (PetscInt c = 0; c < cells.n; c++) {
    cells.get(cells.ctx, c, &cell);
    centres[c].number = c;
    for (int a = 0, n = shapes[cell.shape].ncorners; a < n; a++)
      for (int d = 0; d < 3; d++) centres[c].x[d] += cell.x[a][d] * (1.0 / n);
  }
  if (cells.n) PetscCall(Build(&cells, centres, 0, cells.n, &(TreeNode){0}, tree));
  FreeHuge(centres);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void CellTreeReset(CellTree *tree)
{
  FreeHuge(tree->node);
  FreeHuge(tree->axes);
}

typedef struct {
  const CellTree  *tree;
  const PetscReal *x;
  CellTrial       *trial;
  void            *ctx;
  PetscReal        least;        /* the distance of the nearest cell so far */
  PetscReal        radius, next; /* the distance up to which this pass opens boxes, and the least beyond it that it has met */
  PetscInt         axes;
  PetscReal        turned[3]; /* x along those */
} TreeSearch;

static PetscBool IsInRadius(TreeSearch *s, const BoundingBox *box, PetscReal reach)
{
  const PetscReal *x   = s->turned;
  PetscReal        gap = 0;

  for (int d = 0; d < 3; d++) gap = PetscMax(gap, PetscMax(box->low[d] - x[d], x[d] - box->high[d]));
  if (gap > reach || gap >= s->least) return PETSC_FALSE;
  if (gap > s->radius) s->next = PetscMin(s->next, gap);
  return (PetscBool)(gap <= s->radius);
}

static inline PetscBool Opens(TreeSearch *s, const BoundingBox *b, PetscReal reach)
{
  const PetscReal *x = s->turned;

  if (x[0] >= b->low[0] && x[0] <= b->high[0] && x[1] >= b->low[1] && x[1] <= b->high[1] && x[2] >= b->low[2] && x[2] <= b->high[2])
    return PETSC_TRUE;
  return (PetscBool)(reach > 0 && IsInRadius(s, b, reach));
}

/* The point stays turned to the axes of the last node, which seldom differ from the next's. */
static void Descend(TreeSearch *s, PetscInt n, const TreeNode nodes[])
{
  for (; n > 0 && s->least > 0; nodes += n / 2 + 1, n -= n / 2 + 1) {
    const TreeNode *root = nodes + n / 2;

    if (root->axes != s->axes) Turn(&s->tree->axes[s->axes = root->axes], s->x, s->turned);
    if (!Opens(s, &root->all, root->reach)) return;
    if (Opens(s, &root->own, root->reach)) s->least = s->trial(root->cell, s->ctx);
    Descend(s, n / 2, nodes);
  }
}

/* A thin cell of a surface reaches over many others. So the radius grows from 0, until no box beyond it can hold a nearer cell. */
void CellTreeSearch(const CellTree *tree, const PetscReal x[3], PetscReal least, CellTrial *trial, void *ctx)
{
  const PetscReal growth = 4;
  TreeSearch      s      = {tree, x, trial, ctx, .least = least, .turned = {x[0], x[1], x[2]}};

  while (s.next < s.least) {
    s.radius = growth * s.next;
    s.next   = PETSC_MAX_REAL;
    Descend(&s, tree->n, tree->node);
  }
}
