"""Models as users state them. A built-in one is a function and a line in `BUILT_IN`."""

from collections.abc import Callable
from typing import Any

from lsig.aliases import submodule
from lsig.models.model import Model
from lsig.models.paper import epidemic, linear_gaussian, spatial_poisson

BUILT_IN: dict[str, Callable[..., Model]] = {
    "linear_gaussian": linear_gaussian,
    "epidemic": epidemic,
    "spatial_poisson": spatial_poisson,
}

__all__ = ["BUILT_IN", "epidemic", "linear_gaussian", "spatial_poisson"]


def __getattr__(name: str) -> Any:
    return submodule(__name__, name)
