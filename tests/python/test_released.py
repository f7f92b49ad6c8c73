"""The examples of release 0.1.0, unchanged, work with this library.

tests/released/SHA256SUMS identifies them. Each is in examples/ until it is edited there, and then in tests/released/.
"""

import hashlib
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

import test_examples
from programs import BUILD, ROOT, run

KEPT, EXAMPLES = ROOT / "tests" / "released", ROOT / "examples"
SUMS = {name: digest for digest, name in map(str.split, (KEPT / "SHA256SUMS").read_text().splitlines())}
MODULES = {"pictures.py", "stepping.py"}  # which the others import


def is_released(path):
    return path.exists() and hashlib.sha256(path.read_bytes()).hexdigest() == SUMS[path.name]


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """A folder of the released examples."""
    folder = tmp_path_factory.mktemp("released")
    for name in SUMS:
        copies = [path for path in (EXAMPLES / name, KEPT / name) if is_released(path)]
        assert copies, f"examples/{name} has changed since the release. Keep the released file as tests/released/{name}"
        shutil.copy(copies[0], folder)
    return folder


def test_python_examples(released, tmp_path_factory):
    """test_examples.py runs those that are still in examples/ as they were, which leaves the rest to run here."""
    for name in sorted({name for name in SUMS if name.endswith(".py")} - MODULES):
        assert name in test_examples.CHECKS, f"No test runs {name}"
        if not all(is_released(EXAMPLES / each) for each in (name, *MODULES)):
            test_examples.check(released / name, tmp_path_factory.mktemp("picture"))


def weighted_peak(beta, n):
    """The finite volumes of weighted.c, by a direct solver."""
    h = 2 / (n + 1)

    def mean_weights(ends):
        return np.diff(np.sign(ends) * np.abs(ends) ** (1 + beta)) / ((1 + beta) * h)

    difference = sparse.diags([1.0, -1.0], [0, -1], (n + 1, n)) / h
    along = difference.T @ sparse.diags(mean_weights(np.linspace(-1, 1, n + 2))) @ difference
    across = sparse.diags(mean_weights(np.linspace(-1 + h / 2, 1 - h / 2, n + 1)))
    return spsolve(
        (sparse.kron(along, sparse.eye(n)) + sparse.kron(across, difference.T @ difference)).tocsc(), np.ones(n * n)
    ).max()


def square_centre(s):
    """The sine series of the solution for f = 1 on the unit square, summed with half weight on its last terms."""
    k = np.arange(1, 800, 2)
    terms = 4 / (np.pi * k) * (-1.0) ** (k // 2) * np.where(k == k[-1], 0.5, 1)
    return terms @ (np.pi**2 * np.add.outer(k**2, k**2)) ** -s @ terms


# The options, the value that the program prints, and its tolerance.
RUNS = {
    "first.c": ("-frac_s 0.25", square_centre(0.25), 1e-4),
    "weighted.c": ("-beta -0.5 -da_refine 1 -pc_type fracmg -pc_fracmg_smoother point", weighted_peak(-0.5, 33), 1e-5),
    "graded.c": ("-s 0.15 -axis 2 -pc_type fracmg", 1, 0.02),
}


@pytest.mark.parametrize("name", [name for name in SUMS if name.endswith(".c")])
def test_c_example(released, tmp_path, name):
    options, expected, tolerance = RUNS[name]
    petsc, program = os.environ["FRACMG_PETSC"], tmp_path / "example"
    settings = {**os.environ, "PKG_CONFIG_PATH": f"{petsc}/lib/pkgconfig"}
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "PETSc"], env=settings, text=True).split()
    flags += [f"-Wl,-rpath,{BUILD}/lib:{petsc}/lib", "-Wl,--no-as-needed", BUILD / "lib" / "libfracmg.so", "-lm"]
    subprocess.run([os.environ.get("MPICC", "mpicc"), released / name, f"-I{ROOT}/include", "-o", program, *flags], check=True)
    done = run(program, *options.split(), ranks=2)
    assert done.returncode == 0, done.stderr
    assert float(re.search(r"= (\S+)", done.stdout)[1]) == pytest.approx(expected, rel=tolerance)
