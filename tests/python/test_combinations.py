"""Features that are delicate where they meet: a nodal V, a lift that cancels, domains in pieces, and barely connected graphs."""

import numpy as np
import pytest
from scipy import linalg, sparse
from scipy.sparse import csgraph

import fracmg

from petsc4py import PETSc

from ranks import alone, rerun
from spectral import Spectral, line


def on_grid(sizes, *arguments, **settings):
    return fracmg.FractionalOperator.from_dm(PETSc.DMDA().create(sizes=sizes), *arguments, **settings)


def insulated_square(n):
    K, M = line(np.linspace(0, 1, n))
    return (sparse.kron(K, M) + sparse.kron(M, K)).toarray(), sparse.kron(M, M).toarray()


def assert_within(u, exact, tolerance=1e-5):
    assert abs(np.ravel(u) - np.ravel(exact)).max() <= tolerance * abs(exact).max()


@pytest.mark.parametrize("on_matrices", [False, True])
@pytest.mark.parametrize("height", [1, 1e5])
def test_constants_solve_the_problem_whose_source_is_v(on_matrices, height):
    V = height * (np.random.default_rng(1).random((19, 19)) < 0.15)
    op = fracmg.FractionalOperator(*insulated_square(19), s=0.6) if on_matrices else on_grid(V.shape, 0.6, bc="neumann")
    V = V.ravel() if on_matrices else V
    op.set_potential(V)
    assert_within(op.solve(V), np.ones(V.shape))


def quadratic_elements(n):
    """Their mass matrix has negative entries."""
    K, M = np.zeros((2, 2 * n + 1, 2 * n + 1))
    for cell in (slice(2 * c, 2 * c + 3) for c in range(n)):
        K[cell, cell] += np.array([[7, -8, 1], [-8, 16, -8], [1, -8, 7]]) * n / 3
        M[cell, cell] += np.array([[4, 2, -1], [2, 16, 2], [-1, 2, 4]]) / (30 * n)
    return K, M


@pytest.mark.parametrize("domain", ["grid", "order 3", "linear matrices", "quadratic matrices"])
def test_a_constant_added_to_a_nodal_v_shifts_the_spectrum(domain):
    if "matrices" in domain:
        op = fracmg.FractionalOperator(*(line(np.linspace(0, 1, 61)) if "linear" in domain else quadratic_elements(30)), s=0.3)
        x = np.linspace(0, 1, 61)
    else:
        op = on_grid((21,), 0.3, order=3 if domain == "order 3" else 1)
        x = op.points[:, 0]
    barrier, results = 3000.0 * (abs(x - 0.45) > 0.22), []
    for floor in (0, 150):
        op.set_potential(floor + barrier)
        results.append((op.eigs(2)[0] - floor, op.evolve(np.sin(np.pi * x), 0.05) * np.exp(0.05 * floor)))
    assert results[0][0][0] > 0
    assert_within(results[1][0], results[0][0])
    assert_within(results[1][1], results[0][1])


@pytest.mark.parametrize(("n", "order"), [(2, 3), (3, 2), (3, 4), (4, 4)])
def test_a_penalty_on_parts_of_cells_of_high_order(n, order):
    """L^s is 0 on constants, so u = 1 has V's row sums for its load. The last case needs a factor of the whole extension."""
    x, first = np.linspace(0, 1, n + 1), np.arange((n + 1) ** 2).reshape(n + 1, -1)[:-1, :-1].reshape(-1, 1)
    mesh = np.stack(np.meshgrid(x, x, indexing="ij"), -1).reshape(-1, 2), np.r_[first + [0, n + 1, n + 2], first + [0, n + 2, 1]]
    op = fracmg.FractionalOperator.from_mesh(mesh, 0.3, order=order, bc="neumann")
    op.set_potential(lambda x, y: 1e8 * (np.sin(9 * x + 5 * y) > 0.7))
    ones = np.ones(op.shape[0])
    assert_within(op.solve_load(op.aslinearoperator("weak_operator") @ ones), ones)


def with_flux(c):
    """The eigenpairs of L on the square with this reaction, and the coordinates of a unit flux."""
    K, M = insulated_square(13)
    side, ends = line(np.linspace(0, 1, 13))[1].toarray().sum(1), np.eye(13)[[0, -1]].sum(0)
    values, modes = linalg.eigh(K, M)
    return np.r_[0, values[1:]] + c, modes, modes.T @ (np.kron(ends, side) + np.kron(side, ends))


@pytest.mark.parametrize(("s", "c", "V"), [(0.95, 1e-4, 500), (0.5, 1e-5, 1e4), (0.2, 1e-3, 30)])
def test_a_potential_keeps_down_what_a_flux_piles_up(s, c, V):
    values, modes, flux = with_flux(c)
    u = on_grid((13, 13), s, bc="neumann", reaction=c, flux=1, potential=V).solve(0)
    assert_within(u, modes @ (values ** (s - 1) * flux / (values**s + V)))


