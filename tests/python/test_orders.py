"""Elements of higher order and layers, against closed forms, scikit-fem and dense eigendecompositions."""

import numpy as np
import pytest
import skfem
from numpy import cos, exp, pi, sin
from scipy import linalg
from skfem.models.poisson import laplace, mass

import fracmg

from petsc4py import PETSc

import heat_kernel
from programs import report
from ranks import alone, assert_close, rerun
from samples import CUBES, DUCT, GRID, GROUPS, HALVES, SQUARE, TORUS, elements, gmsh

from_mesh = fracmg.FractionalOperator.from_mesh
SHAPES = ["segments", "triangles", "quadrilaterals", "mixed in 2D", "tetrahedra", "hexahedra"]


def on_box(cells, s=0.5, bc="dirichlet", **settings):
    rings = [side == "periodic" for side in np.broadcast_to(bc, 2 * len(cells))[::2]]
    sizes, kinds = [n + 1 - ring for n, ring in zip(cells, rings, strict=True)], ["periodic" if ring else "none" for ring in rings]
    ranks = [PETSc.COMM_WORLD.size] + [1] * (len(cells) - 1)
    da = PETSc.DMDA().create(sizes=sizes, boundary_type=kinds, proc_sizes=ranks, stencil_width=0)
    return fracmg.FractionalOperator.from_dm(da, s, bc=bc, **settings)


def wave_error(op, numbers):
    def exact(*x):
        return np.prod([sin(k * pi * each) for k, each in zip(numbers, x, strict=True)], axis=0)

    error = op.errors((pi**2 * np.dot(numbers, numbers)) ** op.s * op.solve(exact), exact).l2
    assert op.iterations <= 20
    return error


