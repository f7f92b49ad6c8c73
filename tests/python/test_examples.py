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
    "l_shape": {"iterations": (1, 25), "eigenfunction error": (0, 3e-3)},
    "own_dmda": {"iterations": (1, 15), "error": (0, 5e-3)},
    "extension": {"error": (0, 0.01)},
    "axes": {"uniform": (1e-2, 1), "graded": (1e-6, 1e-3), "modified": (1e-6, 1e-3), "fitted": (0, 3e-9)},
}


@pytest.mark.parametrize("name", EXPECTED)
def test_example(tmp_path, name):
    done = run(sys.executable, ROOT / "examples" / f"{name}.py", "-picture", tmp_path / "picture.png", ranks=2)
    assert done.returncode == 0, done.stderr
    for label, (low, high) in EXPECTED[name].items():
        assert low <= float(re.search(re.escape(label) + r" ([-+.e\d]+)", done.stdout)[1]) <= high, done.stdout
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")


def test_plot_of_a_csv_file(tmp_path):
    report(cells=(8, 8), output=tmp_path / "u.csv")
    run(sys.executable, ROOT / "examples" / "plot_csv.py", tmp_path / "u.csv", tmp_path / "u.png")
    assert (tmp_path / "u.png").read_bytes().startswith(b"\x89PNG")