@pytest.mark.parametrize("s", [0.7, 1.6, 4.5, 8])
def test_a_short_time_keeps_it_down_too(s):
    values, modes, flux = with_flux(1e-3)
    t = 0.1 / values[1] ** s
    u = on_grid((13, 13), s, bc="neumann", reaction=1e-3, flux=1).evolve(0, t)
    assert_within(u, modes @ (-np.expm1(-t * values**s) / values * flux))


@pytest.mark.parametrize("s", [0.6, 2, 3.5, 8])
def test_a_sink_takes_nearly_all_of_a_flux(s):
    values, modes, flux = with_flux(0.01)
    f = -3.99 * 0.01 ** (s - 1)
    assert_within(on_grid((13, 13), s, bc="neumann", reaction=0.01, flux=1).solve(f), modes @ (flux / values) + f / 0.01**s)


@pytest.mark.parametrize("s", [0.4, 1, 1.3, 2, 3.5])
def test_nothing_is_left_of_a_constant_source(s):
    assert abs(on_grid((14, 11), s, bc="neumann", remove_mean=True).solve(0.7)).max() < 1e-12


@pytest.mark.parametrize("weight", [1e-8, 1e-16, 1e-30])
def test_a_vanishing_fractional_term_leaves_a_singular_laplacian(weight):
    f = np.random.default_rng(2).random((17, 17))
    u = on_grid(f.shape, bc="neumann", powers=(0.5, 1), weights=(weight, 1), remove_mean=True).solve(f)
    assert_within(u, Spectral(*insulated_square(17), (0.5, 1), (weight, 1)).solve(f.ravel()))


@pytest.mark.parametrize("pond", [1, 2, 3])
def test_ponds_down_to_one_node_keep_a_constant(pond):
    water = np.zeros((24, 21), bool)
    water[:, :12] = water[7 : 7 + pond, 15 : 15 + pond] = True
    op = on_grid(water.shape, 0.6, bc="neumann", domain=water, domain_bc="neumann")
    assert_within(op.evolve(2, 0.3)[water], np.full(water.sum(), 2))
    op.set_potential(4)
    assert_within(op.solve(1)[water], np.full(water.sum(), 0.25))
    assert_within(op.evolve(1, 0.3)[water], np.full(water.sum(), np.exp(-1.2)))


@pytest.mark.parametrize("seed", range(4))
def test_a_dense_normalised_laplacian(seed):
    rng = np.random.default_rng(seed)
    points = rng.random((180, 1, 2))
    K = csgraph.laplacian(np.exp(-10 * ((points - points.swapaxes(0, 1)) ** 2).sum(2)) - np.eye(180), normed=True)
    f = rng.normal(size=180)
    assert_within(fracmg.FractionalOperator(K, s=0.6, remove_mean=True).solve(f), Spectral(K, np.eye(180), 0.6).solve(f))


def clusters(links, normed):
    rng = np.random.default_rng(len(links))
    blocks = [np.triu(rng.random((40, 40)) < 0.2, 1) + 0.1 * np.eye(40, k=1) for _ in range(len(links) + 1)]
    weights = linalg.block_diag(*blocks)
    weights[0, 40::40] = links
    return csgraph.laplacian(weights + weights.T, normed=normed)


@pytest.mark.parametrize("normed", [False, True])
@pytest.mark.parametrize("links", [[1e-6], [1e-10], [1e-13], [1e-16, 1e-8], [1e-14, 1e-11, 1e-7]], ids=str)
def test_clusters_that_are_barely_linked(links, normed):
    K = clusters(links, normed)
    f, v = np.random.default_rng(0).random((2, len(K)))
    values, modes = linalg.eigh(K)
    power = modes * values.clip(0) ** 0.6 @ modes.T
    assert_within(fracmg.FractionalOperator(K, powers=(0, 0.6)).solve(f), linalg.solve(power + np.eye(len(K)), f))
    op = fracmg.FractionalOperator(K, s=0.6)
    assert_within(op.apply(f), power @ f)
    assert_within(op.evolve(f, 2), linalg.expm(-2 * power) @ f)
    assert_within(op.eigs(len(links) + 3)[0], values[: len(links) + 3].clip(0) ** 0.6)
    op.set_potential(v)
    assert_within(op.solve(f), linalg.solve(power + np.diag(v), f))


def test_v_must_reach_a_cluster_whose_link_is_lost_in_rounding():
    op = fracmg.FractionalOperator(clusters([1e-16], normed=False), s=0.6, potential=np.repeat([1.0, 0.0], 40))
    with pytest.raises(fracmg.ConvergenceError, match="V vanishes"):
        op.solve(1)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_eigenvalues_in_any_unit_of_length(unit):
    K, M = (each[1:-1, 1:-1] for each in line(np.linspace(0, unit, 300)))
    angles = np.pi * np.arange(1, 6) / 299
    exact = 6 * (299 / unit) ** 2 * (1 - np.cos(angles)) / (2 + np.cos(angles))
    assert_within(fracmg.FractionalOperator(K, M, s=1).eigs(5)[0], exact, 1e-8)


@alone
def test_on_three_ranks():
    rerun(__file__, 3, "-k", "not barely and not dense and not penalty or 1e-16 or 2-3")
