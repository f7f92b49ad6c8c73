"""Floats never show in an answer, and a solve stops when u is accurate. The truth is a sum of sines, or a dense solve."""

from contextlib import contextmanager
from functools import cache

import numpy as np
import pytest
import scipy.fft
import scipy.linalg
from scipy import sparse

import fracmg

from petsc4py import PETSc

from programs import report


@contextmanager
def options(text):
    names = [word[1:] for word in text.split() if word.startswith("-")]
    PETSc.Options().insertString(text)
    yield
    for name in names:
        del PETSc.Options()[name]


def chain(a, ends=1.0):
    """Finite differences with the conductances a; those at the two ends are multiplied by `ends`."""
    a = np.array(a, float)
    a[[0, -1]] *= ends
    return sparse.diags([-a[1:-1], a[:-1] + a[1:], -a[1:-1]], [-1, 0, 1])


def square(n, ends=1.0):
    line = chain(np.full(n + 1, (n + 1.0) ** 2), ends)
    return sparse.kronsum(line, line).tocsr()


def noise(n):
    return np.random.default_rng(n).uniform(-0.5, 1, n)


def error(u, truth):
    return np.abs(u - truth).max() / np.abs(truth).max()


def eigenpairs(n, ends=1.0):
    """Those of square(n, ends), which is a Kronecker sum. The lowest comes first."""
    values, modes = scipy.linalg.eigh(chain(np.full(n + 1, (n + 1.0) ** 2), ends).toarray())
    return np.add.outer(values, values).ravel(), np.kron(modes, modes)


@cache
def power(n, s):
    values, modes = eigenpairs(n)
    return (modes * values**s) @ modes.T


def dense(n, s, V=0.0):
    """square(n)^s + V."""
    return power(n, s) + np.diag(V * np.ones(n * n))


def viewed(op, capfd):
    capfd.readouterr()
    op.ksp.view()
    return capfd.readouterr().out


@pytest.mark.parametrize("solver", ["tracecg", "gmres", "bcgs"])
@pytest.mark.parametrize("s", [0.002, 0.5, 0.998])
@pytest.mark.parametrize("rtol", [1e-4, 1e-10])
def test_the_tolerance_is_met_at_every_node(solver, s, rtol):
    K, f = square(26), noise(26**2)
    with options(f"-ksp_type {solver}"):
        u = fracmg.FractionalOperator(K, s=s, rtol=rtol).solve(f)
    assert error(u, np.linalg.solve(dense(26, s), f)) < 1.5 * rtol


@pytest.mark.parametrize(("length", "size"), [(1e-9, 1e-100), (1e-9, 1e100), (1e16, 1e-100), (1e16, 1e100), (1, 1e-250)])
@pytest.mark.parametrize("potential", [0, 30])
def test_any_units_fit_a_float(length, size, potential, capfd):
    K, f, s = square(24), noise(24**2), 0.6
    M, V = sparse.identity(24**2) * length**2, potential * (1 + f)
    op = fracmg.FractionalOperator(K, M, s, rtol=1e-10, potential=V * length ** (-2 * s))
    assert error(op.solve(size * f) / size, np.linalg.solve(dense(24, s, V), f) * length ** (2 * s)) < 1.5e-10
    assert "precision under tracecg: float" in viewed(op, capfd)


@pytest.mark.parametrize(("shift", "precision"), [(1e-3, "float"), (1e-9, "double, because the spectrum")])
def test_nearly_singular(shift, precision, capfd):
    """The entries are exact in double, so the truth is a sum of cosines."""
    n, s = 32, 0.7
    shift = 2.0 ** round(np.log2(shift))
    line, f = chain(np.full(n + 1, 1024.0), ends=0), noise(n * n)
    values = 4096 * np.sin(np.pi * np.arange(n) / (2 * n)) ** 2
    truth = scipy.fft.idctn(scipy.fft.dctn(f.reshape(n, n)) / (values + values[:, None] + shift) ** s).ravel()
    op = fracmg.FractionalOperator(sparse.kronsum(line, line) + shift * sparse.identity(n * n), s=s)
    assert error(op.solve(f), truth) < 1.5e-6
    assert precision in viewed(op, capfd)


