"""A job's problem and question, built from the input files and params of its rule."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from lsig import accounting
from lsig.errors import located
from lsig.kernel import parallel
from lsig.models.source import Source
from lsig.pipeline.capping import Capped
from lsig.pipeline.question import Question, forbidden_in
from lsig.pipeline.trial import Choice, Outcome, Trial
from lsig.storage.reads import Reads
from lsig.study.jobs.outcomes import load_outcome
from lsig.study.jobs.problem import ANY_TARGET, restore, with_any_target
from lsig.study.jobs.store import CANDIDATES, MODEL, PARTS, ProblemStore
from lsig_core.files import load_arrays
from lsig_core.jobs import described, logged

EVALUATION = "evaluation"
"""The value of the method wildcard for the samples on which all methods are evaluated."""


class Job:
    """One job of a model, from the `snakemake` object of its script."""

    def __init__(self, snakemake: Any, source: Source, reads: Reads) -> None:
        self._params, self._input = snakemake.params, snakemake.input
        self._number = int(snakemake.wildcards.get("trial", 0))
        seed, options = self._params.seed, self._params.options
        files = {part: self._input[part] for part in PARTS if self._input.get(part)}
        capped = Capped(restore(source, files, options.get("forbidden"), reads), options)
        with located(source.name):
            problem = capped.problem(seed, [*map(load_arrays, self._input.get("pieces", []))])
        if problem.observations is not None:
            # Imported here, so that a model without observations does not depend on inference.
            from lsig.pipeline.update import updated

            problem = updated(problem, seed, self.stored("posterior"))
        if options.get("target") == ANY_TARGET:
            problem = replace(problem, model=with_any_target(problem.model))
        self.problem, self._options = problem, capped.options
        if "groups" in options and CANDIDATES not in files:
            # Such a job makes no picks. It has the groups only since `forbidden` may name some.
            forbidden = [problem.model.candidates[at] for at in forbidden_in(problem, options)]
            self._options = {**self._options, "groups": None, "forbidden": forbidden}

    @cached_property
    def trial(self) -> Trial:
        """The question, with this job's random streams."""
        question = Question(self.problem, self._options, self._params.seed)
        # Only these jobs are handed the whole question.
        if self._input.get(CANDIDATES):
            question.check_chance()
        return Trial(question, self._number)

    @cached_property
    def choice(self) -> Choice:
        """The steps of the job's method."""
        return Choice(self.trial, *self._params.method[:3])

    def stored(self, name: str) -> Outcome | None:
        """The outcome of an earlier step, or None if that step has no job of its own."""
        return next(map(load_outcome, self._input.get(name, [])), None)


@contextmanager
def running(snakemake: Any) -> Iterator[Job]:
    """Run a script's job with its log and its threads, and record what the model's code reads."""
    source = Source(**snakemake.params.source)
    reads = Reads(source.python)
    # Worker processes would hide the files that they read, and jobs already fill the cores.
    with logged(snakemake), parallel.using(snakemake.threads, workers=False):
        job = Job(snakemake, source, reads)
        with located(source.name), accounting.recording() as record:
            yield job
        if source.python:
            store = ProblemStore(Path(snakemake.input[MODEL]).parents[1])
            store.remember(MODEL, reads.digests())
        print(described(snakemake.wildcards, record), *record.caveats, sep="\n")
