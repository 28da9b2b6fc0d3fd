"""The steps of one trial: sample, score, select, evaluate.

Each takes and returns arrays. Beside its own, each result carries the cost and the notes of
the steps so far, under the keys "cost" and "notes".
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lsig import ledger, methods, parallel
from lsig.errors import located
from lsig.estimators.nmc import Evaluation
from lsig.files.output import load_arrays
from lsig.files.problem import Problem, Source, load_problem
from lsig.methods.base import Arrays
from lsig.models.model import Ensemble
from lsig.models.nested import NestedSample
from lsig.selection.constraints import constrain
from lsig.streams import stream

EVALUATION = "evaluation"
"""Stands in the place of a method for the samples that all methods are evaluated on."""

# Above this many rows, a design fits its table's chance features too little to mention.
SMALL_TABLE = 2000

ESTIMATE_FIELDS = (
    "value",
    "standard_error",
    "lower",
    "upper",
    "gaussian_approximation",
    "reliable",
)


@dataclass
class Trial:
    """One model, method and trial. `settings` are the method's, or the evaluation's."""

    model: str
    method: str
    trial: str
    seed: int
    source: Mapping[str, Any]
    settings: Mapping[str, Any]
    cores: int = 1

    @cached_property
    def problem(self) -> Problem:
        return load_problem(Source(**self.source))

    def sample(self) -> Arrays:
        """Run the simulations that a method, or the evaluation, works on."""
        model, rng = self.problem.model, self._stream("sample")
        if self.method == EVALUATION:
            sizes = (self.settings["outer"], self.settings["inner"])
            return self._run({}, lambda: vars(model.draw_nested(*sizes, rng)))
        return self._run({}, lambda: methods.build(self.method, self.settings).sample(model, rng))

    def score(self, samples: Arrays) -> Arrays:
        """Turn a method's samples into what it chooses from."""
        method, model = methods.build(self.method, self.settings), self.problem.model
        return self._run(samples, lambda: method.score(model, samples))

    def select(self, arrays: Arrays, limits: Mapping[str, Any]) -> Arrays:
        """Choose the design."""
        method, model = methods.build(self.method, self.settings), self.problem.model
        constraints = constrain(model, costs=self.problem.costs, **limits)

        def choose() -> Arrays:
            picks = method.design(model, arrays, constraints, self._stream("select"))
            names = [str(model.candidates[pick]) for pick in picks]
            return {"indices": np.array(picks), "candidates": np.array(names)}

        return self._run(arrays, choose)

    def evaluate(self, design: Arrays, samples: Arrays) -> Arrays:
        """The information of each of the design's prefixes, on the trial's shared samples."""
        model = self.problem.model
        sample = NestedSample.from_arrays(samples) if samples else None

        def estimate() -> Arrays:
            estimates = Evaluation(model, sample).prefixes(design["indices"])
            doubtful = [each for each in estimates if not each.reliable]
            if doubtful:
                ledger.note(f"At k = {estimates.index(doubtful[-1]) + 1}: {doubtful[-1].notes[0]}")
            if isinstance(model, Ensemble) and len(model.table) < SMALL_TABLE:
                ledger.note(
                    "The table's rows both chose and evaluated the designs, which flatters a "
                    "small table. `lsig design` holds rows out."
                )
            return {
                name: np.array([getattr(each, name) for each in estimates])
                for name in ESTIMATE_FIELDS
            }

        return self._run({}, estimate)

    def _stream(self, step: str) -> np.random.Generator:
        return stream(self.seed, self.model, step, self.method, self.trial)

    def _run(self, earlier: Arrays, work: Callable[[], Arrays]) -> Arrays:
        source = Source(**self.source)
        with located(source.name), parallel.using(self.cores), ledger.recording() as record:
            result = work()
        cost = np.array([record.sample_draws, record.likelihood_evaluations, record.seconds])
        print(
            f"{self.model}, {self.method}, trial {self.trial}: {cost[0]:,.0f} draws, "
            f"{cost[1]:,.0f} likelihood evaluations, {cost[2]:.3f} s",
            *record.notes,
            sep="\n",
        )
        notes = np.array([*earlier.get("notes", ()), *record.notes], dtype=str)
        return {**result, "cost": cost + earlier.get("cost", 0), "notes": notes}


def load_optional(paths: list[str]) -> Arrays:
    """The arrays of an input that some methods and models do without."""
    return load_arrays(paths[0]) if paths else {}
