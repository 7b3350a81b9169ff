"""An ICES assessment's files: one table, or a folder of TAF or Lowestoft tables."""

import re
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mse_cli.config.files import decode, find_file, find_folder, read_data, record_folder
from mse_cli.errors import InputError
from mse_cli.formats import lowestoft
from mse_cli.formats.tables import Table, read_table
from mse_cli.formats.workbooks import is_workbook
from mse_cli.formats.yearly import SLOT_OF, Grid, is_valid, read_one_slot, read_slots

_SUBFOLDERS = ("", "output", "data")
_ENDINGS = (".csv", ".dat", ".txt")
_TOTALS = {"laton", "caton", "diston"}


@dataclass
class AssessmentFiles:
    path: Path
    slots: dict[str, Grid] = field(default_factory=dict)
    surveys: list[lowestoft.TuningSeries] = field(default_factory=list)
    summary: Table | None = None  # the assessment's own SSB and F
    is_folder: bool = False
    unused: list[str] = field(default_factory=list)
    rivals: dict[str, list[str]] = field(default_factory=dict)  # files that could be one slot

    def __fspath__(self) -> str:
        return str(self.path.resolve())


def read_assessment(name: str, sheet: str | None = None) -> AssessmentFiles:
    if (folder := find_folder(name)) and (whole := folder / "stock.csv").is_file():
        with record_folder(folder):
            return AssessmentFiles(folder, read_slots(read_table(str(whole))), is_folder=True)
    if folder:
        places = (folder / own for own in _SUBFOLDERS if (folder / own).is_dir())
        paths = [
            x for place in places for x in sorted(place.iterdir()) if x.suffix.lower() in _ENDINGS
        ]
        with record_folder(folder):
            return _read_files(folder, [path for path in paths if path.is_file()])
    path, text = _text_of(name)
    if lowestoft.kind_of(text) == "index":
        beside = {other.name.casefold(): other for other in path.parent.iterdir()}
        named = (beside.get(own.casefold()) for own in lowestoft.named_files(text))
        return _read_files(path, [own for own in named if own])
    if lowestoft.kind_of(text):
        raise InputError(f"{path}: is one table of an assessment; name the folder that holds it")
    return AssessmentFiles(path, read_slots(read_table(name, sheet)))


def read_one(name: str, slot: str) -> AssessmentFiles:
    """A single file, whatever its own name: a slot's table, `surveys` or `summary`."""
    found = AssessmentFiles(find_file(name) or Path(name))
    _add(found, slot, name, _text_of(name)[1])
    return found


def _text_of(name: str) -> tuple[Path, str]:
    path, content = read_data(name)
    with warnings.catch_warnings(action="ignore"):  # of a title in an old encoding
        return path, "" if is_workbook(content) else decode(content, str(path))


def _read_files(origin: Path, paths: list[Path]) -> AssessmentFiles:
    found, claims = AssessmentFiles(origin, is_folder=True), {}
    texts = {}
    for path in paths:
        try:
            texts[path] = _text_of(str(path))[1]
        except InputError:
            texts[path] = ""
        claims[path] = _claim(path, texts[path])
    for slot in dict.fromkeys(slot for slot, _ in claims.values() if slot):
        own = {path: rank for path, (claimed, rank) in claims.items() if claimed == slot}
        best = [path for path, rank in own.items() if rank == min(own.values())]
        if len(best) > 1 and slot != "surveys":
            found.rivals[slot] = [path.name for path in best]
            continue
        for path in best:
            _add(found, slot, str(path), texts[path])
            del claims[path]
    found.unused = [path.name for path in claims]
    return found


def _claim(path: Path, text: str) -> tuple[str | None, int]:
    """The slot that a file seems to hold, and how sure that is: the lowest wins."""
    kind, stem = lowestoft.kind_of(text), path.stem.casefold().replace(".", "_")
    if kind in ("surveys", "index"):
        return kind if kind == "surveys" else None, 0
    words = re.split(r"[-_ ]", stem)
    if stem == "summary" or stem in SLOT_OF:
        return SLOT_OF.get(stem, stem), 0
    if _TOTALS & set(words):
        return None, 0
    # In a TAF folder, a name such as `catage_full` or `survey_n` is usually something else.
    named = [SLOT_OF[word] for word in words if word in SLOT_OF and (kind or len(word) > 4)]
    if named:
        return named[0], 1
    return lowestoft.CODES.get(lowestoft.content_code(text)) if kind else None, 2


def _add(found: AssessmentFiles, slot: str, name: str, text: str) -> None:
    shown = str(find_file(name))
    if slot == "surveys":
        found.surveys += lowestoft.read_surveys(text, shown)
    elif slot == "summary":
        found.summary = read_table(name)
    elif lowestoft.kind_of(text) or Path(name).suffix.lower() == ".dat":
        found.slots[slot] = grid = lowestoft.read_lowestoft(text, shown)
        if not (valid := is_valid(slot, grid.values)).all():
            row, column = np.argwhere(~valid)[0]
            place = f"year {grid.years[row]}, age {grid.ages[column]}"
            raise InputError(
                f"{shown}: {place}: {grid.values[row, column]:g} is out of range for {slot}"
            )
    else:
        found.slots[slot] = read_one_slot(read_table(name), slot)
