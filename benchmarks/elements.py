"""Linear prisms and trilinear hexahedra on extruded meshes. The nodes are numbered by columns, from the bed up."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import Delaunay

from family import Array, Family, jittered, layer_major, smooth_field

GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
HATS, SLOPES = np.column_stack([1 - GAUSS, GAUSS]), np.array([[-1.0, 1.0]] * 2)  # by point and end of the unit interval


class Footprint(NamedTuple):
    """A horizontal mesh, with its basis functions at the quadrature points."""

    cells: Array  # by cell and corner
    values: Array  # by point and corner
    gradients: Array  # by direction, cell, point and corner
    weights: Array  # by cell and point


class Layer(NamedTuple):
    """The same for a layer of elements, or for the bed."""

    nodes: Array
    values: Array
    gradients: Array
    weights: Array

    def at_points(self, nodal: Array) -> Array:
        return np.asarray(nodal.ravel()[self.nodes] @ self.values.T)

    def products(self, coefficient: Array, first: Array, second: Array) -> Array:
        """Each element's integrals of the coefficient times a function of the first set and one of the second."""
        return np.asarray(((coefficient * self.weights)[..., None] * first).swapaxes(1, 2) @ second)


def triangles(points: Array) -> Footprint:
    cells = Delaunay(points).simplices
    jacobian = points[cells[:, 1:]] - points[cells[:, :1]]
    gradients = (np.linalg.inv(jacobian) @ [[-1, 1, 0], [-1, 0, 1]]).swapaxes(0, 1)[:, :, None]
    weights = abs(np.linalg.det(jacobian))[:, None] / 6
    return Footprint(cells, (1 + 3 * np.eye(3)) / 6, gradients.repeat(3, axis=2), weights.repeat(3, axis=1))


def squares(n: int, dx: float, periodic: bool = False) -> Footprint:
    """On n by n nodes, numbered along x first."""
    index = np.pad(np.arange(n * n).reshape(n, n), (0, int(periodic)), "wrap")
    cells = np.stack([index[:-1, :-1], index[:-1, 1:], index[1:, :-1], index[1:, 1:]], axis=-1).reshape(-1, 4)
    gradients = np.array([np.kron(HATS, SLOPES), np.kron(SLOPES, HATS)])[:, None] / dx
    return Footprint(cells, np.kron(HATS, HATS), gradients.repeat(len(cells), axis=1), np.full(cells.shape, dx**2 / 4))


def _layers(base: Footprint, z: Array) -> Iterator[Layer]:
    """Isoparametric elements between the heights z, which are indexed by column and level."""
    values, upward = np.kron(base.values, HATS), np.kron(base.values, SLOPES)
    along, weights = np.kron(base.gradients, HATS), base.weights.repeat(2, axis=1) / 2
    lowest = (base.cells[:, :, None] * z.shape[1] + [0, 1]).reshape(len(base.cells), -1)
    for level in range(z.shape[1] - 1):
        heights = z.ravel()[lowest + level]
        thickness, slope = heights @ upward.T, np.einsum("depc,ec->dep", along, heights)
        vertical = upward / thickness[..., None]
        yield Layer(lowest + level, values, np.stack([*(along - slope[..., None] * vertical), vertical]), weights * thickness)


def _assemble(parts: Iterable[tuple[Array, Array]], size: int) -> sparse.csr_matrix:
    """Sums groups of element matrices, each given after its unknowns. A group is summed first, which saves memory."""
    groups = []
    for unknowns, local in parts:
        index, width = unknowns.astype(np.int32), unknowns.shape[1]
        rows, columns = index.repeat(width, axis=1).ravel(), np.tile(index, width).ravel()
        group = sparse.csr_matrix((local.ravel(), (rows, columns)), (size, size)).tocoo()
        groups.append((group.data, group.row, group.col))
    values, rows, columns = map(np.concatenate, zip(*groups, strict=True))
    del groups
    return sparse.csr_matrix((values, (rows, columns)), (size, size))


def diffusion(base: Footprint, z: Array, conductivity: Array) -> sparse.csr_matrix:
    """The stiffness matrix of a conductivity at the nodes."""

    def local(layer: Layer) -> Array:
        coefficient = layer.at_points(conductivity)
        return np.asarray(sum(layer.products(coefficient, gradient, gradient) for gradient in layer.gradients))

    return _assemble(((layer.nodes, local(layer)) for layer in _layers(base, z)), z.size)


def first_order_stress(base: Footprint, z: Array, viscosity: Callable[[Layer], Array]) -> sparse.csr_matrix:
    """The Blatter-Pattyn operator on the two horizontal velocities of each node, for a viscosity at the quadrature points."""

    def part(layer: Layer) -> tuple[Array, Array]:
        eta, (dx, dy, dz) = viscosity(layer), layer.gradients
        xx, yy, zz, xy = (layer.products(eta, *pair) for pair in ((dx, dx), (dy, dy), (dz, dz), (dx, dy)))
        uv = 2 * xy + xy.swapaxes(1, 2)
        local = np.block([[4 * xx + yy + zz, uv], [uv.swapaxes(1, 2), xx + 4 * yy + zz]])
        return np.hstack([2 * layer.nodes, 2 * layer.nodes + 1]), local

    return _assemble(map(part, _layers(base, z)), 2 * z.size)


