"""The sentence that says what to do: "Measure at 3.25, 3.5 and 24 h."."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

from lsig.pipeline.result import Result
from lsig.simulation.model import GenerativeModel
from lsig.simulation.points import Point
from lsig.simulation.units import titled

MOST_NAMED = 12


def headline(result: Result) -> str:
    """Places on one axis are given in their own order, and anything else in order of choice."""
    model, picks = result.shown.model, result.picks.tolist()
    axes, last = axes_with_units(model), " next" if result.posterior else ""
    names = dict(zip(picks, result.names(picks), strict=True))
    places = _places(model, picks, list(names.values()))
    if places is None:
        is_index = all(name.isdecimal() for name in names.values()) and not result.design.members
        opening = f"the candidate{'s' * (len(names) > 1)} " * is_index
        return f"Measure {opening}{_listed([names[pick] for pick in picks])}{last}."
    if places.shape[1] > 1:
        opening = f"({', '.join(name for name, _ in axes)}) = " * (len(axes) == places.shape[1])
        units = [unit for _, unit in axes] if opening else [""] * places.shape[1]
        texts = [
            "(" + ", ".join(map(with_unit, (str(Point([x])) for x in place), units)) + ")"
            for place in places.tolist()
        ]
        return f"Measure{last} at {opening}{_listed(texts)}."
    (name, unit), order = (axes or [("", "")])[0], np.argsort(places[:, 0], kind="stable")
    opening = f"{name} = " * (name.isidentifier() and name != "Candidate" and not unit)
    texts = [names[picks[at]].removesuffix(".0") for at in order]
    return f"Measure{last} at {opening}{_listed(texts, unit)}."


def place_title(result: Result) -> str | None:
    """The title of a column of the picks, if they are places whose units were stated."""
    model, picks = result.shown.model, list(dict.fromkeys(result.picks.tolist()))
    if not model.units or _places(model, picks, result.names(picks)) is None:
        return None
    axes = axes_with_units(model)
    return ", ".join(titled(*each) for each in axes) if any(unit for _, unit in axes) else None


def _places(model: GenerativeModel, picks: list[int], names: list[str]) -> np.ndarray | None:
    """The picks' coordinates, if their names are nothing but those."""
    if all(isinstance(model.candidates[pick], Point) for pick in picks):
        return np.array([model.candidates[pick] for pick in picks])
    try:
        numbers = dict(zip(dict.fromkeys(picks), map(float, names), strict=True))
    except ValueError:
        return None
    places = np.array([[numbers[pick]] for pick in picks])
    if model.coordinates is None:
        return places if any(isinstance(model.candidates[at], float) for at in picks) else None
    own = model.coordinates[picks]
    return places if own.shape == places.shape and np.allclose(own, places, atol=0) else None


def axes_with_units(model: GenerativeModel) -> list[tuple[str, str]]:
    """A label such as "Time (h)" states its own unit."""
    found = []
    for label, name in zip(model.axes, model.ranges or model.axes, strict=False):
        own = re.fullmatch(r"(.+) \(([^()]+)\)", label)
        found.append((own[1] if own else name, model.units.get(name, own[2] if own else "")))
    return found


def with_unit(text: str, unit: str) -> str:
    return f"{text} {unit}" if unit else text


def joined(parts: Iterable[str]) -> str:
    *others, last = parts
    return f"{', '.join(others)} and {last}" if others else last


def _listed(names: list[str], unit: str = "") -> str:
    counts = list(Counter(names).items())
    shown, rest = counts[:MOST_NAMED], sum(times for _, times in counts[MOST_NAMED:])
    shown[-1] = with_unit(shown[-1][0], unit), shown[-1][1]
    often = {1: "", 2: " (twice)"}
    parts = [name + often.get(times, f" ({times} times)") for name, times in shown]
    return joined([*parts, *[f"the {rest:,} more in the table"] * bool(rest)])
