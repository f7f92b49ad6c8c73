"""The bounds on the spectrum of a user's K and M, against dense eigenvalues."""

import numpy as np
import pytest
import scipy.linalg
from scipy import sparse
from scipy.sparse.linalg import eigsh, spsolve

import fracmg

import reference

SIDE = 20
ISLAND = "((x-0.8)^2+(y-0.7)^2<0.004)"
MOAT = "((x-0.8)^2+(y-0.7)^2<0.025)"


def assemble(space, diffusion=1, reaction=0):
    rule, free = space.cells, np.ix_(~space.fixed, ~space.fixed)

    def form(coefficient, values):
        values = sparse.csr_matrix(values)
        return (values.T @ sparse.diags(rule.weight * reference.evaluate(coefficient, rule.x)) @ values).toarray()[free]

    return form(reaction, rule.basis) + sum(form(diffusion, slopes) for slopes in rule.gradient), form(1, rule.basis)


def square(bc="dirichlet", **terms):
    return assemble(reference.box((SIDE, SIDE), (0, 0), (1, 1), [bc] * 4), **terms)


def ball(dim, shells, **terms):
    return assemble(reference.simplices(*reference.ball_mesh(dim, shells, np.random.default_rng(2)), "dirichlet"), **terms)


def loose_node(link):
    """One node hangs on by weak links, so the lowest mode lives on it alone."""
    K, M = square()
    node = len(K) // 3
    cut = (1 - link) * np.where(np.arange(len(K)) == node, 0, K[node])
    K[node] -= cut
    K[:, node] -= cut
    K[np.diag_indices(len(K))] += cut
    K[node, node] += cut.sum()
    return K, M


def well(lowest):
    """Two nodes attract each other so much that a mode with opposite signs on them comes down to `lowest`."""
    K, M = square()
    pair = np.zeros(len(K))
    pair[[150, 151]] = 1, -1
    return K - np.outer(pair, pair) / (pair @ np.linalg.solve(K - lowest * M, pair)), M


def scaled(K, M, stiffness, mass):
    return stiffness * K, mass * M


def lumped(K, M):
    return K, np.diag(M.sum(1))


def nearly_singular_mass():
    K, M = square()
    diagonal = np.diag(M.diagonal())
    return K, M - 0.99 * scipy.linalg.eigvalsh(M, diagonal)[0] * diagonal


PROBLEMS = {
    "square": square,
    "free sides": lambda: square("neumann"),
    "triangles": lambda: ball(2, 11),
    "tetrahedra": lambda: ball(3, 4),
    "lumped": lambda: lumped(*ball(2, 11)),
    "inclusions": lambda: square(diffusion="1+1e7*(sin(9*x)*sin(9*y)>0.5)"),
    "soft spot": lambda: square(diffusion=f"1-0.9999*{ISLAND}"),
    "island": lambda: square(diffusion=f"1-(1-1e-6)*{MOAT}+{ISLAND}"),
    "island in triangles": lambda: ball(2, 11, diffusion="1-0.999*(x^2+y^2<0.05)+(x^2+y^2<0.01)"),
    "cluster": lambda: square(reaction=1e4),
    "gap in the reaction": lambda: square(reaction=f"1e4*(1-{ISLAND})"),
    "negative reaction": lambda: square(reaction=-19.7),
    **{f"loose node {link}": lambda link=link: loose_node(link) for link in (6e-3, 3e-3, 1e-8)},
    **{f"well {lowest}": lambda lowest=lowest: well(lowest) for lowest in (8, 0.01)},
    "tiny": lambda: scaled(*square(), 1e-60, 1e-90),
    "huge": lambda: scaled(*square(), 1e60, 1e90),
    "nearly singular mass": nearly_singular_mass,
    "one node": lambda: (np.array([[3.0]]), np.array([[2.0]])),
    "two nodes": lambda: (np.array([[2.0, -1], [-1, 5]]), np.array([[2.0, 1], [1, 2]])),
}


def bounds(K, M):
    with fracmg.FractionalOperator(sparse.csr_matrix(K), sparse.csr_matrix(M)) as operator:
        operator.set_up()
        return operator.spectrum


@pytest.mark.parametrize("name", PROBLEMS)
def test_bounds_hold_and_are_close(name):
    K, M = PROBLEMS[name]()
    values = scipy.linalg.eigvalsh(K, M)[int(name == "free sides") :]
    lo, hi = bounds(K, M)
    assert 0.49 < lo / values[0] < 0.53
    assert 1 <= hi / values[-1] < 8


@pytest.mark.parametrize("lowest", [1, 5, 9])
@pytest.mark.parametrize("kind", ["well", "loose node"])
def test_a_mode_on_few_of_many_nodes(kind, lowest):
    n = 120
    line = sparse.diags([-1.0, 2, -1], [-1, 0, 1], (n, n)) * (n + 1) ** 2
    K, identity = sparse.kronsum(line, line, "csc"), sparse.identity(n * n)
    for node in (1000, 5555, 9876):
        if kind == "well":
            pair = sparse.csc_matrix(([1.0, -1], ([node, node + 1], [0, 0])), (n * n, 1))
            changed = K - pair @ pair.T / (pair.T @ spsolve(K - lowest * identity, pair)).item()
        else:
            link = sparse.csc_matrix(([1.0, -1], ([node, n * n], [0, 0])))
            changed = sparse.block_diag([K, [[0]]]) + lowest * link @ link.T
        exact = eigsh(sparse.csc_matrix(changed), 1, sigma=0)[0][0]
        assert 0.49 < bounds(changed, sparse.identity(changed.shape[0]))[0] / exact < 0.53


def test_a_local_negative_mode():
    with pytest.raises(fracmg.Error, match=r"L is not positive definite|did not converge"):
        bounds(*well(-1))


def two_pieces(second):
    return (scipy.linalg.block_diag(*blocks) for blocks in zip(square(), second, strict=True))


SINGULAR = {
    "a local null mode": lambda: well(0),
    "a floating piece": lambda: two_pieces(square("neumann")),
    "a floating pair": lambda: two_pieces((np.array([[1.0, -1], [-1, 1]]), 1e-3 * np.eye(2))),
}


@pytest.mark.parametrize("name", SINGULAR)
def test_bounds_leave_out_a_null_mode(name):
    K, M = SINGULAR[name]()
    assert 0.49 < bounds(K, M)[0] / scipy.linalg.eigh(K, M, eigvals_only=True)[1] <= 1


@pytest.mark.parametrize("excess", [0, 1e-3])
def test_mass_that_is_not_definite_at_two_nodes(excess):
    K, M = square()
    pair = np.zeros(len(M))
    pair[[150, 151]] = 1, -1
    with pytest.raises(fracmg.InputError, match="M is not positive definite"):
        bounds(K, M - (1 + excess) * np.outer(pair, pair) / (pair @ np.linalg.solve(M, pair)))


def test_rows_out_of_order_or_repeated_are_summed_and_left_alone():
    K = sparse.csr_matrix(([-1.0, 1, 1, 2, -1], [1, 0, 0, 1, 0], [0, 3, 5]))
    with fracmg.FractionalOperator(K, s=1) as operator:
        assert operator.solve(np.array([3.0, 0])) == pytest.approx([2, 1])
    assert list(K.indices) == [1, 0, 0, 1, 0]
