"""A design's values as arrays, to pass from its job to the summary."""

from dataclasses import fields

import numpy as np

from lsig.estimators.estimate import Terms
from lsig.ledger import Ledger
from lsig.steps.trial import Outcome

NAMES = [each.name for each in fields(Terms)]


def as_outcome(terms: list[Terms], notes: list[str]) -> Outcome:
    """Each field of the terms, with a row for each k."""
    arrays = {name: np.array([getattr(each, name) for each in terms]) for name in NAMES}
    return Outcome(arrays, Ledger(notes=notes))


def terms_in(outcome: Outcome) -> list[Terms]:
    """The inverse of `as_outcome`."""
    return [Terms(*row) for row in zip(*(outcome.arrays[name] for name in NAMES), strict=True)]
