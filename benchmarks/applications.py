"""PCFRACMG on the matrices of families.py, beside BoomerAMG and itself."""

import inspect
import pickle
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import peers
import solvers
from families import FAMILIES
from measure import BenchmarkError, Plan, alternate, median
from page import Row, Table, effort, factor, seconds

OURS = "-pc_type fracmg"


def _system(name: str, plan: Plan) -> Path:
    """The family's file, which the tables of a run share."""
    path, make = plan.folder / f"{name}.pickle", FAMILIES[name]
    if not path.exists():
        path.write_bytes(pickle.dumps(make(plan.size(inspect.signature(make).parameters["n"].default))))
    return path


def _fastest_setting(system: Path) -> tuple[float, int]:
    times, failures = {}, []
    for setting in peers.BOOMER_SETTINGS:
        try:
            times[setting] = solvers.family(system, peers.tuned_boomer(*setting))["seconds"]
        except BenchmarkError as error:
            failures.append(error)
    if not times:
        raise BenchmarkError(f"No setting of BoomerAMG converged. The first: {failures[0]}")
    return min(times, key=times.__getitem__)


def against_boomer(name: str, plan: Plan) -> Iterator[Row]:
    system = _system(name, plan)
    threshold, aggressive = _fastest_setting(system)
    ours, rival = (partial(solvers.family, system, options) for options in (OURS, peers.tuned_boomer(threshold, aggressive)))
    match = alternate(ours, rival, plan.repeats)
    unknowns, setting = f"{match.ours[0]['unknowns']:,}", f"{threshold}{', aggressive' * aggressive}"
    yield [f"`{name}`", unknowns, effort(match.ours), effort(match.rivals), setting, factor(match.speedup())]


def upkeep(name: str, plan: Plan) -> Iterator[Row]:
    results = [solvers.family(_system(name, plan), f"-again {OURS}") for _ in range(plan.repeats)]
    first, again, own, matrix = (median(results, key) for key in ("set_up", "again", "pc_bytes", "matrix_bytes"))
    yield [f"`{name}`", seconds(first), factor(again / first), f"{own / 1e6:.0f} MB", factor(own / matrix)]


def two_ranks(name: str, plan: Plan) -> Iterator[Row]:
    two, one = (partial(solvers.family, _system(name, plan), OURS, ranks) for ranks in (2, 1))
    match = alternate(two, one, plan.repeats)
    yield [f"`{name}`", effort(match.ours), effort(match.rivals), factor(match.speedup())]


APPLICATIONS = Table(
    "families",
    ["Family", "Unknowns", "fracmg", "BoomerAMG", "Its setting", "Speed-up"],
    {name: partial(against_boomer, name) for name in FAMILIES},
)
UPKEEP = Table(
    "upkeep",
    ["Family", "First set-up", "Set-up for new values, relative to it", "The PC's memory", "Relative to the matrix"],
    {name: partial(upkeep, name) for name in FAMILIES},
)
SPLIT = Table(
    "split",
    ["Family", "Two ranks", "One rank", "Speed-up"],
    {name: partial(two_ranks, name) for name in ("reservoir", "ocean")},
)
