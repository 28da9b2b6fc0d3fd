"""The draws on which a simulator fails: naming them, and rejecting them."""

from collections.abc import Callable, Sequence

import numpy as np

from lsig import accounting
from lsig.checks import Array
from lsig.errors import InputError, LsigWarning

DROP = "drop-simulations"
# If under one in this many succeed, something else is wrong.
MOST_TRIES = 50
RAISED, MOST_SHOWN = "It was raised for the draw", 12


def checked_policy(gaps: str) -> str:
    if gaps not in ("error", DROP):
        raise InputError(f"for a Python model, gaps is 'error' or {DROP!r}, not {gaps!r}.")
    return gaps


def draw_in_words(draw: Array, names: Sequence[str]) -> str:
    """A draw's values with all their digits, so that its user can try the function on them."""
    values = [repr(float(each)) for each in draw[:MOST_SHOWN]] + ["..."] * (len(draw) > MOST_SHOWN)
    named = [f"{name} = {value}" for name, value in zip(names[:MOST_SHOWN], values, strict=False)]
    return ", ".join([*named, *values[len(named) :]]) if names else f"[{', '.join(values)}]"


def is_unexplained(error: Exception) -> bool:
    """Whether an error comes from a user's function, and does not yet say for which draw."""
    is_ours = isinstance(error, InputError | LsigWarning) and error.__cause__ is None
    return not is_ours and RAISED not in " ".join([str(error), *getattr(error, "__notes__", ())])


def name_draw(
    error: Exception, draw: Array | None, names: Sequence[str], *, can_drop: bool = True
) -> None:
    """Add the draw to an error from a user's function, which keeps its type and its traceback."""
    if draw is None:
        return
    note = f"{RAISED} {draw_in_words(draw, names)}."
    note += f" To leave out the draws that fail, give gaps={DROP!r}." * can_drop
    if isinstance(error, InputError):
        error.args = (f"{error}\n{note}",)
    else:
        error.add_note(note)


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
