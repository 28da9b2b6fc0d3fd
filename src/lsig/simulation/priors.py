"""Priors: where a model's parameters come from."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from lsig import accounting
from lsig.checks import Array, real_array
from lsig.errors import InputError
from lsig.simulation.splits import Fold, Split, holdout, k_fold, nested_fold, own_rows, split_table

Wrap: TypeAlias = Callable[[Callable[..., Any]], Callable[..., Any]]


class Prior(ABC):
    """A distribution of parameters. Calling it with a size and a generator draws (size, d)."""

    log_density: Callable[[Array], Any] | None = None
    """The log density up to a constant, if it is known."""
    support: Array | None = None
    """Each parameter's least and greatest value, if those are known."""
    atoms: Mapping[int, Array] | None = None
    """By column, all the values of a discrete parameter, if they are known and have gaps."""
    factors: Sequence["Prior"] = ()
    """The prior of each parameter, if there are several and they are known to be independent."""
    is_verified = False
    """Whether the density is known to be that of the draws, so that it needs no test."""
    is_normalised = False
    root: Array | None = None
    """R with R'R the covariance, if the prior is normal."""
    most_draws: float = math.inf
    """How many different draws one call can afford."""

    @abstractmethod
    def __call__(self, size: int, rng: np.random.Generator) -> Any: ...

    @property
    def rows(self) -> int:
        """How many draws it is made of, if it is a finite set of them; otherwise 0."""
        return 0

    @property
    def effective_rows(self) -> int:
        """How many independent draws those are worth."""
        return self.rows

    def thinned(self) -> "Prior":
        """The prior of those of its draws that are about independent."""
        return self

    def all_draws(self) -> Array | None:
        """The draws that it is made of, if they are a finite set."""
        return None

    def sample_size(self, wanted: float, affordable: int) -> int:
        """The draws for a sample: those that are `wanted`, or as many new ones as is affordable."""
        return int(min(wanted, affordable))

    def split(
        self, share: float | None, rng: np.random.Generator, *, named: bool, targeted: bool
    ) -> Split:
        """Return which of its draws choose a design, and which value it."""
        return Split("Measured on new simulations.")

    def folds(self, rng: np.random.Generator) -> list[Fold]:
        """Cross-validation of predictors. New draws need none."""
        return []

    def nested(
        self, outer: int, inner: int, rng: np.random.Generator, noisy: bool
    ) -> "Reused | None":
        """The draws of a nested sample, if they cannot simply be new ones.

        Unless observations are `noisy`, a draw that was used again would say the same again.
        """
        return None

    def take(self, rows: Array) -> "Prior":
        """The prior of some of the rows that `split` or `folds` gave."""
        raise NotImplementedError

    def held_out(self, fold: Fold) -> "Prior":
        """The prior whose nested samples keep to one of those folds."""
        raise NotImplementedError

    def wrapped(self, wrap: Wrap) -> "Prior":
        """Return the prior with a wrapper around each function that a user wrote."""
        return self


@dataclass(frozen=True, eq=False)
class Sampler(Prior):
    """A prior that a function draws from. Distributions and posteriors are of this kind."""

    draw: Callable[[int, np.random.Generator], Any]
    log_density: Callable[[Array], Any] | None = None
    support: Array | None = None
    is_verified: bool = False
    is_normalised: bool = False
    most_draws: float = math.inf
    atoms: Mapping[int, Array] | None = None
    factors: Sequence[Prior] = ()

    def __call__(self, size: int, rng: np.random.Generator) -> Any:
        return self.draw(size, rng)

    def wrapped(self, wrap: Wrap) -> Prior:
        density = self.log_density and wrap(self.log_density)
        return replace(self, draw=wrap(self.draw), log_density=density)


@dataclass(frozen=True, eq=False)
class Normal(Prior):
    """The parameters are ``mean + z @ root``, for standard normal z."""

    mean: Array
    root: Array = field()

    def __call__(self, size: int, rng: np.random.Generator) -> Array:
        return self.mean + rng.standard_normal((size, len(self.root))) @ self.root


