"""A table with one observation in each row: what studies store and what CSV reports give."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from mse_cli.config.document import setting

STATISTIC_COLUMNS = ["scenario", "procedure", "statistic", "element", "value", "std_error"]


def cell(value: Any) -> Any:
    """A config value as a number or as text."""
    return (
        value if isinstance(value, int | float) and not isinstance(value, bool) else setting(value)
    )


@dataclass(frozen=True)
class Tidy:
    columns: list[str]
    rows: list[tuple[Any, ...]]
    title: str = ""
    listed: bool = True  # whether a report lays it out, if it is short

    @classmethod
    def stacked(cls, tables: Mapping[str, "Tidy"], key: str) -> "Tidy":
        """One after another, with their names in a last column."""
        columns = list(dict.fromkeys(name for table in tables.values() for name in table.columns))
        rows = [
            (*(record.get(column, "") for column in columns), name)
            for name, table in tables.items()
            for record in table.records()
        ]
        return cls([*columns, key], rows, next(iter(tables.values())).title)

    def column(self, name: str) -> list[Any]:
        index = self.columns.index(name)
        return [row[index] for row in self.rows]

    def records(self) -> Iterator[dict[str, Any]]:
        return (dict(zip(self.columns, row, strict=True)) for row in self.rows)
