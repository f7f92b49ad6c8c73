"""The fractional operator: a thin layer over the C library's FracMG object."""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, NoReturn

import numpy as np

from . import _maps
from ._arrays import Array, Layout, as_choice, as_comm, as_float, as_numbers, as_object, as_real
from ._functions import Function, make_callback
from ._library import Handle, InputError, Int, PETSc, Real, output, wrap
from ._matrices import create_linear_operator, create_mat
from ._problem import TERMS, Problem
from ._settings import configure, set_dm, set_matrices
from ._turns import turn

Kind = Literal["operator", "inverse", "weak_operator", "weak_inverse", "mass"]

# In the order of the C enumeration.
_KINDS = ("operator", "inverse", "weak_operator", "weak_inverse", "mass")


class Errors(NamedTuple):
    """Errors against an exact solution. ``energy`` is None except after a solve with a function on a mesh axis."""

    max: float
    l2: float
    energy: float | None


@turn()
def get_mg(pc: Any) -> Any:
    """The PCMG inside a ``fracmg`` preconditioner that has been set up."""
    return wrap(output(Handle, "PCFracMGGetMG", as_object(pc, "pc", PETSc.PC)), owned=False)


class FractionalOperator:
    """The operator L^s + V, where L is M⁻¹K, or with `from_dm` the discretisation of -div(a grad) + c.

    Methods take a PETSc Vec or an array, and give back the same kind. Under mpiexec, arrays and SciPy matrices are whole
    and equal on every rank, and the ranks share the work. Calls from several threads take turns.

    Args:
        K, M: Symmetric PETSc Mats, SciPy sparse matrices or arrays. Without M it is the identity.
        s: The power, above 0.
        potential: V, as a number or nodal values.
        spectrum: Trusted bounds (lo, hi) on the nonzero eigenvalues of L; an end that is 0 is computed.
        axis: The discretisation of the extended direction; "fitted" by default.
        rtol: The fitted axis's relative error; 1e-6 by default.
        axis_cells, axis_height: The mesh of the other axes.
        assembled: Give the KSP an AIJ matrix, so that any preconditioner can be tried.
        prefix: The prefix of the PETSc options that it reads. Arguments given here take precedence.
        comm: For SciPy matrices; PETSc.COMM_WORLD by default.
    """

    shape: tuple[int, int]
    """(n, n), for n nodes."""
    dtype = np.dtype(np.float64)
    __array_ufunc__ = None  # or NumPy would treat the operator as an entry of an array

    @turn()
    def __init__(self, K: Any, M: Any = None, s: float = 0.5, *, comm: Any = None, **settings: Any) -> None:
        like = next((matrix for matrix in (K, M) if isinstance(matrix, PETSc.Mat)), None)
        self._problem = Problem(as_comm(comm) if like is None else like.comm)
        self.shape = set_matrices(self._problem, K, M, like)
        self._configure(s, settings)

    @classmethod
    @turn()
    def from_dm(cls, dm: Any, s: float = 0.5, *, bc: str | Sequence[str] = "dirichlet", **settings: Any) -> FractionalOperator:
        """The operator on a DMDA (Q1 elements) or a simplicial DMPlex (P1). Arrays on a DMDA are indexed [x, y, z].

        Args:
            bc: "dirichlet", "neumann", "robin" or "periodic": one, or one per side (x low, x high, y low, ...).
            settings: Those of the class, and the terms that `set_function` takes.
        """
        if not isinstance(dm, PETSc.DM) or not dm.handle:
            raise InputError(f"dm must be a DMDA or a DMPlex, not {dm!r}")
        self = cls.__new__(cls)
        self._problem = Problem(dm.comm, dm)
        self.shape = set_dm(self._problem, bc)
        if settings.get("diffusion") is not None and settings.get("diffusion_tensor") is not None:
            raise InputError("Give diffusion or diffusion_tensor, not both")
        for term in TERMS:
            if term != "potential" and (function := settings.pop(term, None)) is not None:
                self.set_function(term, function)
        self._configure(s, settings)
        return self

    def _configure(self, s: float, settings: dict[str, Any]) -> None:
        configure(self._problem, settings)
        self.s = s
        self.set_potential(settings.get("potential"))

    @turn()
    def solve(self, f: Any, out: Any = None) -> Any:
        """(L^s + V)⁻¹ f, for nodal values, columns of them, or on a DM a function. f may be complex.

        The result goes to `out` if given: a Vec, or an array of the result's shape, which may be f itself.
        """
        if callable(f):
            return _maps.solve_function(self._problem, f, out)
        return _maps.transform(self._problem, "FracMGSolve", f, "f", out)

    @turn()
    def solve_load(self, load: Any, out: Any = None) -> Any:
        """The solution for a load vector: the integrals of f against the basis functions."""
        return _maps.transform(self._problem, "FracMGSolveLoad", load, "load", out)

    @turn()
    def apply(self, u: Any, out: Any = None) -> Any:
        """(L^s + V) u, as nodal values. The operator need not be definite."""
        return _maps.transform(self._problem, "FracMGApply", u, "u", out)

    @turn()
    def matvec(self, u: Any) -> Any:
        """``op @ u``: the same as `apply`, which also takes arrays on a DMDA flattened, as SciPy's solvers pass them."""
        if isinstance(u, PETSc.Vec):
            return self.apply(u)
        array = as_numbers(u, "u")
        if array.ndim == 0:
            raise InputError(f"u is a number, but the operator has shape {self.shape}")
        flat = array.ndim <= 2 and len(array) == self.shape[1]
        return self.apply(array.reshape(self._problem.node_shape() + array.shape[1:]) if flat else array).reshape(array.shape)

    __matmul__ = matvec

    @property
    def s(self) -> float:
        """The power. Setting it keeps the matrices, the spectrum and the multigrid levels."""
        return self._problem.reals(1, "FracMGGetPower")[0]

    @s.setter
    def s(self, power: float) -> None:
        self._problem.call("FracMGSetPower", Real(as_float(power, "s")), argument="s")

    @turn()
    def set_potential(self, potential: Any) -> None:
        """Sets V from a number, nodal values or on a DM a function; None removes it. The rest of the set-up is kept."""
        if callable(potential):
            self.set_function("potential", potential)
        elif potential is None:
            self._problem.call("FracMGSetPotential", None)
        else:
            with self._problem.vec(potential, "potential") as vec:
                self._problem.call("FracMGSetPotential", vec, argument="potential")

    @turn()
    def set_function(self, term: str, function: Function | Sequence[Sequence[float]] | None) -> None:
        """Sets a term of a problem on a DM, or restores its default with None.

        Args:
            term: "diffusion", "diffusion_tensor", "reaction", "potential", "robin", "boundary_value" or "domain".
            function: A number, or a function of one coordinate array per dimension. A tensor gives rows of entries.
        """
        as_choice(term, "term", TERMS)
        callback = None if function is None else make_callback(function, term, self._problem.comm, tensor="tensor" in term)
        self._problem.set_callback(term, callback)

    def set_up(self) -> None:
        """Does the set-up now, which the first solve would otherwise do."""
        self._problem.call("FracMGSetUp")

    @property
    def ksp(self) -> Any:
        """The petsc4py KSP that solves the extension."""
        return self._problem.object("FracMGGetKSP", owned=False)

    @property
    def iterations(self) -> int:
        """The iterations of the last solve."""
        count = Int()
        self._problem.call("FracMGGetSolveInfo", None, ctypes.byref(count))
        return int(count.value)

    @property
    @turn()
    def spectrum(self) -> tuple[float, float]:
        """The interval on which the axis is accurate."""
        self._problem.prepare()
        lo, hi = self._problem.reals(2, "FracMGGetSpectrumBounds")
        return lo, hi

    @property
    @turn()
    def axis_nodes(self) -> int:
        """The unknowns above each node."""
        self._problem.prepare()
        nodes = Int()
        self._problem.call("FracMGGetAxisInfo", ctypes.byref(nodes), None)
        return int(nodes.value)

    @property
    @turn()
    def axis_error(self) -> float:
        """The axis's largest relative error on the spectrum."""
        self._problem.prepare()
        return self._problem.reals(1, "FracMGGetAxisInfo", None)[0]

    def create_vec(self) -> Any:
        """A Vec of nodal values."""
        return self._problem.create_vec()

    @turn()
    def to_array(self, vec: Any) -> Array:
        """A Vec of nodal values as a whole array, on every rank."""
        if not isinstance(vec, PETSc.Vec) or not vec.handle or vec.getSize() != self.shape[0]:
            raise InputError(f"vec must be a Vec with a value for each of the {self.shape[0]} nodes")
        return Layout(vec, self._problem.dm).gather(vec)

    @turn()
    def mat(self, kind: Kind = "operator") -> Any:
        """A shell Mat: L^s + V, its inverse, the symmetric "weak" forms M (L^s + V) and its inverse, or M."""
        return create_mat(self._problem, as_choice(kind, "kind", _KINDS))

    @turn()
    def configure_pc(self, pc: Any) -> None:
        """Makes a PC apply one multigrid cycle for the weak inverse, to precondition another operator of this order."""
        self._problem.call("FracMGConfigurePC", as_object(pc, "pc", PETSc.PC))
        self._problem.keep_callbacks()

    @turn()
    def aslinearoperator(self, kind: Kind = "operator") -> Any:
        """The same as `mat`, as a SciPy LinearOperator on flattened arrays."""
        return create_linear_operator(self.mat(kind), self._problem.dm)

    @turn()
    def evaluate(self, u: Any, point: Sequence[float]) -> Any:
        """The finite element function u at a point of the DM: a float, or a complex number if u is complex."""
        coordinates, dm = np.atleast_1d(as_real(point, "point")), self._problem.dm
        if dm is not None and coordinates.shape != (dm.getDimension(),):
            raise InputError(f"The point must have {dm.getDimension()} coordinates")
        if not isinstance(u, PETSc.Vec) and np.iscomplexobj(u := as_numbers(u, "u")):
            return complex(self.evaluate(u.real, point), self.evaluate(u.imag, point))
        with self._problem.vec(u, "u") as vec:
            return self._problem.reals(1, "FracMGEvaluate", vec, (Real * coordinates.size)(*coordinates))[0]

    @turn()
    def errors(self, u: Any, exact: Function) -> Errors:
        """The errors of a real u against an exact solution on the DM."""
        callback = make_callback(exact, "exact", self._problem.comm)
        with self._problem.vec(u, "u") as vec:
            largest, l2, energy = self._problem.reals(3, "FracMGComputeErrors", vec, callback, None, "exact")
        return Errors(largest, l2, energy if energy >= 0 else None)

    def view(self, viewer: Any = None) -> None:
        """Prints the settings and the solver."""
        self._problem.call("FracMGView", None if viewer is None else as_object(viewer, "viewer", PETSc.Viewer))

    def destroy(self) -> None:
        """Frees the operator now, unless a Mat or PC made from it still lives. Leaving a ``with`` block does this."""
        self._problem.destroy()

    def __enter__(self) -> FractionalOperator:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.destroy()

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "A FractionalOperator holds PETSc objects, and cannot be copied or pickled; make another from its arguments"
        )

    def __repr__(self) -> str:
        return f"<{self.shape[0]}x{self.shape[1]} {type(self).__name__}>"
