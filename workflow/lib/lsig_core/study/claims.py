"""The claims of Li, Belhadji and Marzouk (2024), each with a computed verdict."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from lsig_core.arrays import Array
from lsig_core.evaluation import exact_information
from lsig_core.greedy import greedy_picks, up_to
from lsig_core.intervals import Mean
from lsig_core.methods import LogSobolevGreedy
from lsig_core.models import LinearGaussian
from lsig_core.study.summary import paired_difference

HOLDS, OPEN, CONTRADICTED, NOT_JUDGED = "holds", "not resolved", "contradicted", "not judged"
# The linear-Gaussian claims are judged at these k. Near k = n all designs are the same.
LINEAR_SIZES = range(5, 41, 5)
# The paper puts no number to "similar"; here it means within this share of the information.
SIMILAR = 0.05

# The first method, its relation to the second, and at which k (None: the largest).
RANKINGS: dict[str, list[tuple[str, str, str, range | None]]] = {
    "linear_gaussian": [
        ("lsig", "is similar to", "nmc_greedy", LINEAR_SIZES),
        ("lsig", "beats", "random", LINEAR_SIZES),
    ],
    "epidemic": [
        ("lsig", "is similar to", "nmc_greedy", None),
        ("lsig", "beats", "gaussian", None),
        ("nmc_greedy", "beats", "gaussian", None),
        ("lsig", "beats", "random", None),
        ("gaussian", "is similar to or beats", "random", None),
    ],
    "spatial_poisson": [
        ("lsig", "beats", "gaussian", range(1, 11)),
        ("lsig", "beats", "nmc_greedy", range(3, 11)),
        ("lsig", "beats", "random", None),
    ],
}
PAPER_TRIALS = 50
OCCUPIED_CELLS = {
    "lsig": {4: 11, 6: 14, 8: 18, 10: 21},
    "gaussian": {4: 14, 6: 18, 8: 22, 10: 23},
    "nmc_greedy": {4: 14, 6: 19, 8: 24, 10: 25},
}


class Claim(NamedTuple):
    """A row of the table, which compares `ours` with another method or with the paper."""

    model: str
    claim: str
    k: int
    unit: str
    ours: float
    against: float
    difference: float
    standard_error: float
    verdict: str


def verdict(difference: float, error: float, trials: int, low: float, high: float) -> str:
    """Whether the confidence interval lies inside (low, high), outside it, or across an end."""
    if math.isnan(error):
        return OPEN
    reach = Mean(difference, error, trials - 1).reach
    if low < difference - reach and difference + reach < high:
        return HOLDS
    return CONTRADICTED if difference + reach < low or difference - reach > high else OPEN


def claims(
    information: Mapping[str, pd.DataFrame],
    designs: Mapping[str, pd.DataFrame],
    judged: Collection[str] = tuple(RANKINGS),
) -> pd.DataFrame:
    """Every claim that the methods and k bear on. Only the `judged` models get verdicts."""
    rows = [claim for model in information for claim in _rankings(model, information[model])]
    if "linear_gaussian" in information:
        rows += _logarithm_rule(int(information["linear_gaussian"]["k"].max()))
    if "spatial_poisson" in designs:
        rows += _occupancy(designs["spatial_poisson"])
    rows.sort(key=lambda claim: list(RANKINGS).index(claim.model))
    rows = [row if row.model in judged else row._replace(verdict=NOT_JUDGED) for row in rows]
    return pd.DataFrame(rows, columns=Claim._fields)


def _rankings(model: str, table: pd.DataFrame) -> Iterator[Claim]:
    means = table.groupby(["method", "k"])["information"].mean()
    for first, relation, second, sizes in RANKINGS.get(model, []):
        for k in sizes or [int(table["k"].max())]:
            if (first, k) not in means.index or (second, k) not in means.index:
                continue
            ours, theirs = means[first, k], means[second, k]
            difference, error, trials = paired_difference(table, first, second, k)
            low = -SIMILAR * theirs if "similar" in relation else 0.0
            high = math.inf if "beats" in relation else SIMILAR * theirs
            result = verdict(difference, error, trials, low, high)
            text = f"{first} {relation} {second}"
            yield Claim(model, text, k, "nats", ours, theirs, difference, error, result)


def _logarithm_rule(most: int) -> Iterator[Claim]:
    """Both rules are exact and quick, so they are run here, whichever the study ran."""
    model, rng = LinearGaussian(), np.random.default_rng(0)
    rules = (LogSobolevGreedy(logarithm=logarithm) for logarithm in (True, False))
    designs = [greedy_picks(rule.gains(model, {}, rng), up_to(most, model.n)) for rule in rules]
    # The rules differ most at k = 1, which is shown too, although no other claim is judged there.
    for k in [1, *(k for k in LINEAR_SIZES if k <= most)]:
        one, other = (exact_information(model, picks[:k]).information for picks in designs)
        result = verdict(one - other, 0.0, 1, -SIMILAR * other, SIMILAR * other)
        text = "the matrix logarithm's rule is similar to lsig"
        row = Claim("linear_gaussian", text, k, "nats", one, other, one - other, 0.0, result)
        yield row if k in LINEAR_SIZES else row._replace(verdict=NOT_JUDGED)


def _occupancy(designs: pd.DataFrame) -> Iterator[Claim]:
    designs = designs[designs["method"].isin(OCCUPIED_CELLS)]
    model, trials = "spatial_poisson", designs["trial"].nunique()
    for k in OCCUPIED_CELLS["lsig"]:
        if k > designs["rank"].max():
            continue
        counts = {
            str(method): _occupied(picks[picks["rank"] <= k])
            for method, picks in designs.groupby("method")
        }
        for method in filter(counts.__contains__, OCCUPIED_CELLS):
            count, without = counts[method]
            paper = OCCUPIED_CELLS[method][k]
            # The paper's count is one more draw like ours, and neither is finer than a cell.
            error = max(math.sqrt(2) * _jackknife(without), 1.0)
            result = OPEN
            if trials == PAPER_TRIALS:
                differs = verdict(abs(count - paper), error, trials, 0.0, math.inf) == HOLDS
                result = CONTRADICTED if differs else HOLDS
            text = f"{method} occupies as many cells as in the paper, within sampling error"
            yield Claim(model, text, k, "cells", count, paper, count - paper, error, result)
            if method != "lsig" and "lsig" in counts:
                ours, ours_without = counts["lsig"]
                error = _jackknife(ours_without - without) if trials > 2 else math.nan
                result = verdict(ours - count, error, trials, -math.inf, 0.0)
                text = f"lsig occupies fewer cells than {method}"
                yield Claim(model, text, k, "cells", ours, count, ours - count, error, result)


def _occupied(picks: pd.DataFrame) -> tuple[int, Array]:
    """The cells chosen in any trial, and that count without each trial in turn."""
    chosen = pd.crosstab(picks["trial"], picks["index"]).to_numpy()
    return chosen.shape[1], (chosen.sum(axis=0) - chosen > 0).sum(axis=1)


def _jackknife(without: Array) -> float:
    return float(np.sqrt((len(without) - 1) * without.var()))
