"""A design's evaluation as arrays, in which it passes from its job to the summary."""

from dataclasses import fields
from typing import Any

import numpy as np

from lsig.accounting import Record
from lsig.objectives.decision.value import Payments
from lsig.objectives.errors import Losses
from lsig.objectives.estimate import Terms
from lsig.objectives.evaluator import HeldOutTerms
from lsig.pipeline.trial import Outcome

PARTS: dict[str, Any] = {"terms": Terms, "losses": Losses, "payments": Payments}


def as_outcome(assessments: list[HeldOutTerms], notes: list[str]) -> Outcome:
    """An array for each k and each field of the terms and losses, since their lengths differ."""
    arrays = {"picks": np.array(len(assessments))}
    for k, each in enumerate(assessments):
        for part in filter(lambda part: getattr(each, part), PARTS):
            found = vars(getattr(each, part))
            arrays |= {f"{part}_{name}_{k}": np.asarray(value) for name, value in found.items()}
    return Outcome(arrays, Record(notes=notes))


def assessments_in(outcome: Outcome) -> list[HeldOutTerms]:
    """The inverse of `as_outcome`."""

    def stored(part: str, k: int) -> Any:
        keys = [f"{part}_{each.name}_{k}" for each in fields(PARTS[part])]
        if keys[0] not in outcome.arrays:
            return None
        return PARTS[part](*(outcome.arrays[key][()] for key in keys))

    sizes = range(int(outcome.arrays["picks"]))
    return [HeldOutTerms(*(stored(part, k) for part in PARTS)) for k in sizes]
