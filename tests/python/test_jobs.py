"""Samples, evolution and eigenpairs, against dense eigendecompositions. The file also runs itself under mpiexec."""

import numpy as np
import pytest
import scipy.linalg
from numpy import pi, sin
from scipy import sparse, stats
from scipy.sparse import csgraph

import fracmg
from fracmg import FractionalOperator

from petsc4py import PETSc

import reference
from programs import BUILD, report, run
from ranks import alone, assert_close, rerun
from samples import GROUPS, HALVES, TORUS, gmsh
from spectral import Spectral, graded_square, line, nodal_potential

TIMES = [1, 1e-4, 0.02, 0.3, 0]
HAS_SLEPC = "FRACMG_SLEPC_FOUND:INTERNAL=1" in (BUILD / "CMakeCache.txt").read_text()


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def box(*sizes, comm=None, **more):
    ranks = ((comm or PETSc.COMM_WORLD).size, *[1] * (len(sizes) - 1))
    return PETSc.DMDA().create(sizes=sizes, proc_sizes=ranks, stencil_width=0, comm=comm, **more)


def plate():
    return gmsh(HALVES + GROUPS + "Mesh.MeshSizeMax = 0.25;")


def islands():
    """A graph of two equal rings, and three vertices without edges, of which two have a weight of their own."""
    ring = csgraph.laplacian(np.roll(np.eye(12), 1, axis=0) + np.roll(np.eye(12), -1, axis=0))
    return sparse.block_diag([ring, np.diag([0.1, 0]), ring, np.diag([5])])


DOMAINS = {
    "periodic": lambda s, comm: FractionalOperator.from_dm(box(6, 6, boundary_type=["periodic"] * 2, comm=comm), s, bc="periodic"),
    "mask": lambda s, comm: FractionalOperator.from_dm(box(8, 7, comm=comm), s, domain=lambda x, y: 1.5 - x - y),
    "order": lambda s, comm: FractionalOperator.from_dm(box(4, 2, comm=comm), s, order=3, bc="robin"),
    "cube": lambda s, comm: FractionalOperator.from_dm(box(5, 5, 5, comm=comm), s),
    "plate": lambda s, comm: FractionalOperator.from_mesh(plate(), s, diffusion={"steel": 9, None: 1}, comm=comm),
    "links": lambda s, comm: FractionalOperator.from_mesh(gmsh(TORUS + "Mesh.MeshSizeMax = 0.3;"), s, periodic=True, comm=comm),
    "graph": lambda s, comm: FractionalOperator(islands(), s=s, comm=comm),
}


@pytest.mark.parametrize("name", DOMAINS)
def test_every_kind_of_domain(name):
    """Other tests hold K and M to the truth, so here they are the library's."""
    op, serial = DOMAINS[name](0.6, None), DOMAINS[name](1, PETSc.COMM_SELF)
    free, shape = op.free, op.solve(0).shape
    K, M = (serial.aslinearoperator(kind, free=True) @ np.eye(len(free)) for kind in ("weak_operator", "mass"))
    truth, u0 = Spectral(K, M, 0.6), noise(*shape)
    assert_close(op.evolve(u0, 0.05).ravel()[free], truth.evolve(u0.ravel()[free], 0.05))
    values, vectors = op.eigs(7)
    assert vectors.shape == (*shape, 7)
    truth.check_eigenpairs(values, vectors.reshape(-1, 7)[free])
    serial.s = 0.6
    assert_close(op.sample(2, seed=5), serial.sample(2, seed=5))


@pytest.mark.parametrize("s", [0.6, 1.4])
@pytest.mark.parametrize("bc", ["dirichlet", "neumann"])
def test_a_sample_solves_for_the_root_of_m(s, bc):
    """The identity's samples are the normal numbers themselves."""
    K, M, _ = graded_square(bc)
    normals, scale = FractionalOperator(sparse.identity(K.shape[0])).sample(seed=3), np.sqrt(M.diagonal())
    root = scale[:, None] * scipy.linalg.sqrtm(M.toarray() / np.outer(scale, scale))
    assert_close(root @ root.T, M.toarray(), 1e-12)
    assert_close(FractionalOperator(K, M, s).sample(seed=3), Spectral(K, M, s).solve(np.linalg.solve(M.toarray(), root @ normals)))


@alone
@pytest.mark.parametrize("s", [0.6, 1.4])
def test_whitened_samples_have_unit_covariance(s):
    K, M, _ = graded_square(n=11)
    truth, count = Spectral(K, M, s), 400
    whitened = truth.values[:, None] * (truth.vectors.T @ (M @ FractionalOperator(K, M, s).sample(count, seed=1)))
    covariance = whitened @ whitened.T / count
    for band in np.array_split(np.diag(covariance), 5):  # from the low modes to the high ones
        assert abs(band.mean() - 1) < 4 * np.sqrt(2 / (count * len(band)))
    assert np.std(covariance[np.triu_indices_from(covariance, 1)]) * np.sqrt(count) == pytest.approx(1, abs=0.05)


