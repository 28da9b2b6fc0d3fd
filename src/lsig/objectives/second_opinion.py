"""A second opinion on the predictors' errors, from a Laplace approximation to each posterior.

Where many simulations fit a data set, their weighted mean is nearly the best predictor. Where few
do, regressions take over, and nothing shows how far those are from the best. The posterior
variance of the linearised model does. It is no bound and no real predictor, so it is never
reported as the error: it only marks the errors that are far above it as upper limits.
"""

import math
from dataclasses import replace
from typing import Self

import numpy as np

from lsig.checks import Array
from lsig.noise import Noise
from lsig.objectives.errors import Losses
from lsig.objectives.laplace import Linearisation, are_continuous, neighbours
from lsig.objectives.predictors.blend import Predictors
from lsig.objectives.quantities import is_category
from lsig.simulation.samples import Sample

# Predictors fall well short if they leave this many times the approximation's squared error.
SHORT = 2.0
# The held-out draws that are linearised, within about as many simulations as the inner sample has.
FEWEST_DRAWS, MOST_DRAWS, MOST_PARAMETERS = 32, 256, 500
# Neighbours come from this many inner draws. The factor errs towards finding other modes.
SEARCHED_ROWS, ELSEWHERE = 2000, 2.0
# Under still heavier tails, a better predictor would set outliers aside.
HEAVIEST = 3.0


def is_in_doubt(losses: Losses) -> bool:
    """Return whether enough of some error is on collapsed weights for it to fall well short."""
    values = losses.values[~losses.is_category]
    doubtful = values @ np.isin(losses.source, losses.collapsed)
    return bool((doubtful > (1 - 1 / SHORT) * values.sum(axis=1)).any())


