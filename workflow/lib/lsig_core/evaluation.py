"""The information of a design's first k picks, on samples that did not choose it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lsig_core.accounting import note
from lsig_core.arrays import Arrays
from lsig_core.baselines import gaussian_information
from lsig_core.intervals import Mean, bounds_in_words, interval
from lsig_core.kernel.products import covariance_factor
from lsig_core.likelihoods import Likelihood
from lsig_core.models import LinearGaussian
from lsig_core.nmc import nmc_terms
from lsig_core.samples import NestedSample
from lsig_core.scores import COLLAPSED

OUTER, INNER = 2000, 10_000
"""The sample sizes where a config gives none."""
GAUSSIAN_ROWS = 2000
# The bounds have parted when their gap passes this share of the value, within these nats.
PARTED = 0.05, (0.02, 0.25)
# Under this many nats, the information may lie in readings too rare for the sample to show.
NEXT_TO_NOTHING = 0.01


class Information(NamedTuple):
    """A row of `information.tsv`, in nats. The interval holds the truth 95% of the time."""

    information: float
    standard_error: float
    lower: float
    upper: float
    gaussian_approximation: float
    reliable: bool
    interval_low: float
    interval_high: float


def exact_information(model: LinearGaussian, picks: list[int]) -> Information:
    """The closed form (Equation 24)."""
    root = np.linalg.cholesky(model.noise_covariance[np.ix_(picks, picks)])
    value = gaussian_information(np.linalg.solve(root, model.signal[:, picks].T).T)
    return Information(value, 0.0, value, value, value, True, value, value)


def nmc_information(likelihood: Likelihood, sample: NestedSample, picks: list[int]) -> Information:
    """The paper's estimate by nested Monte Carlo, which is an upper bound in expectation."""
    likelihood, sample = likelihood.subset(picks), sample.subset(picks)
    upper_terms, lower_terms, effective_sizes = nmc_terms(likelihood, sample)
    upper, lower = Mean.of(upper_terms), Mean.of(lower_terms)
    lower = lower._replace(value=min(lower.value, upper.value))
    signal = covariance_factor(likelihood.stabilise(sample.inner[:GAUSSIAN_ROWS]))
    return Information(
        upper.value,
        upper.error,
        lower.value,
        upper.value,
        gaussian_information(signal),
        is_reliable(lower.value, upper.value, float(np.median(effective_sizes))),
        *interval(lower, upper),
    )


def is_reliable(
    lower: float,
    upper: float,
    effective_size: float,
    parted: tuple[float, tuple[float, float]] = PARTED,
) -> bool:
    """Whether the bounds are close, and more than a few inner draws have weight."""
    share, nats = parted
    return bool(not upper - lower > np.clip(share * lower, *nats) and effective_size >= COLLAPSED)


def as_columns(rows: Sequence[Information]) -> Arrays:
    """A column for each field of the rows for k = 1, 2, ..., with a note if any is in doubt."""
    if doubtful := [k for k, row in enumerate(rows, 1) if not row.reliable]:
        row = rows[doubtful[-1] - 1]
        note(
            f"At k = {doubtful[-1]}: The information is not pinned down: "
            f"{bounds_in_words(row.lower, row.upper)}. Raise the evaluation's inner samples."
        )
    if rows[-1].interval_high < NEXT_TO_NOTHING:
        note("These measurements tell next to nothing, or only in readings too rare to be drawn.")
    columns = zip(Information._fields, zip(*rows, strict=True), strict=True)
    return {"k": np.arange(1, len(rows) + 1)} | {name: np.array(each) for name, each in columns}
