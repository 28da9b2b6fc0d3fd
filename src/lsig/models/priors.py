"""A prior in any of the forms that a user may give it."""

import math
import os
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from lsig.checks import Array, finite_array
from lsig.errors import InputError, listing, located
from lsig.simulation.chains import likely_chains, prior_of_rows
from lsig.simulation.distributions import independent, is_distribution, joint
from lsig.simulation.elements import array_of, in_written_order, variable_of
from lsig.simulation.priors import Prior, Sampler

FEWEST_DRAWS, FEW_EFFECTIVE = 10, 200
FORMS = (
    "prior must be a dict of SciPy distributions, a multivariate one, a table of draws, or a "
    "function (size, rng) -> (size, d)."
)


class Draws(NamedTuple):
    """The draws of a fit: a column for each number, and each row's chain if that is known.

    `arrays` has the names of a variable's columns in its own shape, if the source kept that.
    """

    columns: dict[str, Array]
    chains: Array | None = None
    arrays: Mapping[str, Array] = {}
    origin: object = "prior"

    @staticmethod
    def of(prior: Any) -> Any:
        """The `Draws` in a file, a table or a fit. Any other prior is returned as it is."""
        if isinstance(prior, Draws | StatedPrior | np.ndarray) or not is_draws(prior):
            return dict(prior) if isinstance(prior, Mapping) else prior
        # Imported here, so that other models neither load nor depend on the readers.
        from lsig.readers.draws import read_draws

        return Draws(*read_draws(prior), prior if isinstance(prior, str | os.PathLike) else "prior")


class StatedPrior(NamedTuple):
    """A prior, the names of its parameters, what to say of it, and what to warn of."""

    prior: Prior
    names: list[str] | None
    notes: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()
    arrays: Mapping[str, Array] = {}


def stated_prior(
    prior: Any,
    parameters: Iterable[str] | None = None,
    log_prior: Any = None,
    wanted: Collection[str] | None = None,
) -> StatedPrior:
    """A prior from any form. Its columns are in the order of `parameters`, if those are given.

    Of a table of draws, the `parameters` are kept, or else those columns that are `wanted`.
    """
    names = [parameters] if isinstance(parameters, str) else parameters
    names, prior = None if names is None else list(map(str, names)), Draws.of(prior)
    if isinstance(prior, StatedPrior):
        if log_prior is None and names in (None, prior.names):
            return prior
        if names and prior.names and names != prior.names:
            raise InputError(f"the parameters are {listing(prior.names)}, in that order.")
        prior, names = prior.prior, names or prior.names
    if isinstance(prior, Prior) and log_prior is None:
        return StatedPrior(prior, names)
    if callable(prior) and not is_distribution(prior):
        if not (log_prior is None or callable(log_prior)):
            raise InputError("log_prior must be a function: (size, d) -> (size,).")
        return StatedPrior(Sampler(prior, log_prior), names)
    if isinstance(prior, dict):
        named = {str(name): each for name, each in prior.items()}
        if log_prior is not None or sorted(names or named) != sorted(named):
            raise InputError("a dict is the whole prior. Leave out parameters and log_prior.")
        names = names or list(named)
        return StatedPrior(independent({name: named[name] for name in names}), names)
    if not (is_distribution(prior) or isinstance(prior, Draws | np.ndarray)):
        raise InputError(FORMS)
    if log_prior is not None:
        raise InputError("log_prior is for a prior that is a function. Leave it out.")
    if not is_distribution(prior):
        return _of_draws(prior, names, wanted)
    is_single = hasattr(prior, "support")
    return StatedPrior(independent({"prior": prior}) if is_single else joint(prior), names)


def is_named(prior: Any) -> bool:
    """Whether a prior that has passed `Draws.of` brings its own names."""
    return isinstance(prior, dict | Draws | StatedPrior)


