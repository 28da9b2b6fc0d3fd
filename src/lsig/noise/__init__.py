"""Noise families. A new one is a file here and a line in `FAMILIES`."""

from collections.abc import Mapping
from inspect import Parameter, signature
from typing import Any

from lsig.errors import InputError, unknown
from lsig.noise.base import Noise
from lsig.noise.binomial import Binomial
from lsig.noise.censored import Censored
from lsig.noise.distribution import Distribution
from lsig.noise.gaussian import Gaussian
from lsig.noise.included import Included
from lsig.noise.lognormal import LogNormal
from lsig.noise.negative_binomial import NegativeBinomial
from lsig.noise.poisson import Poisson

FAMILIES: dict[str, type[Noise]] = {
    "gaussian": Gaussian,
    "lognormal": LogNormal,
    "poisson": Poisson,
    "binomial": Binomial,
    "negative_binomial": NegativeBinomial,
    "included": Included,
}

__all__ = [
    "Binomial",
    "Censored",
    "Distribution",
    "Gaussian",
    "Included",
    "LogNormal",
    "NegativeBinomial",
    "Noise",
    "Poisson",
]


def setting_names(family: str) -> list[str]:
    """Return the keywords that a registered family takes."""
    if family not in FAMILIES:
        raise unknown("noise family", family, FAMILIES)
    return list(signature(FAMILIES[family]).parameters)


def all_setting_names() -> list[str]:
    """Return the keywords of all registered families, each once."""
    return list(dict.fromkeys(name for family in FAMILIES for name in setting_names(family)))


def build(family: str, settings: Mapping[str, Any]) -> Noise:
    """Return the noise of a registered family, or raise `InputError` for a wrong setting."""
    known = setting_names(family)
    for name in settings:
        if name not in known:
            raise unknown(f"setting for {family} noise", name, known)
    for name, parameter in signature(FAMILIES[family]).parameters.items():
        if parameter.default is Parameter.empty and name not in settings:
            raise InputError(f"{family} noise needs the setting {name!r}.")
    return FAMILIES[family](**settings)
