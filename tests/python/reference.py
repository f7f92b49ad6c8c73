"""Dense finite elements and eigendecompositions, which share nothing with the library."""

import hashlib
import itertools
import tempfile
from dataclasses import dataclass
from functools import reduce
from pathlib import Path

import numpy as np
import scipy.linalg
from scipy import sparse
from scipy.spatial import Delaunay

from programs import BUILD


def evaluate(expression, x):
    names = dict(zip("xyz", x.T, strict=False), pi=np.pi, sin=np.sin, cos=np.cos, exp=np.exp)
    return eval(str(expression).replace("^", "**"), names) + np.zeros(len(x))


@dataclass
class Rule:
    """Quadrature points and weights, with the values and derivatives of all basis functions there."""

    x: np.ndarray
    weight: np.ndarray
    basis: np.ndarray
    gradient: tuple = ()

    def form(self, coefficient, left=None, right=None):
        if coefficient == 0:
            return np.zeros((self.basis.shape[1],) * 2)
        left, right = (self.basis if d is None else self.gradient[d] for d in (left, right))
        return sparse.csr_matrix(left).T @ ((self.weight * evaluate(coefficient, self.x))[:, None] * right)


@dataclass
class Space:
    x: np.ndarray
    cells: Rule
    robin: list
    fixed: np.ndarray


def _grid(axes):
    return np.array([point[::-1] for point in itertools.product(*axes[::-1])])


def _product(factors):
    """Each factor is (points, weights, values, derivatives) in one direction. x runs fastest."""

    def kron(parts):
        return reduce(np.kron, parts[::-1])

    gradient = [kron([f[3 if e == d else 2] for e, f in enumerate(factors)]) for d in range(len(factors))]
    return Rule(_grid([f[0] for f in factors]), kron([f[1] for f in factors]), kron([f[2] for f in factors]), gradient)


def box(cells, lower, upper, bc):
    nodes, factors = [], []
    for d, n in enumerate(cells):
        count, h = n + (bc[2 * d] != "periodic"), (upper[d] - lower[d]) / n
        cell, t = np.repeat(np.arange(n), 2), np.tile(0.5 + np.array([-0.5, 0.5]) / np.sqrt(3), n)
        low, high = np.eye(count)[cell], np.eye(count)[(cell + 1) % count]
        nodes.append(lower[d] + h * np.arange(count))
        factors.append((lower[d] + h * (cell + t), np.full(2 * n, h / 2), low + t[:, None] * (high - low), (high - low) / h))
    x, robin = _grid(nodes), []
    fixed = np.zeros(len(x), bool)
    for side, kind in enumerate(bc):
        d, end = side // 2, -(side % 2)
        fixed |= (kind == "dirichlet") & (x[:, d] == nodes[d][end])
        if kind == "robin":
            value = np.eye(len(nodes[d]))[[end]]
            robin.append(_product([*factors[:d], ([nodes[d][end]], np.ones(1), value, value), *factors[d + 1 :]]))
    return Space(x, _product(factors), robin, fixed)


def _simplex_rule(x, cells):
    k = cells.shape[1] - 1
    far = (1 - 1 / np.sqrt(k + 2)) / (k + 1)
    barycentric = far + (1 - (k + 1) * far) * np.eye(k + 1)
    edges = x[cells[:, 1:]] - x[cells[:, :1]]
    volume = np.sqrt(np.linalg.det(edges @ edges.transpose(0, 2, 1))) / np.prod(np.arange(1, k + 1))
    select = np.eye(len(x))[cells]
    slopes = np.linalg.pinv(edges) @ (select[:, 1:] - select[:, :1])
    basis = (barycentric @ select).reshape(-1, len(x))
    return Rule(basis @ x, np.repeat(volume / (k + 1), k + 1), basis, np.repeat(slopes, k + 1, 0).transpose(1, 0, 2))


