"""A report as plain arrays, with the axes (year, season, area, morph, age) or some of them.

The years are that of the benchmarks, then those of the assessment, then the one after.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from mse_cli.config.files import find_folder, read_data
from mse_cli.errors import InputError
from mse_cli.formats.ss3.sections import MAX_MEGABYTES, Numbers, Rows, Sections, unpacked
from mse_cli.formats.ss3.selectivity import Selectivities, by_year
from mse_cli.formats.ss3.setup import SURVEY, Setup, SpawnRecruit, read_derived, read_parameters

_CATCHES = ("dead(b)", "retain(b)", "dead(n)", "retain(n)")


@dataclass(frozen=True)
class Fishing:
    name: str
    kind: int
    f: Numbers  # (year, season, area)
    met: Numbers  # (year, season, morph, age), as are the next four
    dead_numbers: Numbers
    kept_numbers: Numbers
    dead_weight: Numbers
    kept_weight: Numbers
    catches: Numbers  # (year, 4), in the order of _CATCHES


@dataclass(frozen=True)
class Index:
    name: str
    area: int
    years: Numbers
    observed: Numbers
    vulnerable: Numbers
    catchability: float
    timing: float  # share of the year
    in_numbers: bool
    # The ways in which SS3 may have worked it out: its selectivity, and that times the weight.
    schedules: list[tuple[Numbers, Numbers]]


class Report:
    def __init__(self, text: str, path: Path) -> None:
        self.path, self.remarks = path, list[str]()
        report = Sections(text, str(path))
        self.setup = setup = Setup.read(report)
        series = report.table("TIME_SERIES", "area")
        assessed = series.where("era", "TIME").whole("yr")
        self.years = range(assessed.min(), assessed.max() + 1)
        if setup.last_retrospective_year < self.years[-1]:
            raise InputError(
                f"{path}: a retrospective run (Retro_year before End_year) is not supported"
            )
        self._years = [self.years[0] - 3, *self.years, self.years.stop]
        self.parameters = read_parameters(report, self.years[0])
        self.derived = read_derived(report)
        self.recruitment = SpawnRecruit.read(report, self.parameters)
        self.pope = any(name.startswith("hrate:") for name in series.header)
        if any(label.startswith("Catch_Mult") for label in self.parameters):
            self.remarks.append(
                "the catches have a multiplier, so the model's are not the reported ones"
            )

        self._read_numbers(report, int(series.whole("area").max()))
        spawning = self._from_series(series, "spawnbio")
        self.spawning_season = int(np.nan_to_num(spawning[1]).sum(axis=-1).argmax())
        self.ssb = spawning[:, self.spawning_season].sum(axis=-1)
        self.natural_mortality = self._read_mortality(report, "Natural_Mortality")
        if "Natural_Mortality_Bmark" in report:
            with suppress(InputError, ValueError):
                self.natural_mortality[0] = self._read_mortality(report, "Natural_Mortality_Bmark")[
                    0
                ]
        self.weight = self._read_weight(report)
        gear = Selectivities(report, self._years, self.shape[0], self.morphs, self.shape[3])
        if (fecundity := gear.at_age("Fecund", None)) is None:
            raise InputError(f"{path}: AGE_SELEX has no Fecund rows")
        self.fecundity = fecundity[:, :, None] * (self.morphs[:, 2:3] == 1)
        self.fleets = list(self._read_fleets(series, gear))
        self.movement = self._read_movement(report)
        self.benchmark_shares = self._read_benchmark_shares(report)
        self.indices = list(read_indices(self, report, gear)) if "INDEX_2" in report else []

    def __fspath__(self) -> str:
        return str(self.path.resolve())

    def _read_numbers(self, report: Sections, areas: int) -> None:
        rows = report.table("NUMBERS_AT_AGE", "area").where("beg/mid", "B")
        settlement = "settlement" if "settlement" in rows else "birthseas"
        labels = np.transpose(
            [rows.whole(x) for x in ("morph", "bio_pattern", "sex", settlement, "birthseas")]
        )
        self.morphs, morphs = np.unique(labels, axis=0, return_inverse=True)
        self.shape = len(self.setup.durations), areas, len(self.morphs), rows.count_after("era")
        # VIRG, INIT, the assessment's years, and two of the forecast.
        self.numbers = np.full((len(self.years) + 4, *self.shape), np.nan)
        years = rows.whole("yr") - self.years[0] + 2
        kept = (years >= 0) & (years < len(self.numbers))
        places = (years, rows.whole("seas") - 1, rows.whole("area") - 1, morphs.ravel())
        self.numbers[tuple(x[kept] for x in places)] = rows.last(self.shape[3])[kept]
        printed = ~np.isnan(self.numbers).all(axis=(1, 2, 3, 4))
        if not printed[: len(self.years) + 2].all():
            raise InputError(f"{rows.place}: lacks some years; run SS3 with detailed reports on")
        self.numbers[printed] = np.nan_to_num(self.numbers[printed])
        self.numbers[~self.numbers.any(axis=(1, 2, 3, 4))] = np.nan  # as in a report of an MCMC

    def _from_series(self, series: Rows, column: str) -> Numbers:
        """(year, season, area), and NaN where it is not printed."""
        found = np.full((len(self._years), *self.shape[:2]), np.nan)
        years = series.whole("yr") - self.years[0] + 1
        kept = (years > 0) & (years < len(found))
        places = years, series.whole("seas") - 1, series.whole("area") - 1
        found[tuple(x[kept] for x in places)] = np.nan_to_num(series.numbers(column))[kept]
        return found

    def _read_mortality(self, report: Sections, title: str) -> Numbers:
        rows = report.table(title, "area|bio_pattern")
        rows = rows.where("beg/mid", "B") if "beg/mid" in rows else rows
        kind, column = ("settlement", 3) if "settlement" in rows else ("birthseas", 4)
        groups = np.transpose([rows.whole(name) for name in ("bio_pattern", "sex", kind)])
        values, seasons = rows.last(self.shape[3]), rows.whole("seas") - 1
        years = rows.whole("yr") if "yr" in rows else np.full(len(values), self.years[0])
        areas = rows.whole("area") - 1 if "area" in rows else 0 * seasons
        found = []
        for morph in self.morphs:  # one platoon stands for all
            own = (groups == morph[[1, 2, column]]).all(axis=1)
            own = own if own.any() else (groups[:, :2] == morph[1:3]).all(axis=1)
            grid = by_year(
                self._years, years[own], [seasons[own], areas[own]], self.shape[:2], values[own]
            )
            found.append(
                np.where(np.isnan(grid), np.fmax.reduce(grid, axis=2, keepdims=True), grid)
            )
        if np.isnan(found).any():
            raise InputError(f"{rows.place}: lacks a morph or a season")
        return np.stack(found, axis=3)

    def _read_weight(self, report: Sections) -> Numbers:
        rows = report.table("MEAN_BODY_WT(Begin)", "morph")
        values = rows.last(self.shape[3])
        values[~values.any(axis=1) | ~np.isin(rows.whole("morph"), self.morphs[:, 0])] = np.nan
        places = [rows.whole("seas") - 1, np.searchsorted(self.morphs[:, 0], rows.whole("morph"))]
        return np.nan_to_num(
            by_year(self._years, rows.whole("yr"), places, self.shape[::2], values)
        )[:, :, None]

    @property
    def middle(self) -> int:
        return (self.setup.sub_seasons or 2) // 2 + 1

    def _read_fleets(self, series: Rows, gear: Selectivities) -> Iterator[Fishing]:
        for number, fleet in enumerate(self.setup.fleets, 1):
            met, weight = gear.at_age("Asel2", number), gear.at_age("bodywt", number)
            if fleet.kind == SURVEY or f"dead(b):_{number}" not in series:
                continue
            if met is None or weight is None:
                raise InputError(f"{self.path}: AGE_SELEX lacks Asel2 or bodywt for {fleet.name}")
            here = np.arange(self.shape[1]) == fleet.area
            f = self._from_series(series, f"{'hrate' if self.pope else 'f'}:_{number}") * here
            f[0] = f[-2]
            if (rates := gear.at_age("F", number)) is not None:
                peaks = met[0].max(axis=(1, 2))
                f[0] = np.outer(
                    np.divide(rates[0].max(axis=(1, 2)), peaks, where=peaks > 0, out=0 * peaks),
                    here,
                )
            schedules = (
                met * (weight if weighed else 1) * gear.share(factor, number, self.middle, weighed)
                for weighed in (False, True)
                for factor in ("Dead", "Keep")
            )
            catches = [
                self._from_series(series, f"{x}:_{number}")[..., fleet.area].sum(axis=1)
                for x in _CATCHES
            ]
            yield Fishing(fleet.name, fleet.kind, f, met, *schedules, np.transpose(catches))  # type: ignore[call-arg]

    def _read_movement(self, report: Sections) -> Numbers | None:
        """(season, to, from, morph, age)."""
        seasons, areas, morphs, ages = self.shape
        if (
            areas == 1
            or "MOVEMENT" not in report
            or not (rows := report.table("MOVEMENT", "seas")).rows
        ):
            return None
        shares = np.zeros((seasons, areas, areas, morphs, ages))
        for row, values in zip(rows.rows, rows.last(ages), strict=True):
            season, pattern, source, destination = (int(float(word)) for word in row[:4])
            if source != destination:
                shares[season - 1, destination - 1, source - 1, self.morphs[:, 1] == pattern] = (
                    values
                )
        shares[:, range(areas), range(areas)] = 1 - shares.sum(axis=1)
        return shares

    def _read_benchmark_shares(self, report: Sections) -> Numbers | None:
        """(area, morph): the benchmarks' recruits, per recruit of that morph at the start."""
        if "RECRUITMENT_DIST_Bmark" not in report or "RECRUITMENT_DIST" not in report:
            return None
        found = np.zeros((2, *self.shape[1:3]))
        for shares, title in zip(
            found, ("RECRUITMENT_DIST", "RECRUITMENT_DIST_Bmark"), strict=True
        ):
            rows = report.table(title, "settle#")
            values = rows.last(rows.count_after("time_w/in_seas")).sum(axis=1)
            columns = (rows.whole(name) for name in ("area", "g_pattern", "settle_timing#"))
            for area, pattern, timing, value in zip(*columns, values, strict=True):
                shares[
                    area - 1, (self.morphs[:, 1] == pattern) & (self.morphs[:, 3] == timing)
                ] += value
        return (
            found[1] / np.maximum(found[0].sum(axis=0), 1e-300)
            if found.any(axis=(1, 2)).all()
            else None
        )


