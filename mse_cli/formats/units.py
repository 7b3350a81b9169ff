"""The units that a table's header may give."""

import re
import unicodedata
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
    Unit("mass", 1e3): "kt kilotonne kilotonnes kilotons ktonnes",
    Unit("mass", 1e6): "megatonnes",
    Unit("length", 0.1): "mm millimetres millimeters",
    Unit("length", 1): "cm centimetres centimeters",
    Unit("length", 100): "m metres meters",
    Unit("count", 1): "numbers individuals",
    Unit("time", 1): "years yr yrs",
    PERCENT: "% percent pct percentage",
}
_KNOWN = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_MULTIPLES = {
    1e3: r"thousands?|1?000s?|10(?:\^|\*\*)?3|1e\+?0?3",
    1e6: r"millions?|1?000000s?|10(?:\^|\*\*)?6|1e\+?0?6",
    1e9: r"billions?|10(?:\^|\*\*)?9|1e\+?0?9",
}
_PLAIN = re.compile(r"|-|years?|yrs?|y|(1?/|per)(year|yr|y)|(year|yr|y)\^?-1|proportion|share|0-1")


def unit_of(text: str) -> Unit | None:
    """A known unit, or a multiple such as `thousand tons`, `10^3 t` or `t x 1000`."""
    if text == "Mt":  # against mt, a metric ton
        return Unit("mass", 1e6)
    if (word := _squeezed(text)) in _KNOWN:
        return _KNOWN[word]
    for size, multiple in _MULTIPLES.items():
        found = re.fullmatch(rf"x?(?:{multiple})(?:of|x)?(\D*)|(\D+?)(?:x|in)?(?:{multiple})", word)
        # A bare 103 is a number, and not 10³.
        if found and not re.fullmatch(r"10\d", text):
            base = found[1] or found[2] or "fish"
            if unit := _KNOWN.get("numbers" if base == "fish" else base):
                return Unit(unit.dimension, unit.size * size)
    return None


def is_plain(text: str) -> bool:
    """No units, or those that every model has: years, rates per year, and shares."""
    return bool(_PLAIN.fullmatch(_squeezed(text)))


def _squeezed(text: str) -> str:
    text = re.sub(r"(?<!\*)\*(?!\*)|\u00d7", "x", unicodedata.normalize("NFKC", text).casefold())
    return re.sub(r"^in |[\s_,'\u2019()\[\]]", "", text).replace("\N{MINUS SIGN}", "-")


def split_units(title: str) -> tuple[str, str]:
    """`Catch (t)` gives its name and its units, and so does R's version of it, `Catch..t.`."""
    found = re.fullmatch(r"(.+?)\s*(?:\((.+)\)|\[(.+)\]|\.\.(\w+)\.|,\s*(.+)|(%))", title, re.S)
    if not found:
        return title, ""
    # An index such as `theta[2]`, or the words after a comma, are usually part of the name.
    doubtful = found[5] or (found[3] if re.fullmatch(r"[\d, ]+", found[3] or "") else "")
    if doubtful and not unit_of(doubtful):
        return title, ""
    return found[1].rstrip("_"), next(filter(None, found.groups()[1:])).strip()
