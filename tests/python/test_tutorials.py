"""PETSc's own tutorials, compiled as they are and not linked with fracmg."""

import re
from functools import cache

import pytest

from programs import BUILD, compile_tutorial, run

CASES = [
    ("ksp/ksp/tutorials/ex45", "-da_grid_x 30 -da_grid_y 23 -da_grid_z 17", 15, "geometric"),
    ("ksp/ksp/tutorials/ex29", "-da_grid_x 130 -da_grid_y 100", 15, "geometric"),
    ("ksp/ksp/tutorials/ex34", "-da_grid_x 24 -da_grid_y 24 -da_grid_z 24", 15, "geometric"),
    ("snes/tutorials/ex5", "-da_refine 5", 15, "geometric"),
    ("ksp/ksp/tutorials/ex2", "-m 200 -n 200", 25, "algebraic"),
    ("snes/tutorials/ex9", "-da_refine 4", 25, "algebraic"),
    ("snes/tutorials/ex19", "-da_refine 3", 15, "geometric"),
    ("snes/tutorials/ex48", "-M 12 -P 7", 15, "geometric"),
]


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    return cache(lambda name: compile_tutorial(name, tmp_path_factory.mktemp("tutorial")))


def test_ice_keeps_its_bands_and_at_last_its_hierarchy(compiled):
    """Its couplings vary along the lines, though without jumps, and some pass through zero from one Newton step to the next."""
    options = "-M 12 -P 9 -thi_hom z -thi_L 5e3 -pc_type fracmg -ksp_view -ksp_converged_reason -info :pc".split()
    text = run(compiled("snes/tutorials/ex48"), "-dll_append", BUILD / "lib" / "libfracmg.so", *options).stdout
    assert max(int(count) for count in re.findall(r"CONVERGED_RTOL iterations (\d+)", text)) <= 10
    assert set(re.findall(r"storage: (\w+)", text)) == {"bands"}
    assert re.findall(r"(Keeping|Building) \w+ hierarchy", text)[-2:] == ["Keeping"] * 2


@pytest.mark.parametrize(("name", "options", "most", "hierarchy"), CASES, ids=[case[0] for case in CASES])
def test_tutorial(compiled, tmp_path, name, options, most, hierarchy):
    program = compiled(name)
    common = f"-pc_type fracmg -ksp_rtol 1e-8 -ksp_converged_reason -ksp_view {options}".split()
    for ranks in (1, 2, 3, 4):
        done = run(program, "-dll_append", BUILD / "lib" / "libfracmg.so", *common, ranks=ranks, cwd=tmp_path)
        counts = [int(count) for count in re.findall(r"CONVERGED_[RA]TOL iterations (\d+)", done.stdout)]
        assert done.returncode == 0 and "DIVERGED" not in done.stdout, done.stderr
        assert max(counts) <= most and f"hierarchy: {hierarchy}" in done.stdout
