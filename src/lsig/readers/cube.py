"""Flattening an array of several dimensions into a matrix of runs by candidates."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, unknown
from lsig.readers.grid import Table

RUN_DIMENSIONS = re.compile(
    r"(n_?)?(run|sim|simulation|sample|draw|member|mem|real|reali[sz]ation|ens|ensemble|number"
    r"|ensemble_?member|trial|replicate|scenario|particle|chain)s?(_?(id|no|index))?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Cube:
    """An array with named dimensions.

    `labels` names the cells along each dimension. `coordinates` holds the dimensions and the values
    of each coordinate.
    """

    values: Array
    dimensions: list[str]
    labels: dict[str, list[str]] = field(default_factory=dict)
    coordinates: dict[str, tuple[list[str], Array]] = field(default_factory=dict)

    def labels_of(self, dimension: str) -> list[str]:
        size = self.values.shape[self.dimensions.index(dimension)]
        return self.labels.get(dimension) or list(map(str, range(size)))


def run_dimensions(
    sizes: Mapping[str, int], stated: Sequence[str], marked: Sequence[str] = ()
) -> list[str]:
    """Return the dimensions that hold the runs, or raise `InputError` if that is unclear.

    They are `stated` by name or number, or else `marked` by the file or known by their names.
    """
    names = list(sizes)
    for name in stated:
        if name not in names and not (name.isdecimal() and int(name) < len(names)):
            raise unknown("--run-dimension", name, names)
    if stated:
        return list(dict.fromkeys(name if name in names else names[int(name)] for name in stated))
    found = [name for name in names if name in marked or RUN_DIMENSIONS.fullmatch(name)]
    if len(found) != 1 and set(found) != {"chain", "draw"}:
        shown = ", ".join(f"{name!r} ({size:,})" for name, size in sizes.items())
        raise InputError(
            f"which of the dimensions {shown} holds the runs? Name it with --run-dimension."
        )
    return found


def flattened(cube: Cube, runs: list[str], notes: list[str], prefix: str = "") -> Table:
    """Return a cube as a table of runs by candidates. With no `runs`, it is a single run."""
    others = [name for name in cube.dimensions if name not in runs]
    order = [cube.dimensions.index(name) for name in (*runs, *others)]
    sizes = {name: cube.values.shape[cube.dimensions.index(name)] for name in others}
    run_names = ["_".join(each) for each in product(*map(cube.labels_of, runs))]
    values = cube.values.transpose(order).reshape(len(run_names), math.prod(sizes.values()))
    varying = [name for name in others if sizes[name] > 1] or others[:1]
    parts = [
        [f"{name}={each}" if len(varying) > 1 else each for each in cube.labels_of(name)]
        for name in varying
    ]
    names = ["_".join([prefix] * bool(prefix) + list(each)) for each in product(*parts)]
    table = Table.named(values, run_names, names, notes)
    table.runs["_".join(runs)] = run_names
    cells = dict(
        zip(others, np.unravel_index(range(len(names)), [*sizes.values()] or 1), strict=False)
    )
    along = {name: ([name], np.arange(float(sizes[name]))) for name in varying if len(varying) > 1}
    for name, (dimensions, given) in (along | cube.coordinates).items():
        if set(dimensions) <= set(others) and set(dimensions) & set(varying):
            table.properties[name] = given[tuple(cells[each] for each in dimensions)]
    numeric = [n for n in varying if n in along and table.properties[n].dtype.kind == "f"]
    return replace(table, axes=numeric if len(numeric) > 1 else [], is_array=True)


def side_by_side(tables: Sequence[Table], variables: Sequence[str]) -> Table:
    """Return several variables' tables as one, with the properties that all of them have."""
    if len(tables) == 1:
        return tables[0]
    shared = [key for key in tables[0].properties if all(key in each.properties for each in tables)]
    properties = {key: np.concatenate([each.properties[key] for each in tables]) for key in shared}
    properties.setdefault("variable", np.repeat(variables, [len(each.names) for each in tables]))
    return replace(
        tables[0],
        values=np.hstack([each.values for each in tables]),
        names=[name for each in tables for name in each.names],
        candidate_places=[place for each in tables for place in each.candidate_places],
        properties=properties,
        axes=[axis for axis in tables[0].axes if axis in shared],
    )
