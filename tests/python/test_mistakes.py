"""A user's mistake gets one line that names the option and the value, and loses nothing."""

import json
import os
import resource
import shlex

import pytest

from programs import run

MISTAKES = [
    ("-frac_s 0", "-frac_s 0"),
    ("-frac_s -0.5", "-frac_s -0.5"),
    ("-frac_s nan", "-frac_s nan"),
    ("-frac_s 0,5", "-frac_s 0,5"),
    ("-frac_s", "-frac_s needs a value"),
    ("-frac_powers 0.2,1.5", "-frac_powers: the exponents 0.2 and 1.5 differ by more than 1"),
    ("-frac_powers 0.2,0.5 -frac_weights 1", "-frac_weights has 1 numbers"),
    ("-frac_powers 0.2 -frac_s 0.2", "Give -frac_s or -frac_powers"),
    ("-frac_noise 1.5", "-frac_noise 1.5"),
    ("-frac_noise 1 -frac_f x", "-frac_noise takes no -frac_f"),
    ("-frac_noise 1 -frac_time 1", "Give -frac_noise or -frac_time"),
    ("-frac_time -1", "-frac_time -1"),
    ("-frac_time 1 -frac_tolerance 1e-3", "-frac_tolerance is for a plain solve"),
    ("-frac_initial x", "need -frac_time"),
    ("-frac_cells 0,8", "-frac_cells 0,8"),
    ("-frac_cells 4,4,4,4", "-frac_cells 4,4,4,4"),
    ("-frac_cells 8.5", "-frac_cells 8.5"),
    ("-frac_cells 1,8", "-frac_cells 1,8: The domain is empty"),
    ("-frac_lower 0,2 -frac_upper 1,1", "-frac_upper 1,1"),
    ("-frac_upper 1,1,1", "-frac_upper 1,1,1"),
    ("-frac_probe 0.5,1.5", "-frac_probe 0.5,1.5"),
    ("-frac_probe 0.9,0.9 -frac_domain 0.5-x", "-frac_probe 0.9,0.9"),
    ("-frac_axis fited", "fited"),
    ("-frac_axis_rtol 1e-14", "-frac_axis_rtol 1e-14"),
    ("-frac_axis graded -frac_axis_cells 2000000000", "-frac_axis_cells 2000000000"),
    ("-frac_bc dirichelt", "-frac_bc dirichelt"),
    ("-frac_bc periodic,neumann,robin,robin", "needs its partner"),
    ("-frac_cell 8", "-frac_cell 8: unknown option; the nearest is -frac_cells"),
    ("-frac_tol 1e-3", "the nearest is -frac_tolerance"),
    ("-frac_potental 1", "the nearest is -frac_potential,"),
    ("-frac_colour red", "unknown option; --help"),
    ("-frac_s 0.3,0.8", "-frac_powers takes several"),
    ("-frac_cells disc.msh", "-frac_mesh reads a mesh"),
    ("-frac_reaction data/c.npy", "-frac_reaction_file reads a file"),
    ("-frac_f_file sin(x)", "-frac_f takes a number or a formula"),
    ("-frac_diffusion 1,2", "-frac_diffusion_xx"),
    ("-frac_time 1 -frac_f sin(t)", "Only -frac_exact may use t"),
    ("-frac_f 1-u", "-frac_potential"),
    ("-frac_flux 1", "-frac_bc sets the sides"),
    ("mesh.msh", 'nothing reads "mesh.msh"'),
    ("-frac_cells 32 48", '"48" after -frac_cells 32'),
    ("-frac_lower 0 -1", '"-1" after -frac_lower 0'),
    ("-frac_f x + y", '"+" after -frac_f x'),
    ("-frac_f x -y", '"-y" after -frac_f x'),
    ("-frac_f 1 -sin(x)", '"-sin(x)" after -frac_f 1'),
    ("-ksp_rtol 1e-3 u.csv", 'nothing reads "u.csv"'),
    ("-prefix_push frac_ -s 0.3 -prefix_pop 8", 'nothing reads "8"'),
    ("frac_s=0.3", 'nothing reads "frac_s=0.3"'),
    ("-s 0.3", "-s 0.3: unknown option; write -frac_s"),
    ("-cells 4,4,4 -frac_upper 1,1,2", "-cells 4,4,4: unknown option; write -frac_cells"),
    ("-assemble", "write -frac_assemble"),
    ("--s 0.3", "--s 0.3: unknown option; write -frac_s"),
    ("--frac_s=0.3", "--frac_s=0.3: unknown option; write -frac_s, and its value as the next word"),
    ("--axis-rtol=1e-3", "write -frac_axis_rtol"),
    ("--frac-cells 8", "write -frac_cells"),
    ("-frac_s -1/3", "-frac_s -1/3: the power"),
    ("-frac_s 1/0", "-frac_s 1/0: "),
    ("-frac_s x/2", "-frac_s x/2: "),
    ("-frac_s -frac_cells 8", "-frac_s needs a value"),
    ("-frac_axis_rtol 10**-14", "-frac_axis_rtol 10**-14: "),
    ("-frac_axis_cells 7/2", "-frac_axis_cells 7/2: "),
    ("-frac_axis_height -pi", "-frac_axis_height -pi: "),
    ("-frac_cells 8,15/2", "-frac_cells 8,15/2: "),
    ("-frac_upper s", "-frac_upper s: "),
    ("-frac_probe 1/2,1/2;pi,1", "-frac_probe 1/2,1/2;pi,1: The point lies outside"),
    ("-frac_probe 0.5,0.5;0.5", "point 2 is 1D"),
    ("-frac_probe 0.5,0.5;;0.1,0.1", "-frac_probe 0.5,0.5;;0.1,0.1: "),
    ("-frac_f x***2", '-frac_f "x***2"'),
    ("-frac_f 0.2<x<0.5", "cannot be chained"),
    ("-frac_domain '0.5 >= abs(x - y) > 0.2'", "cannot be chained"),
    ("-frac_f 2*(x==y!=1)", "cannot be chained"),
    ("-frac_potential 'y>0.5 ? 0.2<=max(x,y)<=0.7 : 1'", "cannot be chained"),
    ("-frac_s 0<1<2", "cannot be chained"),
    ("-frac_f sin(x", '-frac_f "sin(x"'),
    ("-frac_f 0,5", '-frac_f "0,5"'),
    ("-frac_f x=1", '-frac_f "x=1"'),
    ("-frac_f z", '-frac_f "z"'),
    ("-frac_f " + "1+" * 3000 + "1", "longer than 4095"),
    ("-frac_diffusion_xy 2", '-frac_diffusion_xy "2" is not positive definite'),
    ("-frac_diffusion_xy 0.1 -frac_diffusion_yx 0.2", "is not symmetric"),
    ("-frac_domain -1", '-frac_domain "-1" is positive at no'),
    ("-frac_bc neumann -frac_f 2.5", '-frac_f "2.5" has mean 2.5'),
    ("-frac_reaction -25", "not positive definite"),
    ("-frac_reaction -1e4", "not positive definite"),
    ("-frac_bc neumann -frac_reaction 1e-12", "rounding hides them"),
    ("-frac_f 1e308 -frac_upper 1e6", "overflows"),
    ("-frac_potential -5", "not positive definite"),
    ("-frac_s 1.5 -frac_potential 1", "only for s <= 1"),
    ("-frac_robin 2", "needs a Robin side"),
    ("-pc_fracmg_coarsen full", "needs -frac_axis"),
    ("-frac_output missing/u.csv", "-frac_output missing/u.csv"),
    ("-frac_output u.png", "-frac_output u.png"),
    ("-frac_report .", "-frac_report ."),
    ("-frac_output u.csv -frac_report ./u.csv", "the same file"),
    ("-frac_mesh missing.msh", "-frac_mesh missing.msh"),
    ("-frac_f_file missing.bin", "-frac_f_file missing.bin"),
]
ON_ONE_RANK = [
    ("-frac_f sqrt(1.95-x-y)", '-frac_f "sqrt(1.95-x-y)" is not finite'),
    ("-frac_diffusion 1-2*(x>0.98)*(y>0.98)", "is not positive at (0.98"),
    ("-frac_potential ln(1.95-x-y)", "is not finite"),
    ("-frac_output missing/u.csv", "-frac_output missing/u.csv"),
    ("-frac_cells 32 48", 'nothing reads "48"'),
    ("-s 0.3", "write -frac_s"),
    ("-frac_s 1-2", "-frac_s 1-2: the power"),
]


