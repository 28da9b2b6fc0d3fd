"""The candidates' coordinates, from a table's own columns or dimensions."""

from collections.abc import Sequence

import numpy as np

from lsig.errors import InputError, unknown
from lsig.readers.grid import Table
from lsig.readers.labels import usual_axes
from lsig.simulation.model import AnyModel


def place_on_axes(model: AnyModel, table: Table) -> AnyModel:
    """The model with the table's properties, and as coordinates those that are places or times."""
    model = model.replace(properties=dict(table.properties))
    numeric = [
        name
        for name, each in table.properties.items()
        if each.dtype.kind == "f" and np.isfinite(each).all()
    ]
    axes = usual_axes(numeric) or [name for name in table.axes if name in numeric]
    # The x and y of a curvilinear grid only count its cells.
    counted = (np.unique(table.properties[name]) for name in axes)
    if {"lon", "lat"} <= set(numeric) and all((x == np.arange(len(x))).all() for x in counted):
        axes = ["lon", "lat"]
    if axes and model.coordinates is None:
        return place_by_properties(model, axes)
    return model


def place_by_properties(model: AnyModel, names: Sequence[str]) -> AnyModel:
    """With no candidates table, `coordinates` name columns or dimensions of the table itself."""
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
    return model.replace(coordinates=coordinates, axes=axes if len(set(axes)) == 2 else list(names))
