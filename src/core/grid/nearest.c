/* A k-d tree, stored in place: each range of points is split at its median along its longest direction. */
#include "core/grid/nearest.h"
#include "core/sys/memory.h"
#include "core/sys/sys.h"

enum {
  LEAF    = 8, /* points, which are not sorted further */
  SAMPLES = 32 /* suffice to tell a range's longest direction */
};

int LongestDirection(PetscInt n, const TreePoint point[], const PetscReal unit[3])
{
  PetscReal extent[3];
  int       best = 0;

  for (int d = 0; d < 3; d++) {
    PetscReal low = point[0].x[d], high = low;

    for (PetscInt i = 0; i < n; i += n / SAMPLES + 1) {
      low  = PetscMin(low, point[i].x[d]);
      high = PetscMax(high, point[i].x[d]);
    }
    extent[d] = high - low;
    if (extent[d] * unit[best] > extent[best] * unit[d]) best = d;
  }
  return best;
}

/* Hoare's selection. */
void SelectMedian(PetscInt n, TreePoint point[], int d)
{
  for (PetscInt low = 0, high = n - 1; low < high;) {
    const PetscReal pivot = point[low + (PetscInt)((PetscReal)(high - low) * (1 + Noise(low + high)) / 2)].x[d];
    PetscInt        i = low, j = high;

    while (i <= j) {
      TreePoint swap;

      while (point[i].x[d] < pivot) i++;
      while (point[j].x[d] > pivot) j--;
      if (i > j) break;
      swap       = point[i];
      point[i++] = point[j];
      point[j--] = swap;
    }
    if (j < n / 2) low = i;
    if (n / 2 < i) high = j;
  }
}

static void Build(PetscInt n, TreePoint point[])
{
  int split;

  if (n <= LEAF) return;
  split = LongestDirection(n, point, (PetscReal[]){1, 1, 1});
  SelectMedian(n, point, split);
  point[n / 2].split = split;
  Build(n / 2, point);
  Build(n - n / 2 - 1, point + n / 2 + 1);
}

PetscErrorCode PointTreeCreate(PetscInt n, const PetscReal x[], PointTree *tree)
{
  PetscFunctionBegin;
  tree->n = n;
  PetscCall(CallocHuge(n, &tree->point));
  for (PetscInt i = 0; i < n; i++, x += 3) tree->point[i] = (TreePoint){{x[0], x[1], x[2]}, i, 0};
  Build(n, tree->point);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void PointTreeReset(PointTree *tree)
{
  FreeHuge(tree->point);
}

typedef struct {
  const PetscReal *x;
  PetscInt         except, best;
  PetscReal        bound;
} NearestQuery;

static inline void Try(const TreePoint *point, NearestQuery *q)
{
  const PetscReal distance = SquaredDistance(point->x, q->x);

  if (!(distance < q->bound) || point->number == q->except) return;
  q->bound = distance;
  q->best  = point->number;
}

static void Descend(PetscInt n, const TreePoint point[], NearestQuery *q)
{
  const TreePoint *root = point + n / 2, *half[] = {point, root + 1};
  const PetscInt   sizes[] = {n / 2, n - n / 2 - 1};
  PetscReal        offset;

  if (n <= LEAF) {
    for (PetscInt i = 0; i < n; i++) Try(point + i, q);
    return;
  }
  offset = q->x[root->split] - root->x[root->split];
  Descend(sizes[offset > 0], half[offset > 0], q);
  if (!(offset * offset < q->bound)) return;
  Try(root, q);
  Descend(sizes[offset <= 0], half[offset <= 0], q);
}

PetscInt PointTreeFind(const PointTree *tree, const PetscReal x[3], PetscInt except, PetscReal *bound)
{
  NearestQuery q = {x, except, -1, *bound};

  Descend(tree->n, tree->point, &q);
  *bound = q.bound;
  return q.best;
}
