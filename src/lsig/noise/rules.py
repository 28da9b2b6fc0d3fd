"""Noise settings that are stated by name: a parameter, or a function of parameters and places."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from lsig.by_name import NamedFunction, arguments_of, title_of
from lsig.checks import Array, real_array
from lsig.errors import InputError, unknown

PREDICTION = "prediction"


class Scope(NamedTuple):
    """The constants, coordinates and parameters that a noise setting may depend on, by name."""

    constants: Mapping[str, Any]
    coordinates: Mapping[str, Array]
    """The coordinates by name, each with a value for every candidate."""
    drawn: Sequence[str]
    """The parameters and quantities."""

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys([*self.drawn, *self.constants, *self.coordinates, PREDICTION]))


def is_rule(value: Any) -> bool:
    """Return whether a setting is a function or a name. Text such as "1e-3" is a number."""
    if not isinstance(value, str):
        return callable(value)
    try:
        float(value)
    except ValueError:
        return True
    return False


class Rule:
    """A setting that is computed from some `names`. It may be 0 if `zero` says so."""

    def __init__(self, setting: str, stated: str | Callable[..., Any], zero: bool = False) -> None:
        self.setting, self.stated, self.zero = setting, stated, zero

    @property
    def names(self) -> list[str]:
        if isinstance(self.stated, str):
            return [self.stated]
        return [each.name for each in arguments_of(self.stated, f"the noise's {self.setting}")]

    def __str__(self) -> str:
        if isinstance(self.stated, str):
            return repr(self.stated)
        return f"<{title_of(self.stated, 'a function')}>"


class Formula:
    """A rule that is matched to a scope. A name that the scope lacks raises `InputError`."""

    def __init__(self, rule: Rule, scope: Scope) -> None:
        self.rule, self._function, what = rule, None, f"the noise's {rule.setting}"
        if callable(rule.stated):
            self._function = NamedFunction(rule.stated, what, scope.names)
        elif rule.stated not in scope.names:
            error = unknown("parameter or quantity", rule.stated, scope.names[:-1])
            raise InputError(f"{what}: {error}")
        self.names = self._function.names if self._function else (str(rule.stated),)

    def varies(self, scope: Scope) -> bool:
        """Return whether the setting differs from draw to draw."""
        return not set(self.names) <= {*scope.constants, *scope.coordinates}

    def __call__(self, values: Mapping[str, Any], shape: tuple[int, ...]) -> Array:
        if self._function is not None:
            return self._function.on_arrays(values, shape)
        found = real_array(f"the noise's {self.rule.setting}", values[self.names[0]])
        return np.broadcast_to(found, shape) if found.ndim else found
