"""Random streams that depend on names and not on the order of jobs."""

import hashlib
import json

import numpy as np


def stream(seed: int, *names: object) -> np.random.Generator:
    """The generator for a seed and names such as model, step, method and trial."""
    key = json.dumps([int(seed), *map(str, names)]).encode()
    return np.random.default_rng(int.from_bytes(hashlib.sha256(key).digest()))
