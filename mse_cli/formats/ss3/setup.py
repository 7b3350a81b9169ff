"""What a report says about its model as a whole, and the features that cannot be imported."""

import re
from dataclasses import dataclass
from itertools import islice, takewhile

import numpy as np

from mse_cli.errors import InputError
from mse_cli.formats.ss3.sections import Numbers, Sections, number

CATCH, BYCATCH, SURVEY, PREDATOR = 1, 2, 3, 4
CURVES = {
    2: "ricker",
    3: "beverton_holt",
    4: "constant",
    6: "capped_beverton_holt",
    7: "survival",
    9: "ricker_power",
}
_UNSUPPORTED = {
    r"Herm_": "sex change (hermaphroditism)",
    r"M2_pred": "a predator fleet",
    r"RecrDev_Cycle": "a cycle in recruitment",
    r"SR_.*_(BLK|Trend|DEV|dev|ENV)": "recruitment parameters with blocks, trends or links",
}
_OLDER_NAMES = {
    "ssb_unfished": "ssb_unfished",
    "dead_catch_msy": "totyield_msy",
    "ssb_spr": "ssb_sprtgt",
    "dead_catch_spr": "totyield_sprtgt",
}


@dataclass(frozen=True)
class Gear:
    name: str
    kind: int
    area: int  # from 0


@dataclass(frozen=True)
class Setup:
    durations: Numbers
    sub_seasons: int | None
    spawning_time: float  # in years from the start of its season
    last_retrospective_year: float
    fleets: list[Gear]

    @classmethod
    def read(cls, report: Sections) -> "Setup":
        version = re.match(r"#?V(\d+\.\d\d)", report.first_line)
        if not version:
            raise InputError(
                f"{report.name}:1: is not a Report.sso; it does not start with SS3's version"
            )
        if float(version[1]) < 3.24:
            raise InputError(
                f"{report.name}:1: version {version[1]} is not supported; 3.24 is the oldest"
            )
        lines = list(report.lines("DEFINITIONS"))
        values = {re.split(r"[:(]", words[0])[0].casefold(): words[1:] for words in lines}

        def first(key: str) -> float:
            return number([*values.get(key, []), ""][0])

        durations = np.array([number(word) for word in values.get("season_durations", [])])
        if not abs(durations.sum() - 1) < 1e-3:
            raise InputError(
                f"{report.name}: seasons that do not add up to one year are not supported"
            )
        text = " ".join(word for words in lines for word in words)
        timing = re.search(r"(?:Spawn_timing_in_season|frac\. of year):? +([-\d.e]+)", text, re.I)
        fleets = _fleets(lines, values)
        if any(fleet.kind == PREDATOR for fleet in fleets):
            raise InputError(f"{report.name}: a predator fleet is not supported")
        sub_seasons = None if np.isnan(first("n_sub_seasons")) else int(first("n_sub_seasons"))
        return cls(
            durations, sub_seasons, float(timing[1]) if timing else 0.0, first("retro_year"), fleets
        )


def _fleets(lines: list[list[str]], values: dict[str, list[str]]) -> list[Gear]:
    names = values.get("fleet_name") or values.get("fleet_names") or []
    for index, words in enumerate(lines):
        if re.search(r"fleet_type,? +timing", " ".join(words), re.I):
            rows = list(takewhile(lambda x: not np.isnan(number(x[0])), lines[index + 1 :]))
            skip = words[0].casefold() in ("fleet", "fleet_id", "fleet#")
            names = names or [row[-1] for row in rows]
            return [
                Gear(name, int(row[skip]), int(row[skip + 2]) - 1)
                for name, row in zip(names, rows, strict=False)
            ]
    fishing = len(values.get("catch_units", ()))
    return [
        Gear(name, CATCH if index < fishing else SURVEY, int(area) - 1)
        for index, (name, area) in enumerate(zip(names, values["fleet_area"], strict=False))
    ]


def read_parameters(report: Sections, first_year: int) -> dict[str, float]:
    found = {
        x[1]: number(x[2]) for x in report.lines("PARAMETERS") if len(x) > 2 and x[0].isdigit()
    }
    if abs(found.get("SR_regime", 0)) > 0:
        raise InputError(
            f"{report.name}: a lasting recruitment regime is not supported (SR_regime)"
        )
    for label in found:
        # A regime before the first year only sets the starting numbers, which are printed.
        early = re.fullmatch(r"SR_regime_BLK\w+_(\d+)", label)
        for pattern, feature in _UNSUPPORTED.items():
            if re.match(pattern, label) and not (early and int(early[1]) == first_year - 1):
                raise InputError(f"{report.name}: {feature} is not supported ({label})")
    return found


def read_derived(report: Sections) -> dict[str, float]:
    """In lower case, under the newer names."""
    found = {
        x[0].casefold(): number(x[1]) for x in report.lines("DERIVED_QUANTITIES") if len(x) > 1
    }
    return {new: found[old] for new, old in _OLDER_NAMES.items() if old in found} | found


@dataclass(frozen=True)
class SpawnRecruit:
    curve: str
    parameters: list[float]  # after ln R0, and before sigma R
    sigma: float
    unfished_ssb: float
    unfished_recruits: float
    recruits: dict[int, float]
    deviations: dict[int, float]  # of the main era

    @classmethod
    def read(cls, report: Sections, parameters: dict[str, float]) -> "SpawnRecruit":
        lines = list(islice(report.lines("SPAWN_RECRUIT"), 20_000))
        named = re.search(r"Function:? +(\d+)", " ".join(lines[0]))
        code = int(named[1] if named else lines[1][0])
        if code not in CURVES:
            raise InputError(f"{report.name}: stock-recruit function {code} is not supported")
        start = next(index for index, words in enumerate(lines) if words[0] == "Virg")
        rows = list(
            takewhile(
                lambda x: re.fullmatch(r"-?\d+|Init", x[0]) and len(x) > 5, lines[start + 1 :]
            )
        )
        rows = [row for row in rows if row[0] != "Init"]
        own = {label: value for label, value in parameters.items() if label.startswith("SR_")}
        return cls(
            curve=CURVES[code],
            parameters=[own[label] for label in takewhile(lambda x: x != "SR_sigmaR", own)][1:],
            sigma=own["SR_sigmaR"],
            unfished_ssb=float(lines[start][1]),
            unfished_recruits=float(lines[start][2]),
            recruits={int(row[0]): number(row[5]) for row in rows},
            deviations={int(row[0]): number(row[6]) for row in rows if "Main" in row[7:10]},
        )
