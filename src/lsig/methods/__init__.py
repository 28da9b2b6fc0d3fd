"""Selection methods. A new one is a file here and a line in `METHODS`."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeAlias

from lsig.errors import InputError
from lsig.methods.base import Method
from lsig.methods.gaussian import GaussianApproximation
from lsig.methods.log_sobolev import LogSobolevGreedy
from lsig.methods.nmc_greedy import NmcGreedy
from lsig.methods.plugin import FunctionMethod
from lsig.methods.random import RandomSelection
from lsig.methods.refined import Refined as Refined
from lsig_core import methods as paper
from lsig_core.errors import instance

METHODS: dict[str, type[Method]] = {
    "lsig": LogSobolevGreedy,
    "gaussian": GaussianApproximation,
    "nmc_greedy": NmcGreedy,
    "random": RandomSelection,
    "refined": Refined,
}


AnyMethod: TypeAlias = str | os.PathLike[str] | Callable[..., Any] | Method
"""A registered name, a Python file or a function ``select(problem, k, rng)``, or an object."""


def build(
    method: AnyMethod, settings: Mapping[str, Any], beside: Iterable[str] = (), name: str = ""
) -> Method:
    """A method with some settings. A misspelt one may be meant for a keyword `beside` them."""
    if isinstance(method, Method):
        if not settings:
            return method
        word = f"setting for the method {name_of(method)}"
        stated = {field.name: getattr(method, field.name) for field in fields(method)}
        return instance(type(method), stated | dict(settings), word, beside)
    if isinstance(method, type):
        raise InputError(f"method is a class. Give an object of it: {method.__name__}().")
    source = os.fspath(method) if isinstance(method, os.PathLike) else method
    if callable(source) or str(source).endswith(".py"):
        return FunctionMethod(source, settings, name or name_of(method))
    return paper.build(source, settings, beside, METHODS)


def name_of(method: AnyMethod) -> str:
    """What results call a method: its registered name, or that of its file, function or class."""
    if isinstance(method, str | os.PathLike):
        return Path(method).stem if str(method).endswith(".py") else str(method)
    registered = {kind: name for name, kind in METHODS.items()}
    return registered.get(type(method)) or getattr(method, "__name__", type(method).__name__)  # type: ignore[arg-type]


def settings_of(method: Method) -> dict[str, Any]:
    """A method's settings, by name."""
    return method.plugin.settings if isinstance(method, FunctionMethod) else vars(method)
