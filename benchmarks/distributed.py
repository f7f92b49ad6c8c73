"""A Family in petsc4py, on any number of ranks."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

import fracmg  # noqa: F401

from petsc4py import PETSc

from family import Array, Family

RTOL, MOST_ITERATIONS = 1e-8, 500
_COMMAND_LINE = set(PETSc.Options().getAll())


def _create_grid(family: Family, sizes: tuple[int, ...], default_partition: bool) -> PETSc.DMDA:
    column = family.column[:: family.block_size].reshape(sizes[::-1]).T
    uncut = [not default_partition and not np.diff(column, axis=axis).any() for axis in range(column.ndim)]
    kinds = PETSc.DM.BoundaryType
    return PETSc.DMDA().create(
        sizes=sizes,
        proc_sizes=[1 if whole else PETSc.DECIDE for whole in uncut],
        boundary_type=[kinds.PERIODIC if wraps else kinds.NONE for wraps in family.periodic],
        dof=family.block_size,
        stencil_width=1,
    )


def _local_rows(family: Family, default_partition: bool) -> int:
    """This rank's share without a grid. It ends with a column, if each column's rows are consecutive."""
    world, ends = PETSc.COMM_WORLD, np.flatnonzero(np.diff(family.column, prepend=-1, append=-1))
    if default_partition or len(ends) - 1 > family.column.max() + 1:
        return int(PETSc.DECIDE)
    cuts = ends[np.searchsorted(ends, np.arange(world.size + 1) * family.b.size // world.size)]
    return int(np.diff(cuts)[world.rank])


class Solver:
    """CG, or GMRES if the matrix is nonsymmetric, with PCFRACMG, to 1e-8 in the unpreconditioned norm. The options override that,
    and replace those of an earlier Solver. Every rank has each matrix and vector whole, in the Family's order.

    `default_partition` leaves the partition to PETSc, which may cut the columns. Without `dm` the KSP is not told of the DMDA,
    which still decides the partition.
    """

    def __init__(self, family: Family, options: str = "", *, default_partition: bool = False, dm: bool = True) -> None:
        self.ksp = PETSc.KSP().create()
        self.order = np.arange(family.b.size, dtype=PETSc.IntType)  # the Family's row for each of PETSc's
        if family.grid:
            grid = _create_grid(family, family.grid, default_partition)
            self.x, self.order = grid.createGlobalVec(), grid.getAO().petsc2app(self.order)
            if dm:
                self.ksp.setDM(grid)
                self.ksp.setDMActive(*([PETSc.KSP.DMActive.ALL] if hasattr(PETSc.KSP, "DMActive") else []), False)
        else:
            self.x = PETSc.Vec().createMPI((_local_rows(family, default_partition), family.b.size), family.block_size)
        self.b, self.mine = self.x.duplicate(), self.order[slice(*self.x.getOwnershipRange())]
        self.mat = PETSc.Mat().createAIJ([self.x.getSizes()] * 2, family.block_size, csr=self._rows(family.A))
        self.ksp.setOperators(self.mat)
        self._configure("cg" if family.symmetric else "gmres", options)

    def _configure(self, method: str, options: str) -> None:
        self.ksp.setType(method)
        self.ksp.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
        self.ksp.setTolerances(rtol=RTOL, max_it=MOST_ITERATIONS)
        self.ksp.getPC().setType("fracmg")
        database = PETSc.Options()
        for name in set(database.getAll()) - _COMMAND_LINE:
            database.delValue(name)
        database.insertString(options)
        self.ksp.setFromOptions()

    def _rows(self, A: sparse.csr_matrix) -> tuple[Array, Array, Array]:
        mine = A[self.mine][:, self.order].sorted_indices()
        return mine.indptr.astype(PETSc.IntType), mine.indices.astype(PETSc.IntType), mine.data

    def set_values(self, A: sparse.csr_matrix) -> None:
        """New values on the same pattern."""
        self.mat.setValuesCSR(*self._rows(A))
        self.mat.assemble()
        self.ksp.setOperators(self.mat)  # or KSPSetUp() would leave the work to the solve

    def gather(self, vector: PETSc.Vec) -> Array:
        scatter, whole = PETSc.Scatter.toAll(vector)
        scatter.scatter(vector, whole)
        values = np.empty(len(self.order))
        values[self.order] = whole.array_r
        return values

    def run(self, action: Callable[[PETSc.Vec, PETSc.Vec], None], b: Array) -> Array:
        """The result of a method such as the PC's `applyTranspose`."""
        self.b.array = b[self.mine]
        action(self.b, self.x)
        return self.gather(self.x)

    def solve(self, b: Array) -> Array:
        return self.run(self.ksp.solve, b)

    def apply(self, b: Array) -> Array:
        """The preconditioner alone."""
        self.ksp.setUp()
        return self.run(self.ksp.getPC().apply, b)
