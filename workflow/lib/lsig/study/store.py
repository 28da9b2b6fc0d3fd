"""A problem as its jobs see it: read once, and stored under a name that follows its contents.

The process that starts a study reads the user's files. Every job depends on the stored copy
alone, so a change of contents reruns it whatever the dates, and a change of date does not.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lsig.methods.base import Arrays
from lsig.models.ensemble import Ensemble
from lsig.models.model import Model
from lsig.models.problem import Loaded, Problem
from lsig.models.source import Source
from lsig.pipeline.question import Question
from lsig.simulation.observations import Observations
from lsig.storage.output import load_arrays, replacing, save_arrays, write_text
from lsig.storage.reads import MISSING, Reads, digest

# Simulations depend on the first alone, so that a new cost repeats none of them.
MODEL, CANDIDATES = PARTS = ("model", "candidates")
# Where simulations are capped, they depend on this alone, and so outlive new data and repeats too.
SIMULATOR = "simulator"
LEVEL, OBSERVED = "noise_", "observed_"
WIDE = 2000


class Sizes(NamedTuple):
    """What a study's jobs and their limits depend on. `rows` is 0 unless it is a table.

    `dense` says that the prior has a density.
    """

    n: int
    rows: int
    correlated: bool
    exact: bool
    ranged: bool = False
    dense: bool = False
    lazy: bool = False
    """Whether a few candidates can be had without the others, as from a table."""

    @property
    def stores_evaluation(self) -> bool:
        """Else each design's own candidates are drawn where it is valued, from the same streams."""
        return not (self.exact or self.ranged or (self.lazy and self.n > WIDE))

    @classmethod
    def of(cls, model: Model) -> "Sizes":
        rows = len(model.table) if isinstance(model, Ensemble) else 0
        correlated, exact = model.noise.correlation is not None, model.signal_factor is not None
        lazy = (rows > 0 or model.points is not None) and not correlated
        ranged, dense = model.ranges is not None, model.log_prior is not None
        return cls(model.n, rows, correlated, exact, ranged, dense, lazy)


def short_digest(*things: Any) -> str:
    """Of arrays, and of anything that JSON can hold."""
    total = hashlib.sha256()
    for thing in things:
        if isinstance(thing, np.ndarray):
            total.update(f"{thing.dtype}{thing.shape}".encode())
            total.update(np.ascontiguousarray(thing).data)
        else:
            total.update(json.dumps(thing, sort_keys=True).encode())
    return total.hexdigest()[:16]


class Store:
    """The stored parts of one model's problem, in its folder of intermediate files."""

    def __init__(self, work: str | Path) -> None:
        self.work = Path(work)
        self._reads = {MODEL: self.work / "reads", SIMULATOR: self.work / "simulator_reads"}
        # A dry run writes no results, so parts wait here for the job that puts them in place.
        self._staging = Path(".snakemake", "lsig", short_digest(os.path.normpath(work)))
        self._tracked = self._staging / "tracked"

    def path(self, part: str) -> Path | None:
        """The part as it is stored now."""
        return max((self.work / part).glob("*.npz"), key=os.path.getmtime, default=None)

    def sizes(self) -> Sizes:
        """The stored sizes, without loading the table."""
        with np.load(str(self.path(MODEL))) as stored:
            n, rows, *switches = stored["sizes"].tolist()
        return Sizes(n, rows, *map(bool, switches))

    def stage(
        self,
        source: Source,
        problem: Loaded,
        question: Question,
        depends_on: Sequence[str],
        settled: bool,
    ) -> dict[str, Path]:
        """Where each part must be for results to be current; those that are not yet, wait.

        `settled` says that the last finished run had the present settings. That matters only
        if Snakemake has lost its own record of them.
        """
        files = [digest(path) for path in filter(None, [source.python, *depends_on])]
        noise = {name: value for name, value in source.noise.items() if name != "covariance"}
        recipe = [source.python, source.builtin, source.parameters, noise, files]
        recipe += [source.limits, source.read.get("gaps")]
        stored = self.path(MODEL)
        tracked = self._tracked.exists() and stored and self._tracked.read_text() == stored.name
        spoilt = not (settled or tracked) or self._has_read_changed_files(MODEL)
        return {
            MODEL: self._stage(MODEL, _model_part(problem, question), recipe, spoilt),
            CANDIDATES: self._stage(CANDIDATES, _candidates_part(problem), [], False),
        }

    def stage_simulator(
        self, source: Source, model: Model, depends_on: Sequence[str], seed: int
    ) -> Path:
        """Likewise for what decides the simulations of a capped model."""
        files = [digest(path) for path in filter(None, [source.python, *depends_on])]
        recipe = [source.builtin, source.parameters, files, source.simulations, seed]
        arrays = {"n": np.array(model.n)} | (
            {} if model.points is None else {"points": model.points}
        )
        return self._stage(SIMULATOR, arrays, recipe, self._has_read_changed_files(SIMULATOR))

    def _stage(self, part: str, arrays: Arrays, recipe: list[Any], spoilt: bool) -> Path:
        contents, path = short_digest(recipe, list(arrays), *arrays.values()), self.path(part)
        if path is None or spoilt or not path.name.startswith(contents):
            # No name comes twice, so Snakemake never takes a new part for one that it knows.
            path = self.work / part / f"{contents}-{short_digest(path and path.name)[:6]}.npz"
        staged = self._staging / part / f"{contents}.npz"
        if not staged.exists():
            shutil.rmtree(staged.parent, ignore_errors=True)
            save_arrays(staged, arrays)
        return path

    def commit(self, path: Path) -> None:
        """Put a waiting part in place of the earlier one."""
        part = path.parent.name
        staged = self._staging / part / f"{path.name.partition('-')[0]}.npz"
        with replacing(path) as partial:
            shutil.copyfile(staged, partial)
        for earlier in set(path.parent.glob("*.npz")) - {path}:
            earlier.unlink()
        if part in self._reads:
            shutil.rmtree(self._reads[part], ignore_errors=True)
        if part == MODEL:
            write_text(self._tracked, path.name)

    def remember(self, reads: Reads, part: str = MODEL) -> None:
        """Record the files that a model's code read in a job."""
        for read in reads.digests().items():
            record = self._reads[part] / f"{short_digest(read)}.json"
            if not record.exists():
                write_text(record, json.dumps(read))

    def _has_read_changed_files(self, part: str) -> bool:
        for record in self._reads[part].glob("*.json"):
            name, contents = json.loads(record.read_text())
            now = digest(name)
            # A file of a container or of a node need not exist here.
            if now != contents and not (now == MISSING and Path(name).is_absolute()):
                return True
        return False


