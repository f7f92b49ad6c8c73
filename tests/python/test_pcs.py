"""What both preconditioners tell their user, and what they refuse by name."""

import ctypes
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
    assert "geometric, because the couplings across the DMDA's lines are smooth" in text
    assert text.count("(pairwise aggregation), because this is an M-matrix, but not a smooth one on a DMDA") == 2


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


@pytest.fixture
def solve_with_land():
    """Solves on a layered grid with inactive cells and a floating lake. It returns the solver and the relative residual."""
    n, options = 9, PETSc.Options()
    chain = sparse.diags([1.0, 1.0], [-1, 1], (n, n))
    k, j, i = np.indices((n, n, n)).reshape(3, -1)
    wet = sparse.diags(1.0 * ((i != 3) & (j != 3) | (i > 3) | (j > 3)))
    W = wet @ sparse.kronsum(sparse.kronsum(chain, chain), 50 * chain) @ wet
    K = (sparse.diags(W @ np.ones(n**3) + (i == n - 1)) - W).tocsr()
    K.sort_indices()
    da = PETSc.DMDA().create(sizes=(n, n, n), stencil_width=1)
    A = da.createMat()
    A.setValuesCSR(K.indptr.astype(PETSc.IntType), K.indices.astype(PETSc.IntType), K.data)
    A.assemble()

    def solve(words, load=None, ksp=None):
        load = K @ np.cos(np.arange(n**3) ** 2.0) if load is None else load
        ksp, before = ksp or PETSc.KSP().create(), set(options.getAll())
        options.insertString(f"-ksp_type fgmres -ksp_rtol 1e-8 -ksp_max_it 300 {words}")
        ksp.setOperators(A)
        ksp.setFromOptions()
        x, b = A.createVecs()
        b.array[:] = load
        try:
            ksp.solve(b, x)
        finally:
            for name in set(options.getAll()) - before:
                options.delValue(name)
        return ksp, np.linalg.norm(K @ x.array - load) / np.linalg.norm(load)

    return solve


@pytest.mark.parametrize("kind", ["line", "fracmg"])
@pytest.mark.parametrize(
    "options",
    [
        "-pc_type gamg -mg_levels_pc_type {} -mg_coarse_pc_type svd",
        "-pc_type ksp -ksp_ksp_type chebyshev -ksp_ksp_max_it 4 -ksp_pc_type {}",
        # With more steps the lowest estimate is 0 up to rounding, and PETSc takes exactly 0 to mean that it has none.
        "-ksp_type chebyshev -ksp_chebyshev_esteig_steps 6 -ksp_max_it 3000 -ksp_norm_type unpreconditioned"
        " -ksp_error_if_not_converged -pc_type {}",
    ],
)
def test_an_inner_solver_may_have_noise_for_its_load(solve_with_land, kind, options):
    ksp, residual = solve_with_land(options.format(kind))
    assert ksp.getConvergedReason() > 0 and residual < 1e-6


@pytest.mark.parametrize("kind", ["line", "fracmg"])
def test_the_users_own_load_is_still_checked(solve_with_land, kind):
    snes = PETSc.SNES().create()
    for given in (None, snes.getKSP()):
        ksp = solve_with_land(f"-pc_type {kind}", np.ones(9**3), given)[0]
        assert (ksp.getConvergedReason(), ksp.getIterationNumber()) == (-11, 0)


PETSC = ctypes.PyDLL(PETSc.__file__)


@pytest.mark.skipif(not hasattr(PETSC, "PCSetPreSolve"), reason="PETSc 3.24 has removed it")
@pytest.mark.parametrize("kind", ["line", "fracmg", "smoother"])
def test_a_function_is_called_before_the_solve(kind):
    calls, ksp = [], PETSc.KSP().create()
    K = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (30, 30))
    K = sparse.kronsum(K, K, "csr")
    ksp.setOperators(PETSc.Mat().createAIJ(K.shape, csr=(K.indptr.astype(PETSc.IntType), K.indices.astype(PETSc.IntType), K.data)))
    ksp.setType("preonly")
    ksp.getPC().setType("line" if kind == "line" else "fracmg")
    ksp.setUp()
    pc = ksp.getPC()
    if kind == "smoother":
        pc = fracmg.get_mg(pc).getMGSmootherDown(fracmg.get_mg(pc).getMGLevels() - 1).getPC()
    callback = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)(lambda given, _: calls.append(given) or 0)
    assert PETSC.PCSetPreSolve(ctypes.c_void_p(pc.handle), callback) == 0
    b, x = ksp.getOperators()[0].createVecs()
    b.set(1)
    ksp.solve(b, x)
    assert calls == [pc.handle]


def test_a_fractional_operator_is_told_its_own_preconditioner():
    pc = PETSc.PC().create()
    pc.setOperators(fracmg.FractionalOperator(np.diag([1.0, 2, 3])).mat())
    pc.setType("fracmg")
    with pytest.raises(fracmg.InputError, match="configure_pc"):
        fracmg._library.call("PCSetUp", pc)
