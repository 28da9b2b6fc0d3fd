"""Several outputs at a point, as when one blood sample gives a drug's level and its effect."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lsig.names import labels
from lsig.simulation.model import AnyModel
from lsig.simulation.simulators import Function, Pointwise, Simulator
from lsig.simulation.sites import coordinates_of

POINT = "point"
"""The property that says which point a candidate is an output of."""


def with_outputs(model: AnyModel, outputs: Sequence[str]) -> AnyModel:
    """The model, for a forward map that returns (draws, points, outputs).

    Each output at each point becomes a candidate, and a pick reads all those of its point.
    """
    assert isinstance(model.simulator, Function)
    count = len(outputs)
    simulator: Simulator = replace(model.simulator, outputs=count)
    model = model.replace(simulator=simulator, outputs=tuple(outputs))
    if model.ranges is not None:
        return model.at(model.coordinates)
    if isinstance(simulator, Pointwise):
        simulator = simulator.at(simulator.points)
    each, names = np.arange(model.n).repeat(count), labels(model.candidates)
    places = coordinates_of(model)
    return model.replace(
        simulator=simulator,
        candidates=[f"{name} {output}" for name in names for output in outputs],
        noise=model.noise.subset(each),
        coordinates=None if places is None else places[each],
        properties={POINT: np.array(names)[each]},
    )


def as_list(model: AnyModel) -> AnyModel:
    """A model over ranges, with its present points as its only candidates."""
    if model.ranges is None or not model.outputs:
        return model.replace(ranges=None)
    return model.replace(ranges=None, properties={POINT: np.array([*map(str, model.candidates)])})
