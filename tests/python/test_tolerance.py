"""Error estimates and tolerances, against the heat kernel and series. The file also runs itself under mpiexec."""

import re
from functools import lru_cache

import numpy as np
import pytest
from numpy import cos, pi, sin
from scipy import optimize

import fracmg

from petsc4py import PETSc

import heat_kernel
from programs import frac_options, report, run
from ranks import ROOT_RANK, alone, assert_close, rerun
from samples import CUBES, GROUPS, HALVES, LINKED, gmsh

WHOLE, PATCH, STRIP = [(0, 1)] * 2, [(0.37, 0.81), (0.22, 0.64)], [(0, 0.43), (0, 1)]
MIDPOINTS = np.ix_(*2 * [(np.arange(400) + 0.5) / 400])


def assert_fair(estimate, error):
    assert error / 2 <= estimate <= 10 * error, (estimate, error)


def assert_meets(tolerance, u, error):
    assert error <= tolerance, (u, error)
    assert_fair(u.estimate, error)


def distance(u, true):
    return np.linalg.norm(u - true) / np.linalg.norm(true)


def graded_rule(interval, dim):
    """Gauss points in cells that shrink towards the singularities of u, as far as the tolerances in this file can tell."""
    ratio, least, pieces = (0.45, 1e-3, 11) if dim == 3 else (0.6, 1e-9 if dim == 2 else 1e-12, 67)
    near = np.outer([-1, 0, 1], ratio ** np.arange(2, np.log(least) / np.log(ratio)))
    cuts = np.unique(np.r_[np.linspace(0, 1, pieces + 1), np.add.outer([0, 1, *interval], near).clip(0, 1).ravel()])
    points, weights = np.polynomial.legendre.leggauss(3)
    return (cuts[:-1, None] + np.outer(np.diff(cuts), points + 1) / 2).ravel(), np.outer(np.diff(cuts), weights / 2).ravel()


@lru_cache(4)
def own_quadrature(s, support):
    """This rank's share of the product rule: the points and weights along each axis, and u there."""
    axes, weights = map(list, zip(*(graded_rule(interval, len(support)) for interval in support), strict=True))
    own = slice(PETSc.COMM_WORLD.rank, None, PETSc.COMM_WORLD.size)
    axes[0], weights[0] = axes[0][own], weights[0][own]
    return axes, weights, heat_kernel.on_grid(axes, s, support)


def true_error(u, s, support):
    """Relative, in L2. It costs more than most solves, so the ranks share the points."""
    axes, weights, true = own_quadrature(s, tuple(support))

    def integral(values):
        for along in reversed(weights):
            values = values @ along
        return PETSc.Vec().createWithArray([values]).sum()

    return np.sqrt(integral((u(*np.ix_(*axes)) - true) ** 2) / integral(true**2))


def meet(s, tolerance, support, **domain):
    u = fracmg.approximate(heat_kernel.source(support), s, tolerance, **domain)
    assert_meets(tolerance, u, true_error(u, s, support))
    return u


@alone
@pytest.mark.parametrize("s", [0.15, 0.85])
def test_the_heat_kernel_gives_the_sine_series(s):
    x, k = np.array([0.1, 0.5, 0.93]), pi * np.arange(1, 400_001)
    terms = 2 * (cos(0.3 * k) - cos(0.7 * k)) / k * k ** (-2 * s) * np.exp(-((6 * k / k[-1]) ** 2))
    assert_close(heat_kernel.on_grid([x], s, [(0.3, 0.7)]), sin(np.outer(x, k)) @ terms, 1e-8)


@pytest.mark.parametrize(
    ("s", "tolerance", "support"),
    [
        (0.2, 2e-3, WHOLE),
        (0.35, 7e-5, WHOLE),
        (0.85, 3e-7, WHOLE),
        (0.15, 3e-3, PATCH),
        (0.3, 1e-4, STRIP),
        (0.55, 2e-5, PATCH),
        (0.8, 5e-6, STRIP),
        (0.25, 1e-7, [(0.123, 0.9)]),
        (0.6, 3e-3, [(0, 0.43), (0, 1), (0, 1)]),
    ],
)
def test_a_tolerance_on_a_box(s, tolerance, support):
    meet(s, tolerance, support, cells=(4,) * len(support))