def simplices(x, cells, bc):
    facets = np.sort(np.vstack([np.delete(cells, corner, 1) for corner in range(cells.shape[1])]), 1)
    facets, counts = np.unique(facets, axis=0, return_counts=True)
    boundary = facets[counts == 1]
    fixed = np.isin(np.arange(len(x)), boundary) & (bc == "dirichlet")
    return Space(x, _simplex_rule(x, cells), [_simplex_rule(x, boundary)] if bc == "robin" else [], fixed)


def ball_mesh(dim, shells, rng):
    """A Delaunay mesh of jittered shells, in a shuffled order and with cells of both orientations."""
    points = [np.zeros((1, dim))]
    for shell in range(1, shells + 1):
        n = 6 * shell if dim == 2 else 12 * shell**2
        i = np.arange(n) + rng.uniform(0.3, 0.7, n)
        z, angle = (np.zeros(n), 2 * np.pi * i / n) if dim == 2 else (1 - 2 * i / n, 2.39996 * np.arange(n))
        ring = np.sqrt(1 - z**2)
        points.append(np.column_stack([ring * np.cos(angle), ring * np.sin(angle), z])[:, :dim] * shell / shells)
    x = rng.permutation(np.vstack(points))
    return x, rng.permuted(Delaunay(x).simplices, axis=1)


def write_gmsh(path, x, cells):
    nodes = [f"{i + 1} " + " ".join(f"{c:.17g}" for c in [*point, 0][:3]) for i, point in enumerate(x)]
    kind = {3: 2, 4: 4}[cells.shape[1]]
    elements = [f"{i + 1} {kind} 2 0 1 " + " ".join(map(str, cell + 1)) for i, cell in enumerate(cells)]
    sections = {"MeshFormat": ["2.2 0 8"], "Nodes": [str(len(x)), *nodes], "Elements": [str(len(cells)), *elements]}
    path.write_text("".join(f"${name}\n" + "\n".join(lines) + f"\n$End{name}\n" for name, lines in sections.items()))
    return path


def eigh(K, M):
    """SciPy's eigenpairs of a dense or sparse pencil. Many tests and ranks ask for the same, so they are kept in the build."""
    pencil = np.array([A.toarray() if sparse.issparse(A) else A for A in (K, M)], float)
    kept = BUILD / "eigenpairs" / f"{hashlib.sha1(pencil.tobytes()).hexdigest()}.npy"
    if not kept.exists():
        kept.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=kept.parent) as folder:
            np.save(Path(folder, kept.name), np.vstack(scipy.linalg.eigh(*pencil)))
            Path(folder, kept.name).replace(kept)
    rows = np.load(kept)
    return rows[0], rows[1:]


def weak_power(K, M, s):
    """M (M⁻¹K)^s."""
    values, vectors = eigh(K, M)
    values[np.abs(values) < 1e-12 * values[-1]] = 0
    return M @ (vectors * values**s) @ vectors.T @ M


def solve(space, s, f, diffusion=1, reaction=0, potential=0, robin=1, boundary_value=0, domain=1, **tensor):
    """The nodal solution, for the executable's options of these names."""
    rule, dim = space.cells, space.x.shape[1]
    K = rule.form(reaction) + sum(side.form(robin) for side in space.robin)
    for d, e in itertools.product(range(dim), repeat=2):
        K += rule.form(tensor.get("diffusion_" + "".join(sorted("xyz"[d] + "xyz"[e])), diffusion if d == e else 0), d, e)
    M, V = rule.form(1), rule.form(potential)
    free = ~space.fixed & (evaluate(domain, space.x) > 0)
    inner = np.ix_(free, free)
    u = np.where(space.fixed, evaluate(boundary_value, space.x), 0)
    if u.any():
        u[free] = np.linalg.solve(K[inner], -(K @ u)[free])
    load = rule.basis.T @ (rule.weight * evaluate(f, rule.x)) - V @ u
    A = weak_power(K[inner], M[inner], s) + V[inner]
    if free.all() and np.abs(K.sum(1)).max() < 1e-12 * K.max() and not V.any():
        load -= load.sum() / M.sum() * M.sum(1)
        A += np.outer(M.sum(1), M.sum(1)) * A.max() / M.sum() / M.max()
    u[free] += np.linalg.solve(A, load[free])
    return u