def assert_refused(done, message):
    lines = [line for line in done.stderr.splitlines() if line.startswith("fracmg:")]
    assert done.returncode == 1 and len(lines) == 1 and message in lines[0], done.stderr
    assert "PETSC ERROR" not in done.stderr and not done.stdout


@pytest.mark.parametrize(("options", "message"), MISTAKES, ids=[options[:40] for options, _ in MISTAKES])
def test_mistake(tmp_path, options, message):
    done = run("fracmg", *shlex.split(options), cwd=tmp_path)
    assert_refused(done, message)
    lines = [line for line in done.stderr.splitlines() if " s: iteration " not in line]  # a busy machine shows progress
    assert len(lines) == 1 and not list(tmp_path.iterdir())


@pytest.mark.parametrize(("options", "message"), ON_ONE_RANK)
def test_mistake_on_one_rank(tmp_path, options, message):
    assert_refused(run("fracmg", *options.split(), ranks=4, cwd=tmp_path, timeout=60), message)


def test_mistakes_outside_the_command_line(tmp_path):
    for options, message in [("-frac_cells 32 48", '"48" in PETSC_OPTIONS'), ("-s 0.3", "write -frac_s")]:
        assert_refused(run("fracmg", ranks=2, env={**os.environ, "PETSC_OPTIONS": options}), message)
    (tmp_path / "options").write_text("-cells 8\n")
    assert_refused(run("fracmg", "-options_file", tmp_path / "options"), "write -frac_cells")


