"""The executable against dense generalised eigendecompositions: each feature, and seeded combinations."""

import numpy as np
import pytest

import reference
from programs import report

F = "1+x+sin(9*x)"
BALANCED = "cos(2*pi*x)"


def check(tmp_path, space, geometry, *, s, rtol=1e-6, ranks=1, axis="fitted", options=(), **terms):
    output = tmp_path / "u.csv"
    summary = report(options, s=s, axis=axis, axis_rtol=rtol, output=output, ranks=ranks, **geometry, **terms)
    table = np.loadtxt(output, delimiter=",", skiprows=1)
    np.testing.assert_allclose(table[:, :-1], space.x, atol=1e-13 * np.abs(space.x).max())
    expected = reference.solve(space, s, **terms)
    assert axis != "fitted" or summary["axis_error"] <= rtol
    bound = rtol if axis == "fitted" else summary["axis_error"]
    assert np.linalg.norm(table[:, -1] - expected) <= 3 * bound * np.linalg.norm(expected)


def check_box(tmp_path, cells, bc=("dirichlet",), lower=(0, 0, 0), upper=(1, 1, 1), **settings):
    dim = len(cells)
    bc, lower, upper = list(bc) * (2 * dim // len(bc)), lower[:dim], upper[:dim]
    space = reference.box(cells, lower, upper, bc)
    check(tmp_path, space, {"cells": cells, "bc": bc, "lower": lower, "upper": upper}, **settings)


@pytest.mark.parametrize("s", [0.001, 0.3, 0.999, 1, 1.5, 2])
@pytest.mark.parametrize(("bc", "f"), [("dirichlet", F), ("neumann", BALANCED)])
def test_powers(tmp_path, s, bc, f):
    check_box(tmp_path, (13, 9), [bc], s=s, f=f)


@pytest.mark.parametrize("rtol", [1e-2, 1e-4, 1e-9])
def test_tolerances(tmp_path, rtol):
    check_box(tmp_path, (200,), s=0.4, rtol=rtol, f="sin(300*x^2)")


FEATURES = {
    "scalar": dict(diffusion="1+9*x*y"),
    "inclusion": dict(diffusion="1+1e4*((x-0.5)^2+(y-0.5)^2<0.1)"),
    "tensor": dict(diffusion_xx="2+x", diffusion_xy="y-0.4", diffusion_yy=1.5),
    "anisotropy": dict(diffusion_yy=1000),
    "reaction": dict(reaction="50*x"),
    "negative reaction": dict(reaction=-17),
    "potential": dict(potential="1e3*(x>0.5)"),
    "negative potential": dict(potential="-4*x"),
    "robin": dict(bc=["robin"], robin="0.01+x"),
    "mixed": dict(bc=["periodic", "periodic", "robin", "dirichlet"]),
    "neumann with V": dict(bc=["neumann"], potential="0.01*x"),
    "neumann with c": dict(bc=["neumann"], reaction="1e-3*(x>0.8)"),
    "lift": dict(boundary_value="x*x+y", potential="3+y", diffusion="1+x"),
    "disc": dict(domain="0.2-(x-0.5)^2-(y-0.5)^2"),
    "geometric mask": dict(domain="(x<0.5)+(y<0.45)", bc=["neumann"], options=["-pc_fracmg_hierarchy", "geometric"]),
    "gamg": dict(options=["-pc_fracmg_hierarchy", "algebraic", "-pc_fracmg_amg_pc_type", "gamg"]),
    "microns": dict(upper=(1e-6, 2e-6), bc=["robin"]),
    "kilometres": dict(lower=(5e3, 0), upper=(9e3, 1e3), potential=0.01),
    "assembled": dict(options=["-frac_assemble", "-pc_type", "jacobi", "-ksp_rtol", "1e-10"]),
    "gmres": dict(options=["-ksp_type", "gmres"]),
}


@pytest.mark.parametrize(("index", "name"), enumerate(FEATURES))
def test_features(tmp_path, index, name):
    check_box(tmp_path, (17, 12), s=0.6, f=F, ranks=1 + index % 4, **FEATURES[name])


@pytest.mark.parametrize(
    ("cells", "bc"), [((2,), "dirichlet"), ((1,), "neumann"), ((1, 1), "robin"), ((40, 1), "neumann"), ((2, 2, 30), "periodic")]
)
def test_tiny_boxes(tmp_path, cells, bc):
    check_box(tmp_path, cells, [bc], s=0.5, f=F, potential=1, ranks=3 if max(cells) > 1 else 4)


@pytest.mark.parametrize(("dim", "shells"), [(2, 7), (3, 3)])
@pytest.mark.parametrize(("bc", "ranks"), [("dirichlet", 3), ("neumann", 2), ("robin", 4)])
def test_meshes(tmp_path, dim, shells, bc, ranks):
    x, cells = reference.ball_mesh(dim, shells, np.random.default_rng(dim))
    geometry = {"mesh": reference.write_gmsh(tmp_path / "ball.msh", x, cells), "bc": bc}
    terms = dict(
        f=F,
        diffusion="2+x",
        diffusion_xy=0.3,
        potential="1+y",
        **({"boundary_value": "x"} if bc == "dirichlet" else {}),
    )
    check(tmp_path, reference.simplices(x, cells, bc), geometry, s=0.35, ranks=ranks, **terms)


def test_a_mesh_with_fewer_cells_than_ranks(tmp_path):
    x, cells = np.array([[0, 0], [1, 0], [1, 1], [0, 1.0]]), np.array([[0, 1, 2], [0, 2, 3]])
    geometry = {"mesh": reference.write_gmsh(tmp_path / "two.msh", x, cells), "bc": "robin"}
    check(tmp_path, reference.simplices(x, cells, "robin"), geometry, s=0.35, f=F, ranks=4)


def draw_problem(rng):
    dim = int(rng.integers(1, 4))
    cells = tuple(int(n) for n in rng.integers(4, [150, 18, 7][dim - 1], dim))
    bc = []
    for _ in range(dim):
        bc += ["periodic"] * 2 if rng.random() < 0.25 else list(rng.choice(["dirichlet", "neumann", "robin"], 2))
    s = float(rng.choice([0.001, 0.999, 1, 1.5, 2, *rng.uniform(0.05, 0.95, 10)]))
    axis = str(rng.choice(["fitted"] * 4 + ["graded", "modified"])) if 0.05 < s % 1 < 0.95 else "fitted"
    optional = {
        "diffusion": f"exp({rng.uniform(-4, 4):.2f}*sin(3*x))",
        "diffusion_xx": f"{10 ** rng.uniform(-2, 2):.3f}",
        "reaction": f"{10 ** rng.uniform(-2, 3):.3f}*x",
        **({"potential": f"{10 ** rng.uniform(-2, 5):.3f}*(x>0.4)"} if s <= 1 else {}),
        **({"boundary_value": "1+x"} if "dirichlet" in bc else {"domain": "0.83-x"}),
    }
    terms = {name: value for name, value in optional.items() if rng.random() < 0.4}
    regular = {"dirichlet", "robin"} & set(bc) or {"reaction", "potential", "domain"} & set(terms)
    settings = dict(s=s, axis=axis, rtol=10.0 ** -rng.integers(3, 8), ranks=int(rng.integers(1, 5)))
    options = ["-frac_axis_cells", "200"] if axis != "fitted" else []
    return dict(cells=cells, bc=bc, upper=(1, 0.7, 2), f=F if regular else BALANCED, options=options, **settings, **terms)


@pytest.mark.parametrize("seed", range(30))
def test_random_problems(tmp_path, seed):
    check_box(tmp_path, **draw_problem(np.random.default_rng(seed)))
