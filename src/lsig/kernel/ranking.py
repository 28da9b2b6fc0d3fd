"""The largest few of many values, without sorting them all."""

import numpy as np

from lsig.checks import Array


def leaders(gains: Array, allowed: Array, most: int) -> list[int]:
    """The allowed candidates with the largest gains, best first."""
    among = np.flatnonzero(allowed)
    if 0 < 100 * most < len(among):
        least = -np.partition(-gains[among], most - 1)[most - 1]
        among = among[~(gains[among] < least)]
    return among[np.argsort(-gains[among], kind="stable")[:most]].tolist()
