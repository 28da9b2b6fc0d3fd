"""A method that is a user's own function: ``select(problem, k, rng, **settings)``."""

import inspect
import operator
import runpy
import sys
import traceback
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from lsig_core.accounting import charge
from lsig_core.arrays import Array
from lsig_core.errors import InputError, count, unknown
from lsig_core.evaluation import exact_information
from lsig_core.greedy import up_to
from lsig_core.likelihoods import Likelihood
from lsig_core.models import LinearGaussian
from lsig_core.nmc import nmc_terms
from lsig_core.samples import NestedSample


class Problem:
    """What a method is given: a model of `n` candidates. Its draws and evaluations are counted.

    Arrays have a row for each draw, and a column for each of the n candidates.
    """

    def __init__(self, model: Any, likelihood: Likelihood, k: int) -> None:
        self.n: int = model.n
        self.required: list[int] = []
        """The candidates that every design must have."""
        self._model, self._likelihood, self._allowed = model, likelihood, up_to(k, model.n)
        self._centre: Array | None = None

    def allowed(self, picks: Sequence[int]) -> Array:
        """Whether each candidate could be added to the picks, under all the constraints."""
        return self._allowed(list(picks))

    def simulate(self, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Draws from the prior, (size, d), and their predictions, (size, n)."""
        return self._simulate(count("size", size), rng)

    def observe(self, predictions: Array, rng: np.random.Generator) -> Array:
        """A noisy observation of each prediction."""
        return self._likelihood.sample(self._checked(predictions), rng)

    def noise_variance(self, predictions: Array) -> Array:
        """The variance of an observation of each prediction."""
        return np.array(self._likelihood.variance(self._checked(predictions)))

    def log_likelihoods(
        self, observations: Array, predictions: Array, columns: Sequence[int]
    ) -> Array:
        """The log-likelihood of the candidates `columns`, up to a term in the observations alone.

        It has a row for each row of observations, and a column for each row of predictions.
        """
        columns, predictions = self._columns(columns), self._checked(predictions)
        observations = self._rows("observations", observations)[:, columns]
        charge(evaluations=len(observations) * len(predictions))
        # One centre serves every call, so that the term that is left out is always the same.
        if self._centre is None:
            self._centre = NestedSample.independent(predictions, predictions, predictions).centre()
        likelihood, centre = self._likelihood.subset(columns), self._centre[columns]
        return likelihood.log_likelihoods(observations, predictions[:, columns], centre)

    def information(
        self,
        columns: Sequence[int],
        rng: np.random.Generator,
        outer: int = 1000,
        inner: int = 10_000,
    ) -> float:
        """What some candidates tell, in nats: by nested Monte Carlo on new draws, or exactly."""
        if not (columns := self._columns(columns)):
            return 0.0
        if (exact := self._closed_form(columns)) is not None:
            return exact
        sample = self._nested(count("outer", outer), count("inner", inner), rng, columns)
        return float(nmc_terms(self._likelihood.subset(columns), sample)[0].mean())

    def _simulate(self, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
        charge(draws=size)
        return self._model.simulate(size, rng)

    def _nested(self, outer: int, inner: int, rng: Any, columns: list[int]) -> NestedSample:
        return self._model.nested_sample(outer, inner, rng, columns)

    def _closed_form(self, columns: list[int]) -> float | None:
        is_exact = isinstance(self._model, LinearGaussian)
        return exact_information(self._model, columns).information if is_exact else None

    def _checked(self, predictions: Array) -> Array:
        return self._rows("predictions", predictions)

    def _rows(self, name: str, array: Array) -> Array:
        if np.ndim(array) != 2 or np.shape(array)[1] != self.n:
            raise InputError(f"{name} must have the shape (rows, {self.n}), not {np.shape(array)}.")
        return np.asarray(array)

    def _columns(self, columns: Sequence[int]) -> list[int]:
        return distinct_indices("columns", columns, self.n)


class PlugIn:
    """A function, or the function `select` of a Python file, with its settings."""

    def __init__(self, source: str | Callable[..., Any], settings: Mapping[str, Any]) -> None:
        self.source, self.settings = source, dict(settings)

    @cached_property
    def function(self) -> Callable[..., Any]:
        """The function, once it is known to take a problem, k, a generator and the settings."""
        function: Any = self.source
        if isinstance(function, str):
            if not Path(function).is_file():
                raise InputError(f"{function} does not exist. Paths start from the working folder.")
            sys.path.append(str(Path(function).resolve().parent))
            with blaming(function):
                function = runpy.run_path(function).get("select")
            if not callable(function):
                raise InputError(f"{self.source} has no function select(problem, k, rng).")
        signature = inspect.signature(function)
        try:
            signature.bind("problem", "k", "rng", **self.settings)
        except TypeError as error:
            names = list(signature.parameters)[3:]
            for name in self.settings.keys() - {*names}:
                raise unknown("setting", name, names) from None
            raise InputError(f"it must take problem, k, rng and its settings: {error}.") from None
        return function

    def picks(self, problem: Problem, k: int, rng: np.random.Generator) -> list[int]:
        """Its picks, which are distinct candidates, and k of them unless no more are allowed."""
        code = getattr(self.function, "__code__", None)
        with blaming(code.co_filename if code else ""):
            found = self.function(problem, k, rng, **self.settings)
            found = list(found) if isinstance(found, Iterator) else found
        picks = distinct_indices("its picks", found, problem.n)
        if len(picks) > k or (len(picks) < k and problem.allowed(picks).any()):
            raise InputError(f"it returned {len(picks)} picks, but k is {k}.")
        return picks


def distinct_indices(name: str, values: Any, n: int) -> list[int]:
    """Whole numbers below n, none of them twice."""
    try:
        indices = [operator.index(each) for each in values if not isinstance(each, bool)]
        if isinstance(values, set | frozenset) or len(indices) != len(values):
            raise TypeError
    except TypeError:
        raise InputError(f"{name} must be a list of indices, not {values!r:.80}.") from None
    for index, times in Counter(indices).items():
        if not 0 <= index < n:
            raise InputError(f"{name} must be from 0 to {n - 1}, but one is {index}.")
        if times > 1:
            raise InputError(f"{name} must be distinct, but {index} is repeated.")
    return indices


@contextmanager
def blaming(file: str) -> Iterator[None]:
    """Turn a failure in a user's code into one message with its line in that file."""
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
        place = f"line {frames[-1].lineno}, in {frames[-1].name}: " if frames else ""
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        said = "\n".join([str(error), *getattr(error, "__notes__", ())])
        raise InputError(f"{place}{kind}{said}") from error