def limit(kind, size):
    return lambda: resource.setrlimit(kind, (size, size))


@pytest.mark.parametrize("cells", ["40000,40000", "3000,3000,3000", "99999999999999999999", "9000,9000"])
def test_huge_boxes_are_refused_under_a_memory_cap(cells):
    assert_refused(run("fracmg", "-frac_cells", cells, preexec_fn=limit(resource.RLIMIT_AS, 2 << 30)), "too large")


def test_divergence_keeps_the_earlier_output_and_reports(tmp_path):
    output, report = tmp_path / "u.csv", tmp_path / "report.json"
    output.write_text("earlier")
    assert_refused(run("fracmg", "-ksp_max_it", 2, "-frac_output", output, "-frac_report", report), "did not converge")
    summary = json.loads(report.read_text())
    assert (summary["converged"], summary["iterations"], output.read_text()) == (False, 2, "earlier")


@pytest.mark.parametrize("name", ["u.csv", "u.vts", "u.vtk"])
def test_a_failed_write_keeps_the_earlier_output(tmp_path, name):
    output = tmp_path / name
    output.write_text("earlier")
    options = ["-frac_cells", "640,640", "-frac_axis_rtol", 0.1, "-ksp_rtol", 0.1, "-frac_output", output]
    assert_refused(run("fracmg", *options, preexec_fn=limit(resource.RLIMIT_FSIZE, 9 << 20)), "-frac_output")
    assert output.read_text() == "earlier" and list(tmp_path.iterdir()) == [output]
