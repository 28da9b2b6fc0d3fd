"""Which kind of design space a model and its limits make. A new kind gets a line here."""

from typing import Any

from lsig.simulation.model import GenerativeModel
from lsig.spaces.base import DesignSpace
from lsig.spaces.box import Box
from lsig.spaces.groups import Groups
from lsig.spaces.limits import Limits
from lsig.spaces.listed import Listed


def design_space(model: GenerativeModel, limits: Limits, forbidden: Any) -> DesignSpace:
    """Return the design space for a model and its limits. `forbidden` may also name groups."""
    if model.ranges is not None:
        return Box(model, limits)
    if limits.groups is not None or model.outputs:
        return Groups(model, limits, forbidden)
    return Listed(model, limits)
