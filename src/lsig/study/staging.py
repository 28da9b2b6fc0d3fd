"""Naming the stored parts of a problem by their contents, before any job runs."""

import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lsig.checks import Arrays
from lsig.models.problem import Problem
from lsig.models.source import Source
from lsig.pipeline.question import Question
from lsig.readers.options import WEIGHT_OPTIONS
from lsig.simulation.model import GenerativeModel
from lsig.storage.reads import digest
from lsig.storage.simulations import is_unchanged, short_digest
from lsig.study.jobs.archive import Archive
from lsig.study.jobs.problem import candidates_part, model_part, simulator_part
from lsig.study.jobs.store import (
    CANDIDATES,
    MODEL,
    SIMULATOR,
    ProblemStore,
    successor,
)
from lsig.study.sizes import Sizes
from lsig_core.files import save_arrays


class Staging:
    """Gives each part the path at which results are current, and leaves it for `store_problem`.

    A part gets a new path, which reruns all that follows from it, if its contents have changed or
    a file has that its jobs read. So it does if the settings are not `settled`, that is, not those
    of the last finished run, while Snakemake has lost its own record of them.
    """

    def __init__(
        self, store: ProblemStore, source: Source, depends_on: Sequence[str], *, settled: bool
    ) -> None:
        self._store, self._source = store, source
        self._files = [digest(path) for path in filter(None, [source.python, *depends_on])]
        self._settled = settled

    def model(self, problem: Problem, question: Question, sizes: Sizes) -> Path:
        """The part that every step reads."""
        arrays = {"sizes": np.array(sizes)} | model_part(problem)
        if question.model is not question.space.base:
            # Samples have a column for each reading, so other readings need other samples.
            arrays["readings"] = question.space.sites
        return self._stage(MODEL, arrays, self._files, self._is_outdated(MODEL))

    def candidates(self, problem: Problem) -> Path:
        """The part that only the choice of a design and its display read."""
        return self._stage(CANDIDATES, candidates_part(problem), [], renew=False)

    def simulator(self, model: GenerativeModel, seed: int) -> Path:
        """The part that decides a capped model's simulations.

        Stored simulations are filed under its digest, so the recipe must never change.
        """
        source = self._source
        recipe: list[Any] = [
            source.builtin,
            source.parameters,
            self._files,
            source.simulations,
            seed,
        ]
        recipe += filter(None, [source.model])
        recipe += [(name, source.read[name]) for name in WEIGHT_OPTIONS if name in source.read]
        renew = self._is_outdated(SIMULATOR) or Archive(self._store).needs_index
        return self._stage(SIMULATOR, simulator_part(model), recipe, renew)

    def _is_outdated(self, part: str) -> bool:
        is_known = self._settled or self._store.is_tracked(part)
        reads = self._store.reads(part)
        return not (is_known and all(is_unchanged(name, old, digest(name)) for name, old in reads))

    def _stage(self, part: str, arrays: Arrays, recipe: list[Any], renew: bool) -> Path:
        contents = short_digest(recipe, list(arrays), *arrays.values())
        path, staged = self._store.path(part), self._store.staged(part, contents)
        if path is None or renew or not path.name.startswith(contents):
            path = self._store.work / part / (contents + successor(path))
        if not (staged.exists() and path.exists()):
            shutil.rmtree(staged.parent, ignore_errors=True)
            save_arrays(staged, arrays)
        return path
