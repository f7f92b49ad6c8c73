"""K and M as finite element and graph codes make them. The file also runs itself under mpiexec."""

import os
import sys

import numpy as np
import pytest
import skfem
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import spsolve
from scipy.spatial import Delaunay, KDTree
from skfem.helpers import curl, dot
from skfem.models.poisson import laplace, mass

import fracmg
from fracmg import FractionalOperator

from petsc4py import PETSc

from programs import run
from ranks import ROOT_RANK, alone, assert_close, rerun
from reference import eigh


def pseudo_power(K, M, s, f, nullity=0):
    values, vectors = eigh(K, M)
    return vectors[:, nullity:] @ (values[nullity:] ** -s * (vectors[:, nullity:].T @ (M @ f)))


def noise(n):
    return np.random.default_rng(0).standard_normal(n)


def assemble(mesh):
    basis = skfem.Basis(mesh, mesh.elem())
    return laplace.assemble(basis), mass.assemble(basis)


def square(n=15):
    mesh = skfem.MeshTri.init_tensor(np.linspace(0, 1, n) ** 1.3, np.linspace(0, 1, n))
    return *assemble(mesh), mesh.boundary_nodes()


def view(op, folder):
    viewer = PETSc.Viewer().createASCII(str(folder / "view"))
    op.view(viewer)
    viewer.destroy()
    return (folder / "view").read_text() if ROOT_RANK else None


def replaced(A, rows, diagonal, columns):
    A = A.toarray()
    A[rows] = 0
    A[:, rows] *= columns
    A[rows, rows] = diagonal
    return sparse.csr_matrix(A)


def penalised(K, rows, size):
    return K + sparse.csr_matrix((np.full(len(rows), size * K.max()), (rows, rows)), K.shape)


STYLES = {
    "rows of the identity": lambda K, M, b: (replaced(K, b, 1, 1), M),
    "rows and columns": lambda K, M, b: (replaced(K, b, 1, 0), M),
    "rows, and zero rows of M": lambda K, M, b: (replaced(K, b, 1, 1), replaced(M, b, 0, 1)),
    "rows and columns, and zeros in M": lambda K, M, b: (replaced(K, b, 1, 0), replaced(M, b, 0, 0)),
    "unit rows of M": lambda K, M, b: (replaced(K, b, 1, 1), replaced(M, b, 1, 1)),
    "the old diagonal": lambda K, M, b: (replaced(K, b, K.diagonal()[b], 1), M),
    "a penalty of 1e10": lambda K, M, b: (penalised(K, b, 1e10), M),
    "a penalty of 1e30": lambda K, M, b: (penalised(K, b, 1e30), M),
}


@pytest.mark.parametrize("style", [*STYLES, "a list"])
@pytest.mark.parametrize(("stiff", "heavy"), [(1, 1), (2e11, 1e-12), (1e-13, 1e8)])
def test_dirichlet_rows(style, stiff, heavy):
    K, M, boundary = square()
    K, M, f, expected = stiff * K, heavy * M, noise(225), np.zeros(225)
    free = np.setdiff1d(np.arange(225), boundary)
    expected[free] = pseudo_power(K[free][:, free], M[free][:, free], 0.3, f[free])
    f[boundary] = 0
    op = (
        FractionalOperator(*STYLES[style](K, M, boundary), 0.3)
        if style in STYLES
        else FractionalOperator(K, M, 0.3, fixed=boundary)
    )
    assert_close(op.solve(f), expected)
    assert not op.solve(f + 1)[boundary].any()


@pytest.mark.parametrize("s", [0.4, 1, 1.5])
def test_a_decoupled_row_with_a_mass_is_solved_apart(s):
    K, M, _ = square(9)
    K, lone, f = K + M, np.array([1e-20, 1, 1e20]), noise(84)
    op = FractionalOperator(sparse.block_diag([sparse.diags(2 * lone), K]), sparse.block_diag([2 * np.eye(3), M]), s)
    u = op.solve(f)
    np.testing.assert_allclose(u[:3], lone**-s * f[:3], rtol=1e-12)
    assert_close(u[3:], pseudo_power(K, M, s, f[3:]))
    assert op.spectrum[0] > 0.1 and op.spectrum[1] < 1e5


def graph(n=300):
    points = np.random.default_rng(1).random((n, 2))
    near = KDTree(points).sparse_distance_matrix(KDTree(points), 0.13).tocsr()
    near.eliminate_zeros()
    return near


def islands():
    pieces = [square(n)[:2] for n in (3, 9, 12)]
    order = np.random.default_rng(0).permutation(9 + 81 + 144)
    return *(sparse.block_diag(blocks, "csr")[order][:, order] for blocks in zip(*pieces, strict=True)), 3


def fragments(normed):
    """A random graph with one large component and many small ones."""
    A = sparse.random(400, 400, 0.0025, random_state=1)
    A = sparse.triu(A + A.T, 1).tocsr()
    return csgraph.laplacian(A + A.T, normed=normed), sparse.identity(400), csgraph.connected_components(A)[0]


