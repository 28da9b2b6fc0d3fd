"""Prior and posterior predictive checks, for data that a model can hardly have produced."""

import re

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError
from lsig.noise import Noise
from lsig.simulation.observations import Observations
from lsig.simulation.sites import Domain

MOST_NAMED = 3
# The test of fit takes residuals from this many posterior draws, each ranked among replicates.
FIT_DRAWS, RANKED_AMONG = 5, 200
# Data from the model itself fail that test with at most twice this chance.
MISFIT_LEVEL = 5e-4
# Far outside the ranges, a value must not be in this share of either tail of its replicates.
UNLIKELY = 0.005
MISFIT = "The model does not fit the data as a whole"


class Replicates:
    """Replicated data: what would have been observed, for each row of some predictions."""

    def __init__(
        self, data: Observations, noise: Noise, predictions: Array, rng: np.random.Generator
    ) -> None:
        self._data, self._noise, self._predictions = data, noise, predictions
        self.values = noise.sample(predictions, rng)

    def centres(self) -> Array:
        """Return, for each observation, a prediction that nearly fits it."""
        if self._noise.is_additive:
            # Nothing then cancels, however small the noise is beside the prior's spread.
            return self._data.values
        nearest = np.abs(self.values - self._data.values).argmin(axis=0)
        return self._predictions[nearest, np.arange(len(self._data))]

    def impossible(self) -> Array:
        """Return a mask of the values that the noise cannot read, or that no row can give."""
        noise, predictions, row = self._noise, self._predictions, self._data.values[None]
        fixed = (self.values != row).all(axis=0) & (np.ptp(self.values, axis=0) == 0)
        if fixed.any():
            fixed &= (noise.variance(predictions) == 0).all(axis=0) & noise.has_likelihood
        with np.errstate(all="ignore"):
            unreadable = ~np.isfinite(noise.features(row, predictions[0])[0])
        return fixed | unreadable | noise.never_gives(row, predictions)[0]

    def check(self) -> None:
        """Raise `InputError` for the first value that is `impossible`."""
        for at in np.flatnonzero(self.impossible()).tolist():
            are_counts = np.ptp(self.values[:, at]) and not (self.values[:, at] % 1).any()
            raise InputError(
                f"{self._data.titles[at]} is impossible: the model gives {self._span(at)} there"
                f"{', in whole numbers' if are_counts else ''}, and never this value. Mend it, or "
                "leave it out."
            )

    def check_far(self, where: Domain) -> None:
        """Raise `InputError` for a value far outside the ranges that the model does not predict.

        A wrong unit or a typing error is then likelier than a reading.
        """
        for at in np.flatnonzero(where.are_far(self._data.sites)).tolist():
            low, high = np.quantile(self.values[:, at], [UNLIKELY, 1 - UNLIKELY])
            if not low <= self._data.values[at] <= high:
                raise InputError(
                    f"{self._data.titles[at]}: {where.outside(self._data.sites[[at]])} The model "
                    f"predicts {low:.4g} to {high:.4g} there. Mend it, or widen the ranges."
                )

    def warnings(self, start: int, distinct: float, finding: str, known: list[str]) -> list[str]:
        """Return warnings for the worst values from `start` on, given `distinct` useful draws.

        A value is suspect if it is further past the most extreme replicate than that one is past
        the 2% quantile. For normal replicates that is about five standard deviations. A value
        that a `known` warning names is passed over.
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
        suspect = [
            at
            for at in start + np.argsort(-excess, kind="stable")[: int((excess > 1).sum())]
            if not _is_named(data.titles[at], known)
        ]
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


def misfit(
    data: Observations, noise: Noise, predictions: Array, known: list[str], rng: np.random.Generator
) -> list[str]:
    """Return a warning if the data as a whole are too far from some posterior draws' predictions.

    If the model is right, the residuals from a posterior draw are independent and standard normal.
    So are their scaled sums over runs of 2, 4, ... neighbours, which show a trend
    that a large or unknown noise level would hide. Each length of run gives a chi-squared test.
    A value that a `known` warning names is left out.
    """
    from scipy.special import chdtrc

    sites = data.sites.reshape(len(data), -1).T[::-1]
    outputs = [data.outputs] if len(data.outputs) else []
    residuals = _residuals(data.values, noise, predictions, rng)
    residuals[:, [_is_named(title, known) for title in data.titles]] = 0.0
    residuals = residuals[:, np.lexsort([*sites, *outputs])]
    chances = []
    for length in 2 ** np.arange(max(len(data).bit_length() - 1, 1)):
        starts = np.arange(0, len(data), length)
        squares = np.add.reduceat(residuals, starts, axis=1) ** 2
        chances.append(chdtrc(len(starts), squares @ (1 / np.diff(starts, append=len(data)))))
    if len(chances) * np.median(np.min(chances, axis=0)) > MISFIT_LEVEL:
        return []
    finding = "neighbouring readings lie on the same side of the fit"
    if len(chances) * np.median(chances[0]) <= MISFIT_LEVEL:
        total = np.median((residuals**2).sum(axis=1))
        finding = f"chi-squared is {total:,.0f}, where about {len(data):,} is expected"
    return [
        f"{MISFIT}: over {len(data):,} observations, {finding}. The posterior may be wrong, and "
        "too narrow. Check the model's form, the noise level and the units."
    ]


def _residuals(values: Array, noise: Noise, predictions: Array, rng: np.random.Generator) -> Array:
    """Return the residuals from each row of predictions, on a standard normal scale."""
    from scipy.special import ndtri

    if noise.is_additive or noise.correlation is not None:
        return noise.changes(predictions, np.broadcast_to(values, (1, *predictions.shape)))[0, :, 0]
    # A rank among replicates, with ties broken at random, is uniform under any noise.
    again = noise.sample(np.tile(predictions, (RANKED_AMONG, 1)), rng)
    again = again.reshape(RANKED_AMONG, *predictions.shape)
    below, equal = (again < values).sum(axis=0), (again == values).sum(axis=0)
    return ndtri((below + (equal + 1) * rng.random(below.shape)) / (RANKED_AMONG + 1))


def _excess(replicates: Array, values: Array, share: float) -> Array:
    rank = round(share * (len(replicates) - 1))
    least, low, high, most = np.sort(replicates, axis=0)[[0, rank, -1 - rank, -1]]
    with np.errstate(all="ignore"):
        ratios = np.array([(least - values) / (low - least), (values - most) / (most - high)])
    return np.nan_to_num(ratios, nan=0.0).max(axis=0)


def _is_named(title: str, warnings: list[str]) -> bool:
    return any(each.startswith(_capitalised(title)) for each in warnings)


def _capitalised(title: str) -> str:
    """Return an observation's title to begin a sentence. A file's name stays as it is."""
    return re.sub(r"^observation (?=\d+ \()", "Observation ", title)
