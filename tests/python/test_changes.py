"""A problem that has been changed behaves as a new one with the same settings does, in its iterations too."""

import numpy as np
import pytest
from scipy import sparse

import fracmg
from fracmg import FractionalOperator

from ranks import alone, assert_close, rerun

N = 2000
LINE = sparse.diags([-1, 2.0001, -1], [-1, 0, 1], (N, N)).tocsr()
F = np.random.default_rng(0).standard_normal(N)
STEP = 1.0 * (np.arange(N) > N / 2)


def create(s=0.5, potential=None, max_it=1000, power=2):
    """Multigrid is slow on a power of a stencil. The bounds are given, so the first solve is the one that chooses a fallback."""
    op = FractionalOperator(LINE**power, s=s, potential=potential, spectrum=(1e-4**power, 4.0001**power))
    op.ksp.setTolerances(max_it=max_it)
    return op


def change(op, s=0.5, potential=None, max_it=1000):
    op.s = s
    op.set_potential(potential)
    op.ksp.setTolerances(max_it=max_it)


def assert_alike(changed, new, f=F):
    assert_close(changed.solve(f), new.solve(f), 1e-12)
    assert (changed.iterations, changed.axis_nodes) == (new.iterations, new.axis_nodes)


@pytest.mark.parametrize("direct", [{}, {"potential": 1e-3, "max_it": 60}, {"s": 1}])
def test_a_fallback_does_not_outlive_its_cause(direct):
    """Beside a V that varies strongly multigrid goes on, and otherwise the direct fallback takes over."""
    varying = {"potential": 10 * STEP + 1e-3}
    op = create(**direct)
    op.solve(F)
    change(op, **varying)
    assert_alike(op, create(**varying))
    assert op.iterations > 50
    change(op, **direct)
    assert_alike(op, create(**direct))
    assert op.iterations <= 3


def test_a_failed_solve_leaves_no_fallback():
    """So low a limit calls for the direct fallback, which does not suit this V."""
    op = create(potential=10 * STEP + 1e-3, max_it=60)
    with pytest.raises(fracmg.ConvergenceError):
        op.solve(F)
    op.ksp.setTolerances(max_it=1000)
    assert_alike(op, create(potential=10 * STEP + 1e-3))


def test_the_finer_axis_for_a_well_goes_with_it():
    lowest = (2.0001 - 2 * np.cos(np.pi / (N + 1))) ** 0.5
    op, plain = create(potential=-0.999 * lowest, power=1), create(power=1)
    op.solve(F)
    plain.set_up()
    assert op.axis_nodes > plain.axis_nodes
    change(op)
    assert_alike(op, plain)


@pytest.mark.parametrize("potential", [None, STEP])
@pytest.mark.parametrize("analysis", [lambda op: op.evolve(F, 3), lambda op: op.eigs(2), lambda op: op.apply(F)])
def test_an_analysis_leaves_the_problem_as_it_was(analysis, potential):
    op = create(potential=potential, power=1)
    analysis(op)
    assert_alike(op, create(potential=potential, power=1))


@alone
def test_under_mpiexec():
    rerun(__file__, 3, "-k", "failed or well")
