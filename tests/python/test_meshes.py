"""Meshes of every kind, against closed forms and scikit-fem. The file also runs itself under mpiexec."""

import numpy as np
import pytest
import skfem
from numpy import cos, pi, sin
from skfem.helpers import dot, grad

import fracmg

from petsc4py import PETSc

from ranks import alone, assert_close, rerun
from reference import weak_power
from samples import CUBES, DUCT, GRID, GROUPS, HALVES, LINKED, TORUS, elements, gmsh

from_mesh = fracmg.FractionalOperator.from_mesh
PLATE = HALVES + GROUPS + "Mesh.MeshSizeMax = 0.12;"


def assert_second_order(make, exact, eigenvalue, levels):
    """`make` takes the number of refinements, or the level of some other mesh."""
    errors = [op.errors(eigenvalue**op.s * op.solve(exact), exact).l2 for op in map(make, levels)]
    assert 3.5 < errors[0] / errors[1] < 4.5 and errors[1] < 0.03, errors


@pytest.mark.parametrize("name", CUBES)
@pytest.mark.parametrize(("bc", "wave"), [("dirichlet", sin), ("neumann", cos)])
def test_every_cell_converges(name, bc, wave):
    mesh = gmsh(CUBES[name])
    dim = from_mesh(mesh).points.shape[1]

    def make(refine):
        return from_mesh(mesh, 0.4, bc=bc, refine=refine, remove_mean=True)

    assert_second_order(make, lambda *x: np.prod(wave(pi * np.array(x)), axis=0), dim * pi**2, (2, 3))


@pytest.mark.parametrize("recombine", ["", "Recombine Surface{:};"])
def test_sphere(recombine):
    def make(size):
        script = f'SetFactory("OpenCASCADE"); Sphere(1) = {{0, 0, 0, 1}}; Delete{{Volume{{1}};}} Mesh.MeshSizeMax = {size};'
        return from_mesh(gmsh(script + recombine), 0.7, remove_mean=True)

    assert_second_order(make, lambda x, y, z: x * y + x * z, 6, (0.14, 0.07))


def test_closed_curve_in_space():
    def make(n):
        angle = 2 * pi * (np.arange(n) + 0.3 * sin(2 * pi * np.arange(n) / n)) / n
        points = 2 * np.c_[0.6 * cos(angle), sin(angle), 0.8 * cos(angle)]
        return from_mesh((points, np.c_[np.arange(n), np.roll(np.arange(n), 1)]), 0.3, remove_mean=True)

    assert_second_order(make, lambda x, y, z: y / 2, 1 / 4, (40, 80))


def test_any_plane_gives_the_same_answer():
    points, blocks = elements(CUBES["mixed in 2D"])
    cells = {"triangle": blocks[2][0], "quad": blocks[3][0]}
    f, turn = np.exp(points[:, 0]), np.linalg.qr(np.random.default_rng(0).standard_normal((3, 3)))[0]
    expected = from_mesh((points[:, :2], cells), bc="robin").solve(f)
    for moved in (points, points[:, [0, 2, 1]], points @ turn + 100):
        assert_close(from_mesh((moved, cells), bc="robin").solve(f), expected)


@pytest.mark.parametrize(
    ("script", "options", "exact", "eigenvalue"),
    [
        (HALVES + LINKED + "Mesh.MeshSizeMax = 0.2;", "msh22", lambda x, y: sin(2 * pi * x + 1) * sin(pi * y), 5),
        (TORUS, "msh41 -bin", lambda x, y: sin(2 * pi * (x + y) + 1), 8),
        (TORUS + "Recombine Surface{1};", "msh41 -order 2", lambda x, y: cos(2 * pi * y + 1), 4),
        (DUCT, "msh41", lambda x, y, z: cos(2 * pi * x + 1) * sin(pi * y) * sin(pi * z), 6),
    ],
    ids=["strip", "torus", "quadrilaterals", "duct"],
)
def test_periodic_links(script, options, exact, eigenvalue):
    mesh = gmsh(script, options)
    assert_second_order(
        lambda n: from_mesh(mesh, 0.6, periodic=True, refine=n, remove_mean=True), exact, eigenvalue * pi**2, (1, 2)
    )
    with pytest.warns(UserWarning, match="links are unused"):
        from_mesh(mesh)


