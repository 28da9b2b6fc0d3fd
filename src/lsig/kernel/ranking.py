"""The largest few of many values, without sorting them all."""

import numpy as np

from lsig.checks import Array


def leaders(gains: Array, allowed: Array, most: int) -> list[int]:
    """Return the indices of up to `most` allowed candidates, largest gain first."""
    among = np.flatnonzero(allowed)
    if 0 < 100 * most < len(among):
        least = -np.partition(-gains[among], most - 1)[most - 1]
        among = among[~(gains[among] < least)]
    return among[np.argsort(-gains[among], kind="stable")[:most]].tolist()