def _model_part(problem: Loaded, question: Question) -> Arrays:
    model, sizes = problem.model, Sizes.of(question.model)
    arrays = {"sizes": np.array(sizes), "dropped": np.array(problem.dropped, dtype=str)}
    if isinstance(model, Ensemble):
        arrays["predictions"] = model.table
        # Numbered, since a name may hold what the name of a stored array may not.
        arrays["quantities"] = np.array(list(model.quantity_table), dtype=str)
        arrays |= {f"quantity_{at}": each for at, each in enumerate(model.quantity_table.values())}
    if question.model is not question.space.base:
        # Samples have a column for each reading, so other readings need others.
        arrays["readings"] = question.space.sites
    if problem.observations is not None:
        arrays |= {OBSERVED + name: each for name, each in vars(problem.observations).items()}
    arrays["names"] = np.array(list(map(str, model.candidates)))
    return arrays | {LEVEL + name: level for name, level in problem.levels.items()}


def _candidates_part(problem: Loaded) -> Arrays:
    texts = {"axes": problem.model.axes, "notes": problem.notes}
    numbers = {"costs": problem.costs, "coordinates": problem.model.coordinates}
    arrays = {name: np.array(text, dtype=str) for name, text in texts.items()}
    arrays["properties"] = np.array(list(problem.model.properties), dtype=str)
    arrays |= {f"property_{at}": each for at, each in enumerate(problem.model.properties.values())}
    return arrays | {name: values for name, values in numbers.items() if values is not None}


def with_count(model: Model, n: int) -> Model:
    """A model whose candidates have no names need not be simulated again to count them."""
    if "candidates" not in vars(model):
        model.candidates = list(range(n))
    return model


def restore(source: Source, files: Mapping[str, str], forbidden: Any, reads: Reads) -> Problem:
    """The problem from its stored parts. Of the user's files, only a model's code is opened."""
    stored = load_arrays(files[MODEL])
    levels = {key.removeprefix(LEVEL): stored[key] for key in stored if key.startswith(LEVEL)}
    if source.table:
        noise = source.table_noise(levels)
        quantities = {
            name: stored[f"quantity_{at}"] for at, name in enumerate(stored["quantities"])
        }
        names = stored["names"].tolist()
        model: Model = Ensemble(stored["predictions"], noise, names, quantities=quantities)
    else:
        model = with_count(source.code_model(reads), len(stored["names"]))
        model = source.fitted_out(model, levels, forbidden, reads)
    problem = Problem(model, dropped=stored["dropped"].tolist(), name=Path(source.name).name)
    problem.updating, problem.simulations = dict(source.updating), source.simulations
    if data := {
        key.removeprefix(OBSERVED): stored[key] for key in stored if key.startswith(OBSERVED)
    }:
        problem.observations = Observations(**data)
    if CANDIDATES in files:
        extras = load_arrays(files[CANDIDATES])
        problem.costs, problem.notes = extras.get("costs"), extras["notes"].tolist()
        model.coordinates, model.axes = extras.get("coordinates"), extras["axes"].tolist()
        names = extras["properties"].tolist()
        model.properties = {name: extras[f"property_{at}"] for at, name in enumerate(names)}
    return problem