@pytest.mark.parametrize("size", [1e-8, 1e-2, 1e4])
def test_only_the_potential_holds_the_constants(size):
    K, f = square(24, ends=0), noise(24**2)
    values, modes = eigenpairs(24, ends=0)
    values[0] = 0
    weak = np.diag(values**0.4) + (modes.T * size * (1 + f)) @ modes
    truth = modes @ scipy.linalg.cho_solve(scipy.linalg.cho_factor(weak), modes.T @ f)
    assert error(fracmg.FractionalOperator(K, s=0.4, potential=size * (1 + f)).solve(f), truth) < 1.5e-6


@pytest.fixture(scope="module")
def inclusion():
    """K, the roots of its eigenvalues, and its modes as rows. The SVD of a factor gives the small eigenvalues to full accuracy."""
    n = 22
    step = sparse.diags([1.0, -1.0], [0, -1], (n + 1, n))
    slopes = sparse.vstack([sparse.kron(step, sparse.identity(n)), sparse.kron(sparse.identity(n), step)]).tocsr()
    inside = np.hypot(*(np.indices((n, n)).reshape(2, -1) - n / 2.5)) < n / 5
    factor = sparse.diags(np.where(abs(slopes) @ inside == 2, 3200.0, 1)) @ slopes
    return factor.T @ factor, *scipy.linalg.svd(factor.toarray(), full_matrices=False)[1:]


@pytest.mark.parametrize("s", [0.1, 0.9])
@pytest.mark.parametrize("precision", ["auto", "double"])
def test_high_contrast(inclusion, s, precision):
    K, roots, modes = inclusion
    with options(f"-pc_fracmg_precision {precision}"):
        u = fracmg.FractionalOperator(K, s=s, rtol=1e-8).solve(f := noise(len(roots)))
    assert error(u, modes.T @ (modes @ f / roots ** (2 * s))) < 2e-8


@pytest.mark.parametrize("hi", [1e13, 1e24])
def test_long_axes(hi, capfd):
    K, f = square(20), noise(400)
    op = fracmg.FractionalOperator(K, s=0.3, rtol=1e-10, spectrum=(10, hi))
    assert error(op.solve(f), np.linalg.solve(dense(20, 0.3), f)) < 1.5e-10
    assert op.ksp.getOperators()[0].getSize()[0] // 400 > (35 if hi < 1e20 else 64)
    assert "ran in the axis's modes" in viewed(op, capfd)


def well(n, s, left):
    """A constant potential that leaves only this share of the lowest eigenvalue of L^s."""
    return np.full(n * n, (left - 1) * (8 * (n + 1) ** 2 * np.sin(np.pi / (2 * n + 2)) ** 2) ** s)


def test_a_stall_in_float_is_mended_in_double(capfd):
    """The matrices' diagonals do not show that L^s + V is nearly singular."""
    n, answers = 60, []
    for precision in ("double", "auto"):
        with options(f"-pc_fracmg_precision {precision} -ksp_rtol 1e-11 -ksp_divtol 1e20"):
            op = fracmg.FractionalOperator(square(n), s=0.5, rtol=1e-10, potential=well(n, 0.5, 1e-10))
        answers.append(op.solve(noise(n * n)))
    assert "CG stalled in float" in viewed(op, capfd)
    assert error(*answers) < 1e-9


@pytest.mark.parametrize("left", [0.5, 1e-2, 1e-4])
def test_a_well_does_not_amplify_the_axis_error(left):
    K, V, f = square(24), well(24, 0.4, left), noise(24**2)
    assert error(fracmg.FractionalOperator(K, s=0.4, potential=V).solve(f), np.linalg.solve(dense(24, 0.4, V), f)) < 4e-6


