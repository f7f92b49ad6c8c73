"""Says what the figures were measured with."""

import os
import platform
import re
import subprocess
import textwrap
from pathlib import Path

import scipy

from programs import BUILD, run


def _first(pattern: str, text: str) -> str:
    found = re.search(pattern, text, re.M)
    return found[1].strip() if found else "unknown"


def _version(*words: str) -> str:
    done = subprocess.run(words, capture_output=True, text=True)
    return _first(r"(\d+\.\d+\.\d+)", done.stdout + done.stderr)


def describe() -> str:
    processor, usage = Path("/proc/cpuinfo").read_text(), run("fracmg", "-help").stdout
    compiler = _first(r"^CMAKE_C_COMPILER:\w+=(.*)", (BUILD / "CMakeCache.txt").read_text())
    model, kernels = _first(r"^model name\s*:(.*)", processor), _first(r"-frac_kernels <(?:now )?(\w+)", usage)
    versions = {
        "fracmg": _version(str(BUILD / "bin" / "fracmg"), "--version"),
        "PETSc": _first(r"(?i)PETSc Release Version (\d+\.\d+\.\d+)", usage),
        "MPI": _version("mpiexec", "--version"),
        Path(compiler).resolve().name: _version(compiler, "--version"),
        "Python": platform.python_version(),
        "SciPy": scipy.__version__,
        "Gmsh": _version("gmsh", "--version"),
    }
    libraries = subprocess.run(["ldd", BUILD / "bin" / "bench"], capture_output=True, text=True).stdout
    blas = Path(_first(r"lib\w*blas\S* => (\S+)", libraries)).resolve()
    versions["hypre"] = _first(r"libHYPRE\w*-([\d.]+)\.so", libraries)
    return textwrap.fill(
        f"The figures are from {os.cpu_count()} {'virtual ' if 'hypervisor' in processor else ''}cores of an {model} processor, "
        f"with the `{kernels}` kernels, on {platform.freedesktop_os_release()['PRETTY_NAME']}. The versions are "
        f"{', '.join(f'{name} {version}' for name, version in versions.items())}. The BLAS is `{blas.parent.name}/{blas.name}`.",
        width=130,
    )
