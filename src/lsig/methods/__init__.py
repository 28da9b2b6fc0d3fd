"""Selection methods. A new one is a file here and a line in `METHODS`."""

from collections.abc import Iterable, Mapping
from typing import Any

from lsig.methods.base import Method
from lsig.methods.gaussian import GaussianApproximation
from lsig.methods.log_sobolev import LogSobolevGreedy
from lsig.methods.nmc_greedy import NmcGreedy
from lsig.methods.random import RandomSelection
from lsig.methods.refined import Refined as Refined
from lsig_core import methods as paper

METHODS: dict[str, type[Method]] = {
    "lsig": LogSobolevGreedy,
    "gaussian": GaussianApproximation,
    "nmc_greedy": NmcGreedy,
    "random": RandomSelection,
    "refined": Refined,
}


def build(name: str, settings: Mapping[str, Any], beside: Iterable[str] = ()) -> Method:
    """A method by its registered name. A misspelt setting may be meant for a keyword `beside`."""
    return paper.build(name, settings, beside, METHODS)
