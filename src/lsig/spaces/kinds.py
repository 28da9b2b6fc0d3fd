"""Which kind of design space a model and its limits make. A new kind gets a line here."""

from typing import Any

from lsig.simulation.model import GenerativeModel
from lsig.spaces.base import DesignSpace
from lsig.spaces.box import Box
from lsig.spaces.groups import Groups
from lsig.spaces.limits import Limits
from lsig.spaces.listed import Listed


def design_space(model: GenerativeModel, limits: Limits, forbidden: Any) -> DesignSpace:
    """`forbidden` is as its user stated it, and so may name groups."""
    if model.ranges is not None:
        return Box(model, limits)
    if limits.groups is not None or model.outputs:
        return Groups(model, limits, forbidden)
    return Listed(model, limits)
