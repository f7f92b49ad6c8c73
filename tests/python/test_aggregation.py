"""PCFRACMG on the matrices of application codes, and on random M-matrices. The file also runs itself on several ranks."""

import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import splu

import fracmg

from petsc4py import PETSc

from distributed import Solver
from families import FAMILIES, Family
from ranks import alone, assert_close, rerun

WORLD = PETSc.COMM_WORLD
ELEMENTS = ("prisms", "prisms_by_layers", "terrain", "ice")
VOLUMES = [name for name in FAMILIES if name not in ELEMENTS]
PAIRWISE, BANDS = "pairwise aggregation", "storage: bands"
HAS_HYPRE = PETSc.Sys.hasExternalPackage("hypre")


@cache
def make(name, n=16):
    return FAMILIES[name](n // 2 if name == "cubed_sphere" else n)


def system(A, b=None, **more):
    A = sparse.csr_matrix(A).sorted_indices()
    return Family(A, np.cos(np.arange(A.shape[0]) ** 2.0) if b is None else b, np.arange(A.shape[0]), **more)


def shuffled(family, seed=0):
    size = family.block_size
    nodes = np.random.default_rng(seed).permutation(family.b.size // size)
    return family.reordered((size * nodes[:, None] + np.arange(size)).ravel())


def view(solver):
    """The PC's view, on every rank."""
    with tempfile.TemporaryDirectory() as folder:
        viewer = PETSc.Viewer().createASCII(f"{folder}/view")
        solver.ksp.getPC().view(viewer)
        viewer.destroy()
        text = np.frombuffer(Path(folder, "view").read_bytes() if WORLD.rank == 0 else b"", np.uint8)
    scatter, whole = PETSc.Scatter.toAll(vector := PETSc.Vec().createWithArray(text.astype(float), (text.size, None)))
    scatter.scatter(vector, whole)
    return whole.array.astype(np.uint8).tobytes().decode()


def residual(A, x, b):
    return np.linalg.norm(A @ x - b) / np.linalg.norm(b)


def iterations(solver, family, A=None):
    assert residual(family.A if A is None else A, solver.solve(family.b), family.b) < 2e-8
    return solver.ksp.getIterationNumber()


def most(name):
    return (25 if name.startswith("transport") else 20) + 5 * (WORLD.size > 1)


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("layout", ["as made", "cut", "without a DM", "shuffled"])
def test_every_family_in_any_order_and_partition(name, layout):
    family = make(name, 32 if name == "transport_2" else 24 if name in ELEMENTS else 20)
    family = shuffled(family) if layout == "shuffled" else family
    solver = Solver(family, default_partition=layout != "as made", dm=layout != "without a DM")
    assert iterations(solver, family) <= most(name)
    if layout == "as made" or name in VOLUMES or WORLD.size == 1:
        assert (PAIRWISE if name in VOLUMES else BANDS) in view(solver)


@alone
@pytest.mark.parametrize("name", VOLUMES)
def test_iterations_hardly_grow(name):
    small, large = (iterations(Solver(family), family) for family in (make(name, 32), make(name, 72)))
    assert large <= min(small + 7, most(name))


@alone
@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("scale", [1e-20, 1, -1e20])
def test_the_residual_gets_as_small_as_a_direct_solvers(name, scale):
    A = scale * make(name, 12).A
    family = replace(make(name, 12), A=A, b=A @ np.cos(np.arange(A.shape[0]) ** 2.0))
    assert residual(A, splu(A.tocsc()).solve(family.b), family.b) < 1e-13
    for method in ("cg", "gmres", "bcgs")[not family.symmetric :]:
        assert residual(A, Solver(family, f"-ksp_type {method} -ksp_rtol 1e-13").solve(family.b), family.b) < 1e-12, method


@pytest.mark.parametrize("name", ["reservoir", "prisms"])
def test_precision_and_range(name):
    family = make(name)
    floats, doubles = Solver(family), Solver(family, "-pc_fracmg_precision double")
    exact, rounded = doubles.apply(family.b), floats.apply(family.b)
    assert "couplings: float" in view(floats) and "double, because that was asked for" in view(doubles)
    assert "floats" not in view(doubles) and 0 < np.linalg.norm(rounded - exact) < 0.05 * np.linalg.norm(exact)
    for scale in (2.0**-400, 2.0**400):
        extreme = Solver(replace(family, A=scale * family.A))
        assert_close(scale * extreme.apply(family.b), exact, 1e-6)
        assert "exceed the range of floats" in view(extreme)


@pytest.mark.parametrize(("flatness", "words"), [(1e2, "couplings: float"), (1e9, "cancel too nearly")])
def test_floats_do_not_hide_the_couplings_of_flat_elements(flatness, words):
    def elements(n):
        inner = np.r_[1, np.full(n - 2, 2), 1] * (1 + 1 / 3)
        return (sparse.diags([side, centre * inner, side], [-1, 0, 1], (n, n)) for centre, side in ((1, -4 / 3), (1 / 3, 2 / 9)))

    (Kx, Mx), (Kz, Mz) = elements(300), elements(9)
    Kx += sparse.diags(np.arange(300) == 0, dtype=float)
    A = sparse.kron(Kx, Mz) + flatness * sparse.kron(Mx, Kz)
    family = system(A, A @ np.repeat(np.sin(np.arange(300) / 40), 9))
    solver = Solver(family, "-ksp_norm_type natural -ksp_rtol 1e-6")
    assert_close(solver.solve(family.b), np.repeat(np.sin(np.arange(300) / 40), 9), 1e-2)
    assert solver.ksp.getIterationNumber() <= 10 and words in view(solver)


def random_matrix(rng, symmetric):
    """A graph's Laplacian with chains of heavy edges, in a random order, with Dirichlet rows and a few positive couplings."""
    n, length = int(rng.integers(40, 300)), int(rng.integers(2, 12))
    first, second = np.r_[np.arange(n - 1), np.arange(n - length)], np.r_[np.arange(1, n), np.arange(length, n)]
    weights = 10 ** (rng.uniform(0, 3) * rng.uniform(-1, 1, first.size))
    weights[: n - 1] *= np.where(second[: n - 1] % length, 10 ** rng.uniform(0, 4), 1)
    W = sparse.coo_matrix((weights, (first, second)), (n, n))
    W = W + W.T if symmetric else W + W.T.multiply(rng.uniform(0, 3, (n, n)) * (rng.random((n, n)) > 0.1))
    A = sparse.diags(W @ np.ones(n) + np.where(np.arange(n) % 17, 0 if symmetric else 1e-3, 10 ** rng.uniform(-2, 2, n))) - W
    if n > 200:
        ends = sparse.coo_matrix(([1.0, 1.0], ([0, 0], rng.choice(n, 2, replace=False))))
        ends.resize((1, n))
        A += rng.uniform(1, 100) * ends.T @ ends
    free = sparse.diags(1.0 * (rng.random(n) > rng.choice([0, 0.1])))
    order = rng.permutation(n) if rng.integers(2) else np.arange(n)
    return sparse.csr_matrix(free @ A @ free + sparse.identity(n) - free)[order][:, order]


class Uneven:
    """A PC on a random partition, which may leave ranks empty, as a dense matrix."""

    def __init__(self, A, rng, kind="fracmg", options=""):
        cuts = np.r_[0, np.sort(rng.choice([0, *rng.integers(0, A.shape[0], 4)], WORLD.size - 1)), A.shape[0]]
        self.mine = slice(*cuts[WORLD.rank : WORLD.rank + 2])
        self.mat = PETSc.Mat().createAIJ([(self.mine.stop - self.mine.start, A.shape[0])] * 2, csr=self.rows(A))
        PETSc.Options().insertString(f"-uneven_pc_type {kind} {options.replace('-', '-uneven_')}")
        self.pc = PETSc.PC().create()
        self.pc.setOptionsPrefix("uneven_")
        self.pc.setOperators(self.mat)
        self.pc.setFromOptions()

    def rows(self, A):
        mine = sparse.csr_matrix(A)[self.mine].sorted_indices()
        return mine.indptr.astype(PETSc.IntType), mine.indices.astype(PETSc.IntType), mine.data

    def images(self, columns, transpose=False):
        x, b = self.mat.createVecs()
        (scatter, whole), images = PETSc.Scatter.toAll(x), []
        for column in columns.T:
            b.array = column[self.mine]
            (self.pc.applyTranspose if transpose else self.pc.apply)(b, x)
            scatter.scatter(x, whole)
            images.append(whole.array.copy())
        return np.transpose(images)


@pytest.fixture(autouse=True)
def no_options():
    yield
    for name in PETSc.Options().getAll():
        if name.startswith("uneven_"):
            PETSc.Options().delValue(name)


@pytest.mark.parametrize("seed", range(40 if WORLD.size == 1 else 12))
def test_it_is_linear_symmetric_and_positive_definite(seed):
    rng = np.random.default_rng([seed, WORLD.size])
    A, sign = random_matrix(rng, symmetric=True), rng.choice([-1, 1])
    pc, v = Uneven(sign * A, rng), rng.normal(size=(A.shape[0], 1))
    B, root = sign * pc.images(np.eye(A.shape[0])), np.linalg.cholesky(A.toarray())
    assert_close(sign * pc.images(v), B @ v, 1e-9)
    assert_close(root.T @ B @ root, root.T @ B.T @ root, 1e-14 * np.linalg.cond(A.toarray()))
    values = np.linalg.eigvalsh(root.T @ B @ root)
    assert values[0] > 1e-4 and values[3] > 0.2 and values[-1] < 2  # a ring that is entered at its strongest row leaves one low


@pytest.mark.parametrize("seed", range(12 if WORLD.size == 1 else 4))
def test_the_transpose_and_new_values(seed):
    rng = np.random.default_rng([seed, WORLD.size, 1])
    A = random_matrix(rng, symmetric=seed % 4 == 0)
    pc, (U, V) = Uneven(A, rng), rng.normal(size=(2, A.shape[0], 5))
    first, mg = pc.images(U), fracmg.get_mg(pc.pc)
    assert_close(V.T @ first, pc.images(V, transpose=True).T @ U, 1e-15 * np.linalg.cond(A.toarray()))
    pc.mat.scale(4)
    assert_close(4 * pc.images(U), first, 1e-8)
    assert fracmg.get_mg(pc.pc) == mg


@pytest.mark.parametrize("name", FAMILIES)
def test_new_values_keep_the_hierarchy(name):
    family, solver = make(name), Solver(make(name))
    before, mg, first = iterations(solver, family), fracmg.get_mg(solver.ksp.getPC()), solver.apply(family.b)
    solver.set_values(changed := family.perturbed())
    assert iterations(solver, family, changed) <= before + 2
    solver.set_values(family.A)
    assert_close(solver.apply(family.b), first, 1e-6)
    assert fracmg.get_mg(solver.ksp.getPC()) == mg


def test_a_stored_zero_may_become_a_coupling():
    family = make("ocean")
    tiny = sparse.coo_matrix(([-1.0, -1, 1, 1], ([5, 900, 5, 900], [900, 5, 5, 900])), family.A.shape)
    A = (family.A + 1e-14 * family.A[5, 5] * tiny).tocsr().sorted_indices()
    zeroed = A.copy()
    zeroed[5, 900] = zeroed[900, 5] = 0
    solver = Solver(replace(family, A=zeroed))
    iterations(solver, family, zeroed)
    solver.set_values(A)
    assert iterations(solver, family, A) <= 20


@pytest.mark.parametrize("attached", [False, True])
@pytest.mark.parametrize("name", ["ocean", "ocean_identity"])
def test_a_rigid_lid(name, attached):
    family = FAMILIES[name](24, rigid_lid=True)
    solver, wet = Solver(family), np.diff(family.A.indptr) > 1
    if attached:
        solver.x.array = wet[solver.mine] / np.linalg.norm(wet)
        solver.mat.setNullSpace(PETSc.NullSpace().create(vectors=[solver.x.copy()]))
    assert iterations(solver, family) <= 20 and PAIRWISE in view(solver)


def chain(n):
    return sparse.diags([-1.0, 2, -1], [-1, 0, 1], (n, n))


def ring(n, wind):
    return sparse.diags([-1.0 - wind, 2 + wind, -1, -1, -1 - wind], [-1, 0, 1, 1 - n, n - 1], (n, n))


SQUARE, UPWIND = sparse.kronsum(chain(60), chain(60)), sparse.diags([-1.0, 1], [-1, 0], (60, 60))
EXCHANGE = sparse.kron(sparse.identity(3600), [[10, -10], [-10, 10]])
OTHERS = {
    "no lines": (system(SQUARE), PAIRWISE, 15),
    "a dominant diagonal": (system(SQUARE + 100 * sparse.identity(3600)), PAIRWISE, 4),
    "one line": (system(chain(3000) + 1e-6 * sparse.identity(3000)), PAIRWISE, 1 if WORLD.size == 1 else 15),
    "dual porosity": (system(sparse.kron(SQUARE, np.diag([1, 1e-3])) + EXCHANGE, block_size=2), PAIRWISE, 20),
    "no diffusion": (system(sparse.kronsum(UPWIND, UPWIND.T / 2), symmetric=False), PAIRWISE, 25),
    "a periodic wind": (
        system(sparse.kronsum(ring(60, 5), ring(60, 2)) + 1e-3 * sparse.identity(3600), symmetric=False),
        PAIRWISE,
        20,
    ),
    "indefinite": (system(SQUARE - 0.02 * sparse.identity(3600), symmetric=False), "no M-matrix", 20),
    "biquadratic": (system(SQUARE + 0.1 * SQUARE @ SQUARE + sparse.kron(chain(60), chain(60))), "no M-matrix", 20),
}


@pytest.mark.parametrize("name", OTHERS)
def test_other_matrices(name):
    if name == "indefinite" and not HAS_HYPRE:
        pytest.skip("GAMG's interpolations do not suit it")
    family, words, bound = OTHERS[name]
    solver = Solver(family)
    assert iterations(solver, family) <= bound and words in view(solver)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("", "cycle: fused"),
        ("-pc_mg_cycle_type v", "cycle: fused"),
        ("-mg_levels_ksp_max_it 2", "cycle: fused"),
        ("-mg_levels_pc_line_sweep symmetric", "cycle: fused"),
        ("-mg_levels_ksp_type chebyshev", "run by PCMG"),
        ("-mg_levels_ksp_richardson_scale 0.9 -mg_coarse_pc_type redundant", "run by PCMG"),
        ("-mg_levels_pc_type bjacobi", "run by PCMG"),
        ("-pc_mg_levels 2", "levels=2"),
        ("-pc_mg_levels 30", PAIRWISE),
        ("-pc_fracmg_line_size 40", "contiguous, of size 40"),
        ("-pc_fracmg_amg_pc_type gamg", "GAMG"),
    ],
)
def test_the_cycle_can_be_configured(options, words):
    family = make("cubed_sphere")
    solver = Solver(family, options)
    assert iterations(solver, family) <= 30 and words in view(solver)
    assert_close(solver.apply(family.b), solver.run(fracmg.get_mg(solver.ksp.getPC()).apply, family.b), 1e-9)


