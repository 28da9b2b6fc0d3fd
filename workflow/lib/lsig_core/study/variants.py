"""The methods that a config names: built-in ones, their variants and sweeps, and plug-ins."""

import ast
import hashlib
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from lsig_core.errors import InputError, located
from lsig_core.methods import METHODS
from lsig_core.study.schema import as_number

RESERVED = {*METHODS, "refined", "evaluation"}


class Variant(NamedTuple):
    """A built-in method's name or a plug-in's file, and the settings that were given for it."""

    method: str
    settings: dict[str, Any]

    @property
    def is_plugin(self) -> bool:
        return self.method.endswith(".py")

    def digest(self) -> str:
        """Of a plug-in's file, the modules beside it that it imports, and files in its settings."""
        files, total = [Path(self.method)] * self.is_plugin, hashlib.sha256()
        for file in files:
            files += [each for each in _imported(file, files[0].parent) if each not in files]
        named = [Path(each) for each in self.settings.values() if isinstance(each, str)]
        for file in filter(os.path.isfile, files + named):
            total.update(file.read_bytes())
        return total.hexdigest()[:16]


class Variants:
    """The `variants` of a checked config. A sweep stands for NAME_1, NAME_2 and so on."""

    def __init__(self, config: Mapping[str, Any]) -> None:
        self._config = config
        self._variants: dict[str, Variant] = {}
        self.sweeps: dict[str, dict[str, dict[str, Any]]] = {}
        """For each sweep, the swept values of each of its members."""
        for name, stated in config["variants"].items():
            with located(f"variants.{name}"):
                self._add(name, dict(stated))

    def _add(self, name: str, settings: dict[str, Any]) -> None:
        method, file, sweep = (settings.pop(key, None) for key in ("method", "python", "sweep"))
        if (method is None) == (file is None):
            raise InputError("give one of method and python.")
        if method in self._config["variants"]:
            raise InputError(f"method: {method!r} is a variant. Name the method that it varies.")
        members: dict[str, dict[str, Any]] = {name: {}}
        if sweep:
            if len({len(values) for values in sweep.values()}) > 1:
                raise InputError("sweep: its lists go in step, so they must be equally long.")
            if both := sweep.keys() & settings.keys():
                raise InputError(f"{min(both)} is both set and swept. Keep one.")
            steps = enumerate(zip(*sweep.values(), strict=True), 1)
            members = {
                f"{name}_{at}": _numbers(zip(sweep, step, strict=True)) for at, step in steps
            }
            self.sweeps[name] = members
        taken = RESERVED | (self._config["variants"].keys() - {name})
        if clash := taken & {name, *members}:
            raise InputError(f"{min(clash)!r} already names a method. Choose another name.")
        for member, swept in members.items():
            self._variants[member] = Variant(method or file, _numbers(settings.items()) | swept)

    def names(self, entry: Mapping[str, Any]) -> list[str]:
        """The methods of an entry under `models`, with each sweep's members in its place."""
        listed = entry.get("methods", self._config["methods"])
        return list(
            dict.fromkeys(each for name in listed for each in self.sweeps.get(name, [name]))
        )

    def of(self, name: str, entry: Mapping[str, Any]) -> Variant:
        """What a name stands for on one model. A variant starts from its method's `settings`."""

        def stated(key: str) -> dict[str, Any]:
            return self._config["settings"].get(key, {}) | entry["settings"].get(key, {})

        method, own = self._variants.get(name, (name, {}))
        return Variant(method, dict(sorted((stated(method) | own | stated(name)).items())))

    def all_names(self, entry: Mapping[str, Any]) -> list[str]:
        """Every name that needs a check: those that are listed, defined or given settings."""
        settings = [*self._config["settings"], *entry["settings"]]
        if swept := self.sweeps.keys() & settings:
            raise InputError(f"settings: {min(swept)!r} is a sweep. Set it under variants.")
        return list(dict.fromkeys([*self.names(entry), *self._variants, *settings]))

    def notes(self, entries: Mapping[str, Mapping[str, Any]]) -> list[str]:
        """A note on each variant that some or all of the models leave out."""
        notes = []
        for name in self._config["variants"]:
            members = set(self.sweeps.get(name, [name]))
            without = [model for model in entries if not members & {*self.names(entries[model])}]
            if len(without) == len(entries):
                notes.append(f"The variant {name} is not run. Add it to methods.")
            elif without and name in self._config["methods"]:
                notes.append(f"{name} is not run on {', '.join(without)}: see its own methods.")
        return notes


def _numbers(settings: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    return {name: as_number(value) for name, value in settings}


def _imported(file: Path, folder: Path) -> list[Path]:
    """The files of the modules and packages in a folder that a file imports."""
    names: set[str] = set()
    # A file that cannot be read is reported when it is run.
    with suppress(OSError, SyntaxError):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.module:
                names.add(node.module)
    tops = sorted({name.partition(".")[0] for name in names})
    found = [path for top in tops for path in folder.glob(f"{top}.py")]
    return found + [path for top in tops for path in sorted(folder.glob(f"{top}/**/*.py"))]