def test_the_numbers_are_normal_and_independent():
    op = FractionalOperator(sparse.identity(20000))
    first, second, other = *op.sample(2, seed=1).T, op.sample(seed=2)
    assert stats.kstest(first, "norm").pvalue > 0.01 and np.array_equal(op.sample(seed=1), first)
    correlations = np.corrcoef([first, second, other, np.roll(first, 1), np.roll(first, 2), np.roll(first, 1) ** 2, first**2])
    assert np.abs(correlations - np.eye(7)).max() < 4 / np.sqrt(20000)
    assert not np.array_equal(op.sample(), op.sample())


@pytest.mark.parametrize(
    ("powers", "depth"), [(0.15, 0), (0.7, 0), (1, 0), (1.6, 0), ((0.2, 0.9), 0), ((-0.5, 0.5), 0), (0.4, 25), (0.7, -40)]
)
@pytest.mark.parametrize("bc", ["dirichlet", "neumann"])
def test_evolution(powers, depth, bc):
    K, M, x = graded_square(bc, 12)
    v, (u0, f) = -depth * (np.abs(x - 0.6) < 0.25), noise(2, len(x))
    op = FractionalOperator(K, M, powers=powers, potential=v)
    truth = Spectral(K, M, powers, V=nodal_potential(M, v) if depth else None)
    for t, u, forced in zip(TIMES, op.evolve(u0, TIMES).T, op.evolve(0, TIMES, f=f).T, strict=True):
        assert_close(u, truth.evolve(u0, t), 2e-6)
        assert_close(forced, truth.evolve(0 * f, t, f), 2e-6)


def test_evolution_is_accurate_in_the_smallest_cells():
    """They count for nothing in L2. With a lumped M, a tridiagonal eigensolver keeps the relative accuracy of 24 decades."""
    K, M = (matrix[1:-1, 1:-1] for matrix in line(np.r_[0, np.geomspace(1e-12, 1, 200)]))
    root = np.sqrt(M @ np.ones(199))
    values, vectors = scipy.linalg.eigh_tridiagonal(
        K.diagonal() / root**2, K.diagonal(1) / (root[1:] * root[:-1]), lapack_driver="stev"
    )
    exact = vectors @ (np.exp(-0.1 * values**0.1) * (vectors.T @ root)) / root
    assert np.abs(FractionalOperator(K, sparse.diags(root**2), 0.1).evolve(1, 0.1) - exact).max() < 2e-6


@alone
def test_a_penalty_keeps_multigrid():
    """It is slow on these thin cells, but factorisations that heed only the mean of V would not converge."""
    K, M, x = graded_square("neumann", 28)
    v = 1e6 * (x > 0.55) + 1
    op = FractionalOperator(K, M, 0.7, potential=v, rtol=1e-9)
    f, A = noise(len(x)), reference.weak_power(K, M, 0.7) + nodal_potential(M, v)
    assert_close(op.solve(f), scipy.linalg.cho_solve(scipy.linalg.cho_factor(A), M @ f))


def test_extreme_times():
    K, M, x = graded_square("neumann", 8)
    op, mean = FractionalOperator(K, M, 0.5), np.sum(M @ x) / M.sum()
    assert_close(op.evolve(x, [1e-300, 1e300]), np.column_stack([x, mean + 0 * x]))
    assert_close(op.evolve(0, 1e5, f=x - mean), op.solve(x - mean))
    op.set_potential(1)
    assert not op.evolve(x, 1e9).any()
    assert_close(op.evolve(x, 1e9, f=x), op.solve(x))
    assert_close(op.evolve(1e200 * x, 300), 1e200 * np.exp(-300) * (mean + 0 * x))
    op.set_potential(-1)
    with pytest.raises(fracmg.Error, match="overflows"):
        op.evolve(x, 1000)


def test_a_tighter_tolerance_is_met_and_the_operator_stays():
    K, M, x = graded_square(n=10)
    op, truth = FractionalOperator(K, M, 0.5, rtol=1e-9), Spectral(K, M, 0.5)
    assert_close(op.evolve(x, 0.2), truth.evolve(x, 0.2), 1e-9)
    assert_close(op.solve(x), truth.solve(x), 2e-9)


