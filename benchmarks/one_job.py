"""Times a job on the unit square, in turn with a plain solve, and checks it by the sine transform: one_job.py JOB S CELLS ROUNDS"""

import json
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.fft import dstn

import fracmg

from petsc4py import PETSc

job, s, cells, rounds = sys.argv[1], float(sys.argv[2]), int(sys.argv[3]), int(sys.argv[4])
cosine = np.cos(np.pi * np.arange(1, cells) / cells)
masses = np.outer(2 + cosine, 2 + cosine) / (3 * cells) ** 2
eigenvalues = np.add.outer(*2 * [6 * cells**2 * (1 - cosine) / (2 + cosine)])
da = PETSc.DMDA().create(sizes=(cells + 1, cells + 1))
operator = fracmg.FractionalOperator.from_dm(da, s)


def modes(values: np.ndarray) -> np.ndarray:
    return dstn(values[1:-1, 1:-1], 1, norm="ortho")


def relative_error(u: np.ndarray, exact: np.ndarray) -> float:
    return float(np.linalg.norm(modes(u) - exact) / np.linalg.norm(exact))


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def powers(f: np.ndarray) -> tuple[float, float, float]:
    """Each includes its set-up."""
    plain, _ = timed(lambda: fracmg.FractionalOperator.from_dm(da, s).solve(f))
    seconds, u = timed(lambda: fracmg.FractionalOperator.from_dm(da, powers=(0.2, 0.9)).solve(f))
    return seconds, plain, relative_error(u, modes(f) / (eigenvalues**0.2 + eigenvalues**0.9))


def evolution(u0: np.ndarray, t: float) -> tuple[float, float, float]:
    operator.solve(u0)
    plain, _ = timed(lambda: operator.solve(u0))
    seconds, u = timed(lambda: operator.evolve(u0, t))
    return seconds, plain, relative_error(u, modes(u0) * np.exp(-t * eigenvalues**s))


def sample(f: np.ndarray) -> tuple[float, float, float]:
    """Its error is that of the variance of its whitened modes, in standard deviations of that estimate."""
    operator.sample(seed=0)
    plain, _ = timed(lambda: operator.solve(f))
    seconds, u = timed(lambda: operator.sample(seed=1))
    whitened = modes(u) * eigenvalues**s * np.sqrt(masses)
    return seconds, plain, abs(np.mean(whitened**2) - 1) * np.sqrt(whitened.size / 2)


ones = np.pad(np.ones((cells - 1, cells - 1)), 1)
noise = ones * np.random.default_rng(0).standard_normal(ones.shape)
jobs = {
    "powers": partial(powers, ones),
    "smooth": partial(evolution, ones, 0.1),
    "rough": partial(evolution, noise, 0.1),
    "sample": partial(sample, noise),
}
print(json.dumps([jobs[job]() for _ in range(rounds)]))
