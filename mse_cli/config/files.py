"""Read users' files, however their editor or spreadsheet encoded them."""

import codecs
import hashlib
import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from mse_cli.config.document import Text
from mse_cli.errors import InputError, warn

MAX_DATA_MEGABYTES = 100

# UTF-32 comes first because its mark starts with that of UTF-16.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_bytes(path: Path, megabytes: int) -> bytes:
    limit = megabytes * 1_000_000
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{str(path)!r} is not a valid file name") from None
    if len(content) > limit:
        raise InputError(f"{path}: is larger than the limit of {megabytes} MB")
    return content


def decode(content: bytes, name: str) -> str:
    """The text of a file, with `\\n` line ends and no byte-order mark."""
    encoding = _encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"{name}: is not valid {encoding.upper()} text") from None
        text = _decode_code_page(content, name, error.start)
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError(f"{name}: is not a text file")
    return re.sub(r"\r+\n|\r", "\n", text)


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    head = content[:200]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    return "utf-8"


def _decode_code_page(content: bytes, name: str, position: int) -> str:
    line = content.count(b"\n", 0, position) + 1
    for encoding, words in (("cp1252", "Windows-1252"), ("cp932", "Shift JIS")):
        with suppress(UnicodeDecodeError):
            text = content.removeprefix(codecs.BOM_UTF8).decode(encoding)
            if "\0" not in text:
                cure = "if names look wrong, save it as UTF-8"
                warn(f"{name}:{line}: is not UTF-8, so it was read as {words}; {cure}")
            return text
    raise InputError(f"{name}:{line}: is in an unknown encoding; save it as UTF-8")


_hashes: ContextVar[dict[str, str]] = ContextVar("hashes")


@contextmanager
def recording_hashes(hashes: dict[str, str]) -> Iterator[None]:
    """Note in `hashes` the SHA-256 of each data file that is read inside."""
    token = _hashes.set(hashes)
    try:
        yield
    finally:
        _hashes.reset(token)


def read_data(name: str, megabytes: int = MAX_DATA_MEGABYTES) -> tuple[Path, bytes]:
    """The data file that a config value names."""
    path = find_file(name)
    if path is None:
        hint = "" if name.isprintable() else "; write a path with backslashes in single quotes"
        raise InputError(f"there is no file {getattr(name, 'folder', Path()) / name}{hint}")
    content = read_bytes(path, megabytes)
    _hashes.get({})[str(path.resolve())] = hashlib.sha256(content).hexdigest()
    return path, content


@contextmanager
def record_folder(folder: Path) -> Iterator[None]:
    """Give a folder one hash, of the files that are read inside."""
    own: dict[str, str] = {}
    with recording_hashes(own):
        yield
    digest = hashlib.sha256(" ".join(own.values()).encode()).hexdigest()
    _hashes.get({}).update(own | {str(folder.resolve()): digest})


def find_folder(name: str) -> Path | None:
    return find_file(name, Path.is_dir)


def find_file(name: str, exists: Callable[[Path], bool] = Path.is_file) -> Path | None:
    """The file that a config value names, written with either kind of slash."""
    folder = name.folder if isinstance(name, Text) else Path()
    for spelling in (name, name.replace("\\", "/")):
        try:
            path = folder / Path(spelling).expanduser()
            if exists(path):
                return path
        except (OSError, RuntimeError):
            continue
    return None


def relative_path(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def move_over(draft: Path, path: Path) -> None:
    """On Windows a virus scanner or a synchronised folder may hold either file for a moment."""
    for pause in (0.05, 0.1, 0.2, 0.4, 0.8, 1.6):
        with suppress(PermissionError):
            draft.replace(path)
            return
        time.sleep(pause)
    draft.replace(path)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a draft to write, so that the file appears only when it is whole."""
    special = path.exists() and not path.is_file()
    draft = path if special else path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        if not special:
            move_over(draft, path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        if not special and draft.exists():
            draft.unlink()