def test_a_ring_of_two_cells_is_the_periodic_box():
    op = from_mesh(gmsh(TORUS + GRID + "Recombine Surface{1};"), periodic=True, reaction=lambda x, y: 1 + x)
    box = fracmg.solve(lambda x, y: x + y * y, cells=(2, 2), bc="periodic", reaction=lambda x, y: 1 + x)
    assert_close(op.solve(lambda x, y: x + y * y), box[tuple(np.rint(2 * op.points.T).astype(int))])


def test_a_tear_is_reported():
    script = 'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {1, 0, 0, 1, 1};'
    with pytest.warns(UserWarning, match="coincide"):
        from_mesh(gmsh(script))


class Plate:
    """PLATE in scikit-fem. Coefficients are functions of x and y."""

    def __init__(self):
        points, blocks = elements(PLATE)
        corners, groups = blocks[2]
        self.mesh = skfem.MeshTri(points[:, :2].T.copy(), corners[groups == 1].T.copy())
        self.x, self.y = self.mesh.p
        self.cells = skfem.Basis(self.mesh, skfem.ElementTriP1(), intorder=4)

    def faces(self, where):
        return skfem.FacetBasis(
            self.mesh, skfem.ElementTriP1(), facets=self.mesh.facets_satisfying(lambda x: where(*x)), intorder=4
        )

    def stiffness(self, a):
        return skfem.BilinearForm(lambda u, v, w: a(*w.x) * dot(grad(u), grad(v))).assemble(self.cells).toarray()

    def mass(self, c=lambda x, y: 1, basis=None):
        return skfem.BilinearForm(lambda u, v, w: c(*w.x) * u * v).assemble(basis or self.cells).toarray()

    def load(self, f, basis=None):
        return skfem.LinearForm(lambda v, w: f(*w.x) * v).assemble(basis or self.cells)


@pytest.fixture(scope="module")
def plate():
    return Plate()


def lifted(K, M, V, s, load, flux, fixed, values):
    """u = v + w, where L v = 0 with the boundary data, and (L^s + V) w = f - V v with none."""
    inner, u = np.ix_(~fixed, ~fixed), np.where(fixed, values, 0.0)
    u[~fixed] = np.linalg.solve(K[inner], (flux - K @ u)[~fixed])
    u[~fixed] += np.linalg.solve(weak_power(K[inner], M[inner], s) + V[inner], (load - V @ u)[~fixed])
    return u


@pytest.mark.parametrize("options", ["msh22", "msh41 -bin", "msh41 -part 3 -part_ghosts"])
def test_groups_choose_conditions_and_coefficients(plate, options):
    op = from_mesh(
        gmsh(PLATE, options),
        0.35,
        bc={"wall": "dirichlet", 7: "robin", "rim": "neumann"},
        diffusion={"steel": 50, None: lambda x, y: 1 + y},
        reaction={12: 3, None: 0},
        potential={"wet clay": 0, "everything": 2},
        robin=4,
        flux={7: lambda x, y: 2 + y, None: -1},
        boundary_value={"wall": lambda x, y: y},
    )
    right, ends = plate.faces(lambda x, y: x == 1), plate.faces(lambda x, y: y * (1 - y) == 0)
    K = plate.stiffness(lambda x, y: np.where(x < 0.5, 50, 1 + y)) + plate.mass(lambda x, y: 3 * (x > 0.5))
    K += plate.mass(lambda x, y: 4, right)
    flux = plate.load(lambda x, y: 2 + y, right) + plate.load(lambda x, y: -1, ends)
    V, load = plate.mass(lambda x, y: 2 * (x < 0.5)), plate.load(lambda x, y: np.where(x < 0.5, 1, x))
    expected = lifted(K, plate.mass(), V, 0.35, load, flux, plate.x == 0, plate.y)
    order = [np.argmin(np.hypot(plate.x - x, plate.y - y)) for x, y in op.points]
    assert_close(op.solve({"steel": 1, 12: lambda x, y: x}), expected[order])


