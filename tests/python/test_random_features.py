"""Features drawn at random meet in a sequence of jobs and changes, and each result is compared with dense linear algebra.

FRACMG_SEEDS=FIRST:LAST chooses other seeds, as `./dev random` does. A failure prints all that was drawn.
"""

import os

import numpy as np
import pytest
from random_problems import EmptyDomainError, OnDomain, draw_problem
from scipy import linalg

import fracmg

from ranks import alone, rerun

SEEDS = range(*map(int, os.environ.get("FRACMG_SEEDS", "0:60").split(":")))
STEPS = 5
SLACK = 10  # on the tolerance, since the axis bounds the error in each mode, and this test measures it at the nodes


class NoAnswerError(Exception):
    """The problem has none, or the manual says that it is refused."""


class Truth:
    """L^s + V in its eigenbasis. With a nudge, the eigenpairs of L and the data are moved as far as rounding may move them."""

    def __init__(self, problem, nudge):
        self.problem, self.nudge, free = problem, nudge, problem.free
        blur = problem.blur * problem.eigenvalues[-1]
        moved = problem.eigenvalues + nudge * blur
        eigenvalues = np.where(problem.null | (moved < blur), 0, moved)
        V, self.powers = problem.potential(), problem.symbol(eigenvalues)
        turn = np.outer(eigenvalues == 0, nudge * blur * reciprocal(eigenvalues))  # rounding mixes modes with close eigenvalues
        self.values, self.modes = self.powers, problem.modes + problem.modes @ (turn - turn.T)
        self.has_potential = V[free][:, free].any()
        self.M = problem.M[free][:, free]
        self.data = problem.symbol(eigenvalues, lowered=1) * self.spread((problem.flux - problem.K @ problem.boundary)[free])
        self.data -= self.spread(((V + problem.symbol(np.zeros(1)) * problem.M) @ problem.boundary)[free])
        self.idle = count_idle(problem, V, np.sum(self.powers == 0))
        if self.has_potential:
            drift = nudge * blur * (eigenvalues == 0) * (self.powers * reciprocal(eigenvalues)).max()  # V keeps the null space in
            self.values, turn = linalg.eigh(np.diag(self.powers + drift) + self.modes.T @ V[free][:, free] @ self.modes)
            self.values, self.modes = self.values + nudge * 1e-15 * abs(self.values).max(), self.modes @ turn
            self.data = turn.T @ self.data
        self.at_lone = problem.symbol(c := problem.at_nodes("reaction")) + 0 * c + problem.at_nodes("potential")

    def require(self, takes_data=True, takes_potential=True, lowest_power=-np.inf):
        problem = self.problem
        has_data = {"boundary_value", "flux"} & set(problem.terms)
        if problem.powers[0] < (0 if takes_data and has_data else lowest_power):
            raise NoAnswerError
        if takes_potential and self.has_potential and not problem.takes_potential():
            raise NoAnswerError

    def spread(self, load):
        """The coordinates of a load."""
        return self.modes.T @ (load * (1 + self.nudge * 1e-15 * np.cos(np.arange(len(load)) ** 2.0)))

    def nodal(self, coordinates, lone=0.0, boundary=1):
        """NaN at the nodes that the library fills in from their neighbours."""
        problem = self.problem
        u = np.where(problem.lone, lone, np.where(problem.inside | ~problem.mask, boundary * problem.boundary, np.nan))
        u[problem.free] = self.modes @ coordinates
        return u

    def inverse(self):
        self.require()
        if not self.has_potential:
            return reciprocal(self.values)
        active = np.argsort(np.argsort(abs(self.values))) >= self.idle
        if self.values[active].min() < 1e-13 * abs(self.values).max() * (1 + self.nudge):
            raise NoAnswerError
        return reciprocal(self.values * active)

    def solve(self, load, f=0.0):
        coordinates = self.spread(load[self.problem.free]) + self.data
        floor = 1e-7 * abs(self.nodal(self.inverse() * abs(coordinates).max()))  # for a load that lies in the null space
        return self.nodal(self.inverse() * coordinates, reciprocal(self.at_lone) * f), floor


