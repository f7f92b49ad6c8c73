"""For test files that run themselves under mpiexec."""

import sys

import numpy as np
import pytest

import fracmg  # noqa: F401  It starts PETSc.

from petsc4py import PETSc

from programs import run

alone = pytest.mark.skipif(PETSc.COMM_WORLD.size > 1, reason="runs on one rank")
ROOT_RANK = PETSc.COMM_WORLD.rank == 0


def assert_close(actual, expected, rtol=3e-6):
    assert np.shape(actual) == np.shape(expected)
    assert np.linalg.norm(actual - expected) <= rtol * np.linalg.norm(expected)


def rerun(file, ranks, *options):
    done = run(sys.executable, "-m", "pytest", "-q", "-x", "-p", "no:cacheprovider", file, *options, ranks=ranks, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
