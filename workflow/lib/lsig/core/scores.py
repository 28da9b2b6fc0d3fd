"""The posterior score, grad_y log p(x | y), of Li, Belhadji and Marzouk (2024)."""

import warnings
from dataclasses import dataclass

import numpy as np

from lsig import accounting
from lsig.checks import Array, Seed, count, generator
from lsig.errors import InputError, LsigWarning
from lsig.kernel import parallel
from lsig.kernel.ratios import leave_out
from lsig.models.model import Model
from lsig.noise import Noise
from lsig.simulation.samples import NestedSample, uninformative

# With a median effective sample size below this, one or two draws stand for the posterior.
COLLAPSED = 5.0
WEIGHTS_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Scores:
    """The score at each joint draw, (outer, n), and the weights' median effective size."""

    values: Array
    effective_size: float

    def matrix(self) -> Array:
        """The paper's n x n matrix F, the mean outer product of the scores."""
        return self.values.T @ self.values / len(self.values)

    def caveat(self) -> str | None:
        """What to tell the user, if the weights have collapsed."""
        if self.effective_size >= COLLAPSED:
            return None
        return (
            f"LSIG's importance weights have collapsed (median effective sample size "
            f"{self.effective_size:.1f}), so its scores are noisy. Raise its inner samples (or "
            "add rows to the table), or use the method 'refined'."
        )


def posterior_scores(
    model: Model, *, outer: int = 1000, inner: int = 1000, rng: Seed = None
) -> Scores:
    """Scores at `outer` joint draws, with the marginal estimated from `inner` prior draws."""
    with parallel.using(None):
        sample = model.draw_nested(count("outer", outer), count("inner", inner, 2), generator(rng))
        with np.errstate(all="ignore"):
            scores = scores_of(model.noise, sample)
    if not np.abs(scores.values).max() < 1e150:
        raise InputError(
            "the scores are too large for floating point, as the noise of some prediction is "
            "next to nothing. Model the logs of the measurements, or add a floor to the noise."
        )
    if caveat := scores.caveat():
        warnings.warn(caveat, LsigWarning, stacklevel=2)
    return scores


def scores_of(noise: Noise, sample: NestedSample) -> Scores:
    """T'(y) (eta(x) - W eta), with W the normalised likelihoods of the inner draws."""
    outer, n = sample.predictions.shape
    inner = len(sample.inner)
    accounting.charge(evaluations=sample.evaluations())
    parts = parallel.strips(n) if noise.correlation is None else [slice(0, n)]
    centre = sample.centre()
    values, effective_sizes = np.zeros((outer, n)), np.empty(outer)

    def natural(predictions: Array, part: slice) -> tuple[list[Array], Array]:
        family = noise.subset(part)
        return family.natural(family.interior(predictions[:, part]), centre[part])

    def score_rows(rows: slice) -> None:
        observations = sample.observations[rows]

        def log_likelihoods(part: slice) -> Array:
            statistics = noise.subset(part).statistics(observations[:, part], centre[part])
            components, shares = natural(sample.inner, part)
            return np.hstack(statistics) @ np.hstack(components).T - shares.sum(axis=1)

        weights = np.zeros((len(observations), inner))
        for term in parallel.each(log_likelihoods, parts):
            weights += term
        leave_out(weights, sample.own[rows])
        weights -= weights.max(axis=1, keepdims=True)
        # The floor keeps subnormal numbers, which are slow, out of the next product.
        np.exp(np.maximum(weights, -200.0, out=weights), out=weights)
        weights -= np.exp(-200.0)
        weights /= weights.sum(axis=1, keepdims=True)
        effective_sizes[rows] = 1 / np.vecdot(weights, weights)

        def fill(part: slice) -> None:
            slopes = noise.subset(part).slopes(observations[:, part], centre[part])
            own, others = natural(sample.predictions[rows], part)[0], natural(sample.inner, part)[0]
            for slope, mine, theirs in zip(slopes, own, others, strict=True):
                values[rows, part] += slope * (mine - weights @ theirs)

        list(parallel.each(fill, parts))

    for rows in parallel.pieces(outer, max(1, WEIGHTS_AT_ONCE // inner)):
        score_rows(rows)
    values[:, uninformative(noise, sample.predictions, sample.inner)] = 0.0
    return Scores(values, float(np.median(effective_sizes)))
