"""The outcome of a step as an npz file, in which it passes from one job to the next."""

import numpy as np

from lsig import accounting
from lsig.pipeline.trial import Outcome
from lsig.storage.output import load_arrays, save_arrays


def save_outcome(path: str, outcome: Outcome) -> None:
    """Write a step's arrays, and its costs, notes and faults under names with an underscore."""
    record = outcome.record
    beside = {
        "_cost": [record.sample_draws, record.likelihood_evaluations, record.seconds],
        "_failures": [record.attempts, record.failures],
        "_notes": np.array(record.notes, dtype=str),
        "_faulty": np.array(list(record.faults), dtype=str),
        "_faults": np.array(list(record.faults.values()), dtype=str),
    }
    save_arrays(path, outcome.arrays | beside)


def load_outcome(path: str) -> Outcome:
    """The inverse of `save_outcome`."""
    arrays = load_arrays(path)
    draws, evaluations, seconds = arrays.pop("_cost").tolist()
    record = accounting.Record(int(draws), int(evaluations), seconds, arrays.pop("_notes").tolist())
    record.attempts, record.failures = arrays.pop("_failures").tolist()
    names, messages = (arrays.pop(name).tolist() for name in ("_faulty", "_faults"))
    record.faults = dict(zip(names, messages, strict=True))
    return Outcome(arrays, record)
