"""Answer Ctrl-C at safe places. Raised inside HDF5 or a process pool, it would be mangled."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

_USUAL = signal.default_int_handler


@contextmanager
def deferred_interrupts() -> Iterator[Callable[[], None]]:
    """Gives a function that raises `KeyboardInterrupt` if one is due. A second is not deferred."""
    due = False

    def note(*details: object) -> None:
        nonlocal due
        answer()
        due = True

    def answer() -> None:
        if due:
            raise KeyboardInterrupt

    signals = [x for x in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(x) is _USUAL]
    with _handling(signals, note):
        yield answer
    answer()


def starting_workers() -> AbstractContextManager[None]:
    """Processes that start inside ignore Ctrl-C from their first moment. The parent answers it."""
    return _handling([signal.SIGINT], signal.SIG_IGN)


@contextmanager
def _handling(signals: list[signal.Signals], handler: Any) -> Iterator[None]:
    allowed = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, handler) for number in signals if allowed}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)
