"""A step as a job: its question from stored files, and its outcome to and from disk."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from lsig import accounting
from lsig.errors import located
from lsig.kernel import parallel
from lsig.models.source import Source
from lsig.pipeline.capping import Capped
from lsig.pipeline.question import Question
from lsig.pipeline.trial import Choice, Outcome, Trial
from lsig.storage.output import load_arrays, save_arrays
from lsig.storage.reads import Reads
from lsig.study.logs import logged
from lsig.study.store import MODEL, PARTS, Store, restore

EVALUATION = "evaluation"
"""Stands in the place of a method for the samples that all methods are evaluated on."""


class Job:
    """One model, method and trial, from the `snakemake` object of a script."""

    def __init__(self, snakemake: Any, reads: Reads) -> None:
        self._asked, self._inputs = snakemake.params.job, snakemake.input
        source, options = Source(**self._asked["source"]), self._asked["options"]
        files = {part: self._inputs[part] for part in PARTS if self._inputs.get(part)}
        problem = restore(source, files, options.get("forbidden"), reads)
        seed = self._asked["seed"]
        capped = Capped(problem, options)
        with located(source.name):
            problem = capped.problem(seed, [*map(load_arrays, self._inputs.get("pieces", []))])
        if problem.observations is not None:
            from lsig.pipeline.update import updated

            problem = updated(problem, seed, self.stored("posterior"))
        question = Question(problem, capped.options, seed)
        self.method: str = self._asked["method"]
        self.trial = Trial(question, int(snakemake.wildcards.get("trial", 0)))

    @property
    def choice(self) -> Choice:
        """The method's steps."""
        return Choice(self.trial, self.method, self._asked["settings"])

    def stored(self, name: str) -> Outcome | None:
        """The outcome of an earlier step, if that has a job of its own."""
        return next(map(load_outcome, self._inputs.get(name, [])), None)


@contextmanager
def running(snakemake: Any) -> Iterator[Job]:
    """A script's job, with its log, its cores, and a record of what the model's code reads."""
    source = Source(**snakemake.params.job["source"])
    reads = Reads(source.python)
    # A study spreads simulations over jobs. Workers would hide the files that they read.
    with logged(snakemake.log[0]), parallel.using(snakemake.threads, workers=False):
        job = Job(snakemake, reads)
        with located(source.name), accounting.recording() as record:
            yield job
        Store(Path(snakemake.input[MODEL]).parents[1]).remember(reads)
        print(
            f"{snakemake.wildcards.model}, {job.method}, trial {job.trial.number}: "
            f"{record.sample_draws:,} draws, {record.likelihood_evaluations:,} likelihood "
            f"evaluations, {record.seconds:.3f} s",
            *record.caveats,
            sep="\n",
        )


def save_outcome(path: str, outcome: Outcome) -> None:
    """Write a step's arrays. The names of what goes with them start with an underscore."""
    record = outcome.record
    beside = {
        "_cost": [record.sample_draws, record.likelihood_evaluations, record.seconds],
        "_failures": [record.attempts, record.failures],
        "_notes": _texts(record.notes),
        "_faulty": np.array(list(outcome.faults), dtype=int),
        "_faults": _texts(list(outcome.faults.values())),
    }
    save_arrays(path, outcome.arrays | beside)


def load_outcome(path: str) -> Outcome:
    """The inverse of `save_outcome`."""
    arrays: Mapping[str, Any] = load_arrays(path)
    draws, evaluations, seconds = arrays["_cost"].tolist()
    record = accounting.Record(int(draws), int(evaluations), seconds, arrays["_notes"].tolist())
    record.attempts, record.failures = arrays["_failures"].tolist()
    faults = dict(zip(arrays["_faulty"].tolist(), arrays["_faults"].tolist(), strict=True))
    beside = ("_cost", "_failures", "_notes", "_faulty", "_faults")
    return Outcome({name: arrays[name] for name in arrays if name not in beside}, record, faults)


def _texts(texts: Sequence[str]) -> Any:
    return np.array(texts, dtype=str)