class SecondOpinion:
    """The model's slopes at the first fold's first held-out draws, for designs among `columns`."""

    def __init__(self, predictors: Predictors, columns: Array) -> None:
        fold, quantities = predictors.folds[0], predictors.quantities
        model, self._columns = fold.model, np.union1d(columns, quantities.columns)
        self._noise, sample = model.noise, fold.restricted(self._columns)[1]
        size = np.clip(len(sample.inner) // sample.parameters.shape[1], FEWEST_DRAWS, MOST_DRAWS)
        rows = np.sort(np.unique(sample.source, return_index=True)[1])[:size]
        self._source = sample.source[rows]
        draws = np.vstack([sample.parameters[rows], sample.inner_parameters[:SEARCHED_ROWS]])
        self._predictions = np.vstack([sample.predictions[rows], sample.inner[:SEARCHED_ROWS]])
        self._line = line = Linearisation(model, None, draws, len(rows))
        self._discrete = draws[:, ~are_continuous(draws)]
        self._responses = line.responses(model, self._columns)
        steps = Sample(line.parameters, self._responses.reshape(-1, len(self._columns)))
        known = quantities.values(model, Sample(draws, self._predictions), self._columns)
        with np.errstate(all="ignore"):
            moved = quantities.values(model, steps, self._columns)
        # By name, the values at all the draws and the gradients at the first. A step has no slope.
        self._targets = {
            name: (values.reshape(len(draws), -1), line.gradients(moved[name]))
            for name, values in known.items()
            if not is_category(values) and are_continuous(values.reshape(len(draws), -1)).any()
        }

    @classmethod
    def of(cls, predictors: Predictors, columns: Array) -> Self | None:
        """Return the second opinion, or None for a table, or if the slopes cannot be taken."""
        fold = predictors.folds[0]
        draws = fold.sample.inner_parameters[:SEARCHED_ROWS]
        if fold.model.simulator.is_stored or len(draws) < FEWEST_DRAWS:
            return None
        if not 0 < are_continuous(draws).sum() <= MOST_PARAMETERS:
            return None
        try:
            return cls(predictors, columns)
        except Exception:
            # A step may leave the prior, as with shares that sum to 1, and a model may refuse it.
            return None

    def variances(self, picks: Array) -> dict[str, Array]:
        """Return each numeric target's approximate posterior variance at each linearised draw.

        Slopes see neither other modes nor discrete parameters. The draws nearest in the data do,
        and each that lies elsewhere adds half its squared distance, as a posterior draw would.
        """
        line, noise = self._line, self._noise.subset(picks)
        places = np.searchsorted(self._columns, picks)
        slopes = line.slopes_of(noise, self._responses[:, :, places])
        size, predictions = len(slopes), self._predictions[:, places]
        near, away = neighbours(noise, predictions, slopes, line.standard, ELSEWHERE)
        away |= (self._discrete[near] != self._discrete[:size, None]).any(axis=2)
        whitened = slopes.reshape(size, -1, len(line.root)) @ line.root
        whitened /= math.sqrt(_heaviness(noise, predictions[0]))
        _, strengths, axes = np.linalg.svd(whitened, full_matrices=False)
        found = {}
        for name, (values, gradients) in self._targets.items():
            seen = gradients @ axes.swapaxes(1, 2)
            unseen = gradients - seen @ axes
            local = np.vecdot(unseen, unseen) + np.vecdot(
                seen, seen / (1 + strengths[:, None] ** 2)
            )
            distances = ((values[near] - values[:size, None]) ** 2).mean(axis=2)
            beyond = _beyond(distances[away], distances[~away])
            found[name] = local.mean(axis=1) + beyond * (away * distances).mean(axis=1) / 2
        return found

    def checked(self, picks: Array, losses: Losses) -> Losses:
        """Return a design's losses, with the approximate errors if the predictors fall short.

        Once they fall well short for one target, every error that is clearly higher is marked.
        """
        _, here, there = np.intersect1d(self._source, losses.source, return_indices=True)
        collapsed, variances = np.isin(self._source[here], losses.collapsed), self.variances(picks)
        approximate, is_short = np.full(len(losses.names), np.nan), False
        for at, (name, own) in enumerate(zip(losses.names.tolist(), losses.values, strict=True)):
            if name not in variances or not collapsed.any():
                continue
            best = np.where(collapsed, variances[name][here], own[there])
            least = best.mean()
            # Errors at the level of rounding are no shortfall. A NaN slope gives no opinion.
            if not 0 < least < own.mean() > 1e-20 * losses.before[at]:
                continue
            clear = own[there].mean() > max(SHORT, _by_chance(best)) * least
            is_short |= clear and own.mean() > SHORT * least
            if clear or own.mean() - 2 * own.std() / math.sqrt(len(own)) > least:
                approximate[at] = math.sqrt(least)
        return replace(losses, approximate=approximate) if is_short else losses


def _heaviness(noise: Noise, prediction: Array) -> float:
    """Return the noise's variance over that of a normal with its quartiles, within limits.

    Slopes are in units of the noise's bulk, but a lone reading's outliers fool any predictor.
    """
    seen = noise.sample(np.tile(prediction, (SEARCHED_ROWS, 1)), np.random.default_rng(0))
    bulk = (np.ptp(np.quantile(seen, [0.25, 0.75], axis=0), axis=0) / 1.349) ** 2
    ratios = np.divide(seen.var(axis=0), bulk, out=np.ones(len(bulk)), where=bulk > 0)
    return float(np.median(ratios).clip(1, HEAVIEST))


def _beyond(away: Array, at_home: Array) -> float:
    """Return the share of the squared distance to other modes that sparse draws do not explain.

    If they explain half, the target is taken to be the same in all modes.
    """
    explained = float(at_home.mean() / away.mean()) if away.any() and at_home.size else 0.0
    return 1 - explained if explained < 0.5 else 0.0


def _by_chance(variances: Array) -> float:
    """Return by what factor squared normal errors pass these variances, once in 1,000 times.

    Their sum is about chi-squared (Satterthwaite), and its cube root normal (Wilson and Hilferty).
    """
    spread = 2 / 9 * ((variances / variances.sum()) ** 2).sum()
    return float(1 - spread + 3.1 * math.sqrt(spread)) ** 3
