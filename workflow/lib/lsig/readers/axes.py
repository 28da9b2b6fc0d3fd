"""The candidates' coordinates, from a table's own columns or dimensions."""

import numpy as np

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
        places = np.column_stack([table.properties[name] for name in axes])
        return model.replace(coordinates=places, axes=axes)
    return model
