"""Finite volumes in columns above a sphere or a triangulated wall, whose arrays are indexed by column and level."""

from dataclasses import replace
from itertools import combinations
from math import factorial

import numpy as np
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.spatial import Delaunay

from family import Array, Family, jittered, smooth_field
from volumes import Faces, balance, sides

LEVELS = 40  # of the atmosphere
SPACING = 50e3  # at the equator; the planet's radius follows, so that the cells are as flat at any resolution


def _helmholtz(seed: int, centres: Array, area: Array, edges: Faces) -> Family:
    """The pressure equation of a semi-implicit atmosphere on terrain-following levels. The centres are on the unit sphere, and an
    edge's conductance is its length over the distance between its cells."""
    rng, lid, scale_height, courant = np.random.default_rng(seed), 40e3, 8e3, 8
    ground = 500 * np.maximum(smooth_field(rng, 1, *centres.T), 0)[:, None]
    share = np.linspace(0, 1, LEVELS + 1)
    z = ground + (lid - ground) * (0.03 * share + 0.97 * share**2)
    middle, index = np.add(*sides(z, 1)) / 2, np.arange(area.size * LEVELS).reshape(-1, LEVELS)
    mass = np.exp(-middle / scale_height) * np.diff(z)
    up = area[:, None] * np.exp(-z[:, 1:-1] / scale_height) / np.diff(middle)
    across = edges.conductance[:, None] * (mass[edges.first] + mass[edges.second]) / 2
    sink = area[:, None] * mass / (courant * SPACING) ** 2
    A = balance([Faces(*sides(index, 1), up), Faces(index[edges.first], index[edges.second], across)], sink)
    forcing = smooth_field(rng, 0.5, *centres.T[:, :, None], 2 * share[1:]) + 0.3 * rng.normal(size=index.shape)
    return Family(A, (sink * forcing).ravel(), index.ravel() // LEVELS)


def lat_lon(n: int = 48, seed: int = 0) -> Family:
    """The semi-implicit Helmholtz equation on 2n longitudes and n latitudes, whose cells narrow towards the poles."""
    step, index = np.pi / n, np.arange(2 * n * n).reshape(n, 2 * n)
    latitude, longitude = (np.indices(index.shape).reshape(2, -1) + 0.5) * step - np.pi / 2
    centres = np.column_stack([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)])
    south, north = index[:-1].ravel(), index[1:].ravel()
    first, second = np.append(index, south), np.append(np.roll(index, -1, axis=1), north)
    edges = Faces(first, second, np.append(1 / np.cos(latitude), np.cos(latitude[south] + step / 2)))
    family = _helmholtz(seed, centres, SPACING**2 * np.cos(latitude), edges)
    return replace(family, grid=(LEVELS, 2 * n, n), periodic=(False, True, False))


def _on_sphere(lattice: Array, n: int) -> Array:
    """The equiangular projection of points on the cube [-n, n]³."""
    points = np.tan(np.pi / 4 * lattice / n)
    return np.asarray(points / np.linalg.norm(points, axis=-1, keepdims=True))


def cubed_sphere(n: int = 28, seed: int = 0) -> Family:
    """The semi-implicit Helmholtz equation on the six panels of an equiangular cubed sphere, each of n by n cells."""
    u, v = 2 * np.indices((n, n)).reshape(2, -1, 1) + 1 - n + np.array([[[-1, 1, 1, -1]], [[-1, -1, 1, 1]]])
    panels = [np.roll(np.stack([np.full_like(u, side), u, v], axis=-1), turn, axis=-1) for turn in range(3) for side in (-n, n)]
    lattice = np.concatenate(panels)  # each cell's four corners
    centres, corners = _on_sphere(lattice.mean(axis=1), n), _on_sphere(lattice, n)
    midpoints = (lattice + np.roll(lattice, 1, axis=1)).reshape(-1, 3)
    twins = np.lexsort(midpoints.T).reshape(-1, 2).T  # each edge occurs in two cells
    first, second = twins // 4
    length = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=-1).ravel()[twins[0]]
    area = np.linalg.norm(np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]), axis=-1) / 2
    edges = Faces(first, second, length / np.linalg.norm(centres[first] - centres[second], axis=-1))
    return _helmholtz(seed, centres, (2 * n * SPACING / np.pi) ** 2 * area, edges)


def median_dual(points: Array) -> tuple[Faces, Array]:
    """The edges of the Delaunay simplices, and each node's volume. An edge's conductance is the area of its dual face, projected
    on the edge, over its length."""
    count, dim = points.shape
    simplices = np.sort(Delaunay(points, qhull_options="QJ").simplices).astype(np.int64)  # joggling is far faster on plane sides
    share = abs(np.linalg.det(points[simplices[:, 1:]] - points[simplices[:, :1]])) / factorial(dim + 1)
    simplices, share = simplices[share > 1e-12], share[share > 1e-12]  # and leaves flat simplices in them
    keys = [simplices[:, i] * count + simplices[:, j] for i, j in combinations(range(dim + 1), 2)]
    edges, edge = np.unique(np.concatenate(keys), return_inverse=True)
    first, second = np.divmod(edges, count)
    conductance = 2 * np.bincount(edge, np.tile(share, len(keys))) / ((points[first] - points[second]) ** 2).sum(axis=1)
    return Faces(first, second, conductance), np.bincount(simplices.ravel(), np.repeat(share, dim + 1))


def boundary_layer(n: int = 64, seed: int = 0) -> Family:
    """An edge-based pressure equation on prisms that grow from a wall, below isotropic tetrahedra. The outflow's nodes are
    eliminated, and the rest are in reverse Cuthill-McKee order."""
    rng, dz = np.random.default_rng(seed), np.geomspace(1e-3, 0.8, 28)
    cloud = jittered(rng, 8, n, n)  # z, y, x; its lowest plane is the top of the prisms
    (wall, area), (outer, outer_volume) = median_dual(cloud[: n * n, 1:]), median_dual(cloud)
    index = np.arange((len(dz) + 1) * n * n).reshape(-1, n * n).T
    height, start = np.convolve(dz, [0.5, 0.5]), index[0, -1]
    faces = [
        Faces(*sides(index, 1), area[:, None] / dz),
        Faces(index[wall.first], index[wall.second], wall.conductance[:, None] * height),
        Faces(start + outer.first, start + outer.second, outer.conductance),
    ]
    volume = np.append(np.zeros(start), outer_volume)
    volume[index] += area[:, None] * height
    column = np.append(np.arange(start) % (n * n), np.arange(len(cloud)))
    whole = Family(balance(faces, np.zeros_like(volume)), volume * smooth_field(rng, 12, *cloud.T)[column], column)
    free = whole.reordered(np.flatnonzero(cloud[column, 2] < n - 1))
    return free.reordered(reverse_cuthill_mckee(free.A, symmetric_mode=True))
