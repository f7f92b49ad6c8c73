"""Values at points: in thin slanted cells, and beyond a period. The file also runs itself under mpiexec."""

import numpy as np
import pytest
from numpy import cos, pi, sin

import fracmg

from petsc4py import PETSc

from ranks import alone, rerun
from samples import DUCT, HALVES, LINKED, TORUS, gmsh

from_mesh = fracmg.FractionalOperator.from_mesh


def strips(n):
    x = np.repeat(np.linspace(0, 1, n + 1), 2)
    points, first = np.c_[x, np.tile([0.0, 1.0], n + 1)], 2 * np.arange(n)[:, None]
    return points, np.r_[first + [0, 2, 3], first + [0, 3, 1]]


def fan(n):
    angle = 2 * pi * np.arange(n) / n
    return np.r_[np.c_[cos(angle), sin(angle)], [[0, 0]]], np.c_[np.full(n, n), np.arange(n), np.roll(np.arange(n), 1)]


def turned(points, cells):
    dim = points.shape[1]
    return points @ np.linalg.qr(np.random.default_rng(0).standard_normal((dim, dim)))[0] + 3, cells


def half_pipe(n):
    points, cells = strips(n)
    return np.c_[cos(pi * points[:, 0]), sin(pi * points[:, 0]), points[:, 1]], cells


def needles(n):
    """Tetrahedra around a common edge."""
    rim, cells = fan(n)
    return np.r_[np.c_[rim, np.zeros(n + 1)], [[0, 0, 1]]], np.c_[cells, np.full(n, n + 1)]


@pytest.mark.parametrize("make", [strips, fan, half_pipe, needles])
def test_a_point_is_found_in_its_own_thin_cell(make):
    (points, cells), rng = turned(*make(3000)), np.random.default_rng(1)
    op, u = from_mesh((points, cells)), rng.standard_normal(len(points))
    weights = rng.dirichlet(np.ones(cells.shape[1]), len(cells))
    x, expected = np.einsum("ca,cad->cd", weights, points[cells]), np.sum(weights * u[cells], axis=1)
    function, order = op.interpolant(u), rng.permutation(len(cells))
    np.testing.assert_allclose(function(*x[order].T), expected[order], atol=1e-9)
    np.testing.assert_allclose(function(*points.T), u, atol=1e-9)
    np.testing.assert_allclose([op.evaluate(u, x[c]) for c in order[:25]], expected[order[:25]], atol=1e-9)
    assert np.isnan(function(*(x + 9).T)).all()


def test_a_point_off_a_surface_takes_the_nearest_of_its_thin_cells():
    points, cells = half_pipe(2000)
    angle, radius, z = np.random.default_rng(2).uniform([0.1, 0.9, 0], [3, 1.1, 1], (300, 3)).T
    function = from_mesh((points, cells)).interpolant(np.arctan2(points[:, 1], points[:, 0]))
    np.testing.assert_allclose(function(radius * cos(angle), radius * sin(angle), z), angle, atol=2e-4)


def assert_repeats(op, inside, beyond):
    """For a function that is not periodic, so that only the right image has the same value."""
    u = (op.points @ np.arange(1.0, inside.shape[1] + 1)).reshape(op.to_array(op.create_vec()).shape)
    function = op.interpolant(u)
    expected = function(*inside.T)
    assert np.isfinite(expected).all()
    np.testing.assert_allclose(function(*beyond.T), expected, atol=1e-7)
    np.testing.assert_allclose([op.evaluate(u, x) for x in beyond[:8]], expected[:8], atol=1e-7)
    return function


@pytest.mark.parametrize("settings", [{}, {"order": 3}, {"domain": lambda x, y: 2.9 - x}])
def test_a_box_repeats_along_its_periodic_direction(settings):
    da = PETSc.DMDA().create(sizes=(16, 9), boundary_type=("periodic", "none"), stencil_width=1)
    da.setUniformCoordinates(1, 3, 0, 1)
    op, rng = fracmg.FractionalOperator.from_dm(da, **settings), np.random.default_rng(3)
    inside = rng.uniform([1, 0], [2.8 if "domain" in settings else 3, 1], (50, 2))
    function = assert_repeats(op, inside, inside + rng.integers(-99, 99, (50, 1)) * [2, 0])
    assert np.isnan(function([2, 7, np.inf, np.nan], [1.1, -0.1, 0.5, 0.5])).all()