@pytest.mark.parametrize("order", range(1, 9))
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_rate_on_a_box(dim, order):
    numbers, cells = (5, 1, 1)[:dim], np.array([12 if order < 8 else 8, 2, 2][:dim]) * (2 if order < 4 else 1)
    errors = [wave_error(on_box(n * cells // 2, 0.3, order=order, rtol=1e-10), numbers) for n in (2, 3)]
    assert abs(np.log(errors[0] / errors[1]) / np.log(1.5) - (order + 1)) < 0.25, errors


@pytest.mark.parametrize("order", [2, 3, 4])
@pytest.mark.parametrize("name", SHAPES)
def test_rate_on_a_mesh(name, order):
    dim = from_mesh(gmsh(CUBES[name])).points.shape[1]
    levels = (0, 1) if order == 4 or name == "hexahedra" else (1, 2)
    errors = [wave_error(from_mesh(gmsh(CUBES[name]), 0.6, order=order, refine=n, rtol=1e-10), (1,) * dim) for n in levels]
    assert abs(np.log2(errors[0] / errors[1]) - (order + 1)) < 0.35, errors


@pytest.mark.parametrize("order", [2, 3, 4])
def test_triangles_are_those_of_scikit_fem(order):
    points, blocks = elements(SQUARE + "Mesh.MeshSizeMax = 0.5; Mesh.MeshSizeMin = 0.4;")
    basis = skfem.Basis(skfem.MeshTri(points[:, :2].T.copy(), blocks[2][0].T.copy()), getattr(skfem, f"ElementTriP{order}")())
    op = from_mesh((points, blocks[2][0]), 0.35, bc="neumann", reaction=2, order=order)
    assert np.array_equal(op.points[: len(points)], points[:, :2])
    theirs = np.linalg.norm(op.points[:, None] - basis.doflocs.T, axis=2).argmin(axis=1)
    assert_close(op.points, basis.doflocs.T[theirs], 1e-14)
    K, M = (form.assemble(basis).toarray()[np.ix_(theirs, theirs)] for form in (laplace, mass))
    (values, vectors), f = linalg.eigh(K + 2 * M, M), np.random.default_rng(order).standard_normal(len(M))
    assert_close(op.solve(f), vectors @ (values**-0.35 * (vectors.T @ M @ f)))


def lobatto_line(cuts, order):
    """The nodes, and K and the diagonal of M, from NumPy's Legendre polynomials."""
    top = np.polynomial.Legendre.basis(order)
    nodes = np.r_[-1, top.deriv().roots(), 1]
    weights = 2 / (order * (order + 1) * top(nodes) ** 2)
    slopes = np.array([np.polynomial.Legendre.fit(nodes, unit, order).deriv()(nodes) for unit in np.eye(order + 1)])
    n = order * (len(cuts) - 1) + 1
    x, K, m = np.zeros(n), np.zeros((n, n)), np.zeros(n)
    for first, low, h in zip(range(0, n, order), cuts, np.diff(cuts), strict=False):
        own = slice(first, first + order + 1)
        x[own] = low + h * (nodes + 1) / 2
        K[own, own] += 2 / h * (slopes * weights) @ slopes.T
        m[own] += h / 2 * weights
    return x, K, m


@pytest.mark.parametrize(("s", "V"), [(0.25, 0), (0.7, 3), (1.6, 0)])
def test_layers_against_a_dense_decomposition(s, V):
    near = 0.25 * 0.4 ** np.arange(3, 0, -1)
    x, K, m = lobatto_line(np.r_[0, near, 0.25, 0.5, 0.75, 1 - near[::-1], 1], 5)
    op = on_box((4, 4), s, ["dirichlet", "dirichlet", "neumann", "neumann"], order=5, layers=3, potential=V)
    assert_close(op.points, np.stack(np.meshgrid(x, x, indexing="ij"), axis=-1).reshape(-1, 2), 1e-14)
    (along, X), (across, Y) = linalg.eigh(K[1:-1, 1:-1], np.diag(m[1:-1])), linalg.eigh(K, np.diag(m))
    f = np.random.default_rng(0).random((len(x), len(x)))
    modes = X.T @ (np.outer(m, m) * f)[1:-1] @ Y / (np.add.outer(along, across) ** s + V)
    u = op.solve(f)
    assert_close(u, np.pad(X @ modes @ Y.T, ((1, 1), (0, 0))))
    if s < 1:
        assert_close(op.apply(u)[1:-1], f[1:-1], 1e-3)


def manufactured():
    """u = exp(x) sin(1 + 2y), with every term at once and s = 1. The side x = 1 is Robin, and y = 0 Neumann."""

    def u(x, y):
        return exp(x) * sin(1 + 2 * y)

    def uy(x, y):
        return 2 * exp(x) * cos(1 + 2 * y)

    def f(x, y):
        return -(2 + x) * u(x, y) - u(x, y) - 0.6 * y * uy(x, y) - 0.3 * u(x, y) + 4 * u(x, y) + (x * y + x * x) * u(x, y)

    def flux(x, y):
        return np.where(y < 1e-12, -uy(x, y), (3 + 1 + y) * u(x, y) + 0.3 * y * uy(x, y))

    terms = {
        "diffusion_tensor": lambda x, y: [[2 + x, 0.3 * y], [0.3 * y, 1]],
        "reaction": lambda x, y: x * y,
        "potential": lambda x, y: x * x,
        "robin": lambda x, y: 1 + y,
    }
    return u, f, terms | {"flux": flux, "boundary_value": u, "rtol": 1e-10}


@pytest.mark.parametrize("order", [2, 3, 4])
@pytest.mark.parametrize("kind", ["box", "mesh"])
def test_every_term_keeps_the_rate(kind, order):
    u, f, terms = manufactured()
    mesh = gmsh(
        HALVES
        + GRID
        + 'Recombine Surface{1}; Physical Surface(1) = {1, 2}; Physical Curve("floor") = {1, 2}; Physical Curve(7) = {3};'
    )

    def make(n):
        if kind == "box":
            return on_box((4 << n, 3 << n), 1, ["dirichlet", "robin", "neumann", "dirichlet"], order=order, **terms)
        return from_mesh(mesh, 1, bc={"floor": "neumann", 7: "robin"}, refine=n + 1, order=order, **terms)

    errors = [op.errors(op.solve(f), u).l2 for op in map(make, (0, 1))]
    assert abs(np.log2(errors[0] / errors[1]) - (order + 1)) < 0.2, errors


def test_a_tensor_in_three_dimensions():
    tensor, k = np.array([[2, 0.5, 0.3], [0.5, 1, -0.2], [0.3, -0.2, 1.5]]), 2 * pi * np.array([1, 1, -1])

    def exact(*x):
        return cos(k @ x + 1)

    op = on_box((4, 3, 3), 0.6, "periodic", order=6, diffusion_tensor=tensor, remove_mean=True)
    assert op.errors((k @ tensor @ k) ** 0.6 * op.solve(exact), exact).l2 < 2e-5


@pytest.mark.parametrize("bc", ["neumann", "periodic"])
def test_a_singular_box_knows_its_constants(bc):
    def f(x, y):
        return 1 + cos(2 * pi * x)

    with pytest.raises(fracmg.InputError, match="zero mean"):
        on_box((4, 4), bc=bc, order=3).solve(f)
    op = on_box((5, 2), bc=bc, order=8, remove_mean=True)
    assert op.errors(2 * pi * op.solve(f), lambda x, y: f(x, y) - 1).max < 3e-6


@pytest.mark.parametrize("kind", ["box", "triangles", "quadrilaterals", "tetrahedra"])
def test_the_load_of_a_ball_has_its_volume(kind):
    settings = {"bc": "neumann", "order": 3, "remove_mean": True}
    op = on_box((5, 4), **settings) if kind == "box" else from_mesh(gmsh(CUBES[kind]), **settings)
    op.solve(lambda *x: sum((each - 0.43) ** 2 for each in x) < 0.3**2)
    volume, bound = (4 / 3 * pi * 0.3**3, 1e-3) if kind == "tetrahedra" else (pi * 0.3**2, 3e-5)
    assert op.removed_mean == pytest.approx(volume, bound)


def test_a_coefficient_is_never_evaluated_on_a_cells_boundary():
    def diffusion(x):
        assert np.all(x * 4 % 1 != 0)
        return np.where(x < 0.5, 1, 9)

    def exact(x):
        return np.where(x < 0.5, 1.8 * x, 0.9 + 0.2 * (x - 0.5))

    op = on_box((4,), 0.4, order=7, diffusion=diffusion, boundary_value=lambda x: x)
    assert op.errors(op.solve(0), exact).max < 1e-6


def test_a_diffusion_that_vanishes_on_a_side():
    op = on_box((4,), 1, ["neumann", "dirichlet"], order=8, diffusion=lambda x: x)
    assert op.errors(op.solve(lambda x: 4 * x), lambda x: 1 - x * x).max < 1e-6


@pytest.mark.parametrize(
    ("script", "exact", "eigenvalue", "bound"),
    [
        (TORUS, lambda x, y: sin(2 * pi * (x + y) + 1), 8, 1e-3),
        (
            TORUS + GRID + "Recombine Surface{1};",
            lambda x, y: cos(2 * pi * y + 1),
            4,
            (pi / 2) ** 5 / (120 * 16),
        ),  # as interpolation
        (DUCT, lambda x, y, z: cos(2 * pi * x + 1) * sin(pi * y) * sin(pi * z), 6, 1e-3),
    ],
    ids=["torus", "two cells", "duct"],
)
def test_periodic_links(script, exact, eigenvalue, bound):
    op = from_mesh(gmsh(script), 0.6, periodic=True, order=4, remove_mean=True)
    assert op.errors((eigenvalue * pi**2) ** 0.6 * op.solve(exact), exact).l2 < bound


def test_a_mesh_in_any_plane():
    points, blocks = elements(CUBES["mixed in 2D"])
    cells, turn = (
        {"triangle": blocks[2][0], "quad": blocks[3][0]},
        np.linalg.qr(np.random.default_rng(0).standard_normal((3, 3)))[0],
    )
    flat, turned = (from_mesh((x, cells), bc="robin", order=3) for x in (points[:, :2], points @ turn + 10))
    u = turned.solve(1)
    assert_close(u, flat.solve(1))
    assert_close(turned.interpolant(u)(*turned.points.T), u, 1e-10)


@pytest.mark.parametrize(("edge", "wave"), [("dirichlet", sin), ("neumann", cos)])
def test_a_mask_along_the_cells(edge, wave):
    def inside(x, y):
        return np.maximum(0.5 - x, 0.5 - y) + (1e-9 if edge == "neumann" else 0)

    def exact(x, y):
        return wave(2 * pi * x) * wave(2 * pi * y) * (inside(x, y) > 0)

    op = on_box((6, 6), 0.4, edge, order=5, domain=inside, domain_bc=edge, remove_mean=True)
    assert op.errors((8 * pi**2) ** 0.4 * op.solve(exact), exact).l2 < 3e-5


@pytest.mark.parametrize("settings", [{"order": 3}, {"layers": 2}, {"order": 2, "layers": 3}])
def test_arrays_at_corners_cells_and_nodes(settings):
    def line(x, y):
        return 1 + x + 2 * y

    def steps(x, y):
        return 1 + np.floor(5 * x) + 3 * np.floor(3 * y)

    corners = np.meshgrid(np.linspace(0, 1, 6), np.linspace(0, 1, 4), indexing="ij")
    centres = [(each[1:, 1:] + each[:-1, :-1]) / 2 for each in corners]
    op = on_box((5, 3), bc="robin", diffusion=steps, reaction=line, potential=steps, **settings)
    expected, nodes = op.solve(line), op.points.T
    for x, y in (corners, nodes.reshape(2, *expected.shape)):
        terms = {"diffusion": steps(*centres), "reaction": line(x, y), "potential": steps(*centres)}
        assert_close(fracmg.solve(line(x, y), cells=(5, 3), bc="robin", **terms, **settings), expected)


def test_arrays_and_groups_on_a_mesh():
    mesh = gmsh(HALVES + GROUPS + "Mesh.MeshSizeMax = 0.3;")
    x, y = from_mesh(mesh).points.T
    op = from_mesh(mesh, order=3, diffusion={"steel": 7, None: 1}, reaction=1 + x)
    same = from_mesh(mesh, order=3, diffusion=lambda x, y: np.where(x < 0.5, 7, 1), reaction=lambda x, y: 1 + x)
    assert_close(op.solve(x - 2 * y), same.solve(lambda x, y: x - 2 * y))


def test_a_polynomial_through_a_jump_stays_positive():
    op = on_box((4, 4), order=6)
    a = np.where(op.points[:, 0] < 0.4, 1, 1000).reshape(25, 25)
    rough, aligned = (
        on_box((4, 4), order=6, diffusion=a),
        on_box((5, 4), order=6, diffusion=lambda x, y: np.where(x < 0.4, 1, 1000)),
    )
    assert rough.evaluate(rough.solve(1), (0.15, 0.5)) == pytest.approx(aligned.evaluate(aligned.solve(1), (0.15, 0.5)), rel=0.3)


@pytest.mark.parametrize(("order", "layers"), [(1, 18), (2, 18), (4, 13), (8, 6)])
@pytest.mark.parametrize("bc", ["dirichlet", ["neumann", "dirichlet", "robin", "neumann"]])
def test_layers_take_few_iterations(order, layers, bc):
    op = on_box((4, 4), 0.4, bc, order=order, layers=layers)
    op.solve(lambda x, y: 1 + x)
    assert op.iterations <= 20


def test_layers_resolve_the_boundary():
    op = on_box((4, 4), 0.2, order=4, layers=10)
    assert op.shape[0] == 97**2
    assert heat_kernel.relative_error(op.interpolant(op.solve(1)), 0.2, [(0, 1)] * 2) < 6e-5


@pytest.mark.parametrize("kind", ["box", *SHAPES])
def test_an_interpolant_reproduces_polynomials(kind):
    op = on_box((4, 3), order=4, layers=2) if kind == "box" else from_mesh(gmsh(CUBES[kind]), order=4)

    def polynomial(*x):
        return (0.3 + sum((d + 1) * each for d, each in enumerate(x))) ** 4

    u = polynomial(*op.points.T).reshape(op.solve(0).shape)
    x = np.random.default_rng(0).random((op.points.shape[1], 20, 50))
    x[:, 0, :2] = 0, 1
    assert_close(op.interpolant(u)(*x), polynomial(*x), 1e-9)
    assert op.evaluate(u, x[:, 1, 1]) == pytest.approx(polynomial(*x[:, 1, 1]), 1e-9)
    assert np.isnan(op.interpolant(u)(*(x[:, 1] + 1))).all()


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: from_mesh(gmsh(CUBES["prisms"]), order=2), "order=2: the mesh has prisms"),
        (lambda: from_mesh(gmsh(CUBES["pyramids"]), order=3), "order=3: the mesh has pyramids"),
        (lambda: from_mesh(gmsh(CUBES["triangles"]), order=5), "a mesh takes the orders 1 to 4"),
        (lambda: from_mesh(gmsh(CUBES["triangles"]), layers=2), "layers needs a box"),
        (lambda: on_box((4, 4), order=9), "orders 1 to 8"),
        (lambda: on_box((4, 4), order=0), "order=0"),
        (lambda: on_box((4, 4), order=2.5), "whole number"),
        (lambda: on_box((4, 4), layers=40), "takes at most 31"),
        (lambda: on_box((4, 4), bc="robin", layers=25), "x = 0 takes at most 18"),
        (lambda: on_box((200, 200, 200), order=8), "too large"),
        (lambda: on_box((4, 4), order=2, reaction=np.ones((6, 6))), r"nodes have shape \(9, 9\), the corners \(5, 5\)"),
        (lambda: fracmg.FractionalOperator(np.eye(8), order=2), "order needs a DM"),
    ],
)
def test_refusals(make, complaint):
    with pytest.raises(fracmg.InputError, match=complaint):
        make()


