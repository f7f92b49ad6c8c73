"""The true error of u against time, for f = 1 on the unit square: a table and a picture."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import RegularGridInterpolator

import heat_kernel
import peers
import solvers
from measure import BenchmarkError, Match, Plan, Result, alternate, median
from page import Row, Table, box, factor, read_rows, seconds, seconds_with_range
from programs import report

S, SQUARE = 0.5, [(0, 1)] * 2
PEER, UNIFORM, ADAPTIVE = "BoomerAMG, linear", "fracmg, linear", "fracmg, with a tolerance"

# The cells of a uniform grid, and the error that they just reach. Each solver's own tolerances are a tenth of that.
GRIDS = {80: 2.5e-3, 160: 1e-3, 320: 3e-4, 640: 1e-4, 1280: 4e-5}
TOLERANCES = [1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7]


def _uniform_error(result: Result) -> float:
    side = round(result["u"].size ** 0.5)
    u = RegularGridInterpolator([np.linspace(0, 1, side)] * 2, result["u"].reshape(side, side))
    return heat_kernel.relative_error(lambda *x: u(tuple(x)), S, SQUARE)


def _lagrange(nodes: heat_kernel.Array, order: int, x: heat_kernel.Array) -> heat_kernel.Array:
    """The matrix from the values at a direction's nodes to those at x."""
    own = order * np.searchsorted(nodes[order:-1:order], x)[:, None] + np.arange(order + 1)
    matrix = np.zeros((len(x), len(nodes)))
    for a in range(order + 1):
        others = nodes[np.delete(own, a, axis=1)]
        matrix[np.arange(len(x)), own[:, a]] = np.prod((x[:, None] - others) / (nodes[own[:, [a]]] - others), axis=1)
    return matrix


def _adaptive(plan: Plan, tolerance: float) -> Result:
    result = report(s=S, tolerance=tolerance, output=plan.folder / "u.csv")
    x, y, u = np.loadtxt(plan.folder / "u.csv", delimiter=",", skiprows=1).T
    xs, ys, order = np.unique(x), np.unique(y), result["order"]

    def evaluate(x: heat_kernel.Array, y: heat_kernel.Array) -> heat_kernel.Array:
        return _lagrange(xs, order, x.ravel()) @ u.reshape(len(ys), len(xs)).T @ _lagrange(ys, order, y.ravel()).T

    error = heat_kernel.relative_error(evaluate, S, SQUARE)
    if not error <= tolerance:
        raise BenchmarkError(f"The tolerance {tolerance:g} gave an error of {error:.1e}")
    return result | {"seconds": result["setup_seconds"] + result["solve_seconds"], "error": error}


def _uniform(plan: Plan, cells: int, peer: bool) -> Callable[[], Result]:
    rtol = GRIDS[cells] / 10
    problem = f"{box(plan.size(cells), 2)[1]} -frac_s {S} -frac_axis_rtol {rtol}"
    if peer:
        return partial(solvers.bench, plan.folder, f"{problem} {peers.poles('classical', rtol)}")
    return partial(solvers.executable, plan.folder, f"{problem} -ksp_rtol {rtol}")


def _row(name: str, results: list[Result], nodes: int, error: float) -> Row:
    return [name, f"{nodes:,}", seconds(median(results, "seconds")), f"{error:.1e}"]


def curves(plan: Plan) -> Iterator[Row]:
    for name in (PEER, UNIFORM):
        for cells in GRIDS:
            results = [_uniform(plan, cells, name == PEER)() for _ in range(plan.repeats)]
            yield _row(f"{name}: {plan.size(cells)}²", results, results[0]["u"].size, _uniform_error(results[0]))
    for tolerance in TOLERANCES:
        results = [_adaptive(plan, tolerance) for _ in range(plan.repeats)]
        yield _row(f"{ADAPTIVE}: {tolerance:.0e}", results, results[0]["nodes"], results[0]["error"])


def _race(plan: Plan, tolerance: float, name: str, rival: Callable[[], Result]) -> tuple[Row, Match]:
    match = alternate(partial(_adaptive, plan, tolerance), rival, plan.repeats)
    errors = f"{match.ours[0]['error']:.1e}, {_uniform_error(match.rivals[0]):.1e}"
    return [f"{tolerance:.0e}, against {name}", factor(match.speedup()), errors], match


def four_digits(plan: Plan) -> Iterator[Row]:
    row, _ = _race(plan, 1e-4, f"BoomerAMG on {plan.size(640)}²", _uniform(plan, 640, True))
    yield [*row, ""]


def six_digits(plan: Plan) -> Iterator[Row]:
    name, problem = box(plan.size(1024), 2)
    default = partial(solvers.executable, plan.folder, f"{problem} -frac_s {S}")
    row, match = _race(plan, 1e-6, f"fracmg's default solve on {name}", default)
    yield [*row, f"The default solve takes {seconds_with_range(match.rivals)}"]


def draw(text: str, path: Path) -> None:
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    for name in (PEER, UNIFORM, ADAPTIVE):
        rows = [row for row in read_rows(text, CURVES.name) if row[0].startswith(name)]
        axes.loglog([float(row[2].split()[0]) for row in rows], [float(row[3]) for row in rows], "o-", label=name)
    axes.set(xlabel="seconds", ylabel="true relative L2 error of u")
    axes.legend()
    figure.savefig(path, dpi=80)


CURVES = Table("accuracy", ["Run", "Nodes", "Time", "True error"], {"curves": curves})
DIGITS = Table("digits", ["Tolerance", "Speed-up", "True errors", "Detail"], {"four": four_digits, "six": six_digits})
