"""What the executable reads and writes."""

import os
import re
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

import reference
from programs import report, run
from samples import CUBES, gmsh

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


def read_xml(path):
    """The arrays of a VTK XML file by name, and the names of its point fields."""
    head, appended = path.read_bytes().split(b"<AppendedData", 1)
    root, data = ElementTree.fromstring(head + b"</VTKFile>"), appended.split(b"_", 1)[1]
    size = np.dtype(root.get("header_type", "UInt32").lower())
    arrays = {}
    for array in root.iter("DataArray"):
        start = int(array.get("offset")) + size.itemsize
        length = int(np.frombuffer(data[start - size.itemsize : start], size)[0])
        arrays[array.get("Name")] = np.frombuffer(data[start : start + length], array.get("type").lower())
    return arrays, [array.get("Name") for array in root.find(".//PointData")]


def read_legacy(path, ncorners):
    """The same for a legacy file of a mesh."""
    words = path.read_text().split()
    points, cells, types, scalars = (words.index(key) for key in ("POINTS", "CELLS", "CELL_TYPES", "SCALARS"))
    rows = np.array(words[cells + 3 : types], int).reshape(-1, ncorners + 1)
    arrays = {
        "Position": np.array(words[points + 3 : cells], float),
        "connectivity": rows[:, 1:],
        "offsets": np.cumsum(rows[:, 0]),
        "types": np.array(words[types + 2 : scalars - 2], int),
    }
    return arrays, [words[scalars + 1]]


@pytest.mark.parametrize(("dim", "ranks"), [(2, 1), (3, 1), (3, 3)])
@pytest.mark.parametrize("name", ["u.vtk", "u.vtu"])
def test_vtk_cells_have_positive_volume(tmp_path, name, dim, ranks):
    x, cells = reference.ball_mesh(dim, 2, np.random.default_rng(1))
    report(mesh=reference.write_gmsh(tmp_path / "m.msh", x, cells), output=tmp_path / name, ranks=ranks)
    arrays, fields = read_xml(tmp_path / name) if name == "u.vtu" else read_legacy(tmp_path / name, dim + 1)
    written = arrays["connectivity"].reshape(-1, dim + 1)
    assert fields == ["u"]
    np.testing.assert_array_equal(arrays["Position"].reshape(-1, 3)[:, :dim], x)
    np.testing.assert_array_equal(arrays["offsets"], (dim + 1) * np.arange(1, len(cells) + 1))
    np.testing.assert_array_equal(arrays["types"], np.full(len(cells), {2: 5, 3: 10}[dim]))
    assert sorted(map(sorted, written.tolist())) == sorted(map(sorted, cells.tolist()))
    assert np.linalg.det(x[written[:, 1:]] - x[written[:, :1]]).min() > 0


@pytest.mark.parametrize("name", ["pyramids", "mixed in 3D"])
@pytest.mark.parametrize("mirror", ["", "Symmetry{1, 0, 0, 0}{Volume{:};}"])
def test_vtk_solids_have_types_whose_orientation_all_releases_share(tmp_path, name, mirror):
    """In each of these, the normal at the first corner of the base points into the cell. VTK's plain wedge is not among them."""
    frames = {10: [1, 2, 3], 12: [1, 3, 4], 14: [1, 3, 4], 73: [1, 2, 3]}
    report(mesh=gmsh(CUBES[name] + mirror), output=tmp_path / "u.vtu")
    arrays = read_xml(tmp_path / "u.vtu")[0]
    for kind, cell in zip(arrays["types"], np.split(arrays["connectivity"], arrays["offsets"][:-1]), strict=True):
        x = arrays["Position"].reshape(-1, 3)[cell]
        assert np.linalg.det(x[frames[kind]] - x[0]) > 0


@pytest.mark.parametrize("cells", [(5,), (4, 3), (4, 3, 2)])
@pytest.mark.parametrize("name", ["u.vts", "u.vtr"])
def test_a_box_has_its_nodes_and_a_field_named_u(tmp_path, name, cells):
    report(cells=cells, lower=-1, output=tmp_path / name)
    arrays, fields = read_xml(tmp_path / name)
    axes = [np.linspace(-1, 1, n + 1) for n in cells] + [[0]] * (3 - len(cells))
    extent = " ".join(f"0 {len(axis) - 1}" for axis in axes)
    assert fields == ["u"] and (tmp_path / name).read_bytes().count(f'Extent="{extent}"'.encode()) == 2
    expected = {"Position": np.stack(np.meshgrid(*axes, indexing="ij")).ravel("F")}
    for key, values in (expected if name == "u.vts" else dict(zip(("Xcoord", "Ycoord", "Zcoord"), axes, strict=True))).items():
        np.testing.assert_allclose(arrays[key], values, atol=1e-15)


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