def read_indices(model: Report, report: Sections, gear: Selectivities) -> Iterator[Index]:
    try:
        table, summary = report.table("INDEX_2", "fleet"), report.table("INDEX_1", "fleet")
    except InputError:
        return
    units = dict(zip(summary.whole("fleet").tolist(), summary.numbers("num=0/bio=1"), strict=True))
    time = next(name for name in ("time", "yr.s", "yr.frac", "yr") if name in table)
    for number, fleet in enumerate(model.setup.fleets, 1):
        rows = table.where("fleet", str(number))
        years, observed, vulnerable, expected = map(rows.numbers, ("yr", "obs", "vuln_bio", "exp"))
        used = (
            (rows.numbers("use") > 0)
            & (observed > 0)
            & (vulnerable > 0)
            & np.isin(years, model.years)
        )
        if not used.any():
            continue
        last, q = np.flatnonzero(used)[-1], rows.numbers("eff_q")
        if units.get(number) not in (0, 1) or not np.allclose(
            (q * vulnerable)[used], expected[used], 1e-3, 0
        ):
            model.remarks.append(
                f"the index {fleet.name} is left out: it is not in proportion to abundance"
            )
            continue
        used &= (seasons := rows.whole("seas")) == seasons[last]
        timing = (
            (rows.numbers("month")[last] - 1) / 12
            if "month" in rows
            else rows.numbers(time)[last] - years[last]
        )
        sub_season = int(rows.whole("subseas")[last]) if "subseas" in rows else model.middle
        schedules = list(_index_schedules(gear, number, model.middle, sub_season))
        own = years[used], observed[used], vulnerable[used]
        yield Index(
            fleet.name,
            fleet.area,
            *own,
            float(q[last]),
            float(timing),
            units[number] == 0,
            schedules,
        )


