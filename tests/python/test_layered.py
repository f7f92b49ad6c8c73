"""PCFRACMG on matrices as real codes make them, against a direct solver."""

import json
import sys
from dataclasses import replace

import numpy as np
import pytest
import skfem
from scipy import sparse
from scipy.sparse.linalg import spsolve
from skfem.models.elasticity import lame_parameters, linear_elasticity

import fracmg

from petsc4py import PETSc

import strata
from programs import run
from strata import Case

GMRES = "-ksp_type gmres"
ALONG_Z = "-ksp_type cg -pc_fracmg_line_axis z"
PETSCS = f"-ksp_type cg -pc_fracmg_amg_pc_type {'hypre' if PETSc.Sys.hasExternalPackage('hypre') else 'gamg'}"
BANDS, SLICES, ROWS = "storage: bands", "storage: slices", "storage: compressed rows"


def solve(tmp_path, cases, ranks):
    """Pairs of a case and its result."""
    (tmp_path / "cases.json").write_text(json.dumps(cases))
    done = run(sys.executable, strata.__file__, tmp_path / "cases.json", ranks=ranks)
    assert done.returncode == 0, done.stderr
    return list(zip(cases, json.loads(done.stdout), strict=True))


def expect_solved(case, result, most, error):
    if not PETSc.Sys.hasExternalPackage("hypre") and ROWS in result.get("view", ""):
        most = max(most, 40)  # what docs/limits.md gives for GAMG's aggregates
    assert result.get("reason", 0) > 0 and result["iterations"] <= most and result["error"] < error, (case, result)
    rounding = 1e-14 * result["spread"]  # the ratio of the largest entry to the smallest magnifies it
    assert result["adjoint"] < rounding, (case, result)
    assert result["asymmetry"] < rounding or "cg" not in Case(**case).options.split(), (case, result)


KINDS = [
    *(({"land": land, "inactive": rows}, SLICES) for land in ("island", "cavern") for rows in ("empty", "zero", "identity")),
    *(({"land": land, "inactive": "empty", "dm": False}, SLICES) for land in ("coast", "cavern")),
    *(({"land": "seamount", "inactive": "zero", "vertical": 1e4}, SLICES), ({"land": "specks", "inactive": "empty"}, SLICES)),
    *(({"medium": "blocks", "vertical": 10, "dm": dm}, SLICES) for dm in (True, False)),
    *(({"medium": "sheets"}, BANDS), ({"medium": "columns"}, SLICES)),
    *(({"medium": medium, "contrast": 10, "count": 6, "vertical": 10}, BANDS) for medium in ("blocks", "lognormal", "blobs")),
    ({"medium": "blocks", "contrast": 1e5, "vertical": 1e4, "load": "noise"}, SLICES),
    *(({"links": links, "vertical": 1e4, "options": ALONG_Z}, words) for links, words in (("fault", BANDS), ("wells", SLICES))),
    *(({"links": "shafts"}, BANDS), ({"links": "wells", "vertical": 10}, SLICES)),
    *(({"held": "points", "vertical": 1e4, "load": "noise"}, SLICES), ({"held": "nothing"}, BANDS), ({"dm": False}, SLICES)),
    *(({"land": land, "inactive": "empty", "options": PETSCS}, BANDS) for land in ("island", "cavern")),
    *(({"medium": "blocks", "vertical": 10, "options": PETSCS}, ROWS), ({"dm": False, "options": PETSCS}, BANDS)),
    *(
        ({"shape": (40, 50), "vertical": 1, "neumann": rows, "neumann_scale": scale, "dm": dm, "options": GMRES}, "storage")
        for rows, scale in (("first", 1e-5), ("second", -1e4), ("mirror", 1e-4))
        for dm in (True, False)
    ),
    ({"neumann": "first", "neumann_scale": 1e-5, "options": GMRES}, SLICES),
    *(({"signs": True, "shape": (48, 48), "axis": axis}, "GAMG") for axis in (0, 1)),
    *(({"dof": 2, "shape": (6, 15, 17), "mat_type": kind}, BANDS) for kind in ("baij", "sbaij")),
]


