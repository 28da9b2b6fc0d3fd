"""The constraints on a design that may stop before k picks, since each pick has a price."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any, Self

import numpy as np

from lsig.spaces.constraints import Constraints

MOST_SIZES = 8


class AtMost(Constraints):
    """Constraints under which any number of picks from 1 to k will do, if it meets the quotas."""

    @classmethod
    def of(cls, constraints: Constraints) -> Self:
        return cls(**_fields(constraints))

    def suffices(self, picks: Sequence[int]) -> bool:
        return bool(len(picks)) and not (self.quotas is not None and self.quotas.owed(picks).any())

    def is_complete(self, picks: Sequence[int]) -> bool:
        return self.suffices(picks)

    def of_each_size(self) -> list[Constraints]:
        """Return the constraints for sizes from the least to k, in about equal ratios."""
        owed = 0 if self.quotas is None else int(self.quotas.owed(self.required).sum())
        least = min(max(len(self.required) + owed, 1), self.k)
        sizes = least - 1 + np.geomspace(1, self.k - least + 1, MOST_SIZES).round().astype(int)
        return [Constraints(**_fields(self) | {"k": k}) for k in np.unique(sizes).tolist()]

    def subsets(self, typical_size: int) -> int:
        return sum(map(super().subsets, range(len(self.required), self.k + 1)))


def _fields(constraints: Constraints) -> dict[str, Any]:
    return {each.name: getattr(constraints, each.name) for each in fields(constraints)}
