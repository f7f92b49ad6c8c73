"""Fractional problems beside their peers: the rows of two tables."""

from collections.abc import Callable, Iterator
from functools import partial

import meshes
import peers
import solvers
from measure import BOUND, RTOL, Match, Plan, Result, alternate, check_match, median
from page import Row, Table, box, factor, seconds, seconds_with_range

OURS = f"-ksp_rtol {RTOL}"
TIGHTER = "-frac_axis_rtol 1e-8"
PAPER_RTOL = 1e-8
FURTHER_LOADS = 8


def _errors(match: Match, reference: Result, bound: float = BOUND) -> str:
    return ", ".join(f"{error:.0e}" for error in check_match(match, reference, bound))


def _row(name: str, match: Match, errors: str) -> Row:
    return [
        name,
        seconds_with_range(match.ours),
        seconds(median(match.rivals, "seconds")),
        factor(match.speedup()),
        f"{median(match.ours, 'iterations'):.0f}",
        f"{median(match.ours, 'megabytes'):.0f} MB",
        errors,
    ]


def _race(plan: Plan, ours: Callable[[str], Result], peer: Callable[[str], Result], settings: str) -> tuple[Match, Result]:
    """Both take options. Gives their match, and a reference."""
    return alternate(partial(ours, OURS), partial(peer, settings), plan.repeats), ours(TIGHTER)


def _race_executable(plan: Plan, problem: str, variant: str) -> tuple[Match, Result]:
    return _race(
        plan,
        lambda options: solvers.executable(plan.folder, f"{problem} {options}"),
        lambda options: solvers.bench(plan.folder, f"{problem} {options}"),
        peers.poles(variant, RTOL),
    )


def _race_package(plan: Plan, system: meshes.System, s: float, settings: str) -> tuple[Match, Result]:
    return _race(
        plan,
        lambda options: solvers.package(plan.folder, system, f"-frac_s {s} {options}"),
        lambda options: solvers.bench_on_matrices(plan.folder, system, f"-frac_s {s} {options}"),
        settings,
    )


def on_box(cells: int, dim: int, detail: str, options: str, plan: Plan) -> Iterator[Row]:
    name, problem = box(plan.size(cells), dim)
    match, reference = _race_executable(plan, f"{problem} {options}", "classical" if dim == 2 else "aggressive")
    yield _row(f"{name}, {detail}", match, _errors(match, reference))


def triangles(plan: Plan) -> Iterator[Row]:
    nodes = plan.size(512)
    match, reference = _race_package(plan, meshes.jittered_triangles(nodes), 0.5, peers.poles("classical", RTOL))
    yield _row(f"{nodes}² nodes of triangles, from SciPy", match, _errors(match, reference))


def tetrahedra(plan: Plan) -> Iterator[Row]:
    match, reference = _race_executable(plan, f"-frac_mesh {meshes.ball(plan.size(24), plan.folder)}", "aggressive")
    yield _row("Tetrahedra from Gmsh", match, _errors(match, reference))


def paper(plan: Plan) -> Iterator[Row]:
    cells = plan.size(128)
    problem = f"-frac_cells {cells},{cells} -frac_s 0.15 -frac_axis modified -frac_axis_height 1"
    match = alternate(
        partial(solvers.executable, plan.folder, f"{problem} -ksp_rtol {PAPER_RTOL}"),
        partial(solvers.bench, plan.folder, f"{problem} {peers.extension(PAPER_RTOL)}"),
        plan.repeats,
    )
    reference = solvers.executable(plan.folder, f"{problem} -ksp_rtol 1e-12")
    yield _row(f"The paper's {cells}³", match, _errors(match, reference, 10 * PAPER_RTOL))


def loads(plan: Plan) -> Iterator[Row]:
    nodes = plan.size(256) + 1
    match, reference = _race_package(plan, meshes.random_loads(nodes, 1 + FURTHER_LOADS), 0.75, peers.CHOLMOD)
    errors = _errors(match, reference)
    for name, key in (("Set-up and the first load", "seconds"), ("Each further load", "further")):
        times = (seconds(median(side, key)) for side in (match.ours, match.rivals))
        yield [f"{name}, {nodes}² nodes", *times, factor(match.speedup(key)), errors]


FRACTIONAL = Table(
    "fractional",
    ["Case", "fracmg", "BoomerAMG", "Speed-up", "fracmg's iterations", "fracmg's memory", "Errors: fracmg, BoomerAMG"],
    {
        **{f"s{s}": partial(on_box, 1024, 2, f"s = {s}", f"-frac_s {s}") for s in (0.15, 0.5, 0.85)},
        "variable": partial(on_box, 1024, 2, "a = 1 + 36x(1-x)y", "-frac_diffusion 1+36*x*(1-x)*y"),
        "inclusions": partial(on_box, 512, 2, "inclusions", "-frac_diffusion sin(8*pi*x)*sin(8*pi*y)>0.5?1e4:1"),
        "potential": partial(on_box, 512, 2, "V = 100xy", "-frac_potential 100*x*y"),
        "cube": partial(on_box, 96, 3, "s = 0.5", ""),
        "triangles": triangles,
        "tetrahedra": tetrahedra,
        "paper": paper,
    },
)
LOADS = Table("loads", ["Step", "fracmg", "CHOLMOD", "Speed-up", "Errors: fracmg, CHOLMOD"], {"cholmod": loads})