def columns(rng, width):
    """Ragged columns with this bandwidth and no other couplings, in a random order; and their labels."""
    lengths = rng.integers(1, 30, 20)
    bands = [np.tril(np.ones((n, n)), width) for n in lengths]
    W = sparse.triu(sparse.block_diag([sparse.csr_matrix(band) for band in bands]), 1).multiply(
        rng.uniform(0.1, 1, (lengths.sum(),) * 2)
    )
    A = sparse.csr_matrix(sparse.diags((W + W.T) @ np.ones(W.shape[0]) + 1e-3) - W - W.T)
    order = rng.permutation(lengths.sum())
    return A[order][:, order], np.repeat(1000 * np.arange(20) - 7, lengths)[order]


@pytest.mark.parametrize(("sweep", "width"), [("symmetric", 1), ("forward", 2), ("jacobi", 3), ("dilu", 1)])
def test_a_sweep_is_exact_on_labelled_lines(sweep, width):
    rng = np.random.default_rng(width)
    A, labels = columns(rng, width)
    pc, X = Uneven(A, rng, "line", f"-pc_line_sweep {sweep}"), rng.normal(size=(len(labels), 2))
    fracmg.set_lines(pc.pc, labels[pc.mine])
    for transpose in (False, True):
        assert_close(pc.images(A @ X, transpose), X, 1e-10)
    fracmg.set_lines(pc.pc, np.arange(len(labels))[pc.mine])
    assert np.linalg.norm(pc.images(A @ X) - X) > 1e-3 * np.linalg.norm(X)


