"""Ctrl-C, SIGTERM and a closed terminal all unwind the stack, once, so that cleanup runs."""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from threading import Timer

_RETRY_S = 0.05


@dataclass
class _State:
    deferring: int = 0
    received: bool = False
    raised: bool = False


_state = _State()


@contextmanager
def interruptible() -> Iterator[None]:
    """Raises `KeyboardInterrupt` on the first stop signal, and ignores those that follow."""
    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup
        numbers.append(signal.SIGHUP)
    previous = {number: signal.signal(number, _receive) for number in numbers}
    hook = sys.unraisablehook
    sys.unraisablehook = partial(_retry_if_swallowed, hook)
    try:
        yield
    finally:
        sys.unraisablehook = hook
        _state.received = _state.raised = False
        for number, handler in previous.items():
            signal.signal(number, handler)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Holds a stop back until the block ends: half a start or stop would leave a process behind."""
    _state.deferring += 1
    try:
        yield
    finally:
        _state.deferring -= 1
        _raise_if_due()


def _receive(*_: object) -> None:
    _state.received = True
    _raise_if_due()


def _retry_if_swallowed(
    otherwise: Callable[["sys.UnraisableHookArgs"], object], lost: "sys.UnraisableHookArgs"
) -> None:
    """Python drops an exception raised inside a finaliser, which is where a signal may land."""
    if lost.exc_type is not KeyboardInterrupt:
        otherwise(lost)
        return
    _state.raised = False
    Timer(_RETRY_S, signal.raise_signal, [signal.SIGINT]).start()


def _raise_if_due() -> None:
    if _state.received and not (_state.deferring or _state.raised):
        _state.raised = True
        raise KeyboardInterrupt
