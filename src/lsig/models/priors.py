"""A prior in any of the forms that a user may give it."""

import math
import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np

from lsig.checks import Array, finite_array
from lsig.errors import InputError, listing, located
from lsig.names import positions
from lsig.simulation.chains import likely_chains, prior_of_rows
from lsig.simulation.distributions import independent, is_distribution, joint
from lsig.simulation.elements import array_of, in_written_order, variable_of
from lsig.simulation.priors import Prior, Sampler
from lsig.simulation.quantities import matched_runs
from lsig.simulation.weights import Accepted, accepted

FEWEST_DRAWS, FEW_EFFECTIVE = 10, 200
FORMS = (
    "prior must be a dict of SciPy distributions, a multivariate one, a table of draws, or a "
    "function (size, rng) -> (size, d)."
)

_default_weights: ContextVar[tuple[Any, Any] | None] = ContextVar("weights", default=None)


class Draws(NamedTuple):
    """The draws of a fit: a column for each number, and each row's chain if that is known.

    `arrays` has the names of a variable's columns in its own shape, if the source kept that.
    `weighing` is the outcome of their weights, if the user has stated them or that there are none.
    """

    columns: dict[str, Array]
    chains: Array | None = None
    arrays: Mapping[str, Array] = {}
    origin: object = "prior"
    weighing: Accepted | None = None

    @staticmethod
    def of(prior: Any) -> Any:
        """The `Draws` in a file, a table or a fit. Any other prior is returned as it is."""
        if isinstance(prior, Draws | StatedPrior | np.ndarray) or not is_draws(prior):
            return dict(prior) if isinstance(prior, Mapping) else prior
        # Imported here, so that other models neither load nor depend on the readers.
        from lsig.readers.draws import read_draws

        return Draws(*read_draws(prior), prior if isinstance(prior, str | os.PathLike) else "prior")


@contextmanager
def weighted_by(weights: Any = None, log_weights: Any = None) -> Iterator[None]:
    """Within the block, give these weights to draws that have such a column, and state none.

    That is how a flag or a config key reaches the prior in a model's file.
    """
    token = _default_weights.set((weights, log_weights))
    try:
        yield
    finally:
        _default_weights.reset(token)


def with_weights(prior: Any, weights: Any, log_weights: Any, parameters: Any = None) -> Any:
    """What `Draws.of` makes of a prior, with the outcome of its weights if it has any."""
    given, prior = prior, Draws.of(prior)
    is_stated = weights is not None or log_weights is not None
    if not (is_stated or (isinstance(prior, Draws) and prior.weighing is None)):
        return prior
    from lsig.readers.weights import NO_WEIGHTS, stated_weights

    default = None if is_stated else _default_weights.get()
    stated = stated_weights(*(default or (weights, log_weights)))
    if stated is None:
        return prior
    (values, are_logs), title = stated, "the given weights"
    if isinstance(values, str) and values == NO_WEIGHTS:
        none = Accepted(slice(None), "", ())
        return prior._replace(weighing=none) if isinstance(prior, Draws) else prior
    if isinstance(prior, np.ndarray):
        draws, names = _of_array(prior, _names(parameters))
        names = names or [f"x{at}" for at in range(draws.shape[1])]
        prior = Draws(dict(zip(names, draws.T, strict=True)))
    if not isinstance(prior, Draws):
        raise InputError("weights are for a prior that is a table of draws. Leave them out.")
    columns = dict(prior.columns)
    with located(prior.origin):
        if isinstance(values, str):
            if not (is_stated or values.lower() in map(str.lower, columns)):
                return prior
            name = list(columns)[positions([values], list(columns), "column of weights")[0]]
            values, title = columns.pop(name), repr(name)
        elif (
            hasattr(values, "iloc")
            and hasattr(given, "iloc")
            and not values.index.equals(given.index)
        ):
            values = values.iloc[matched_runs(given.index, values.index)]
        kept = accepted(values, len(next(iter(prior.columns.values()))), title, are_logs=are_logs)
    return prior._replace(columns=columns, weighing=kept)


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
    names, prior = _names(parameters), Draws.of(prior)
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


def _names(parameters: Iterable[str] | None) -> list[str] | None:
    names = [parameters] if isinstance(parameters, str) else parameters
    return None if names is None else list(map(str, names))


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
    notes, doubts = list[str](), list[str]()
    if isinstance(source, np.ndarray):
        (draws, names), source = _of_array(source, names), Draws({})
    else:
        with located(source.origin):
            is_chosen = names is not None or wanted is not None
            names = _wanted(source, wanted) if names is None else _named(source, names)
            notes, doubts = _about_columns(source, names, is_chosen=is_chosen)
            draws = np.column_stack([_numbers(name, source.columns[name]) for name in names])
    if len(draws) < FEWEST_DRAWS:
        raise InputError(f"the prior has {len(draws)} draws. Give {FEWEST_DRAWS} or more.")
    # Walkers that take turns can be told apart only while all the rows are there.
    chains = _chains_in(draws, source) if source.chains is None else source.chains
    if source.weighing is not None:
        kept = source.weighing.rows
        draws, chains = draws[kept], None if chains is None else np.asarray(chains)[kept]
    prior = prior_of_rows(draws, [draws], chains)
    words = (_limits_of(prior), *notes), (*_doubts(prior, draws), *doubts)
    return StatedPrior(prior, names, *words, dict(source.arrays))


def _of_array(source: Array, names: list[str] | None) -> tuple[Array, list[str] | None]:
    draws = finite_array("prior", source)
    if draws.ndim == 3:
        raise InputError("prior has three dimensions. Give a row for each draw, or use ArviZ.")
    draws = draws.reshape(len(draws), -1)
    if names is not None and len(names) != draws.shape[1]:
        raise InputError(f"parameters has {len(names)} names for {draws.shape[1]} columns.")
    return draws, names


def _chains_in(draws: Array, source: Draws) -> Array | None:
    """Each row's likely chain. Weighted draws that are sorted by their likelihood have none."""
    if source.weighing is not None:
        from lsig.readers.weights import is_sorted_output

        if is_sorted_output(source.columns):
            return None
    return likely_chains(draws)


def _about_columns(
    source: Draws, names: list[str], *, is_chosen: bool
) -> tuple[list[str], list[str]]:
    """The notes and the warnings on the weights, and on the columns that are no parameters."""
    from lsig.readers.frames import as_keywords
    from lsig.readers.labels import names_runs
    from lsig.readers.weights import doubts_about

    taken = set(names)
    others = [name for name in source.columns if name and name not in taken]
    unused = dict.fromkeys(variable_of(name) for name in others if not names_runs(name))
    notes = [f"Not used, of the prior's columns: {listing(unused)}."] * bool(unused)
    if source.weighing is not None:
        return [*filter(None, [source.weighing.note]), *notes], list(source.weighing.caveats)
    columns = {name: source.columns[name] for name in (others if is_chosen else source.columns)}
    # A model's file that the command is loading can be given the flag.
    worded = as_keywords if _default_weights.get() is None else str
    try:
        return notes, list(map(worded, doubts_about(columns, source.columns)))
    except InputError as error:
        raise InputError(worded(str(error))) from None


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