# Lattice points in the order of VTK 9's Lagrange cells, for files of our version.
VTK_ORDER = {
    ("segments", 3, 68): "0 3 1 2",
    ("triangles", 4, 69): "00 40 04 10 20 30 31 22 13 03 02 01 11 21 12",
    ("quadrilaterals", 2, 70): "00 20 22 02 10 21 12 01 11",
    ("tetrahedra", 3, 71): "000 300 030 003 100 200 210 120 020 010 001 002 201 102 021 012 101 111 011 110",
    (
        "hexahedra",
        2,
        72,
    ): "000 200 220 020 002 202 222 022 100 210 120 010 102 212 122 012 001 201 021 221 011 211 101 121 110 112 111",
}


@alone
@pytest.mark.parametrize(("name", "order", "kind"), VTK_ORDER)
def test_vtk_cells(tmp_path, name, order, kind):
    mesh = gmsh(SQUARE + GRID + "Recombine Surface{1};" if name == "quadrilaterals" else CUBES[name])
    nodes = report(mesh=mesh, order=order, output=tmp_path / "u.vtk", ranks=3)["nodes"]
    text = (tmp_path / "u.vtk").read_text()
    points, cells, kinds = (
        np.loadtxt(text.split(start)[1].split(end)[0].splitlines()[1:], ndmin=2)
        for start, end in (("POINTS", "CELLS"), ("CELLS", "CELL_TYPES"), ("CELL_TYPES", "POINT_DATA"))
    )
    assert len(points) == nodes == len(np.unique(cells[:, 1:])) and np.all(kinds == kind)
    lattice = np.array([[1, *map(int, word)] for word in VTK_ORDER[name, order, kind].split()])
    for x in points[cells[:, 1:].astype(int), : lattice.shape[1] - 1]:
        affine = np.linalg.lstsq(lattice, x, rcond=None)[0]
        assert np.allclose(lattice @ affine, x, atol=1e-9) and np.linalg.det(affine[1:]) > 0


