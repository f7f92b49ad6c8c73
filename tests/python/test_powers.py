"""Sums of powers, and operators on the free nodes. The file also runs itself under mpiexec."""

import numpy as np
import pytest
from numpy import pi, sin
from scipy import sparse
from scipy.sparse.linalg import eigsh

import fracmg
from fracmg import FractionalOperator

from petsc4py import PETSc

import reference
from programs import report
from ranks import alone, assert_close, rerun
from spectral import Spectral, graded_square, line, nodal_potential

SUMS = [
    ((0.2, 0.9), (1, 1)),
    ((0, 0.02, 0.5, 0.98, 1), (3, 1, 0.1, 0.01, 1e-3)),
    ((0, 1), (1e-9, 1)),
    ((0,), (2,)),
    ((-0.5, 0.5), (1, 1e-3)),
    ((-0.5, 0.5), (1, 1e-9)),
    ((-0.3, 0, 0.1, 0.5), (1, 2, 1, 1)),
    ((-1,), (1,)),
    ((-2.5, -1.7), (1, 1)),
    ((0.1, 1.1), (1, 1)),
    ((1.2, 1.9), (1, 0.01)),
    ((0.5,), (1e30,)),
]


def noise(n):
    return np.random.default_rng(0).standard_normal(n)


@pytest.mark.parametrize("bc", ["dirichlet", "neumann"])
def test_sums_against_dense(bc):
    K, M, _ = graded_square(bc)
    op, f = FractionalOperator(K, M, remove_mean=True), noise(K.shape[0])
    for powers, weights in SUMS:
        op.set_powers(powers, weights)
        truth = Spectral(K, M, powers, weights)
        assert_close(op.solve(f), truth.solve(f))
        assert_close(op.apply(f), truth.apply(f))


@pytest.mark.parametrize("bc", ["dirichlet", "neumann"])
def test_sum_with_a_potential(bc):
    K, M, x = graded_square(bc)
    v, f = 8.0 * (x > 0.5) - 1, noise(len(x))
    op = FractionalOperator(K, M, powers=(0, 0.3, 0.8), weights=(2, 1, 0.1), potential=v)
    truth = Spectral(K, M, (0, 0.3, 0.8), (2, 1, 0.1), nodal_potential(M, v))
    assert_close(op.solve(f), truth.solve(f))
    assert_close(op.apply(f), truth.apply(f))


def test_one_axis_holds_the_sum():
    K, M, _ = graded_square()
    single, summed = FractionalOperator(K, M, 0.5), FractionalOperator(K, M, powers=np.linspace(0.1, 0.9, 30))
    for op in (single, summed):
        op.solve(np.ones(K.shape[0]))
    assert summed.axis_nodes <= single.axis_nodes and summed.iterations <= single.iterations + 1


def test_terms_are_sorted_and_merged_until_s_replaces_them():
    op = FractionalOperator(np.eye(3), powers=(0.7, 0.2, 0.7, 3), weights=(1, 2, 4, 0))
    assert (op.powers, op.weights, op.s) == ((0.2, 0.7), (2, 5), 0.7)
    op.s = 0.7
    assert (op.powers, op.weights) == ((0.7,), (1,))


def test_lone_rows_take_the_sum():
    K = sparse.block_diag([line(np.linspace(0, 1, 9))[0], np.diag([4.0, 0])])
    op, f = FractionalOperator(K, powers=(-0.5, 0, 0.5)), noise(11)
    assert_close(op.solve(f), Spectral(K, np.eye(11), (-0.5, 0, 0.5)).solve(f))


@pytest.mark.parametrize("data", [{"boundary_value": lambda x, y: 1 + x * y}, {"bc": "neumann", "flux": lambda x, y: 1 + x}])
def test_the_whole_powers_are_the_classical_problem(data):
    summed = fracmg.solve(2, powers=(0, 1), weights=(6, 2), cells=(7, 6), **data)
    assert_close(summed, fracmg.solve(1, s=1, reaction=3, cells=(7, 6), **data))


def test_a_tolerance_is_met():
    def mode(x, y):
        return sin(pi * x) * sin(2 * pi * y)

    u = fracmg.approximate(mode, powers=(0.2, 0.9), weights=(30, 1), tolerance=1e-5)
    assert_close(u.values, mode(*u.points.T) / (30 * (5 * pi**2) ** 0.2 + (5 * pi**2) ** 0.9), 1e-5)