@pytest.mark.parametrize("ranks", [1, 3])
def test_kinds_of_matrix(tmp_path, ranks):
    results = solve(tmp_path, [{"shape": (10, 18, 20)} | case for case, _ in KINDS], ranks)
    for (case, result), (_, words) in zip(results, KINDS, strict=True):
        expect_solved(case, result, 16, 1e-6)
        assert words in result["view"], (case, result)


def random_case(rng):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    dim = pick(2, 3, 3)
    case = {"shape": [int(n) for n in rng.integers(5, 50 if dim == 2 else 16, dim)], "axis": int(rng.integers(dim))}
    case |= {"box": pick(True, False), "grading": pick(1, 2, 4), "vertical": pick(1, 30, 1e3), "seed": int(rng.integers(1000))}
    case |= {"land": pick("", "", "island", "seamount", "cavern", "specks"), "inactive": pick("empty", "zero", "identity")}
    case |= {"held": pick("top", "top", "nothing", "walls"), "dm": pick(True, True, False), "dof": pick(1, 1, 1, 2)}
    case |= {"wind": pick(0, 1) if case["held"] == "top" and case["land"] in ("", "island") else 0}
    if not case["land"]:
        case |= {"neumann": pick("", "first", "mirror"), "neumann_scale": pick(1e-3, 1, 1e3)}
    symmetric = not (case["wind"] or case.get("neumann") or case["held"] == "walls")
    axis = pick("auto", "xyz"[dim - 1 - case["axis"]]) if case["dm"] else "auto"
    kind = "cg" if symmetric else pick("gmres", "bcgs")
    return case | {"rtol": 1e-11, "options": f"-ksp_type {kind} -pc_fracmg_line_axis {axis}"}


@pytest.mark.parametrize("ranks", [1, 2, 3, 4])
def test_random_grids(tmp_path, ranks):
    rng = np.random.default_rng(ranks)
    for case, result in solve(tmp_path, [random_case(rng) for _ in range(20)], ranks):
        expect_solved(case, result, 25, 1e-6)


@pytest.mark.parametrize("kind", ["gmres", "bcgs"])
@pytest.mark.parametrize("settings", [{"wind": 0.5}, {"wind": 2}, {"held": "walls", "box": True}])
def test_true_error_reaches_1e_10(kind, settings):
    result = strata.solve(Case(shape=(8, 17, 20), options=f"-ksp_type {kind}", rtol=1e-14, **settings))
    assert (SLICES if settings == {"wind": 2} else BANDS) in result["view"] and result["error"] < 1e-10


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_system_without_solution_diverges_or_names_its_rows(tmp_path, ranks):
    causes = {"empty or zero": {"land": "island", "inactive": "empty"}, "rows connected to row": {"land": "cavern"}}
    causes |= {"2040 rows connected to row 0": {"held": "nothing"}}
    cases = [
        {"shape": (6, 17, 20), "load": "ones", "options": options} | settings
        for settings in causes.values()
        for options in ("", "-ksp_error_if_not_converged")
    ]
    results = [result for _, result in solve(tmp_path, cases, ranks)]
    for words, quiet, loud in zip(causes, results[::2], results[1::2], strict=True):
        assert quiet["reason"] == PETSc.KSP.ConvergedReason.DIVERGED_PCSETUP_FAILED and words in loud["refusal"]


def iterations(solver, A, b):
    assert np.linalg.norm(A @ solver.run(solver.ksp.solve, b) - b) < 1e-6 * np.linalg.norm(b)
    return solver.ksp.getIterationNumber()


def expect_kept_up(case, matrices):
    kept = None
    for step, A in enumerate(matrices):
        b, new = np.random.default_rng(0).normal(size=A.shape[0]), strata.Solver(case, A, None)
        kept = kept or strata.Solver(case, A, None)
        kept.set_values(A)
        assert iterations(kept, A, b) <= 2 * iterations(new, A, b), step


FLAT = Case(shape=(64, 64), vertical=1, dm=False, options="-ksp_type cg -ksp_norm_type unpreconditioned")
LAYERS = replace(FLAT, shape=(6, 30, 32), vertical=100, dm=True)


