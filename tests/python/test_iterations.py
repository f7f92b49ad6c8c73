"""CG's iterations on the extension, to 1e-8, and PETSc's options for the multigrid inside."""

import re

import numpy as np
import pytest

import reference
from programs import report, run

JUMP = "(x>0.3)-0.2"
BALL = "((x-0.5)^2+(y-0.5)^2<0.1)"


@pytest.mark.parametrize("axis", ["fitted", "uniform", "graded", "modified"])
@pytest.mark.parametrize(("cells", "ranks"), [((500,), 5), ((61, 37), 8), ((96, 12), 3), ((64, 64), 2)])
def test_boxes(axis, cells, ranks):
    problem = dict(cells=cells, axis=axis, f=JUMP, probe=[0.4] * len(cells))
    serial, parallel = report(s=0.02, **problem), report(s=0.02, ranks=ranks, **problem)
    assert max(result["iterations"] for result in (serial, parallel, report(s=0.98, **problem))) <= 12
    assert parallel["probe"] == pytest.approx(serial["probe"], rel=1e-6)


def assert_flat(counts, most):
    assert max(counts) <= most and counts[-1] <= counts[0] + 3, counts


@pytest.mark.parametrize("potential", [0, 1, 1e4, 1e8, f"1e8*{BALL}"])
@pytest.mark.parametrize("sizes", [[(40, 40), (160, 160)], [(12, 12, 12), (30, 30, 30)]])
def test_potentials(potential, sizes):
    assert_flat([report(cells=cells, potential=potential, f=JUMP)["iterations"] for cells in sizes], 13)


HARD = {
    "disc": dict(domain="0.2-(x-0.5)^2-(y-0.5)^2"),
    "L": dict(domain="(x<0.5)+(y<0.5)"),
    "aligned": dict(diffusion_xx=1000),
    "rotated": dict(diffusion_xx=750.25, diffusion_yy=250.75, diffusion_xy=432.5),
    "inclusions": dict(diffusion="1+1e4*(sin(9*x)*sin(9*y)>0.5)"),
    "holes": dict(diffusion="1-0.9999*(sin(9*x)*sin(9*y)>0.5)"),
}
AMG = [[], ["-pc_fracmg_amg_pc_type", "gamg"]]


@pytest.mark.parametrize("options", AMG, ids=["default", "gamg"])
@pytest.mark.parametrize("name", HARD)
def test_hard_coefficients(name, options):
    counts = [report(options, cells=(n, n), ranks=2, f=JUMP, **HARD[name])["iterations"] for n in (64, 128)]
    assert max(counts) <= 25
    if name == "rotated" and "(GAMG)" in run("fracmg", "-frac_domain", "0.9-x", "-ksp_view", *options).stdout:
        pytest.xfail("GAMG's aggregates do not follow an oblique anisotropy, so the count grows; docs/limits.md says so")
    assert_flat(counts, 25)


@pytest.fixture(scope="module", params=[(2, (25, 70)), (3, (6, 11))], ids=["disc", "ball"])
def meshes(request, tmp_path_factory):
    (dim, sizes), folder = request.param, tmp_path_factory.mktemp("meshes")
    return [reference.write_gmsh(folder / f"{n}.msh", *reference.ball_mesh(dim, n, np.random.default_rng(1))) for n in sizes]


@pytest.mark.parametrize("options", AMG, ids=["default", "gamg"])
def test_meshes(meshes, options):
    assert_flat([report(options, mesh=mesh, ranks=3)["iterations"] for mesh in meshes], 25)


def test_coarse_levels_move_onto_fewer_ranks():
    def levels(ranks):
        return re.findall(r"level \d+: (\d+) unknowns on (\d+) rank", run("fracmg", "-ksp_view", ranks=ranks).stdout)

    sizes, owners = zip(*levels(8), strict=True)
    assert sizes == tuple(size for size, _ in levels(1))
    assert (owners[0], owners[1], owners[-1]) == ("8", "8", "1")


@pytest.mark.parametrize(
    ("options", "shown"),
    [
        ("-pc_mg_levels 3 -pc_mg_cycle_type w", "levels=3 cycles=w"),
        ("-mg_levels_ksp_type chebyshev -mg_levels_ksp_max_it 2", "type: chebyshev"),
        ("-mg_levels_pc_line_sweep symmetric", "sweep: symmetric"),
        ("-mg_levels_1_pc_type sor", "type: sor"),
        ("-mg_coarse_pc_type redundant", "type: redundant"),
        ("-log_view", "FracMGDescend"),
        ("-help", "-pc_fracmg_coarsen"),
        ("-help", "-pc_mg_cycle_type"),
    ],
)
def test_petsc_options(options, shown):
    done = run("fracmg", "-frac_cells", "32,32", "-ksp_view", *options.split(), ranks=2)
    assert done.returncode == 0 and shown in done.stdout, done.stderr
