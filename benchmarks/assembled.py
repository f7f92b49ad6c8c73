"""PCFRACMG on assembled matrices, beside BoomerAMG and GAMG."""

import re
import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import peers
import solvers
from measure import BenchmarkError, Plan, Result, alternate, median
from page import Row, Table, factor, seconds
from programs import BUILD

TUTORIAL = "/usr/share/petsc/3.18/share/petsc/examples/src/ksp/ksp/tutorials/ex45.c"
OURS = f"-pc_type fracmg -dll_append {BUILD}/lib/libfracmg.so"
AGREEMENT = 1e-5  # of the graded problem's largest u, which is printed with few digits
DISCRETISATION = 20  # over the cells squared, it bounds the distance of that from 1
RESIDUAL = 1e-5  # ex45's, unscaled, after a solve to 1e-8


def _converged(results: list[Result]) -> list[Result]:
    return [result for result in results if np.isfinite(result["iterations"])]


def _describe(results: list[Result]) -> str:
    time = seconds(median(results, "seconds"))
    return f"{time}, {median(results, 'iterations'):.0f} iterations" if _converged(results) else f"no convergence in {time}"


def _race(plan: Plan, name: str, program: str | Path, printed: str) -> tuple[Row, list[float]]:
    """A row, and the number that each converged run has printed after some words. GAMG is far behind, and runs once."""
    nodes = plan.size(96) + 1
    grid = " ".join(f"-da_grid_{direction} {nodes}" for direction in "xyz")
    ours, boomer, gamg = (
        partial(solvers.logged, program, f"{grid} -ksp_rtol 1e-8 {settings}")
        for settings in (OURS, peers.boomer("aggressive"), peers.GAMG)
    )
    match, third = alternate(ours, boomer, plan.repeats), [gamg()]
    if len(_converged(match.ours + match.rivals)) < 2 * plan.repeats:
        raise BenchmarkError(f"fracmg or BoomerAMG did not converge on {name}")
    speedup = min([match.speedup(), *(result["seconds"] / median(match.ours, "seconds") for result in _converged(third))])
    numbers = [
        float(re.search(rf"{printed} (\S+)", result["output"])[1]) for result in _converged(match.ours + match.rivals + third)
    ]
    return [f"{name}, {nodes}³ nodes", *map(_describe, (match.ours, match.rivals, third)), factor(speedup)], numbers


def graded(plan: Plan) -> Iterator[Row]:
    row, peaks = _race(plan, "Graded", "graded", "max u =")
    if not (np.ptp(peaks) <= AGREEMENT and abs(peaks[0] - 1) <= DISCRETISATION / plan.size(96) ** 2):
        raise BenchmarkError(f"The largest u should be the same for all solvers, and near 1: {peaks}")
    yield row


def tutorial(plan: Plan) -> Iterator[Row]:
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "PETSc"], text=True).split()
    subprocess.run(["mpicc", "-O2", TUTORIAL, "-o", plan.folder / "ex45", *flags, "-lm"], check=True)
    row, residuals = _race(plan, "KSP ex45", plan.folder / "ex45", "Residual norm")
    if not np.max(residuals) <= RESIDUAL:
        raise BenchmarkError(f"A residual is too large: {residuals}")
    yield row


ASSEMBLED = Table("assembled", ["Case", "fracmg", "BoomerAMG", "GAMG", "Speed-up"], {"graded": graded, "ex45": tutorial})
