"""The outer and inner samples that every estimator works on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from lsig.checks import Array
from lsig.kernel import parallel
from lsig.noise import Noise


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
        Empty unless they have a density, or something that follows from them has a name.
    """

    predictions: Array
    observations: Array
    inner: Array
    own: Array
    source: Array
    parameters: Array = field(default_factory=lambda: np.empty((0, 0)))
    inner_parameters: Array = field(default_factory=lambda: np.empty((0, 0)))

    @classmethod
    def independent(cls, predictions: Array, observations: Array, inner: Array) -> Self:
        """Outer and inner rows that all come from different simulations."""
        size = len(predictions)
        return cls(predictions, observations, inner, np.full(size, -1), np.arange(size))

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


def reuse_rows(
    rows: int, outer: int, inner: int, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Outer rows, inner rows and `own` for a fixed pool of simulations.

    They are disjoint if the pool allows. Otherwise each outer row is left out of its own
    marginal, and outer rows repeat (with new noise) once all have been used.
    """
    order = rng.permutation(rows)
    outer_rows, inner_rows = np.resize(order, outer), order[-inner:]
    place = np.full(rows, -1)
    place[inner_rows] = np.arange(len(inner_rows))
    return outer_rows, inner_rows, place[outer_rows]


def observe_all(noise: Noise, predictions: Array, rng: np.random.Generator) -> Array:
    """Noisy observations of every candidate; many are drawn in strips, on all cores."""
    parts = parallel.strips(predictions.shape[1])
    if len(parts) == 1 or noise.correlation is not None:
        return noise.sample(predictions, rng)
    observations, key = np.empty_like(predictions), int(rng.integers(2**63))

    def fill(strip: slice) -> None:
        own = np.random.default_rng([key, strip.start])
        observations[:, strip] = noise.subset(strip).sample(predictions[:, strip], own)

    list(parallel.each(fill, parts))
    return observations


def observe(noise: Noise, predictions: Array, columns: Array | None, key: int) -> Array:
    """Noisy observations of the candidates `columns`, or of all of them.

    Under one key, a candidate with independent noise gets the same noise whichever others
    are asked for, so estimates for overlapping designs are closely paired.
    """
    if columns is None:
        return observe_all(noise, predictions, np.random.default_rng(key))
    if noise.correlation is not None:
        return noise.subset(columns).sample(predictions, np.random.default_rng(key))
    observations = np.empty_like(predictions)
    for place, column in enumerate(columns):
        rng = np.random.default_rng([key, int(column)])
        observations[:, [place]] = noise.subset([column]).sample(predictions[:, [place]], rng)
    return observations


def uninformative(noise: Noise, *predictions: Array) -> Array:
    """Candidates that never vary. With correlated noise even those help, by measuring it."""
    first = predictions[0][0]
    constant = np.all([(block == first).all(axis=0) for block in predictions], axis=0)
    return constant & (noise.correlation is None)