@alone
@pytest.mark.parametrize(("s", "tolerance"), [(0.15, 1e-5), (0.5, 1e-6)])
def test_many_digits_on_few_nodes(s, tolerance):
    assert len(meet(s, tolerance, WHOLE).values) <= 60_000


@alone
def test_four_digits_on_the_cube():
    meet(0.7, 1e-4, [(0, 1)] * 3, cells=(4, 4, 4))


@alone
def test_many_digits_on_triangles():
    assert len(meet(0.6, 2e-5, WHOLE, mesh=gmsh(CUBES["triangles"])).values) <= 150_000


@pytest.mark.parametrize(
    ("name", "s", "tolerance", "support"),
    [
        ("triangles", 0.25, 8e-3, WHOLE),
        ("triangles", 0.75, 3e-4, PATCH),
        ("segments", 0.3, 1e-5, [(0.2, 0.65)]),
        ("mixed in 2D", 0.7, 2e-3, STRIP),
        ("tetrahedra", 0.85, 2e-2, [(0, 1)] * 3),
        ("hexahedra", 0.75, 2e-2, [(0, 1)] * 3),
        ("prisms", 0.85, 0.1, [(0, 1)] * 3),
    ],
)
def test_a_tolerance_on_a_mesh(name, s, tolerance, support):
    meet(s, tolerance, support, mesh=gmsh(CUBES[name]))


