"""The fractional operator: a thin layer over the C library's FracMG object."""

from __future__ import annotations

import ctypes
import operator
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple

import numpy as np

from ._arrays import Array, Layout, as_real, to_mat
from ._functions import Function, make_callback
from ._library import Handle, InputError, Int, PETSc, Real, call, output, wrap

Axis = Literal["fitted", "graded", "modified", "uniform"]
Kind = Literal["operator", "inverse", "weak_operator", "weak_inverse", "mass"]

# Each in the order of its C enumeration.
_AXES = ("fitted", "graded", "modified", "uniform")
_KINDS = ("operator", "inverse", "weak_operator", "weak_inverse", "mass")
_SIDES = ("dirichlet", "neumann", "robin", "periodic")
_TERMS = ("diffusion", "diffusion_tensor", "reaction", "potential", "robin", "boundary_value", "domain")


def _index(choices: Sequence[str], choice: str, name: str) -> int:
    if choice not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; got {choice!r}")
    return choices.index(choice)


class Errors(NamedTuple):
    """Errors against an exact solution. ``energy`` is None except after a solve with a function on a mesh axis."""

    max: float
    l2: float
    energy: float | None


def get_mg(pc: Any) -> Any:
    """The PCMG inside a ``fracmg`` preconditioner that has been set up."""
    return wrap(output(Handle, "PCFracMGGetMG", pc), owned=False)


