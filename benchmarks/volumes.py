"""Finite volumes on boxes of cells, whose arrays are indexed by z, y, x from the top down."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse

from family import Array, Family, layer_major, smooth_field


class Faces(NamedTuple):
    """The arrays are broadcast against each other."""

    first: Array
    second: Array
    conductance: Array
    flow: Array | float = 0.0  # from the first cell to the second


def balance(faces: Iterable[Faces], sink: Array) -> sparse.csr_matrix:
    """Each cell's net outflow by two-point diffusion, first-order upwinding and its own sink. Closed faces get no entries."""
    flat = [[array.ravel() for array in np.broadcast_arrays(*group)] for group in faces]
    first, second, conductance, flow = map(np.concatenate, zip(*flat, strict=True))
    rates = np.concatenate([conductance + np.maximum(flow, 0), conductance + np.maximum(-flow, 0)])
    source, target = np.concatenate([first, second]), np.concatenate([second, first])
    inflow = sparse.csr_matrix((rates, (target, source)), (sink.size, sink.size))
    return (sparse.diags(np.bincount(source, rates, sink.size) + sink.ravel(), format="csr") - inflow).sorted_indices()


def sides(values: Array, axis: int) -> tuple[Array, Array]:
    """The values before and after each inner face."""
    return np.delete(values, -1, axis), np.delete(values, 0, axis)


def _cells(values: Array, axis: int) -> tuple[Array, Array]:
    return sides(np.arange(values.size).reshape(values.shape), axis)


def _harmonic_faces(horizontal: Array, vertical: Array, dx: float, dy: float, dz: Array | float) -> Iterator[Faces]:
    """Two half cells in series, given their conductivities."""
    for axis, resistance in enumerate([dz / (vertical * dx * dy), dy / (horizontal * dx * dz), dx / (horizontal * dy * dz)]):
        yield Faces(*_cells(resistance, axis), 2 / np.add(*sides(resistance, axis)))


def _meander(rng: np.random.Generator, length: int) -> Array:
    """The sideways displacement of a river along its course, in cells."""
    along = np.arange(length)
    return np.asarray(rng.uniform(2, 5) * np.sin(2 * np.pi * (along / rng.uniform(25, 60) + rng.random())))


