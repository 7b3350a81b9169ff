"""Published rules as values of the keys of `empirical`. docs/rules.md gives their sources."""

from typing import Any

Preset = dict[str, Any]

_CONSTANT = {"base": "past_catch"}
_SLOPE = {"response": "slope", "years": 5}
_CURVE = {
    "response": "curve",
    "years": 5,
    "base": "past_catch",
    "base_years": 5,
    "reference_years": 10,
}
_LENGTH = {"index": "mean_length"}
_TWENTY = {"max_increase": 0.2, "max_decrease": 0.2}
_FORTY_TEN = {"safeguard": "depletion", "limit": 0.1, "trigger": 0.4}
_TWO_OVER_THREE = {"response": "ratio", "years": 2, "lag": 1, "management_interval": 2}
_CATEGORY_3 = {
    "safeguard": "index",
    "max_increase": 0.2,
    "max_decrease": 0.3,
    "cap_lapses": True,
    "lag": 1,
}
_LENGTH_STEPS = [[0, 0.9], [0.96, 0.95], [0.98, 1], [1.05, 1.05]]
_SWORDFISH_STEPS = [[0, 0.5], [0.5, 0.75], [0.75, 1], *([x / 100] * 2 for x in range(115, 186, 10))]


def _numbered(name: str, shared: Preset, **each: list[float]) -> dict[str, Preset]:
    rows = zip(*each.values(), strict=True)
    return {
        f"{name}{n}": shared | dict(zip(each, row, strict=True)) for n, row in enumerate(rows, 1)
    }


PRESETS: dict[str, Preset] = {
    "AvC": _CONSTANT,
    **_numbered("CC", _CONSTANT | {"base_years": 5}, multiplier=[1, 0.9, 0.8, 0.7, 0.6]),
    "CurC": _CONSTANT | {"base_years": 1},
    "DCAC": {"base": "corrected_catch"},
    "DCAC4010": {"base": "corrected_catch"} | _FORTY_TEN,
    **_numbered("Islope", _SLOPE, gain=[0.4, 0.4, 0.4, 0.2], first_base=[0.8, 0.7, 0.6, 0.6]),
    "GB_slope": _SLOPE | _TWENTY | {"base": "catch", "cap_from": "catch"},
    "SBT1": _SLOPE
    | {"years": 10, "slope_of": "index", "gain": 3, "decrease_gain": 1.5, "base": "catch"},
    "Iratio": {"response": "ratio", "years": 2, "base": "catch"},
    **_numbered("Itarget", _CURVE, target_ratio=[1.5, 2, 2.5, 2.5], multiplier=[1, 1, 1, 0.7]),
    **_numbered(
        "Ltarget",
        _CURVE | _LENGTH | {"threshold_ratio": 0.9},
        target_ratio=[1.05, 1.1, 1.15, 1.15],
        multiplier=[1, 1, 1, 0.8],
    ),
    "GB_target": _TWENTY
    | {"response": "curve", "years": 4, "threshold_ratio": 0.2, "threshold_years": 5}
    | {"base": "reference_catch", "cap_from": "catch"},
    **{
        f"IT{x}": {
            "response": "lines",
            "years": 5,
            "points": [[1 - x / 100] * 2, [1 + x / 100] * 2],
        }
        for x in (5, 10)
    },
    **_numbered(
        "LstepCC",
        _LENGTH | {"response": "steps", "years": 5, "reference_years": 10, "points": _LENGTH_STEPS},
        first_base=[1, 0.9, 0.8, 0.7],
    ),
    "MCC11": {"response": "steps", "years": 3, "points": _SWORDFISH_STEPS, "management_interval": 3}
    | {"base": "reference_catch", "reference_catch": 12_600, "multiplier": 0.7562}
    | {"reference_years": [2017, 2019]},
    "Fratio4010": {"response": "rate", "index": "biomass", "rate_from": "natural_mortality"}
    | _FORTY_TEN,
    "BR": {"response": "rate", "years": 3, "safeguard": "index", "reference_years": [2017, 2017]}
    | {"trigger_ratio": 1, "trigger_from": "reference", "most_decrease": 0.3}
    | _TWENTY,
    "rfb": _TWO_OVER_THREE | _CATEGORY_3 | {"use_length": True},
    "rb": _TWO_OVER_THREE | _CATEGORY_3 | {"multiplier": 0.5},
    "chr": _CATEGORY_3 | {"response": "rate", "multiplier": 0.5, "rate_from": "long_fish"},
    "two_over_three": _TWO_OVER_THREE | _TWENTY,
}
