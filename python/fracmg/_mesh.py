"""A DMPlex from a Gmsh file, or from points and cells as meshio and scikit-fem have them."""

import ctypes
import os
import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array, as_indices, as_int, as_real, check_replicated
from ._library import Handle, InputError, Int, PETSc, call, output, wrap
from ._messages import in_python_terms

# meshio's names, in the order of the C enumeration, and their corners.
SHAPES = {"vertex": 1, "line": 2, "triangle": 3, "quad": 4, "tetra": 4, "hexahedron": 8, "wedge": 6, "pyramid": 5}
_MAX_REFINEMENTS = 100  # too many for any mesh, but not for a PetscInt


def _are_quadrilaterals(points: Array, cells: NDArray[Any]) -> bool:
    """Cells with four corners in space are tetrahedra, unless they are all flat, or meet at edges and never at triangles."""
    if points.shape[1] < 3 or not np.all((cells >= 0) & (cells < len(points))):
        return True
    edges = points[cells[:, 1:]] - points[cells[:, :1]]
    if np.all(np.abs(np.linalg.det(edges)) <= 1e-12 * np.prod(np.linalg.norm(edges, axis=2), axis=1)):
        return True

    def repeats(corners: list[list[int]]) -> bool:
        faces = np.sort(cells[:, corners], axis=2).reshape(-1, len(corners[0]))
        faces = faces[np.lexsort(faces.T)]
        return bool(np.any(np.all(faces[1:] == faces[:-1], axis=1)))

    return not repeats([[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]) and repeats([[0, 1], [1, 2], [2, 3], [3, 0]])


def _as_block(points: Array, kind: str | None, values: Any) -> tuple[int, NDArray[Any]]:
    """The number of the cells' shape, and their corners. A higher-order cell lists its corners first."""
    cells = as_indices(values, "cells")
    if cells.ndim != 2:
        raise InputError(f"cells must have the shape (cells, corners), not {cells.shape}")
    if kind is None and cells.shape[1] == 4:
        kind = "quad" if _are_quadrilaterals(points, cells) else "tetra"
    elif kind is None:
        kind = next((name for name, corners in SHAPES.items() if corners == cells.shape[1]), None)
        if kind is None:
            raise InputError(f"cells has shape {cells.shape}, but no cell has {cells.shape[1]} corners")
    name = re.sub(r"\d+$", "", kind)
    if name not in SHAPES or cells.shape[1] < SHAPES[name]:
        raise InputError(f"cells of type {kind!r} with {cells.shape[1]} nodes are not supported; the types are {', '.join(SHAPES)}")
    return list(SHAPES).index(name), cells[:, : SHAPES[name]]


def _list_blocks(cells: Any) -> list[tuple[str | None, Any]]:
    """An array, a dictionary by type, or a list of arrays, of pairs (type, array) or of meshio's blocks."""
    if isinstance(cells, Mapping):
        return list(cells.items())
    if isinstance(cells, np.ndarray) or not np.iterable(cells):
        return [(None, cells)]
    items = [(item.type, item.data) if hasattr(item, "type") else item for item in cells]
    if all(isinstance(item, tuple | list) and len(item) == 2 and isinstance(item[0], str) for item in items):
        return items
    if all(np.iterable(item) and len(item) and np.iterable(item[0]) for item in items):  # type: ignore[arg-type, index]
        return [(None, item) for item in items]
    return [(None, items)]


def _from_arrays(comm: Any, handle: Any, refine: Any, points: Any, cells: Any, groups: Any = None) -> Any:
    points = as_real(points, "points")
    points = np.ascontiguousarray(points[:, None] if points.ndim == 1 else points)
    if points.ndim != 2 or not 1 <= points.shape[1] <= 3:
        raise InputError(f"points must have the shape (nodes, dim) with dim from 1 to 3, not {points.shape}")
    if not (blocks := [_as_block(points, kind, values) for kind, values in _list_blocks(cells)]):
        raise InputError("The mesh has no cells")
    shapes = np.concatenate([np.full(len(corners), shape, np.intc) for shape, corners in blocks])
    corners = np.concatenate([corners.ravel() for _, corners in blocks])
    if groups is not None:
        groups = as_indices(np.hstack(groups) if isinstance(groups, list | tuple) else groups, "groups").ravel()
        if len(groups) != len(shapes):
            raise InputError(f"groups has {len(groups)} numbers, but there are {len(shapes)} cells")
    check_replicated(comm, "The mesh", points, shapes, corners)
    sizes = Int(points.shape[1]), Int(len(points))
    return output(Handle, "FracMGCreateMesh", handle, *sizes, points, Int(len(shapes)), shapes, corners, groups, refine)


def create_dm(mesh: Any, refine: Any, periodic: Any, comm: Any) -> Any:
    """The library's notes about the mesh become warnings."""
    times = Int(np.clip(as_int(refine, "refine"), -1, _MAX_REFINEMENTS))
    carrier = PETSc.IS().createStride(0, comm=comm)
    handle = output(Handle, "PetscObjectGetComm", carrier)
    if hasattr(mesh, "points") and hasattr(mesh, "cells"):
        mesh = mesh.points, mesh.cells, getattr(mesh, "cell_data", {}).get("gmsh:physical")
    if isinstance(mesh, str | bytes | os.PathLike):
        made = output(Handle, "FracMGLoadMesh", handle, os.fsencode(mesh), times, int(bool(periodic)))
    elif not isinstance(mesh, tuple | list) or len(mesh) not in (2, 3):
        advice = "; FractionalOperator.from_dm takes a DM" if isinstance(mesh, PETSc.DM) else ""
        raise InputError(f"mesh must be the path of a Gmsh file, or a pair (points, cells), not {type(mesh).__name__}{advice}")
    elif periodic:
        raise InputError("periodic needs a Gmsh file with $Periodic links")
    else:
        made = _from_arrays(comm, handle, times, *mesh)
    carrier.destroy()
    dm, notes = wrap(made, owned=True), ctypes.c_char_p()
    call("FracMGGetMeshNotes", dm, ctypes.byref(notes))
    for note in (notes.value or b"").decode(errors="replace").splitlines():
        warnings.warn(in_python_terms(note), stacklevel=4)
    return dm
