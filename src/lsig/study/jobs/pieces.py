"""The job that makes one piece of a capped model's table, from stored simulations if it can."""

import gc
import os
import pickle
import random
import shutil
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lsig import accounting
from lsig.checks import Array, Arrays
from lsig.errors import located
from lsig.kernel import parallel
from lsig.models.model import Model
from lsig.models.problem import Problem
from lsig.models.source import Source
from lsig.names import as_positions
from lsig.pipeline.capping import Capped
from lsig.simulation.priors import Sampler
from lsig.simulation.tabulation import CAVEATS, simulate_piece
from lsig.storage.reads import Reads
from lsig.study.jobs.archive import Archive, Stored
from lsig.study.jobs.logs import logged
from lsig.study.jobs.problem import restore_simulator, without_simulator
from lsig.study.jobs.reuse import blanked_rows, computes_with_lsig, matching_rows, still_fail
from lsig.study.jobs.store import SIMULATOR, Store, contents_of
from lsig_core.files import load_arrays

CHECKED_ROWS = 2
GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
OWN_CHANCE = (
    "The model draws from a random generator of its own. If that has a seed, every piece repeats "
    "the same draws. Draw the chance, or a seed for it, from the rng that prior is given."
)


class Piece:
    """The raw predictions for one consecutive share of a capped model's parameter draws."""

    def __init__(self, model: Model, source: Source, seed: int, number: int, count: int) -> None:
        self._model, self._source, self._place = model, source, (seed, number - 1, count)
        self.label = f"{number}-of-{count}"
        self.reused = 0
        # These two are inherited from the stored pieces whose rows are reused.
        self.caveats: list[str] = []
        self.reads: dict[str, str] = {}

    def assemble(self, stored: Sequence[Stored], forbidden: Collection[int] | None) -> Arrays:
        """Reuse the stored simulations of its parameter draws, and run only the others.

        "blanked" marks the failures of format 2 that were reused. They hold for the present
        `forbidden` candidates only, so they are always taken from the original file.
        """
        draws = self._draws(stored) if stored else np.empty((0, 0))
        predictions = np.empty((len(draws), self._model.n))
        missing, blanked = np.ones(len(draws), dtype=bool), np.zeros(len(draws), dtype=bool)
        for each in stored:
            if not missing.any():
                break
            old = self._load(each, forbidden)
            rows = matching_rows(draws, old["parameters"])
            usable = missing & (rows >= 0) & old["usable"][rows]
            rows = rows[usable]
            if len(rows) and self._still_holds(each, old, rows):
                draws[usable] = old["parameters"][rows]
                predictions[usable] = old["predictions"][rows]
                blanked[usable], missing[usable] = old["blanked"][rows], False
                self.caveats += old[CAVEATS].tolist()
                self.reads |= each.reads
        self.reused = int((~missing).sum())
        if not self.reused:
            fresh = self._run(self._model)
            draws, predictions = fresh["parameters"], fresh["predictions"]
            blanked = np.zeros(len(draws), dtype=bool)
        elif missing.any():
            predictions[missing] = self._predict(draws[missing])
        return {"parameters": draws, "predictions": predictions, "blanked": blanked}

    def _run(self, model: Model) -> Arrays:
        problem = Problem(model, simulations=self._source.simulations)
        every = as_positions(range(model.by_point().n))
        return Capped(problem, {"forbidden": every}).piece(*self._place)

    def _draws(self, stored: Sequence[Stored]) -> Array:
        """Its parameter draws. If the prior ignores the seed, the stored ones are as good."""
        first, second = (self._run(without_simulator(self._model))["parameters"] for _ in range(2))
        own = [each.path for each in stored if each.label == self.label]
        if own and not np.array_equal(first, second):
            return load_arrays(own[0])["parameters"]
        return first

    def _load(self, stored: Stored, forbidden: Collection[int] | None) -> Arrays:
        """Its arrays, and under "usable" the rows that may be reused."""
        old = load_arrays(stored.path)
        if not stored.is_format_2:
            return old | {"usable": ~old["blanked"]}
        blanked = blanked_rows(old["predictions"], self._model.points is not None)
        usable = ~blanked | still_fail(old["predictions"][~blanked], forbidden)
        return old | {"blanked": blanked, "usable": usable}

    def _still_holds(self, stored: Stored, old: Arrays, rows: Array) -> bool:
        """Where lsig's own code computes the predictions, a few are run again to compare."""
        file = self._source.python
        if file and not computes_with_lsig([file, *stored.reads]):
            return True
        checked = rows[~old["blanked"][rows]][:CHECKED_ROWS]
        if not len(checked):
            return False
        now = self._predict(old["parameters"][checked])
        return np.allclose(now, old["predictions"][checked], rtol=1e-9, atol=0, equal_nan=True)

    def _predict(self, draws: Array) -> Array:
        """The predictions for given draws, in their order, which `simulate_piece` shuffles."""

        def prior(size: int, rng: np.random.Generator) -> Array:
            return draws[rng.random(size).argsort()]

        found = simulate_piece(
            self._model.with_prior(Sampler(prior)), len(draws), np.random.default_rng(0)
        )
        predictions = np.empty_like(found["predictions"])
        predictions[np.lexsort(draws.T)] = found["predictions"][np.lexsort(found["parameters"].T)]
        return predictions


def run_piece(snakemake: Any) -> None:
    """Archive the piece of a script's `snakemake` object, and link the job's output to it."""
    params, part = snakemake.params, Path(snakemake.input[SIMULATOR])
    number, count = int(snakemake.wildcards.piece), int(snakemake.wildcards.pieces)
    source, store = Source(**params.source), Store(part.parents[1])
    reads, archive = Reads(source.python), Archive(store)
    with logged(snakemake), parallel.using(snakemake.threads, workers=False):
        model = restore_simulator(source, str(part), reads)
        forbidden = params.format_2 and Capped(Problem(model), params.format_2).model.excused
        piece = Piece(model, source, params.seed, number, count)
        stored = list(archive.find(contents_of(part), piece.label))
        generators = [each for each in gc.get_objects() if type(each) in GENERATORS]
        before = _states(generators)
        with located(source.name), accounting.recording() as record:
            arrays = piece.assemble(stored, forbidden)
        repeating = count > 1 and _states(generators) != before
        caveats = dict.fromkeys([*piece.caveats, *record.notes, *[OWN_CHANCE] * repeating])
        arrays[CAVEATS] = np.array(list(caveats), dtype=str)
        files = piece.reads | reads.digests()
        _link(snakemake.output.piece, archive.add(contents_of(part), piece.label, arrays, files))
        store.remember(SIMULATOR, files, params.code)
        print(
            f"{len(arrays['parameters']):,} simulations, of which {piece.reused:,} were stored, "
            f"{record.seconds:.3f} s",
            *caveats,
            sep="\n",
        )


def _states(generators: list[Any]) -> list[bytes]:
    return list(map(pickle.dumps, generators))


def _link(output: str, target: Path) -> None:
    try:
        os.symlink(os.path.relpath(target.resolve(), Path(output).parent.resolve()), output)
    except OSError:
        # Some file systems have no symbolic links.
        shutil.copyfile(target, output)
