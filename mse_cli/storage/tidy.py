"""A table with one observation in each row: what studies store and what CSV reports give."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Tidy:
    columns: list[str]
    rows: list[tuple[Any, ...]]
    title: str = ""

    def column(self, name: str) -> list[Any]:
        index = self.columns.index(name)
        return [row[index] for row in self.rows]

    def records(self) -> Iterator[dict[str, Any]]:
        return (dict(zip(self.columns, row, strict=True)) for row in self.rows)

    def to_pandas(self) -> Any:
        """Needs pandas."""
        import pandas

        return pandas.DataFrame(self.rows, columns=self.columns)
