"""What users of NumPy and SciPy take for granted. The file also runs itself under mpiexec."""

import copy
import ctypes
import gc
import itertools
import os
import pickle
import re
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import cg

import fracmg

from petsc4py import PETSc

import reference
from programs import BUILD
from ranks import alone, assert_close, rerun

WORLD = PETSc.COMM_WORLD

N, S = 42, 0.35
K = sparse.diags([-1.0, 2.1, -1.0], [-1, 0, 1], (N, N))
POWER = reference.weak_power(K.toarray(), np.eye(N), S)
INVERSE = np.linalg.inv(POWER)
DENSE = {"solve": INVERSE, "solve_load": INVERSE, "apply": POWER}
F = np.cos(np.arange(N) ** 2)
COLUMNS = np.cos(np.arange(3 * N) ** 2).reshape(N, 3)


@pytest.fixture
def op():
    with fracmg.FractionalOperator(K, s=S) as made:
        yield made


def on_grid(**settings):
    return fracmg.FractionalOperator.from_dm(PETSc.DMDA().create(sizes=(9, 7)), S, **settings)


def on_grid_exactly(f, **terms):
    return reference.solve(reference.box((8, 6), (0, 0), (1, 1), ["dirichlet"] * 4), S, f, **terms).reshape(7, 9).T


def as_vec(op, values):
    vec = op.create_vec()
    vec.setArray(values[slice(*vec.getOwnershipRange())])
    return vec


# ---- Conventions ----


def test_version_is_that_of_the_build():
    assert f"CMAKE_PROJECT_VERSION:STATIC={fracmg.__version__}\n" in (BUILD / "CMakeCache.txt").read_text()


def test_shape_needs_no_other_rank(op):
    x, cells = reference.ball_mesh(2, 4, np.random.default_rng(0))
    own = slice(None if WORLD.rank == 0 else 0)
    plex = PETSc.DMPlex().createFromCellList(2, cells[own].astype(PETSc.IntType), x[own])
    plex.distribute()
    operators = op, on_grid(), fracmg.FractionalOperator.from_dm(plex)
    if WORLD.rank == 0:
        assert [each.shape for each in operators] == [(N, N), (63, 63), (len(x), len(x))]


def test_matmul(op):
    for u in (F, list(F), COLUMNS, COLUMNS[:, :1], COLUMNS[:, :0], F * (1 + 2j)):
        assert_close(op @ u, POWER @ u)
    assert_close(op.to_array(op @ as_vec(op, F)), POWER @ F)
    assert_close(cg(op, F, atol=0, maxiter=N, M=INVERSE)[0], INVERSE @ F)
    with pytest.raises(TypeError):
        F @ op
    for wrong in (2, F[1:], op):
        with pytest.raises(fracmg.InputError, match=r"^u "):
            op @ wrong


def test_a_grid_takes_columns_and_with_matmul_flat_arrays():
    op, u = on_grid(), on_grid_exactly("1")
    assert_close(op.solve(np.ones((9, 7, 2)) * [1, -2]), u[..., None] * [1, -2])
    f = op.apply(u)
    assert_close(op @ u, f)
    assert_close(op @ u.ravel(), f.ravel())
    assert_close(op @ u.reshape(-1, 1), f.reshape(-1, 1))


def test_applying_needs_no_definiteness():
    well = -8 * np.exp(-(np.linspace(-3, 3, N) ** 2))
    op, dense = fracmg.FractionalOperator(K, s=S, potential=well), POWER + np.diag(well)
    for _ in range(2):
        assert_close(op.apply(F), dense @ F)
        assert_close(op.to_array(op.mat("weak_operator") * as_vec(op, F)), dense @ F)
        assert_close(op.aslinearoperator().T @ F, dense @ F)
        with pytest.raises(fracmg.ConvergenceError, match="not positive definite"):
            op.solve(F)


# ---- Complex data ----


@pytest.mark.parametrize("method", DENSE)
def test_complex_arrays(op, method):
    for f in (F + 1j * F[::-1], COLUMNS * [1, 1j, 2 - 1j], (1j * F).astype(np.complex64)):
        assert_close(getattr(op, method)(f), DENSE[method] @ f)
    assert_close(getattr(op, method)(1 - 1j), DENSE[method] @ np.full(N, 1 - 1j))


def test_complex_linear_operator(op):
    f = F + 1j * F[::-1]
    assert_close(op.aslinearoperator("inverse") @ f, INVERSE @ f)
    assert_close(op.aslinearoperator().H @ f, POWER @ f)


