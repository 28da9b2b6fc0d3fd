"""Noise settings that single observations state for themselves, in place of the model's."""

from collections.abc import Mapping
from copy import copy
from inspect import signature

import numpy as np

from lsig.checks import Array
from lsig.compatibility import check_compatible
from lsig.errors import unknown
from lsig.noise.base import Noise
from lsig.noise.censored import LIMITS, Censored, censored
from lsig.noise.gaussian import Gaussian
from lsig.noise.lognormal import LogNormal

# The values that stand for a setting which a model does not have.
ABSENT = {"relative_sd": 0.0, "lower": -np.inf, "upper": np.inf}


def overridable(noise: Noise) -> list[str]:
    """The names of the settings that an observation may state."""
    family = _uncensored(noise)
    names = ["sd", "relative_sd"] if type(family) is Gaussian else list(family.settings)
    return [*names, *LIMITS] if isinstance(family, Gaussian | LogNormal) else names


def overridden(noise: Noise, own: Mapping[str, Array]) -> Noise:
    """The noise of some observations with their own settings, in which NaN keeps the model's."""
    if not own:
        return noise

    def filled(name: str, key: str) -> Array:
        usual = noise.settings[key] if key in noise.settings else ABSENT[key]
        return np.where(np.isnan(own[name]), usual, own[name])

    family = copy(_uncensored(noise))
    family.settings = family.settings | {n: filled(n, n) for n in own if n not in LIMITS}
    limits = noise.limits if isinstance(noise, Censored) else {}
    limits |= {side: filled(name, side) for name, side in LIMITS.items() if name in own}
    return Censored.unchecked(family, limits) if limits else family


def check_overrides(noise: Noise, own: Mapping[str, float], closed_form: bool) -> None:
    """Check one observation's settings by the rules of the noise, which is that of its site."""
    for name in sorted(own.keys() - overridable(noise)):
        raise unknown(f"setting for {type(noise).__name__} noise", name, overridable(noise))
    if own.keys() & {"relative_sd", *LIMITS}:
        features = {"correlated noise": noise.correlation is not None, "closed form": closed_form}
        check_compatible("own limit or relative_sd", *filter(features.get, features))
    family = _uncensored(noise)
    changes = {name: value for name, value in own.items() if name not in LIMITS}
    settings = {name: value.item() for name, value in family.settings.items()} | changes
    try:
        signature(type(family)).bind(**settings)
    except TypeError:
        # A user's family need not be constructed from the settings that it keeps.
        for name, value in changes.items():
            family.subset([0]).keep(name, value, zero=not family.settings[name].all())
    else:
        type(family)(**settings)
    censored(noise, own)


def _uncensored(noise: Noise) -> Noise:
    return noise.noise if isinstance(noise, Censored) else noise
