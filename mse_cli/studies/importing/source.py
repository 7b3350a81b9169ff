"""Read one assessment, and work out what its files leave unsaid."""

import csv
import io
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations_with_replacement
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from mse_cli.config.files import find_file, relative_path
from mse_cli.config.messages import problems_in
from mse_cli.config.spec import SpecError
from mse_cli.core.fishery import Fishery
from mse_cli.errors import InputError, InputWarning, counted, warn
from mse_cli.models.age_structured import AgeStructured
from mse_cli.models.age_structured.assessed import RealSeries
from mse_cli.models.age_structured.findings import recruitment_noise
from mse_cli.models.age_structured.fitting import lag_one_correlation
from mse_cli.models.age_structured.yearly_tables import YearlyTables

_HEAVIEST_KG = 700  # a mean weight at age; anything more must be grams
_RECENT_YEARS = 3


@dataclass(frozen=True)
class Choices:
    """What the files cannot say."""

    tables: Mapping[str, Any]
    f_ages: tuple[int, int] | None = None
    weights_in: str | None = None
    last_year: int | None = None


class Source:
    """One source, as a config's `model` and as the fishery that it gives."""

    def __init__(self, source: Path, choices: Choices) -> None:
        if not source.exists():
            raise InputError(f"{source}: there is no such file or folder")
        self.source, self.keys = source, _keys(source, choices)
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            self._build()
            if isinstance(tables := self.assessed, YearlyTables):
                unit = choices.weights_in or self._weight_unit(tables)
                self.keys["assessment"] |= {"weights_in": unit} if unit == "g" else {}
                if ages := choices.f_ages or _summary_f_ages(tables):
                    self.keys["mean_f_ages"] = list(ages)
                self._build()
        if "assessment" in self.keys and "mean_f_ages" not in self.keys:
            warn(
                f"{source}: does not say which ages F is the mean of, so all are used; see --f-ages"
            )

    def _build(self) -> None:
        try:
            self.fishery = Fishery(model=self.keys)
            self.dynamics: Any = self.fishery.dynamics
        except (ValidationError, SpecError) as error:
            problems = problems_in(error) if isinstance(error, ValidationError) else error.problems
            named = (
                p.message if str(self.source) in p.message else f"{self.source}: {p}"
                for p in problems
            )
            raise InputError(*named) from None
        model = self.fishery.model
        assert isinstance(model, AgeStructured) and model.source and model.past
        self.model, self.assessed, self.past = model, model.source, model.past
        self.real = model.source.real_series(model.past)

    def _weight_unit(self, tables: YearlyTables) -> str:
        if (ssb := tables.reported("ssb")) is not None:
            return "g" if 300 < np.nanmedian(self.past.year.ssb[:, 0] / ssb) < 3000 else "kg"
        if (heaviest := np.nanmax(tables.slots["stock_wt"])) > _HEAVIEST_KG:
            raise InputError(
                f"{self.source}: the weights reach {heaviest:,g}; say --weights-in g, or kg"
            )
        return "kg"

    @property
    def surveys(self) -> dict[str, RealSeries]:
        return {name: own for name, own in self.real.items() if name != "catch"}

    @property
    def main_index(self) -> str | None:
        """Of the surveys that are still running, the one that the assessment fits best."""
        start = self.assessed.years.stop
        running = {
            name: _rms(own.residuals)
            for name, own in self.surveys.items()
            if own.years[-1] >= start - _RECENT_YEARS
            and (own.years >= start - 6).sum() >= 3
            and len(own.years) >= 5
        }
        return min(running, key=running.__getitem__, default=None)

    def model_keys(self, folder: Path) -> dict[str, Any]:
        def rebased(value: Any, key: str = "") -> Any:
            if isinstance(value, dict):
                return {
                    own: rebased(x, key if key == "tables" else own) for own, x in value.items()
                }
            is_path = key in ("file", "stock_synthesis", "tables") and isinstance(value, str)
            return relative_path(find_file(value) or Path(value), folder) if is_path else value

        return rebased(self.keys)

    def noise(self) -> tuple[dict[str, Any], str]:
        sd, correlation = recruitment_noise(self.model, self.dynamics)
        if report := self.model.stock_synthesis:
            why = (
                "The report's sigma R. Its main deviations have an sd of "
                f"{np.nan_to_num(sd):.2g}, and this autocorrelation."
            )
            sd = report.file.recruitment.sigma
            if estimated := report.file.parameters.get("SR_autocorr"):
                correlation, why = estimated, "The report's sigma R and autocorrelation."
        else:
            why = "From the residuals of the fitted curve, which is their median."
        return {"sd": rounded(sd, 3), "autocorrelation": _correlation(correlation)}, why

    def errors(self) -> dict[str, Any]:
        found = {
            name: {
                "cv": rounded(np.sqrt(np.expm1(_rms(own.residuals) ** 2)), 3),
                "autocorrelation": _correlation(
                    lag_one_correlation(own.years, own.residuals).item()
                ),
                "mean_one": False,
            }
            for name, own in self.surveys.items()
        }
        for name, own in self.surveys.items():
            if len(own.years) > 3 and (every := int(np.diff(own.years)[-3:].min())) > 1:
                found[name]["every"] = every
        return found

    def observations(self) -> str:
        years = np.array(self.assessed.years)
        catch = self.fishery.quiet_start.past["catch"][:, 0, 0]
        series = {"catch": RealSeries(years, catch, catch)} | self.real
        columns = {
            name: dict(zip(x.years.tolist(), x.observed, strict=True)) for name, x in series.items()
        }
        text = io.StringIO()
        lines = [
            [
                year,
                *(f"{x[year]:.8g}" if x.get(year, np.nan) >= 0 else "" for x in columns.values()),
            ]
            for year in years.tolist()
        ]
        csv.writer(text, lineterminator="\n").writerows([["year", *columns], *lines])
        return text.getvalue()

    def summary(self) -> str:
        (seasons, areas, morphs, _), stock = self.model.schedules.shape, self.model.schedules
        counts = {
            "morph": morphs,
            "season": seasons,
            "area": areas,
            "fleet": len(stock.fleets),
            "survey": len(stock.surveys),
        }
        (errors,) = (x for x in self.assessed.quantities(self.past) if x.name == "replay_error")
        years, listed = (
            self.assessed.years,
            ", ".join(f"{name} {x:.2g}" for name, x in errors.entries()),
        )
        process = " Process or observation error in an assessment shows there." * (
            "assessment" in self.keys
        )
        return (
            f"{self.source.name}: {years[0]} to {years[-1]}, ages {stock.ages[0]} to "
            f"{stock.ages[-1]}, "
            f"{', '.join(counted(n, word) for word, n in counts.items())}. "
            f"Largest relative error in replaying its history: {listed}.{process}"
        )