def test_boundary_values_belong_to_the_real_part():
    terms = dict(boundary_value="1+x", potential=2)
    real, imag = on_grid_exactly("x", **terms), on_grid_exactly("y", potential=2)
    op = on_grid(boundary_value=lambda x, y: 1 + x, potential=2)
    x, y = np.meshgrid(np.linspace(0, 1, 9), np.linspace(0, 1, 7), indexing="ij")
    for u in (
        op.solve(x + 1e-9j * y),
        op.solve(lambda x, y: x + 1e-9j * y),
        fracmg.solve(x + 1e-9j * y, S, potential=2, boundary_value=1 + x),
    ):
        assert_close(u.real, real)
        assert_close(u.imag, 1e-9 * imag)
    assert_close(op.apply(real + 1j * imag).imag, on_grid(potential=2).apply(imag))
    assert_close(op.solve(x), real)
    assert op.evaluate(real + 1j * imag, (0.5, 0.5)) == pytest.approx(real[4, 3] + 1j * imag[4, 3])


def test_a_function_that_is_complex_only_in_a_corner():
    u = on_grid().solve(lambda x, y: np.emath.sqrt(x + y - 0.3))
    assert_close(u.imag, on_grid().solve(lambda x, y: np.sqrt(np.maximum(0.3 - x - y, 0))))


def test_complex_data_on_a_periodic_box():
    wave = np.exp(2j * np.pi * np.linspace(0, 1, 17))
    eigenvalue = 6 * 16**2 * (1 - wave[1].real) / (2 + wave[1].real)
    assert_close(fracmg.solve(wave, S, bc="periodic"), wave / eigenvalue**S)


@pytest.mark.parametrize("phase", [1, 1j])
def test_rounding_in_one_part_needs_no_zero_mean(phase):
    x = np.linspace(0, 1, 17)
    u = fracmg.solve(np.cos(np.pi * x), S, bc="neumann")
    assert_close(fracmg.solve(phase * (np.cos(np.pi * x) + 1e-16j), S, bc="neumann"), phase * u)
    u = fracmg.solve(lambda x: np.cos(np.pi * x), S, cells=16, bc="neumann")
    assert_close(fracmg.solve(lambda x: phase * (np.cos(np.pi * x) + 1e-16j), S, cells=16, bc="neumann"), phase * u)
    for f in (phase * (np.cos(np.pi * x) + 1e-9j), lambda x: phase * (np.cos(np.pi * x) + 1e-9j)):
        with pytest.raises(fracmg.InputError, match="has mean"):
            fracmg.solve(f, S, cells=16, bc="neumann")


# ---- out= ----


@pytest.mark.parametrize("method", DENSE)
def test_out(op, method):
    act = getattr(op, method)
    for f, out in [
        (F, np.empty(N)),
        (F, np.empty(2 * N)[::-2]),
        (F, np.empty(N, np.float32)),
        (F, np.full(N, 1j)),
        (1j * F, np.empty(N, complex)),
        (COLUMNS, np.empty((3, N)).T),
    ]:
        assert act(f, out=out) is out
        assert_close(out, DENSE[method] @ f)
    out = np.empty(N)
    assert act(as_vec(op, F), out=out) is out
    assert_close(out, DENSE[method] @ F)
    assert_close(op.to_array(act(F, out=op.create_vec())), DENSE[method] @ F)


def test_out_may_overlap_the_input(op):
    for view in (lambda a: a, lambda a: a[::-1, ::-1]):
        f = COLUMNS * (1 + 2j)
        assert_close(op.solve(f, out=view(f)), INVERSE @ COLUMNS * (1 + 2j))


def test_out_with_a_function():
    op, out = on_grid(), np.zeros((9, 7))
    assert op.solve(lambda x, y: x, out=out) is out
    assert_close(out, on_grid_exactly("x"))
    assert_close(op.to_array(op.solve(lambda x, y: y, out=op.create_vec())), on_grid_exactly("y"))
    with pytest.raises(fracmg.InputError, match="^out "):
        op.solve(lambda x, y: 1j + y, out=out)
    assert_close(out, on_grid_exactly("x"))


def test_an_out_that_cannot_take_the_result_is_refused(op):
    for f, out in [
        (F, np.zeros(N + 1)),
        (F, np.zeros((N, 1))),
        (F, np.zeros(N, int)),
        (F, np.broadcast_to(0.0, N)),
        (F, [0.0] * N),
        (F, PETSc.Vec().createMPI(N + 1)),
        (F, PETSc.Vec()),
        (1j * F, np.zeros(N)),
        (1j * F, op.create_vec()),
        (COLUMNS, np.zeros(N)),
        (COLUMNS, op.create_vec()),
    ]:
        with pytest.raises((fracmg.InputError, TypeError), match="^out "):
            op.solve(f, out=out)


