"""The unstructured problems, which are made afresh in each run."""

import subprocess
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import skfem
from scipy.spatial import Delaunay
from skfem.models import laplace, mass

JITTER = 0.25  # of a cell; enough to choose the diagonals at random, and too little for slivers


class System(NamedTuple):
    K: Any
    M: Any
    loads: np.ndarray  # one in each row


def jittered_triangles(nodes: int) -> System:
    """f = 1 on the unit square with Dirichlet sides, on the Delaunay triangles of a grid whose inner nodes are displaced."""
    points = np.indices((nodes, nodes), dtype=float).reshape(2, -1)
    inner = np.flatnonzero(np.all((points > 0) & (points < nodes - 1), axis=0))
    points[:, inner] += np.random.default_rng(0).uniform(-JITTER, JITTER, (2, inner.size))
    mesh = skfem.MeshTri(points / (nodes - 1), np.ascontiguousarray(Delaunay(points.T).simplices.T))
    basis = skfem.Basis(mesh, skfem.ElementTriP1())
    K, M = laplace.assemble(basis), mass.assemble(basis)
    return System(K[inner][:, inner], M[inner][:, inner], (M @ np.ones(basis.N))[None, inner])


def random_loads(nodes: int, count: int) -> System:
    """Noise for -Δ + 100 with Neumann sides, as in sampling a random field, on a grid of right triangles."""
    side = np.linspace(0, 1, nodes)
    basis = skfem.Basis(skfem.MeshTri.init_tensor(side, side), skfem.ElementTriP1())
    K, M = laplace.assemble(basis), mass.assemble(basis)
    return System(K + 100 * M, M, np.random.default_rng(0).standard_normal((count, basis.N)))


def ball(cells: int, folder: Path) -> Path:
    """Tetrahedra with so many cells to a radius. Gmsh lists the inner nodes as it inserts them, which scatters neighbours."""
    script, mesh = folder / "ball.geo", folder / "ball.msh"
    script.write_text(f'SetFactory("OpenCASCADE");\nSphere(1) = {{0, 0, 0, 1}};\nMesh.MeshSizeMax = {1 / cells};\n')
    subprocess.run(["gmsh", "-3", "-bin", script, "-o", mesh], check=True, capture_output=True)
    return mesh
