"""Selection methods. A new one is a file here and a line in `METHODS`."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

from lsig.errors import unknown
from lsig.methods.base import Method
from lsig.methods.gaussian import GaussianApproximation
from lsig.methods.log_sobolev import LogSobolevGreedy
from lsig.methods.nmc_greedy import NmcGreedy
from lsig.methods.random import RandomSelection
from lsig.methods.refined import Refined as Refined

METHODS: dict[str, type[Method]] = {
    "lsig": LogSobolevGreedy,
    "gaussian": GaussianApproximation,
    "nmc_greedy": NmcGreedy,
    "random": RandomSelection,
    "refined": Refined,
}


def build(name: str, settings: Mapping[str, Any], beside: Iterable[str] = ()) -> Method:
    """A method by its registered name. A misspelt setting may be meant for a keyword `beside`."""
    if name not in METHODS:
        raise unknown("method", name, METHODS)
    known = [field.name for field in fields(METHODS[name])]
    for key in settings:
        if key not in known:
            raise unknown(f"setting for the method {name}", key, [*known, *beside])
    return METHODS[name](**settings)
