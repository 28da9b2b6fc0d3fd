"""LSIG's factors from a sample, on a scale that keeps them in range for any noise family."""

import zlib

import numpy as np

from lsig.checks import Array
from lsig.noise import Gaussian, Noise
from lsig.objectives.scores import posterior_score
from lsig_core.log_sobolev import sampled_factors
from lsig_core.samples import NestedSample

# Past this ratio of noise variances within a candidate, a few draws would make up F and S.
WIDEST_NOISE = 1e12


def stable_factors(noise: Noise, sample: NestedSample) -> tuple[Array, Array, list[str]]:
    """Return factors of F and of S, and any caveats."""
    caveats = []
    if _spans_decades(noise, sample):
        noise, sample = _stabilised(noise, sample)
        caveats.append(
            "A candidate's noise spans more than six decades, or is next to 0, so LSIG worked "
            "on the variance-stabilised scale, where its bound holds too."
        )
    scores = posterior_score(noise, sample)
    caveats += filter(None, [scores.caveat()])
    return *sampled_factors(scores.values, sample.observations), caveats


def _spans_decades(noise: Noise, sample: NestedSample) -> bool:
    ends = np.vstack([noise.extremes(sample.predictions), noise.extremes(sample.inner)])
    variances = noise.variance(noise.interior(ends))
    least, most = variances.min(axis=0), variances.max(axis=0)
    exact_zero = (noise.unbind(ends) == 0).any(axis=0) & (least == 0)
    return bool((((most > WIDEST_NOISE * least) | (least < 1e-250)) & ~exact_zero).any())


def _stabilised(noise: Noise, sample: NestedSample) -> tuple[Noise, NestedSample]:
    """Return the noise and the sample on a scale where the noise is about standard normal."""
    both = noise.stabilise(np.vstack([sample.predictions, sample.inner]))
    truths, inner = np.split(both, [len(sample.predictions)])
    unit = Gaussian(sd=1) if noise.correlation is None else Gaussian(covariance=noise.correlation)
    # Scoring is given no generator; the sample's own bits seed the new noise.
    rng = np.random.default_rng(zlib.crc32(sample.observations[0].tobytes()))
    return unit, NestedSample(truths, unit.sample(truths, rng), inner, sample.own, sample.source)