@alone
@pytest.mark.parametrize("kind", ["box", "mesh"])
def test_files_hold_all_nodes_in_one_order(tmp_path, kind):
    domain = {"cells": (5, 3), "layers": 2, "bc": "periodic,periodic,dirichlet,robin"}
    domain = domain if kind == "box" else {"mesh": gmsh(CUBES["mixed in 2D"])}
    plain = {key: value for key, value in domain.items() if key != "layers"}
    report(**plain, output=tmp_path / "corners.npy")
    for ranks in (1, 3):
        result = report(**domain, order=3, f_file=tmp_path / "corners.npy", output=tmp_path / f"{ranks}.csv", ranks=ranks)
    one, three = (np.loadtxt(tmp_path / f"{ranks}.csv", delimiter=",", skiprows=1) for ranks in (1, 3))
    assert result["order"] == 3 and len(one) == result["nodes"] == len(np.unique(one[:, :2], axis=0))
    assert_close(three, one, 1e-7)
    twice = report(**domain, order=3, s=1, f_file=tmp_path / "corners.npy", probe=(0.3, 0.6))
    assert report(**domain, order=3, f_file=tmp_path / "3.csv", probe=(0.3, 0.6), ranks=2)["probe"] == pytest.approx(
        twice["probe"], 1e-5
    )


@alone
@pytest.mark.parametrize(
    ("ranks", "tests"),
    [(2, "not (rate or few or three or duct)"), (3, "not rate_on_a_box"), (4, "term or arrays or mask or links and not duct")],
)
def test_under_mpiexec(ranks, tests):
    rerun(__file__, ranks, "-k", tests)
