"""A design's values as arrays, to pass from its job to the summary."""

from dataclasses import fields
from typing import Any

import numpy as np

from lsig.estimators.estimate import Terms
from lsig.ledger import Ledger
from lsig.steps.trial import Outcome
from lsig.targets.errors import Losses
from lsig.targets.panel import Assessment


def as_outcome(assessments: list[Assessment], notes: list[str]) -> Outcome:
    """Each field of the terms and of the losses, with a row for each k."""
    arrays = {}
    for part in ("terms", "losses"):
        rows = [vars(found) for each in assessments if (found := getattr(each, part))]
        for name in rows[0] if rows else ():
            arrays[f"{part}_{name}"] = np.array([row[name] for row in rows])
    return Outcome(arrays, Ledger(notes=notes))


def assessments_in(outcome: Outcome) -> list[Assessment]:
    """The inverse of `as_outcome`."""

    def parts(part: str, kind: Any) -> list[Any]:
        columns = [outcome.arrays.get(f"{part}_{each.name}", ()) for each in fields(kind)]
        return [kind(*row) for row in zip(*columns, strict=True)]

    terms, losses = parts("terms", Terms), parts("losses", Losses)
    return [Assessment(each, losses[k] if losses else None) for k, each in enumerate(terms)]
