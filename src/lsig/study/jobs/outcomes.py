"""The outcome of a step as an npz file, in which it passes from one job to the next."""

from lsig.accounting import Record
from lsig.pipeline.trial import Outcome
from lsig_core.accounting import Cost
from lsig_core.files import design_columns, load, save


def save_outcome(path: str, outcome: Outcome) -> None:
    """Write a step's arrays, with its costs, notes and faults."""
    save(path, outcome.arrays, outcome.record)


def load_outcome(path: str) -> Outcome:
    """The outcome that `save_outcome` wrote."""
    return Outcome(*load(path, Record))


def save_plain_design(path: str, design: Outcome) -> None:
    """Write a design of single candidates as the paper's rule `select` does."""
    cost = Cost(**{name: getattr(design.record, name) for name in vars(Cost())})
    save(path, design_columns(design.arrays["indices"], design.arrays["candidates"]), cost)


def load_design(path: str) -> Outcome:
    """A design as `Choice.select` returns it, whichever rule stored it."""
    design = load_outcome(path)
    if "index" not in design.arrays:
        return design
    picks, names = design.arrays["index"], design.arrays["candidate"]
    arrays = dict.fromkeys(("sites", "indices", "shown"), picks)
    return Outcome(arrays | {"ends": design.arrays["rank"], "candidates": names}, design.record)
