"""A tidy table as CSV or JSON, at full precision."""

import csv
import json
import math
import re
from typing import Any, TextIO

from mse_cli.errors import harmless
from mse_cli.storage.tidy import Tidy

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def write_csv(table: Tidy, stream: TextIO) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_csv_value, table.columns))
    writer.writerows(map(_csv_value, row) for row in table.rows)


def _csv_value(value: Any) -> Any:
    if isinstance(value, str):
        # The apostrophe stops a spreadsheet from running a name as a formula.
        text = re.sub(r"[^\t\r]+", lambda part: harmless(part[0]), value)
        return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text
    return "" if value != value else value


def write_json(table: Tidy, stream: TextIO) -> None:
    """A list with one object for each row. JSON has no NaN, so an undefined number is null."""
    stream.write("[")
    for index, record in enumerate(table.records()):
        finite = {
            key: None if isinstance(value, float) and not math.isfinite(value) else value
            for key, value in record.items()
        }
        stream.write(f"{',' * bool(index)}\n  {json.dumps(finite, ensure_ascii=False)}")
    stream.write("\n]\n")
