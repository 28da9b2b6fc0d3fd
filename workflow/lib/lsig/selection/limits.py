"""The limits on a design, as a user states them."""

from dataclasses import dataclass
from typing import Any

from lsig.checks import count
from lsig.options import check_numbers, option


@dataclass
class Limits:
    """At most k picks, and what else they must keep to."""

    k: int
    required: Any = option(
        None, "names", "candidates already installed; k and the budget count them", flag="require"
    )
    forbidden: Any = option(None, "names", "candidates that cannot be used", flag="forbid")
    costs: Any = option(None, "values", "one for each candidate, in order or by name")
    budget: float | None = option(None, "number", "the most that the picks may cost")
    coordinates: Any = option(None, "values", "a time or place for each, if not the model's")
    min_distance: float | None = option(
        None, "number", "the least Euclidean distance between picks, in the coordinates' units"
    )
    repeats: int = option(
        1, "count", "how often a candidate may be measured, observations included"
    )

    def __post_init__(self) -> None:
        self.k = count("k", self.k)
        check_numbers(self)
