"""Matrices as ocean, ice and reservoir codes assemble them, and their solution by PETSc on any number of ranks.

Run as a program, it reads a JSON file with a list of cases, and prints the list of their results.
"""

import itertools
import json
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.ndimage import gaussian_filter
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

import fracmg  # noqa: F401

from petsc4py import PETSc


@dataclass
class Case:
    """Finite volumes on a grid whose arrays are indexed by z, y, x, or by y, x."""

    shape: tuple = (10, 24, 28)
    axis: int = 0  # of the layers' normal
    vertical: float = 100  # its conductance, where the others are 1
    grading: float = 1  # the layers' heights follow this power
    box: bool = False  # whether diagonal neighbours couple too
    land: str = ""
    inactive: str = "identity"  # the land's rows: or "empty", or "zero"
    held: str = "top"  # by a Robin side; or "walls" by Dirichlet rows with their columns kept; or "points"; or "nothing"
    medium: str = ""
    contrast: float = 1e6
    links: str = ""
    count: int = 8  # of wells, shafts or held points
    neumann: str = ""  # a side's rows: "first" or "second" order differences, or "mirror"
    neumann_scale: float = 1
    wind: float = 0
    mass: float = 0
    dof: int = 1
    signs: bool = False  # flips unknowns at random, and attaches the signs as a near-null space
    dm: bool = True
    mat_type: str = "aij"
    options: str = "-ksp_type cg"
    rtol: float = 1e-8
    load: str = "consistent"  # or "noise" on the active cells; or "ones"
    seed: int = 0


def positions(case):
    """Each cell's depth, and its one or two horizontal coordinates, from 0 to 1."""
    at = [(index + 0.5) / n for index, n in zip(np.indices(case.shape), case.shape, strict=True)]
    depth = at.pop(case.axis)
    return depth, at[0], at[-1]


def wet_cells(case, rng):
    depth, y, x = positions(case)
    radius = np.hypot(x - 0.55, y - 0.5)
    return {
        "": depth > 0,
        "island": radius > 0.2,
        "coast": y < 0.75 + 0.1 * np.sin(9 * x),
        "seamount": depth < 0.3 + 4 * radius**2,
        "cavern": (abs(radius - 0.2) > 0.06) & ((radius > 0.2) | (depth > 0.3)),  # water inside that nothing holds
        "maze": (np.sin(17 * x) > -0.8) | (np.sin(7 * y + 11 * x) > 0.7),
        "stacks": np.sin(40 * x) * np.sin(37 * y) < 0.995,
        "reef": (abs(x - 0.5) > 0.6 / case.shape[-1]) | (y > 0.9) | (depth < 0.3),
        "specks": rng.random(case.shape) > 0.25,
    }[case.land]


