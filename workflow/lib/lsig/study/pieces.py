"""A capped model's simulations as jobs, which depend on nothing that is asked of it."""

import gc
import pickle
import random
from pathlib import Path
from typing import Any

import numpy as np

from lsig import accounting
from lsig.errors import located
from lsig.kernel import parallel
from lsig.models.problem import Problem
from lsig.models.source import Source
from lsig.noise import Included
from lsig.pipeline.capping import Capped
from lsig.simulation.tabulation import CAVEATS
from lsig.storage.output import load_arrays, save_arrays
from lsig.storage.reads import Reads
from lsig.study.logs import logged
from lsig.study.store import SIMULATOR, Store, with_count

GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
OWN_CHANCE = (
    "The model draws from a random generator of its own. If that has a seed, every piece repeats "
    "the same draws. Draw the chance, or a seed for it, from the rng that prior is given."
)


def _states(generators: list[Any]) -> list[bytes]:
    return list(map(pickle.dumps, generators))


def run_piece(snakemake: Any) -> None:
    """From the `snakemake` object of a script."""
    asked, place = snakemake.params.job, snakemake.wildcards
    source, stored = Source(**asked["source"]), load_arrays(snakemake.input[SIMULATOR])
    reads, number, pieces = Reads(source.python), int(place["piece"]), int(place["pieces"])
    with logged(snakemake.log[0]), parallel.using(snakemake.threads, workers=False):
        model = with_count(source.code_model(reads), int(stored["n"]))
        if model.ranges is not None:
            model = model.at(stored["points"])
        # The noise may be set elsewhere. What it cannot take is found when the table is used.
        model.ranges, model.noise = None, Included()
        capped = Capped(Problem(model, simulations=source.simulations), asked["options"])
        generators = [each for each in gc.get_objects() if type(each) in GENERATORS]
        before = _states(generators)
        with located(source.name), accounting.recording() as record:
            arrays = capped.piece(asked["seed"], number - 1, pieces)
        repeating = pieces > 1 and _states(generators) != before
        arrays[CAVEATS] = np.array([*record.notes, *[OWN_CHANCE] * repeating], dtype=str)
        Store(Path(snakemake.input[SIMULATOR]).parents[1]).remember(reads, SIMULATOR)
        save_arrays(snakemake.output.piece, arrays)
        print(
            f"{record.sample_draws:,} simulations, {record.seconds:.3f} s",
            *arrays[CAVEATS],
            sep="\n",
        )
