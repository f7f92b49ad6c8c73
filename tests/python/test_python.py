"""The Python package. The file also runs itself under mpiexec."""

import gc
import resource
import sys

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import cg

import fracmg

from petsc4py import PETSc

import reference
from programs import run
from ranks import alone, assert_close, rerun


def pair(bc="robin"):
    space = reference.box((9, 7), (0, 0), (1, 1), [bc] * 4)
    K = sum(space.cells.form(1, d, d) for d in (0, 1)) + sum(side.form(1) for side in space.robin)
    return K, space.cells.form(1), np.random.default_rng(0).standard_normal(len(K))


def test_box_with_functions_and_arrays():
    bc = ["dirichlet", "robin", "neumann", "dirichlet"]
    terms = dict(diffusion="1+x*y", reaction="2*x", potential=3, robin="1+y", boundary_value="x-y")
    space = reference.box((12, 7), (-1, 0), (1, 0.5), bc)
    expected = reference.solve(space, 0.3, "x+y", **terms).reshape(8, 13).T
    x, y = space.x.reshape(8, 13, 2).T
    for convert in (lambda text: eval(f"lambda x, y: {text}"), lambda text: eval(str(text), {"x": x, "y": y})):
        given = {name: convert(text) for name, text in terms.items()}
        assert_close(fracmg.solve(convert("x+y"), 0.3, cells=(12, 7), lower=(-1, 0), upper=(1, 0.5), bc=bc, **given), expected)


def test_periodic_box_tensor_and_mask():
    bc = ["periodic", "periodic", "neumann", "neumann", "dirichlet", "robin"]
    space = reference.box((5, 4, 6), (0, 0, 0), (1, 1, 1), bc)
    expected = reference.solve(space, 0.6, "cos(2*pi*x)+z", diffusion_xy=0.3, diffusion_zz="1+z", domain="0.8-y")
    terms = dict(diffusion_tensor=lambda x, y, z: [[1, 0.3, 0], [0.3, 1, 0], [0, 0, 1 + z]], domain=lambda x, y, z: 0.8 - y)
    u = fracmg.solve(lambda x, y, z: np.cos(2 * np.pi * x) + z, 0.6, cells=(5, 4, 6), bc=bc, **terms)
    assert_close(u[:-1], expected.reshape(7, 5, 5).T)
    np.testing.assert_array_equal(u[0], u[-1])


def test_any_real_array_gives_the_same_answer():
    f = np.random.default_rng(0).integers(0, 9, (11, 8))
    expected = fracmg.solve(f.astype(float), s=0.3)
    for variant in (
        f,
        f.astype(np.float32),
        f.astype(">f8"),
        np.asfortranarray(f),
        np.repeat(f, 2, 1)[:, ::2],
        f.tolist(),
    ):
        np.testing.assert_array_equal(fracmg.solve(variant, s=0.3), expected)


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "lil", "dok", "dia", "bsr"])
def test_any_sparse_format(form):
    K = sparse.diags([-1, 3, -1], [-1, 0, 1], (50, 50), dtype=np.int8)
    f = np.arange(50)
    expected = np.linalg.solve(reference.weak_power(K.toarray().astype(float), np.eye(50), 0.3), f)
    assert_close(fracmg.FractionalOperator(K.asformat(form), s=0.3).solve(f), expected)


@pytest.mark.parametrize("bc", ["robin", "neumann"])
def test_new_powers_and_potentials(bc):
    K, M, f = pair(bc)
    f -= (M @ f).sum() / M.sum()
    op = fracmg.FractionalOperator(sparse.csr_matrix(K), sparse.csr_matrix(M))
    for s, v in [(0.001, 0), (0.7, 0), (0.7, 2), (0.7, 0), (1, 4), (1, 0), (1.5, 0), (2, 0)]:
        op.s = s
        op.set_potential(v)
        A = np.linalg.solve(M, reference.weak_power(K, M, s)) + v * np.eye(len(f))
        assert_close(op.apply(f), A @ f)
        assert_close(op.solve(A @ f), f, 3e-6 if s <= 1 else 3e-5)


def test_nodal_potential_and_columns():
    K, _, f = pair()
    v, columns = np.abs(f) - 0.1, np.column_stack([f, f**2])
    op = fracmg.FractionalOperator(K, s=0.4, potential=v)
    assert_close(op.solve(columns), np.linalg.solve(reference.weak_power(K, np.eye(len(f)), 0.4) + np.diag(v), columns))


def test_petsc_objects_outlive_the_operator():
    da = PETSc.DMDA().create(sizes=(12, 9), stencil_width=1)
    op = fracmg.FractionalOperator.from_dm(da, 0.4, diffusion=lambda x, y: 1 + x)
    f = op.create_vec()
    f.set(1)
    u, inverse, ksp = op.solve(f), op.mat("inverse"), op.ksp
    assert isinstance(u, PETSc.Vec) and fracmg.get_mg(ksp.getPC()).getMGLevels() > 1
    lazy = fracmg.FractionalOperator.from_dm(da, 0.4, diffusion=lambda x, y: 1 + x).mat("inverse")
    op.destroy()
    gc.collect()
    assert (inverse * f - lazy * f).norm() < 1e-12 and ksp.getConvergedReason() > 0
    with pytest.raises(fracmg.InputError, match="destroyed"):
        op.solve(f)


