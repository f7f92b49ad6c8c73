"""Preconditioning an interface problem, like that between Stokes and Darcy flow, with a sum of the powers -1/2 and 1/2.

Eliminating a square leaves on its lower side the dense Schur complement S, which acts like (-Δ)^(1/2) there. Its inverse acts like
(-Δ)^(-1/2). CG on M S⁻¹ M + weight S then takes a few iterations, whatever the mesh and the weight.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

import fracmg

from petsc4py import PETSc

import pictures

CELLS, WEIGHTS = (16, 32, 64, 128), (1e-8, 1e-4, 1e-2, 1)


def eliminate_square(n: int) -> tuple[sparse.spmatrix, sparse.spmatrix, np.ndarray]:
    """K and M of the lower side's inner nodes, and S. The other sides are Dirichlet."""
    K, M = sparse.diags([-n, 2 * n, -n], [-1, 0, 1], (n, n)).tolil(), sparse.diags([1, 4, 1], [-1, 0, 1], (n, n)).tolil() / (6 * n)
    K[0, 0], M[0, 0] = K[0, 0] / 2, M[0, 0] / 2
    square = (sparse.kron(K, M[1:, 1:]) + sparse.kron(M, K[1:, 1:])).tocsc()
    return K[1:, 1:], M[1:, 1:], np.linalg.inv(splu(square).solve(np.eye(square.shape[0], n - 1))[: n - 1])


def count_iterations(matrix: np.ndarray, op: fracmg.FractionalOperator) -> int:
    A = PETSc.Mat().createDense(matrix.shape, array=matrix, comm=PETSc.COMM_SELF)
    ksp = PETSc.KSP().create(PETSc.COMM_SELF)
    ksp.setOperators(A)
    ksp.setType("cg")
    ksp.setNormType(PETSc.KSP.NormType.NATURAL)
    ksp.setTolerances(rtol=1e-8)
    op.configure_pc(ksp.getPC())
    load = A.createVecLeft()
    load.setRandom()
    ksp.solve(load, load.duplicate())
    return ksp.its if ksp.getConvergedReason() > 0 else ksp.max_it


counts = np.zeros((len(WEIGHTS), len(CELLS)), int)
for column, n in enumerate(CELLS):
    K, M, S = eliminate_square(n)
    for row, weight in enumerate(WEIGHTS):
        op = fracmg.FractionalOperator(K, M, powers=(-0.5, 0.5), weights=(1, weight), comm=PETSc.COMM_SELF)
        counts[row, column] = count_iterations(M @ np.linalg.solve(S, M.toarray()) + weight * S, op)
PETSc.Sys.Print(counts)
PETSc.Sys.Print(f"most iterations {counts.max()}, growth {(counts[:, -1] - counts[:, 1]).max()}")

if pictures.wanted():
    with pictures.panels(1) as axes:
        for weight, row, marker in zip(WEIGHTS, counts, "os^x", strict=True):
            axes.plot(list(map(str, CELLS)), row, marker=marker, fillstyle="none", label=f"weight {weight:g}")
        axes.set(xlabel="cells along the interface", ylabel="CG iterations", ylim=(0, 14), title="Powers -1/2 and 1/2")
        axes.legend(ncols=2, loc="lower center")