def test_the_incomplete_sweep_is_its_definition():
    rng = np.random.default_rng(0)
    A = sparse.csr_matrix(sparse.kronsum(ring(9, 2), chain(8)).multiply(rng.uniform(0.9, 1, (72, 72))) + sparse.identity(72))
    pc = Uneven(A, rng, "line", "-pc_line_sweep dilu -pc_line_size 1")
    owner = np.searchsorted(pc.mat.getOwnershipRanges(), np.arange(72), "right")
    block = A.toarray() * (owner[:, None] == owner)
    L, U, D = np.tril(block, -1), np.triu(block, 1), block.diagonal() + abs(A.toarray() - block).sum(axis=1) / 4
    for i in range(72):
        D[i] -= L[i] @ (U[:, i] / D)
    inverse = np.linalg.inv((np.diag(D) + L) / D @ (np.diag(D) + U))
    assert_close(pc.images(np.eye(72)), inverse, 1e-13)
    assert_close(pc.images(np.eye(72), transpose=True), inverse.T, 1e-13)


@pytest.mark.parametrize("name", ["ocean", "boundary_layer", "prisms_by_layers", "terrain", "ice"])
def test_labels_give_the_lines_of_multigrid(name):
    family = shuffled(make(name, 20))
    solver = Solver(family)
    fracmg.set_lines(solver.ksp.getPC(), PETSc.IS().createGeneral(family.column[solver.mine].astype(PETSc.IntType)))
    assert iterations(solver, family) <= 20
    assert f"lines: {np.count_nonzero(np.bincount(family.column) > family.block_size)} from the labels" in view(solver)
    assert (BANDS if name in ELEMENTS else PAIRWISE) in view(solver)
    fracmg.set_lines(solver.ksp.getPC(), None)
    assert iterations(solver, family) <= 20 and "labels" not in view(solver)


