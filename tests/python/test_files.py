"""What the executable reads and writes."""

import os
import pty
import re
import subprocess
import sys

import numpy as np
import pytest

import reference
from programs import BUILD, report, run

PROBLEM = dict(cells=(7, 5), upper=(2, 1), f="-x*y", bc="robin")


def read_csv(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)


def write_vec(path, values):
    path.write_bytes(np.array([1211214, len(values)], ">i4").tobytes() + np.asarray(values, ">f8").tobytes())
    return path


def read_field(path, n):
    data = path.read_bytes()
    if path.suffix == ".vtk":
        return np.array(data.split(b"LOOKUP_TABLE default")[1].split(), float)
    assert path.suffix == ".bin" or b"<VTKFile" in data[:100]
    end = len(data) if path.suffix == ".bin" else data.rindex(b"</AppendedData>")
    end = end if path.suffix == ".bin" else len(data[:end].rstrip(b" ")) - 1
    return np.frombuffer(data[end - 8 * n : end], ">f8" if path.suffix == ".bin" else "<f8")


@pytest.mark.parametrize("name", ["u.vts", "u.vtr", "u.vtk", "u.bin", "mesh.vtu", "mesh.vtk", "mesh.bin"])
def test_formats_agree_with_csv(tmp_path, name):
    mesh = reference.write_gmsh(tmp_path / "m.msh", *reference.ball_mesh(2, 5, np.random.default_rng(0)))
    problem = dict(mesh=mesh, f="x") if name.startswith("mesh") else PROBLEM
    report(output=tmp_path / "u.csv", **problem)
    report(output=tmp_path / name, ranks=3, **problem)
    expected = read_csv(tmp_path / "u.csv")[:, -1]
    np.testing.assert_allclose(read_field(tmp_path / name, len(expected)), expected, atol=1e-7)
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(["m.msh", "u.csv", name])


def test_source_from_a_file(tmp_path):
    report(output=tmp_path / "a.csv", **PROBLEM)
    x, y, u = read_csv(tmp_path / "a.csv").T
    problem = {name: value for name, value in PROBLEM.items() if name != "f"}
    report(output=tmp_path / "b.csv", f_file=write_vec(tmp_path / "f.bin", -x * y), ranks=4, **problem)
    np.testing.assert_allclose(read_csv(tmp_path / "b.csv")[:, -1], u, atol=1e-7)


@pytest.mark.parametrize(
    ("values", "length", "message"),
    [
        ([1] * 9, 0, "empty"),
        ([1] * 9, 50, "truncated"),
        ([1] * 8, None, "8 values"),
        ([1] * 8 + [np.nan], None, "not finite"),
    ],
)
def test_bad_source_files(tmp_path, values, length, message):
    path = write_vec(tmp_path / "f.bin", values)
    path.write_bytes(path.read_bytes()[:length])
    done = run("fracmg", "-frac_cells", "2,2", "-frac_f_file", path, ranks=2)
    assert done.returncode == 1 and re.search(f"-frac_f_file .*{message}", done.stderr)


def test_a_comma_locale_changes_nothing(tmp_path):
    subprocess.run(["localedef", "-i", "de_DE", "-f", "UTF-8", tmp_path / "de_DE.UTF-8"], check=True)
    german = {**os.environ, "LOCPATH": str(tmp_path), "LC_ALL": "de_DE.UTF-8"}
    arguments = ["-frac_s", "0.25", "-frac_f", "1.5*x", "-frac_cells", 8, "-frac_output"]
    run("fracmg", *arguments, tmp_path / "a.csv")
    run("fracmg", *arguments, tmp_path / "b.csv", env=german)
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text()
    script = """import locale, fracmg
locale.setlocale(locale.LC_ALL, "")
print(locale.localeconv()["decimal_point"], fracmg.solve(1, cells=(64, 64))[32, 32])"""
    done = run(sys.executable, "-c", script, "-frac_axis_rtol", "0.00001", "-pc_fracmg_hierarchy", "algebraic", env=german)
    assert done.stdout.startswith(", 0.290"), done.stderr


def test_progress_shows_on_a_terminal():
    """The solve cannot end by itself in any time that matters, and is stopped once it has shown progress."""
    ours, theirs = pty.openpty()
    options = "-frac_cells 300,300 -pc_type none -ksp_rtol 0 -ksp_max_it 100000".split()
    with subprocess.Popen([BUILD / "bin" / "fracmg", *options], stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        shown = os.read(ours, 100)
        process.kill()
    os.close(ours)
    assert b"iteration" in shown
