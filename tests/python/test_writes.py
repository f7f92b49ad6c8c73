"""A write that fails is an error, and a run that fails leaves earlier files whole, with nothing beside them."""

import json
import os
import resource
import subprocess
from contextlib import contextmanager

import pytest

import fracmg

from petsc4py import PETSc

from programs import command, run
from samples import CUBES, gmsh

CONVERGED = '{\n  "converged": true,\n  "iterations": 9\n}\n'


def contents(folder):
    return {path.name: path.read_bytes() if path.is_file() else None for path in folder.iterdir()}


@contextmanager
def file_size_limit(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("extension", ["vts", "vtr", "vtu", "vtk", "csv", "npy", "bin"])
def test_a_file_is_checked_to_its_last_byte(tmp_path, extension):
    if extension == "vtu":
        op = fracmg.FractionalOperator.from_mesh(gmsh(CUBES["triangles"]), refine=4)
    else:
        op = fracmg.FractionalOperator.from_dm(PETSc.DMDA().create((40, 30)))
    path = tmp_path / f"u.{extension}"
    op.save(path, 1)
    earlier, size = contents(tmp_path), path.stat().st_size
    for limit in (0, size // 2, size - 1):
        with file_size_limit(limit), pytest.raises(fracmg.Error, match="cannot write it: File too large"):
            op.save(path, 2)
        assert contents(tmp_path) == earlier
    with file_size_limit(size):
        op.save(path, 2)
    assert contents(tmp_path).keys() == earlier.keys() and contents(tmp_path) != earlier


def test_a_replaced_file_keeps_its_link_and_its_permissions(tmp_path):
    target, link = tmp_path / "target.csv", tmp_path / "link.csv"
    target.write_text("earlier")
    target.chmod(0o660)
    link.symlink_to(target)
    fracmg.FractionalOperator.from_dm(PETSc.DMDA().create((4,))).save(link, 1)
    assert link.is_symlink() and target.read_text().startswith("x,u") and target.stat().st_mode & 0o777 == 0o660


@pytest.fixture
def folder(tmp_path):
    """What an earlier run has left."""
    for name in ("u.csv", "u_1.csv", "u_2.csv"):
        (tmp_path / name).write_text("earlier")
    (tmp_path / "report.json").write_text(CONVERGED)
    return tmp_path


def assert_only_the_report_changed(folder, earlier):
    assert json.loads((folder / "report.json").read_text())["converged"] is False
    assert {**contents(folder), "report.json": None} == {**earlier, "report.json": None}


FILES = ["-frac_output", "u.csv", "-frac_report", "report.json"]


@pytest.mark.parametrize(
    ("options", "ranks", "message"),
    [
        ("-frac_noise 1 -frac_samples 3", 1, "u_3.csv: cannot write it: No space left"),
        ("-frac_time 1,2,3", 3, "u_3.csv: cannot write it: No space left"),
        ("-frac_exact 1/x", 2, "not finite"),
        ("-frac_reaction -100", 1, "not positive definite"),
        ("-frac_cell 8", 1, "unknown option"),
        ("-options_file missing", 1, "missing"),
    ],
)
def test_a_failed_run_replaces_nothing(folder, options, ranks, message):
    (folder / "u_3.csv").symlink_to("/dev/full")
    earlier = contents(folder)
    done = run("fracmg", *FILES, "-frac_cells", 8, *options.split(), ranks=ranks, cwd=folder)
    assert done.returncode != 0 and message in done.stderr and "converged" not in done.stdout
    assert_only_the_report_changed(folder, earlier)


def test_a_solution_outlives_a_later_failure_if_it_replaces_nothing(tmp_path):
    assert run("fracmg", *FILES, "-frac_cells", 8, "-frac_exact", "1/x", cwd=tmp_path).returncode == 1
    assert list(contents(tmp_path)) == ["u.csv"] and len((tmp_path / "u.csv").read_text().splitlines()) == 10


def test_an_input_that_is_named_as_the_report_is_kept(folder):
    earlier = contents(folder)
    assert run("fracmg", "-frac_f_file", "u.csv", "-frac_report", "u.csv", cwd=folder).returncode == 1
    assert contents(folder) == earlier


def test_a_full_stdout_is_a_failure(folder):
    earlier = contents(folder)
    for options in ([*FILES, "-frac_cells", 8], ["--version"], ["-help"]):
        with open("/dev/full", "w") as full:
            done = subprocess.run(
                command("fracmg", *options), stdout=full, stderr=subprocess.PIPE, cwd=folder, env=dict(os.environ)
            )
        assert done.returncode != 0 and (b"stdout" in done.stderr or b"fflush" in done.stderr)
    assert_only_the_report_changed(folder, earlier)


def test_a_report_to_a_stream_comes_last_and_is_checked(tmp_path):
    done = run("fracmg", "-frac_cells", 8, "-frac_output", "u.csv", "-frac_report", "/dev/stdout", cwd=tmp_path)
    assert json.loads(done.stdout.split("wrote u.csv")[1])["converged"]
    assert "No space left" in run("fracmg", "-frac_cells", 8, "-frac_report", "/dev/full").stderr


def few_descriptors():
    resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))


@pytest.mark.parametrize(("samples", "ranks", "limit"), [(3, 2, None), (70, 1, few_descriptors)])
def test_sigterm_in_the_last_file_leaves_nothing(folder, samples, ranks, limit):
    """That file is a pipe, which holds the run there. With few descriptors, the files before it must have had names."""
    os.mkfifo(pipe := folder / f"u_{samples}.csv")
    earlier = contents(folder)
    words = command("fracmg", *FILES, "-frac_cells", 4000, "-frac_noise", 1, "-frac_samples", samples, ranks=ranks)
    process = subprocess.Popen(words, cwd=folder, env=dict(os.environ), preexec_fn=limit, stderr=subprocess.DEVNULL)
    with process, pipe.open() as reader:
        assert reader.readline() == "x,u\n" and (not limit or contents(folder).keys() != earlier.keys())
        process.terminate()
        assert process.wait() != 0
    assert_only_the_report_changed(folder, earlier)


def test_more_files_than_descriptors(tmp_path):
    options = ["-frac_cells", 4, "-frac_noise", 1, "-frac_samples", 70, "-frac_output", "u.csv"]
    assert run("fracmg", *options, cwd=tmp_path, preexec_fn=few_descriptors).returncode == 0
    written = contents(tmp_path)
    assert written.keys() == {f"u_{i + 1}.csv" for i in range(70)} and len(set(written.values())) == 70
