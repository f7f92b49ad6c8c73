"""Single solves, each in a process of its own. Their files go to a scratch folder."""

import json
import pickle
import re
import sys
from pathlib import Path
from typing import Any

import numpy as np

import binary
from measure import BenchmarkError, Result
from meshes import System
from programs import BUILD, command, run

HERE = Path(__file__).parent
PATIENCE = 1800  # seconds
RESIDUAL = 2e-8  # the true one, after a solve to 1e-8
PLUGIN = f"-pc_type fracmg -dll_append {BUILD}/lib/libfracmg.so"


def _launch(program: str | Path, *arguments: Any, ranks: int = 1) -> tuple[list[str], Result]:
    """The lines that a program prints, and its peak memory."""
    done = run(sys.executable, "-S", HERE / "peak.py", *command(program, *arguments, ranks=ranks), timeout=PATIENCE)
    if done.returncode:
        raise BenchmarkError(f"{' '.join(done.args[3:])} failed:\n{done.stdout}{done.stderr}")
    *lines, megabytes = done.stdout.splitlines()
    return lines, {"megabytes": float(megabytes)}


def executable(folder: Path, options: str, ranks: int = 1) -> Result:
    answer, report = folder / "u.bin", folder / "report.json"
    _, result = _launch("fracmg", *options.split(), "-frac_output", answer, "-frac_report", report, ranks=ranks)
    summary = json.loads(report.read_text())
    result |= {key: summary[key] for key in ("iterations", "unknowns")}
    return result | {"seconds": summary["setup_seconds"] + summary["solve_seconds"], "u": binary.read_vectors(answer)}


def bench(folder: Path, options: str, ranks: int = 1) -> Result:
    """A measurement by bench.c, with the text that comes before it."""
    answer = folder / "u.bin"
    lines, result = _launch("bench", *options.split(), "-frac_output", answer, ranks=ranks)
    return result | json.loads(lines[-1]) | {"u": binary.read_vectors(answer), "view": "\n".join(lines[:-1])}


def iteration(folder: Path, options: str, ranks: int = 1) -> Result:
    """The cost of one iteration of the default solve."""
    result = bench(folder, f"{options} -measure iteration", ranks)
    if "kept only the trace" not in result["view"] or "precision under tracecg: float" not in result["view"]:
        raise BenchmarkError(f"{options} did not run tracecg in float:\n{result['view']}")
    return result


def package(folder: Path, system: System, options: str) -> Result:
    """The Python package on SciPy matrices."""
    problem, answer = folder / "system.pickle", folder / "u.npy"
    problem.write_bytes(pickle.dumps(tuple(system)))
    lines, result = _launch(sys.executable, HERE / "from_scipy.py", problem, answer, *options.split())
    return result | json.loads(lines[-1]) | {"u": np.load(answer)}


def bench_on_matrices(folder: Path, system: System, options: str) -> Result:
    binary.write(folder / "system.bin", [system.K, system.M], system.loads)
    return bench(folder, f"{options} -matrices {folder / 'system.bin'} -loads {len(system.loads)}")


def layered(options: str, ranks: int = 1) -> Result:
    """A measurement by layered.c. The solution's sum and norm stand for it."""
    result = json.loads(_launch("layered", *options.split(), ranks=ranks)[0][-1])
    return dict(result, u=np.array([[result["sum"]], [result["norm"]]]))


def family(system: Path, options: str, ranks: int = 1) -> Result:
    """A measurement by one_family.py, whose true residual must be small."""
    result = dict(json.loads(_launch(sys.executable, HERE / "one_family.py", system, *options.split(), ranks=ranks)[0][-1]))
    if not result["residual"] <= RESIDUAL:
        raise BenchmarkError(f"{options} left a residual of {result['residual']:.1e} after {result['iterations']} iterations")
    return result


def logged(program: str | Path, options: str) -> Result:
    """A PETSc program's time in PCSetUp and KSPSolve. Its iterations are those of all solves, or infinite if one fails."""
    output = run(program, *options.split(), "-ksp_converged_reason", "-ksp_max_it", 150, "-log_view", timeout=PATIENCE).stdout
    events = [re.search(rf"^{event} +\d+ \S+ (\S+)", output, re.M) for event in ("PCSetUp", "KSPSolve")]
    if not all(events):
        raise BenchmarkError(f"{program} {options} failed:\n{output}")
    counts = re.findall(r"CONVERGED_RTOL iterations (\d+)", output)
    iterations = sum(map(int, counts)) if counts and "DIVERGED" not in output else np.inf
    return {"seconds": sum(float(event[1]) for event in events), "iterations": iterations, "output": output}
