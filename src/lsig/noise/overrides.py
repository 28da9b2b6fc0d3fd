"""Changes to a noise's settings: those of single observations, and those of flags and tables."""

from collections.abc import Callable, Mapping
from copy import copy
from inspect import signature
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.compatibility import check_compatible
from lsig.errors import unknown
from lsig.noise.base import Noise
from lsig.noise.censored import LIMITS, Censored
from lsig.noise.gaussian import Gaussian
from lsig.noise.outputs import ByOutput

# The values that stand for a setting which a model does not have.
ABSENT = {"relative_sd": 0.0, "lower": -np.inf, "upper": np.inf}


def uncensored(noise: Noise) -> Noise:
    return noise.noise if isinstance(noise, Censored) else noise


def parts_of(noise: Noise) -> list[Noise]:
    """Return the noise of each output that has candidates, or else the noise itself."""
    return [part for _, part in noise.served] if isinstance(noise, ByOutput) else [noise]


def _in_each_part(noise: Noise, change: Callable[[Noise], Noise]) -> Noise:
    return noise.mapped(change) if isinstance(noise, ByOutput) else change(noise)


def overridable(noise: Noise) -> list[str]:
    """Return the names of the settings that an observation may state."""
    names: list[str] = []
    for family in map(uncensored, parts_of(noise)):
        names += ["sd", "relative_sd"] if type(family) is Gaussian else family.settings
        names += LIMITS if family.takes_limits or isinstance(family, Gaussian) else ()
    return list(dict.fromkeys(names))


def overridden(noise: Noise, own: Mapping[str, Array]) -> Noise:
    """Return the noise of observations with their `own` settings. NaN keeps the model's."""

    def of_part(part: Noise) -> Noise:
        names = [name for name in overridable(part) if name in own]

        def filled(name: str, key: str) -> Array:
            usual = part.settings[key] if key in part.settings else ABSENT[key]
            return np.where(np.isnan(own[name]), usual, own[name])

        family = copy(uncensored(part))
        family.settings = family.settings | {n: filled(n, n) for n in names if n not in LIMITS}
        limits = part.limits if isinstance(part, Censored) else {}
        limits |= {side: filled(name, side) for name, side in LIMITS.items() if name in names}
        return Censored.unchecked(family, limits) if limits else family

    return _in_each_part(noise, of_part) if own else noise


def check_overrides(noise: Noise, own: Mapping[str, float], closed_form: bool) -> None:
    """Raise `InputError` unless one observation's settings suit the noise of its reading."""
    for name in sorted(own.keys() - overridable(noise)):
        raise unknown(f"setting for {noise.title} noise", name, overridable(noise))
    if own.keys() & {"relative_sd", *LIMITS}:
        features = {"correlated noise": noise.correlation is not None, "closed form": closed_form}
        check_compatible("own limit or relative_sd", *filter(features.get, features))
    family = uncensored(noise)
    changes = {name: value for name, value in own.items() if name not in LIMITS}
    settings = {name: value.item() for name, value in family.settings.items()} | changes
    try:
        signature(type(family)).bind(**settings)
    except TypeError:
        # A family need not be constructed from the settings that it keeps.
        for name, value in changes.items():
            family.subset([0]).keep(name, value, zero=not family.settings[name].all())
    else:
        type(family)(**settings)
    censored(noise, own)


def as_read(noise: Noise, values: Array) -> Array:
    """Return what the instrument shows for a value of each candidate, clipped to any limits."""
    if isinstance(noise, ByOutput):
        values = values.copy()
        for columns, part in noise.served:
            values[columns] = as_read(part, values[columns])
    return noise.clipped(values) if isinstance(noise, Censored) else values


def censored(noise: Noise, limits: Mapping[str, Any]) -> Noise:
    """Return the noise with any of `LIMITS` that are given, in place of those that it has."""
    given = {side: limits[name] for name, side in LIMITS.items() if limits.get(name) is not None}

    def of_part(part: Noise) -> Noise:
        earlier = _stated(part, list(part.limits)) if isinstance(part, Censored) else {}
        return Censored(uncensored(part), **earlier | given)

    return _in_each_part(noise, of_part) if given else noise


def setting_names_of(noise: Noise) -> list[str]:
    """Return the names of a noise's settings that `restated` can change."""
    families = map(type, map(uncensored, parts_of(noise)))
    names = [name for kind in families for name in signature(kind).parameters]
    return [name for name in dict.fromkeys(names) if name != "function"]


def restated(noise: Noise, changes: Mapping[str, Any]) -> Noise:
    """Return the noise with other settings or limits, for each output that has such settings."""

    def of_part(part: Noise) -> Noise:
        family = uncensored(part)
        if own := {name: changes[name] for name in setting_names_of(part) if name in changes}:
            family = type(family)(**_stated(family, list(family.settings)) | own)
        return part.around(family) if isinstance(part, Censored) else family

    return censored(_in_each_part(noise, of_part), changes)


def _stated(noise: Noise, names: list[str]) -> dict[str, Any]:
    """Return some of a noise's settings in the form that its constructor takes."""

    def value(name: str) -> Any:
        if name in noise.rules:
            return noise.rules[name].stated
        labels, values = noise._labels.get(name), noise.settings[name]
        return dict(zip(labels, values, strict=True)) if isinstance(labels, list) else values

    return {name: value(name) for name in names}
