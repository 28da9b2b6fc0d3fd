"""Models. A new built-in one is a file here and a line in `BUILT_IN`."""

from collections.abc import Callable

from lsig.models.epidemic_model import epidemic
from lsig.models.linear_model import linear_gaussian
from lsig.models.model import Model
from lsig.models.poisson_model import spatial_poisson

BUILT_IN: dict[str, Callable[..., Model]] = {
    "linear_gaussian": linear_gaussian,
    "epidemic": epidemic,
    "spatial_poisson": spatial_poisson,
}

__all__ = ["BUILT_IN", "epidemic", "linear_gaussian", "spatial_poisson"]
