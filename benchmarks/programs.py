"""Runs the built programs. The tests use this too."""

import json
import os
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
BUILD = Path(os.environ.get("FRACMG_BUILD", ROOT / "build"))
TUTORIALS = Path("/usr/share/petsc/3.18/share/petsc/examples/src")


def command(program: str | Path, *arguments: Any, ranks: int = 1) -> list[str]:
    """The words that start a program, given by its path or its name in the build."""
    launcher = [os.environ.get("MPIEXEC", "mpiexec"), "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, str(BUILD / "bin" / program), *map(str, arguments)]


def run(program: str | Path, *arguments: Any, ranks: int = 1, timeout: float = 300, **more: Any) -> Any:
    """Runs a program and captures its output."""
    words = command(program, *arguments, ranks=ranks)
    more.setdefault("env", dict(os.environ))  # without what MPI_Init() may have added in this process
    return subprocess.run(words, capture_output=True, text=True, errors="replace", timeout=timeout, **more)


def compile_tutorial(name: str, folder: Path, *options: str) -> Path:
    """One of PETSc's own tutorials, as it is and not linked with fracmg."""
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "PETSc"], text=True).split()
    program, compiler = folder / Path(name).name, os.environ.get("MPICC", "mpicc")
    subprocess.run([compiler, "-w", *options, TUTORIALS / f"{name}.c", "-o", program, *flags, "-lm"], check=True)
    return program


def frac_options(**settings: Any) -> list[str]:
    """``cells=(4, 3)`` becomes ``-frac_cells 4,3``."""
    values = {name: value if isinstance(value, list | tuple) else [value] for name, value in settings.items()}
    return [word for name, value in values.items() for word in (f"-frac_{name}", ",".join(map(str, value)))]


def report(options: Sequence[Any] = (), *, ranks: int = 1, converges: bool = True, **settings: Any) -> dict[str, Any]:
    """The report of one run of the executable."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "report.json"
        done = run("fracmg", *frac_options(**settings, report=path), *options, ranks=ranks)
        if (done.returncode == 0) != converges or not path.exists():
            raise RuntimeError(f"{done.args} ended with status {done.returncode}:\n{done.stdout}{done.stderr}")
        return dict(json.loads(path.read_text()))
