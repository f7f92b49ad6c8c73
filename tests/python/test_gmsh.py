"""Mesh files as Gmsh saves them give one answer, or a message that names the cause."""

import re
import resource
import shutil

import pytest

import samples
from programs import ROOT, report, run

SQUARE = 'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1}; Mesh.MeshSizeMax = 0.15;'
GROUPS = 'Physical Surface("all of it") = {1}; Physical Curve("left side") = {4};'


def save(folder, script="", options="msh41"):
    """A mesh of the square, as a file that the test may change."""
    return shutil.copy(samples.gmsh(f"{SQUARE}\n{script}", options), folder / "m.msh")


def centre(mesh, ranks=1):
    return report(mesh=mesh, f="exp(x)", probe=(0.5, 0.5), ranks=ranks)["probe"]


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return pytest.approx(centre(save(tmp_path_factory.mktemp("plain"))), rel=1e-7)


TWO_PARTS = samples.HALVES + samples.GROUPS + samples.LINKED + "Mesh.MeshSizeMax = 0.2;"
BY_GROUP = dict(bc="wall:dirichlet,7:robin,neumann", diffusion="steel:4,wet clay:1", robin=2, flux="tag == 7 ? 9 : 0", f=0)


@pytest.mark.parametrize(("index", "options"), enumerate(samples.FORMATS))
def test_every_format_keeps_its_groups(index, options):
    """u is linear in each material."""
    exact = "x < 0.5 ? x : 4*x - 1.5"
    assert report(mesh=samples.gmsh(TWO_PARTS, options), **BY_GROUP, exact=exact, ranks=1 + index % 4)["error_max"] < 1e-6


def test_links_refinement_and_the_mean():
    settings = dict(mesh_periodic=1, refine=3, bc="neumann", remove_mean=1, f="3 + 2*pi*sin(2*pi*x)", exact="sin(2*pi*x)")
    summary = report(mesh=samples.gmsh(TWO_PARTS), **settings, ranks=3)
    assert summary["error_l2"] < 2e-3 and summary["removed_mean"] == pytest.approx(3, abs=1e-4)


def test_the_manuals_example():
    mesh = samples.gmsh((ROOT / "examples/plate.geo").read_text())
    settings = dict(bc="wall:dirichlet,neumann", diffusion="steel:50,1", flux="inlet:2,0", f=0)
    assert report(mesh=mesh, **settings, probe=(1.5, 0.5))["probe"] == pytest.approx(2 / 50 + 1, rel=1e-6)


@pytest.mark.parametrize("options", ["msh22", "msh41 -bin"])
@pytest.mark.parametrize(
    "script",
    [GROUPS, GROUPS + 'Physical Surface("again") = {1};', "Point(99) = {0.31, 0.47, 0}; ReverseMesh Surface{1};"],
    ids=["groups", "two groups", "unused node, reversed"],
)
def test_formats(tmp_path, expected, options, script):
    assert centre(save(tmp_path, script, options), ranks=2 if "bin" in options else 1) == expected


def test_second_order_mesh_uses_its_corners(tmp_path, expected):
    assert centre(save(tmp_path, "", "msh41 -order 2")) == expected


EDITS = {
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "byte order mark": lambda text: "\ufeff" + text,
    "no last newline": str.rstrip,
    "blank lines": lambda text: text.replace("\n", " \n\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "format 2.0": lambda text: text.replace("2.2 0 8", "2 0 8"),
    "results": lambda text: text + '$NodeData\n1\n"u"\n0\n3\n0\n1\n1\n1 2.5\n$EndNodeData\n',
    "comments": lambda text: text.replace("$Nodes", "$Comments\nmade today\n$EndComments\n$Nodes"),
}


@pytest.mark.parametrize("version", ["msh22", "msh41"])
@pytest.mark.parametrize("edit", EDITS)
def test_edited_text(tmp_path, expected, version, edit):
    mesh = save(tmp_path, GROUPS, version)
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
    mesh = save(tmp_path, "", options)
    mesh.write_bytes(mesh.read_bytes()[: int(kept * mesh.stat().st_size)])
    assert_refused(mesh, message)


@pytest.mark.parametrize("version", ["msh22", "msh41"])
def test_missing_node(tmp_path, version):
    mesh = save(tmp_path, "", version)
    mesh.write_text(re.sub(r"\d+ *\n\$EndElements", "9999\n$EndElements", mesh.read_text()))
    assert_refused(mesh, "node 9999, which does not exist")


TRIANGLE = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{count}\n{tag} 0 0 0\n7 1 0 0\n0 0 1 0\n$EndNodes\n"
TRIANGLE += "$Elements\n1\n1 2 {tags} 0 1 {tag} 7 0\n$EndElements\n"


def capped(folder, *options, count=3, tag=1, tags=2):
    """Runs on one triangle, with 2 GB of address space."""
    (folder / "m.msh").write_text(TRIANGLE.format(count=count, tag=tag, tags=tags))
    options = ["-frac_mesh", folder / "m.msh", "-frac_bc", "neumann", "-frac_reaction", 4, "-frac_probe", "0,0", *options]
    return run("fracmg", *options, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31)))


def test_memory_does_not_follow_the_tags(tmp_path):
    assert float(capped(tmp_path, tag=2**62).stdout.split(":")[-1]) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("claims", "options", "message"),
    [
        (dict(count=2 * 10**9), [], "Nodes"),
        (dict(tags=2 * 10**9), [], "Elements"),
        ({}, ["-frac_refine", 12], "too large.*memory"),
        ({}, ["-frac_refine", 40], "too large.*overflow"),
    ],
)
def test_what_is_too_large_is_refused_under_a_memory_cap(tmp_path, claims, options, message):
    done = capped(tmp_path, *options, **claims)
    assert done.returncode == 1 and re.search(message, done.stderr), done.stderr
