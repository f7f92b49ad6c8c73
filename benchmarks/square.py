"""The unit square at s = 0.5 with f = 1: growth with size and with ranks, and the limits of the machine.

The sine transform solves it exactly, and checks every answer.
"""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.fft import dstn, idstn

import solvers
from measure import BOUND, RTOL, Plan, Result, alternate, check, median
from page import Row, Table, box, factor, seconds

# What an iteration in src/mat/modal must read or write for each line. The cycle's part recurs on every level.
CYCLE_LINES = 2 + 3 + 2 / 4  # down: b, x; up: b, x twice; the next level's b and x
ALL_LEVELS = 4 / 3
CG_LINES = 3 + 3  # turning: x, the direction twice; stepping: the direction, the residual twice
CG_DOUBLES = 2 + 2  # the direction's trace twice, and u twice


def sine_transform(cells: int) -> Result:
    start = time.perf_counter()
    cosine = np.cos(np.pi * np.arange(1, cells) / cells)
    mass, eigenvalue = (2 + cosine) / 3, 6 * cells**2 * (1 - cosine) / (2 + cosine)
    load = dstn(np.ones((cells - 1, cells - 1)), 1)
    u = idstn(load / np.outer(mass, mass) / np.sqrt(np.add.outer(eigenvalue, eigenvalue)), 1)
    return {"seconds": time.perf_counter() - start, "u": np.pad(u, 1).reshape(1, -1)}


def _problem(cells: int) -> str:
    return f"{box(cells, 2)[1]} -ksp_rtol {RTOL}"


def _check(results: list[Result], cells: int) -> None:
    check(results, sine_transform(cells), BOUND, "Our answer and the sine transform's")


def two_ranks(plan: Plan) -> Iterator[Row]:
    cells = plan.size(1024)
    match = alternate(*(partial(solvers.executable, plan.folder, _problem(cells), ranks) for ranks in (2, 1)), plan.repeats)
    _check(match.ours + match.rivals, cells)
    yield ["Two ranks, against one", f"{match.speedup():.2f}×", ""]


def sines(plan: Plan) -> Iterator[Row]:
    cells = plan.size(1024)
    match = alternate(partial(sine_transform, cells), partial(solvers.executable, plan.folder, _problem(cells)), plan.repeats)
    _check(match.rivals, cells)
    detail = f"The transform takes {seconds(median(match.ours, 'seconds'))}"
    yield ["SciPy's sine transform, against fracmg", factor(match.speedup()), detail]


def _iterate(plan: Plan, cells: int) -> Result:
    result = solvers.iteration(plan.folder, _problem(cells))
    floats, lines = result["unknowns"], result["unknowns"] / result["axis_nodes"]
    traffic = 4 * floats * (CYCLE_LINES * ALL_LEVELS + CG_LINES) + 8 * lines * CG_DOUBLES
    return result | {"seconds_per_byte": result["seconds"] / traffic}


def _copy(size: int) -> Result:
    """The median of a few copies between arrays that have been touched. A byte counts when read, and again when written."""
    source, target, times = np.ones(size, np.uint8), np.ones(size, np.uint8), [time.perf_counter()]
    for _ in range(5):
        np.copyto(target, source)
        times.append(time.perf_counter())
    each = float(np.median(np.diff(times)))
    return {"seconds": each, "seconds_per_byte": each / (2 * size)}


def bandwidth(plan: Plan) -> Iterator[Row]:
    cells = plan.size(1024)
    match = alternate(partial(_iterate, plan, cells), partial(_copy, 256 * cells**2), plan.repeats)
    _check(match.ours, cells)
    rates = (f"{1e-9 / median(side, 'seconds_per_byte'):.1f} GB/s" for side in (match.ours, match.rivals))
    yield ["An iteration, against a copy of memory", f"{match.speedup('seconds_per_byte'):.2f}×", " against ".join(rates)]


def sizes(plan: Plan) -> Iterator[Row]:
    idle, costs = solvers.executable(plan.folder, _problem(4))["megabytes"], []
    for cells in map(plan.size, (256, 512, 1024, 2048)):
        results = [solvers.executable(plan.folder, _problem(cells)) for _ in range(plan.repeats)]
        _check(results, cells)
        unknowns, iterations = results[0]["unknowns"], results[0]["iterations"]
        nanoseconds, memory = 1e9 * median(results, "seconds") / unknowns, 1e6 * (median(results, "megabytes") - idle) / unknowns
        costs.append((nanoseconds, memory))
        yield [f"{cells}²", f"{unknowns:,}", str(iterations), f"{nanoseconds:.0f} ns", f"{memory:.0f} B"]
    yield ["Largest over smallest", "", "", *(f"{spread:.2f}×" for spread in np.max(costs, 0) / np.min(costs, 0))]


def messages(plan: Plan) -> Iterator[Row]:
    for side in (1, 2, 3, 4):
        cells = side * plan.size(256)
        result = solvers.iteration(plan.folder, _problem(cells), side**2)
        _check([result], cells)
        counts = [side**2, *(result[key] for key in ("axis_nodes", "iterations", "messages"))]
        counts += [result["bytes"] / 1e3, result["reductions"], result["flops"] / 1e6]
        yield [f"{count:.0f}" for count in counts]


LIMITS = Table("limits", ["Comparison", "Ratio of speeds", "Detail"], {"two": two_ranks, "sines": sines, "bandwidth": bandwidth})
SIZES = Table("sizes", ["Cells", "Unknowns", "Iterations", "Time per unknown", "Memory per unknown"], {"growth": sizes})
RANKS = Table("ranks", ["Ranks", "Axis nodes", "Iterations", "Messages", "kB sent", "Reductions", "Mflop"], {"messages": messages})
