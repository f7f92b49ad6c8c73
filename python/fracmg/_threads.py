"""PETSc is not thread-safe, and no exception can pass through C. This serialises threads, defers signals and wraps callbacks."""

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
        self.deferring = False
        self.pending: list[Callable[[], object]] = []
        self.raised: BaseException | None = None


_this = _ThisThread()


class _DeferrableHandler:
    """Wraps a signal's handler so that it can be deferred.

    An exception at the start of a callback would be lost, and one between two collective calls would leave the other ranks waiting.
    """

    def __init__(self, handler: Callable[..., object]) -> None:
        self.handler = handler

    def __call__(self, number: int, frame: Any) -> None:
        if _this.deferring:
            _this.pending.append(lambda: self.handler(number, frame))
        else:
            self.handler(number, frame)


@contextmanager
def _deferrable_handlers() -> Iterator[None]:
    handles_signals = _this.depth == 0 and threading.current_thread() is threading.main_thread()
    numbers = _SIGNALS if handles_signals else ()
    wrappers = {number: _DeferrableHandler(handler) for number in numbers if callable(handler := signal.getsignal(number))}
    _this.depth += 1
    try:
        for number, wrapper in wrappers.items():
            signal.signal(number, wrapper)
        yield
    finally:
        _this.depth -= 1
        for number, wrapper in wrappers.items():
            if signal.getsignal(number) is wrapper:
                signal.signal(number, wrapper.handler)


def _defer(deferring: bool) -> None:
    """Starts deferring signals, or stops and handles the pending ones."""
    _this.deferring = deferring
    try:
        while _this.pending and not deferring:
            _this.pending.pop(0)()
    finally:
        if not deferring:
            _this.pending.clear()


@contextmanager
def exclusive() -> Iterator[None]:
    """Takes the lock on PETSc, and defers signals until an interruptible callback or the end of the block. It may be nested."""
    if _this.deferring:
        yield
        return
    with _lock:
        try:
            _defer(True)
            with _deferrable_handlers():
                yield
        finally:
            _defer(False)


def guarded(function: Callable[..., object], *, interruptible: bool) -> Callable[..., int]:
    """The function as C may call it: an exception becomes an error code, and is kept for `reraising`."""

    def run(*arguments: Any) -> int:
        before = _this.deferring
        try:
            try:
                _defer(before and not interruptible)
                function(*arguments)
            finally:
                _this.deferring = before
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