def _friction(base: Footprint, z: Array, coefficient: Array) -> sparse.csr_matrix:
    """The Robin term of the bed, for a coefficient in each column."""
    bed = Layer(*base)
    return _assemble([(bed.nodes * z.shape[1], bed.products(bed.at_points(coefficient), bed.values, bed.values))], z.size)


def _volumes(base: Footprint, z: Array) -> Array:
    """Each node's share of the volume."""
    area = np.bincount(base.cells.ravel(), (base.weights @ base.values).ravel())
    return np.asarray(area[:, None] * np.gradient(np.pad(z, ((0, 0), (1, 1)), "edge"), axis=1)[:, 1:-1]).ravel()


def prisms(n: int = 100, seed: int = 0) -> Family:
    """Diffusion in an ice sheet on graded Delaunay triangles, a hundred times softer at the bed than at the surface, with Robin
    friction on half of the bed."""
    rng, width, share = np.random.default_rng(seed), 100e3, np.linspace(0, 1, 16)
    even = jittered(rng, n, n) / (n - 1)
    points = np.where(even < 1, even + 0.6 * np.sin(2 * np.pi * even) / (2 * np.pi), 1)  # four times finer in the middle
    base, (x, y) = triangles(width * points), points.T
    thickness = 500 + 1500 * np.sin(np.pi * x) * np.sin(np.pi * y)
    z = 100 * smooth_field(rng, 0.3, x, y)[:, None] + thickness[:, None] * share
    coefficient = 10 ** (2 * share + 0.3 * smooth_field(rng, 0.4, x, y)[:, None])
    sticky = smooth_field(rng, 0.5, x, y)
    A = diffusion(base, z, coefficient) + _friction(base, z, 1e-2 * (sticky > np.median(sticky)))
    return Family(A, _volumes(base, z), np.arange(z.size) // len(share))


def prisms_by_layers(n: int = 100, seed: int = 0) -> Family:
    """The same, one level after another."""
    family = prisms(n, seed)
    return family.reordered(np.arange(family.b.size).reshape(n * n, -1).T.ravel())


def terrain(n: int = 80, seed: int = 0) -> Family:
    """Groundwater below hills, on hexahedra that follow them and are thinnest at the top. There the head is the elevation, held by
    identity rows whose columns are zeroed."""
    rng, dx, slope = np.random.default_rng(seed), 50.0, 0.3
    y, x = dx * np.indices((n, n)).reshape(2, -1, 1)
    hills = smooth_field(rng, 1000, x, y)
    hills *= slope / np.sqrt(np.mean(np.hypot(*np.gradient(hills.reshape(n, n), dx)) ** 2))
    depth = np.append(0, np.geomspace(0.5, 30, 23).cumsum())[::-1]
    z = hills - depth
    K = diffusion(squares(n, dx), z, 10 ** (0.5 * smooth_field(rng, 800, x, y, 5 * depth)))
    held = np.tile(depth == 0, n * n)
    head, free = held * z.ravel(), sparse.diags(1.0 * ~held)
    A = (free @ K @ free + sparse.diags(1.0 * held)).tocsr()
    rows = np.arange(z.size).reshape(z.shape).T.ravel()
    return layer_major(A[rows][:, rows].sorted_indices(), (head - free @ (K @ head))[rows].reshape(-1, n, n))


def _glen(layer: Layer, u: Array, softness: float) -> Array:
    """Glen's viscosity with the exponent 3, for a flow along x. The strain rate is regularised by 1e-5 a year."""
    ux, uy, uz = np.einsum("depc,ec->dep", layer.gradients, u.ravel()[layer.nodes])
    return np.asarray((softness * (ux**2 + uy**2 / 4 + uz**2 / 4 + 1e-10)) ** (-1 / 3) / 2)


def ice(n: int = 64, seed: int = 0) -> Family:
    """A Picard step of first-order (Blatter-Pattyn) flow in the periodic sliding slab of ISMIP-HOM C, from a shallow-ice guess. The
    slope enters the driving stress only, and the seed shifts the friction. The units are metres, years and pascals."""
    rng, width, thickness, softness = np.random.default_rng(seed), 80e3, 1000.0, 1e-16
    force, share = 910 * 9.81 * np.tan(np.radians(0.1)), np.linspace(0, 1, 17)
    base, z = squares(n, width / n, periodic=True), np.tile(thickness * share, (n * n, 1))
    y, x = 2 * np.pi * (np.indices((n, n)).reshape(2, -1) / n + rng.random((2, 1)))
    friction, stress = 1000 * (1 + np.sin(x) * np.sin(y)), force * thickness
    guess = stress / (friction[:, None] + 300) + softness / 2 * stress**3 * thickness * (1 - (1 - share) ** 4)
    A = first_order_stress(base, z, lambda layer: _glen(layer, guess, softness))
    A += sparse.kron(_friction(base, z, friction), sparse.identity(2), "csr")
    b, column = np.kron(_volumes(base, z), [force, 0]), np.arange(2 * z.size) // (2 * len(share))
    return Family(A, b, column, (len(share), n, n), (False, True, True), block_size=2)
