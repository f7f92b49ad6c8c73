"""A layered system as an application code assembles it, and what its generators have in common."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

Array = NDArray[Any]

JITTER = 0.25  # of a cell, which is too little for slivers in the plane
WAVES = 16  # in a smooth random field


@dataclass(frozen=True, eq=False)
class Family:
    A: sparse.csr_matrix  # with sorted indices
    b: Array
    column: Array  # the vertical line of each row, numbered from 0
    grid: tuple[int, ...] | None = None  # a DMDA's sizes, fastest first; the rows are then in its natural order
    periodic: tuple[bool, ...] = (False, False, False)  # in each direction of the grid
    block_size: int = 1
    symmetric: bool = True

    def reordered(self, rows: Array) -> "Family":
        """The system of these unknowns in this order, without a grid. It keeps its block size if the nodes stay whole."""
        rows, size = np.asarray(rows), self.block_size
        whole = np.array_equal(rows, (rows[::size, None] // size * size + np.arange(size)).ravel())
        A, column = self.A[rows][:, rows].sorted_indices(), np.unique(self.column[rows], return_inverse=True)[1]
        return Family(A, self.b[rows], column, block_size=size if whole else 1, symmetric=self.symmetric)

    def perturbed(self, change: float = 0.05) -> sparse.csr_matrix:
        """New values on A's pattern, as after a time step. Symmetry and the row sums of each component are kept.

        The factor is a wave that spreads from one column. It is constant along each column, because the large couplings of thin
        elements must still cancel.
        """
        entries = self.A.tocoo()
        first, second = self.column[entries.row], self.column[entries.col]
        neighbours = sparse.csr_matrix((np.ones(entries.nnz), (first, second)))
        distance = dijkstra(neighbours, indices=np.diff(neighbours.indptr).argmax(), unweighted=True)
        distance[np.isinf(distance)] = 0
        wave = change * np.cos(2 * np.pi * distance / max(distance.max(), 1))
        diagonal, alike = entries.row == entries.col, (entries.row - entries.col) % self.block_size == 0
        step = entries.data * (wave[first] + wave[second]) / 2 * (alike & ~diagonal)
        step[diagonal] = -np.bincount(entries.row, step)[entries.row[diagonal]]
        return sparse.csr_matrix((self.A.data + step, self.A.indices, self.A.indptr), self.A.shape, copy=True)


def layer_major(A: sparse.csr_matrix, b: Array, symmetric: bool = True) -> Family:
    """A system on a DMDA whose slowest direction is the vertical. The load is indexed by z, y, x."""
    return Family(A, b.ravel(), np.arange(b.size) % b[0].size, b.shape[::-1], symmetric=symmetric)


def smooth_field(rng: np.random.Generator, wavelength: float, *coordinates: Array) -> Array:
    """A nearly Gaussian random field of unit variance, as a sum of plane waves. The coordinates are broadcast."""
    vectors = rng.normal(scale=2 * np.pi / wavelength / np.sqrt(len(coordinates)), size=(WAVES, len(coordinates)))
    phases = (sum(k * x for k, x in zip(vector, coordinates, strict=True)) + rng.uniform(0, 2 * np.pi) for vector in vectors)
    return np.asarray(np.sqrt(2 / WAVES) * sum(map(np.cos, phases)))


def jittered(rng: np.random.Generator, *sizes: int) -> Array:
    """The points of a unit lattice, one in each row, displaced at random but not off the sides of their box."""
    points = np.indices(sizes, dtype=float).reshape(len(sizes), -1).T
    inner = (points > 0) & (points < np.array(sizes) - 1)
    return np.asarray(points + inner * rng.uniform(-JITTER, JITTER, points.shape))
