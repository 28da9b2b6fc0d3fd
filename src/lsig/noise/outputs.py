"""A noise of its own for each output of a model."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from typing import Any, Self

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, located
from lsig.noise.base import Noise
from lsig.noise.gaussian import Gaussian
from lsig.noise.rules import PREDICTION, Scope


class ByOutput(Noise):
    """Noise with a family for each output of a model.

    Each of the `parts` has settings for every candidate, and serves those of its own output. The
    parts' components of T and eta are laid over one another, with zeros where one has fewer.
    """

    def __init__(self, parts: Mapping[str, Noise]) -> None:
        super().__init__()
        self.parts, self._output = dict(parts), np.arange(len(parts))
        self._served: list[tuple[Array, Noise]] | None = None
        kinds = {part.has_likelihood for part in parts.values()}
        if len(kinds) > 1:
            raise InputError("the noise must be included in all the outputs, or in none.")
        self.has_likelihood = kinds.pop()
        self.has_scores = all(part.has_scores for part in parts.values())

    def mapped(self, change: Callable[[Noise], Noise]) -> Self:
        """Return a copy in which `change` has been applied to each output's noise."""
        other = copy(self)
        other.parts, other._served = {}, None
        for name, part in self.parts.items():
            with located(f"the output {name!r}"):
                other.parts[name] = change(part)
        other.has_scores = all(part.has_scores for part in other.parts.values())
        return other

    @property
    def served(self) -> list[tuple[Array, Noise]]:
        """The candidates of each output that has any, paired with their noise."""
        if self._served is None:
            found = [np.flatnonzero(self._output == at) for at in range(len(self.parts))]
            pairs = zip(found, self.parts.values(), strict=True)
            self._served = [(own, part.subset(own)) for own, part in pairs if len(own)]
        return self._served

    def split(self, *arrays: Array) -> Iterator[tuple[Array, Noise, list[Array]]]:
        """Yield each part's columns, its noise, and those columns of the arrays in its form."""
        for columns, part in self.served:
            plain = [a[PREDICTION] if a.dtype.names and not part.fields else a for a in arrays]
            yield columns, part, [each[..., columns] for each in plain]

    def _joined(self, method: str, *arrays: Array, **more: Any) -> Array:
        shape = np.broadcast_shapes(*(each.shape for each in arrays))
        found = [(at, getattr(part, method)(*own, **more)) for at, part, own in self.split(*arrays)]
        whole = np.empty(shape, np.result_type(*(values for _, values in found)))
        for columns, values in found:
            whole[..., columns] = values
        return whole

    def _overlaid(self, found: Sequence[Sequence[Any]], shape: tuple[int, ...]) -> list[Any]:
        """Return the parts' components in common arrays. The first two are any residual's."""
        starts = [2 * (self.has_residual and not part.has_residual) for _, part in self.served]
        depth = max(start + len(each) for start, each in zip(starts, found, strict=True))
        whole = np.zeros((depth, *shape))
        for (columns, _), start, components in zip(self.served, starts, found, strict=True):
            for at, component in enumerate(components, start):
                whole[at][..., columns] = component
        return list(whole)

    def statistics(self, observations: Array, centre: Array) -> list[Array]:
        found = [part.statistics(*own) for _, part, own in self.split(observations, centre)]
        return self._overlaid(found, observations.shape)

    def slopes(self, observations: Array, centre: Array) -> list[Array | float]:
        found = [part.slopes(*own) for _, part, own in self.split(observations, centre)]
        return self._overlaid(found, observations.shape)

    def natural(self, predictions: Array, centre: Array) -> tuple[list[Array], Array]:
        found, shares = [], np.empty(predictions.shape)
        for columns, part, own in self.split(predictions, centre):
            components, shares[..., columns] = part.natural(*own)
            found.append(components)
        return self._overlaid(found, predictions.shape), shares

    def sample(self, predictions: Array, rng: np.random.Generator) -> Array:
        return self._joined("sample", predictions, rng=rng)

    def variance(self, predictions: Array) -> Array:
        return self._joined("variance", predictions)

    def expected(self, predictions: Array) -> Array:
        return self._joined("expected", predictions)

    def pairwise(self, observations: Array, predictions: Array) -> Array:
        return self._joined("pairwise", observations, predictions)

    def features(self, observations: Array, centre: Array) -> Array:
        return self._joined("features", observations, centre)

    def standardise(self, predictions: Array) -> Array:
        return self._joined("standardise", predictions)

    def stabilise(self, predictions: Array) -> Array:
        return self._joined("stabilise", predictions)

    def outside(self, predictions: Array) -> Array:
        return self._joined("outside", predictions)

    def impossible(self, observations: Array) -> Array:
        return self._joined("impossible", observations)

    def never_gives(self, observations: Array, predictions: Array) -> Array:
        return self._joined("never_gives", observations, predictions)[:1]

    def changes(self, here: Array, there: Array) -> Array:
        whole = np.zeros((*there.shape[:2], 1 + bool(self.fields), there.shape[2]))
        for columns, part, own in self.split(here, there):
            found = part.changes(*own)
            whole[:, :, : found.shape[2], columns] = found
        return whole

    def steps(self, predictions: Array) -> tuple[Array, Array]:
        steps = np.empty((2, *predictions.shape))
        for columns, part, own in self.split(predictions):
            steps[0][..., columns], steps[1][..., columns] = part.steps(*own)
        return steps[0], steps[1]

    def _changed(self, method: str, predictions: Array, whole: Array) -> Array:
        """Return `whole`, filled with the predictions that each part's `method` returns."""
        for columns, part, own in self.split(predictions):
            (whole if part.fields else self.unbind(whole))[:, columns] = getattr(part, method)(*own)
        return whole

    def interior(self, predictions: Array) -> Array:
        return self._changed("interior", predictions, predictions.copy())

    def extremes(self, predictions: Array) -> Array:
        return self._changed("extremes", predictions, predictions[[0, 0]])

    def fault(self, prediction: Array) -> str:
        ((_, part, own),) = self.split(prediction)
        return part.fault(*own)

    @property
    def is_normal(self) -> bool:
        return all(part.is_normal for part in self.parts.values())

    @property
    def is_additive(self) -> bool:
        return all(part.is_additive for part in self.parts.values())

    @property
    def has_residual(self) -> bool:
        return any(part.has_residual for _, part in self.served)

    def residual_tables(self) -> list[tuple[Array | slice, Array]]:
        found = ((columns, part.residual_tables()) for columns, part in self.served)
        return [(columns[some], table) for columns, tables in found for some, table in tables]

    @property
    def is_pairwise(self) -> bool:
        return any(part.is_pairwise for _, part in self.served)

    @property
    def is_by_name(self) -> bool:
        return any(part.is_by_name for part in self.parts.values())

    def resolved(self, scope: Scope) -> Noise:
        return self.mapped(lambda part: part.resolved(scope) if part.is_by_name else part)

    @property
    def needs(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for part in self.parts.values() for name in part.needs))

    @property
    def fields(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for part in self.parts.values() for name in part.fields))

    def bind(self, predictions: Array, drawn: Mapping[str, Array]) -> Array:
        if not self.fields:
            return predictions
        whole = np.zeros(predictions.shape, [(name, float) for name in self.fields])
        whole[PREDICTION] = predictions
        for columns, part, (own,) in self.split(predictions):
            bound = part.bind(own, drawn)
            for name in part.fields:
                whole[name][:, columns] = bound[name]
        return whole

    def subset(self, columns: Sequence[int] | Array | slice) -> Self:
        part = copy(self)
        part.parts = {name: each.subset(columns) for name, each in self.parts.items()}
        part._output, part._served = self._output[columns], None
        return part

    def matched(self, names: Sequence[Any]) -> Self:
        return self.mapped(lambda part: part.matched(names))

    def for_outputs(self, points: int, outputs: int) -> Noise:
        if any(part.correlation is not None for part in self.parts.values()):
            return self._correlated(points)
        whole = self.mapped(lambda part: part.for_outputs(points, outputs))
        whole._output = np.tile(np.arange(outputs), points)
        return whole

    def _correlated(self, points: int) -> Noise:
        """Return Gaussian noise with one covariance, which has a block for each output."""
        count = len(self.parts)
        covariance = np.zeros((points * count, points * count))
        for at, part in enumerate(self.parts.values()):
            if not part.is_constant_gaussian:
                raise InputError("if one output's noise has a covariance, the others need an sd.")
            sd = np.broadcast_to(part.settings["sd"], points)
            correlation = np.eye(points) if part.correlation is None else part.correlation
            covariance[at::count, at::count] = correlation * np.outer(sd, sd)
        return Gaussian(covariance=covariance)

    def __repr__(self) -> str:
        return "{" + ", ".join(f"{name!r}: {part!r}" for name, part in self.parts.items()) + "}"
