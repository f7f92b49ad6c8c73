"""Small random domains, each with dense finite elements that share nothing with the library."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Legendre, legendre
from scipy import sparse, spatial
from scipy.sparse import csgraph

import fracmg

from petsc4py import PETSc


def product(factors):
    """All tuples, with the last entry running fastest."""
    return np.array(list(itertools.product(*factors)))


def lobatto(order):
    top = Legendre.basis(order)
    t = np.r_[-1, np.sort(top.deriv().roots()), 1]
    return (t + 1) / 2, 1 / (order * (order + 1) * top(t) ** 2)


@dataclass
class Element:
    """Lagrange's on the unit simplex or cube, by inverting a Vandermonde matrix of Legendre polynomials."""

    dim: int
    order: int
    simplex: bool
    collocated: bool = False

    def degrees(self):
        degrees = product([range(self.order + 1)] * self.dim)
        return degrees[degrees.sum(1) <= self.order] if self.simplex else degrees

    def nodes(self):
        return self.degrees() / self.order if self.simplex else lobatto(self.order)[0][self.degrees()]

    def basis(self, points, derivative=None):
        def table(x, along):
            columns = np.ones((len(x), len(self.degrees())))
            for d in range(self.dim):
                series = legendre.legder(np.eye(self.order + 1), int(d == along), 2)
                columns *= legendre.legval(2 * x[:, d] - 1, series).T[:, self.degrees()[:, d]]
            return columns

        return np.linalg.solve(table(self.nodes(), None).T, table(points, derivative).T).T

    def rule(self, dim):
        """Points and weights on the cell, or on the unit cell of a face's dimension."""
        if self.simplex and self.order == 1:
            far = (1 - 1 / math.sqrt(dim + 2)) / (dim + 1)
            return (far + (1 - (dim + 1) * far) * np.eye(dim + 1))[:, 1:], np.full(dim + 1, 1 / math.factorial(dim + 1))
        t, w = legendre.leggauss(self.order + 1 + self.simplex)
        t, w = lobatto(self.order) if self.collocated else ((t + 1) / 2, w / 2)
        points, weights = product([t] * dim), product([w] * dim).prod(1)
        if self.simplex and dim:  # Duffy's map
            left = np.cumprod(np.c_[np.ones(len(points)), 1 - points[:, :-1]], 1)
            points, weights = points * left, weights * left.prod(1)
        return points, weights

    def faces(self):
        """An origin and the edges of each."""
        axes = np.eye(self.dim)
        if not self.simplex:
            return [(end * axes[d], np.delete(axes, d, 0)) for d in range(self.dim) for end in (0, 1)]
        corners = [np.delete(np.vstack([0 * axes[0], axes]), c, 0) for c in range(self.dim + 1)]
        return [(each[0], each[1:] - each[0]) for each in corners]


@dataclass
class Quadrature:
    """On some cells, or on one face of each. Arrays are indexed by cell, point, basis function and direction."""

    cells: np.ndarray
    reference: np.ndarray
    x: np.ndarray
    weight: np.ndarray
    value: np.ndarray
    gradient: np.ndarray


class Domain:
    """Affine images of one element. A subclass gives `origins`, `edges`, `parents`, and the conditions on the faces."""

    period = None

    def discretise(self, points):
        """The library's points only number the nodes."""
        self.x = points
        self.nodes = self.number(self.element.nodes(), points)
        assert len(np.unique(self.nodes)) == len(points)
        everywhere = np.arange(len(self.origins))
        self.inside = self.integrate(everywhere, np.zeros(self.element.dim), np.eye(self.element.dim))
        self.fixed, self.sides = np.zeros(len(points), bool), []
        for (origin, edges), conditions in zip(self.element.faces(), self.face_conditions(), strict=True):
            for condition in sorted(set(conditions) - {"", "periodic"}):
                face = self.integrate(everywhere[conditions == condition], origin, edges)
                self.fixed[self.nodes[face.cells][:, abs(face.value).max(0) > 1e-9]] |= condition == "dirichlet"
                self.sides += [] if condition == "dirichlet" else [(condition, face)]

    def number(self, reference, points):
        x = self.origins[:, None] + reference @ self.edges
        if self.period is not None:
            x = np.where(self.period & np.isclose((x - self.lower) / self.size, 1, 0, 1e-10), self.lower, x)
        distances, numbers = spatial.KDTree(points / self.size.max()).query(x / self.size.max())
        assert distances.max() < 1e-9
        return numbers

    def integrate(self, cells, origin, edges):
        points, weights = self.element.rule(len(edges))
        reference, frames = origin + points @ edges, edges @ self.edges[cells]
        slopes = np.stack([self.element.basis(reference, d) for d in range(self.element.dim)], -1)
        return Quadrature(
            cells,
            reference,
            self.origins[cells, None] + reference @ self.edges[cells],
            np.outer(np.sqrt(np.linalg.det(frames @ frames.swapaxes(1, 2))), weights),
            self.element.basis(reference),
            np.einsum("qar,cdr->cqad", slopes, np.linalg.pinv(self.edges[cells])),
        )

    def scatter(self, rule, blocks):
        nodes = self.nodes[rule.cells]
        rows, columns = np.broadcast_arrays(nodes[:, :, None], nodes[:, None, :])
        return sparse.coo_matrix((blocks.ravel(), (rows.ravel(), columns.ravel())), (len(self.x),) * 2).toarray()

    def mass(self, rule, coefficient):
        return self.scatter(rule, (rule.value.T * (rule.weight * coefficient)[:, None, :]) @ rule.value)

    def stiffness(self, coefficient, tensor):
        rule = self.inside
        flux = rule.gradient @ tensor * (rule.weight * coefficient)[..., None, None]
        return self.scatter(rule, np.einsum("cqad,cqbd->cab", flux, rule.gradient, optimize=True))

    def components(self, nodes, cells=True):
        """Labels the nodes by what some cells connect among some nodes."""
        touches = self.scatter(self.inside, np.ones((*self.nodes.shape, self.nodes.shape[1])) * np.reshape(cells, (-1, 1, 1)))
        return csgraph.connected_components(sparse.csr_matrix(touches * np.outer(nodes, nodes)))[1]

    def takes_cells(self):
        """An array's shape tells the cells from the nodes and the corners."""
        return self.cell_shape not in (self.shape, self.corners.shape[:-1])


