"""The job that makes one piece of a capped model's table, from stored simulations if it can."""

import gc
import os
import pickle
import random
import shutil
from collections.abc import Collection, Iterable
from functools import cached_property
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
from lsig.pipeline.capping import Capped, simulation_stream
from lsig.simulation.chance import DRAWS, REPEATS, repeated_once
from lsig.simulation.failures import DROP
from lsig.simulation.tabulation import (
    CAVEATS,
    piece_batches,
    raw_predictions,
    rows_within,
    table_draws,
)
from lsig.storage.reads import Reads
from lsig.storage.simulations import (
    StoredSimulations,
    are_of_prior,
    are_rounded_alike,
    described_draws,
)
from lsig.study.jobs.archive import Archive, place_of
from lsig.study.jobs.problem import restore_simulator
from lsig.study.jobs.reuse import blanked_rows, computes_with_lsig, still_fail
from lsig.study.jobs.store import SIMULATOR, ProblemStore, contents_of
from lsig_core.jobs import logged

CHECKED_ROWS = 2
GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
OWN_CHANCE = (
    "The model draws from a random generator of its own. If that has a seed, every piece repeats "
    "the same draws. Draw the chance, or a seed for it, from the rng that prior is given."
)


class Piece:
    """The raw predictions for one consecutive share of a capped model's parameter draws."""

    def __init__(self, model: Model, source: Source, seed: int, number: int, count: int) -> None:
        self._model, self._source, self._seed = model, source, seed
        self._rows = rows_within(model, source.simulations or 0)
        self._own, self._is_first = self._rows_of(number, count, model), number == 1
        self.label = f"{number}-of-{count}"
        self.reused = 0
        # These two are inherited from the stored pieces whose rows are reused.
        self.caveats: list[str] = []
        self.reads: dict[str, str] = {}

    def assemble(
        self, stored: Iterable[StoredSimulations], forbidden: Collection[int] | None
    ) -> Arrays:
        """Take over the stored simulations of its rows, with their draws, and run the others.

        "blanked" marks the failures of format 2 that were reused. They hold for the present
        `forbidden` candidates only, so they are always taken from the original file.
        """
        draws, repeated = self._fresh[self._own], dict[str, Array]()
        predictions = np.empty((len(draws), self._model.n))
        missing, blanked = np.ones(len(draws), dtype=bool), np.zeros(len(draws), dtype=bool)
        for record in stored:
            if (start := self._start_of(record)) is None:
                continue
            old, rows = self._marked(record.arrays, forbidden), self._own - start
            usable = missing & np.isin(rows, np.flatnonzero(old["usable"]))
            rows = rows[usable]
            if len(rows) and self._still_holds(record, old, rows):
                draws[usable] = old["parameters"][rows]
                predictions[usable] = old["predictions"][rows]
                blanked[usable], missing[usable] = old["blanked"][rows], False
                self.caveats += old[CAVEATS].tolist()
                self.reads |= record.reads
                repeated |= {name: old[name] for name in (DRAWS, REPEATS) if name in old}
            if not missing.any():
                break
        self.reused = int((~missing).sum())
        if self._is_first and not self.reused:
            repeated = repeated_once(self._model)
        predictions[missing] = raw_predictions(self._model, draws[missing], self._rows)
        arrays = {"predictions": predictions, "blanked": blanked, "start": self._own[:1]}
        return described_draws(draws, self._model.prior.log_density) | arrays | repeated

    @cached_property
    def _fresh(self) -> Array:
        """The draws of the whole table, as the seed gives them here."""
        return table_draws(self._model, self._rows, simulation_stream(self._seed))

    def _rows_of(self, number: int, count: int, model: Model) -> Array:
        batches = piece_batches(model, self._rows, number - 1, count)
        return np.arange(batches[0].start, batches[-1].stop) if batches else np.arange(0)

    def _start_of(self, record: StoredSimulations) -> int | None:
        """The table's row at which a stored piece begins, or None if its draws do not serve."""
        old, model = record.arrays["parameters"], self._model
        starts = record.arrays.get("start", np.arange(0)).tolist()
        # Earlier formats do not say it, and it depended on whether failures were dropped.
        for gaps in () if starts else (model.gaps, "error", DROP):
            rows = self._rows_of(*place_of(record.path), model.with_gaps(gaps))
            starts += rows[:1].tolist() * (len(rows) == len(old))
        for start in starts:
            if are_rounded_alike(old, self._fresh[start : start + len(old)]):
                return int(start)
        # If the prior ignores the seed, the stored draws are as good as any.
        again = table_draws(model, self._rows, simulation_stream(self._seed))
        is_unseeded = not np.array_equal(again, self._fresh)
        serves = is_unseeded or are_of_prior(record.arrays, self._fresh, model.prior.log_density)
        return int(starts[0]) if starts and serves else None

    def _marked(self, old: Arrays, forbidden: Collection[int] | None) -> Arrays:
        """A stored piece's arrays, and under "usable" the rows that may be reused."""
        if "blanked" in old:
            return old | {"usable": ~old["blanked"]}
        blanked = blanked_rows(old["predictions"], self._model.points is not None)
        usable = ~blanked | still_fail(old["predictions"][~blanked], forbidden)
        return old | {"blanked": blanked, "usable": usable}

    def _still_holds(self, record: StoredSimulations, old: Arrays, rows: Array) -> bool:
        """Where lsig's own code computes the predictions, a few are run again to compare."""
        file = self._source.python
        if file and not computes_with_lsig([file, *record.reads]):
            return True
        checked = rows[~old["blanked"][rows]][:CHECKED_ROWS]
        if not len(checked):
            return False
        now = raw_predictions(self._model, old["parameters"][checked], self._rows)
        return np.allclose(now, old["predictions"][checked], rtol=1e-9, atol=0, equal_nan=True)


def run_piece(snakemake: Any) -> None:
    """Archive the piece of a script's `snakemake` object, and link the job's output to it."""
    params, part = snakemake.params, Path(snakemake.input[SIMULATOR])
    number, count = int(snakemake.wildcards.piece), int(snakemake.wildcards.pieces)
    source, store = Source(**params.source), ProblemStore(part.parents[1])
    reads, archive = Reads(source.python), Archive(store)
    with logged(snakemake), parallel.using(snakemake.threads, workers=False):
        model = restore_simulator(source, str(part), reads)
        forbidden = params.format_2 and Capped(Problem(model), params.format_2).model.excused
        piece = Piece(model, source, params.seed, number, count)
        stored = archive.pieces(contents_of(part), piece.label)
        generators = [each for each in gc.get_objects() if type(each) in GENERATORS]
        before = _states(generators)
        with located(source.name), accounting.recording() as record:
            arrays = piece.assemble(stored, forbidden)
        repeating = count > 1 and _states(generators) != before
        caveats = dict.fromkeys([*piece.caveats, *record.notes, *[OWN_CHANCE] * repeating])
        arrays[CAVEATS] = np.array(list(caveats), dtype=str)
        files = piece.reads | reads.digests()
        _link(snakemake.output.piece, archive.add(contents_of(part), arrays, files, piece.label))
        store.remember(SIMULATOR, files)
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