@pytest.mark.parametrize("held", ["eliminated", "identity rows", "rows and columns"])
@pytest.mark.parametrize("where", ["part of the bed", "the top and a side"])
def test_lines_are_found_beside_dirichlet_nodes(held, where):
    family = make("prisms", 24)
    layer = np.arange(family.b.size) % 16
    fixed = (layer == 0) & (family.column % 24 < 9) if where == "part of the bed" else (layer == 15) | (family.column < 24)
    free = sparse.diags(1.0 * ~fixed)
    A = free @ family.A @ (free if held == "rows and columns" else sparse.identity(fixed.size)) + sparse.diags(1.0 * fixed)
    family = replace(family, A=sparse.csr_matrix(A).sorted_indices(), b=family.b * ~fixed, symmetric=held != "identity rows")
    family = family.reordered(np.flatnonzero(~fixed)) if held == "eliminated" else family
    family = family if held == "identity rows" else shuffled(family)
    solver = Solver(family)
    assert iterations(solver, family) <= (20 if HAS_HYPRE else 40)
    assert f"lines: {24 * 24 if where == 'part of the bed' else 24 * 23} found" in view(solver)
    assert BANDS in view(solver) or where == "part of the bed"
    assert iterations(Solver(family, "-pc_fracmg_amg_pc_type gamg"), family) <= 40


