"""The units that a table's header may give."""

import re
from typing import NamedTuple


class Unit(NamedTuple):
    dimension: str
    size: float


PERCENT = Unit("share", 0.01)
_SPELLINGS = {
    Unit("mass", 1e-6): "g gram grams gramme grammes",
    Unit("mass", 1e-3): "kg kilo kilos kilogram kilograms",
    Unit("mass", 0.45359237e-3): "lb lbs pounds",
    Unit("mass", 1): "t tonne tonnes ton tons mt metrictons metrictonnes",
    Unit("mass", 1e3): "kt kilotonnes 000t 1000t 000tonnes 1000tonnes thousandtonnes thousandt",
    Unit("mass", 1e6): "milliontonnes",
    Unit("length", 0.1): "mm millimetres millimeters",
    Unit("length", 1): "cm centimetres centimeters",
    Unit("length", 100): "m metres meters",
    Unit("count", 1): "numbers individuals",
    Unit("count", 1e3): "thousands thousand 000 000s 1000 1000s 10^3 1e3",
    Unit("count", 1e6): "millions million 10^6 1e6",
    Unit("time", 1): "years yr yrs",
    PERCENT: "% percent pct percentage",
}
_KNOWN = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}


def unit_of(text: str) -> Unit | None:
    if text == "Mt":  # against mt, a metric ton
        return Unit("mass", 1e6)
    return _KNOWN.get(re.sub(r"^in |[\s_,'\u2019()\[\]]", "", text.casefold()))


def split_units(title: str) -> tuple[str, str]:
    """`Catch (t)` gives its name and its units, and so does R's version of it, `Catch..t.`."""
    found = re.fullmatch(r"(.+?)\s*(?:\((.+)\)|\[(\D.*)\]|\.\.(\w+)\.|,\s*(.+)|(%))", title, re.S)
    if not found or (found[5] and not unit_of(found[5])):
        return title, ""
    return found[1].rstrip("_"), next(filter(None, found.groups()[1:])).strip()