# ---- Copies and lifetimes ----


@pytest.mark.parametrize("way", [copy.copy, copy.deepcopy, pickle.dumps])
def test_an_operator_refuses_to_be_copied(op, way):
    with pytest.raises(TypeError, match="cannot be copied or pickled"):
        way(op)
    gc.collect()
    assert_close(op.solve(F), INVERSE @ F)


@pytest.mark.parametrize("way", [copy.copy, copy.deepcopy])
def test_a_copied_linear_operator_outlives_the_original(op, way):
    twin = way(op.aslinearoperator())
    op.destroy()
    gc.collect()
    assert_close(twin @ F, POWER @ F)


def test_a_duplicate_of_a_mat_keeps_the_functions_alive():
    twin = on_grid(diffusion=lambda x, y: 1 + x).mat("inverse").duplicate(copy=True)
    gc.collect()
    op = on_grid(diffusion=lambda x, y: 1 + x)
    f = op.solve(op.create_vec() + 1)
    assert_close(op.to_array(twin * f), op.solve(op.to_array(f)))


def test_errors_can_be_sent_between_processes():
    with pytest.raises(fracmg.InputError) as caught:
        fracmg.solve(F, s=-1)
    twin = pickle.loads(pickle.dumps(caught.value))
    assert (type(twin), str(twin), twin.ierr) == (fracmg.InputError, str(caught.value), caught.value.ierr)


def test_the_users_dm_may_be_destroyed():
    da = PETSc.DMDA().create(sizes=(9, 7))
    op = fracmg.FractionalOperator.from_dm(da, S)
    da.destroy()
    assert_close(op.solve(1), on_grid_exactly("1"))


# ---- Errors ----


def box(**settings):
    return fracmg.solve(**{"f": 1, "cells": (4, 4), **settings})


MISTAKES = [
    *[("s", dict(s=s)) for s in (0, 1e9, np.nan, "half", None, np.complex128(0.5 + 1j), [0.2, 0.3])],
    ("s", dict(s=1.5, potential=1)),
    *[("rtol", dict(rtol=rtol)) for rtol in (0, 1, np.inf, 1e-3j)],
    *[("cells", dict(cells=cells)) for cells in (0, (4, -1), (2, 2, 2, 2), 2.5, "4", None, (10**7,) * 3)],
    *[("axis_cells", dict(axis="graded", axis_cells=cells)) for cells in (-1, 2**70, 1.5)],
    *[("axis_height", dict(axis="graded", axis_cells=4, axis_height=height)) for height in (-1, np.inf, 1j)],
    ("axis", dict(axis="best")),
    *[("spectrum", dict(spectrum=spectrum)) for spectrum in ((2, 1), 3, (1, 2, 3), (1, 2j))],
    *[("bc", dict(bc=bc)) for bc in ("free", None, ["robin"] * 3, ["periodic"] + ["robin"] * 3)],
    ("lower", dict(lower=1j)),
    ("upper", dict(upper=-1)),
    *[("f", dict(f=f)) for f in ("x", None, [[1, 2], [3]], np.ones(3), np.nan, lambda x, y: None, lambda x, y: x[:1] * [1, 1])],
    *[
        (term, {term: value, "bc": ["robin"] + ["dirichlet"] * 3})
        for term in ("diffusion", "reaction", "potential", "robin", "boundary_value", "domain")
        for value in (1 + 1j, np.full((5, 5), 1 + 1j), lambda x, y: 1 + 1j * x)
    ],
    *[("diffusion_tensor", dict(diffusion_tensor=tensor)) for tensor in (2, [1, 1], np.eye(2) + 0j)],
    ("prefix", dict(prefix=3)),
    ("comm", dict(comm="world")),
    ("tolerence", dict(tolerence=1e-3)),
    ("approximate", dict(tolerance=1e-3)),
    ("rtol", dict(axis_rtol=1e-3)),
    ("potential", dict(potental=1)),
    ("from_mesh", dict(refine=1)),
    ("powers", dict(s=[0.2, 0.3])),
    ("powers", dict(s=-0.5)),
    ("bc", dict(flux=1)),
    *[("diffusion_tensor", dict(diffusion=tensor)) for tensor in (np.eye(2), lambda x, y: [[x, y], [y, x]])],
]


def assert_names(argument, mistake):
    with pytest.raises((fracmg.InputError, TypeError), match=rf"\b{argument}\b") as caught:
        mistake()
    assert not re.search(r"-frac_|FracMG|\b_\w+\(", str(caught.value))


