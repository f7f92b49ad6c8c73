"""PETSc's contracts that need a process of their own, or a DM: registration, views, traps and periods."""

import ctypes
import os
import subprocess
import sys

import numpy as np
import pytest
import scipy.linalg

import fracmg

from petsc4py import PETSc

from programs import BUILD, report, run

ROUNDS = r"""
#include <dlfcn.h>
#include <petscksp.h>

static void Open(const char when[])
{
  if (!strcmp(getenv("OPEN"), when) && !dlopen(LIBRARY, RTLD_NOW)) abort();
}

int main(int argc, char **argv)
{
  MPI_Init(&argc, &argv);
  Open("before");
  for (int round = 0; round < 3; round++) {
    PC pc;

    PetscCall(PetscInitialize(round ? NULL : &argc, round ? NULL : &argv, NULL, NULL));
    Open("after");
    PetscCall(PCCreate(PETSC_COMM_WORLD, &pc));
    PetscCall(PCSetType(pc, "fracmg"));
    PetscCall(PCSetType(pc, "line"));
    PetscCall(PCDestroy(&pc));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "found\n"));
    PetscCall(PetscFinalize());
  }
  return MPI_Finalize();
}
"""
LIBRARY = BUILD / "lib" / "libfracmg.so"


@pytest.fixture(scope="module")
def rounds(tmp_path_factory):
    """A program that starts PETSc three times and never calls the library; and the same, linked with it."""
    folder, petsc = tmp_path_factory.mktemp("rounds"), os.environ.get("FRACMG_PETSC", "")
    (folder / "rounds.c").write_text(ROUNDS)
    variables = {**os.environ, "PKG_CONFIG_PATH": f"{petsc}/lib/pkgconfig"}
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "PETSc"], env=variables, text=True).split()
    for name, more in (("plain", []), ("linked", ["-Wl,--no-as-needed", LIBRARY, f"-Wl,-rpath,{LIBRARY.parent}"])):
        words = [os.environ.get("MPICC", "mpicc"), "rounds.c", f'-DLIBRARY="{LIBRARY}"', "-o", name, *more, *flags]
        subprocess.run([*words, f"-Wl,-rpath,{petsc}/lib"], cwd=folder, check=True)
    return folder


@pytest.mark.parametrize(
    ("program", "when", "options", "ranks"),
    [
        ("linked", "", [], 3),
        ("linked", "", ["-dll_prepend"], 1),
        ("plain", "", ["-dll_append", LIBRARY], 1),
        ("plain", "before", [], 1),
        ("plain", "after", [], 1),
    ],
)
def test_types_are_registered_after_every_start(rounds, program, when, options, ranks):
    done = run(rounds / program, "-options_left", *options, ranks=ranks, env={**os.environ, "OPEN": when})
    assert done.stdout.count("found") == 3, done.stderr
    assert "Option left" not in done.stdout


def test_views_survive_a_new_power():
    program = """
import fracmg
from petsc4py import PETSc
PETSc.Options().insertString("-ksp_view -ksp_view_final_residual -ksp_converged_reason")
op = fracmg.FractionalOperator.from_dm(PETSc.DMDA().create(sizes=(9, 9)), 0.5)
for op.s in (0.5, 0.2, 0.7):
    op.solve(1.0)
"""
    output = run(sys.executable, "-c", program).stdout
    assert [output.count(words) for words in ("KSP Object: 1 MPI", "norm of residual", "solve converged")] == [3, 3, 3]


@pytest.mark.parametrize(
    "settings",
    [
        {"exact": "x"},
        {"axis": "graded", "s": 0.02, "exact": "x"},
        {"bc": "neumann", "potential": "1+x", "s": 0.002, "axis_rtol": 1e-10},
        {"bc": "periodic", "f": "cos(2*pi*x)", "s": 2.5},
        {"f": 1e-200, "diffusion": "1+1e6*(x<0.5)"},
        {"f": 0, "domain": "(x<0.7)+(y<0.7)"},
    ],
)
def test_no_operation_traps(settings):
    plain, trapped = (report(options, cells=(24, 24), probe=(0.5, 0.5), **settings)["probe"] for options in ([], ["-fp_trap"]))
    assert trapped == plain


def ring(nodes, period):
    """A periodic DMDA with a declared period, and these coordinates if they are not only a count."""
    da = PETSc.DMDA().create(sizes=[np.size(nodes) if np.ndim(nodes) else nodes], boundary_type=["periodic"], stencil_width=1)
    if np.ndim(nodes):
        da.setUniformCoordinates()
        da.getCoordinates().array = nodes
    numbers = (ctypes.byref(ctypes.c_double(value)) for value in (period / 2, 0, period))
    assert ctypes.CDLL(PETSc.__file__).DMSetPeriodicity(ctypes.c_void_p(da.handle), *numbers) == 0
    return da


@pytest.mark.parametrize("stretched", [True, False])
def test_a_declared_period_counts(stretched):
    n, period = 20, 3.0
    x = period * (np.arange(n) / n) ** (1.7 if stretched else 1)
    widths, step = np.diff(x, append=period), np.roll(np.eye(n), 1, axis=1)
    slope, mean = step - np.eye(n), (step + np.eye(n)) / 2
    K = slope.T @ (slope / widths[:, None])
    M = mean.T @ (mean * widths[:, None]) + slope.T @ (slope * widths[:, None]) / 12
    values, modes = scipy.linalg.eigh(K + 2 * M, M)
    f = np.exp(np.sin(2 * np.pi * x / period))
    u = fracmg.FractionalOperator.from_dm(ring(x if stretched else n, period), 0.4, reaction=2).solve(f)
    np.testing.assert_allclose(u, modes @ (modes.T @ M @ f / values**0.4), rtol=3e-6)


def test_a_period_shorter_than_the_nodes_is_refused():
    with pytest.raises(fracmg.InputError, match="period 0.5 along x"):
        fracmg.FractionalOperator.from_dm(ring(np.arange(8) / 8, 0.5), 0.4, reaction=2).solve(1.0)
