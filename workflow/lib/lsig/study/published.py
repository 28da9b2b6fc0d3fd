"""Whether a built-in model is still the one in the paper."""

from dataclasses import replace

import numpy as np

from lsig.models.source import Source
from lsig.storage.reads import Reads


def is_as_published(source: Source) -> bool:
    """Compare what it simulates, since a default can be written out in more than one way."""
    ours, theirs = (
        each.code_model(Reads()).draw_nested(50, 2, np.random.default_rng(0)).observations
        for each in (source, replace(source, parameters={}))
    )
    return ours.shape == theirs.shape and np.allclose(ours, theirs, rtol=1e-9, atol=1e-12)