class Reused(NamedTuple):
    """The outer and inner draws of a nested sample, with `own` and `source` as it has them."""

    outer: Array
    inner: Array
    own: Array
    source: Array


@dataclass(frozen=True, eq=False)
class Empirical(Prior):
    """Equal weights on the rows `kept` of some draws. A table's draws are its row numbers."""

    draws: Array
    kept: Array
    fold: Fold | None = None

    @classmethod
    def of(cls, draws: Array) -> Self:
        return cls(draws, np.arange(len(draws)))

    @classmethod
    def of_table(cls, rows: int) -> Self:
        return cls.of(np.arange(float(rows))[:, None])

    def __call__(self, size: int, rng: np.random.Generator) -> Array:
        return self.draws[self.kept[np.resize(rng.permutation(self.rows), size)]]

    @property
    def rows(self) -> int:
        return len(self.kept)

    def all_draws(self) -> Array:
        return self.draws[self.kept]

    def sample_size(self, wanted: float, affordable: int) -> int:
        return int(min(wanted, self.rows))

    def split(
        self, share: float | None, rng: np.random.Generator, *, named: bool, targeted: bool
    ) -> Split:
        return split_table(self.rows, share, rng, named=named, targeted=targeted)

    def folds(self, rng: np.random.Generator) -> list[Fold]:
        return k_fold(self.rows, rng)

    def apart_from(self, rows: Array) -> Array:
        """The places of its kept rows that are independent of some rows of all the draws."""
        return np.flatnonzero(~np.isin(self.kept, rows))

    def renumbered(self) -> "Empirical":
        """The prior of a new table that holds just its rows."""
        return Empirical.of_table(self.rows)

    def holdout(self, share: float, rng: np.random.Generator) -> Fold:
        return holdout(self.rows, share, rng)

    def nested(self, outer: int, inner: int, rng: np.random.Generator, noisy: bool) -> Reused:
        if self.fold is None:
            fold = nested_fold(self.rows, outer, inner, rng)
        else:
            outer = outer if noisy else min(outer, len(self.fold.test))
            fold = Fold(self.fold.train[:inner], np.resize(self.fold.test, outer))
        train, test = self.kept[fold.train], self.kept[fold.test]
        return Reused(self.draws[test], self.draws[train], own_rows(fold), test)

    def take(self, rows: Array) -> Prior:
        return replace(self, kept=self.kept[rows], fold=None)

    def held_out(self, fold: Fold) -> Prior:
        return replace(self, fold=fold)


def checked_draws(prior: Prior, size: int, rng: np.random.Generator, names: Sequence[str]) -> Array:
    """Draws that are finite and have a column for each name, if there are names."""
    before = _state(rng)
    parameters = real_array("what prior returns", prior(size, rng))
    if _state(rng) == before:
        accounting.note(
            "prior did not draw from the rng that it was given, so the seed has no hold on it "
            "and its samples may repeat. Draw from rng."
        )
    if parameters.ndim != 2 or len(parameters) != size:
        raise InputError(
            f"prior({size}, rng) returned shape {parameters.shape}, not ({size}, d). "
            "A single parameter needs shape (size, 1)."
        )
    if names and len(names) != parameters.shape[1]:
        raise InputError(
            f"parameters has {len(names)} names, but prior returns "
            f"{parameters.shape[1]} columns. Name each."
        )
    if not np.isfinite(parameters).all():
        raise InputError("prior returned NaN or infinity. Its draws must be finite.")
    return parameters


def _state(rng: np.random.Generator) -> str:
    return repr((rng.bit_generator.state, rng.bit_generator.seed_seq))


def cycling(draws: Array) -> Prior:
    """A prior whose successive calls go on through some draws that were costly to make."""
    used = 0

    def prior(size: int, rng: np.random.Generator) -> Array:
        nonlocal used
        used += size
        return draws[(used - 1 - rng.permutation(size)) % len(draws)]

    return Sampler(prior)
