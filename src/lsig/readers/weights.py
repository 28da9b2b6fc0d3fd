"""The column that weights the rows: stated by the user, or known by its name and its values."""

import re
import shlex
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError

NO_WEIGHTS = "none"
WEIGHT = re.compile(
    r"(?P<log>log|ln)?_?((?P<sure>importance|posterior|sampling|abc|smc)"
    r"|sample|draw|particle|norm|normali[sz]ed)?_?(?P<word>weights?|wts?|wgt|w|importance|multiplicity)"
)
# Columns with these names are weights only if they sum to 1.
SHARE = re.compile(r"p|prob|probs|probability|posterior|mass|likelihood")
# What samplers write beside their weights.
LIKELIHOOD = re.compile(
    r"(minus|neg|2)?_?(log|ln)_?(l|like|lik|likelihood|post|posterior|prob|vol)|chi2|like"
)
# A weight on a scale is never this many times another.
WIDEST_RATIO = 1e6


def stated_weights(weights: Any, log_weights: Any) -> tuple[Any, bool] | None:
    """Return the stated column or values and whether they are logs, or None if none are stated.

    The column is `NO_WEIGHTS` if the user says that there are none.
    """
    if weights is not None and log_weights is not None:
        raise InputError("give weights or log_weights, not both.")
    given = weights if log_weights is None else log_weights
    if given is False or (isinstance(given, str) and given.lower() == NO_WEIGHTS):
        given = NO_WEIGHTS
    return None if given is None else (given, log_weights is not None)


def _word(name: str) -> str:
    return re.sub(r"[\s.()-]+", "_", name.lower()).strip("_#")


def names_weights(name: str) -> bool:
    """Return whether a column is called weights, with no unit. "w" and "WT" seldom mean that."""
    found = WEIGHT.fullmatch(_word(name))
    return bool(found and (found["log"] or not re.fullmatch("w|wts?|wgt", found["word"])))


def doubts_about(columns: Mapping[str, Array], header: Collection[str]) -> list[str]:
    """Return a warning for each of some columns that may hold weights.

    Raises `InputError` for one that plainly does. `header` has all the table's names.
    """
    is_sampled = any(LIKELIHOOD.fullmatch(_word(name)) for name in header)
    doubts = []
    for name, column in columns.items():
        if not ((found := WEIGHT.fullmatch(_word(name))) or SHARE.fullmatch(_word(name))):
            continue
        values = np.asarray(column)
        if values.dtype.kind not in "iuf" or len(np.unique(values[~np.isnan(values)])) < 2:
            continue
        values, are_logs = values[~np.isnan(values)], bool(found and found["log"])
        if not are_logs and values.min() < 0:
            continue
        with np.errstate(over="ignore"):
            sums_to_1 = abs((np.exp(values) if are_logs else values).sum() - 1) < 0.005
        logs = values if are_logs else np.log(values[values > 0])
        is_wide = np.ptp(logs[np.isfinite(logs)]) > np.log(WIDEST_RATIO)
        is_sure = bool(found and found["sure"]) or (are_logs and values.min() < 0)
        flag = f"--{'log-' * are_logs}weights {shlex.quote(name)}"
        if sums_to_1 or is_sure or (names_weights(name) and (is_sampled or is_wide)):
            raise InputError(
                f"the column {name!r} seems to hold the draws' weights. If so, give {flag}; if "
                f"not, give --weights {NO_WEIGHTS}."
            )
        if names_weights(name):
            doubts.append(
                f"The column {name!r} was not taken for weights, so all rows count equally. If it "
                f"weights them, give {flag}; if not, --weights {NO_WEIGHTS} ends this warning."
            )
    return doubts


def is_sorted_output(columns: Mapping[str, Array]) -> bool:
    """Return whether the rows are in the order of their likelihood, as from nested sampling."""
    named = (np.asarray(each) for n, each in columns.items() if LIKELIHOOD.fullmatch(_word(n)))
    steps = (np.diff(each) for each in named if each.dtype.kind == "f")
    return any((each > 0).any() != (each < 0).any() for each in steps)
