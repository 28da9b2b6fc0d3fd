"""A rule's payments: it chooses by the fitted predictors, and is paid the true payoff.

The simulations that pay it did not fit it, so it cannot flatter itself. The mean of the largest
fitted payoff would.
"""

import math

import numpy as np

from lsig.checks import Array
from lsig.objectives.decision.payoffs import Payoffs, normal_loss, option_name, relative_payoffs
from lsig.objectives.decision.value import Payments
from lsig.objectives.interval import by_source
from lsig.objectives.predictors.cross_fitting import CrossFit, Forecasts
from lsig.objectives.predictors.losses import stacked_residuals


def payments_of(
    payoffs: Payoffs, fits: list[CrossFit], found: list[Forecasts], readings: int
) -> Payments:
    """Return the payments of a design of so many readings, from each fold's forecasts."""
    true = np.vstack([each.truth + fit.coding.mean for fit, each in zip(fits, found, strict=True)])
    residuals = np.vstack(stacked_residuals(fits, found))
    true, expected = relative_payoffs(true), relative_payoffs(true - residuals)
    chosen, sources = expected.argmax(axis=1), np.concatenate([each.source for each in found])
    tested, paid = by_source(true[np.arange(len(true)), chosen], sources)
    source, every = _all_simulations(fits)
    rows, best = np.searchsorted(source, tested), int(every.mean(axis=0).argmax())
    perfect = every.max(axis=1) - every.T
    parts = [
        _with_control(paid - own[rows], rows, most, (every.min(axis=1) - own).min())
        for own, most in zip(every.T, perfect, strict=True)
    ]
    return Payments(
        options=np.array(list(map(option_name, payoffs.options))),
        is_number=np.array([not isinstance(each, str) for each in payoffs.options]),
        best=best,
        source=source,
        over=np.array([terms for terms, _ in parts]),
        unseen=np.array([ends for _, ends in parts]),
        perfect=perfect,
        regret=_regret(true, expected, _support(fits, found, readings)),
        changed=float((chosen != best).mean()),
    )


def _all_simulations(fits: list[CrossFit]) -> tuple[Array, Array]:
    """Return the simulations' sorted numbers and payoffs. A lone fold's training rows are last."""
    source = np.concatenate([fit.sources for fit in fits])
    values = np.vstack([fit.held_out_values for fit in fits])
    source, first = np.unique(source, return_index=True)
    values = values[first]
    if len(fits) == 1:
        train = fits[0].training_values
        source, values = (
            np.r_[source, source[-1] + 1 + np.arange(len(train))],
            np.vstack([values, train]),
        )
    return source, relative_payoffs(values)


def _with_control(gains: Array, rows: Array, perfect: Array, worst: float) -> tuple[Array, Array]:
    """Return all simulations' terms from the `gains` of some `rows`, and extremes for one more.

    The gain from knowing everything is a control variate. It needs no measurements, so every
    simulation has it, and it is largest in just those rare ones that rule a mean.
    """
    own, scale = perfect[rows], len(perfect) / len(rows)
    slope = float(np.clip(np.cov(gains, own)[0, 1] / own.var(ddof=1), 0, 1)) if own.var() else 0.0
    shift = (gains - slope * own).mean()

    def term(gain: Array | float, control: Array | float) -> Array | float:
        return shift + slope * control + scale * (gain - slope * control - shift)

    terms, largest = shift + slope * perfect, float(perfect.max())
    terms[rows] = term(gains, own)
    # The rule may catch the largest payoff, miss it, or take the worst option by mistake.
    extremes = [terms.min(), terms.max(), term(largest, largest), term(0, largest), term(worst, 0)]
    return terms, np.array([min(extremes), max(extremes)])


def _support(fits: list[CrossFit], found: list[Forecasts], readings: int) -> Array:
    """Return about how many training simulations each forecast rests on.

    That is the effective number of their likelihood weights; or if it is more, what a local
    average or a linear regression has.
    """
    parts = []
    for fit, each in zip(fits, found, strict=True):
        rows = len(fit.sample.inner)
        fitted = np.full(len(each.source), max(min(math.sqrt(rows), rows / (readings + 1)), 1))
        parts.append(fitted if each.weights is None else np.maximum(each.weights, fitted))
    return np.concatenate(parts)


def _regret(true: Array, expected: Array, support: Array) -> float:
    """Return the mean loss from choosing by forecasts whose sampling errors are normal."""
    chosen, rows = expected.argmax(axis=1), np.arange(len(true))
    covariance = np.cov((true - expected).T)
    variances = covariance.diagonal()[chosen, None] + covariance.diagonal() - 2 * covariance[chosen]
    spreads = np.sqrt(variances.clip(0) / support[:, None])
    return float(normal_loss(expected[rows, chosen, None] - expected, spreads).sum(axis=1).mean())