def _keys(source: Path, choices: Choices) -> dict[str, Any]:
    names = [x.name for x in source.iterdir()] if source.is_dir() else [source.name]
    ending = r"report\.sso(\.gz|\.xz)?" if source.is_dir() else r".*(\.sso|\.gz|\.xz)"
    if any(re.fullmatch(ending, name, re.I) for name in names) or _starts_as_a_report(source):
        if choices.tables or choices.weights_in or choices.last_year:
            raise InputError(
                f"{source}: --table, --weights-in and --last-year are not for an SS3 report"
            )
        ages = {"mean_f_ages": list(choices.f_ages)} if choices.f_ages else {}
        return {"type": "age_structured", "stock_synthesis": str(source), **ages}
    given = {
        "file": str(source),
        "start": "after_last_year",
        "last_year": choices.last_year,
        "tables": dict(choices.tables),
    }
    return {
        "type": "age_structured",
        "assessment": {key: value for key, value in given.items() if value},
        "catch_limit": "total",
        "recruitment": {"type": "segmented"},
    }


def _starts_as_a_report(source: Path) -> bool:
    if not source.is_file():
        return False
    with source.open("rb") as file:
        return file.read(3) == b"#V3"


def _summary_f_ages(tables: YearlyTables) -> tuple[int, int] | None:
    """The ages whose mean is the summary's F."""
    if (reported := tables.reported("fbar", "f")) is None:
        return None
    ages, f = tables.tables.ages, tables.slots["f"][: len(reported)]
    errors = {
        (ages[first], ages[last]): np.nanmedian(abs(f[:, first : last + 1].mean(axis=1) - reported))
        for first, last in combinations_with_replacement(range(len(ages)), 2)
    }
    best = min(errors, key=errors.__getitem__)
    return best if errors[best] < 1e-3 else None


def _rms(values: Any) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def rounded(value: Any, digits: int) -> float | int:
    number = float(f"{float(value):.{digits}g}")
    return int(number) if number >= 100 and number.is_integer() else number


def _correlation(value: float) -> float:
    return float(np.clip(np.nan_to_num(round(value, 2)), -0.95, 0.95)) + 0.0