def test_the_final_mesh_conforms_and_keeps_its_angles():
    u = fracmg.approximate(1, 0.4, 3e-3, mesh=([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]]))
    edges = np.diff(u.points[u.cells["triangle"][:, [0, 1, 2, 0]]], axis=1)
    areas, lengths = np.cross(edges[:, 0], edges[:, 1]) / 2, np.linalg.norm(edges, axis=2)
    assert areas.sum() == pytest.approx(1) and np.allclose(lengths.max(axis=1) ** 2, 4 * areas, atol=0)
    pairs, uses = np.unique(np.sort(u.cells["triangle"][:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0, return_counts=True)
    assert np.linalg.norm(np.diff(u.points[pairs[uses == 1]], axis=1), axis=2).sum() == pytest.approx(4)


@pytest.mark.parametrize("order", [2, 3, 4])
@pytest.mark.parametrize(("cells", "waves"), [(1, 0), (1, 2), (4, 4), (4, 8)])
@pytest.mark.parametrize("kind", ["box", "mesh"])
def test_a_symmetry_does_not_hide_the_error(kind, cells, waves, order):
    def f(x):
        return sin(waves * pi * x) if waves else 1

    x, line = MIDPOINTS[0].ravel(), (np.linspace(0, 1, cells + 1), np.arange(cells)[:, None] + [0, 1])
    true = f(x) / (waves * pi) ** 1.4 if waves else heat_kernel.on_grid([x], 0.7, [(0, 1)])
    domain = {"cells": cells} if kind == "box" else {"mesh": line}
    assert distance(fracmg.approximate(f, 0.7, 2e-4, order=order, **domain)(x), true) <= 2e-4
    if kind == "box":
        op = fracmg.FractionalOperator.from_dm(PETSc.DMDA().create(sizes=[cells + 1], comm=PETSc.COMM_SELF), 0.7, order=order)
    else:
        op = fracmg.FractionalOperator.from_mesh(line, 0.7, order=order)
    u = op.solve(f)
    assert_fair(op.estimate(u, f), distance(op.interpolant(u)(x), true))


def test_one_triangle_is_a_start():
    def mode(x, y):
        return sin(2 * pi * x) * sin(pi * y) + sin(pi * x) * sin(2 * pi * y)

    u = fracmg.approximate(mode, 0.5, 1e-3, mesh=([[0, 0], [1, 0], [0, 1]], [[0, 1, 2]]))
    assert distance(np.nan_to_num(u(*MIDPOINTS)) * 5**0.5 * pi, mode(*MIDPOINTS) * (sum(MIDPOINTS) < 1)) <= 1e-3


def test_a_jump_that_all_gauss_points_miss():
    meet(0.8, 1e-6, [(0.2505, 1)], cells=4)


@pytest.mark.parametrize("support", [WHOLE, PATCH])
@pytest.mark.parametrize(
    ("s", "order", "layers"), [(0.15, 1, 0), (0.85, 1, 0), (0.15, 8, 0), (0.3, 4, 5), (0.6, 2, 1), (0.85, 5, 3)]
)
def test_an_estimate_on_a_box(s, order, layers, support):
    da = PETSc.DMDA().create(sizes=[24 // order + 2] * 2)
    op, f = fracmg.FractionalOperator.from_dm(da, s, order=order, layers=layers), heat_kernel.source(support)
    u = op.solve(f)
    iterations = op.iterations
    assert_fair(op.estimate(u, f), true_error(op.interpolant(u), s, support))
    assert op.iterations == iterations


@pytest.mark.parametrize(
    ("name", "order"), [("triangles", 1), ("mixed in 2D", 4), ("tetrahedra", 2), ("pyramids", 1), ("mixed in 3D", 1)]
)
def test_an_estimate_on_a_mesh(name, order):
    op = fracmg.FractionalOperator.from_mesh(gmsh(CUBES[name]), 0.3, order=order, refine=1)
    u, support = op.solve(1), [(0, 1)] * op.points.shape[1]
    assert_fair(op.estimate(u, 1), true_error(op.interpolant(u), 0.3, support))


@pytest.mark.parametrize("settings", [{"rtol": 1e-2}, {"axis": "uniform", "axis_cells": 8}])
def test_an_estimate_sees_the_axis(settings):
    op = fracmg.FractionalOperator.from_dm(PETSc.DMDA().create(sizes=[9]), 0.3, order=6, **settings)
    u = op.solve(lambda x: sin(pi * x))
    assert_fair(op.estimate(u, lambda x: sin(pi * x)), op.errors(pi**0.6 * u, lambda x: sin(pi * x)).l2 * 2**0.5)


def two_materials(s, cut, x):
    """u for f = 1, where a is 1 below the cut and 4 above it, by the eigenfunctions."""

    def mismatch(k):
        return cos(k * cut) * sin(k * (1 - cut) / 2) + 2 * sin(k * cut) * cos(k * (1 - cut) / 2)

    grid = np.arange(0.1, 3000, 0.5)
    k = np.array([optimize.brentq(mismatch, low, low + 0.5) for low in grid[mismatch(grid) * mismatch(grid + 0.5) < 0]])
    amplitude = sin(k * cut) * sin(k * (1 - cut) / 2) - cos(k * cut) * cos(k * (1 - cut) / 2) / 2
    load = (1 - cos(k * cut)) / k + amplitude * 2 * (1 - cos(k * (1 - cut) / 2)) / k
    square = cut / 2 - sin(2 * k * cut) / (4 * k) + amplitude**2 * ((1 - cut) / 2 - sin(k * (1 - cut)) / (2 * k))
    modes = np.where(x[:, None] < cut, sin(np.outer(x, k)), amplitude * sin(np.outer(1 - x, k) / 2))
    return modes @ (load / square * k ** (-2 * s))


@pytest.mark.parametrize("cut", [0.37, 0.502])
@pytest.mark.parametrize(("kind", "tolerance"), [("box", 1e-5), ("segments", 1e-4)])
def test_a_jump_in_the_diffusion(kind, tolerance, cut):
    domain = {"cells": 4} if kind == "box" else {"mesh": gmsh(CUBES[kind])}
    u, x = fracmg.approximate(1, 0.8, tolerance, diffusion=lambda x: np.where(x < cut, 1, 4), **domain), np.linspace(0, 1, 2001)
    assert distance(u(x), two_materials(0.8, cut, x)) <= tolerance
    assert (cut in u.points) == (kind == "box") or np.nextafter(cut, 0) in u.points


@pytest.mark.parametrize("edge", ["dirichlet", "neumann"])
def test_a_masks_edge_becomes_a_cut(edge):
    k, wave = pi / 0.63, sin if edge == "dirichlet" else cos

    def mode(x, y):
        return wave(k * x) * sin(pi * y)

    u = fracmg.approximate(mode, 0.6, 1e-5, domain=lambda x, y: 0.63 - x, domain_bc=edge, bc=[edge, *3 * ["dirichlet"]])
    x, y = MIDPOINTS
    assert distance(u(0.63 * x, y) * (k**2 + pi**2) ** 0.6, mode(0.63 * x, y)) <= 1e-5
    assert u(0.8, 0.5) == 0 if edge == "dirichlet" else np.isnan(u(0.8, 0.5))


@pytest.mark.parametrize("order", [1, 3])
def test_an_estimate_sees_a_masks_staircase(order):
    def paraboloid(x, y):
        return 0.16 - (x - 0.5) ** 2 - (y - 0.5) ** 2

    op = fracmg.FractionalOperator.from_dm(PETSc.DMDA().create(sizes=[34, 34]), 1, order=order, domain=paraboloid)
    u = op.solve(4)
    assert_fair(op.estimate(u, 4), distance(op.interpolant(u)(*MIDPOINTS), np.maximum(paraboloid(*MIDPOINTS), 0)))


@pytest.mark.parametrize("triangles", [6, 7])
def test_a_re_entrant_corner(triangles):
    def harmonic(x, y):
        return np.hypot(x, y) ** (4 / triangles) * sin(4 / triangles * (np.arctan2(-y, x) % (2 * pi)))

    corners = [(0, 0), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1), (0, 1), (1, 1)][: triangles + 2]
    mesh, (x, y) = (corners, [(0, i + 1, i + 2) for i in range(triangles)]), (2 * each - 1 for each in MIDPOINTS)
    u = fracmg.approximate(0, 0.8, 2e-4, mesh=mesh, boundary_value=harmonic)
    inside = np.isfinite(u(x, y))
    assert_meets(2e-4, u, distance(u(x, y)[inside], harmonic(x, y)[inside]))


def test_arrays_stay_what_they_were():
    pixels = np.zeros((5, 10))
    pixels[1:3, 2:9] = 1
    u = fracmg.approximate(pixels, 0.45, 3e-4, cells=(5, 10), diffusion=np.ones((6, 11)), potential=np.zeros((6, 11)))
    assert_meets(3e-4, u, true_error(u, 0.45, [(0.2, 0.6), (0.2, 0.9)]))


def test_an_array_keeps_its_mask_and_its_gaps():
    inside = np.arange(9)[:, None] + np.zeros(5) < 6
    u = fracmg.approximate(
        np.where(inside, 1, np.nan), 0.6, 1e-4, upper=(4 / 3, 1), domain=inside, diffusion=np.where(inside[:-1, :-1], 1, np.nan)
    )
    assert_meets(1e-4, u, true_error(u, 0.6, WHOLE))


def test_bisection_keeps_groups_and_links():
    mesh = gmsh(HALVES + GROUPS + LINKED + 'Physical Curve("lid", 24) = {4, 5}; Mesh.MeshSizeMax = 0.4;')
    u = fracmg.approximate({"steel": 1}, 0.7, 3e-4, mesh=mesh, periodic=True, bc={"lid": "neumann"}, potential={"everything": 2})
    (x, y), m, n = MIDPOINTS, 2 * pi * np.arange(1, 600, 2)[:, None], pi * (np.arange(600) + 0.5)
    true = sin(x * m.T) @ (8 / (m * n) / ((m**2 + n**2) ** 0.7 + 2)) @ sin(n[:, None] * y)
    true += 1 / n / (n**1.4 + 2) @ sin(n[:, None] * y)
    assert_meets(3e-4, u, distance(u(x, y), true))


def test_boundary_data_a_potential_and_a_higher_power():
    def harmonic(x, y):
        return np.exp(x) * cos(y)

    lifted = fracmg.approximate(lambda x, y: 3 * harmonic(x, y), 0.4, 1e-7, boundary_value=harmonic, potential=3)
    assert distance(lifted(*MIDPOINTS), harmonic(*MIDPOINTS)) <= 1e-7
    beam, x = fracmg.approximate(24, 2, 1e-6, cells=4), np.linspace(0, 1, 99)
    assert distance(beam(x), x**4 - 2 * x**3 + x) <= 1e-6


def test_a_singular_operator():
    u = fracmg.approximate(lambda x: x < 0.3, 0.6, 1e-5, cells=4, bc="neumann", remove_mean=True)
    x, k = MIDPOINTS[0].ravel(), pi * np.arange(1, 20_000)
    assert distance(u(x), cos(np.outer(x, k)) @ (2 * sin(0.3 * k) / k**2.2)) <= 1e-5


@pytest.mark.parametrize("order", [1, 2, 7])
def test_a_given_order_is_kept(order):
    assert meet(0.7, 2e-3, WHOLE, order=order, layers=1).order == order


@pytest.mark.parametrize("f", [0, 1e-200, 1e200])
def test_the_size_of_f_does_not_matter(f):
    u, unit = (fracmg.approximate(each, 0.5, 1e-3, cells=4) for each in (f, 1))
    assert u(0.3) == pytest.approx(f * unit(0.3), rel=1e-3, abs=0)


@pytest.mark.parametrize("domain", [{}, {"mesh": "triangles"}, {"mesh": "quadrilaterals"}])
def test_the_limit_on_nodes(domain):
    steps = []
    with pytest.raises(fracmg.ConvergenceError, match="max_nodes=3000") as failure:
        fracmg.approximate(
            1, 0.2, 1e-6, max_nodes=3000, monitor=steps.append, **{key: gmsh(CUBES[name]) for key, name in domain.items()}
        )
    assert f"reached {steps[-1].estimate:.1e} on {steps[-1].nodes} nodes" in str(failure.value)
    assert all(step.nodes <= 3000 for step in steps) and [step.number for step in steps] == list(range(1, len(steps) + 1))


def test_the_result_is_a_function_on_each_rank():
    u = fracmg.approximate(1, tolerance=1e-3)
    if ROOT_RANK:
        assert_close(u(*u.points.T), u.values, 1e-12)
        assert u(np.zeros((3, 1)), np.ones(2)).shape == (3, 2) and np.ndim(u(0.5, 0.5)) == 0 and u([], []).shape == (0,)
        assert np.isnan(u([-0.1, np.nan, np.inf], 0.5)).all()


def test_an_exception_in_the_monitor_stops_all_ranks():
    def stop(step):
        if ROOT_RANK:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError if ROOT_RANK else fracmg.Error):
        fracmg.approximate(1, monitor=stop)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"tolerance": 0}, "tolerance=0"),
        ({"tolerance": np.nan}, "tolerance=nan"),
        ({"tolerance": 1e-12}, "at least 1e-9"),
        ({"max_nodes": 0}, "max_nodes"),
        ({"rtol": 1e-3}, "chooses rtol"),
        ({"f": 1j}, "real numbers"),
        ({"f": lambda x, y: np.where(x > 0.9, np.nan, 1)}, "f is not finite"),
        ({"bc": "neumann"}, "zero mean"),
        ({"mesh": "a.msh", "cells": 4}, "takes the place"),
    ],
)
def test_refusals(arguments, complaint):
    with pytest.raises(fracmg.InputError, match=complaint):
        fracmg.approximate(**{"f": 1} | arguments)