def test_a_group_for_every_cell_is_an_array(plate):
    """The groups serve two terms with different lists, and some of them have functions."""
    n, rng = plate.mesh.nelements, np.random.default_rng(0)
    mesh, (a, f) = (plate.mesh.p.T, plate.mesh.t.T, 1 + rng.permutation(n)), rng.uniform(1, 9, (2, n))
    diffusion = {
        group: value if group % 3 else lambda x, y, value=value: value + 0 * x for group, value in zip(mesh[2], a, strict=True)
    }
    op = from_mesh(mesh, diffusion=diffusion, reaction={int(mesh[2][5]): 70})
    expected = from_mesh(mesh, diffusion=a, reaction=70.0 * (np.arange(n) == 5)).solve(f)
    assert_close(op.solve(dict(zip(mesh[2][::-1], f[::-1], strict=True))), expected)


def test_a_group_inside_may_be_dirichlet(plate):
    K, M = plate.stiffness(lambda x, y: 1), plate.mass()
    expected = lifted(K, M, 0 * M, 0.5, M @ plate.x, 0, plate.x == 0.5, 0)
    assert_close(from_mesh(gmsh(PLATE), bc={"seam": "dirichlet", None: "neumann"}).solve(plate.x), expected)


@pytest.mark.parametrize("potential", [0, 2])
def test_fluxes_with_only_neumann_sides(plate, potential):
    K, M, one = plate.stiffness(lambda x, y: 1), plate.mass(), np.ones(len(plate.x))
    flux, f = plate.load(lambda x, y: -1, plate.faces(lambda x, y: x == 1)), 2 * plate.x
    pin = np.outer(M @ one, M @ one)
    v = np.linalg.solve(K + pin, flux + M @ one)
    w = np.linalg.solve(weak_power(K, M, 0.6) + (potential * M if potential else pin), M @ (f - 1 - potential * v))
    op = from_mesh(gmsh(PLATE), 0.6, bc="neumann", flux={7: -1, None: 0}, potential=potential or None)
    assert_close(op.solve(f), v + w)
    if not potential:
        with pytest.raises(fracmg.InputError, match="flux"):
            op.solve(f + 1)


def test_flux_on_a_box_is_classical_at_one():
    bc = ["dirichlet", "robin", "neumann", "neumann"]
    u = fracmg.solve(0, 1, cells=(6, 5), bc=bc, diffusion=2, robin=3, flux=lambda x, y: 10.0 * (x == 1))
    assert_close(u, 2 * np.linspace(0, 1, 7)[:, None] * np.ones(6))


def test_values_per_cell_and_per_node(plate):
    a, f = np.random.default_rng(0).uniform(1, 9, (2, plate.mesh.nelements))
    c = plate.cells.interpolate(1 + np.sin(9 * plate.x))
    K, M = plate.stiffness(lambda x, y: a[:, None]) + plate.mass(lambda x, y: c), plate.mass()
    fixed = np.isin(np.arange(len(M)), plate.mesh.boundary_nodes())
    op = from_mesh((plate.mesh.p.T, plate.mesh.t.T), diffusion=a, reaction=1 + np.sin(9 * plate.x))
    assert_close(op.solve(f), lifted(K, M, 0 * M, 0.5, plate.load(lambda x, y: f[:, None]), 0, fixed, 0), 3e-6)


def test_a_neumann_mask_is_the_smaller_box():
    terms = dict(bc=["dirichlet", "neumann", "robin", "neumann"], diffusion=lambda x, y: 1 + x * y)
    u = fracmg.solve(lambda x, y: x - y, cells=(12, 10), domain=lambda x, y: (x < 0.51) & (y < 0.71), domain_bc="neumann", **terms)
    assert_close(u[:7, :8], fracmg.solve(lambda x, y: x - y, cells=(6, 7), upper=(0.5, 0.7), **terms))
    assert not u[7:].any() and not u[:, 8:].any()


