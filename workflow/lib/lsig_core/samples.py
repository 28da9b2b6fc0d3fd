"""The nested sample, from which scores and information are estimated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from lsig_core.arrays import Array


@dataclass(frozen=True)
class NestedSample:
    """Joint draws (outer) and prior draws (inner), as predictions for the same candidates.

    Attributes
    ----------
    predictions, observations : (outer, n) arrays
    inner : (inner, n) array
    own : (outer,) array
        The inner row that is the very simulation behind each outer row, and must be left
        out of its marginal; -1 where there is none.
    source : (outer,) array
        Which simulation each outer row is. Rows that share one are not independent.
    parameters, inner_parameters : (outer, d) and (inner, d) arrays
        The draws behind the predictions. They may be empty where nothing needs them.
    """

    predictions: Array
    observations: Array
    inner: Array
    own: Array
    source: Array
    parameters: Array = field(default_factory=lambda: np.empty((0, 0)))
    inner_parameters: Array = field(default_factory=lambda: np.empty((0, 0)))

    @classmethod
    def independent(cls, predictions: Array, observations: Array, inner: Array, *x: Array) -> Self:
        """Outer and inner rows that all come from different simulations, and any parameters."""
        size = len(predictions)
        return cls(predictions, observations, inner, np.full(size, -1), np.arange(size), *x)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> Self:
        """The inverse of ``vars``, for samples read from a file."""
        return cls(**{name: arrays[name] for name in cls.__dataclass_fields__ if name in arrays})

    def subset(self, columns: Sequence[int] | Array | slice) -> Self:
        """The same draws on some of the candidates."""
        return replace(
            self,
            predictions=self.predictions[:, columns],
            observations=self.observations[:, columns],
            inner=self.inner[:, columns],
        )

    def rows(self, rows: Array) -> Self:
        """Some of the outer rows, with the same inner sample."""
        names = ["predictions", "observations", "own", "source"]
        names += ["parameters"] * bool(len(self.parameters))
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def inner_sizes(self) -> Array:
        """How many inner rows each outer row's marginal is taken over."""
        return len(self.inner) - (self.own >= 0)

    def evaluations(self) -> int:
        """The likelihoods that one pass needs: each outer row's own, and its inner rows'."""
        return int((1 + self.inner_sizes()).sum())

    def centre(self) -> Array:
        """A typical prediction for each candidate; one that occurs, so that it is valid."""
        head = np.sort(self.inner[:33], axis=0)
        return head[len(head) // 2]