def conductivity(case, rng):
    depth, y, x = positions(case)
    index = np.indices(case.shape)
    if case.medium in ("lognormal", "blobs"):  # smooth over `count` cells
        field = gaussian_filter(rng.normal(size=case.shape), case.count / 2).ravel()
        field /= field.std()
        return case.contrast ** (field / 2 if case.medium == "lognormal" else (1 + np.tanh(2 * field - 2)) / 2)
    inside = {
        "": depth < 0,
        "blocks": (index // 4).sum(axis=0) % 3 == 0,
        "sheets": index[case.axis] % 3 == 1,
        "columns": np.sin(12 * x) * np.sin(12 * y) > 0.3,
        "lens": (index[case.axis] == case.shape[case.axis] - 2) & (np.hypot(x - 0.4, y - 0.6) < 0.25),
        "crumbs": np.kron(rng.random([n // 2 + 1 for n in case.shape]) < 0.002, np.ones([2] * x.ndim))[tuple(index)] > 0,
        "pillars": np.sin(30 * x) * np.sin(27 * y) > 0.99,
        "barrier": (abs(x - 0.5) < 0.6 / case.shape[-1]) & (y < 0.2) & (depth > 0.5),
        "noise": rng.random(case.shape) < 0.3,
    }[case.medium]
    return np.where(inside, case.contrast, 1.0).ravel()


def pairs(index, step):
    first = tuple(slice(max(-d, 0), n - max(d, 0)) for d, n in zip(step, index.shape, strict=True))
    second = tuple(slice(max(d, 0), n - max(-d, 0)) for d, n in zip(step, index.shape, strict=True))
    return index[first].ravel(), index[second].ravel()


def faces(case, index):
    """The two cells of each face, and its area over their distance."""
    layers = case.shape[case.axis]
    height = (layers * np.diff(np.linspace(0, 1, layers + 1) ** case.grading))[np.indices(case.shape)[case.axis]].ravel()
    for step in itertools.product((-1, 0, 1), repeat=index.ndim):
        if step <= (0,) * index.ndim or (np.count_nonzero(step) > 1 and not case.box):
            continue
        first, second = pairs(index, step)
        mean = (height[first] + height[second]) / 2
        yield first, second, case.vertical / mean if np.count_nonzero(step) == abs(step[case.axis]) else mean / np.dot(step, step)


def far_links(case, index, rng):
    columns = np.moveaxis(index, case.axis, 0)
    if case.links == "fault":
        yield columns[:-4, ..., 5].ravel(), columns[4:, ..., 6].ravel(), 1.0
    columns = columns.reshape(len(columns), -1)
    for _ in range(case.count if case.links in ("wells", "shafts") else 0):
        cells = rng.choice(index.size, 4, replace=False) if case.links == "wells" else columns[::3, rng.integers(columns.shape[1])]
        yield np.full(len(cells) - 1, cells[0]), cells[1:], 1e3


def couplings(case, index, wet, rng):
    a, W = conductivity(case, rng), sparse.csr_matrix((index.size, index.size))
    for first, second, weight in [*faces(case, index), *far_links(case, index, rng)]:
        weight = weight * 2 / (1 / a[first] + 1 / a[second]) * wet[first] * wet[second]
        W += sparse.coo_matrix((weight, (first, second)), W.shape)
    first, second = pairs(index, np.eye(index.ndim, dtype=int)[case.axis - 1])
    return W + W.T + sparse.coo_matrix((case.wind * wet[first] * wet[second], (second, first)), W.shape), a


def with_rows(A, rows, replacement):
    chosen = np.isin(np.arange(A.shape[0]), rows)
    return sparse.diags(1.0 * ~chosen) @ A + sparse.diags(1.0 * chosen) @ replacement


def with_neumann_rows(case, A, index):
    """On all the sides of the layers. Where two meet, the last has its way."""
    for d in (d for d in range(index.ndim) if d != case.axis):
        for inward in (np.moveaxis(index, d, 0), np.moveaxis(index, d, 0)[::-1]):
            rows = inward[0].ravel()
            if case.neumann == "mirror":
                scales = np.where(np.isin(np.arange(index.size), rows), case.neumann_scale, 1)
                A = sparse.diags(scales) @ A
                continue
            weights = {"first": (1, -1), "second": (1.5, -2, 0.5)}[case.neumann]
            terms = [sparse.coo_matrix((np.full(rows.size, w), (rows, inward[k].ravel())), A.shape) for k, w in enumerate(weights)]
            A = with_rows(A, rows, case.neumann_scale * sum(terms))
    return A


def assemble(case):
    """The matrix in the grid's natural order, and the signs of its unknowns."""
    rng, index = np.random.default_rng(case.seed), np.arange(np.prod(case.shape)).reshape(case.shape)
    wet = wet_cells(case, rng).ravel()
    W, a = couplings(case, index, wet, rng)
    top = np.indices(case.shape)[case.axis].ravel() == 0
    A = sparse.diags(W @ np.ones(index.size) + wet * (case.mass + 0.01 * a * top * (case.held == "top"))) - W
    if case.held == "points":
        A += sparse.diags(1e6 * wet * np.isin(index.ravel(), rng.choice(index.size, case.count)))
    if case.neumann:
        A = with_neumann_rows(case, A, index)
    if case.held == "walls":
        A = with_rows(A, [index.take(end, case.axis - 1) for end in (0, -1)], 7 * sparse.identity(index.size))
    A = sparse.kron(A + sparse.diags(1.0 * ~wet * (case.inactive == "identity")), 0.7 * np.eye(case.dof) + 0.3)
    signs = rng.choice([-1.0, 1.0], A.shape[0]) if case.signs else np.ones(A.shape[0])
    A = sparse.csr_matrix(sparse.diags(signs) @ A @ sparse.diags(signs))
    A.eliminate_zeros()
    if case.inactive == "zero":
        entries, own = A.tocoo(), np.arange(A.shape[0])
        A = sparse.csr_matrix((np.r_[entries.data, 0 * own], (np.r_[entries.row, own], np.r_[entries.col, own])))
    return A, signs


def direct_error(A, b, x, dof):
    """The distance from a direct solver's answer, which is given x's mean in each component of each part that nothing holds."""
    count, part = connected_components(A != 0, directed=False)
    held = np.bincount(part, abs(A @ np.ones(len(x))) > 1e-14 * abs(A.diagonal()), count) > 0
    loose = np.flatnonzero(~held[part])
    _, column = np.unique(part[loose] * dof + loose % dof, return_inverse=True)
    means = sparse.csr_matrix((np.ones(len(loose)), (loose, column)), (len(x), len(set(column))))
    bordered, load = sparse.bmat([[A, means], [means.T, None]], "csc"), np.r_[b, means.T @ x]
    factor = splu(bordered, "MMD_AT_PLUS_A", 1e-6, options={"SymmetricMode": True})
    exact = factor.solve(load)
    exact += factor.solve((load - bordered.astype(np.longdouble) @ exact).astype(float))
    return np.linalg.norm(x - exact[: len(x)]) / np.linalg.norm(x)


class Solver:
    """A KSP on a DMDA's partition, for matrices and vectors in the natural order that every rank has whole."""

    def __init__(self, case, A, signs):
        for name in PETSc.Options().getAll():
            PETSc.Options().delValue(name)
        grid = PETSc.DMDA().create(sizes=case.shape[::-1], dof=case.dof, stencil_width=1)
        self.x, self.b = grid.createGlobalVec(), grid.createGlobalVec()
        self.order = grid.getAO().petsc2app(np.arange(A.shape[0], dtype=PETSc.IntType))
        self.mine = self.order[slice(*self.x.getOwnershipRange())]
        self.mat = PETSc.Mat().createAIJ([self.x.getSizes()] * 2, case.dof, csr=self.rows(A))
        if case.mat_type != "aij":
            self.mat.setOption(PETSc.Mat.Option.SYMMETRIC, case.mat_type == "sbaij")
            self.mat = self.mat.convert("baij").convert(case.mat_type)
        if case.signs:
            self.x.array = signs[self.mine] / np.linalg.norm(signs)
            self.mat.setNearNullSpace(PETSc.NullSpace().create(vectors=[self.x.copy()]))
        self.ksp = PETSc.KSP().create()
        if case.dm:
            self.ksp.setDM(grid)
            self.ksp.setDMActive(*([PETSc.KSP.DMActive.ALL] if hasattr(PETSc.KSP, "DMActive") else []), False)
        self.ksp.setOperators(self.mat)
        self.ksp.setTolerances(rtol=case.rtol, max_it=200)
        PETSc.Options().insertString(f"-pc_type fracmg {case.options}")
        self.ksp.setFromOptions()

    def rows(self, A):
        mine = A[self.mine][:, self.order].sorted_indices()
        return mine.indptr.astype(PETSc.IntType), mine.indices.astype(PETSc.IntType), mine.data

    def set_values(self, A):
        self.mat.setValuesCSR(*self.rows(A))
        self.mat.assemble()

    def run(self, action, b):
        self.b.array = b[self.mine]
        action(self.b, self.x)
        scatter, whole = PETSc.Scatter.toAll(self.x)
        scatter.scatter(self.x, whole)
        return whole.array[np.argsort(self.order)]

    def view(self):
        with tempfile.TemporaryDirectory() as folder:
            viewer = PETSc.Viewer().createASCII(f"{folder}/view")
            self.ksp.getPC().view(viewer)
            viewer.destroy()
            text = Path(folder, "view").read_text() if PETSc.COMM_WORLD.rank == 0 else ""
        return " ".join(
            line.strip() for line in text.splitlines() if line.startswith(("    hierarchy: ", "    storage", "    lines:"))
        )


def asymmetry(solver, rng):
    """How far the transpose is from the adjoint, and from the preconditioner itself."""
    pc, (u, v) = solver.ksp.getPC(), rng.normal(size=(2, len(solver.order)))
    Mu, Mv, Tv = solver.run(pc.apply, u), solver.run(pc.apply, v), solver.run(pc.applyTranspose, v)
    size = np.linalg.norm(Mu) * np.linalg.norm(v) + np.linalg.norm(Tv) * np.linalg.norm(u)
    return {"adjoint": abs(v @ Mu - u @ Tv) / size, "asymmetry": abs(v @ Mu - u @ Mv) / size}


def solve(case, checked=True):
    rng, (A, signs) = np.random.default_rng(case.seed + 1), assemble(case)
    smooth = np.repeat(np.cos(3 * sum(positions(case))).ravel(), case.dof) * signs
    noise = rng.normal(size=len(signs))
    b = {"consistent": A @ (smooth + 0.1 * noise), "noise": noise * (A.diagonal() != 0), "ones": np.ones(len(signs))}[case.load]
    solver = Solver(case, A, signs)
    try:
        x = solver.run(solver.ksp.solve, b)
    except PETSc.Error as error:
        return {"refusal": str(error)}
    result = {"reason": solver.ksp.getConvergedReason(), "iterations": solver.ksp.getIterationNumber(), "view": solver.view()}
    if result["reason"] > 0 and checked:
        result |= asymmetry(solver, rng) | {"error": direct_error(A, b, x, case.dof) if PETSc.COMM_WORLD.rank == 0 else 0}
        result |= {"spread": abs(A.data).max() / abs(A.data[A.data != 0]).min()}
    return result


if __name__ == "__main__":
    results = [solve(Case(**settings)) for settings in json.loads(Path(sys.argv[1]).read_text())]
    PETSc.Sys.Print(json.dumps(results))
