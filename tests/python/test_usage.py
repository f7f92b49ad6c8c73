"""The executable meets the habits that people bring from other programs."""

import os
import pty
import re
import shlex
import subprocess
from contextlib import contextmanager

import numpy as np
import pytest

from programs import ROOT, command, report, run


@pytest.mark.parametrize(("word", "ranks"), [("--help", 1), ("-h", 3)])
def test_help_is_one_screen_and_solves_nothing(tmp_path, word, ranks):
    done = run("fracmg", "-frac_output", "u.csv", word, ranks=ranks, cwd=tmp_path)
    lines = done.stdout.splitlines()
    assert (done.returncode, done.stderr, done.stdout.count("Example:")) == (0, "", 1)
    assert len(lines) <= 40 and max(map(len, lines)) <= 100 and not list(tmp_path.iterdir())


def test_the_example_in_the_help_runs(tmp_path):
    example = shlex.split(re.search("Example: (.*)", run("fracmg", "--help").stdout)[1])
    assert run(*example, cwd=tmp_path).returncode == 0 and (tmp_path / example[-1]).exists()


def test_every_declared_option_is_in_the_help_and_known_without_its_prefix():
    declared = set(re.findall(r"^ +-frac_(\w+)", run("fracmg", "-help").stdout, re.MULTILINE))
    shown = set(re.findall(r"-frac_(\w+)", run("fracmg", "--help").stdout))
    assert {"s", "cells"} <= declared and {name for name in declared - shown if not name.startswith("diffusion_")} == set()
    for name in declared:
        assert f"write -frac_{name}\n" in run("fracmg", f"-{name}").stderr


@pytest.mark.parametrize("ranks", [1, 2])
def test_version(ranks):
    version = ".".join(re.findall(r"#define FRACMG_VERSION_\w+ (\d+)", (ROOT / "include" / "fracmg.h").read_text()))
    done = run("fracmg", "--version", ranks=ranks)
    assert (done.returncode, done.stdout) == (0, f"fracmg {version}\n")


def test_an_unread_option_of_petsc_only_warns():
    done = run("fracmg", "-frac_cells", 8, "-ksp_rtoll", 0.1, "-log_view", ":" + os.devnull, "-ksp_monitor", ranks=2)
    assert done.returncode == 0 and re.findall("warning: .*", done.stderr) == ["warning: the option -ksp_rtoll was not used"]


@pytest.mark.parametrize(
    "options",
    [
        "-prefix_push frac_ -s 1/4 -lower -1 -prefix_pop",
        "-frac_lower -1 -prefix_push frac_ -s 1/4",
        "-options_file {file}",
        "-FRAC_S .25 -frac_lower -1e0 -frac_assemble no -frac_kernels portable -ksp_monitor_cancel ''",
        "'' -frac_s 0.7 -frac_s 0.25 -frac_lower -cos(0) -frac_reaction -0*_pi -frac_helper_ksp_max_it 500",
    ],
)
def test_ways_to_give_options(tmp_path, options):
    (tmp_path / "options").write_text("# a comment\n-frac_s 1/4\n-frac_lower (-pi/pi)\n")
    summary = report(shlex.split(options.format(file=tmp_path / "options")), cells=8)
    assert summary["s"] == 0.25 and summary["spectrum_lower"] == pytest.approx(np.pi**2 / 4, rel=0.02)


def test_options_in_the_environment(monkeypatch):
    monkeypatch.setenv("PETSC_OPTIONS", ' -frac_s 1/4  -frac_assemble -frac_f "x + 1" -frac_lower -1 ')
    assert report(cells=8)["s"] == 0.25


@pytest.mark.parametrize("ranks", [1, 3])
def test_constant_expressions_and_several_probes(ranks):
    """On this interval sin(x/3 + pi/3) is the first eigenfunction, with eigenvalue 1/9."""
    problem = dict(s="1/3", cells="2**9", lower="-pi", upper="max(1,2)*pi", axis_rtol="10^-7", f="sin(x/3+pi/3)")
    summary = report(probe="pi/2; -pi/2;0;", ranks=ranks, **problem)
    assert summary["s"] == 1 / 3 and summary["axis_error"] <= 1e-7 and summary["probe"] == summary["probes"][0]
    np.testing.assert_allclose(summary["probes"], 9 ** (1 / 3) * np.array([1, 0.5, 3**0.5 / 2]), rtol=2e-5)


def test_constant_expressions_for_a_mesh_axis():
    formulas = report(cells=8, axis="graded", axis_cells="3*4", axis_height="sqrt(9)/2", probe=0.5)
    numbers = report(cells=8, axis="graded", axis_cells=12, axis_height=1.5, probe=0.5)
    assert (formulas["axis_nodes"], formulas["probes"]) == (numbers["axis_nodes"], [numbers["probe"]])


def test_the_summary_says_where_each_probe_is():
    done = run("fracmg", "-frac_cells", "4,4", "-frac_probe", "0,1/4;1,1")
    assert "u at (0, 0.25): 0\nu at (1, 1): 0\n" in done.stdout


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("-2**2", -4),
        ("2 ** 3**2", 512),
        ("3*2**-1", 1.5),
        ("-1<x && x<=2", 1),
        ("x>=2 || x<-1 || x==3", 0),
        ("(x>-1)*(x<2)", 1),
        ("(x<2)!=(x>3)", 1),
        ("x<2 ? x>-1 : x>5", 1),
        ("max(x>2, x<3) >= 1", 1),
    ],
)
def test_powers_and_comparisons(formula, value):
    """With Neumann sides and c = 1, a constant f is its own solution."""
    assert report(cells=4, bc="neumann", reaction=1, f=formula, probe=0.5)["probe"] == pytest.approx(value, rel=1e-5)


@contextmanager
def endless_solve(ranks, **streams):
    """A solve that cannot end by itself in any time that matters."""
    options = "-frac_cells 300,300 -pc_type none -ksp_convergence_test skip -ksp_max_it 1000000".split()
    with subprocess.Popen(command("fracmg", *options, ranks=ranks), env=dict(os.environ), **streams) as process:
        try:
            yield process
        finally:
            process.terminate()


def test_progress_shows_on_a_terminal():
    ours, theirs = pty.openpty()
    with endless_solve(1, stdout=theirs, stderr=theirs):
        os.close(theirs)
        shown = os.read(ours, 100)
    os.close(ours)
    assert shown.startswith(b"\r") and b"iteration" in shown and b"\n" not in shown


@pytest.fixture(scope="module")
def logs():
    """The first two lines, by the number of ranks. They come by the clock, so the runs wait for it together."""
    with endless_solve(1, stderr=subprocess.PIPE) as one, endless_solve(2, stderr=subprocess.PIPE) as two:
        return {ranks: [process.stderr.readline() for _ in range(2)] for ranks, process in ((1, one), (2, two))}


@pytest.mark.parametrize("ranks", [1, 2])
def test_progress_in_a_log_is_plain_and_sparse(logs, ranks):
    lines = logs[ranks]
    matches = [re.fullmatch(rb"solving, (\d+) s: iteration \d+, residual down to [-+.e\d]+\n", line) for line in lines]
    assert all(matches), lines
    assert int(matches[0][1]) >= 2 and int(matches[1][1]) >= 3 * int(matches[0][1])
