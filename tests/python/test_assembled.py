"""Both preconditioners on matrices that users assemble."""

import re

import pytest

from programs import run


def solve(cases, ranks):
    done = run("solve_stencil", *[word for case in cases for word in ("-case", f" {case}")], ranks=ranks)
    assert done.returncode == 0, done.stderr
    results = re.findall(r"result (\d+) (\S+)", done.stdout)
    assert all(float(error) < 1e-6 for _, error in results), results
    return dict(zip(cases, (int(count) for count, _ in results), strict=True))


def along_each_axis(value):
    return [",".join(str(value) if e == d else "1" for e in range(3)) for d in range(3)]


REFINED = [
    *(f"-diffusion {values}" for ratio in (1e-6, 1e-2, 30, 1e6) for values in along_each_axis(ratio)),
    *(f"-grading {values}" for values in along_each_axis(4)),
    *(f"-scale {scale} -walls {walls}" for scale in (1e6, 1e-6) for walls in ("identity", "symmetric")),
]


@pytest.mark.parametrize("ranks", [1, 4])
def test_iterations_stay_flat(ranks):
    coarse, fine = (solve([f"-n {n} {case}" for case in REFINED], ranks) for n in ("17,14,16", "35,30,32"))
    assert max(fine.values()) <= 12, fine
    assert all(after <= before + 3 for before, after in zip(coarse.values(), fine.values(), strict=True)), (
        coarse,
        fine,
    )


@pytest.mark.parametrize("ranks", [1, 4])
def test_grading_in_all_directions_is_aggregated(ranks):
    assert max(solve([f"-n {n} -grading 4,4,4" for n in ("17,14,16", "35,30,32")], ranks).values()) <= 15


KINDS = [
    *(f"-n 23,20,18 -walls {walls}" for walls in ("eliminated", "neumann", "periodic", "periodic,neumann,identity")),
    *(f"-n 50,37 -walls {walls}" for walls in ("mirror", "mirror,identity", "periodic,symmetric -dof 3")),
    *(f"-n 40,40 -dof 2 -walls symmetric -dm_mat_type {kind} -ksp_type cg" for kind in ("baij", "sbaij")),
    *(f"-n 60,60 -wind {wind}" for wind in (10, 100, "20 -ksp_type bicg")),
    *(f"-n {n} -inclusion {contrast}" for n in ("70,70", "20,20,20") for contrast in (1e4, 1e-4)),
    *(f"-n 24,24,24 -grading 4,1,1 -no_dm {more}" for more in ("", "-pc_fracmg_line_size 24")),
    "-n 90,90 -grading 4,1 -no_dm -pc_fracmg_amg_pc_type gamg",
    *(f"-n 9,9 -da_processors_{axis} 1" for axis in "xy"),
    *(f"-n {n}" for n in ("100000", "500 -walls neumann", "300 -dof 2", "3,3,200", "60,60,3")),
    *(f"-n 60,50 {more}" for more in ("-pc_fracmg_coarsen full", "-pc_fracmg_smoother point", "-pc_mg_levels 2")),
    *(f"-n 50,50 -grading 1,4 -pc_fracmg_line_axis {axis}" for axis in "xy"),
]


@pytest.mark.parametrize("ranks", [1, 2, 3, 4])
def test_kinds_of_matrix(ranks):
    counts = solve(KINDS, ranks)
    assert max(counts.values()) <= 15, counts


@pytest.mark.parametrize("ranks", [1, 4])
def test_one_sweep_is_exact_when_only_lines_couple(ranks):
    cases = [
        f"-n 12,11,10 -diffusion {diffusion} -dof {dof} -walls eliminated -pc_type line -pc_line_sweep {sweep}"
        for diffusion, dof in (("1,0,0", 1), ("0,1,0", 2), ("0,0,1", 3))
        for sweep in ("symmetric", "forward", "backward", "jacobi")
    ]
    assert set(solve(cases, ranks).values()) == {1}


def test_line_smoother_in_petsc_multigrid():
    options = "-da_refine 3 -pc_type mg -pc_mg_galerkin -mg_levels_pc_type line -mg_levels_ksp_type richardson"
    assert iterations("weighted", f"{options} -mg_levels_ksp_max_it 1", 2) <= 10


def iterations(program, options, ranks):
    done = run(program, "-pc_type", "fracmg", "-ksp_converged_reason", *options.split(), ranks=ranks)
    found = re.search(r"CONVERGED_RTOL iterations (\d+)", done.stdout)
    assert found, done.stdout + done.stderr
    assert program != "graded" or abs(float(re.search(r"max u = (\S+)", done.stdout)[1]) - 1) < 0.02
    return int(found[1])


@pytest.mark.parametrize("s", [0.15, 0.8])
@pytest.mark.parametrize("axis", [0, 1, 2])
def test_graded_example(s, axis):
    cut = f"-da_processors_{'xyz'[axis]} 3"
    assert max(iterations("graded", f"-s {s} -axis {axis} {more}", ranks) for more, ranks in (("", 1), (cut, 3), ("", 4))) <= 15


@pytest.mark.parametrize("beta", [-0.9, 0.5, 0.9])
def test_weighted_example(beta):
    coarse, fine = (iterations("weighted", f"-beta {beta} -da_refine {k} -pc_fracmg_smoother point", 2) for k in (1, 4))
    assert fine <= min(coarse + 1, 10)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-n 9,9 -pc_mg_levels 7", "has only 3 levels"),
        ("-n 9,9 -pc_fracmg_line_axis z", "the DMDA is 2D"),
        ("-n 9,9 -pc_fracmg_line_size 7", "does not divide"),
        ("-n 9,9 -no_dm -pc_fracmg_line_axis x", "needs a DMDA"),
        ("-n 9,9 -no_dm -pc_fracmg_hierarchy geometric", "needs a DMDA"),
    ],
)
def test_refusals(options, message):
    done = run("solve_stencil", "-case", f" {options}", ranks=2)
    assert done.returncode != 0 and message in done.stderr
