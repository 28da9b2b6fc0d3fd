"""Options that are declared once, as a dataclass's fields.

The Python keyword, the command's flag and the config's key are all made from the declaration.
"""

import inspect
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypeAlias, TypeVar

from lsig.checks import count, number

Kind: TypeAlias = Literal[
    "switch",
    "text",
    "count",
    "counts",
    "number",
    "positive",
    "names",
    "pairs",
    "designs",
    "values",
    "labels",
    "quota",
]
"""A "number" may be 0. "values" has one for each candidate; files give it as a table's column.
"labels" are those, or the name of a column, or a pattern. "pairs" are a dict, or NAME=TEXT."""

Decorated = TypeVar("Decorated", bound=Callable[..., Any])


@dataclass(frozen=True)
class Option:
    """An option's kind of value and its help. `flag` is needed if it differs from the name."""

    kind: Kind
    help: str
    flag: str | None = None
    metavar: str | None = None
    least: int = 1
    choices: Sequence[str] = ()
    single: bool = False
    """Whether one name may stand in a config without a list."""


def option(default: Any, kind: Kind, help: str, **details: Any) -> Any:
    """Return a dataclass field that is declared as an option."""
    return field(default=default, metadata={"option": Option(kind, help, **details)})


def declared(*groups: Any) -> dict[str, tuple[Option, Any]]:
    """Return the options of some dataclasses by name, each with its default."""
    return {
        each.name: (each.metadata["option"], each.default)
        for group in groups
        for each in fields(group)
        if "option" in each.metadata
    }


def check_numbers(options: Any) -> None:
    """Raise `InputError` for a bad numeric option of a dataclass; make 1e4 a whole number."""
    for name, (rule, default) in declared(options).items():
        value = getattr(options, name)
        if value is None and default is None:
            continue
        if rule.kind == "count":
            setattr(options, name, count(name, value, rule.least))
        elif rule.kind in ("number", "positive"):
            setattr(options, name, number(name, value, positive=rule.kind == "positive"))


def divide(keywords: Mapping[str, Any], *groups: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return two dicts: the keywords that are options of the groups, and the rest."""
    known = declared(*groups)
    ours = {name: value for name, value in keywords.items() if name in known}
    return ours, {name: value for name, value in keywords.items() if name not in known}


def stated(values: Mapping[str, Any], *groups: Any) -> dict[str, Any]:
    """Return the groups' options among some flags or a config's keys, less those left empty."""
    names = (name for name, (rule, _) in declared(*groups).items() if rule.kind != "values")
    return {name: values[name] for name in names if values.get(name) not in (None, [])}


def no_effect(names: Sequence[str], where: str) -> list[str]:
    """Return a note that names some options which were stated in vain, if there are any."""
    flags = ", ".join("--" + name.replace("_", "-") for name in names)
    return [f"Not used, having no effect {where}: {flags}."] if names else []


def taking(*groups: Any) -> Callable[[Decorated], Decorated]:
    """Show the groups' options in the signature of a function that takes them as ``**``.

    In its docstring they stand in for the line "{options}".
    """

    def describe(function: Decorated) -> Decorated:
        signature, options = inspect.signature(function), declared(*groups)
        *named, rest = signature.parameters.values()
        named += [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
            for name, (_, default) in options.items()
        ]
        vars(function)["__signature__"] = signature.replace(parameters=[*named, rest])
        entries = (
            f"{name}\n" + textwrap.indent(rule.help[0].upper() + rule.help[1:] + ".", "    ")
            for name, (rule, _) in options.items()
        )
        text = inspect.cleandoc(function.__doc__ or "")
        function.__doc__ = text.replace("{options}", "\n".join(entries))
        return function

    return describe
