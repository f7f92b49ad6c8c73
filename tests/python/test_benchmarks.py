"""The benchmarks run at a tiny size, notice wrong answers, and keep their page in order. Nothing here depends on a time."""

import pickle
import sys

import numpy as np
import pytest

from petsc4py import PETSc

import measure
import page
import run as benchmarks
import solvers
from families import FAMILIES
from programs import BUILD, ROOT, run

HAS_PEERS = all(PETSc.Sys.hasExternalPackage(name) for name in ("hypre", "suitesparse"))


@pytest.mark.skipif(not HAS_PEERS, reason="the peers need hypre and CHOLMOD")
def test_each_kind_of_peer_agrees_with_us():
    cases = {"potential": "16², V = 100xy", "paper": "The paper's 8³", "cholmod": "Each further load", "bandwidth": "An iteration"}
    cases |= {"four": "1e-04, against BoomerAMG", "powers": "The sum of the powers", "sample": "A further sample"}
    cases |= (
        {"isotropic": "8² lines of 8, isotropic", "halves": "The first case on two"} if (BUILD / "bin/layered").exists() else {}
    )
    done = run(sys.executable, ROOT / "benchmarks" / "run.py", "--scale", 1 / 32, "--repeats", 1, "--only", *cases)
    assert done.returncode == 0, done.stderr
    assert all(f"| {name}" in done.stdout for name in cases.values()), done.stdout


@pytest.mark.skipif(not HAS_PEERS, reason="the peer needs hypre")
def test_a_family_gets_its_row_in_three_tables():
    done = run(sys.executable, ROOT / "benchmarks" / "run.py", "--scale", 1 / 32, "--repeats", 1, "--only", "ocean")
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("| `ocean` |") == 3, done.stdout


def test_a_large_true_residual_fails(tmp_path):
    system = tmp_path / "system.pickle"
    system.write_bytes(pickle.dumps(FAMILIES["groundwater"](8)))
    with pytest.raises(measure.BenchmarkError, match="left a residual"):
        solvers.family(system, "-pc_type jacobi -ksp_rtol 1e-3")


@pytest.mark.parametrize("wrong", [1 + 1e-5, np.nan])
def test_a_wrong_answer_in_any_round_fails(wrong):
    right = {"u": np.ones((1, 4))}
    for match in ([right, {"u": wrong * right["u"]}], [right, right]), ([right, right], [right, {"u": wrong * right["u"]}]):
        with pytest.raises(measure.BenchmarkError, match="differ by"):
            measure.check_match(measure.Match(*match), right, measure.BOUND)


def test_a_speedup_is_the_median_ratio_and_a_slow_rival_rests():
    times = iter([1, 20, 4, 40, 5])
    match = measure.alternate(*2 * [lambda: {"seconds": next(times)}], repeats=3)
    assert match.speedup() == 10  # of 20, 10 and 8


@pytest.mark.parametrize("table", benchmarks.TABLES, ids=lambda table: table.name)
def test_writing_one_row_keeps_the_others(table):
    text = page.with_rows(benchmarks.PAGE.read_text(encoding="utf-8"), table, [["a", "1"], ["b", "2"]], keep_others=False)
    updated = page.with_rows(text, table, [["a", "3"]], keep_others=True)
    assert updated == text.replace("| a | 1 |", "| a | 3 |") != text
