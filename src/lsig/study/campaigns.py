"""The tables that summarise a model's simulated campaigns."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from lsig.campaign.summary import Played, errors, progress
from lsig.study.jobs.outcomes import load_outcome


def gather(
    jobs: Sequence[tuple[str, int]], files: Sequence[str], targeted: bool
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """One model's tables and warnings, from the file of each policy and trial."""
    trials: dict[str, list[Any]] = {}
    notes: dict[str, str] = {}
    for (policy, trial), file in zip(jobs, files, strict=True):
        outcome = load_outcome(file)
        trials.setdefault(policy, []).append(outcome.arrays)
        for note in outcome.record.notes:
            notes.setdefault(policy, f"{policy}, trial {trial}: {note}")
    played: Mapping[str, Played] = {policy: Played(each) for policy, each in trials.items()}
    tables = {"campaign": progress(played, targeted=targeted), "campaign_errors": errors(played)}
    return tables, list(notes.values())
