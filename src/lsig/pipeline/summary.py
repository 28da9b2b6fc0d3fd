"""The last step of a study: means over its trials, from each simulation's terms."""

from collections.abc import Mapping, Sequence

import pandas as pd

from lsig.objectives.estimate import Estimate
from lsig.objectives.evaluator import HeldOutTerms, mean_assessment
from lsig.pipeline.result import interval_columns


def means_over_trials(
    assessments: Mapping[str, Sequence[Sequence[HeldOutTerms]]],
    *,
    shared: bool,
    plain: bool = False,
) -> dict[str, list[Estimate]]:
    """Return each method's mean at each k, from what each of its trials gives at each k.

    Trials on a table have `shared` rows, whose error their scatter does not show.
    """
    largest = max(len(trial) for trials in assessments.values() for trial in trials)
    return {
        method: [
            mean_assessment([trial[:k][-1] for trial in trials], shared=shared, plain=plain)
            for k in range(1, largest + 1)
        ]
        for method, trials in assessments.items()
    }


def with_intervals(summary: pd.DataFrame, means: Mapping[str, Sequence[Estimate]]) -> pd.DataFrame:
    """A summary with the errors and 95% intervals of those means."""
    pairs = zip(summary["method"], summary["k"], strict=True)
    rows = [means[method][k - 1] for method, k in pairs]
    errors = [row.standard_error for row in rows]
    return summary.assign(standard_error=errors, **interval_columns(rows))
