"""What both preconditioners tell their user, and what they refuse by name."""

import re

import numpy as np
import pytest
from scipy import sparse

import fracmg

from petsc4py import PETSc

from programs import run


def stencil(*cases, more=(), ranks=1):
    return run("solve_stencil", *more, *[word for case in cases for word in ("-case", f" {case}")], ranks=ranks)


def output(*cases, **more):
    done = stencil(*cases, **more)
    assert done.returncode == 0, done.stderr
    assert all(float(error) < 1e-6 for error in re.findall(r"result \d+ (\S+)", done.stdout))
    return done.stdout


def test_view_says_which_cycle_runs_and_why():
    expected = {
        "": "fused, because",
        "-mg_levels_ksp_richardson_scale 1 -mg_coarse_ksp_type gmres": "fused, because",
        "-mg_levels_1_ksp_richardson_scale 0.9": "run by PCMG, because the down smoother of level 1 scales its steps",
        "-pc_mg_cycle_type w": "run by PCMG, because the PCMG runs a W-cycle",
    }
    found = re.findall(r"cycle: (.*)", output(*(f"-n 20,20 -ksp_view {options}" for options in expected)))
    assert all(said.startswith(words) for said, words in zip(found, expected.values(), strict=True)), found


def test_view_shows_the_options():
    text = output(
        "-n 20,20 -ksp_view -pc_fracmg_hierarchy geometric -pc_fracmg_line_axis y -pc_mg_levels 2",
        "-n 20,20 -ksp_view -pc_type line -pc_line_size 10 -pc_line_sweep jacobi",
    )
    for words in ("semi, smoother: line", "geometric, levels: 2", "line axis: y", "line size: 10", "sweep: jacobi"):
        assert words in text


def test_help_lists_the_options_with_their_values_and_setters():
    text = run("graded", "-help", "-pc_type", "fracmg", "-pc_fracmg_hierarchy", "geometric").stdout
    for name in ("coarsen", "smoother", "hierarchy", "line_axis", "line_size", "amg_pc_type"):
        assert re.search(rf"-pc_fracmg_{name}:? <.*\(PCFracMGSet\w+\)", text), name
    for name in ("sweep", "axis", "size"):
        assert re.search(rf"pc_line_{name}:? <.*\(PCLineSet\w+\)", text), name
    assert re.search(r"-pc_fracmg_hierarchy:? <now geometric", text) and re.search("-pc_mg_levels:? <", text)


def test_info_gives_the_reasons_for_automatic_choices():
    text = output("-n 20,20 -diffusion 1,100", "-n 14,14,14 -inclusion 1e4", "-n 20,20 -no_dm", more=["-info", ":pc"])
    assert "Lines: along y of the DMDA" in text
    assert float(re.search(r"give lines along y the score ([\d.]+)", text)[1]) == pytest.approx(np.log(100), abs=0.1)
    assert "geometric, because the couplings across the lines are smooth" in text
    assert "algebraic, because the couplings across the lines vary along them" in text
    assert "algebraic, because the lines do not come from a DMDA" in text


@pytest.mark.parametrize("ranks", [1, 3])
def test_ordinary_matrices_raise_no_floating_point_exception(ranks):
    kinds = ["-n 20,17", "-n 9,8,7 -grading 4,1,1", "-n 20,17 -walls neumann", "-n 12,9 -walls periodic,identity -dof 2", "-n 300"]
    kinds += ["-n 20,17 -no_dm", "-n 20,17 -diffusion 1,0", "-n 20,17 -inclusion 1e4", "-n 20,17 -wind 20 -ksp_type bicg"]
    cases = [f"{kind} -ksp_rtol 1e-10 -pc_type {pc}" for kind in kinds for pc in ("fracmg", "line")]
    assert output(*cases, more=["-fp_trap"], ranks=ranks).count("result") == len(cases)


def test_diagonal_scaling_works_outside_the_cycle():
    options = ["-ksp_diagonal_scale", "-ksp_diagonal_scale -pc_type line", "-mg_coarse_ksp_diagonal_scale"]
    assert output(*(f"-n 20,17 -grading 2,1 -ksp_rtol 1e-10 {more}" for more in options), ranks=2).count("result") == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-ksp_type bicg -pc_fracmg_smoother point", "The point smoother"),
        ("-ksp_type bicg -pc_mg_type kaskade", "needs -pc_mg_type multiplicative"),
        pytest.param(
            "-mg_levels_ksp_diagonal_scale",
            "-mg_levels_1_ksp_diagonal_scale would scale",
            marks=pytest.mark.skipif(PETSc.Sys.getVersion() >= (3, 26), reason="PETSc no longer has the option"),
        ),
        ("-pc_fracmg_line_axis x -pc_fracmg_line_size 9", "not both"),
    ],
)
def test_refusals_name_the_option(options, message):
    done = stencil(f"-n 9,9 {options}")
    assert done.returncode != 0 and message in done.stderr


@pytest.mark.parametrize("kind", ["sor", "bjacobi"])
def test_another_smoother_on_the_extension(kind):
    line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (15, 15))
    K = sparse.kronsum(line, line).tocsr()
    f = np.cos(np.arange(K.shape[0]))
    values, modes = np.linalg.eigh(K.toarray())
    op = fracmg.FractionalOperator(K, s=0.4)
    op.solve(f)
    mg = fracmg.get_mg(op.ksp.getPC())
    finest = mg.getMGLevels() - 1
    for smoother in (mg.getMGSmootherDown(finest), mg.getMGSmootherUp(finest)):
        smoother.getPC().setType(kind)
    np.testing.assert_allclose(op.solve(f), modes @ (modes.T @ f / values**0.4), atol=1e-5)
