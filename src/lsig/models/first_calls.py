"""The first calls of a user's function, which find its outputs and show any fault at once."""

import numpy as np

from lsig.checks import Array
from lsig.compatibility import REFUSED
from lsig.errors import InputError, unknown
from lsig.models.priors import StatedPrior
from lsig.simulation.named import NamedForward, outputs_in
from lsig.simulation.priors import checked_draws
from lsig.simulation.simulators import POINTS_AT_ONCE

TRIES = 30
# A prediction may differ by this share of its range when other points are asked for with it.
SOLVER_ERROR = 0.02


class FirstCalls:
    """Two calls for one draw. If `is_checked`, the second is compared with the first.

    If the points are `few`, one call can hold them all, and so chance may be allowed.
    """

    def __init__(self, forward: NamedForward, grid: Array, is_checked: bool, few: bool) -> None:
        some = np.vstack([grid[:: -(-len(grid) // POINTS_AT_ONCE)], forward.always])
        self._forward, self._is_checked, self._few = forward, is_checked, few
        self._grid = np.unique(some, axis=0)[: 1 if forward.vectorised == "none" else None]

    def run(self, stated: StatedPrior) -> bool:
        """Set the function's outputs, and return whether it gave exactly the same twice."""
        forward, errors = self._forward, list[Exception]()
        draws = checked_draws(stated.prior, TRIES, np.random.default_rng(0), stated.names or ())
        # A function of one draw may well take an array that holds only one.
        for draw in draws.reshape(-1, 1 + (forward.vectorised == "all"), draws.shape[1]):
            try:
                with np.errstate(all="ignore"):
                    return self._try(draw)
            # A simulator may fail on some draws, which the policy for gaps will deal with.
            except Exception as error:
                errors.append(error)
        if isinstance(errors[0], InputError):
            raise errors[0]
        pairs = zip(stated.names or (), draws[0], strict=True)
        values = ", ".join(f"{name} = {value:.4g}" for name, value in pairs)
        hint = {
            "points": (
                'Coordinates come as arrays; for one point at a time, give vectorised="none".'
            ),
            "all": "Parameters come as arrays; for one draw at a time, leave out vectorised.",
        }.get(forward.vectorised, "")
        is_of_shape = isinstance(errors[0], TypeError | ValueError)
        if "read-only" in str(errors[0]):
            hint = "It must not change a large constant. Work on a copy."
        raise InputError(
            f"{forward.function.what} failed on each of {TRIES} draws. For {values:.200}, it "
            f"raised {type(errors[0]).__name__}: {errors[0]}. {hint * is_of_shape}".strip()
        ) from errors[0]

    def _try(self, draw: Array) -> bool:
        forward, grid = self._forward, self._grid
        (where, returned), *_ = forward.calls(draw, grid)
        found = outputs_in(returned) or []
        for name in [name for name in forward.outputs if found and name not in found]:
            raise unknown(f"output of {forward.function.what}:", name, found)
        forward.outputs = forward.outputs or found
        whole = np.empty((len(draw), len(grid), len(forward.outputs) or 1))
        forward.store(whole, where, returned)
        # A single point says too little about the others.
        if not self._is_checked or forward.vectorised == "none":
            return False
        some = np.arange(len(grid))[len(grid) // 3 :: max(len(grid) // 4, 1)]
        some = np.arange(len(grid)) if len(forward.always) == len(grid) else some
        part = forward(draw[:1], grid[some]).reshape(len(some), -1)
        finite = np.nan_to_num(whole[0], posinf=0)
        room = SOLVER_ERROR * np.ptp(finite, axis=0) + 1e-6 * np.abs(finite[some])
        if len(some) < len(grid) and (np.abs(part - whole[0, some]) > room).any():
            self._refuse(draw, some, part)
        return bool(np.allclose(part, whole[0, some], rtol=1e-12, atol=0, equal_nan=True))

    def _refuse(self, draw: Array, some: Array, part: Array) -> None:
        """A third call tells chance, which some questions allow, from a fault of the function."""
        again = self._forward(draw[:1], self._grid[some]).reshape(part.shape)
        if np.array_equal(again, part, equal_nan=True):
            raise InputError(
                f"what {self._forward.function.what} gives at a point depends on the other points "
                "or draws that it gets. Work out each by itself: start a solver at a fixed time."
            )
        if not self._few:
            raise InputError(REFUSED["chance", "separate calls"])
