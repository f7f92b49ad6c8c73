"""PCFRACMG on the problems of layered.c, beside BoomerAMG, PFMG and itself."""

from collections.abc import Iterator
from functools import partial

import peers
import solvers
from measure import Match, Plan, alternate, check, median
from page import Row, Table, effort, factor, seconds

AGREEMENT = 1e-7  # of two solves to 1e-8
BOOMER = peers.boomer("aggressive")


def _problem(plan: Plan, lines: int = 127, nodes: int = 64) -> tuple[str, str]:
    """A grid's name, and its options."""
    lines, nodes = plan.size(lines), plan.size(nodes)
    return f"{lines}² lines of {nodes}", f"-n {lines} -m {nodes}"


def _speedup(match: Match) -> str:
    check(match.ours + match.rivals, match.rivals[0], AGREEMENT, "The sums and norms of the answers")
    return factor(match.speedup())


def against_hypre(size: tuple[int, int], detail: str, options: str, peer: str, plan: Plan) -> Iterator[Row]:
    name, grid = _problem(plan, *size)
    settings = (solvers.PLUGIN, {"BoomerAMG": BOOMER, "PFMG": "-pfmg"}[peer])
    match = alternate(*(partial(solvers.layered, f"{grid} {options} {each}") for each in settings), plan.repeats)
    yield [f"{name}, {detail}", effort(match.ours), f"{peer}: {effort(match.rivals)}", _speedup(match)]


def two_ranks(plan: Plan) -> Iterator[Row]:
    options = f"{_problem(plan)[1]} {solvers.PLUGIN}"
    match = alternate(*(partial(solvers.layered, options, ranks) for ranks in (2, 1)), plan.repeats)
    yield ["The first case on two ranks", f"{median(match.ours, 'iterations'):.0f} iterations", "One rank", _speedup(match)]


def costs(detail: str, options: str, plan: Plan) -> Iterator[Row]:
    name, grid = _problem(plan)
    results = [solvers.layered(f"{grid} {options} -again {solvers.PLUGIN}") for _ in range(plan.repeats)]
    times = (seconds(median(results, key)) for key in ("set_up", "again"))
    own, matrix = median(results, "pc_bytes"), median(results, "matrix_bytes")
    yield [f"{name}, {detail}", *times, f"{own / 1e6:.0f} MB", factor(own / matrix)]


LAYERED = Table(
    "layered",
    ["Case", "fracmg", "Compared with", "Speed-up"],
    {
        "steep": partial(against_hypre, (127, 64), "s = 0.15", "-s 0.15", "BoomerAMG"),
        "short": partial(against_hypre, (100, 37), "s = 0.3", "-s 0.3", "BoomerAMG"),
        "varying": partial(against_hypre, (127, 64), "varying", "-vary", "BoomerAMG"),
        "isotropic": partial(against_hypre, (127, 64), "isotropic", "-isotropic", "PFMG"),
        "halves": two_ranks,
    },
)
COSTS = Table(
    "costs",
    ["Case", "First set-up", "Set-up for new values", "The PC's memory", "Relative to the matrix"],
    {"level": partial(costs, "s = 0.15", ""), "uneven": partial(costs, "varying", "-vary")},
)