HEXAGON = """For i In {0:5}
Point(i + 1) = {Cos(i * Pi / 3), Sin(i * Pi / 3), 0};
EndFor
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {5, 4}; Line(5) = {6, 5}; Line(6) = {1, 6};
Curve Loop(1) = {1, 2, 3, -4, -5, -6}; Plane Surface(1) = {1}; Mesh.MeshSizeMax = 0.3;
Periodic Curve{4} = {1} Translate{-1.5, -Sqrt(3) / 2, 0}; Periodic Curve{5} = {2} Translate{0, -Sqrt(3), 0};
Periodic Curve{6} = {3} Translate{1.5, -Sqrt(3) / 2, 0};"""
SECTOR = """Point(1) = {1, 2, 0}; Point(2) = {2, 2, 0}; Point(3) = {1 + Cos(Pi / 3), 2 + Sin(Pi / 3), 0};
Line(1) = {1, 2}; Circle(2) = {2, 1, 3}; Line(3) = {1, 3}; Curve Loop(1) = {1, 2, -3}; Plane Surface(1) = {1};
Mesh.MeshSizeMax = 0.3; Periodic Curve{3} = {1} Rotate{{0, 0, 1}, {1, 2, 0}, Pi / 3};"""
QUARTER = """SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1}; Mesh.MeshSizeMax = 0.4;
Periodic Surface{5} = {3} Rotate{{1, 0, 0}, {0, 0, 0}, -Pi / 2}; Periodic Surface{2} = {1} Translate{1, 0, 0};"""


def interior_points(op, rng):
    (cells,) = op.interpolant(0).cells.values()
    return np.einsum("ca,cad->cd", rng.dirichlet(np.ones(cells.shape[1]), len(cells)), op.points[cells])


@pytest.mark.parametrize(
    ("script", "periods", "settings", "outside"),
    [
        (HALVES + LINKED, [[1, 0]], {"order": 2}, (3.5, 1.2)),
        (TORUS, [[1, 0], [0, 1]], {"refine": 1}, (np.inf, 0)),
        (HEXAGON, [[1.5, 3**0.5 / 2], [0, 3**0.5]], {}, (np.nan, 0)),
        (DUCT, [[1, 0, 0]], {}, (3.5, 0.5, -0.2)),
    ],
    ids=["strip", "torus", "hexagon", "duct"],
)
def test_a_mesh_repeats_under_its_translations(script, periods, settings, outside):
    op, rng = from_mesh(gmsh(script), periodic=True, **settings), np.random.default_rng(4)
    inside = interior_points(op, rng)
    assert np.isnan(assert_repeats(op, inside, inside + rng.integers(-50, 50, (len(inside), len(periods))) @ periods)(*outside))


@pytest.mark.parametrize(("script", "centre", "sectors"), [(SECTOR, 1 + 2j, 6), (QUARTER, 0, 4)], ids=["sector", "quarter"])
def test_a_mesh_repeats_under_its_rotation(script, centre, sectors):
    op, rng = from_mesh(gmsh(script), periodic=True), np.random.default_rng(5)
    inside = interior_points(op, rng)
    across = centre + (inside[:, -2:] @ [1, 1j] - centre) * np.exp(2j * pi * rng.integers(sectors, size=len(inside)) / sectors)
    along = inside[:, :-2] + rng.integers(-3, 3, inside[:, :-2].shape)
    assert_repeats(op, inside, np.c_[along, across.real, across.imag])


def test_an_approximation_keeps_its_periods():
    u = fracmg.approximate(lambda x, y: sin(2 * pi * x) * sin(pi * y), 1, 1e-2, mesh=gmsh(HALVES + LINKED), periodic=True)
    assert u(-2.75, 0.5) == pytest.approx(1 / (5 * pi**2), rel=0.03)


@alone
def test_under_mpiexec():
    rerun(__file__, 3, "-k", "repeats or strips")
