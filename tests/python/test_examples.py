"""Each application runs, draws its picture, and prints figures that must lie in these ranges."""

import re
import sys

import pytest

from programs import ROOT, report, run

EXPECTED = {
    "heat": {"decay error": (0, 3e-3), "order": (1.9, 2.1), "solves per step": (1, 1)},
    "allen_cahn": {"largest energy change": (-1, -1e-3), "largest |u|": (0.9, 1.01)},
    "obstacle": {"Newton steps": (2, 15), "contact nodes": (100, 1000), "complementarity": (0, 1e-5)},
    "matern": {"variance": (0.93, 1.07), "covariance error": (0, 0.04)},
    "sphere": {"variance ratio": (0.95, 1.05), "covariance error": (0, 0.03)},
    "bound_states": {"ground state": (-4.724, -4.723), "splitting": (0, 1e-7), "energy error": (0, 1e-4)},
    "interface": {"most iterations": (2, 9), "growth": (-2, 2)},
    "adaptive": {"nodes": (1000, 60_000), "final estimate": (1e-6, 5e-5), "centre": (0.2, 0.4)},
    "l_shape": {"iterations": (1, 25), "eigenfunction error": (0, 3e-3)},
    "own_dmda": {"iterations": (1, 15), "error": (0, 5e-3)},
    "extension": {"error": (0, 0.01)},
    "axes": {"uniform": (1e-2, 1), "graded": (1e-6, 1e-3), "modified": (1e-6, 1e-3), "fitted": (0, 3e-9)},
}


def check_application(script, folder):
    done = run(sys.executable, script, "-picture", folder / "picture.png", ranks=2)
    assert done.returncode == 0, done.stderr
    for label, (low, high) in EXPECTED[script.stem].items():
        assert low <= float(re.search(re.escape(label) + r" ([-+.e\d]+)", done.stdout)[1]) <= high, done.stdout


def check_plot(script, folder):
    report(cells=(8, 8), output=folder / "u.csv")
    run(sys.executable, script, folder / "u.csv", folder / "picture.png")


CHECKS = {f"{name}.py": check_application for name in EXPECTED} | {"plot_csv.py": check_plot}


def check(script, folder):
    CHECKS[script.name](script, folder)
    assert (folder / "picture.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", CHECKS)
def test_example(tmp_path, name):
    check(ROOT / "examples" / name, tmp_path)