@pytest.mark.parametrize(("argument", "settings"), MISTAKES)
def test_errors_name_the_argument(argument, settings):
    assert_names(argument, lambda: box(**settings))


def test_errors_of_an_operator_name_the_argument(op):
    assert_names("K", lambda: fracmg.FractionalOperator(K * 1j))
    assert_names("M", lambda: fracmg.FractionalOperator(K, np.eye(N, dtype=complex)))
    assert_names("diffusion", lambda: fracmg.FractionalOperator(K, diffusion=2))
    assert_names("dm", lambda: fracmg.FractionalOperator.from_dm(K))
    assert_names("from_dm", lambda: fracmg.FractionalOperator(PETSc.DMDA().create((9,))))
    assert_names("from_mesh", lambda: fracmg.FractionalOperator.from_dm("disc.msh"))
    assert_names("f", lambda: op.solve(np.sin))
    assert_names("pc", lambda: op.configure_pc(op.ksp))
    assert_names("pc", lambda: fracmg.get_mg(None))
    assert_names("viewer", lambda: op.view("file.txt"))
    assert_names("vec", lambda: op.to_array(F))
    assert_names("kind", lambda: op.mat("adjoint"))
    assert_names("term", lambda: op.set_function(None, 1))
    op.set_potential(1)
    op.s = 1.5
    assert_names("s", lambda: op.mat("inverse") * as_vec(op, F))


def test_a_bad_option_is_still_called_an_option():
    options = PETSc.Options("habit_")
    options["frac_s"] = -1
    try:
        with pytest.raises(fracmg.InputError, match="frac_s -1"):
            box(prefix="habit_")
    finally:
        del options["frac_s"]


# ---- Ctrl-C ----


@pytest.fixture
def keyboard():
    """A process in the background may have been told to ignore Ctrl-C."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def calls_from(op, iteration, calls):
    """Takes one of an iterator's C calls at each iteration. Python code would notice a signal itself. Keep the result alive."""
    monitor = ctypes.CFUNCTYPE(ctypes.c_int)(itertools.chain([0] * iteration, calls, itertools.repeat(0)).__next__)
    assert ctypes.CDLL(PETSc.__file__).KSPMonitorSet(ctypes.c_void_p(op.ksp.handle), monitor, None, None) == 0
    return monitor


def signal_at(op, iteration, number):
    """Makes the last rank signal itself."""
    return calls_from(op, iteration, map(getattr(ctypes.CDLL(None), "raise"), [number if WORLD.rank == WORLD.size - 1 else 0]))


WAYS_TO_SOLVE = {
    "array": lambda op: op.solve(F),
    "complex columns": lambda op: op.solve(COLUMNS + 1j),
    "Vec": lambda op: op.solve_load(as_vec(op, F)),
    "Mat": lambda op: op.mat("inverse") * as_vec(op, F),
    "LinearOperator": lambda op: op.aslinearoperator("weak_inverse") @ F,
}


@pytest.mark.parametrize("way", WAYS_TO_SOLVE)
def test_ctrl_c_on_one_rank_stops_all_within_an_iteration(op, keyboard, way):
    op.ksp.getPC().setType("none")
    op.ksp.setTolerances(max_it=10**5)
    _monitor = signal_at(op, 3, signal.SIGINT)
    with pytest.raises(KeyboardInterrupt):
        WAYS_TO_SOLVE[way](op)
    assert op.iterations in (3, 4)
    op.ksp.getPC().setType("fracmg")
    assert_close(op.solve(F), INVERSE @ F)


def test_ctrl_c_that_arrives_in_one_of_mpis_threads(op, keyboard):
    libc, thread = ctypes.PyDLL(None), ctypes.c_void_p()
    start = map(libc.pthread_create, [ctypes.byref(thread)], [None], [getattr(libc, "raise")], [int(signal.SIGINT)])
    op.ksp.getPC().setType("none")
    op.ksp.setTolerances(max_it=10**5)
    _monitor = calls_from(op, 3, itertools.chain(start, map(libc.pthread_join, [thread], [None])))
    with pytest.raises(KeyboardInterrupt):
        op.solve(F)
    assert op.iterations in (3, 4, 5)


@pytest.mark.parametrize("method", DENSE)
def test_ctrl_c_stops_the_set_up(op, keyboard, method):
    class Impatient:
        def __array__(self, *_arguments, **_keywords):
            if WORLD.rank == 0:
                signal.raise_signal(signal.SIGINT)
            return F

    with pytest.raises(KeyboardInterrupt):
        getattr(op, method)(Impatient())
    with pytest.raises(fracmg.Error, match="set_up"):
        op.iterations  # noqa: B018
    assert_close(getattr(op, method)(F), DENSE[method] @ F)


