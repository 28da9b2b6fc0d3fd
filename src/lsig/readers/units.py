"""The unit in a column's title, and whether it is the model's. Nothing is ever converted."""

import math
import re
import unicodedata
from collections import Counter
from typing import NamedTuple

from lsig.errors import InputError

# By dimension, the size and the spellings of each unit. Those that are not listed compare as text.
UNITS: dict[str, dict[float, str]] = {
    "time": {
        1: "s sec second",
        60: "min minute",
        3600: "h hr hour",
        86_400: "d day",
        604_800: "wk week",
        2_629_800: "mo month",
        31_557_600: "y yr year",
    },
    "length": {
        1: "m metre meter",
        1e-6: "micron",
        0.0254: "in inch inches",
        0.3048: "ft foot feet",
    },
    "length^3": {1e-3: "L l litre liter"},
    "mass": {1: "g gram", 1e-6: "mcg", 453.59237: "lb pound", 1e6: "tonne"},
    "amount": {1: "mol mole"},
    "amount length^-3": {1e3: "M molar"},
    "time^-1": {1: "Hz hertz", 1 / 60: "rpm"},
    "pressure": {1: "Pa pascal", 1e5: "bar", 101_325: "atm", 133.322: "mmHg", 6894.76: "psi"},
    "angle": {1: "rad radian", math.pi / 180: "° deg degree"},
    # These sizes only tell the scales apart.
    "temperature": {1: "K kelvin", 274.15: "C celsius centigrade", 255.93: "F fahrenheit"},
    "voltage": {1: "V volt"},
    "current": {1: "A amp ampere"},
    "power": {1: "W watt"},
    "energy": {1: "J joule"},
    "force": {1: "N newton"},
    "dollar": {1: "$ USD dollar"},
    "euro": {1: "€ EUR euro"},
    "": {1: "1 fraction", 0.01: "% percent pct", 1e-6: "ppm", 1e-9: "ppb"},
}
SPELLINGS = {
    word: (size, dimension)
    for dimension, sizes in UNITS.items()
    for size, words in sizes.items()
    for word in words.split()
}
PREFIXES = {
    **{"": 1, "p": 1e-12, "n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "c": 0.01, "d": 0.1},
    **{"h": 100, "k": 1e3, "M": 1e6, "G": 1e9, "pico": 1e-12, "nano": 1e-9, "micro": 1e-6},
    **{"milli": 1e-3, "centi": 0.01, "deci": 0.1, "kilo": 1e3, "mega": 1e6},
}
BRACKETED = re.compile(r".*?[(\[]\s*(?:in\s+)?(.*?)\s*[)\]]")
FULL_WIDTH = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
FACTOR = re.compile(r"(/?)\s*([^\s\d/*.·^_-]+|\d+(?:\.\d+)?)\^?(-?\d+)?")
SCALE = re.compile(r"(?i)(°|º|deg(rees?)?)[\s_]*(?=(c|f|k|celsius|fahrenheit|kelvin)\b)")


class Unit(NamedTuple):
    """A size in base units, the power of each dimension, and whether any part is a known unit."""

    size: float
    powers: dict[str, int]
    is_known: bool


def check_unit(title: str, name: str, unit: str) -> list[str]:
    """Raise `InputError` if a column's title states another unit than the model has for `name`.

    Returns a note if the title has something in brackets that cannot be compared with it, or a
    unit where the model has none.
    """
    if title.strip().lower() == name.lower():
        return []
    ours, bracketed = _parsed(unit), unit_in(title)
    if not unit:
        note = (
            f"The numbers in {title!r} were taken as they are, since the model states no unit for "
            f"{name!r}. Give it units, and they will be compared."
        )
        return [note] * _parsed(bracketed).is_known
    for text in [bracketed] if bracketed else _endings(title):
        theirs = _parsed(text)
        is_alike = ours.powers == theirs.powers
        if text in ("coordinate", unit) or (is_alike and math.isclose(ours.size, theirs.size)):
            return []
        # Without brackets, the end of a title may be anything, unless it is a unit of this kind.
        if theirs.is_known and (is_alike or bracketed):
            raise InputError(
                f"the column {title!r} is in {text}, but the model has {name!r} in {unit}. Convert "
                f"its numbers to {unit}, and name it '{name} ({unit})'."
            )
    return [f"The column {title!r} was taken to be in {unit}, as the model is."] * bool(bracketed)


def _endings(title: str) -> list[str]:
    """Return what could be the unit in "t_h", "t / h", "conc_ng_mL", "time in h" or "hours"."""
    starts = [0] * (len(title) > 2) + [each.end() for each in re.finditer(r"[\s_/,.]+", title)]
    endings = [
        title[start:] for start in starts if title[start:][:1].isalpha() or title[start:][:1] == "°"
    ]
    return [form for each in endings for form in (each, each.replace("_", "/"))]


def unit_in(title: str) -> str:
    """Return what stands in brackets at the end of a title, or "" if nothing does."""
    found = BRACKETED.fullmatch(title.strip().translate(FULL_WIDTH))
    return found[1] if found else ""


def _parsed(text: str) -> Unit:
    text = SCALE.sub("", unicodedata.normalize("NFKC", text).replace("\u2212", "-"))
    text = re.sub(r"(?i)(^|[\s_])per[\s_]", "/", re.sub(r"(?i)per cent", "%", text))
    # A group in brackets, as in "mg/(kg d)", is all divided by.
    text = re.sub(r"/\s*\((.*?)\)", lambda x: "/" + "/".join(re.split(r"[\s*·]+", x[1])), text)
    size, powers, is_known = 1.0, Counter[str](), False
    for slash, word, exponent in FACTOR.findall(text):
        power, known = int(exponent or 1) * (-1 if slash else 1), _known(word)
        factor, dimensions = known or (1.0, word.lower().removesuffix("s"))
        size, is_known = size * factor**power, is_known or known is not None
        for base, _, times in (each.partition("^") for each in dimensions.split()):
            powers[base] += power * int(times or 1)
    return Unit(size, {base: power for base, power in powers.items() if power}, is_known)


def _known(word: str) -> tuple[float, str] | None:
    """Return a unit's size and dimensions. Its exact spelling is tried first: mM is not mm."""
    if word[0].isdigit():
        return (float(word), "") if float(word) else None
    singular = word.lower().removesuffix("s") if len(word) > 2 else word.lower()
    for form in (word, word.lower(), singular, word.upper()):
        for prefix, factor in PREFIXES.items():
            if form.startswith(prefix) and (found := SPELLINGS.get(form.removeprefix(prefix))):
                return factor * found[0], found[1]
    return None