def test_a_well_too_deep_for_any_axis_fails():
    with pytest.raises(fracmg.ConvergenceError, match="nearly singular|not positive definite"):
        fracmg.FractionalOperator(square(24), s=0.4, rtol=1e-9, potential=well(24, 0.4, 1e-5)).solve(noise(24**2))


@pytest.mark.parametrize("solver", ["tracecg", "cg", "gmres"])
@pytest.mark.parametrize("penalty", [1e6, 1e10, 1e14, 1e28])
def test_a_penalty_does_not_hide_the_other_nodes(solver, penalty):
    K = square(23)
    V = penalty * (np.abs(np.indices((23, 23)).reshape(2, -1) - 8).max(0) < 3)
    f = noise(23**2) + 0.3 * V
    with options(f"-ksp_type {solver}"):
        op = fracmg.FractionalOperator(K, s=0.35, potential=V)
    assert error(op.solve(f), scipy.linalg.cho_solve(scipy.linalg.cho_factor(dense(23, 0.35, V)), f)) < 1.5e-6


@pytest.mark.parametrize("shape", [(20000,), (300, 300)])
@pytest.mark.parametrize("rtol", [1e-5, 1e-6])
def test_a_loose_tolerance_is_met_in_energy(shape, rtol):
    """A rough load is the worst for a residual in float."""
    f, s = np.random.default_rng(1).normal(size=shape), 0.95
    lines = [chain(np.ones(n + 1)) for n in shape]
    values = sum(np.ix_(*(4 * np.sin(np.pi * np.arange(1, n + 1) / (2 * n + 2)) ** 2 for n in shape))) ** s
    with options(f"-ksp_rtol {rtol}"):
        op = fracmg.FractionalOperator(lines[0] if len(shape) == 1 else sparse.kronsum(*lines), s=s, rtol=1e-7)
    load, u = (scipy.fft.dstn(v, 1) for v in (f, op.solve(f.ravel()).reshape(shape)))
    assert np.sum(values * (u - load / values) ** 2) < (1.5 * rtol) ** 2 * np.sum(load**2 / values)


def test_a_given_tolerance_is_the_whole_test():
    V, counts = 1e20 * (np.arange(900) < 200), []
    for given in ("-ksp_rtol 1e-8", ""):
        with options(given):
            op = fracmg.FractionalOperator(square(30), s=0.5, potential=V)
        op.solve(1 + V)
        counts.append(op.iterations)
    assert counts[0] < counts[1]


@pytest.mark.parametrize(
    "settings", [{}, {"s": 0.05, "f": "sin(40*x*y)"}, {"s": 2.6, "diffusion": "1+9*x"}, {"potential": "1e3*x"}]
)
def test_ordinary_problems_take_no_more_iterations(settings):
    assert report(["-ksp_rtol", 1e-8], cells=(48, 48), **settings)["iterations"] == report(cells=(48, 48), **settings)["iterations"]


def wave(cells, waves):
    c = np.cos(waves * np.pi / cells)
    return np.sin(waves * np.pi * np.linspace(0, 1, cells + 1)), 6 * cells**2 * (1 - c) / (2 + c)


@pytest.mark.parametrize(("waves", "s"), [(30, 2), (30, 2.7), (9, 4.2), (2, 12.5)])
def test_high_powers_do_not_amplify_errors(waves, s):
    f, value = wave(300, waves)
    assert error(fracmg.solve(f, s=s) * value**s, f) < 3e-6


def test_a_power_that_amplifies_rounding_fails():
    with pytest.raises(fracmg.ConvergenceError, match="rounding errors"):
        fracmg.solve(wave(300, 30)[0], s=6)


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("s", [0.2, 0.8])
def test_any_potential_takes_few_iterations(s, ranks):
    for size in ("0", "1e3", "1e6", "1e9", "1e12"):
        result = report(cells=(96, 96), s=s, f="x", potential=f"{size}*((x-0.4)^2+(y-0.5)^2<0.06)", ranks=ranks)
        assert result["iterations"] <= 13, size
