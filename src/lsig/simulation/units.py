"""The units of a model's named things, which results are shown with."""

import re
from collections.abc import Mapping
from typing import Any

from lsig.errors import InputError, located, unknown
from lsig.names import labels, respelled
from lsig.simulation.model import GenerativeModel
from lsig.simulation.observations import VALUE
from lsig.simulation.sites import axes_of

COST = "cost"


def unit_names(model: GenerativeModel) -> list[str]:
    """All that can have a unit, apart from single candidates."""
    vectors = (re.split(r"[.\[]", name)[0] for name in model.parameters)
    named = dict.fromkeys([*model.parameters, *vectors, *model.quantities, *model.constants])
    return [
        *(model.settings or axes_of(model.catalogue)),
        *named,
        *(model.outputs or [VALUE]),
        COST,
    ]


def with_units(model: GenerativeModel, units: Any) -> dict[str, str]:
    """Return a model's units with some more, given as a dict by name or a list of NAME=UNIT."""
    if units is None:
        return dict(model.units)
    if isinstance(units, list | tuple) and all("=" in str(each) for each in units):
        pairs = [(a.strip(), b.strip()) for a, _, b in (str(each).partition("=") for each in units)]
        units = dict(pairs)
        for name in (name for name, unit in pairs if units[name] != unit):
            raise InputError(f"units: {name!r} is given two different units. Keep one.")
    if not isinstance(units, Mapping) or not all(isinstance(u, str) for u in units.values()):
        raise InputError("units must give text for each name, such as t=h or {'t': 'h'}.")
    known, found = unit_names(model), dict(model.units)
    spelled = {name.lower(): name for name in known} | {name: name for name in known}
    for name, unit in zip(respelled(units, known, patterns=False), units.values(), strict=True):
        if name not in spelled and name not in labels(model.candidates):
            with located("units"):
                raise unknown("name", name, known)
        found[spelled.get(name, str(name))] = unit
    return found


def unit_of(model: GenerativeModel, name: str) -> str:
    """Return the unit of a parameter, a quantity, an output or a candidate; "" if none is known."""
    if name in model.units or name in (*model.parameters, *model.quantities):
        # The elements of a vector share its unit.
        return model.units.get(name, model.units.get(re.split(r"[.\[]", name)[0], ""))
    if not model.outputs:
        return model.units.get(VALUE, "")
    output = [each for each in model.outputs if name.endswith(f" {each}")] or model.outputs
    shared = {model.units.get(each, "") for each in output}
    return shared.pop() if len(shared) == 1 else ""


def titled(name: str, unit: str) -> str:
    """Return the title of an axis or a column, with its unit in brackets."""
    return f"{name} ({unit})" if unit else name
