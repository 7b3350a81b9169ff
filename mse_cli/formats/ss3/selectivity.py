"""What each fleet meets, keeps and kills at age, from its selectivity at age and at length."""

from functools import cached_property

import numpy as np

from mse_cli.errors import InputError
from mse_cli.formats.ss3.sections import Numbers, Rows, Sections


class Selectivities:
    """Arrays have the axes (year, season, morph, age). The first year is that of the benchmarks."""

    def __init__(
        self, report: Sections, years: list[int], seasons: int, morphs: Numbers, ages: int
    ) -> None:
        """`morphs` has a row for each: its number, growth pattern and sex."""
        self._report, self._years, self._ages, self._seasons = report, years, ages, seasons
        self._numbers, self._patterns, self._sexes = morphs.astype(int).T[:3].tolist()
        self._at_age = _by_factor(report.table("AGE_SELEX", "factor", labelled=True))
        has_lengths = "LEN_SELEX" in report and any(
            x[0].lower() == "factor" for x in report.lines("LEN_SELEX")
        )
        self._at_length = (
            _by_factor(report.table("LEN_SELEX", "factor", labelled=True)) if has_lengths else {}
        )

    def at_age(self, factor: str, fleet: int | None) -> Numbers | None:
        rows = self._at_age.get((factor, "NA" if fleet is None else str(fleet)))
        if rows is None:
            return None
        if factor == "Asel":  # by sex, and the same in all seasons
            by_sex = self._carried(rows, [rows.whole("sex") - 1], (2,), rows.last(self._ages))
            return by_sex[:, None].take(np.subtract(self._sexes, 1), axis=2)
        morphs = np.searchsorted(self._numbers, rows.whole("morph")).clip(
            max=len(self._numbers) - 1
        )
        values = np.where(
            (np.take(self._numbers, morphs) == rows.whole("morph"))[:, None],
            rows.last(self._ages),
            np.nan,
        )
        seasons = 1 if factor == "Fecund" else self._seasons
        places = [(rows.whole("seas") - 1) % seasons, morphs]
        return np.nan_to_num(self._carried(rows, places, (seasons, len(self._numbers)), values))

    def _carried(
        self, rows: Rows, places: list[Numbers], shape: tuple[int, ...], values: Numbers
    ) -> Numbers:
        return by_year(self._years, rows.whole("yr"), places, shape, values)

    def mean_over_lengths(
        self, factor: str, fleet: int, sub_season: int, weighed: bool
    ) -> Numbers | None:
        """Of `Lsel`, `Keep` or `Dead`, times the weight at length if `weighed`."""
        if (rows := self._at_length.get((factor, str(fleet)))) is None:
            return None
        by_sex = self._carried(
            rows, [rows.whole("sex") - 1], (2,), rows.last(rows.count_after("label"))
        )
        # Retention may be printed for the first sex alone.
        by_sex[:, 1] = np.where(np.isnan(by_sex[:, 1]), by_sex[:, 0], by_sex[:, 1])
        own = by_sex.take(np.subtract(self._sexes, 1), axis=1) * (self._weights if weighed else 1)
        return np.einsum("ygl,sgla->ysga", own, self._key(sub_season, own.shape[-1]))

    def share(self, factor: str, fleet: int, sub_season: int, weighed: bool) -> Numbers:
        """Of what the gear meets: `Keep` or `Dead`."""
        share = np.ones(())
        if ("Keep", str(fleet)) in self._at_length:
            part, met = (
                self.mean_over_lengths(x, fleet, sub_season, weighed) for x in (factor, "Lsel")
            )
            if part is not None and met is not None:
                share = np.divide(part, met, out=np.ones_like(met), where=met > 0)
        if ("Aret", str(fleet)) in self._at_age:
            kept, dying = (self._by_sex_at_age(x, fleet) for x in ("Aret", "Amort"))
            share = share * (kept if factor == "Keep" else kept + (1 - kept) * dying)
        return share

    def _by_sex_at_age(self, factor: str, fleet: int) -> Numbers:
        if (rows := self._at_age.get((factor, str(fleet)))) is None:
            return np.ones(())
        by_sex = self._carried(rows, [rows.whole("sex") - 1], (2,), rows.last(self._ages))
        return by_sex[:, None].take(np.subtract(self._sexes, 1), axis=2)

    @cached_property
    def _weights(self) -> Numbers:
        """(morph, length). Without them, weights are empirical and do not vary within an age."""
        if "BIOLOGY" not in self._report:
            return np.ones(())
        rows = self._report.table("BIOLOGY", "GP").rows
        return np.array(
            [
                [float(row[4 if sex == 1 else 7]) for row in rows if int(row[0]) == pattern]
                for pattern, sex in zip(self._patterns, self._sexes, strict=True)
            ]
        )

    @cached_property
    def _keys(self) -> dict[tuple[int, ...], list[list[str]]]:
        found: dict[tuple[int, ...], list[list[str]]] = {}
        rows: list[list[str]] = []
        for words in self._report.lines("AGE_LENGTH_KEY"):
            if words[0] == "Seas:":
                rows = found.setdefault(tuple(map(int, words[1::2])), [])
            elif words[0][0].isdigit():
                rows.append(words)
        return found

    def _key(self, sub_season: int, lengths: int) -> Numbers:
        """(season, morph, length, age). Some reports of 3.24 have only mid-season, as the first."""
        sub_season = sub_season if any(key[1] == sub_season for key in self._keys) else 1
        try:
            keys = [
                [self._keys[s + 1, sub_season, g][:lengths][::-1] for g in self._numbers]
                for s in range(self._seasons)
            ]
        except KeyError:
            raise InputError(
                f"{self._report.name}: AGE_LENGTH_KEY lacks a morph or a season"
            ) from None
        return np.array(keys, dtype=float)[..., 1:]


def _by_factor(table: Rows) -> dict[tuple[str, str], Rows]:
    found: dict[tuple[str, str], Rows] = {}
    for row in table.rows:
        if not row[0][0].isdigit():
            found.setdefault((row[0], row[1]), Rows(table.place, table.header, [])).rows.append(row)
    return found


def by_year(
    years: list[int],
    printed: Numbers,
    places: list[Numbers],
    shape: tuple[int, ...],
    values: Numbers,
) -> Numbers:
    """A year that is not printed takes the one before, but never the benchmarks' first."""
    found = np.full((len(years), *shape, values.shape[-1]), np.nan)
    rows = np.searchsorted(years, printed).clip(max=len(years) - 1)
    known = (np.take(years, rows) == printed) & ~np.isnan(values).all(axis=1)
    found[(rows[known], *(place[known] for place in places))] = values[known]
    for row, other in (*((row, row - 1) for row in range(2, len(years))), (0, -2), (1, 0)):
        found[row] = np.where(np.isnan(found[row]), found[other], found[row])
    return found
