"""Prediction errors in the targets' own units, with their intervals."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from lsig.checks import Array
from lsig.errors import listing
from lsig.objectives.interval import mean_of_repeats

RULING_SHARE, MANY = 0.3, 200


@dataclass(frozen=True)
class Error:
    """How well one target is known without and with a design's measurements.

    Attributes
    ----------
    before, after
        The root mean square error, in the target's units. For a category, the share of
        simulations in which it is named rightly.
    standard_error, interval
        Of `after`; the interval is for 95%. The best possible predictor may do a little better.
    is_category
        Whether the target is a category, and not a number.
    at_most
        Whether the predictors seem to fall well short of the best, by a Laplace approximation.
        `after` is then only an upper limit, the interval starts at 0, and a note says why.

    Examples
    --------
    >>> prior, noise = {"slope": stats.norm(0, 1)}, lsig.Gaussian(sd=1)
    >>> model = lsig.Model(prior, lambda x: x * [1, 3, 2], noise, candidates=["a", "b", "c"])
    >>> error = lsig.information(model, candidates=["b"], rng=0).errors["slope"]
    >>> round(error.before, 1), round(error.after, 1)
    (1.0, 0.3)
    """

    before: float
    after: float
    standard_error: float
    interval: tuple[float, float]
    is_category: bool = False
    at_most: bool = False


@dataclass(frozen=True)
class Losses:
    """For each target and each held-out simulation: the squared error, or 1 for a right class."""

    names: Array
    is_category: Array
    before: Array
    source: Array
    values: Array
    place_variance: float = 0.0
    """For a field that is valued at a sample of its places, the variance that this adds."""
    collapsed: Array = field(default_factory=lambda: np.empty(0, dtype=int))
    """The sources whose likelihood weights rest on a few simulations."""
    approximate: Array = field(default_factory=lambda: np.empty(0))
    """If the predictors fall short, the Laplace approximation to each error that does; else NaN."""

    @property
    def short(self) -> dict[str, float]:
        """Return by name the approximate least error, where the predictors fall short of it."""
        pairs = zip(self.names.tolist(), self.approximate.tolist(), strict=False)
        return {name: value for name, value in pairs if not math.isnan(value)}

    def shortfalls(self) -> list[str]:
        """Return a note on any errors that are only upper limits, with the reason."""
        if not (short := self.short):
            return []
        found = dict(zip(self.names.tolist(), np.sqrt(self.values.mean(axis=1)), strict=True))
        worst = min(short, key=lambda name: short[name] / found[name])
        note = (
            f"The error in {listing(list(short))} is at most what is shown: these readings tell so "
            "much that few simulations fit each data set, and the fitted predictors may be far "
            f"from the best. For {worst!r} they reach {found[worst]:.3g}, and a Laplace "
            f"approximation suggests {short[worst]:.2g}."
        )
        return [note]

    def caveats(self) -> list[str]:
        """Return a note on any errors that are in doubt because one simulation rules them."""
        ruled = self.values.max(axis=1) > RULING_SHARE * self.values.sum(axis=1)
        names = self.names[ruled & ~self.is_category] if len(self.source) >= MANY else []
        text = (
            "The error in {} rests on a few extreme simulations, so even its interval is rough. "
            "If its tails are heavy, ask for its log."
        )
        return [text.format(listing(names))] if len(names) else []


def featured(errors: Mapping[str, Error], most: int) -> dict[str, Error]:
    """Return all the errors in their order, or the `most` that changed most."""

    def share_left(name: str) -> float:
        error = errors[name]
        ends = (error.before, error.after)
        before, after = (1 - end for end in ends) if error.is_category else ends
        return after / before if before else 1.0

    best = set(sorted(errors, key=share_left)[:most])
    return {name: error for name, error in errors.items() if name in best}


def mean_errors(designs: Sequence[Losses], *, shared: bool = True) -> dict[str, Error]:
    """Return each target's error, averaged over independent draws of a design."""
    sources = [each.source for each in designs] if shared else []
    simulations = sum(len(each.source) for each in designs)
    if shared:
        simulations = len(np.unique(np.concatenate(sources)))
    errors, short = {}, {name for each in designs for name in each.short}
    for place, name in enumerate(designs[0].names.tolist()):
        mean = mean_of_repeats([each.values[place] for each in designs], sources)
        mean = mean.widened(float(np.mean([each.place_variance for each in designs])), math.inf)
        before = float(np.mean([each.before[place] for each in designs]))
        if designs[0].is_category[place]:
            # Even if every one was right, a rare miss cannot be ruled out.
            reach = max(mean.reach, 3 / simulations)
            ends = max(mean.value - reach, 0.0), min(mean.value + reach, 1.0)
            errors[name] = Error(before, mean.value, mean.error, ends, True)
            continue
        after = math.sqrt(mean.value)
        # A mean of squares is skewed, and its log much less so.
        factor = math.exp(min(mean.reach / mean.value / 2, 20)) if after else 1.0
        error = mean.error / after / 2 if after else 0.0
        ends = 0.0 if name in short else after / factor, after * factor
        errors[name] = Error(math.sqrt(before), after, error, ends, at_most=name in short)
    return errors
