"""Coordinates as `--coordinates` names them: a table's own columns, or the candidates' names."""

from collections.abc import Sequence

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, unknown
from lsig.simulation.model import AnyModel, GenerativeModel

NAMES = "names"
"""The value of `coordinates` which says that the candidates' names are their positions."""
# Whole numbers from here on, in uneven steps, are more often identifiers than positions.
IDENTIFIERS, LARGEST_AXIS_NAME = 100, 1e5


def _is_smooth(model: GenerativeModel) -> bool:
    """Whether neighbouring columns go together, and more than distant ones, as on an axis."""
    table = getattr(model, "table", np.empty((0, 0)))[:1000, :200]
    if min(table.shape) < 4:
        return False
    with np.errstate(all="ignore"):
        together = np.atleast_2d(np.nan_to_num(np.corrcoef(table.T)))
    near, far = together.diagonal(1).mean(), together.diagonal(len(together) // 2 + 1).mean()
    return bool(near > 0.5 and 1 - near < 0.6 * (1 - far))


def place_by_names(model: AnyModel, *, stated: bool) -> tuple[AnyModel, str | None]:
    """Rising numeric names, such as times, are their own coordinates. It comes with a note."""
    names = list(map(str, model.candidates))
    try:
        axis: Array = np.array([name.replace(",", ".") for name in names], dtype=float)
    except ValueError:
        if stated:
            raise InputError(f"--coordinates {NAMES} needs names that are all numbers.") from None
        return model, None
    steps = np.diff(axis)
    if not (stated or ((np.abs(axis) < LARGEST_AXIS_NAME).all() and (steps > 0).all())):
        return model, None
    uneven = len(np.unique(steps)) > 1
    if (
        not stated
        and not (axis % 1).any()
        and axis[0] >= IDENTIFIERS
        and uneven
        and not _is_smooth(model)
    ):
        return model, (
            "The candidates' names are numbers, and were taken for identifiers. If they are "
            f"positions, give --coordinates {NAMES}."
        )
    note = "The candidates' names were taken as their positions along an axis."
    return model.with_catalogue(coordinates=axis, axes=["Candidate"]), None if stated else note


def place_by_properties(model: AnyModel, names: Sequence[str]) -> AnyModel:
    """Return the model with some of its table's own columns or dimensions as coordinates."""
    numeric = [name for name, each in model.properties.items() if each.dtype.kind == "f"]
    for name in names:
        if name not in numeric:
            raise InputError(
                f"{unknown('coordinate', name, numeric)} Or give a candidates table that has it."
            )
    coordinates = np.column_stack([model.properties[name] for name in names])
    # A longitude that was known by its units is also stored as "lon", and likewise a latitude.
    known = {model.properties[name].tobytes(): name for name in ("lon", "lat") if name in numeric}
    axes = [known.get(model.properties[name].tobytes(), name) for name in names]
    return model.with_catalogue(
        coordinates=coordinates, axes=axes if len(set(axes)) == 2 else list(names)
    )