class FractionalOperator:
    """The operator L^s + V, where L is M⁻¹K, or with `from_dm` the discretisation of -div(a grad) + c.

    Methods take a PETSc Vec or an array, and give back the same kind. Under mpiexec, arrays and SciPy matrices are whole
    and equal on every rank, and the ranks share the work.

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

    def __init__(self, K: Any, M: Any = None, s: float = 0.5, *, comm: Any = None, **settings: Any) -> None:
        like = next((matrix for matrix in (K, M) if isinstance(matrix, PETSc.Mat)), None)
        if like is not None:
            comm = like.comm
        self._create(PETSc.COMM_WORLD if comm is None else PETSc.Comm(comm))
        given, made = {"K": K, "M": M}, {}
        for name, matrix in given.items():
            if not isinstance(matrix, PETSc.Mat) and (matrix is not None or name == "K"):
                fits = like is not None and np.shape(matrix) == like.getSize()
                made[name] = to_mat(matrix, name, self._owner.comm, like.getLocalSize()[0] if like and fits else None)
        self._call("FracMGSetMatrices", *{**given, **made}.values())
        for matrix in made.values():
            matrix.destroy()
        self._configure(s, **settings)

    @classmethod
    def from_dm(cls, dm: Any, s: float = 0.5, *, bc: str | Sequence[str] = "dirichlet", **settings: Any) -> FractionalOperator:
        """The operator on a DMDA (Q1 elements) or a simplicial DMPlex (P1). Arrays on a DMDA are indexed [x, y, z].

        Args:
            bc: "dirichlet", "neumann", "robin" or "periodic": one, or one per side (x low, x high, y low, ...).
            settings: Those of the class, and the terms that `set_function` takes.
        """
        self = cls.__new__(cls)
        self._create(dm.comm, dm)
        self._call("FracMGSetDM", dm)
        sides = [_index(_SIDES, side, "bc") for side in (bc.split(",") if isinstance(bc, str) else bc)]
        self._call("FracMGSetBoundary", Int(len(sides)), (ctypes.c_int * len(sides))(*sides))
        if settings.get("diffusion") is not None and settings.get("diffusion_tensor") is not None:
            raise InputError("Give diffusion or diffusion_tensor, not both")
        for term in _TERMS:
            if term != "potential" and (function := settings.pop(term, None)) is not None:
                self.set_function(term, function)
        self._configure(s, **settings)
        return self

    def _create(self, comm: Any, dm: Any = None) -> None:
        # A petsc4py object owns the C one, so that petsc4py decides when it is safe to destroy on all ranks.
        PETSc.garbage_cleanup(comm)
        self._owner = PETSc.IS().createStride(0, comm=comm)
        self._handle = Handle()
        self._dm = dm
        self._callbacks: dict[str, Any] = {}
        self._raised: list[BaseException] = []
        call("FracMGCreate", output(Handle, "PetscObjectGetComm", self._owner), ctypes.byref(self._handle))
        call("PetscObjectCompose", self._owner, "FracMG", self._handle)
        call("PetscObjectDereference", self._handle)

    def _configure(
        self,
        s: float,
        *,
        potential: Any = None,
        spectrum: tuple[float, float] | None = None,
        axis: Axis | None = None,
        rtol: float | None = None,
        axis_cells: int = 0,
        axis_height: float = 0.0,
        assembled: bool = False,
        prefix: str | None = None,
    ) -> None:
        self._call("FracMGSetOptionsPrefix", prefix)
        self._call("FracMGSetFromOptions")
        self.s = s
        if spectrum is not None:
            lo, hi = spectrum
            self._call("FracMGSetSpectrumBounds", Real(lo), Real(hi))
        if axis is not None:
            self._call("FracMGSetAxis", _index(_AXES, axis, "axis"))
        if rtol is not None:
            self._call("FracMGSetAxisTolerance", Real(rtol))
        if axis_cells or axis_height:
            self._call("FracMGSetAxisMesh", Int(max(min(operator.index(axis_cells), 2**30), -1)), Real(axis_height))
        if assembled:
            self._call("FracMGSetAssembled", 1)
        self.set_potential(potential)

    def _call(self, name: str, *arguments: Any) -> None:
        if not self._owner.handle:
            raise InputError("The operator has been destroyed")
        self._raised.clear()
        try:
            call(name, self._handle, *arguments)
        except InputError:
            if self._raised:
                raise self._raised.pop() from None
            raise

    def _object(self, name: str, *arguments: Any, owned: bool) -> Any:
        handle = Handle()
        self._call(name, *arguments, ctypes.byref(handle))
        return wrap(handle, owned=owned)

    def _reals(self, count: int, name: str, *arguments: Any) -> list[float]:
        values = [Real() for _ in range(count)]
        self._call(name, *arguments, *map(ctypes.byref, values))
        return [value.value for value in values]

    @contextmanager
    def _vec(self, values: Any, name: str) -> Iterator[Any]:
        """The values as a Vec, for the length of a block."""
        if isinstance(values, PETSc.Vec):
            yield values
            return
        vec = self.create_vec()
        try:
            Layout(vec, self._dm).fill(vec, values, name)
            yield vec
        finally:
            vec.destroy()

    def _map(self, function: str, values: Any, name: str, out: Any) -> Any:
        if not isinstance(values, PETSc.Vec) and np.ndim(values) == 2 and not isinstance(self._dm, PETSc.DMDA):
            return np.column_stack([self._map(function, column, name, None) for column in as_real(values, name).T])
        with self._vec(values, name) as vec:
            result = out if out is not None else vec.duplicate() if vec is values else vec
            self._call(function, vec, result)
            return result if out is not None or vec is values else self.to_array(vec)

    def solve(self, f: Any, out: Any = None) -> Any:
        """(L^s + V)⁻¹ f, for nodal values, columns of them, or on a DM a function. The result goes to the Vec `out` if given."""
        if not callable(f):
            return self._map("FracMGSolve", f, "f", out)
        self._callbacks["f"] = make_callback(f, "f", self._raised)
        with self._vec(0 if out is None else out, "u") as u:
            self._call("FracMGSolveFunction", self._callbacks["f"], None, "f", u)
            return self.to_array(u) if out is None else out

    def solve_load(self, load: Any, out: Any = None) -> Any:
        """The solution for a load vector: the integrals of f against the basis functions."""
        return self._map("FracMGSolveLoad", load, "load", out)

    def apply(self, u: Any, out: Any = None) -> Any:
        """(L^s + V) u, as nodal values."""
        return self._map("FracMGApply", u, "u", out)

    @property
    def s(self) -> float:
        """The power. Setting it keeps the matrices, the spectrum and the multigrid levels."""
        return self._reals(1, "FracMGGetPower")[0]

    @s.setter
    def s(self, power: float) -> None:
        self._call("FracMGSetPower", Real(power))

    def set_potential(self, potential: Any) -> None:
        """Sets V from a number, nodal values or on a DM a function; None removes it. The rest of the set-up is kept."""
        if callable(potential):
            self.set_function("potential", potential)
        elif potential is None:
            self._call("FracMGSetPotential", None)
        else:
            with self._vec(potential, "potential") as vec:
                self._call("FracMGSetPotential", vec)

    def set_function(self, term: str, function: Function | Sequence[Sequence[float]] | None) -> None:
        """Sets a term of a problem on a DM, or restores its default with None.

        Args:
            term: "diffusion", "diffusion_tensor", "reaction", "potential", "robin", "boundary_value" or "domain".
            function: A number, or a function of one coordinate array per dimension. A tensor gives rows of entries.
        """
        callback = None if function is None else make_callback(function, term, self._raised, tensor="tensor" in term)
        self._call("FracMGSetFunction", _index(_TERMS, term, "term"), callback, None, term)
        self._callbacks[term] = callback

    def set_up(self) -> None:
        """Does the set-up now, which the first solve would otherwise do."""
        self._call("FracMGSetUp")

    @property
    def ksp(self) -> Any:
        """The petsc4py KSP that solves the extension."""
        return self._object("FracMGGetKSP", owned=False)

    @property
    def spectrum(self) -> tuple[float, float]:
        """The interval on which the axis is accurate."""
        self.set_up()
        lo, hi = self._reals(2, "FracMGGetSpectrumBounds")
        return lo, hi

    @property
    def axis_nodes(self) -> int:
        """The unknowns above each node."""
        self.set_up()
        nodes = Int()
        self._call("FracMGGetAxisInfo", ctypes.byref(nodes), None)
        return int(nodes.value)

    @property
    def axis_error(self) -> float:
        """The axis's largest relative error on the spectrum."""
        self.set_up()
        return self._reals(1, "FracMGGetAxisInfo", None)[0]

    def create_vec(self) -> Any:
        """A Vec of nodal values."""
        return self._object("FracMGCreateVec", owned=True)

    def to_array(self, vec: Any) -> Array:
        """A Vec of nodal values as a whole array, on every rank."""
        return Layout(vec, self._dm).gather(vec)

    def mat(self, kind: Kind = "operator") -> Any:
        """A shell Mat: L^s + V, its inverse, the symmetric "weak" forms M (L^s + V) and its inverse, or M."""
        mat = self._object("FracMGCreateMat", _index(_KINDS, kind, "kind"), owned=True)
        mat.setAttr("fracmg", self._callbacks)
        return mat

    def configure_pc(self, pc: Any) -> None:
        """Makes a PC apply one multigrid cycle for the weak inverse, to precondition another operator of this order."""
        self._call("FracMGConfigurePC", pc)
        pc.setAttr("fracmg", self._callbacks)

    def aslinearoperator(self, kind: Kind = "operator") -> Any:
        """The same as `mat`, as a SciPy LinearOperator on flattened arrays."""
        from scipy.sparse.linalg import LinearOperator

        mat = self.mat(kind)

        def multiply(function: str, values: Any) -> Any:
            with self._vec(0, "x") as x, self._vec(0, "y") as y:
                layout = Layout(x, self._dm)
                layout.fill(x, np.reshape(values, layout.shape), "x")
                call(function, mat, x, y)
                return layout.gather(y).ravel()

        return LinearOperator(
            mat.getSize(), lambda x: multiply("MatMult", x), lambda x: multiply("MatMultTranspose", x), dtype=np.float64
        )

    def evaluate(self, u: Any, point: Sequence[float]) -> float:
        """The finite element function u at a point of the DM."""
        coordinates = np.atleast_1d(as_real(point, "point"))
        if self._dm is not None and coordinates.shape != (self._dm.getDimension(),):
            raise InputError(f"The point must have {self._dm.getDimension()} coordinates")
        with self._vec(u, "u") as vec:
            return self._reals(1, "FracMGEvaluate", vec, (Real * coordinates.size)(*coordinates))[0]

    def errors(self, u: Any, exact: Function) -> Errors:
        """The errors of u against an exact solution on the DM."""
        callback = make_callback(exact, "exact", self._raised)
        with self._vec(u, "u") as vec:
            largest, l2, energy = self._reals(3, "FracMGComputeErrors", vec, callback, None, "exact")
        return Errors(largest, l2, energy if energy >= 0 else None)

    def view(self, viewer: Any = None) -> None:
        """Prints the settings and the solver."""
        self._call("FracMGView", viewer)

    def destroy(self) -> None:
        """Frees the operator now, unless a Mat or PC made from it still lives. Leaving a ``with`` block does this."""
        self._owner.destroy()

    def __enter__(self) -> FractionalOperator:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.destroy()