@alone
@pytest.mark.parametrize("ranks", [1, 3])
def test_the_executable(tmp_path, ranks):
    centre = heat_kernel.on_grid([[0.5], [0.5]], 0.4, WHOLE).item()
    result = report(s=0.4, tolerance=3e-5, probe=(0.5, 0.5), output=tmp_path / "u.csv", ranks=ranks)
    assert result["probe"] == pytest.approx(centre, 3e-5) and result["error_estimate"] <= 1.5e-5
    assert len(np.loadtxt(tmp_path / "u.csv", delimiter=",", skiprows=1)) == result["nodes"]
    done = run("fracmg", *frac_options(s=0.2, tolerance=1e-6, max_nodes=5000, report=tmp_path / "r.json"), ranks=ranks)
    reached = re.findall(r"^step \d+: .* estimate (\S+)$", done.stdout, re.M)[-1]
    assert done.returncode == 1 and f"-frac_max_nodes 5000: the error estimate reached {reached}" in done.stderr
    assert '"converged": false' in (tmp_path / "r.json").read_text()


@alone
def test_the_summary_tells_the_axis_from_u():
    plain, estimated = (run("fracmg", "-frac_s", 0.15, *options).stdout for options in ([], ["-frac_estimate"]))
    assert "the axis alone" in plain and "-frac_estimate" in plain and "-frac_tolerance" in plain
    op = fracmg.FractionalOperator.from_dm(PETSc.DMDA().create(sizes=[65, 65]), 0.15)
    true = true_error(op.interpolant(op.solve(1)), 0.15, WHOLE)
    assert_fair(float(re.search(r"u's relative L2 error: about ([-+.e\d]+)", estimated)[1]), true)


@alone
@pytest.mark.parametrize(
    ("ranks", "tests"),
    [(2, "arrays or mask or links"), (3, "not tolerance_on or 0.55 or triangles or prisms"), (4, "limit or links or diffusion")],
)
def test_under_mpiexec(ranks, tests):
    rerun(__file__, ranks, "-k", tests)
