"""Calling a user's function with arguments that are matched by name."""

import inspect
from collections.abc import Callable, Collection, Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np

from lsig.checks import Array, real_array
from lsig.errors import InputError, listing


class NamedFunction:
    """A function whose arguments are among the `available` names, or else have defaults.

    Attributes
    ----------
    names : tuple of str
        The available names that it takes. With ``**keywords``, that is all of them.
    defaulted : tuple of str
        The arguments that are left at their defaults.
    """

    def __init__(self, function: Callable[..., Any], what: str, available: Collection[str]) -> None:
        self.function, self.what = function, what
        arguments = arguments_of(function, what)
        named = [each for each in arguments if each.kind not in VARIADIC]
        for each in named:
            if each.name not in available and each.default is each.empty:
                taken = {other.name for other in named}
                raise _missing(what, each.name, available, [n for n in available if n not in taken])
        takes_all = any(each.kind == each.VAR_KEYWORD for each in arguments)
        if not takes_all and any(each.kind == each.VAR_POSITIONAL for each in arguments):
            raise InputError(f"{what} takes *arguments, which have no names. Name each argument.")
        own = [each.name for each in named if each.name in available]
        self.names = tuple(dict.fromkeys([*own, *(available if takes_all else ())]))
        self.defaulted = tuple(each.name for each in named if each.name not in available)
        by_position = [e.name in available and e.kind != e.KEYWORD_ONLY for e in named] + [False]
        self._positional = self.names[: by_position.index(False)]
        self._keywords = self.names[len(self._positional) :]

    def __call__(self, values: Mapping[str, Any]) -> Any:
        return self.function(
            *[values[name] for name in self._positional],
            **{name: values[name] for name in self._keywords},
        )

    def on_arrays(self, values: Mapping[str, Any], shape: tuple[int, ...]) -> Array:
        """Return the function's values on arrays that broadcast to `shape`, or one for all."""
        own = {
            name: np.array(v) if np.ndim(v) else v
            for name, v in values.items()
            if name in self.names
        }

        def for_one(*each: Any) -> Any:
            return self(dict(zip(own, each, strict=True)))

        try:
            with np.errstate(all="ignore"):
                try:
                    found = self(own)
                except (TypeError, ValueError):
                    # It was written for single values, as with math.sqrt, an if or a dict.
                    found = np.vectorize(for_one, otypes=[float])(*own.values())
        except Exception as error:
            raise InputError(f"{self.what} raised {type(error).__name__}: {error}") from error
        found = real_array(self.what, found)
        try:
            return np.broadcast_to(found, shape) if found.ndim else found
        except ValueError:
            raise InputError(
                f"{self.what} has shape {found.shape}, not {shape}. It must work on each element "
                "of its arguments by itself."
            ) from None


VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


def arguments_of(function: Callable[..., Any], what: str) -> list[inspect.Parameter]:
    try:
        return list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        raise InputError(
            f"{what} must be a Python function with named arguments, not {function!r}."
        ) from None


def title_of(function: Callable[..., Any], otherwise: str) -> str:
    """Return what messages call a function: its name, or `otherwise` for a lambda."""
    name = getattr(function, "__name__", "")
    return name if name.isidentifier() else otherwise


def closest(name: str, among: Collection[str]) -> str | None:
    """Return the name that a misspelt one was probably meant to be, or None."""
    lowered = {each.lower(): each for each in among}
    return next((lowered[each] for each in get_close_matches(name.lower(), lowered, n=1)), None)


def _missing(what: str, name: str, available: Collection[str], spare: list[str]) -> InputError:
    guess = closest(name, spare)
    hint = f" Is {guess!r} meant to be {name!r}?" if guess else ""
    known = f"Those are {listing(available, 16)}." if available else "Nothing has a name."
    return InputError(
        f"{what} needs {name!r}, which is not among the names that it can take.{hint} {known}"
    )