def _channels(rng: np.random.Generator, layers: int, ny: int, nx: int) -> Array:
    """Sinuous channels along y, three layers deep and a few cells wide, which fill about a third of the rock."""
    inside = np.zeros((layers, ny, nx), dtype=bool)
    for top in rng.integers(layers, size=layers * nx // 30):
        middle = rng.uniform(0, nx) + _meander(rng, ny)
        inside[top : top + 3] |= abs(np.arange(nx) - middle[:, None]) < rng.uniform(1.5, 2.5)
    return inside


def reservoir(n: int = 48, seed: int = 0) -> Family:
    """The two-point flux pressure equation of a model like SPE10: rough lognormal layers above fluvial channels in shale, and a
    five-spot of Peaceman wells at fixed pressure. The units are feet, millidarcies and psi."""
    rng, shape, upper = np.random.default_rng(seed), (40, 2 * n, n), 16
    dx, dy, dz, well_radius = 20.0, 10.0, 2.0, 0.25
    correlated = ndimage.gaussian_filter(rng.normal(size=shape), (0.5, 3, 1.5))
    rough = 0.9 * correlated / correlated.std() + 0.44 * rng.normal(size=shape)
    channel = _channels(rng, shape[0] - upper, *shape[1:])
    decades = np.concatenate([1 + 1.1 * rough[:upper], np.where(channel, 2.7, -1.3) + 0.6 * rough[upper:]])
    sand = np.concatenate([decades[:upper] > 0, channel])
    permeability = 10 ** decades.clip(-3, 4.3)
    pressure = np.zeros(shape[1:])
    pressure[[0, 0, -1, -1, n], [0, -1, 0, -1, n // 2]] = 4000, 4000, 4000, 4000, 10000
    well_index = (pressure > 0) * 2 * np.pi * permeability * dz / np.log(0.14 * np.hypot(dx, dy) / well_radius)
    faces = _harmonic_faces(permeability, permeability * np.where(sand, 0.3, 1e-3), dx, dy, dz)
    return layer_major(balance(faces, well_index), well_index * pressure)


def _bathymetry(rng: np.random.Generator, n: int, deepest: float) -> Array:
    """The depth of one connected basin, with a coast, a shelf, seamounts and islands. It is zero on land."""
    y, x = (np.indices((n, n)) + 0.5) / n
    offshore = x - 0.06 + 0.025 * smooth_field(rng, 0.4, y)
    floor = 0.9 * deepest * (1 + 0.05 * smooth_field(rng, 0.3, x, y))
    depth = (offshore > 0) * (20 + 400 * offshore + (floor - 400) * (1 + np.tanh((offshore - 0.25) / 0.06)) / 2)
    for height in (1.5, 1.3, 1.2, 0.8, 0.7, 0.6, 0.5, 0.4):  # the first three break the surface
        distance = np.hypot(x - rng.uniform(0.35, 0.95), y - rng.uniform(0.05, 0.95))
        depth *= np.maximum(1 - height * np.exp(-((distance / rng.uniform(0.04, 0.08)) ** 2)), 0)
    basin = ndimage.label(depth > 0)[0]
    return np.where(basin == np.bincount(basin[basin > 0]).argmax(), depth.clip(10, deepest), 0)


def _ocean(n: int, seed: int, rigid_lid: bool) -> tuple[Family, Array]:
    """The system on the whole box, and which of its cells are wet."""
    rng, dx, time_step, gravity = np.random.default_rng(seed), 400.0, 300.0, 9.81
    full = np.geomspace(4, 150, 40)[:, None, None]
    top = full.cumsum(axis=0) - full
    share = (_bathymetry(rng, n, full.sum()) - top) / full
    wet = share > 0.1
    dz = full * share.clip(0.2, 1)
    faces = [Faces(*_cells(wet, 0), np.logical_and(*sides(wet, 0)) * 2 * dx**2 / np.add(*sides(dz, 0)))]
    faces += [Faces(*_cells(wet, axis), np.minimum(*sides(wet * dz, axis))) for axis in (1, 2)]
    free_surface = 0 if rigid_lid else dx**2 / (gravity * time_step**2)
    divergence = smooth_field(rng, 15, *np.indices(wet.shape, sparse=True)) + 0.3 * rng.normal(size=wet.shape)
    load = wet * dz * (divergence - np.average(divergence, weights=wet * dz))
    return layer_major(balance(faces, np.where(wet, free_surface * (top == 0), 1.0)), load), wet.ravel()


def ocean_identity(n: int = 76, seed: int = 0, rigid_lid: bool = False) -> Family:
    """The non-hydrostatic pressure on z-levels with partial bottom cells, and identity rows for the dry cells. The free surface is
    implicit; a rigid lid makes the system singular, with a consistent load."""
    return _ocean(n, seed, rigid_lid)[0]


def ocean(n: int = 76, seed: int = 0, rigid_lid: bool = False) -> Family:
    """The same on the wet cells alone, one water column after another."""
    box, wet = _ocean(n, seed, rigid_lid)
    rows = np.argsort(box.column, kind="stable")
    return box.reordered(rows[wet[rows]])


def groundwater(n: int = 128, seed: int = 0) -> Family:
    """Steady heads as in MODFLOW: aquifers and aquitards that pinch out, with a river, drains, recharge and pumping wells. The
    units are metres and days."""
    rng, dx, recharge, pumping = np.random.default_rng(seed), 100.0, 3e-4, 500.0
    y, x = np.indices((n, n))
    strata = [(10.0, 20.0), (1e-3, 5.0)] * 6  # typical conductivities and thicknesses
    conductivity = np.array([typical * 10 ** (0.4 * smooth_field(rng, 30, x, y)) for typical, _ in strata])
    dz = np.array([np.maximum(typical * (1 + 0.8 * smooth_field(rng, 50, x, y)), 0.01) for _, typical in strata])
    river = abs(x - n / 2 - _meander(rng, n)[:, None]) < 1
    ground = smooth_field(rng, 25, x, y)
    drain = (ground < np.quantile(ground, 0.05)) & ~river
    sink, load = np.zeros((2, *dz.shape))
    sink[0] = 500 * river + 50 * drain
    load[0] = sink[0] * (10 + 0.05 * y + 2 * drain) + recharge * dx**2
    for row, place in rng.integers(n, size=(1 + n**2 // 1000, 2)):  # each well taps the thickest of the confined aquifers
        load[2 + 2 * dz[2::2, row, place].argmax(), row, place] -= pumping
    return layer_major(balance(_harmonic_faces(conductivity, 0.1 * conductivity, dx, dx, dz), sink), load)


def transport(n: int = 72, seed: int = 0, peclet: float = 2) -> Family:
    """Steady upwind transport of a slowly decaying tracer from the surface, by gyres that reverse with depth below a mixed layer.
    The horizontal diffusivity follows from the largest cell Péclet number."""
    rng, dx, speed, decay = np.random.default_rng(seed), 1000.0, 0.2, 3e-8
    dz = np.geomspace(1, 40, 32)[:, None, None]
    bottom, load = dz.cumsum(axis=0), np.zeros((len(dz), n, n))
    y, x = np.indices((n + 1, n + 1)) / n
    gyres = np.sin(np.pi * x) * np.sin(np.pi * y) * (np.cos(np.pi * y) + 0.15 * smooth_field(rng, 0.5, x, y))
    stream = gyres * np.cos(np.pi * (bottom - dz / 2) / dz.sum())  # at the cells' corners
    velocities = {1: -np.diff(stream[:, 1:-1], axis=2), 2: np.diff(stream[:, :, 1:-1], axis=1)}
    scale = speed / max(abs(velocity).max() for velocity in velocities.values())
    mixing = 1e-4 + 1e-2 * (1 - np.tanh((bottom[:-1] - 50) / 10)) / 2
    faces = [Faces(*_cells(load, 0), mixing * 2 * dx**2 / np.add(*sides(dz, 0)))]
    faces += [Faces(*_cells(load, axis), speed * dx / peclet * dz, scale * u * dx * dz) for axis, u in velocities.items()]
    load[0] = np.exp(-((x - 0.3) ** 2 + (y - 0.4) ** 2) / 0.02)[1:, 1:]
    return layer_major(balance(faces, np.broadcast_to(decay * dx**2 * dz, load.shape)), load, symmetric=False)
