"""Talk to R. Each worker keeps one R process, which ends when the worker does."""

import atexit
import os
import shutil
import struct
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mse_cli.errors import RunError, harmless

_DONE = b"\x01mse: done"
_NOTHING, _NUMBERS, _TEXTS, _FLAGS, _BYTES, _LIST = range(6)  # as in server.R
_idle: list["_Session"] = []


class Script(NamedTuple):
    path: str
    text: str  # a worker may not have the file
    name: str  # of the function
    edition: float  # changes with the R files near it, which it may read


def ask(request: dict[str, Any]) -> dict[str, Any]:
    """Raises `RunError` with R's own message and line."""
    try:
        session = _idle.pop()
    except IndexError:
        session = _Session()
    reply = session.ask(request)
    _idle.append(session)
    if "error" in reply:
        raise RunError(reply["error"])
    return reply


def _rscript() -> str:
    homes = [Path(home) for home in [os.environ.get("R_HOME")] if home]
    if sys.platform == "win32":
        homes += sorted(Path(os.environ.get("PROGRAMFILES", ""), "R").glob("R-*"), reverse=True)
    elif sys.platform == "darwin":
        homes.append(Path("/Library/Frameworks/R.framework/Resources"))
    folders = [os.environ.get("PATH", ""), *(str(home / "bin") for home in homes)]
    if found := shutil.which("Rscript", path=os.pathsep.join(folders)):
        return found
    raise RunError(
        "a rule in R needs R, but Rscript was not found; install R and put it on the PATH, or "
        "set R_HOME"
    )


class _Session:
    """Messages go through a file, so that the rule is free to print."""

    def __init__(self) -> None:
        command = [
            _rscript(),
            "--no-save",
            "--no-restore",
            str(Path(__file__).with_name("server.R")),
        ]
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,  # Ctrl-C is for the command to answer
        )
        atexit.register(self._close)
        self._file = Path(self._wait().decode(errors="replace").strip())

    def ask(self, request: dict[str, Any]) -> dict[str, Any]:
        assert self._process.stdin
        self._file.write_bytes(b"".join(_encoded(request)))
        with suppress(OSError):  # waiting tells why it has gone
            self._process.stdin.write(b"\n")
            self._process.stdin.flush()
        self._wait()
        return _decoded(BytesIO(self._file.read_bytes()))

    def _wait(self) -> bytes:
        """Gives the rest of the line that says that R is done."""
        assert self._process.stdout
        for line in self._process.stdout:
            printed, done, rest = line.partition(_DONE)
            if printed.strip():
                print(harmless(printed.decode(errors="replace").rstrip()), file=sys.stderr)
            if done:
                return rest
        raise RunError(
            f"R ended with the code {self._process.wait()}; the rule may have called quit(), or "
            "crashed it"
        )

    def _close(self) -> None:
        """R clears its temporary folder if it is given a moment."""
        try:
            self._process.communicate(timeout=1)
        except (subprocess.TimeoutExpired, OSError, ValueError):
            self._process.kill()


def _encoded(value: Any) -> Iterator[bytes]:
    def head(kind: int, *counts: int) -> bytes:
        return struct.pack(f"<{1 + len(counts)}i", kind, *counts)

    items = value if isinstance(value, list) else [value]
    kinds = {type(item) for item in items}
    if value is None:
        yield head(_NOTHING)
    elif isinstance(value, bytes):
        yield head(_BYTES, len(value)) + value
    elif kinds == {str}:
        yield head(_TEXTS, len(items))
        for item in items:
            yield from _encoded(item.encode(errors="replace"))
    elif isinstance(value, np.ndarray) or kinds <= {int, float, bool}:
        array = np.asarray(value, "<f8")
        yield head(
            _FLAGS if kinds == {bool} else _NUMBERS, array.ndim, *array.shape
        ) + array.tobytes("F")
    else:
        yield head(_LIST, len(value))
        yield from _encoded(
            [str(key) for key in value] if isinstance(value, dict) and value else None
        )
        for item in value.values() if isinstance(value, dict) else value:
            yield from _encoded(item)


def _decoded(stream: BytesIO) -> Any:
    kind, count = struct.unpack("<2i", stream.read(8))
    if kind == _BYTES:
        return stream.read(count)
    if kind == _LIST:
        return {_decoded(stream): _decoded(stream) for _ in range(count)}
    if kind == _TEXTS:
        found = [_decoded(stream).decode(errors="replace") for _ in range(count)]
    else:
        found = (
            np.frombuffer(stream.read(8 * count), "<f8")
            .astype(bool if kind == _FLAGS else float)
            .tolist()
        )
    return found[0] if count == 1 else found
