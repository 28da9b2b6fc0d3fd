"""From simulated campaigns to the answer: is adapting worth it?"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lsig.campaign.simulation import ADAPTIVE
from lsig.checks import Arrays
from lsig.objectives.errors import Losses, mean_errors
from lsig.objectives.estimate import Terms, lead_interval
from lsig.objectives.interval import by_source
from lsig.pipeline.result import ERROR_COLUMNS, INTERVAL, NAMED_RIGHTLY, RMS
from lsig_core.intervals import Mean

LEAD = ("adaptive_lead", "lead_low", "lead_high")
COLUMNS = ("policy", "step", "runs", "lower", "upper", "standard_error", *INTERVAL, *LEAD)
NATS, SHARE = "nats", "share of the targets' first squared error"
BETTER, WORSE, OPEN = "adapting is better", "adapting is worse", "not resolved"


class Played:
    """All runs of one policy. Runs on the same row of a table count as one."""

    def __init__(self, trials: Sequence[Arrays]) -> None:
        first = trials[0]
        self.steps, self.names, self._kinds = first["steps"], first["names"], first["is_category"]
        self._source, self._lower, self._upper, self._losses = (
            np.concatenate([each[name] for each in trials])
            for name in ("source", "lower", "upper", "losses")
        )
        self.runs = len(self._source)

    def terms(self, at: int) -> Terms:
        source, lower = by_source(self._lower[:, at], self._source)
        upper = by_source(self._upper[:, at], self._source)[1]
        return Terms(source, lower, upper, math.nan, math.inf, self.runs, 0)

    def losses(self, at: int) -> Losses:
        values = [by_source(each, self._source)[1] for each in self._losses[:, at + 1].T]
        before = self._losses[:, 0].mean(axis=0)
        return Losses(self.names, self._kinds, before, np.unique(self._source), np.array(values))

    def shares_left(self, at: int) -> np.ndarray:
        """Return each run's loss as a share of the first mean loss, averaged over the targets."""
        found = self.losses(at)
        after, before = (
            np.where(self._kinds, 1 - each, each) for each in (found.values.T, found.before)
        )
        return (after / before.clip(1e-300)).mean(axis=1)


def progress(policies: Mapping[str, Played], *, targeted: bool) -> pd.DataFrame:
    """Information after each step, and the adaptive policy's lead on the same truths.

    If the campaign is `targeted`, the lead is in its targets' error.
    """
    rows = []
    for policy, played in policies.items():
        for at, step in enumerate(played.steps.tolist()):
            found, lead = played.terms(at), (math.nan, math.nan, math.nan)
            if policy != ADAPTIVE and ADAPTIVE in policies:
                lead = _lead(policies[ADAPTIVE], played, at, targeted)
            estimate, error = found.estimate(), Mean.of(found.lower).error
            values = (estimate.lower, estimate.upper, error, *estimate.interval)
            rows.append((policy, step, played.runs, *values, *lead))
    return pd.DataFrame(rows, columns=COLUMNS).assign(lead_unit=SHARE if targeted else NATS)


def _lead(ours: Played, theirs: Played, at: int, targeted: bool) -> tuple[float, float, float]:
    if targeted:
        lead = Mean.of(theirs.shares_left(at) - ours.shares_left(at))
        return lead.value, lead.value - lead.reach, lead.value + lead.reach
    one, other = ours.terms(at), theirs.terms(at)
    value, (first, second) = (
        float(np.mean(one.lower - other.lower)),
        (one.estimate(), other.estimate()),
    )
    if first.reliable and second.reliable:
        return value, *lead_interval(one, [other])
    # Each may lie anywhere between its bounds.
    return value, first.interval[0] - second.interval[1], first.interval[1] - second.interval[0]


def errors(policies: Mapping[str, Played]) -> pd.DataFrame:
    """The error of the posterior mean of each named thing, after each step."""
    rows = []
    for policy, played in policies.items():
        for at, step in enumerate(played.steps.tolist() if len(played.names) else ()):
            for name, error in mean_errors([played.losses(at)]).items():
                numbers = (error.before, error.after, error.standard_error, *error.interval)
                rows.append(
                    (policy, step, name, *numbers, NAMED_RIGHTLY if error.is_category else RMS)
                )
    return pd.DataFrame(rows, columns=["policy", "step", *ERROR_COLUMNS])


def verdict(low: float, high: float) -> str:
    if math.isnan(low):
        return ""
    return BETTER if low > 0 else WORSE if high < 0 else OPEN


def outcomes(
    tables: Mapping[str, pd.DataFrame], published: Mapping[str, Mapping[str, Any]]
) -> pd.DataFrame:
    """Each model's and policy's last step, with a verdict and any value that others have found."""
    rows = []
    for model, table in tables.items():
        for row in table[table["step"] == table["step"].max()].to_dict("records"):
            theirs = published[model].get(row["policy"], {})
            row["verdict"] = verdict(row["lead_low"], row["lead_high"])
            row |= {f"published_{end}": theirs.get(end, math.nan) for end in ("lower", "upper")}
            rows.append({"model": model, **row, "published_by": theirs.get("by", "")})
    return pd.DataFrame(rows)
