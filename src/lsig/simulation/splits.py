"""Every division of simulations into those that choose or fit, and those that measure."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError

FOLDS = 5
# A sample this large can spare a fifth of its rows, to confirm a search's winner on.
VALIDATED_ROWS = 5000
# With fewer rows, halving a table costs the design too much, so the choice is cross-validated.
HALVED_ROWS = 400
# Each halving is used both ways round (Dietterich 1998). Smaller folds would not do: the lower
# bound is valid only if the inner draws are held out too, and cannot pass the log of their number.
HALVINGS = 5
FEWEST_ROWS = 2


class Fold(NamedTuple):
    """The rows that choose or fit something, and the rows that then measure it."""

    train: Array
    test: Array


@dataclass(frozen=True)
class Split:
    """The rows behind one answer. None stands for the whole model.

    Attributes
    ----------
    basis : str
        What chose the design and what valued it, in a sentence.
    train
        The rows that choose the design that is reported.
    tests
        Each values a design that it had no part in: the reported one, or under cross-validation
        the one that was chosen again on the matching rows of `retrains`.
    predictor_folds
        The rows that fit the predictors of the targets, and those that score them.
    """

    basis: str
    train: Array | None = None
    tests: list[Array | None] = field(default_factory=lambda: [None])
    retrains: list[Array] = field(default_factory=list)
    caution: str | None = None
    predictor_folds: list[Fold] = field(default_factory=list)


def holdout(rows: int, share: float, rng: np.random.Generator) -> Fold:
    """Return a random division that holds out a share of the rows."""
    check_holdout(rows, share)
    test, train = np.split(rng.permutation(rows), [round(share * rows)])
    return Fold(train, test)


def check_holdout(rows: int, share: float | None) -> None:
    """Raise `InputError` if a share leaves either side of the table too small."""
    if share and not FEWEST_ROWS <= round(share * rows) <= rows - FEWEST_ROWS:
        raise InputError(f"holdout {share:g} must leave two or more of {rows} rows on each side.")


def k_fold(rows: int, rng: np.random.Generator) -> list[Fold]:
    """Return the folds of a cross-validation, in which each row is held out once."""
    if rows < 2 * FEWEST_ROWS:
        raise InputError(f"{rows} rows are too few to fit a predictor and to try it. Add rows.")
    parts = np.array_split(rng.permutation(rows), min(FOLDS, rows // 2))
    return [
        Fold(np.concatenate(parts[:at] + parts[at + 1 :]), test) for at, test in enumerate(parts)
    ]


def validation(rows: int) -> tuple[slice, slice]:
    """Return the rows of a shuffled sample to search on, and those that confirm the winner.

    A sample that is too small to divide confirms on its own rows, with new noise.
    """
    if rows < VALIDATED_ROWS:
        return slice(None), slice(None)
    return slice(rows // 5, None), slice(rows // 5)


def validation_folds(rows: int, rng: np.random.Generator) -> list[Fold]:
    """Return one fold that holds out a fifth of a large sample, or k folds of a small one."""
    if rows < VALIDATED_ROWS:
        return k_fold(rows, rng)
    return [Fold(*(np.arange(rows)[part] for part in validation(rows)))]


def nested_fold(rows: int, outer: int, inner: int, rng: np.random.Generator) -> Fold:
    """Return the inner (train) and outer (test) rows of a nested sample of fixed simulations.

    They are disjoint if there are enough. Outer rows repeat, to get new noise, once all are used.
    """
    order = rng.permutation(rows)
    return Fold(order[-inner:], np.resize(order, outer))


def own_rows(fold: Fold) -> Array:
    """Return each outer row's place among the inner rows, or -1. Its marginal omits that."""
    place = np.full(max(fold.train.max(), fold.test.max()) + 1, -1)
    place[fold.train] = np.arange(len(fold.train))
    return place[fold.test]


def choices(rows: int, share: float | None) -> int:
    """Return how many designs, at most, are chosen for one answer from a table."""
    return 1 + 2 * HALVINGS * (share is None and 2 * FEWEST_ROWS <= rows < HALVED_ROWS)


def split_table(
    rows: int, share: float | None, rng: np.random.Generator, *, named: bool, targeted: bool
) -> Split:
    """Return the division of a table's rows for one answer, holding out any given `share`.

    Errors are reported if anything is `named`, and they are the answer itself if it is `targeted`.
    """
    if choices(rows, share) > 1:
        if targeted:
            # The predictors need all the rows that they can get.
            folds = [fold for _ in range(2) for fold in k_fold(rows, rng)]
        else:
            halves = [np.array_split(rng.permutation(rows), 2) for _ in range(HALVINGS)]
            folds = [fold for a, b in halves for fold in (Fold(b, a), Fold(a, b))]
        return Split(
            f"Chosen on all {rows} rows. They are too few to spare any, so the values are "
            f"cross-validated: {len(folds)} times, the choice was repeated on "
            f"{len(folds[0].train)} rows and measured on the others.",
            tests=[fold.test for fold in folds],
            retrains=[fold.train for fold in folds],
            predictor_folds=folds,
        )
    if share == 0 or rows < 2 * FEWEST_ROWS:
        reason = "None are held out" if share == 0 else f"{rows} rows are too few to spare any"
        return Split(
            f"Chosen and measured on the same {rows:,} rows.",
            caution=f"{reason}: the rows that chose the design also value it, which flatters it.",
            predictor_folds=k_fold(rows, rng) if named else [],
        )
    fold = holdout(rows, share or 0.5, rng)
    basis = f"Chosen on {len(fold.train):,} rows and measured on the other {len(fold.test):,}."
    return Split(basis, fold.train, [fold.test], predictor_folds=[fold])
