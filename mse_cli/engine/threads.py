"""Work in a thread of this process, which can be stopped."""

import ctypes
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

_STOPPING_SECONDS = 2.0  # a thread notices only between calls of compiled code


class InThread(Future[Any]):
    """Leaves the main thread free to start workers, and to answer Ctrl-C at once."""

    def __init__(self, work: Callable[[], Any]) -> None:
        super().__init__()
        self._thread = threading.Thread(target=self._fulfil, args=(work,), daemon=True)
        self._thread.start()

    def abandon(self) -> None:
        """Stop the work as Ctrl-C would. Python may abort if it exits while that goes on."""
        if not self.done():
            thread, stop = ctypes.c_ulong(self._thread.ident or 0), ctypes.py_object(_Abandoned)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, stop)
            self._thread.join(_STOPPING_SECONDS)

    def _fulfil(self, work: Callable[[], Any]) -> None:
        with suppress(_Abandoned):
            try:
                self.set_result(work())
            except BaseException as error:
                if not self.done():
                    self.set_exception(error)


class _Abandoned(BaseException):
    pass
