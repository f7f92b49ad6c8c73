"""Mesh files as Gmsh saves them give one answer, or a message that names the cause."""

import re
import subprocess

import pytest

from programs import report, run

SQUARE = 'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1}; Mesh.MeshSizeMax = 0.15;'
GROUPS = 'Physical Surface("all of it") = {1}; Physical Curve("left side") = {4};'


def save(folder, script="", *options):
    (folder / "m.geo").write_text(f"{SQUARE}\n{script}\n")
    subprocess.run(["gmsh", "-2", folder / "m.geo", "-o", folder / "m.msh", *options], check=True, capture_output=True)
    return folder / "m.msh"


def centre(mesh, ranks=1):
    return report(mesh=mesh, f="exp(x)", probe=(0.5, 0.5), ranks=ranks)["probe"]


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return pytest.approx(centre(save(tmp_path_factory.mktemp("plain"))), rel=1e-7)


@pytest.mark.parametrize("options", ["msh22", "msh41", "msh22 -bin", "msh41 -bin"])
@pytest.mark.parametrize(
    "script",
    [GROUPS, GROUPS + 'Physical Surface("again") = {1};', "Point(99) = {0.31, 0.47, 0}; ReverseMesh Surface{1};"],
    ids=["groups", "two groups", "unused node, reversed"],
)
def test_formats(tmp_path, expected, options, script):
    assert centre(save(tmp_path, script, "-format", *options.split()), ranks=2 if "bin" in options else 1) == expected


def test_second_order_mesh_uses_its_corners(tmp_path, expected):
    assert centre(save(tmp_path, "", "-order", "2")) == expected


EDITS = {
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "byte order mark": lambda text: "\ufeff" + text,
    "no last newline": str.rstrip,
    "blank lines": lambda text: text.replace("\n", " \n\n"),
    "comments": lambda text: text.replace("$Nodes", "$Comments\nmade today\n$EndComments\n$Nodes"),
}


@pytest.mark.parametrize("version", ["msh22", "msh41"])
@pytest.mark.parametrize("edit", EDITS)
def test_edited_text(tmp_path, expected, version, edit):
    mesh = save(tmp_path, GROUPS, "-format", version)
    mesh.write_bytes(EDITS[edit](mesh.read_text()).encode())
    assert centre(mesh) == expected


def assert_refused(mesh, message, ranks=1):
    done = run("fracmg", "-frac_mesh", mesh, ranks=ranks)
    assert done.returncode == 1 and re.search(f"-frac_mesh .*{message}", done.stderr), done.stderr


def test_a_forgotten_group_is_noted(tmp_path):
    assert "one must hold the surfaces" in run("fracmg", "-frac_mesh", save(tmp_path, "Physical Curve(1) = {1};")).stdout


@pytest.mark.parametrize("options", ["msh22", "msh41", "msh41 -bin"])
@pytest.mark.parametrize(("kept", "message"), [(0, "empty"), (0.3, "truncated"), (0.9, "truncated")])
def test_truncated_files(tmp_path, options, kept, message):
    mesh = save(tmp_path, "", "-format", *options.split())
    mesh.write_bytes(mesh.read_bytes()[: int(kept * mesh.stat().st_size)])
    assert_refused(mesh, message)


@pytest.mark.parametrize("version", ["msh22", "msh41"])
def test_missing_node(tmp_path, version):
    mesh = save(tmp_path, "", "-format", version)
    mesh.write_text(re.sub(r"\d+ *\n\$EndElements", "9999\n$EndElements", mesh.read_text()))
    assert_refused(mesh, "node 9999, which does not exist")
