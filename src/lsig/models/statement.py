"""A model keeps the arguments that stated it, so that it can be built again with others."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from lsig.models.assembly import assembled
from lsig.models.function import model_arguments, with_constants_apart
from lsig.models.priors import with_weights
from lsig.simulation.model import GenerativeModel


class Statement(NamedTuple):
    """How a model was built: `of_arrays` or `of_function`, and the arguments that it was given."""

    build: Callable[..., GenerativeModel]
    arguments: dict[str, Any]


def of_arrays(**arguments: Any) -> GenerativeModel:
    """The model that the arguments of `lsig.Model` state."""
    arguments = _kept(arguments)
    return assembled(**arguments).derive(statement=Statement(of_arrays, arguments))


def of_function(**arguments: Any) -> GenerativeModel:
    """The model that the arguments of `Model.from_function` state."""
    arguments = with_constants_apart(_kept(arguments))
    model = assembled(**model_arguments(**arguments))
    return model.derive(statement=Statement(of_function, arguments))


def _kept(arguments: dict[str, Any]) -> dict[str, Any]:
    """Copies, so that what its user later does to a list, an array or a file changes no model."""
    kept = {name: _copied(each) for name, each in arguments.items() if name != "prior"}
    weights = kept.pop("weights", None), kept.pop("log_weights", None)
    prior = with_weights(arguments["prior"], *weights, kept.get("parameters"))
    return kept | {"prior": _copied(prior)}


def _copied(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: _copied(each) for name, each in value.items()}
    if isinstance(value, np.ndarray | list) or hasattr(value, "iloc"):
        return value.copy()
    # An iterator can be read only once.
    return list(value) if hasattr(value, "__next__") and not callable(value) else value