def test_ctrl_c_in_a_function(keyboard):
    def impatient(x, y):
        if WORLD.rank == 0:
            signal.raise_signal(signal.SIGINT)
        return x

    op = on_grid()
    with pytest.raises(KeyboardInterrupt):
        op.solve(impatient)
    assert_close(op.solve(lambda x, y: x), on_grid_exactly("x"))


@alone
def test_other_handlers_run_and_may_raise(op):
    def time_out(*_):
        raise TimeoutError

    seen, before = [], signal.getsignal(signal.SIGUSR1)
    try:
        signal.signal(signal.SIGUSR1, lambda *_: seen.append(op.iterations))
        _first = signal_at(op, 0, signal.SIGUSR1)
        assert_close(op.solve(F), INVERSE @ F)
        assert seen == [0]
        signal.signal(signal.SIGUSR1, time_out)
        _second = signal_at(op, 0, signal.SIGUSR1)
        with pytest.raises(TimeoutError):
            op.solve(F)
    finally:
        signal.signal(signal.SIGUSR1, before)


def test_an_exception_in_a_monitor_reaches_the_caller(op):
    op.ksp.setMonitor(lambda *_: 1 // 0)
    with pytest.raises(ZeroDivisionError):
        op.solve(F)
    op.ksp.monitorCancel()
    assert_close(op.solve(F), INVERSE @ F)


# ---- Callbacks and threads ----


def test_a_function_may_ask_its_operator_and_use_another(op):
    grid = on_grid()

    def f(x, y):
        return x * grid.s * fracmg.solve(np.ones(3), 1, bc="neumann", potential=S, comm=PETSc.COMM_SELF)[0]

    assert_close(grid.solve(f), on_grid_exactly("x"))


@pytest.mark.parametrize(
    "meddle",
    [lambda op: op.apply(1), lambda op: op.destroy(), lambda op: setattr(op, "s", 0.9), lambda op: op.set_function("reaction", 1)],
)
def test_a_function_cannot_disturb_its_operator(meddle):
    op = fracmg.FractionalOperator.from_dm(PETSc.DMDA().create(sizes=(9, 7), comm=PETSc.COMM_SELF), S)
    with pytest.raises(fracmg.InputError, match="use a second one"):
        op.solve(lambda x, y: meddle(op))
    assert_close(op.solve(1), on_grid_exactly("1"))


def use_every_core():
    """Threads race best side by side, and CTest may have confined this process to one core."""
    os.sched_setaffinity(0, range(os.cpu_count()))


@alone
def test_threads_take_turns(op):
    grid, linear, mat, expected = on_grid(), op.aslinearoperator("inverse"), op.mat("inverse"), on_grid_exactly("x")

    def leave_garbage(k):
        cycle = [fracmg.FractionalOperator(K, s=S)]
        cycle.append(cycle)
        assert_close(cycle[0].solve(k * F), INVERSE @ F * k)

    jobs = [
        lambda k: assert_close(op.solve(k * F), INVERSE @ F * k),
        lambda k: assert_close(op @ (k * F), POWER @ F * k),
        lambda k: assert_close(linear @ (k * F), INVERSE @ F * k),
        lambda k: assert_close(op.to_array(mat * as_vec(op, k * F)), INVERSE @ F * k),
        lambda k: assert_close(grid.solve(lambda x, y: k * x), k * expected),
        lambda k: assert_close(box(f=lambda x, y: k * x, s=S, cells=(8, 6)), k * expected),
        lambda k: pytest.raises(fracmg.InputError, box, s=-k).match(f"s=-{k}:"),
        leave_garbage,
        lambda k: gc.collect(0),
    ]
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(5, initializer=use_every_core) as pool:
            list(pool.map(lambda k: jobs[k % len(jobs)](k), range(1, 200)))
    finally:
        sys.setswitchinterval(interval)


@alone
def test_destroy_waits_for_another_threads_solve():
    op = on_grid()
    destroyer = threading.Thread(target=op.destroy)

    def f(x, y):
        if destroyer.ident is None:
            destroyer.start()
            destroyer.join(0.05)
        return x

    assert_close(op.solve(f), on_grid_exactly("x"))
    destroyer.join()
    with pytest.raises(fracmg.InputError, match="destroyed"):
        op.solve(1)


@alone
def test_under_mpiexec():
    rerun(__file__, 3)