def beam():
    bend = sparse.diags([1.0, -2, 1], [0, 1, 2], (38, 40))
    return bend.T @ bend, sparse.identity(40), 2


def curl_curl():
    mesh = skfem.MeshTet.init_tensor(*[np.linspace(0, 1, 3)] * 3)
    basis = skfem.Basis(mesh, skfem.ElementTetN0())
    forms = (lambda u, v, _: dot(curl(u), curl(v)), lambda u, v, _: dot(u, v))
    return *(skfem.BilinearForm(form).assemble(basis) for form in forms), mesh.nvertices - 1


SINGULAR = {
    "islands": islands,
    "isolated vertices": lambda: (sparse.block_diag([csgraph.laplacian(graph()), np.zeros((2, 2))]), sparse.identity(302), 3),
    "normalised": lambda: (csgraph.laplacian(graph(), normed=True), sparse.identity(300), 1),
    "fragments": lambda: fragments(False),
    "normalised fragments": lambda: fragments(True),
    "signed": lambda: (sparse.diags([1.0, np.r_[1, np.full(98, 2), 1], 1], [-1, 0, 1], (100, 100)), sparse.identity(100), 1),
    "a free beam": beam,
    "curl-curl": curl_curl,
}


@pytest.mark.parametrize("name", SINGULAR)
@pytest.mark.parametrize("s", [0.3, 1.5])
def test_null_spaces(name, s):
    K, M, nullity = SINGULAR[name]()
    f, op = noise(K.shape[0]), FractionalOperator(K, M, s, remove_mean=True)
    matched = pseudo_power(K, M, 0, f, nullity)
    assert_close(op.solve(f), pseudo_power(K, M, s, f, nullity))
    assert abs(op.removed_mean) == pytest.approx(np.abs(f - matched).max(), rel=1e-6)
    strict = FractionalOperator(K, M, s)
    assert_close(strict.solve(matched), pseudo_power(K, M, s, f, nullity))
    with pytest.raises(fracmg.InputError, match=r"\d.*remove_mean"):
        strict.solve(f)


def test_given_null_vectors():
    K, M, _ = beam()
    line = np.vander(np.arange(40.0), 2)
    assert_close(
        FractionalOperator(K, M, null_space=line, remove_mean=True).solve(noise(40)), pseudo_power(K, M, 0.5, noise(40), 2)
    )
    with pytest.raises(fracmg.InputError, match="Vector 0 does not lie in the null space"):
        FractionalOperator(K, M, null_space=line**2).set_up()


@pytest.mark.parametrize("name", ["islands", "normalised"])
def test_single_precision(name):
    K, M, nullity = SINGULAR[name]()
    f = pseudo_power(K, M, 0, noise(K.shape[0]), nullity)
    u = FractionalOperator(K.astype(np.float32), M.astype(np.float32)).solve(f.astype(np.float32))
    assert_close(u, pseudo_power(K, M, 0.5, f, nullity), 1e-4)  # float32's rounding, times the condition number


def graded(smallest):
    """Linear elements on (0, 1), whose cells shrink geometrically towards 0."""
    x = np.r_[0, np.geomspace(smallest, 0.02, int(-12 * np.log10(smallest))), np.linspace(0.02, 1, 400)[1:]]
    return *assemble(skfem.MeshLine(x)), x


@pytest.mark.parametrize("s", [0.01, 0.25, 0.5, 0.8, 0.99])
@pytest.mark.parametrize("V", [0, 2])
@pytest.mark.parametrize(("wave", "smallest"), [(np.sin, 1e-9), (np.sin, 1e-14), (np.cos, 1e-9)])
def test_strong_grading(wave, smallest, s, V):
    K, M, x = graded(smallest)
    f = wave(np.pi * x)
    op = FractionalOperator(K, M, s, fixed=[0, len(x) - 1] if wave is np.sin else None, potential=V or None, remove_mean=True)
    assert np.abs(op.solve(f) - f / (np.pi ** (2 * s) + V)).max() < 2e-6
    assert op.spectrum[1] / op.spectrum[0] > 1 / smallest**2 and op.iterations <= 12


@pytest.fixture(scope="module")
def corner():
    """A square whose cells halve 42 times towards the origin, so that its spectrum spans 1e29."""
    mesh = skfem.MeshTri().refined(4)
    for level in range(42):
        mesh = mesh.refined(np.nonzero(np.hypot(*mesh.p[:, mesh.t].mean(axis=1)) < 0.2 * 0.5**level)[0])
    return *assemble(mesh), *mesh.p


@pytest.mark.parametrize("s", [0.01, 0.3, 0.6, 0.99])
@pytest.mark.parametrize("V", [0, 1])
def test_the_smallest_cells_are_right_too(corner, s, V):
    K, M, x, y = corner
    u = FractionalOperator(K, M, s, potential=V or None, remove_mean=True).solve(np.cos(np.pi * x) * (np.pi ** (2 * s) + V))
    assert np.abs(u - np.cos(np.pi * x)).max() < 0.01 and np.ptp(u[x + y < 1e-7]) < 3e-6


