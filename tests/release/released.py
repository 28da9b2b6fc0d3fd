"""The columns of release 0.1.0, and problems whose answers are known without lsig."""

import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from scipy import integrate, special, stats

import lsig
from lsig.cli import main

HERE = Path(__file__).parent
ESTIMATE = ["information", "standard_error", "lower", "upper", "gaussian_approximation", "reliable"]
COSTS = ["sample_draws", "likelihood_evaluations", "seconds"]
COLUMNS = {
    "design": ["rank", "index", "candidate", *ESTIMATE],
    "designs": ["method", "trial", "rank", "index", "candidate"],
    "information": ["method", "trial", "k", *ESTIMATE],
    "summary": ["method", "k", "trials", *ESTIMATE[:4], "unreliable_trials"],
    "costs": ["method", "trial", *COSTS],
    "notes": ["method", "trial", "note"],
    "complexity": ["model", "method", *COSTS],
    "claims": [
        "model",
        "claim",
        "k",
        "unit",
        "ours",
        "against",
        "difference",
        "standard_error",
        "verdict",
    ],
    "refined": [
        "model",
        "method",
        "k",
        *ESTIMATE[:2],
        "refined_lead",
        "lead_standard_error",
        "seconds",
    ],
}

# Four independent Gaussian candidates. With unit noise, b is clearly best, then d, c and a.
NAMES = ["a", "b", "c", "d"]
SPREADS = np.array([0.2, 3.0, 0.8, 1.6])
# Five standard errors of an estimate for one or two of them, from 1,000 draws or rows.
TOLERANCE = 0.2


def prior(size, rng):
    return rng.standard_normal((size, 4))


def forward(parameters):
    return parameters * SPREADS


def four_model(**keywords):
    return lsig.Model(prior, forward, lsig.Gaussian(sd=1), NAMES, **keywords)


def four_table(rows=2000):
    return pd.DataFrame(forward(prior(rows, np.random.default_rng(0))), columns=NAMES)


def exact(indices, sd=1):
    """The information of some of the four candidates."""
    return np.log1p((SPREADS / sd) ** 2)[list(indices)].sum() / 2


def two_level_table(low, high):
    """The candidate "varies" is at either level with equal chance, and "flat" tells nothing."""
    return pd.DataFrame({"flat": np.full(2000, low), "varies": np.tile([low, high], 1000)})


def two_level_information(density, low, high):
    """What "varies" tells, by a sum or quadrature; `density` maps a level to a distribution."""
    pair = [density(low), density(high)]
    ends = np.array([each.ppf([1e-9, 1 - 1e-9]) for each in pair])
    discrete = isinstance(pair[0].dist, stats.rv_discrete)
    y = np.arange(ends.max() + 1) if discrete else np.linspace(ends.min(), ends.max(), 50_001)
    chances = np.array([each.pmf(y) if discrete else each.pdf(y) for each in pair])
    terms = special.rel_entr(chances, chances.mean(axis=0)).mean(axis=0)
    return terms.sum() if discrete else integrate.trapezoid(terms, y)


def linear_information(
    picks,
    n,
    d,
    forward_amplitude,
    forward_length,
    prior_amplitude,
    prior_length,
    noise_amplitude,
    noise_length,
):
    """The information of the built-in linear-Gaussian model, from determinants."""
    seen, grid = np.linspace(0, 1, n)[list(picks)], np.linspace(0, 1, d)

    def kernel(rows, columns, amplitude, length):
        return amplitude * np.exp(-abs(rows[:, None] - columns) / length)

    operator = kernel(seen, grid, forward_amplitude, forward_length)
    signal = operator @ kernel(grid, grid, prior_amplitude, prior_length) @ operator.T
    noise = kernel(seen, seen, noise_amplitude, noise_length)
    return np.log(np.linalg.det(signal + noise) / np.linalg.det(noise)) / 2


def read(path):
    """A result table, as a user's own program would read it."""
    return pd.read_csv(path, sep="\t", converters={"candidate": str})


def assert_leading(table, columns):
    assert list(table.columns[: len(columns)]) == list(columns)


def status(line):
    """Run `lsig` in this process, and undo what loading a model does to the import path."""
    with mock.patch.object(sys, "path", list(sys.path)):
        return main(line.split())


def design(line):
    """The table of a successful `lsig design` in the working folder."""
    assert status(f"design {line} --out out") == 0
    return read("out/design.tsv")