@pytest.mark.parametrize("data", [{"boundary_value": lambda x, y: 1 + x * y}, {"bc": "robin", "flux": lambda x, y: 1 + x}])
def test_boundary_data_leads_to_the_steady_state(data):
    op = FractionalOperator.from_dm(box(7, 6), 0.6, potential=lambda x, y: x, **data)
    steady = op.solve(lambda x, y: y)
    assert_close(op.evolve(steady, 0.1, f=lambda x, y: y), steady)
    assert_close(op.evolve(3, 50, f=lambda x, y: y), steady)


def test_a_flux_fills_an_insulated_box():
    op = FractionalOperator.from_dm(box(7, 6), 0.6, bc="neumann", flux=1)
    assert np.sum(op.aslinearoperator("mass") @ op.evolve(2, 0.3).ravel()) == pytest.approx(2 + 4 * 0.3)


def test_the_forms_of_an_evolutions_data():
    op = FractionalOperator.from_mesh(plate(), 0.5, bc="neumann")
    x, y = op.points.T
    u, v = op.evolve(x, 0.1), op.evolve(None, 0.1, f=y)
    assert_close(op.evolve(lambda x, y: x, 0.1, f=lambda x, y: y), u + v)
    assert_close(op.evolve(x, 0.1, f=1j * y), u + 1j * v)
    assert_close(op.evolve(np.column_stack([x, 2 * x]), [0, 0.1], f=y)[:, 1, 1], 2 * u + v)
    vec = op.solve(0, op.create_vec())
    vec.set(1)
    assert_close(op.to_array(op.evolve(vec, [0.1, 0.2], f=vec)[1]), 1.2 + 0 * x)
    assert set(op.evolve({"steel": 2, None: 5}, 0).round(12)) == {2, 5}
    cells = FractionalOperator.from_dm(box(5, 4), bc="neumann")
    assert_close(cells.evolve(np.arange(12).reshape(4, 3), 100), np.full((5, 4), 5.5))


@pytest.mark.parametrize(("powers", "depth"), [(0.3, 0), (1.7, 0), ((0, 0.2, 0.9), 0), (0.5, 60), (1, 2000), (0.7, -30)])
@pytest.mark.parametrize("bc", ["dirichlet", "neumann"])
def test_eigenpairs(powers, depth, bc):
    K, M, x = graded_square(bc, 12)
    v = -depth * (np.abs(x - 0.6) < 0.25)
    values, vectors = FractionalOperator(K, M, powers=powers, potential=v).eigs(5)
    Spectral(K, M, powers, V=nodal_potential(M, v) if depth else None).check_eigenpairs(values, vectors)
    assert (values[0] < 0) == (depth > 0) and np.sum(M @ vectors[:, 0]) > 0


@pytest.mark.parametrize("potential", [None, -30])
def test_many_repeats(potential):
    """The lowest nonzero eigenvalue of a periodic cube comes six times."""
    op = FractionalOperator.from_dm(box(6, 6, 6, boundary_type=["periodic"] * 3), 0.5, bc="periodic", potential=potential)
    first = 6 * 36 * (1 - np.cos(pi / 3)) / (2 + np.cos(pi / 3))
    assert_close(op.eigs(8)[0] - (potential or 0), np.sqrt([0, *[first] * 6, 2 * first]), 1e-7)


def test_a_star_has_only_three_eigenvalues():
    star = sparse.coo_matrix((np.ones(149), (np.zeros(149), np.arange(1, 150))), shape=(150, 150))
    assert_close(FractionalOperator(csgraph.laplacian(star + star.T), s=0.5).eigs(9)[0], np.r_[0, np.ones(8)], 1e-7)


def test_all_eigenpairs():
    K, M = (matrix[1:, 1:] for matrix in line(np.linspace(0, 1, 13) ** 3))
    Spectral(K, M, 0.4).check_eigenpairs(*FractionalOperator(K, M, 0.4).eigs(12))


REFUSED = [
    ({}, lambda op: op.evolve(1, -1), "t=-1: a time must be finite and not negative"),
    ({}, lambda op: op.evolve(1, [1, np.nan]), "t=nan"),
    ({}, lambda op: op.evolve(np.nan, 1), "initial value is not finite"),
    ({}, lambda op: op.evolve(np.ones(7), 1), "u0 has shape"),
    ({"axis": "graded"}, lambda op: op.evolve(1, 1), "needs the fitted axis"),
    ({"s": 1.5, "potential": 1}, lambda op: op.evolve(1, 1), "only for s <= 1"),
    ({"powers": (-1.5,)}, lambda op: op.evolve(1, 1), "no exponent below -1"),
    ({"powers": (-0.5, 0.5)}, lambda op: op.eigs(1), "without a negative exponent"),
    ({}, lambda op: op.eigs(10), "1 to 9 eigenpairs"),
    ({}, lambda op: op.eigs(0), "k=0"),
    ({}, lambda op: op.sample(seed=-1), "seed=-1"),
    ({}, lambda op: op.sample(seed=0.5), "seed must be a whole number"),
    ({}, lambda op: op.sample(-2), "count=-2"),
]