def test_wrong_labels_are_refused_on_all_ranks():
    family = make("ocean", 8)
    solver, last = Solver(family), WORLD.rank == WORLD.size - 1
    pc, good = solver.ksp.getPC(), family.column[solver.mine]
    with pytest.raises(fracmg.InputError, match="whole numbers"):
        fracmg.set_lines(pc, good + 0.5 * last)
    with pytest.raises(fracmg.InputError, match="no type"):
        fracmg.set_lines(PETSc.PC().create(), good)
    fracmg.set_lines(pc, good[last:])
    with pytest.raises(fracmg.InputError, match="a label for each local row"):
        fracmg._library.call("PCSetUp", pc)
    fracmg.set_lines(pc, good)
    assert iterations(solver, family) <= 20


@alone
def test_the_incomplete_sweep_refuses_an_extension():
    op = fracmg.FractionalOperator(SQUARE, s=0.5)
    op.solve(np.ones(3600))
    pc = Uneven(SQUARE, np.random.default_rng(0), "line", "-pc_line_sweep dilu").pc
    pc.reset()
    pc.setOperators(op.ksp.getOperators()[1])
    with pytest.raises(fracmg.Error, match="dilu needs an assembled matrix"):
        fracmg._library.call("PCSetUp", pc)


@alone
@pytest.mark.parametrize("ranks", [2, 3, 4])
def test_on_several_ranks(ranks):
    rerun(__file__, ranks, *([] if ranks == 3 else ["-k", "definite or transpose or sweep or labels"]))