def scattered(n, dim=2):
    points = np.random.default_rng(n).random((n, dim))
    return (skfem.MeshTri if dim == 2 else skfem.MeshTet)(points.T.copy(), Delaunay(points).simplices.T.copy())


def mapped(mesh, matrix):
    return skfem.MeshTri(np.array(matrix) @ mesh.p, mesh.t)


GRID = skfem.MeshTri.init_tensor(*[np.linspace(0, 1, 50)] * 2)
THIN = {
    "Delaunay": lambda: scattered(5000),
    "Delaunay in 3D": lambda: scattered(1000, 3),
    "right triangles": lambda: mapped(GRID, [[1, 0], [0, 0.01]]),
    "sheared": lambda: mapped(GRID, [[1, -3], [0, 0.3]]),
    "stretched by 10": lambda: mapped(scattered(3000), [[1, 0], [0, 0.1]]),
    "stretched by 100": lambda: mapped(scattered(3000), [[1, 0], [0, 0.01]]),
}


@pytest.mark.parametrize("name", THIN)
def test_thin_cells(name):
    K, M = assemble(THIN[name]())
    op, f = FractionalOperator(K + M, M), noise(K.shape[0])
    assert_close(op.solve(op.solve(f)), spsolve((K + M).tocsc(), M @ f), 1e-5)
    assert op.iterations <= 25


def test_a_short_range_is_no_more_work():
    K, M = assemble(skfem.MeshTet.init_tensor(*[np.linspace(0, 1, 11)] * 3))

    def work(reaction):
        op = FractionalOperator(K + reaction * M, M)
        op.solve(noise(K.shape[0]))
        coarsest = fracmg.get_mg(op.ksp.getPC()).getMGCoarseSolve()
        assert coarsest.getOperators()[0].size[0] <= 200 * op.axis_nodes or coarsest.getPC().getType() == "line"
        return op.iterations * op.axis_nodes

    assert max(work(1e3), work(1e4), work(1e7)) <= work(10)


def cubed(n=600):
    A = sparse.diags([-1, 2.001, -1], [-1, 0, 1], (n, n)).tocsr()
    return A @ A @ A, sparse.identity(n)


def covariance():
    points = np.random.default_rng(0).random((200, 2))
    return np.exp(-np.linalg.norm(points[:, None] - points, axis=2) / 0.5), np.eye(200)


def maxwell():
    basis = skfem.Basis(skfem.MeshTri().refined(4), skfem.ElementTriN1())
    M = skfem.BilinearForm(lambda u, v, _: dot(u, v)).assemble(basis)
    return skfem.BilinearForm(lambda u, v, _: curl(u) * curl(v)).assemble(basis) + M, M


@pytest.mark.parametrize("make", [cubed, covariance, maxwell])
@pytest.mark.parametrize("potential", [None, 0.01])
def test_what_multigrid_does_not_suit_is_factored(tmp_path, make, potential):
    K, M = make()
    values, vectors = eigh(K, M)
    op, f = FractionalOperator(K, M, potential=potential), noise(K.shape[0])
    assert_close(op.solve(f), vectors @ (vectors.T @ (M @ f) / (values**0.5 + (potential or 0))), 1e-5)
    assert "factorisation per pole" in (view(op, tmp_path) or "factorisation per pole") and op.iterations <= 5


TOO_FULL = """
import resource, fracmg, numpy as np
from scipy import sparse
line = sparse.diags([-1.0, 2, -1], [-1, 0, 1], (20, 20))
A = sparse.kronsum(sparse.kronsum(line, line), line, "csr")
op = fracmg.FractionalOperator(A @ A @ A, spectrum=(3e-4, 1728))
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**27, used + 2**27))
op.solve(np.ones(20**3))
"""


@alone
def test_factors_that_would_not_fit_are_named():
    done = run(sys.executable, "-c", TOO_FULL, env={**os.environ, "PETSC_OPTIONS": "-ksp_max_it 52"})
    assert "one factorisation per pole would not fit in memory" in done.stderr, done.stderr


@pytest.mark.parametrize("change", ["negative", "indefinite", "zero"])
def test_a_bad_mass_is_blamed(change):
    K, M, _ = square()
    bad = {"negative": -M, "indefinite": M - 0.7 * sparse.diags(M.diagonal()), "zero": replaced(M, [100], 0, 0)}[change]
    with pytest.raises(fracmg.InputError, match="M is not positive definite"):
        FractionalOperator(K + M, bad).solve(noise(225))


@alone
@pytest.mark.parametrize(
    ("ranks", "tests"),
    [
        (2, "grading and 0.99 or smallest and 0.01 or Delaunay"),
        (3, "not (grading or smallest or stretched or curl or 1e-1)"),
        (4, "null and 0.3 and not curl or apart or single"),
    ],
)
def test_under_mpiexec(ranks, tests):
    rerun(__file__, ranks, "-k", tests)
