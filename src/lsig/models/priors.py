"""A prior in any of the forms that a user may give it."""

import math
import os
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from lsig.checks import Array, finite_array
from lsig.errors import InputError, listing
from lsig.simulation.chains import likely_chains, prior_of_rows
from lsig.simulation.distributions import independent, is_distribution, joint
from lsig.simulation.priors import Prior, Sampler

FEWEST_DRAWS, FEW_EFFECTIVE = 10, 200
FORMS = (
    "prior must be a dict of SciPy distributions, a multivariate one, a table of draws, or a "
    "function (size, rng) -> (size, d)."
)


class StatedPrior(NamedTuple):
    """A prior, the names of its parameters, what to say of it, and what to warn of."""

    prior: Prior
    names: list[str] | None
    notes: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()


def stated_prior(
    prior: Any,
    parameters: Iterable[str] | None = None,
    log_prior: Any = None,
    wanted: Collection[str] | None = None,
) -> StatedPrior:
    """Of a table of draws, the `parameters` are kept, or else those columns that are `wanted`."""
    names = [parameters] if isinstance(parameters, str) else parameters
    names = None if names is None else list(map(str, names))
    if isinstance(prior, Prior) and log_prior is None:
        return StatedPrior(prior, names)
    if callable(prior) and not (is_distribution(prior) or is_draws(prior)):
        if not (log_prior is None or callable(log_prior)):
            raise InputError("log_prior must be a function: (size, d) -> (size,).")
        return StatedPrior(Sampler(prior, log_prior), names)
    if isinstance(prior, Mapping) and not is_draws(prior):
        if log_prior is not None or names not in (None, list(map(str, prior))):
            raise InputError("a dict is the whole prior. Leave out parameters and log_prior.")
        return StatedPrior(independent(prior), list(map(str, prior)))
    if not (is_distribution(prior) or is_draws(prior)):
        raise InputError(FORMS)
    if log_prior is not None:
        raise InputError("log_prior is for a prior that is a function. Leave it out.")
    if not is_distribution(prior):
        return _of_draws(prior, names, wanted)
    is_single = hasattr(prior, "support")
    return StatedPrior(independent({"prior": prior}) if is_single else joint(prior), names)


def is_draws(prior: Any) -> bool:
    """Whether it is a path, a table, an xarray or ArviZ object, or a dict of arrays."""
    if isinstance(prior, str | os.PathLike | np.ndarray):
        return True
    if any(hasattr(type(prior), name) for name in ("columns", "coords", "groups")):
        return True
    values = prior.values() if isinstance(prior, Mapping) else ()
    return bool(values) and all(getattr(each, "ndim", 0) for each in values)


def _of_draws(source: Any, names: list[str] | None, wanted: Collection[str] | None) -> StatedPrior:
    chains = None
    if isinstance(source, np.ndarray):
        draws = finite_array("prior", source)
        if draws.ndim == 3:
            raise InputError("prior has three dimensions. Give a row for each draw, or use ArviZ.")
        draws = draws.reshape(len(draws), -1)
        if names is not None and len(names) != draws.shape[1]:
            raise InputError(f"parameters has {len(names)} names for {draws.shape[1]} columns.")
    else:
        # Imported here, so that other models neither load nor depend on the readers.
        from lsig.readers.draws import read_draws, variable_of

        columns, chains = read_draws(source, wanted if names is None else names)
        if names is not None:
            if missing := set(names) - {*columns, *map(variable_of, columns)}:
                raise InputError(f"the prior has no draws of {listing(sorted(missing))}.")
            order = [c for name in names for c in columns if name in (c, variable_of(c))]
            columns = {column: columns[column] for column in order}
        names, draws = list(columns), np.column_stack(list(columns.values()))
    if len(draws) < FEWEST_DRAWS:
        raise InputError(f"the prior has {len(draws)} draws. Give {FEWEST_DRAWS} or more.")
    prior = prior_of_rows(draws, [draws], likely_chains(draws) if chains is None else chains)
    return StatedPrior(prior, names, (_limits_of(prior),), _doubts(prior, draws))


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