def graded(cuts, layers):
    near = (cuts[1] - cuts[0]) * 0.4 ** np.arange(1, layers + 1)
    return np.sort(np.r_[cuts, cuts[0] + near, cuts[-1] - near])


class Box(Domain):
    def __init__(self, rng):
        dim = rng.choice([1, 2, 3], p=[0.25, 0.6, 0.15])
        order = int(rng.choice([[1, 1, 2, 4, 7], [1, 1, 1, 2, 3], [1, 1, 1, 1, 2]][dim - 1]))
        self.element = Element(dim, order, simplex=False, collocated=order > 1)
        self.layers = int(rng.choice([0, 0, 0, 0, [4, 1, 0][dim - 1]]))
        self.counts = rng.integers(3, max([70, 18, 6][dim - 1] // order, 3) + 1, dim)
        self.size = rng.choice([1, 1, 1e-5, 1e3]) * rng.uniform(0.4, 2, dim)
        self.lower = rng.choice([0, -1, 5]) * self.size
        choices = [["dirichlet"], ["neumann"], ["dirichlet", "neumann", "robin"]][rng.integers(3)]
        self.period = rng.random(dim) < 0.2
        self.bc = [str(side) for ring in self.period for side in (["periodic"] * 2 if ring else rng.choice(choices, 2))]
        cuts = [
            graded(np.linspace(0, 1, n + 1), 0 if ring else self.layers) for n, ring in zip(self.counts, self.period, strict=True)
        ]
        self.index, self.last = product([range(len(each) - 1) for each in cuts]), [len(each) - 2 for each in cuts]
        low, width = product([each[:-1] for each in cuts]), product([np.diff(each) for each in cuts])
        self.origins, self.edges = self.lower + low * self.size, (width * self.size)[:, None] * np.eye(dim)
        self.cell_shape = tuple(self.counts)
        self.parents = np.ravel_multi_index(((low + width / 2) * self.counts).astype(int).T, self.cell_shape)
        self.shape = tuple((last + 1) * order + 1 - ring for last, ring in zip(self.last, self.period, strict=True))
        sizes = self.counts + 1 - self.period
        self.corners = (self.lower + product([range(n) for n in sizes]) / self.counts * self.size).reshape(*sizes, dim)
        self.groups = None

    def __str__(self):
        return f"a box of {self.counts} cells and size {self.size}, {self.bc}, order {self.element.order}, {self.layers} layers"

    def face_conditions(self):
        return [np.where(self.index[:, k // 2] == k % 2 * self.last[k // 2], side, "") for k, side in enumerate(self.bc)]

    def create(self, **settings):
        da = PETSc.DMDA().create(
            sizes=[int(n) for n in self.counts + 1 - self.period],
            proc_sizes=[PETSc.COMM_WORLD.size] + [1] * (len(self.counts) - 1),
            boundary_type=["periodic" if ring else "none" for ring in self.period],
            stencil_width=0,
        )
        da.setUniformCoordinates(*np.c_[self.lower, self.lower + self.size].ravel())
        return fracmg.FractionalOperator.from_dm(da, bc=self.bc, order=self.element.order, layers=self.layers, **settings)


def staircase(dim, order):
    """The corners of one of Kuhn's simplices in the unit cube."""
    return np.array([[d in order[:step] for d in range(dim)] for step in range(dim + 1)], int)


class Mesh(Domain):
    """Islands of cubes or simplices from a grid, down to single cells, in any numbering."""

    def __init__(self, rng):
        dim = rng.choice([1, 2, 3], p=[0.15, 0.7, 0.15])
        order, simplex = int(rng.choice([1, 1, 1, 2] + [3, 4] * int(dim < 3))), dim == 1 or rng.random() < 0.7
        self.element = Element(dim, order, simplex)
        n = rng.integers(3, max([60, 16, 5][dim - 1] // order, 3) + 1)
        cubes = product([range(n)] * dim)
        cubes = cubes[(rng.random(len(cubes)) < rng.choice([1, 1, 0.8, 0.3])) | (cubes < 2).all(1)]
        if simplex:
            shapes = [staircase(dim, each) for each in itertools.permutations(range(dim))]
        else:
            shapes = [
                np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]])[: 2**dim, :dim]
            ]
        lattice = (cubes[:, None, None] + np.array(shapes)).reshape(-1, dim)
        grid, cells = np.unique(lattice, axis=0, return_inverse=True)
        shuffle = rng.permutation(len(grid))
        self.cells = rng.permutation(np.argsort(shuffle)[cells.reshape(-1, len(shapes[0]))])
        self.corners = self.place(rng, grid[shuffle] / n, 1 / n)
        self.lower, self.size = self.corners.min(0), np.ptp(self.corners, axis=0)
        frames = self.corners[self.cells[:, : dim + 1] if simplex else self.cells[:, [0, 1, 3, 4][: dim + 1]]]
        self.origins, self.edges = frames[:, 0], frames[:, 1:] - frames[:, :1]
        self.parents, self.cell_shape = np.arange(len(self.cells)), (len(self.cells),)
        self.groups = rng.integers(1, 4, len(self.cells))
        self.bc = str(rng.choice(["dirichlet", "neumann", "neumann", "robin"]))
        self.kind = ["line", "triangle", "tetra"][dim - 1] if simplex else ["quad", "hexahedron"][dim - 2]

    def place(self, rng, x, width):
        """Cubes stay affine. Simplices are shaken, and may lie on a curve or a surface."""
        dim = self.element.dim
        x = (
            x + rng.uniform(-0.12, 0.12, x.shape) * width
            if self.element.simplex
            else x @ np.triu(np.full((dim, dim), 0.25) + np.eye(dim))
        )
        if self.element.simplex and dim < 3 and rng.random() < 0.2:
            x = np.c_[x, np.cos(2 * x.sum(1)) / 3]
        return x * rng.choice([1, 1, 1e-5, 1e3])

    def __str__(self):
        return f"{len(self.cells)} cells of the type {self.kind} and size {self.size}, {self.bc}, order {self.element.order}"

    def discretise(self, points):
        self.shape = (len(points),)
        super().discretise(points)

    def face_conditions(self):
        middles = np.array(
            [origin + edges.sum(0) / (len(edges) + 1 if self.element.simplex else 2) for origin, edges in self.element.faces()]
        )
        x = ((self.origins[:, None] + middles @ self.edges) / self.size.max()).reshape(-1, len(self.size))
        alone = spatial.KDTree(x).query(x, 2)[0][:, 1] > 1e-9
        return np.where(alone, self.bc, "").reshape(len(self.cells), -1).T

    def create(self, **settings):
        mesh = (self.corners, {self.kind: self.cells}, self.groups)
        return fracmg.FractionalOperator.from_mesh(mesh, bc=self.bc, order=self.element.order, **settings)


def draw_graph(rng):
    """A Laplacian of clusters, which may be single vertices, dense, or barely linked; and the dimension of its null space."""
    sizes = rng.choice([1, 1, 2, 5, 30, 70, 130], rng.integers(1, 5))
    sizes[0] = max(sizes[0], 5)
    reach = rng.choice([0.15, 0.4])

    def cluster(n):
        points = np.sort(rng.random((n, 2)), axis=0) if reach < 0.2 else rng.random((n, 2))
        weights = np.exp(-((spatial.distance.cdist(points, points) / reach) ** 2))
        return np.triu(np.where(weights > (0.3 if reach < 0.2 else 0), weights, 0), 1) + 0.1 * np.eye(n, k=1)

    weights = sparse.block_diag([cluster(n) for n in sizes]).toarray()
    for first in np.cumsum(sizes)[:-1]:
        if rng.random() < 0.4 and weights[first].any():
            weights[0, first] = 10 ** rng.uniform(-17, -2)
    order = rng.permutation(len(weights))
    weights = (weights + weights.T)[np.ix_(order, order)]
    pieces = csgraph.connected_components(sparse.csr_matrix(weights))[0]
    return csgraph.laplacian(weights, normed=rng.random() < 0.4) * rng.choice([1, 1, 1e-6, 1e4]), pieces
