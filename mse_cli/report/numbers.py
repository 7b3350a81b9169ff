"""Numbers for people: as many digits as their standard errors justify."""

import math
from collections.abc import Sequence


def number(value: float, digits: int = 5) -> str:
    if math.isnan(value):
        return "undefined"
    text = f"{value + 0.0:,.{digits}g}"
    return f"{value:,.0f}" if "e+" in text and abs(value) < 1e9 else text


def with_errors(pairs: Sequence[tuple[float, float]], sign: str = "") -> list[str]:
    """Values and their errors that are to be compared, all rounded alike."""
    errors = [error for value, error in pairs if error > 1e-9 * abs(value) and math.isfinite(error)]
    largest = max((abs(value) for value, _ in pairs if math.isfinite(value)), default=0)
    if not errors:
        return [("+" if sign and value > 0 else "") + number(value) for value, _ in pairs]
    place = math.floor(math.log10(max(min(errors) / 3, max(errors) / 30, largest * 1e-5)))
    size = math.floor(math.log10(max(largest, *errors)))
    power = 0 if -5 < size < 9 else size
    decimals, suffix = max(0, power - place), f"e{power}" if power else ""

    def shown(value: float, sign: str) -> str:
        return f"{value / 10**power:{sign},.{decimals}f}{suffix}"

    return [
        number(value)
        if not math.isfinite(value)
        else shown(value, sign) + (f" ± {shown(error, '')}" if error in errors else "")
        for value, error in pairs
    ]