def count_idle(problem, V, zeros):
    """The null vectors that are projected out beside a V: decoupled rows without it, or all if it acts on decoupled rows alone."""
    inner = np.ix_(problem.free, problem.free)
    coupled = np.count_nonzero((abs(problem.K) + abs(problem.M))[inner], axis=1) > 1
    empty, acts = ~problem.K[inner].any(1), V[inner].any(1)
    return zeros and (np.sum(empty & ~acts) if acts[coupled].any() else zeros - np.sum(empty & acts))


def reciprocal(values):
    return np.divide(1, values, out=np.zeros_like(values), where=values != 0)


def growth(t, values):
    return np.where(values == 0, t, -np.expm1(-t * values) * reciprocal(values))


# A job gives what to call, and a function of a Truth. That gives the answer, and values that the error may be relative to instead.


def solve(problem):
    given, load, f = problem.draw_source(problem.rate() * problem.rng.choice([0, 1, 1, 1]))
    return lambda op: op.solve(given), lambda truth: truth.solve(load, f)


def solve_load(problem):
    load = problem.M @ problem.draw_values()
    return lambda op: op.solve_load(load.reshape(problem.shape)), lambda truth: truth.solve(load)


def sample(problem):
    """The noise itself is the sample for the power 0, which other tests examine."""
    seed, plain = int(problem.rng.integers(1000)), dict.fromkeys(set(problem.terms) & {"potential", "boundary_value", "flux"})
    with problem.create(powers=[0], weights=[1], rtol=problem.rtol, **plain) as identity:
        load = problem.M @ identity.sample(seed=seed).ravel()
    return lambda op: op.sample(seed=seed), lambda truth: truth.solve(load)


def apply(problem):
    u = problem.rng.normal(size=len(problem.M))

    def answer(truth):
        truth.require(takes_potential=False)
        coordinates = truth.values * truth.spread(truth.M @ u[problem.free]) - truth.data
        return truth.nodal(coordinates, truth.at_lone * u, boundary=0), 0

    return lambda op: op.apply(u.reshape(problem.shape)), answer


def transpose(problem):
    x = problem.rng.normal(size=problem.free.sum())

    def answer(truth):
        return truth.M @ truth.modes @ (truth.inverse() * truth.spread(x)), 0

    def call(op):
        return op.aslinearoperator("inverse", free=True).T @ x

    return call, answer


def evolve(problem):
    rng, rate = problem.rng, max(problem.rate(), -Truth(problem, 0).values.min())
    times, start = 10 ** rng.uniform(-5, 0.7, rng.integers(1, 4)) / rate, problem.draw_values() * rng.choice([0, 1, 1])
    given, load, f = problem.draw_source(rate * rng.integers(2))
    problem.log.append(f"times {times.tolist()}, from values up to {abs(start).max():.2g}")

    def answer(truth):
        truth.require(lowest_power=-1)
        initial, source = truth.spread(truth.M @ start[problem.free]), truth.spread(load[problem.free]) + truth.data
        results, floors = [], []
        for t in times:
            decayed = truth.nodal(np.exp(-t * truth.values) * initial, np.exp(-t * truth.at_lone) * start, boundary=0)
            results.append(decayed + truth.nodal(growth(t, truth.values) * source, growth(t, truth.at_lone) * f))
            floors.append(
                np.fmax(abs(decayed), 0.01 * np.exp(-t * truth.values.min()) * abs(start))
                + 1e-20 * abs(problem.flux).max() / problem.K.max()
            )
        return np.array(results), np.array(floors)

    return lambda op: np.moveaxis(op.evolve(start.reshape(problem.shape), times, f=given), -1, 0), answer