def test_linear_operator():
    K, M, f = pair()
    op = fracmg.FractionalOperator(K, M, s=0.5, rtol=1e-9)
    weak = reference.weak_power(K, M, 0.5)
    assert_close(op.aslinearoperator().T @ f, np.linalg.solve(M, weak).T @ f)
    solution, status = cg(weak, f, M=op.aslinearoperator("weak_inverse"), maxiter=3, atol=0)
    assert status == 0
    assert_close(weak @ solution, f)


def test_one_cycle_preconditions_another_operator():
    """The operator is of order 1/2 too, but has other coefficients."""
    K, M, f = pair()
    other = sparse.csr_matrix(reference.weak_power(2 * K + 5 * M, M, 0.5))
    op = fracmg.FractionalOperator(K, M, s=0.5)
    b = op.create_vec()
    own = other[slice(*b.getOwnershipRange())]
    ksp = PETSc.KSP().create()
    ksp.setOperators(PETSc.Mat().createAIJ(other.shape, csr=(own.indptr, own.indices, own.data)))
    ksp.setType("cg")
    ksp.setTolerances(rtol=1e-8)
    op.configure_pc(ksp.getPC())
    b.array[:] = f[slice(*b.getOwnershipRange())]
    ksp.solve(b.copy(), b)
    assert ksp.its <= 13
    assert_close(other @ op.to_array(b), f)


def test_plex_errors_and_point_values():
    da = PETSc.DMDA().create(sizes=(17,))
    da.setUniformCoordinates()
    op = fracmg.FractionalOperator.from_dm(da, 0.3, axis="graded", axis_height=1)
    u = op.solve(lambda x: (9 * np.pi**2) ** 0.3 * np.sin(3 * np.pi * x))
    assert op.errors(u, lambda x: np.sin(3 * np.pi * x)).energy == pytest.approx(0.15799, rel=1e-3)
    x, cells = reference.ball_mesh(2, 5, np.random.default_rng(0))
    plex = PETSc.DMPlex().createFromCellList(2, cells.astype(PETSc.IntType), x, comm=PETSc.COMM_SELF)
    op = fracmg.FractionalOperator.from_dm(plex, 0.3)
    expected = reference.solve(reference.simplices(x, cells, "dirichlet"), 0.3, 1)
    assert_close(op.solve(1), expected)
    assert op.evaluate(expected, x[3]) == pytest.approx(expected[3])


MISTAKES = {
    "above 0": lambda K, M: fracmg.solve(np.ones(5), s=0),
    "not finite at node 3": lambda K, M: fracmg.solve([0, 1, 1, np.nan, 0]),
    "real numbers": lambda K, M: fracmg.FractionalOperator(1j * K, M),
    "1 to 3 dimensions": lambda K, M: fracmg.solve(np.ones((3, 3, 3, 3))),
    "has mean 2": lambda K, M: fracmg.solve(np.full(9, 2), bc="neumann"),
    "must repeat": lambda K, M: fracmg.solve(np.arange(9), bc="periodic"),
    "diffusion is not positive": lambda K, M: fracmg.solve(1, cells=9, diffusion=lambda x: 0.9 - x),
    "K is not symmetric": lambda K, M: fracmg.FractionalOperator(np.triu(K), M),
    "do not match": lambda K, M: fracmg.FractionalOperator(K, M[1:, 1:]),
    "M is not positive definite": lambda K, M: fracmg.FractionalOperator(K, M - 0.9 * np.diag(M.diagonal())).set_up(),
    "L is not positive definite": lambda K, M: fracmg.FractionalOperator(K - 20 * M, M).set_up(),
    "has shape": lambda K, M: fracmg.FractionalOperator(K, M).solve(np.ones(3)),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistakes_raise(message):
    with pytest.raises(fracmg.Error, match=message):
        MISTAKES[message](*pair()[:2])


def test_a_failed_solve_raises_and_the_operator_recovers():
    K, M, f = pair()
    op = fracmg.FractionalOperator(K, M)
    op.ksp.setTolerances(max_it=1)
    with pytest.raises(fracmg.ConvergenceError, match="DIVERGED_ITS"):
        op.solve(f)
    op.ksp.setTolerances(max_it=50)
    assert_close(op.apply(op.solve(f)), f)


def test_an_exception_in_a_function_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        fracmg.solve(lambda x: 1 // 0, cells=20)


@pytest.mark.skipif(PETSc.COMM_WORLD.size == 1, reason="needs several ranks")
def test_ranks_must_pass_the_same_array():
    f = np.full(20, PETSc.COMM_WORLD.rank + 1)
    with pytest.raises(fracmg.InputError, match="differs between ranks"):
        fracmg.solve(f)
    assert_close(fracmg.solve(f, comm=PETSc.COMM_SELF), f[0] * fracmg.solve(np.ones(20)))


@alone
def test_a_thousand_rounds_do_not_grow():
    K = sparse.diags([-1, 3, -1], [-1, 0, 1], (40, 40))
    for round_ in range(1100):
        if round_ == 100:
            early = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        if round_ % 2:
            fracmg.solve(lambda x, y: x, cells=(6, 5), rtol=0.01)
        else:
            fracmg.FractionalOperator(K, rtol=0.01).solve(np.ones(40))
    assert resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - early < 1024


@alone
@pytest.mark.parametrize("first", ["import fracmg", "from petsc4py import PETSc"])
def test_either_import_order_registers_the_types(first):
    script = f"{first}; import fracmg; from petsc4py import PETSc; [PETSc.PC().create().setType(t) for t in ('fracmg', 'line')]"
    done = run(sys.executable, "-c", script)
    assert done.returncode == 0, done.stderr


@alone
def test_under_mpiexec():
    rerun(__file__, 3)
