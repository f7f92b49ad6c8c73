"""What a sum of powers, an evolution and a sample cost, in plain solves."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from measure import BOUND, RTOL, BenchmarkError, Plan
from page import Row, Table, seconds
from programs import run
from solvers import PATIENCE

DEVIATIONS = 5  # that a sample's variance may be off


def _measure(plan: Plan, job: str, s: float, name: str, bound: float) -> Row:
    done = run(sys.executable, Path(__file__).with_name("one_job.py"), job, s, plan.size(1024), plan.repeats, timeout=PATIENCE)
    if done.returncode:
        raise BenchmarkError(f"{name} failed:\n{done.stdout}{done.stderr}")
    own, plain, errors = np.transpose(json.loads(done.stdout))
    if not errors.max() <= bound:
        raise BenchmarkError(f"{name} errs by {errors.max():.1e}, which is above {bound:.1e}")
    error = "" if job == "sample" else f"{errors.max():.0e}"
    return [name, seconds(np.median(own)), seconds(np.median(plain)), f"{np.median(own / plain):.2f}", error]


def powers(plan: Plan) -> Iterator[Row]:
    yield _measure(plan, "powers", 0.5, "The sum of the powers 0.2 and 0.9", BOUND)


def evolution(plan: Plan) -> Iterator[Row]:
    for s in (0.25, 0.5, 0.75):
        yield _measure(plan, "smooth", s, f"Evolution of u = 1, s = {s}", RTOL)
    yield _measure(plan, "rough", 0.5, "Evolution of noise, s = 0.5", RTOL)


def sample(plan: Plan) -> Iterator[Row]:
    yield _measure(plan, "sample", 0.75, "A further sample, s = 0.75", DEVIATIONS)


JOBS = Table(
    "jobs",
    ["Job", "Time", "A plain solve", "Cost in solves", "Error"],
    {"powers": powers, "evolution": evolution, "sample": sample},
)