def is_draws(prior: Any) -> bool:
    """Whether it is a path, a table, an xarray or ArviZ object, or a dict of arrays."""
    if isinstance(prior, str | os.PathLike | np.ndarray):
        return True
    if any(hasattr(type(prior), name) for name in ("columns", "coords", "groups")):
        return True
    values = prior.values() if isinstance(prior, Mapping) else ()
    return bool(values) and all(getattr(each, "ndim", 0) for each in values)


def _of_draws(
    source: Draws | Array, names: list[str] | None, wanted: Collection[str] | None
) -> StatedPrior:
    chains, arrays = None, {}
    if isinstance(source, np.ndarray):
        draws = finite_array("prior", source)
        if draws.ndim == 3:
            raise InputError("prior has three dimensions. Give a row for each draw, or use ArviZ.")
        draws = draws.reshape(len(draws), -1)
        if names is not None and len(names) != draws.shape[1]:
            raise InputError(f"parameters has {len(names)} names for {draws.shape[1]} columns.")
    else:
        chains, arrays = source.chains, dict(source.arrays)
        with located(source.origin):
            names = _wanted(source, wanted) if names is None else _named(source, names)
            draws = np.column_stack([_numbers(name, source.columns[name]) for name in names])
    if len(draws) < FEWEST_DRAWS:
        raise InputError(f"the prior has {len(draws)} draws. Give {FEWEST_DRAWS} or more.")
    prior = prior_of_rows(draws, [draws], likely_chains(draws) if chains is None else chains)
    return StatedPrior(prior, names, (_limits_of(prior),), _doubts(prior, draws), arrays)


def _wanted(source: Draws, wanted: Collection[str] | None) -> list[str]:
    """The columns of the `wanted` variables, or with None all but the bookkeeping."""
    from lsig.readers.labels import names_runs

    if wanted is None:
        names = [name for name in source.columns if name and not names_runs(name)]
    else:
        names = [name for name in source.columns if name in wanted or variable_of(name) in wanted]
    if not names:
        raise InputError(
            f"none of its columns is a parameter of the model. It has {listing(source.columns)}."
        )
    return names


def _named(source: Draws, names: list[str]) -> list[str]:
    """The columns of these names, with the elements of a vector in the order of their indices."""
    if missing := set(names) - {*source.columns, *map(variable_of, source.columns)}:
        raise InputError(
            f"the prior has no draws of {listing(sorted(missing))}. "
            f"It has {listing(source.columns)}."
        )
    columns = []
    for name in names:
        if name in source.columns:
            columns.append(name)
        else:
            array = source.arrays.get(name)
            columns += in_written_order(array_of(name, source.columns) if array is None else array)
    return columns


def _numbers(name: str, column: Array) -> Array:
    try:
        numbers = np.asarray(column, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"the column {name!r} must hold numbers. Leave it out.") from None
    for row in np.flatnonzero(~np.isfinite(numbers)):
        raise InputError(f"{name!r} has no finite number in draw {row + 1}. Remove that draw.")
    return numbers


def _limits_of(prior: Prior) -> str:
    rows, effective = prior.rows, prior.effective_rows
    worth = f", which are correlated and worth about {effective:,}" * (effective < rows)
    return (
        f"The prior is a finite set of {rows:,} draws{worth}. It has a table's limits: information "
        f"near log({effective}) = {math.log(effective):.1f} nats cannot be measured, and "
        "observations can only reweight the draws."
    )


def _doubts(prior: Prior, draws: Array) -> tuple[str, ...]:
    rows, effective = prior.rows, prior.effective_rows
    if effective < min(FEW_EFFECTIVE, rows / 4):
        return (
            f"The prior's {rows:,} draws are so correlated that their effective number is about "
            f"{effective:,}. The intervals allow for that; a longer run would narrow them.",
        )
    # Values that are not whole numbers repeat only if draws were copied, as by resampling.
    distinct = len(np.unique(draws, axis=0))
    if distinct < effective / 2 and (draws % 1).any():
        return (
            f"Only {distinct:,} of the prior's {rows:,} draws differ, so their effective number is "
            "no more than that. Unless the prior is discrete, the intervals are too narrow.",
        )
    return ()