def _index_schedules(
    gear: Selectivities, fleet: int, middle: int, sub_season: int
) -> Iterator[tuple[Numbers, Numbers]]:
    met, weight = gear.at_age("Asel2", fleet), gear.at_age("bodywt", fleet)
    if met is not None and weight is not None:
        yield (
            met * gear.share("Keep", fleet, middle, False),
            met * weight * gear.share("Keep", fleet, middle, True),
        )
    if (at_age := gear.at_age("Asel", fleet)) is not None and (met is None or sub_season != middle):
        for factor in ("Keep", "Lsel"):
            numbers, weights = (
                gear.mean_over_lengths(factor, fleet, sub_season, x) for x in (False, True)
            )
            if numbers is not None and weights is not None:
                yield np.nan_to_num(at_age * numbers), np.nan_to_num(at_age * weights)


def read_report(name: str) -> Report:
    if (folder := find_folder(name)) is None:
        return _parse(*read_data(name, MAX_MEGABYTES))
    found = [
        x
        for x in sorted(folder.iterdir())
        if re.fullmatch(r"report\.sso(\.gz|\.xz)?", x.name, re.I)
    ]
    if not found:
        raise InputError(f"{folder}: holds no Report.sso")
    return _parse(*read_data(str(found[0]), MAX_MEGABYTES))


@lru_cache(maxsize=4)
def _parse(path: Path, content: bytes) -> Report:
    try:
        return Report(unpacked(content, path), path)
    except (ValueError, LookupError, StopIteration) as error:
        raise InputError(
            f"{path}: is cut short, or laid out in a way that is not known ({error})"
        ) from None