@pytest.mark.parametrize(("settings", "job", "reason"), REFUSED, ids=[case[2] for case in REFUSED])
def test_refusals(settings, job, reason):
    with pytest.raises(fracmg.InputError, match=reason):
        job(FractionalOperator.from_dm(box(5, 5), **settings))


@alone
def test_the_executable_samples_alike_on_any_ranks(tmp_path):
    path = reference.write_gmsh(tmp_path / "disc.msh", *reference.ball_mesh(2, 5, np.random.default_rng(0)))
    expected = FractionalOperator.from_mesh(path, 1.2, reaction=9, order=2).sample(2, seed=7)
    for ranks in (2, 4):
        report(mesh=path, s=1.2, reaction=9, order=2, noise=7, samples=2, output=tmp_path / "u.npy", ranks=ranks)
        assert_close(np.column_stack([np.load(tmp_path / f"u_{number}.npy") for number in (1, 2)]), expected)


@alone
def test_the_executable_evolves(tmp_path):
    rate = (2 * 6 * 64 * (1 - np.cos(pi / 8)) / (2 + np.cos(pi / 8))) ** 0.4 - 10
    found = report(cells=(8, 8), s=0.4, potential=-10, time=(0.1, 0.3), initial="sin(pi*x)*sin(pi*y)", probe=(0.5, 0.5), ranks=3)
    assert_close(np.ravel(found["probe_series"]), np.exp(-rate * np.array(found["times"])))
    assert found["probe"] == found["probe_series"][1][0]
    assert report(cells=(4, 4), bc="neumann", time=0.3, f=2, exact="2*t")["error_max"] < 1e-12
    np.save(tmp_path / "u.npy", u0 := sin(np.arange(81)).reshape(9, 9))
    report(cells=(8, 8), time=0.1, initial_file=tmp_path / "u.npy", f="x", output=tmp_path / "u.npy")
    assert_close(np.load(tmp_path / "u.npy"), FractionalOperator.from_dm(box(9, 9)).evolve(u0, 0.1, f=lambda x, y: x))


@alone
def test_the_executable_finds_eigenpairs_or_says_why_not(tmp_path):
    if not HAS_SLEPC:
        assert "need SLEPc" in run("fracmg", "-frac_eigs", 1).stderr
        return
    well, space = "-40*(abs(x-0.5)<0.25)*(abs(y-0.5)<0.25)", reference.box((12, 12), (0, 0), (1, 1), ["dirichlet"] * 4)
    found = report(cells=(12, 12), potential=well, eigs=4, output=tmp_path / "u.npy", ranks=3)
    inner, rule = np.ix_(~space.fixed, ~space.fixed), space.cells
    truth = Spectral((rule.form(1, 0, 0) + rule.form(1, 1, 1))[inner], rule.form(1)[inner], 0.5, V=rule.form(well)[inner])
    vectors = np.column_stack([np.load(tmp_path / f"u_{number}.npy").ravel("F")[~space.fixed] for number in (1, 2, 3, 4)])
    truth.check_eigenpairs(np.array(found["eigenvalues"]), vectors)


@alone
@pytest.mark.skipif(not HAS_SLEPC, reason="needs SLEPc")
def test_an_option_of_slepc_gives_the_lowest_pairs_or_is_refused_by_name():
    exact = [np.sqrt(6 * 30**2 * (1 - np.cos(k * pi / 30)) / (2 + np.cos(k * pi / 30))) for k in (1, 2, 3)]
    for options in ("-eps_type subspace", "-eps_type arnoldi -eps_true_residual 0", "-eps_smallest_real -eps_nev 5"):
        assert_close(np.array(report(options.split(), cells=30, eigs=3)["eigenvalues"]), np.array(exact))
    refused = "eps_true_residual,eps_error_relative,eps_type lapack,eps_largest_magnitude,eps_target 9,eps_nev 1,st_pc_type none"
    for option, *value in map(str.split, refused.split(",")):
        done = run("fracmg", "-frac_cells", 30, "-frac_eigs", 3, f"-{option}", *value)
        assert done.returncode == 1 and f"-{option}" in done.stderr and not done.stdout


@alone
def test_under_mpiexec():
    rerun(__file__, 3, "-k", "every_kind or root_of_m or normal or forms or boundary or repeats or refusals or neumann-0.4")
