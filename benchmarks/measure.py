"""Single measurements, each in a process of its own, and their medians."""

import json
import re
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.fft import dstn, idstn

from programs import run

Result = dict[str, float]

REPEATS = 3
LONG = 10  # seconds; a run that takes longer is not repeated


def median(measure: Callable[[], Result]) -> Result:
    results = [measure()]
    while len(results) < REPEATS and results[0]["seconds"] < LONG:
        results.append(measure())
    return {key: float(np.median([result[key] for result in results])) for key in results[0]}


def bench(options: str, ranks: int = 1) -> Result:
    done = run("bench", *options.split(), ranks=ranks, timeout=1800)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return json.loads(done.stdout.splitlines()[-1])


def checked(options: str, reference: Path, bound: float, ranks: int = 1) -> Result:
    result = median(lambda: bench(f"{options} -against {reference}", ranks))
    if not result["error"] <= bound:
        raise RuntimeError(f"{options}: the error {result['error']} is above {bound}")
    return result


def logged(program: str | Path, options: str, check: Callable[[str], bool]) -> Result:
    """A PETSc program's time in PCSetUp and KSPSolve. Its iterations are infinite if it does not converge."""
    output = run(program, *options.split(), "-ksp_converged_reason", "-ksp_max_it", 150, "-log_view").stdout
    seconds = sum(float(re.search(rf"^{event} +\d+ \S+ (\S+)", output, re.M)[1]) for event in ("PCSetUp", "KSPSolve"))
    converged = re.search(r"CONVERGED_RTOL iterations (\d+)", output)
    if converged and not check(output):
        raise RuntimeError(f"{program} {options} gave a wrong answer:\n{output[:500]}")
    return {"seconds": seconds, "iterations": int(converged[1]) if converged else np.inf}


def sine_transform(n: int, s: float, reference: Path) -> Result:
    """The same elements on the unit square with f = 1, solved exactly in the basis of sines."""
    start = time.perf_counter()
    cosine = np.cos(np.pi * np.arange(1, n) / n)
    mass, eigenvalue = (2 + cosine) / 3, 6 * n**2 * (1 - cosine) / (2 + cosine)
    u = idstn(dstn(np.ones((n - 1, n - 1)), 1) / np.outer(mass, mass) / np.add.outer(eigenvalue, eigenvalue) ** s, 1)
    seconds = time.perf_counter() - start
    kept = np.fromfile(reference, ">f8")[-((n + 1) ** 2) :].reshape(n + 1, n + 1)[1:-1, 1:-1]
    return {"seconds": seconds, "error": float(np.linalg.norm(u - kept) / np.linalg.norm(u))}
