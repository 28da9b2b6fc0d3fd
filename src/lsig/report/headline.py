"""The sentence that says what to do: "Measure at 3.25, 3.5 and 24 h."."""

import re
from collections import Counter

import numpy as np

from lsig.pipeline.result import Result
from lsig.report.words import joined, with_unit
from lsig.simulation.model import GenerativeModel
from lsig.simulation.points import Point
from lsig.simulation.units import titled

MOST_NAMED, MOST_VALUES = 12, 30


def instruction(result: Result, picks: list[int]) -> str:
    """Return the sentence that names some picks: along their one axis, or in order of choice."""
    model = result.shown.model
    axes, last = axes_with_units(model), " next" if result.posterior else ""
    names = dict(zip(picks, result.names(picks), strict=True))
    places = _places(model, picks, list(names.values()))
    if places is None:
        is_index = all(name.isdecimal() for name in names.values()) and not result.design.members
        opening = f"the candidate{'s' * (len(names) > 1)} " * is_index
        return f"Measure {opening}{_listed([names[pick] for pick in picks])}{last}."
    if len(places[0]) > 1:
        return _runs(places, axes, last)
    (name, unit), order = (axes or [("", "")])[0], list(range(len(picks)))
    if not any(isinstance(value, str) for (value,) in places):
        order.sort(key=places.__getitem__)
    opening = f"{name} = " * (name.isidentifier() and name != "Candidate" and not unit)
    texts = [names[picks[at]].removesuffix(".0") for at in order]
    return f"Measure{last} at {opening}{_listed(texts, unit)}."


def _runs(places: list[Point], axes: list[tuple[str, str]], last: str) -> str:
    count = len(places[0])
    if len(set(places)) * count > MOST_VALUES:
        runs = f"{len(places)} runs" if places[1:] else "run"
        return f"Make the {runs} in the table{last}, with the {count} settings that it gives."
    names, units = zip(*(axes if len(axes) == count else [("", "")] * count), strict=True)
    values = [list(map(with_unit, (str(Point([x])) for x in place), units)) for place in places]
    if len(places) == 1 and all(names):
        return f"Measure{last} at {joined(map('{} = {}'.format, names, values[0]))}."
    opening = f"({', '.join(names)}) = " * all(names)
    return f"Measure{last} at {opening}{_listed(['(' + ', '.join(each) + ')' for each in values])}."


def place_title(result: Result) -> str | None:
    """Return the title of a column of the picks if they are places with units, or else None."""
    model, picks = result.shown.model, list(dict.fromkeys(result.picks.tolist()))
    if not model.units or _places(model, picks, result.names(picks)) is None:
        return None
    axes = axes_with_units(model)
    return ", ".join(titled(*each) for each in axes) if any(unit for _, unit in axes) else None


def _places(model: GenerativeModel, picks: list[int], names: list[str]) -> list[Point] | None:
    """Return the picks' coordinates if their names are nothing but those, or else None."""
    if all(isinstance(model.candidates[pick], Point) for pick in picks):
        return [model.candidates[pick] for pick in picks]
    try:
        numbers = dict(zip(dict.fromkeys(picks), map(float, names), strict=True))
    except ValueError:
        return None
    places, own = [Point([numbers[pick]]) for pick in picks], model.coordinates
    if own is None:
        return places if any(isinstance(model.candidates[at], float) for at in picks) else None
    return places if own.shape[1] == 1 and np.allclose(own[picks], places, atol=0) else None


def axes_with_units(model: GenerativeModel) -> list[tuple[str, str]]:
    """Return each axis's name and unit. A label such as "Time (h)" states its own unit."""
    found = []
    for label, name in zip(model.axes, model.settings or model.axes, strict=False):
        own = re.fullmatch(r"(.+) \(([^()]+)\)", label)
        found.append((own[1] if own else name, model.units.get(name, own[2] if own else "")))
    return found


def _listed(names: list[str], unit: str = "") -> str:
    counts = list(Counter(names).items())
    shown, rest = counts[:MOST_NAMED], sum(times for _, times in counts[MOST_NAMED:])
    shown[-1] = with_unit(shown[-1][0], unit), shown[-1][1]
    often = {1: "", 2: " (twice)"}
    parts = [name + often.get(times, f" ({times} times)") for name, times in shown]
    return joined([*parts, *[f"the {rest:,} more in the table"] * bool(rest)])
