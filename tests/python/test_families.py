"""The generators of benchmarks/families.py have the properties of their discretisations."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import eigsh

import elements
import extruded
from families import FAMILIES
from family import jittered

N = 8
ELEMENTS = {"prisms", "prisms_by_layers", "terrain", "ice"}


def assert_vanishes(A, x, rows=...):
    assert np.all((abs(A @ x) <= 1e-13 * (abs(A) @ abs(x)))[rows])


@pytest.mark.parametrize("name", FAMILIES)
def test_symmetry_signs_and_columns(name):
    family = FAMILIES[name](N, 1)
    A, changed = family.A, family.perturbed()
    assert abs(A - FAMILIES[name](N, 1).A).max() == 0 < abs(A - changed).max()
    assert np.array_equal(A.indices, A.tocoo().tocsr().indices) and np.bincount(family.column).all()
    assert not family.grid or np.prod(family.grid) * family.block_size == len(family.b)
    assert np.all(abs((changed - A) @ np.ones(len(family.b))) <= 1e-13 * A.diagonal())
    for matrix in A, changed:
        assert (abs(matrix - matrix.T).max() <= 1e-14 * abs(A).max()) == family.symmetric
        assert (sparse.triu(matrix, 1).max() > 0) == (name in ELEMENTS)
        if name in ELEMENTS:
            assert eigsh(matrix, 3, sigma=0, return_eigenvectors=False).min() > 0
        else:
            assert np.all(matrix @ np.ones(len(family.b)) >= -1e-13 * A.diagonal())


def test_a_rigid_lid_leaves_one_floating_basin():
    family = FAMILIES["ocean"](24, rigid_lid=True)
    assert_vanishes(family.A, np.ones(len(family.b)))
    assert connected_components(family.A)[0] == 1 and abs(family.b.sum()) < 1e-13 * abs(family.b).sum()
    assert np.all(np.diff(family.column) >= 0) and np.ptp(np.bincount(family.column)) > 20


@pytest.mark.parametrize("peclet", [2, 20])
def test_the_gyres_are_free_of_divergence(peclet):
    """A row's sum and its column's differ by the cell's net outflow."""
    A = FAMILIES[f"transport_{peclet}"](N).A
    assert np.all(abs((A - A.T) @ np.ones(A.shape[0])) < 1e-13 * A.diagonal())
    assert A.multiply(A.T.power(-1)).max() == pytest.approx(1 + peclet)


@pytest.mark.parametrize("name", ["cubed_sphere", "lat_lon"])
def test_the_spheres_have_the_first_harmonics(name):
    """Summed over the columns, the eigenvalues are 1 + l(l + 1) (8 dx / radius)², where the equator has 4n or 2n cells."""
    n = 16
    family = FAMILIES[name](n)
    columns = sparse.csr_matrix((np.ones(len(family.b)), (np.arange(len(family.b)), family.column)))
    A = columns.T @ family.A @ columns
    values = np.sort(eigsh(A, 4, sparse.diags(A @ np.ones(A.shape[0])), sigma=0, return_eigenvectors=False))
    step = 2 * np.pi / {"cubed_sphere": 4 * n, "lat_lon": 2 * n}[name]
    assert values == pytest.approx([1] + 3 * [1 + 2 * (8 * step) ** 2], rel=0.05)


@pytest.mark.parametrize("sizes", [(5, 6), (4, 5, 6)])
def test_the_median_dual_fills_its_box(sizes):
    points = jittered(np.random.default_rng(0), *sizes)
    edges, volume = extruded.median_dual(points)
    diamonds = edges.conductance * ((points[edges.first] - points[edges.second]) ** 2).sum(axis=1) / len(sizes)
    assert [volume.sum(), diamonds.sum()] == pytest.approx(2 * [np.prod(np.array(sizes) - 1)])


@pytest.mark.parametrize("shape", ["prisms", "hexahedra"])
def test_the_elements_pass_the_patch_test(shape):
    """In a box of 4 x 4 x 3 with warped levels, linear fields balance at the inner nodes, and have their exact energy."""
    rng = np.random.default_rng(0)
    points = jittered(rng, 5, 5) if shape == "prisms" else np.indices((5, 5))[::-1].reshape(2, -1).T
    base = elements.triangles(points) if shape == "prisms" else elements.squares(5, 1)
    z = np.arange(4) + rng.uniform(-0.3, 0.3, (25, 4)) * [0, 1, 1, 0]
    nodes = np.column_stack([points.repeat(4, axis=0), z.ravel()])
    inner = np.all((nodes > 0) & (nodes < [4, 4, 3]), axis=1)
    gradient = (ux, uy, uz), (vx, vy, vz) = rng.normal(size=(2, 3))

    A, u = elements.diffusion(base, z, np.full(z.shape, 2.0)), 1 + nodes @ gradient[0]
    assert_vanishes(A, u, inner)
    assert u @ A @ u == pytest.approx(2 * 48 * (ux**2 + uy**2 + uz**2))

    A, u = elements.first_order_stress(base, z, lambda layer: 2.0), ([1, 2] + nodes @ gradient.T).ravel()
    assert_vanishes(A, u, inner.repeat(2))
    assert u @ A @ u == pytest.approx(2 * 48 * (4 * (ux**2 + vy**2 + ux * vy) + (uy + vx) ** 2 + uz**2 + vz**2))
