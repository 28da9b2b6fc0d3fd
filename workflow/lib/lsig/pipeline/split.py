"""Which rows of a table choose a design, and which value it."""

from dataclasses import dataclass, field

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError
from lsig.models.ensemble import Ensemble
from lsig.models.model import Model
from lsig.objectives.held_out import folds
from lsig.objectives.quantities import Aim

# With fewer rows, halving a table costs the design too much, so the choice is cross-validated.
SPARES_ROWS = 400
# Each halving is used both ways round (Dietterich 1998). Smaller folds would not do: the lower
# bound is valid only if a row's rivals are held out too, and cannot pass the log of their number.
HALVINGS = 5
FEWEST_ROWS = 2


@dataclass(frozen=True)
class Split:
    """The rows behind one answer; None stands for the whole model.

    `chooser` chooses the design that is reported. Each of `judges` values a design that it had
    no part in: that same one, or under cross-validation that of the `rechoosers` beside it.
    Each pair of `examined` has the rows that fit the targets' predictors, and those that try them.
    """

    basis: str
    chooser: Array | None = None
    judges: list[Array | None] = field(default_factory=lambda: [None])
    rechoosers: list[Array] = field(default_factory=list)
    caution: str | None = None
    examined: list[tuple[Array, Array]] = field(default_factory=list)


def rows_of(model: Model, rows: Array | None) -> Model:
    """The model that some rows of a table make."""
    if rows is None:
        return model
    assert isinstance(model, Ensemble)
    return model.take(rows)


def check_holdout(rows: int, share: float | None) -> None:
    """Refuse a share that leaves a side of the table too small."""
    if share and not FEWEST_ROWS <= round(share * rows) <= rows - FEWEST_ROWS:
        raise InputError(f"holdout {share:g} must leave two or more of {rows} rows on each side.")


def choices(rows: int, share: float | None) -> int:
    """How many designs, at most, are chosen for one answer from a table."""
    return 1 + 2 * HALVINGS * (share is None and 2 * FEWEST_ROWS <= rows < SPARES_ROWS)


def split(model: Model, share: float | None, rng: np.random.Generator, aim: Aim | None) -> Split:
    """Divide a table's rows, holding out `share` if it is given. Other models draw afresh."""
    if not isinstance(model, Ensemble):
        return Split("Measured on new simulations." if model.signal_factor is None else "Exact.")
    rows = len(model.table)
    if choices(rows, share) > 1:
        if aim and aim.steers:
            # Errors matter most here, and their predictors need all the rows that they can get.
            parts = [fold for _ in range(2) for fold in folds(rows, rng)]
        else:
            halves = [np.array_split(rng.permutation(rows), 2) for _ in range(HALVINGS)]
            parts = [fold for one, other in halves for fold in ((other, one), (one, other))]
        return Split(
            f"Chosen on all {rows} rows. They are too few to spare any, so the values are "
            f"cross-validated: {len(parts)} times, the choice was repeated on "
            f"{len(parts[0][0])} rows and measured on the others.",
            judges=[test for _, test in parts],
            rechoosers=[train for train, _ in parts],
            examined=parts,
        )
    if share == 0 or rows < 2 * FEWEST_ROWS:
        reason = "None are held out" if share == 0 else f"{rows} rows are too few to spare any"
        return Split(
            f"Chosen and measured on the same {rows:,} rows.",
            caution=f"{reason}: the rows that chose the design also value it, which flatters it.",
            examined=folds(rows, rng) if aim else [],
        )
    held, kept = np.split(rng.permutation(rows), [round((share or 0.5) * rows)])
    basis = f"Chosen on {len(kept):,} rows and measured on the other {len(held):,}."
    return Split(basis, kept, [held], examined=[(kept, held)])
