"""The limits on a design, as a user states them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lsig.checks import count
from lsig.errors import InputError
from lsig.options import check_numbers, option


@dataclass
class Limits:
    """The limits on a design: at most k picks, and what else they must keep to."""

    k: int
    required: Any = option(
        None, "names", "candidates already installed; k and the budget count them", flag="require"
    )
    forbidden: Any = option(
        None, "names", "candidates that cannot be used: names or patterns", flag="forbid"
    )
    costs: Any = option(None, "values", "one for each candidate, or a function of the settings")
    budget: float | None = option(None, "number", "the most that the picks may cost")
    coordinates: Any = option(None, "values", "a time or place for each, if not the model's")
    min_distance: float | None = option(
        None, "number", "the least Euclidean distance between picks, in the coordinates' units"
    )
    min_distance_km: float | None = option(
        None, "number", "the least distance between picks in km, from the coordinates lon and lat"
    )
    groups: Any = option(
        None,
        "labels",
        "pick whole instruments: a column, or a pattern such as '(*)_*'",
        metavar="COLUMN",
    )
    regions: Any = option(
        None, "labels", "for per_region: a column, or a pattern", metavar="COLUMN"
    )
    per_region: Any = option(
        None, "quota", "the least and most picks, for all or as north=1:2,south=0:1", metavar="1:2"
    )
    repeats: int = option(
        1, "count", "how often a candidate may be measured, observations included"
    )
    made: Any = None
    """In a campaign, what it has measured, which counts towards the budget and the quotas."""

    @property
    def spaced(self) -> bool:
        return bool(self.min_distance or self.min_distance_km)

    @property
    def features(self) -> list[str]:
        """The names of the limits that are given, in the terms of `lsig.compatibility`."""
        given = {name: getattr(self, name) for name in ("groups", "regions", "coordinates")}
        given["listed costs"] = None if callable(self.costs) else self.costs
        if self.forbidden is not None and np.size(np.array(self.forbidden, dtype=object)):
            given["forbidden"] = self.forbidden
        return [name for name, value in given.items() if value is not None]

    def __post_init__(self) -> None:
        self.k = count("k", self.k)
        check_numbers(self)
        if self.min_distance and self.min_distance_km:
            raise InputError("give min_distance or min_distance_km, not both.")
        if (self.regions is None) != (self.per_region is None):
            raise InputError("regions and per_region go together. Give both.")
