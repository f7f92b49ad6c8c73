"""Times the solve of a pickled Family, and prints its figures as JSON: one_family.py PICKLE [-again] [PETSc options]

With -again it also measures the PC's memory, and the set-up for new values. The residual is then the larger of two solves'.
"""

import ctypes
import gc
import json
import mmap
import pickle
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import sparse

import fracmg  # noqa: F401

from petsc4py import PETSc

from distributed import Solver
from family import Array, Family


def timed(action: Callable[[], None]) -> float:
    PETSc.COMM_WORLD.barrier()
    start = time.perf_counter()
    action()
    PETSc.COMM_WORLD.barrier()
    return time.perf_counter() - start


def resident() -> float:
    """The bytes of all ranks, without the pages of libraries, or those that have been freed."""
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    pages, of_files = map(int, Path("/proc/self/statm").read_text().split()[1:3])
    own = (pages - of_files) * mmap.PAGESIZE
    return float(PETSc.Vec().createWithArray([float(own)], (1, PETSc.DECIDE)).sum())


def krylov_bytes(solver: Solver, iterations: int) -> float:
    """What as many iterations take without a preconditioner. GMRES allocates its vectors as it goes."""
    ksp = PETSc.KSP().create()
    ksp.setOperators(solver.mat)
    ksp.setType(solver.ksp.getType())
    ksp.getPC().setType("none")
    ksp.setConvergenceTest(lambda _, done, norm: done >= iterations)
    before = resident()
    ksp.solve(solver.b, solver.x)
    return resident() - before


def residual(A: sparse.csr_matrix, x: Array, b: Array) -> float:
    return float(np.linalg.norm(b - A @ x) / np.linalg.norm(b))


def measure(family: Family, again: bool) -> dict[str, float]:
    solver = Solver(family)
    ksp, A, b = solver.ksp, family.A, family.b
    solver.x.array = solver.b.array = b[solver.mine]  # which makes both resident
    before = resident()
    set_up, solve = timed(ksp.setUp), timed(lambda: ksp.solve(solver.b, solver.x))
    gained = resident() - before
    figures = {"unknowns": b.size, "set_up": set_up, "solve": solve, "seconds": set_up + solve}
    figures |= {"iterations": ksp.getIterationNumber(), "residual": residual(A, solver.gather(solver.x), b)}
    if again:
        changed, index = family.perturbed(), np.dtype(PETSc.IntType).itemsize
        solver.set_values(changed)
        figures["again"] = timed(ksp.setUp)
        figures["residual"] = np.maximum(figures["residual"], residual(changed, solver.solve(b), b))
        figures["iterations_again"] = ksp.getIterationNumber()
        figures["pc_bytes"] = gained - krylov_bytes(solver, int(figures["iterations"]))
        figures["matrix_bytes"] = A.data.nbytes + (A.nnz + b.size) * index
    return figures


if __name__ == "__main__":
    PETSc.Sys.Print(json.dumps(measure(pickle.loads(Path(sys.argv[1]).read_bytes()), PETSc.Options().hasName("again"))))
