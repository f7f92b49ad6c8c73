"""PCFRACMG in plain PETSc programs, beside BoomerAMG, GAMG and the program's own multigrid."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import peers
import solvers
from measure import BenchmarkError, Plan, Result, alternate, median
from page import Row, Table, effort, factor, seconds
from programs import compile_tutorial

AGREEMENT = 1e-5  # of numbers that are printed with six digits
DISCRETISATION = 20  # over the cells squared, it bounds the distance of the graded problem's largest u from 1
RESIDUAL = 1e-5  # ex45's, unscaled, after a solve to 1e-8


def _converged(results: list[Result]) -> list[Result]:
    return [result for result in results if np.isfinite(result["iterations"])]


def _describe(results: list[Result]) -> str:
    if not results:
        return ""
    return effort(results) if _converged(results) else f"no convergence in {seconds(median(results, 'seconds'))}"


def _race(
    plan: Plan, program: str | Path, options: str, printed: str, boomer: str = "aggressive", own: str = ""
) -> tuple[Row, list[float]]:
    """A row's figures, and the number that each converged run has printed after some words. GAMG is far behind, and runs once."""

    def solve(settings: str) -> Result:
        return solvers.logged(program, f"{options} {settings}")

    match = alternate(partial(solve, solvers.PLUGIN), partial(solve, peers.boomer(boomer)), plan.repeats)
    others = [[solve(peers.GAMG)], [solve(own) for _ in range(plan.repeats) if own]]
    if len(_converged(match.ours + match.rivals)) < 2 * plan.repeats:
        raise BenchmarkError(f"fracmg or BoomerAMG did not converge in {program}")
    speedups = [median(results, "seconds") / median(match.ours, "seconds") for results in others if _converged(results)]
    columns = [match.ours, match.rivals, *others]
    numbers = [float(re.search(rf"{printed} (\S+)", result["output"])[1]) for column in columns for result in _converged(column)]
    return [*map(_describe, columns), factor(min([match.speedup(), *speedups]))], numbers


def _cube(plan: Plan) -> tuple[str, str]:
    nodes = plan.size(96) + 1
    return f"{nodes}³ nodes", " ".join(f"-da_grid_{direction} {nodes}" for direction in "xyz") + " -ksp_rtol 1e-8"


def graded(plan: Plan) -> Iterator[Row]:
    size, options = _cube(plan)
    figures, peaks = _race(plan, "graded", options, "max u =")
    if not (np.ptp(peaks) <= AGREEMENT and abs(peaks[0] - 1) <= DISCRETISATION / plan.size(96) ** 2):
        raise BenchmarkError(f"The largest u should be the same for all solvers, and near 1: {peaks}")
    yield [f"graded.c, {size}", *figures]


def poisson(plan: Plan) -> Iterator[Row]:
    size, options = _cube(plan)
    figures, residuals = _race(plan, compile_tutorial("ksp/ksp/tutorials/ex45", plan.folder, "-O2"), options, "Residual norm")
    if not np.max(residuals) <= RESIDUAL:
        raise BenchmarkError(f"A residual is too large: {residuals}")
    yield [f"KSP ex45, {size}", *figures]


def ice(plan: Plan) -> Iterator[Row]:
    coarse = max(plan.size(48) // 8, 3)
    options = f"-M {coarse} -P 3 -da_refine 3 -thi_hom c -thi_L 80e3 -thi_mat_type aij -ksp_type cg"
    program = compile_tutorial("snes/tutorials/ex48", plan.folder, "-O2")
    figures, norms = _race(plan, program, options, r"\|X\|_2", "anisotropic", peers.ICE)
    if not np.ptp(norms) <= AGREEMENT * norms[0]:
        raise BenchmarkError(f"The velocity's norm should be the same for all solvers: {norms}")
    yield [f"SNES ex48, {8 * coarse}² lines of 17 nodes", *figures]


ASSEMBLED = Table(
    "assembled",
    ["Program", "fracmg", "BoomerAMG", "GAMG", "Its own multigrid", "Speed-up"],
    {"graded": graded, "ex45": poisson, "ex48": ice},
)
