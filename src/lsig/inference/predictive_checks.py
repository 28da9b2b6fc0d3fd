"""Prior and posterior predictive checks, for data that a model can hardly have produced."""

import re

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError
from lsig.noise import Noise
from lsig.simulation.observations import Observations

MOST_NAMED = 3


class Replicates:
    """Replicated data: what would have been observed, for each row of some predictions."""

    def __init__(
        self, data: Observations, noise: Noise, predictions: Array, rng: np.random.Generator
    ) -> None:
        self._data, self._noise, self._predictions = data, noise, predictions
        self.values = noise.sample(predictions, rng)

    def centres(self) -> Array:
        """Return, for each observation, a prediction that nearly fits it."""
        nearest = np.abs(self.values - self._data.values).argmin(axis=0)
        return self._predictions[nearest, np.arange(len(self._data))]

    def check(self) -> None:
        """Raise `InputError` for a value that the noise cannot read or that no row can give."""
        fixed = (self._noise.variance(self._predictions) == 0).all(axis=0)
        fixed &= (self.values != self._data.values).all(axis=0) & (np.ptp(self.values, axis=0) == 0)
        with np.errstate(all="ignore"):
            row = self._data.values[None]
            unreadable = ~np.isfinite(self._noise.features(row, self._predictions[0])[0])
        impossible = unreadable | (fixed & self._noise.has_likelihood)
        for at in np.flatnonzero(impossible).tolist():
            raise InputError(
                f"{self._data.titles[at]} is impossible: the model gives {self._span(at)} there. "
                "Mend it, or leave it out."
            )

    def warnings(self, start: int, distinct: float, finding: str) -> list[str]:
        """Return warnings for the worst values from `start` on, given `distinct` useful draws.

        A value is suspect if it is further past the most extreme replicate than that one is past
        the 2% quantile. For normal replicates that is about five standard deviations.
        """
        if distinct < 10:
            return []
        share, data = np.clip(25 / distinct, 0.02, 0.5), self._data
        excess = _excess(self.values, data.values, share)
        # A value that is a thousand times too small is near enough on a plain scale.
        positive = (self.values.min(axis=0) > 0) & (data.values > 0)
        ours, theirs = (
            np.log(np.where(positive, each, 1.0)) for each in (self.values, data.values)
        )
        excess = np.maximum(excess, _excess(ours, theirs, share))[start:]
        suspect = start + np.argsort(-excess, kind="stable")[: int((excess > 1).sum())]
        notes = [
            f"{_capitalised(data.titles[at])} {finding} {self._span(at)} there. "
            "Check the value and its unit; it was used as it is."
            for at in suspect[:MOST_NAMED]
        ]
        if len(suspect) > MOST_NAMED:
            notes[-1] += f" So were {len(suspect) - MOST_NAMED} more of the kind."
        return notes

    def _span(self, at: int) -> str:
        low, high = (f"{end:.4g}" for end in np.quantile(self.values[:, at], [0.005, 0.995]))
        return low if low == high else f"about {low} to {high}"


def _excess(replicates: Array, values: Array, share: float) -> Array:
    rank = round(share * (len(replicates) - 1))
    least, low, high, most = np.sort(replicates, axis=0)[[0, rank, -1 - rank, -1]]
    with np.errstate(all="ignore"):
        ratios = np.array([(least - values) / (low - least), (values - most) / (most - high)])
    return np.nan_to_num(ratios, nan=0.0).max(axis=0)


def _capitalised(title: str) -> str:
    """Return an observation's title to begin a sentence. A file's name stays as it is."""
    return re.sub(r"^observation (?=\d+ \()", "Observation ", title)