def eigs(problem):
    """The vectors show in their Rayleigh quotients, and in their products."""
    k, floor = int(problem.rng.integers(1, min(problem.free.sum(), 7))), 0.01 * problem.rate()

    def call(op):
        values, vectors = op.eigs(k)
        truth, vectors = Truth(problem, 0), vectors.reshape(-1, k)[problem.free]
        coordinates = truth.modes.T @ truth.M @ vectors
        assert np.allclose(coordinates.T @ coordinates, np.eye(k), 0, SLACK * problem.rtol)
        return np.r_[values, truth.values @ coordinates**2][:, None]

    def answer(truth):
        truth.require(takes_data=False, lowest_power=0)
        lowest = np.sort(truth.values)[:k]
        squared = np.repeat(
            [0, problem.rtol * max(abs(lowest[-1]), problem.rtol * truth.values.max())], k
        )  # a vector's error enters its quotient so
        return np.tile(lowest, 2)[:, None], (floor + abs(lowest[0]) + squared)[:, None]

    return call, answer


JOBS = [solve, solve, solve, solve_load, sample, apply, transpose, evolve, evolve, eigs]


def change(problem, op):
    rng = problem.rng
    what = rng.choice(
        ["powers", "potential", "diffusion", "reaction", "robin", "boundary_value", "flux"], p=[0.3, 0.3] + [0.08] * 5
    )
    if what == "powers":
        problem.draw_powers()
        op.set_powers(problem.powers, problem.weights)
        what = "potential" if "potential" in problem.terms and not problem.takes_potential() and rng.random() < 0.9 else None
    if what in problem.terms and (rng.random() < 0.3 or what == "potential" and not problem.takes_potential()):
        problem.log.append(f"no {what}")
        del problem.terms[what]
    elif what == "potential" and problem.takes_potential():
        problem.draw_potential()
    elif what in (None, "potential") or not isinstance(problem, OnDomain) or not problem.draw_term(what):
        return
    given = problem.terms[what].given if what in problem.terms else None
    if what == "potential":
        op.set_potential(given)
    else:
        op.set_function(what, given)
        problem.assemble()


def distance(u, exact, floor):
    """The largest error in any row, relative to that row."""
    exact = np.atleast_2d(exact)
    size = np.nanmax(np.fmax(abs(exact), floor), axis=-1)
    error = np.where(np.isnan(exact), 0, abs(np.reshape(u, exact.shape) - exact)).max(-1)
    return (error / np.maximum(size, 1e-300)).max()


def attempt(function, argument, failure):
    try:
        return function(argument)
    except failure as error:
        return error


def check(problem, op, job):
    """Where rounding decides the answer, or whether there is one, any outcome will do."""
    problem.log.append(job.__name__)
    call, answer = job(problem)
    result = attempt(call, op, fracmg.Error)
    truths = [attempt(answer, Truth(problem, nudge), NoAnswerError) for nudge in (0, -1, 1)]
    missing = [isinstance(each, NoAnswerError) for each in truths]
    if any(missing):
        assert isinstance(result, fracmg.Error) or not all(missing), "an answer where there is none"
        return
    noise = max(distance(each[0], *truths[0]) for each in truths[1:])
    if isinstance(result, fracmg.Error):
        assert noise > problem.rtol, f"a false failure, with noise {noise:.1e}: {result}"
    elif noise < 0.1:
        error = distance(result, *truths[0])
        assert error <= SLACK * problem.rtol + 3 * noise, f"the error is {error:.1e}, with noise {noise:.1e}"


@pytest.mark.parametrize("seed", SEEDS)
def test_jobs_agree_with_dense_algebra(seed):
    rng = np.random.default_rng(seed)
    try:
        problem = draw_problem(rng)
    except EmptyDomainError:
        pytest.skip("too few free nodes")
    try:
        with problem.create() as op:
            for _ in range(STEPS):
                check(problem, op, rng.choice(JOBS))
                change(problem, op)
    finally:
        print(*problem.log, sep="\n")


@alone
@pytest.mark.skipif("FRACMG_SEEDS" in os.environ, reason="the caller chooses the ranks")
def test_on_three_ranks(monkeypatch):
    monkeypatch.setenv("FRACMG_SEEDS", "60:72")
    rerun(__file__, 3)
