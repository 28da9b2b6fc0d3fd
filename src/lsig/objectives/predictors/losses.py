"""The losses of the stacked predictors, and their bounds on information, over all folds."""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from lsig.checks import Array
from lsig.objectives.errors import Losses
from lsig.objectives.estimate import Terms
from lsig.objectives.interval import by_source
from lsig.objectives.predictors.cross_fitting import CrossFit, Forecasts
from lsig.objectives.predictors.stacking import blended_ratios, blended_residuals
from lsig_core.scores import COLLAPSED

Key = TypeVar("Key")

# A normal posterior loses under 0.005 nats when smoothed by this share of its own width.
NARROW, SMOOTHING_LOSS = 0.4, 0.005


def _joined(folds: Sequence[dict[Key, Array]]) -> dict[Key, Array]:
    """Return the arrays that all folds have, end to end."""
    shared = [key for key in folds[0] if all(key in fold for fold in folds)]
    return {key: np.concatenate([fold[key] for fold in folds]) for key in shared}


def stacked_residuals(fits: list[CrossFit], found: list[Forecasts]) -> list[Array]:
    truth = np.concatenate([each.truth for each in found])
    source = np.concatenate([each.source for each in found])
    means = np.array(list(_joined([each.means for each in found]).values()))
    blend = blended_residuals(truth - means, list(fits[0].coding.columns.values()), source)
    return np.split(blend, np.cumsum([len(each.source) for each in found[:-1]], dtype=int))


def _loss(name: str, fit: CrossFit, found: Forecasts, residuals: Array) -> Array:
    columns = fit.coding.columns[name]
    if name in fit.coding.classes:
        truth = (found.truth + fit.coding.mean)[:, columns]
        return ((truth - residuals[:, columns]).argmax(axis=1) == truth.argmax(axis=1)) * 1.0
    squares = (residuals[:, columns] ** 2).sum(axis=1)
    if found.remainder is None:
        return squares
    return (squares + np.vecdot(found.remainder, found.remainder)) / found.remainder.shape[1]


def losses_of(fits: list[CrossFit], found: list[Forecasts]) -> Losses:
    """Return each target's loss on each simulation."""
    folds = list(zip(fits, found, stacked_residuals(fits, found), strict=True))
    source, first = np.concatenate([each.source for each in found]), fits[0]
    used, names, values = np.unique(source), list(first.coding.columns), []
    for name in names:
        losses = by_source(np.concatenate([_loss(name, *fold) for fold in folds]), source)[1]
        if len(fits) == 1:
            rows = len(first.sample.inner) + np.searchsorted(first.sources, used)
            losses = _with_control_variate(losses, first.prior_losses[name], rows)
        values.append(losses)
    before = np.mean([[fit.prior_losses[name].mean() for name in names] for fit in fits], axis=0)
    is_category = np.array([name in first.coding.classes for name in names])
    few = [each.source[each.weights < COLLAPSED] for each in found if each.weights is not None]
    collapsed = np.unique(np.concatenate([used[:0], *few]))
    return Losses(np.array(names), is_category, before, used, np.array(values), collapsed=collapsed)


def _with_control_variate(losses: Array, prior_losses: Array, rows: Array) -> Array:
    """Return the losses, controlled by the loss of the same `rows` with nothing measured.

    Otherwise easy or hard rows could make a design that tells nothing seem to change the error. The
    share of the control's spread that stays is the error of its own mean.
    """
    own = prior_losses[rows]
    if not own.var():
        return losses
    slope = np.clip(np.cov(losses, own)[0, 1] / own.var(ddof=1), 0, losses.mean() / own.mean())
    kept = math.sqrt(len(rows) / len(prior_losses))
    return losses - slope * ((1 - kept) * (own - own.mean()) + own.mean() - prior_losses.mean())


def errors_by_place(fits: list[CrossFit], found: list[Forecasts]) -> Array:
    """Return a field's root mean square error at each candidate."""
    squares = [
        ((inside @ fit.field.patterns.T + each.remainder) ** 2).sum(axis=0)
        for fit, each, inside in zip(fits, found, stacked_residuals(fits, found), strict=True)
        if fit.field
    ]
    return np.sqrt(np.sum(squares, axis=0) / sum(len(each.source) for each in found))


def target_terms(found: list[Forecasts], gaussian: float, inner: int) -> Terms:
    """Return both bounds on the information about the targets."""
    source = np.concatenate([each.source for each in found])
    ratios = _joined([each.ratios for each in found])
    used, lower = by_source(
        np.log(blended_ratios(np.column_stack([*ratios.values()]), source)), source
    )
    uppers = _joined([each.uppers for each in found])
    effective_size = float(np.median([each.effective_size for each in found]))
    upper = uppers.pop(math.inf, np.full(len(source), math.inf))
    if uppers and effective_size >= COLLAPSED:
        # A kernel must be narrow beside the posterior's width, and beside its finest detail.
        fits = {width: np.log(ratios[f"likelihood {width}"] + 0.01).mean() for width in uppers}
        best = max(width for width in fits if fits[width] > max(fits.values()) - 1e-3)
        widest = min(best / 2, NARROW * math.exp(-lower.mean()))
        if narrow := [width for width in uppers if width <= widest]:
            tighter = uppers[max(narrow)] + SMOOTHING_LOSS * (max(narrow) > 0)
            upper = min(upper, tighter, key=np.mean)
    upper = by_source(upper, source)[1]
    upper += max(lower.mean() - upper.mean(), 0.0)
    return Terms(used, lower, upper, gaussian, effective_size, len(source), inner, of_target=True)