REFUSED = [
    ({"powers": (0.2, 1.3)}, "0.2 and 1.3 differ by more than 1"),
    ({"powers": (0.2, 0.3), "weights": (1, -1)}, "-1 is negative"),
    ({"powers": (0.2, 0.3), "weights": (0, 0)}, "one must be positive"),
    ({"powers": (0.2, 0.3), "weights": (1, np.nan)}, "weight nan"),
    ({"powers": (0.2, 0.3), "weights": (1,)}, "lists of one length"),
    ({"powers": (np.nan,)}, "exponent nan"),
    ({"powers": ()}, "1 to 128 exponents"),
    ({"powers": (0.2,), "s": 0.3}, "not both"),
    ({"powers": (-0.5, 0.5), "potential": 1}, "only with exponents from 0 to 1"),
    ({"powers": (-0.5, 0.5), "boundary_value": 1}, "no meaning beside a negative power"),
    ({"powers": (0.2, 0.5), "axis": "graded"}, "needs the fitted axis"),
    ({"powers": (-0.5, 0.5), "bc": "neumann"}, "must have zero mean"),
]


@pytest.mark.parametrize(("settings", "reason"), REFUSED)
def test_refusals(settings, reason):
    with pytest.raises(fracmg.InputError, match=reason):
        fracmg.solve(1, cells=(5, 5), **settings)


def test_a_negative_power_refuses_a_mean():
    with pytest.raises(fracmg.InputError, match="under a negative power, has mean 1"):
        FractionalOperator(*line(np.linspace(0, 1, 9)), powers=(-0.5,)).apply(1)


def box_operator(**settings):
    ranks = (PETSc.COMM_WORLD.size, 1)
    return FractionalOperator.from_dm(PETSc.DMDA().create(sizes=(10, 8), proc_sizes=ranks), **settings)


def disc():
    return reference.ball_mesh(2, 4, np.random.default_rng(1))


def with_fixed_rows():
    K, M, _ = graded_square("neumann", 6)
    return FractionalOperator(K, M, fixed=[0, 5, 17])


@pytest.mark.parametrize(
    "make",
    [lambda: box_operator(domain=lambda x, y: 1.5 - x - y), lambda: FractionalOperator.from_mesh(disc()), with_fixed_rows],
    ids=["mask", "mesh", "rows"],
)
def test_free_operators_are_submatrices(make):
    op = make()
    free, u = op.free, np.zeros(op.shape[0])
    u[free] = noise(len(free))
    assert np.array_equal(free, np.flatnonzero(op.solve(1)))
    for kind in ("operator", "inverse", "weak_operator", "weak_inverse", "mass"):
        part, whole = op.aslinearoperator(kind, free=True), op.aslinearoperator(kind)
        assert_close(part @ u[free], (whole @ u)[free], 1e-12)
        assert_close(part.T @ u[free], (whole.T @ u)[free], 1e-12)
    vec = op.solve(1, op.create_vec())
    picked = vec.getSubVector(op.create_free_is())
    assert_close(picked.array, op.to_array(vec).ravel()[free][slice(*picked.getOwnershipRange())], 0)


def test_free_operators_have_no_unit_eigenvalues():
    op = box_operator(s=0.5)
    A, M, inverse = (op.aslinearoperator(kind, free=True) for kind in ("weak_operator", "mass", "weak_inverse"))
    lowest = eigsh(A, 1, M, sigma=0, OPinv=inverse, v0=np.ones(48), tol=1e-8)[0][0]
    assert lowest == pytest.approx(np.sqrt(sum(6 * n**2 * (1 - np.cos(pi / n)) / (2 + np.cos(pi / n)) for n in (9, 7))), 2e-6)


@pytest.mark.parametrize(("powers", "bc"), [((0.2, 0.9), "dirichlet"), ((-0.5, 0.5), "dirichlet"), ((0, 0.5), "neumann")])
def test_preconditioner_on_the_free_nodes(powers, bc):
    op, ksp = box_operator(powers=powers, weights=(1e-3, 1), bc=bc), PETSc.KSP().create()
    A = op.mat("weak_operator", free=True)
    assert A.isSymmetricKnown() == (True, True)
    ksp.setOperators(A)
    ksp.setType("cg")
    ksp.setTolerances(rtol=1e-8)
    op.configure_pc(ksp.getPC(), free=True)
    x, b = A.createVecs()
    b.array[:] = noise(len(op.free))[slice(*b.getOwnershipRange())]
    ksp.solve(b, x)
    assert ksp.its <= 9 and (A * x - b).norm() < 1e-4 * b.norm()


@alone
def test_executable():
    found = report(cells=(8, 8), powers=("-1/2", 0.5), weights=(2, 0.1), f="sin(pi*x)", probe=(0.5, 0.5), ranks=3)
    u = fracmg.solve(lambda x, y: sin(pi * x), cells=(8, 8), powers=(-0.5, 0.5), weights=(2, 0.1))
    assert (found["powers"], found["weights"]) == ([-0.5, 0.5], [2, 0.1]) and found["probe"] == pytest.approx(u[4, 4], 1e-6)


@alone
def test_under_mpiexec():
    rerun(__file__, 3)
