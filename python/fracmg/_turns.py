"""PETSc serves one thread at a time, and no exception can pass through it. This keeps threads, signals and callbacks to that."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

INTERRUPTED = 59  # PETSC_ERR_SIG, which tells the other ranks of a KeyboardInterrupt
_FAILED = 1
_SIGNALS = tuple(map(int, signal.valid_signals()))

_lock = threading.RLock()


class _ThisThread(threading.local):
    def __init__(self) -> None:
        self.depth = 0
        self.holding = False
        self.held: list[Callable[[], object]] = []
        self.raised: BaseException | None = None


_this = _ThisThread()


class _Patient:
    """Stands in for a signal's handler. An exception as a callback begins would be lost, and one between two collective calls
    would leave the other ranks waiting."""

    def __init__(self, handler: Callable[..., object]) -> None:
        self.handler = handler

    def __call__(self, number: int, frame: Any) -> None:
        if _this.holding:
            _this.held.append(lambda: self.handler(number, frame))
        else:
            self.handler(number, frame)


@contextmanager
def _patient_handlers() -> Iterator[None]:
    handles_signals = _this.depth == 0 and threading.current_thread() is threading.main_thread()
    numbers = _SIGNALS if handles_signals else ()
    patients = {number: _Patient(handler) for number in numbers if callable(handler := signal.getsignal(number))}
    _this.depth += 1
    try:
        for number, patient in patients.items():
            signal.signal(number, patient)
        yield
    finally:
        _this.depth -= 1
        for number, patient in patients.items():
            if signal.getsignal(number) is patient:
                signal.signal(number, patient.handler)


def _hold(holding: bool) -> None:
    """Starts to hold signals back, or stops and handles those that came meanwhile."""
    _this.holding = holding
    try:
        while _this.held and not holding:
            _this.held.pop(0)()
    finally:
        if not holding:
            _this.held.clear()


@contextmanager
def turn() -> Iterator[None]:
    """Waits for other threads to finish with PETSc, and holds signals back until a callback or the end. It may be nested."""
    if _this.holding:
        yield
        return
    with _lock:
        try:
            _hold(True)
            with _patient_handlers():
                yield
        finally:
            _hold(False)


def guarded(function: Callable[..., object], *, interruptible: bool) -> Callable[..., int]:
    """The function as C may call it: an exception becomes a status, and waits for `reraising`."""

    def run(*arguments: Any) -> int:
        before = _this.holding
        try:
            try:
                _hold(before and not interruptible)
                function(*arguments)
            finally:
                _this.holding = before
        except BaseException as error:
            _this.raised = error
            return INTERRUPTED if isinstance(error, KeyboardInterrupt) else _FAILED
        return 0

    return run


@contextmanager
def reraising() -> Iterator[None]:
    """Raises what a callback raised during the block."""
    outer, _this.raised = _this.raised, None
    try:
        yield
    finally:
        raised, _this.raised = _this.raised, outer
        if raised is not None:
            raise raised from raised.__cause__
