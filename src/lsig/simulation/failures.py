"""Rejection of the draws on which a simulator fails."""

from collections.abc import Callable

import numpy as np

from lsig import accounting
from lsig.checks import Array
from lsig.errors import InputError

DROP = "drop-simulations"
# If under one in this many succeed, something else is wrong.
MOST_TRIES = 50


def checked_policy(gaps: str) -> str:
    if gaps not in ("error", DROP):
        raise InputError(f"for a Python model, gaps is 'error' or {DROP!r}, not {gaps!r}.")
    return gaps


def survivors(
    simulate: Callable[[int], tuple[Array, Array]], size: int, explain: Callable[[Array], object]
) -> tuple[Array, Array]:
    """Parameters and predictions of `size` simulations that succeed. `explain` shows a failure."""
    parts, found, tried = [], 0, 0
    while found < size:
        more = (
            size
            if not tried
            else int(min(1.1 * (size - found) * tried / max(found, 1), 4 * size)) + 8
        )
        parameters, predictions = simulate(more)
        succeeded = ~np.isnan(predictions).all(axis=1)
        parts.append((parameters[succeeded], predictions[succeeded]))
        found, tried = found + int(succeeded.sum()), tried + more
        if tried >= 4 * MOST_TRIES and found * MOST_TRIES < tried:
            explain(parameters[~succeeded][:1])
            raise InputError(
                f"{tried - found:,} of {tried:,} simulations failed. Mend the simulator."
            )
    accounting.charge(draws=tried - size)
    accounting.count_attempts(tried, tried - found)
    parameters, predictions = (np.vstack(each)[:size] for each in zip(*parts, strict=True))
    return parameters, predictions