def test_each_pond_of_a_mask_loses_its_own_mean():
    x = np.linspace(0, 1, 31)
    u = fracmg.solve(x, 0.3, bc="neumann", domain=np.abs(x - 0.5) - 0.09, domain_bc="neumann", remove_mean=True)
    pond = fracmg.solve(x[:13] - 0.2, 0.3, upper=0.4, bc="neumann")
    assert_close(u, np.r_[pond, np.zeros(5), pond])


def test_refinement_keeps_the_old_nodes_and_the_groups(plate):
    op = from_mesh(
        gmsh(PLATE), refine=2, bc={"wall": "dirichlet", None: "neumann"}, diffusion={"steel": 4, None: 1}, flux={7: 4, None: 0}
    )
    x = op.points[:, 0]
    np.testing.assert_allclose(x[: len(plate.x)], plate.x, atol=1e-15)
    assert_close(op.solve(0), np.where(x < 0.5, x, 4 * x - 1.5))


def test_a_dmplex_of_petsc_has_its_labels_for_groups():
    dm = PETSc.DMPlex().createBoxMesh((6, 5), simplex=False)
    dm.distribute()
    op = fracmg.FractionalOperator.from_dm(dm, bc={4: "dirichlet", None: "neumann"})
    box = fracmg.solve(lambda x, y: x + y, cells=(6, 5), bc=["dirichlet", "neumann", "neumann", "neumann"])
    assert_close(op.solve(lambda x, y: x + y), box[tuple(np.rint(op.points * (6, 5)).astype(int).T)])


def test_fewer_cells_than_ranks_and_a_spare_point():
    op = from_mesh(([[0, 0], [9, 9], [1, 0], [0, 1]], [[0, 2, 3]]), bc="neumann", reaction=4)
    assert_close(op.solve(np.ones(4)), np.array([0.5, 0, 0.5, 0.5]))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (dict(bc={"wal": "neumann"}), "wal.*rim.*wall"),
        (dict(bc={"steel": "neumann"}), "steel"),
        (dict(diffusion={"stel": 1, None: 2}), "stel.*steel.*wet clay"),
        (dict(diffusion={"steel": 1, 11: 2}), "given twice"),
        (dict(diffusion={"11": 1, "steel": 2}), "given twice"),
        (dict(bc="periodic"), "periodic=True"),
        (dict(periodic=True), "no .Periodic links"),
        (dict(refine=-1), "refine"),
        (dict(refine=20), "refine"),
        (dict(diffusion=np.ones(7)), "diffusion"),
    ],
)
def test_mistakes_with_a_file(settings, message):
    with pytest.raises(fracmg.InputError, match=message):
        from_mesh(gmsh(PLATE), **settings).solve(1)


@pytest.mark.parametrize(
    ("points", "cells", "message"),
    [
        ([[0, 0], [1, 0], [0, 1]], [[1, 2, 3]], "3"),
        ([[0, 0], [1, 0], [2, 0]], [[0, 1, 2]], "degenerate"),
        ([[0, 0], [1, 0], [0, np.nan]], [[0, 1, 2]], "finite"),
        ([[0, 0], [1, 0], [0, 1], [1, 1]], [[0, 1, 2, 3]], "out of order"),
        ([[0, 0], [1, 0], [0, 1]], [[0, 1, 2.5]], "cells"),
    ],
)
def test_mistakes_with_arrays(points, cells, message):
    with pytest.raises(fracmg.InputError, match=message):
        from_mesh((points, cells), bc="robin").solve(1)


@alone
@pytest.mark.parametrize(
    ("ranks", "tests"),
    [
        (2, "not (hedra or prisms or pyramids or 3D or duct)"),
        (3, "not (neumann and pyramids)"),
        (4, "(not every_cell or mixed) and not duct"),
    ],
)
def test_under_mpiexec(ranks, tests):
    rerun(__file__, ranks, "-k", tests)
