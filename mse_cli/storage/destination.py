"""Claim a result file's name, and put the file there only when it is whole.

Until then all work is in the folder `<name>.partial`, which one process at a time can lock.
"""

import errno
import glob
import json
import os
import shutil
import stat
import time
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from mse_cli.config.files import move_over
from mse_cli.errors import InputError, warn
from mse_cli.storage import journal
from mse_cli.storage.lock import BusyError, FolderLock
from mse_cli.storage.provenance import Provenance
from mse_cli.storage.reader import PARTIAL, RUNS, Results


class Destination:
    def __init__(self, path: Path) -> None:
        self.path, self.folder = path, path.with_name(path.name + PARTIAL)
        self.draft = self.folder / "draft.tmp"
        self.earlier: Results | None = None  # the finished run that this one extends
        self._manifest = self.folder / "manifest.json"
        self._lock = FolderLock(self.folder)

    @classmethod
    def claim(
        cls, output: Path | None, provenance: Provenance, *, force: bool, resume: bool
    ) -> "Destination":
        if force and resume:
            raise InputError("--force starts again and --resume goes on; give only one of them")
        try:
            destination = cls(_checked(output) if output else _default_path(provenance, resume))
            destination.folder.mkdir(parents=True, exist_ok=True)
            destination._lock.acquire()
        except BusyError:
            raise InputError(f"{destination.path}: another run is writing this file") from None
        except OSError as error:
            raise InputError(f"{output or RUNS}: cannot be written: {error.strerror}") from None
        try:
            destination._prepare(provenance, force=force, resume=resume)
        except BaseException as error:
            destination.release()
            if isinstance(error, OSError):
                raise InputError(
                    f"{destination.path}: cannot be written: {error.strerror}"
                ) from None
            raise
        return destination

    def _prepare(self, provenance: Provenance, *, force: bool, resume: bool) -> None:
        begun, self._may_replace = self._begun(), force or resume
        if begun and not (force or resume):
            raise InputError(
                f"{self.path}: has an unfinished run; add --resume to finish it, "
                "or --force to start again"
            )
        if self.path.exists() and not (force or resume):
            raise InputError(f"{self.path}: exists; add --force to replace it")
        _require_replaceable(self.path)
        if resume and begun:
            self._require_same(provenance, begun)
        if resume and self.path.exists():
            self._open_earlier(provenance, replaceable=begun is not None)
        elif resume and not begun:
            warn(f"{self.path}: there is nothing to resume, so the run starts from the beginning")
        if not (resume and begun):
            for batch in self._batches():
                batch.unlink()
        self.draft.write_text(json.dumps(asdict(provenance)), encoding="utf-8")
        _sync(self.draft)
        move_over(self.draft, self._manifest)

    def _open_earlier(self, provenance: Provenance, *, replaceable: bool) -> None:
        """An unfinished run beside a different file was started with --force."""
        try:
            earlier = Results(self.path)
            try:
                self._require_same(provenance, earlier.provenance)
            except InputError:
                earlier.close()
                raise
            self.earlier = earlier
        except InputError:
            if not replaceable:
                raise

    def _begun(self) -> Provenance | None:
        try:
            return Provenance(**json.loads(self._manifest.read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError):
            return None

    def _batches(self) -> list[Path]:
        return list(self.folder.glob(f"*{journal.SUFFIX}"))

    def _require_same(self, provenance: Provenance, earlier: Provenance) -> None:
        if found := list(provenance.differences(earlier)):
            more = [f"and {len(found) - 10} more differences"] if len(found) > 10 else []
            raise InputError(*(f"{self.path}: cannot be resumed: {x}" for x in found[:10] + more))

    def how_to_resume(self) -> str:
        """A line to end a message with, if there is anything to resume."""
        if not self._batches():
            return ""
        return f"\nFinished batches are kept in {self.folder}; repeat the command with --resume."

    def companion(self, ending: str) -> Path:
        """The name for a config that the study writes beside its result."""
        path = self.path.with_name(f"{self.path.stem}_{ending}")
        if path.exists() and not self._may_replace:
            raise InputError(f"{path}: exists; add --force to replace it")
        _require_replaceable(path)
        return path

    def require_space(self, needed: int) -> None:
        free = shutil.disk_usage(self.folder).free
        needed -= sum(batch.stat().st_size for batch in self._batches())
        if needed > free:
            raise InputError(
                f"{self.path}: needs about {needed / 1e6:,.0f} MB while it runs, but the disk has "
                f"{free / 1e6:,.0f} MB free; keep fewer trajectories with `output`, or use -o"
            )

    def deliver(self) -> None:
        if self.earlier:
            self.earlier.close()
        # The result and its name reach the disk before the batches go.
        _sync(self.draft)
        move_over(self.draft, self.path)
        with suppress(OSError):  # not every system can sync a folder
            _sync(self.path.parent, os.O_RDONLY)
        for leftover in (*self._batches(), self._manifest):
            with suppress(OSError):
                leftover.unlink()

    def release(self) -> None:
        """Leaves nothing behind, unless there are batches to resume from."""
        if self.earlier:
            self.earlier.close()
        leftovers = [self.draft, self.folder / "batch.tmp"]
        if empty := not self._batches():
            leftovers.append(self._manifest)
        for path in leftovers:
            with suppress(OSError):
                path.unlink()
        self._lock.release()
        if empty:
            with suppress(OSError):
                self.folder.rmdir()


def _sync(path: Path, mode: int = os.O_RDWR) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _require_replaceable(path: Path) -> None:
    """Windows will not replace a file that is open or read-only, nor any system a protected one."""
    if not path.exists():
        return
    try:
        if path.is_dir():
            raise IsADirectoryError(errno.EISDIR, "it is a folder")
        path.replace(path)
        folder = path.parent.stat()
        if folder.st_mode & stat.S_ISVTX and os.geteuid() not in (
            0,
            folder.st_uid,
            path.stat().st_uid,
        ):
            raise PermissionError(errno.EPERM, "it belongs to another user")
        try:
            path.open("rb+").close()
        except PermissionError as error:
            if error.errno == errno.EPERM or os.name == "nt":
                raise
    except OSError as error:
        cure = "close it wherever it is open, or choose another name with -o"
        raise InputError(f"{path}: cannot be replaced ({error.strerror}); {cure}") from None


def _checked(output: Path) -> Path:
    output = output.expanduser()
    if output.name.endswith(PARTIAL) and output.is_dir():
        return output.with_suffix("")
    if output.is_dir() or (output.exists() and not output.is_file()):
        raise InputError(f"{output}: is a folder or a device; -o needs the name of a file")
    return output


def _default_path(provenance: Provenance, resume: bool) -> Path:
    name = provenance.name
    if resume:
        for found in sorted(RUNS.glob(f"{glob.escape(name)}_????????-??????*"), reverse=True):
            path = found.with_suffix("") if found.name.endswith(PARTIAL) else found
            if path.suffix == ".h5" and _study_of(path) == provenance.study:
                return path
    RUNS.mkdir(exist_ok=True)
    stem, attempt = f"{name}_{time.strftime('%Y%m%d-%H%M%S')}", 1
    while True:
        path = RUNS / (f"{stem}.h5" if attempt == 1 else f"{stem}_{attempt}.h5")
        with suppress(FileExistsError):
            if not path.exists():
                Destination(path).folder.mkdir()
                return path
        attempt += 1


def _study_of(path: Path) -> str | None:
    if begun := Destination(path)._begun():
        return begun.study
    with suppress(InputError), Results(path) as results:
        return results.study
    return None