@pytest.mark.parametrize(
    "cases",
    [
        [replace(FLAT, mass=mass) for mass in np.geomspace(1e4, 1e-4, 17)],
        [replace(LAYERS, dm=False, mass=mass) for mass in np.geomspace(1e4, 1e-4, 9)],
        [replace(LAYERS, vertical=vertical) for vertical in np.geomspace(100, 1e-3, 11)],
        [replace(LAYERS, medium="crumbs", contrast=contrast) for contrast in np.geomspace(1, 1e4, 9)],
    ],
)
def test_a_kept_hierarchy_takes_at_most_twice_the_iterations(cases):
    expect_kept_up(cases[0], (strata.assemble(case)[0] for case in cases))


def stretched_elements(contrast=1.0, anisotropy=1.0, mass=0.0):
    """Bilinear elements that are ten times wider than high, so that couplings have both signs."""

    @skfem.BilinearForm
    def form(u, v, w):
        x, y = w.x.mean(axis=-1, keepdims=True)
        a = np.where(np.sin(20 * x) * np.sin(170 * y) > 0.4, contrast, 1)
        return a * (anisotropy * u.grad[0] * v.grad[0] + u.grad[1] * v.grad[1]) + mass * u * v

    basis = skfem.Basis(skfem.MeshQuad.init_tensor(np.linspace(0, 1, 50), np.linspace(0, 0.1, 50)), skfem.ElementQuad1())
    return sparse.csr_matrix(skfem.condense(form.assemble(basis), D=basis.get_dofs(), expand=False))


@pytest.mark.parametrize("dm", [True, False])
@pytest.mark.parametrize(("name", "first", "last"), [("contrast", 1, 1e4), ("anisotropy", 1e-2, 1e6), ("mass", 1e5, 1)])
def test_so_it_does_with_finite_elements(dm, name, first, last):
    expect_kept_up(replace(FLAT, shape=(48, 48), dm=dm), (stretched_elements(**{name: v}) for v in np.geomspace(first, last, 16)))


@pytest.mark.parametrize(
    "settings", [{}, {"land": "cavern", "inactive": "empty"}, {"medium": "blocks", "contrast": 100}, {"grading": 12}]
)
def test_slightly_new_values_keep_the_hierarchy_and_are_used(settings):
    case = replace(LAYERS, **settings)
    A, signs = strata.assemble(case)
    solver, x = strata.Solver(case, A, signs), np.cos(np.arange(len(signs)))
    before, mg = iterations(solver, A, A @ x), fracmg.get_mg(solver.ksp.getPC())
    first = solver.run(solver.ksp.getPC().apply, A @ x)
    solver.set_values(8 * A)
    np.testing.assert_allclose(solver.run(solver.ksp.getPC().apply, 8 * A @ x), first, atol=1e-10)
    A = strata.assemble(replace(case, vertical=130))[0]
    solver.set_values(A)
    assert iterations(solver, A, A @ x) <= before + 1 and fracmg.get_mg(solver.ksp.getPC()) == mg


@pytest.mark.parametrize("case", [replace(FLAT, shape=(30, 30), mass=1e4), replace(LAYERS, dm=False, mass=1e4)])
def test_a_dominant_matrix_is_smoothed(case):
    A, signs = strata.assemble(case)
    solver = strata.Solver(case, A, signs)
    assert iterations(solver, A, signs) <= 3
    assert fracmg.get_mg(solver.ksp.getPC()).getMGCoarseSolve().getPC().getType() == "line"


@pytest.mark.parametrize("options", ["", "-pc_fracmg_amg_pc_type gamg"])
def test_elasticity_with_rigid_body_modes(options):
    mesh = skfem.MeshQuad.init_tensor(*[np.linspace(0, 1, 33)] * 2)
    basis, free = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementQuad1())), mesh.p[0] > 0
    rows = basis.nodal_dofs[:, free].T.ravel()
    A = sparse.csr_matrix(linear_elasticity(*lame_parameters(1, 0.3)).assemble(basis)[rows][:, rows])
    solver = strata.Solver(Case(shape=(int(free.sum()),), dof=2, dm=False, options=f"-ksp_type cg {options}"), A, None)
    solver.mat.setNearNullSpace(PETSc.NullSpace().createRigidBody(PETSc.Vec().createWithArray(mesh.p[:, free].T.ravel(), bsize=2)))
    b = np.ones(len(rows))
    np.testing.assert_allclose(solver.run(solver.ksp.solve, b), spsolve(A, b), rtol=0, atol=1e-6 * abs(spsolve(A, b)).max())
    assert solver.ksp.getIterationNumber() <= 12
