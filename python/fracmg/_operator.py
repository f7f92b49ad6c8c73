"""The fractional operator: a thin layer over the C library's FracMG object."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from . import _analyses, _eigs, _maps
from ._arrays import Array, as_choice, as_comm, as_numbers, as_object, as_path, as_real
from ._free import chosen_nodes, create_free_is, list_free
from ._functions import Function, make_callback
from ._interpolant import Interpolant
from ._library import InputError, PETSc, Real
from ._matrices import create_linear_operator, create_mat
from ._mesh import create_dm
from ._problem import BOUNDARY_DATA, TERMS, Problem
from ._settings import HALF, as_power, configure, configure_powers, get_powers, set_dm, set_matrices, set_powers
from ._terms import by_group, from_file, is_off_nodes, set_term, temporary_term
from ._threads import exclusive

Kind = Literal["operator", "inverse", "weak_operator", "weak_inverse", "mass"]

# In the order of the C enumeration.
_KINDS = ("operator", "inverse", "weak_operator", "weak_inverse", "mass")


class Errors(NamedTuple):
    """Errors against an exact solution: the largest at a node, in L2, and in the extension's energy norm.

    ``energy`` is None unless u was just solved for with a function f, on an axis other than "fitted".
    """

    max: float
    l2: float
    energy: float | None


class FractionalOperator:
    """The operator L^s + V, where L is M⁻¹K, or with `from_dm` or `from_mesh` the discretisation of -div(a grad) + c.

    Methods take a PETSc Vec or an array, and give back the same kind. Under mpiexec, arrays and SciPy matrices are whole
    and equal on every rank, and the ranks share the work. Calls from several threads run one at a time. ``help(fracmg)``
    defines terms such as axis, load and free node.

    Args:
        K, M: The stiffness and mass matrices: symmetric PETSc Mats, SciPy sparse matrices or arrays. M is the identity by
            default. They may have Dirichlet rows, as rows of the identity or as penalties, and K may be singular.
        s: The power, above 0.
        powers, weights: The sum of weight * L^power, in place of L^s. Powers may be 0 or negative, and differ by at most 1.
        fixed: Further rows at which u = 0, whatever their entries in K and M.
        null_space: Null vectors of K, as columns. Without them, the library searches for the null space.
        remove_mean: Project f onto the range of a singular L, instead of raising an error.
        potential: V, as a number or nodal values.
        spectrum: Bounds (lo, hi) on the nonzero eigenvalues of L, which are not checked. A bound of 0 is computed.
        axis: The discretisation of the extended direction: "fitted" (the default), "graded", "modified" or "uniform".
        rtol: The relative error of the fitted axis's rational approximation; 1e-6 by default.
        axis_cells, axis_height: The cells and the truncation height of the other axes.
        assembled: Give the KSP an AIJ matrix, so that any preconditioner can be tried.
        prefix: The prefix of the PETSc options that it reads. Arguments given here take precedence.
        comm: For SciPy matrices; PETSc.COMM_WORLD by default.
    """

    shape: tuple[int, int]
    """(n, n), for n nodes."""
    dtype = np.dtype(np.float64)
    __array_ufunc__ = None  # or NumPy would treat the operator as an entry of an array

    @exclusive()
    def __init__(
        self,
        K: Any,
        M: Any = None,
        s: float = HALF,
        *,
        fixed: Any = None,
        null_space: Any = None,
        comm: Any = None,
        **settings: Any,
    ) -> None:
        like = next((matrix for matrix in (K, M) if isinstance(matrix, PETSc.Mat)), None)
        self._problem = Problem(as_comm(comm) if like is None else like.comm)
        self.shape = set_matrices(self._problem, K, M, like, fixed, null_space)
        self._configure(s, settings)

    @classmethod
    @exclusive()
    def from_dm(
        cls, dm: Any, s: float = HALF, *, bc: Any = "dirichlet", domain_bc: str = "dirichlet", **settings: Any
    ) -> FractionalOperator:
        """The operator on a DMDA or a DMPlex. Arrays on a DMDA are indexed [x, y, z].

        Args:
            bc: "dirichlet", "neumann", "robin" or "periodic": one, or one per side of a box (x low, x high, y low, ...). On a
                mesh, a dictionary from the names or numbers of physical groups, in which the key None stands for the rest.
            domain_bc: "dirichlet" or "neumann", on the boundary that the mask ``domain`` cuts.
            settings: Those of the class; the terms that `set_function` takes; ``order``, which is up to 8 on a box and 4 on a
                mesh; and on a box ``layers``, further cells at each side, graded geometrically towards it. Both add nodes.
        """
        if not isinstance(dm, PETSc.DM) or not dm.handle:
            raise InputError(f"dm must be a DMDA or a DMPlex, not {dm!r}; from_mesh takes a file, or points and cells")
        self = cls.__new__(cls)
        self._problem = Problem(dm.comm, dm)
        set_dm(self._problem, bc, domain_bc)
        self._configure(s, settings)
        return self

    @classmethod
    @exclusive()
    def from_mesh(
        cls,
        mesh: Any,
        s: float = HALF,
        *,
        bc: Any = "dirichlet",
        domain_bc: str = "dirichlet",
        refine: int = 0,
        periodic: bool = False,
        comm: Any = None,
        **settings: Any,
    ) -> FractionalOperator:
        """The operator on a mesh, which may be a curve or a surface in space. Arrays are in the order of its nodes or its cells.

        Args:
            mesh: The path of a Gmsh file; a meshio mesh; or ``(points, cells)``, with the shapes (nodes, dim) and
                (cells, corners). The cells may also be a dictionary by meshio's types, and a third item may give each its group.
            refine: The number of uniform refinements. The original nodes keep their numbers.
            periodic: Identify the nodes that the file's $Periodic section links.
            bc, domain_bc, settings: As for `from_dm`.
        """
        self = cls.__new__(cls)
        dm = create_dm(mesh, refine, periodic, as_comm(comm))
        self._problem = problem = Problem(dm.comm, dm)
        dm.destroy()
        set_dm(problem, bc, domain_bc)
        self._configure(s, settings, ordered=True)
        return self

    def _count_nodes(self, ordered: bool) -> None:
        problem = self._problem
        if ordered:
            problem.adopt_order()
        self.shape = (problem.sizes()[1],) * 2

    def _set_terms(self, terms: dict[str, Any]) -> None:
        """The mask comes first, since it says where the others need no values."""
        if terms["diffusion"] is not None and terms["diffusion_tensor"] is not None:
            raise InputError("Give diffusion or diffusion_tensor, not both")
        for term, given in terms.items():
            if given is not None:
                self.set_function(term, given)

    def _configure(self, s: float, settings: dict[str, Any], ordered: bool = False) -> None:
        """The order comes before the terms, since it says how many values their arrays have."""
        on_dm = self._problem.dm is not None
        terms = {term: settings.pop(term, None) for term in dict.fromkeys(("domain", *TERMS)) if on_dm and term != "potential"}
        configure(self._problem, settings)
        if on_dm:
            self._count_nodes(ordered)
            self._set_terms(terms)
        configure_powers(self._problem, s, settings.get("powers"), settings.get("weights"))
        self.set_potential(settings.get("potential"))

    @exclusive()
    def solve(self, f: Any, out: Any = None) -> Any:
        """(L^s + V)⁻¹ f, for nodal values or columns of them, or on a DM in any form that `set_function` takes. f may be complex.

        The result goes to `out` if given: a Vec, or an array of the result's shape, which may be f itself.
        """
        if path := as_path(f):
            return _maps.solve_values(self._problem, from_file(self._problem, path, "f"), out)
        if is_off_nodes(self._problem, f, "f"):
            return _maps.solve_off_nodes(self._problem, f, out)
        if isinstance(f, Mapping):
            f = by_group(self._problem, f, "f")
        if callable(f):
            return _maps.solve_function(self._problem, f, out)
        return _maps.transform(self._problem, "FracMGSolve", f, "f", out)

    @exclusive()
    def solve_load(self, load: Any, out: Any = None) -> Any:
        """The solution for a load vector: the integrals of f against the basis functions."""
        return _maps.transform(self._problem, "FracMGSolveLoad", load, "load", out)

    @exclusive()
    def apply(self, u: Any, out: Any = None) -> Any:
        """(L^s + V) u, as nodal values. The operator need not be definite."""
        return _maps.transform(self._problem, "FracMGApply", u, "u", out)

    @exclusive()
    def sample(self, count: int | None = None, *, seed: int | None = None) -> Array:
        """A solution for white noise, whose load has the covariance M; or `count` independent ones, as columns.

        For a given seed, the samples do not depend on the number of ranks, nor the first on `count`. By default the seed is random.
        """
        return _analyses.sample(self._problem, count, seed)

    @exclusive()
    def evolve(self, u0: Any, t: Any, *, f: Any = None) -> Any:
        """u at time t, where u' + (L^s + V) u = f and u(0) = u0. It needs no time stepping, and is accurate to ``rtol``.

        u0 and f are given as for `solve`; f is constant in time. A list of times gives a column for each, or for a Vec a list.
        """
        return _analyses.evolve(self._problem, u0, t, f)

    @exclusive()
    def eigs(self, k: int = 6) -> tuple[Array, Array]:
        """The k lowest eigenvalues of L^s + V, ascending and with multiplicity, and M-orthonormal eigenvectors as columns."""
        return _eigs.eigs(self._problem, k, len(self.free))

    @exclusive()
    def matvec(self, u: Any) -> Any:
        """``op @ u`` for SciPy's solvers. They take it to be linear, so it refuses boundary values and fluxes other than 0."""
        if any(self._problem.terms.get(term) is not None for term in BOUNDARY_DATA) and self.apply(0).any():
            raise InputError(
                "With a boundary_value or a flux the operator is affine, but matvec must be linear. Give SciPy "
                "aslinearoperator(), which leaves them out; apply() and solve() include them"
            )
        return self @ u

    @exclusive()
    def __matmul__(self, u: Any) -> Any:
        """The same as `apply`, which also takes arrays on a DMDA flattened."""
        if isinstance(u, PETSc.Vec):
            return self.apply(u)
        array = as_numbers(u, "u")
        if array.ndim == 0:
            raise InputError(f"u is a number, but the operator has shape {self.shape}")
        flat = array.ndim <= 2 and len(array) == self.shape[1]
        return self.apply(array.reshape(self._problem.node_shape() + array.shape[1:]) if flat else array).reshape(array.shape)

    @property
    def s(self) -> float:
        """The power, or the highest of a sum. Setting it keeps the matrices, the spectrum and the multigrid levels."""
        return self._problem.reals(1, "FracMGGetPower")[0]

    @s.setter
    def s(self, power: float) -> None:
        self._problem.call("FracMGSetPower", Real(as_power(power)), argument="s")

    @property
    def powers(self) -> tuple[float, ...]:
        """The exponents of the sum, ascending."""
        return get_powers(self._problem)[0]

    @property
    def weights(self) -> tuple[float, ...]:
        """The weight of each of `powers`."""
        return get_powers(self._problem)[1]

    @exclusive()
    def set_powers(self, powers: Sequence[float], weights: Sequence[float] | None = None) -> None:
        """Replaces L^s by a sum of powers. It keeps as much of the set-up as setting `s` does."""
        set_powers(self._problem, powers, weights)

    @exclusive()
    def set_potential(self, potential: Any) -> None:
        """Sets V from a number, nodal values or on a DM as any term; None removes it. The rest of the set-up is kept."""
        if (
            callable(potential)
            or isinstance(potential, Mapping)
            or as_path(potential)
            or is_off_nodes(self._problem, potential, "potential")
        ):
            self.set_function("potential", potential)
        elif potential is None:
            self._problem.call("FracMGSetPotential", None)
        else:
            with self._problem.vec(potential, "potential") as vec:
                self._problem.call("FracMGSetPotential", vec, argument="potential")

    @exclusive()
    def set_function(self, term: str, function: Any) -> None:
        """Sets a term of a problem on a DM, or restores its default with None.

        Args:
            term: "diffusion", "diffusion_tensor", "reaction", "potential", "robin", "flux", "boundary_value" or "domain".
            function: A number, or a function of one array per coordinate; a dictionary of those by physical group, in which the
                key None stands for the rest; an array with a value per node or per cell; or the path of a file that holds one.
                A tensor has rows of entries.
        """
        as_choice(term, "term", TERMS)
        set_term(self._problem, term, function)

    def set_up(self) -> None:
        """Does the set-up now, which the first solve would otherwise do."""
        self._problem.call("FracMGSetUp")

    @property
    def ksp(self) -> Any:
        """The petsc4py KSP that solves the extension."""
        return self._problem.object("FracMGGetKSP", owned=False)

    @property
    def order(self) -> int:
        """The degree of the elements' polynomials."""
        return self._problem.order()

    @property
    def iterations(self) -> int:
        """The iterations of the last solve."""
        return self._problem.integer("FracMGGetSolveInfo", before=1)

    @property
    @exclusive()
    def spectrum(self) -> tuple[float, float]:
        """The bounds in use on the nonzero eigenvalues of L. The axis is accurate between them."""
        self._problem.prepare()
        lo, hi = self._problem.reals(2, "FracMGGetSpectrumBounds")
        return lo, hi

    @property
    @exclusive()
    def axis_nodes(self) -> int:
        """The nodes of the axis, which is the extension's number of unknowns for each node of Ω."""
        self._problem.prepare()
        return self._problem.integer("FracMGGetAxisInfo", after=1)

    @property
    @exclusive()
    def axis_error(self) -> float:
        """The axis's largest relative error on the spectrum."""
        self._problem.prepare()
        return self._problem.reals(1, "FracMGGetAxisInfo", None)[0]

    @property
    def removed_mean(self) -> float:
        """The part of f that ``remove_mean`` last removed, at the node where it was largest. For the constants it is the mean."""
        return self._problem.reals(1, "FracMGGetRemovedMean")[0]

    @property
    @exclusive()
    def points(self) -> Array:
        """The nodes' coordinates, with the shape (nodes, dim), in the order of a flattened array of nodal values."""
        return self._problem.points()

    @property
    @exclusive()
    def free(self) -> NDArray[np.intp]:
        """The nodes at which u is unknown, as ascending indices into a flattened array of nodal values."""
        return list_free(self._problem)

    @exclusive()
    def create_free_is(self) -> Any:
        """The nodes of `free` in the same order, as an IS into a Vec of nodal values."""
        return create_free_is(self._problem)

    @exclusive()
    def save(self, path: str | os.PathLike[str], u: Any) -> None:
        """Writes real nodal values, in the format that the extension names: .vtu, .vts, .vtr, .vtk, .csv, .npy or .bin."""
        with self._problem.vec(u, "u") as vec:
            self._problem.call("FracMGSave", os.fsencode(path), vec)

    def create_vec(self) -> Any:
        """A Vec of nodal values."""
        return self._problem.create_vec()

    @exclusive()
    def to_array(self, vec: Any) -> Array:
        """A Vec of nodal values as a whole array, on every rank."""
        if not isinstance(vec, PETSc.Vec) or not vec.handle or vec.getSize() != self.shape[0]:
            raise InputError(f"vec must be a Vec with a value for each of the {self.shape[0]} nodes")
        return self._problem.layout(vec).gather(vec)

    @exclusive()
    def mat(self, kind: Kind = "operator", *, free: bool = False) -> Any:
        """A shell Mat: L^s + V, its inverse, the symmetric "weak" forms M (L^s + V) and its inverse, or M.

        It ignores boundary values and fluxes, and has rows of the identity at fixed nodes. With ``free`` it leaves those nodes
        out, and has a row for each entry of `free`.
        """
        return create_mat(self._problem, as_choice(kind, "kind", _KINDS), free)

    @exclusive()
    def configure_pc(self, pc: Any, *, free: bool = False) -> None:
        """Makes a PC apply one multigrid cycle for the weak inverse, to precondition another operator of this order."""
        with chosen_nodes(self._problem, free) as nodes:
            self._problem.call("FracMGConfigureSubPC", nodes, as_object(pc, "pc", PETSc.PC))
        self._problem.keep_callbacks()

    @exclusive()
    def aslinearoperator(self, kind: Kind = "operator", *, free: bool = False) -> Any:
        """The same as `mat`, as a SciPy LinearOperator on flattened arrays."""
        return create_linear_operator(self._problem, as_choice(kind, "kind", _KINDS), free)

    @exclusive()
    def evaluate(self, u: Any, point: Sequence[float]) -> Any:
        """The finite element function u at a point of the DM: a float, or a complex number if u is complex."""
        coordinates, dm = np.atleast_1d(as_real(point, "point")), self._problem.dm
        if dm is not None and coordinates.shape != (dim := self._problem.sizes()[0],):
            raise InputError(f"The point must have {dim} coordinates; interpolant(u) takes arrays of points")
        if not isinstance(u, PETSc.Vec) and np.iscomplexobj(u := as_numbers(self._problem.with_gaps(u), "u")):
            return complex(self.evaluate(u.real, point), self.evaluate(u.imag, point))
        with self._problem.vec(u, "u") as vec:
            return self._problem.reals(1, "FracMGEvaluate", vec, (Real * coordinates.size)(*coordinates))[0]

    @exclusive()
    def interpolant(self, u: Any) -> Interpolant:
        """The real finite element function u, as a function of one array per coordinate."""
        with self._problem.vec(u, "u") as vec:
            return Interpolant(self._problem, vec)

    @exclusive()
    def estimate(self, u: Any, f: Any) -> float:
        """An estimate of the relative L2 error of u as the solution for a real f. It solves again at the next higher order."""
        with temporary_term(self._problem, "f", f), self._problem.vec(u, "u") as vec:
            return self._problem.reals(1, "FracMGEstimateError", vec)[0]

    @exclusive()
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
