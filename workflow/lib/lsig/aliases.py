"""Import paths of earlier releases, which programs and pickles may still name."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "estimators.estimate": ["objectives.estimate"],
    "estimators.nmc": ["objectives.evaluation", "pipeline.calls"],
    "estimators.scores": ["core.scores", "pipeline.scores"],
    "files.problem": ["loading.problem", "models.problem"],
    "files.python_model": ["models.python_model"],
    "methods.design": ["spaces.design", "pipeline.calls"],
    "models.ensemble": ["models.model"],
    "models.epidemic_model": ["models.paper"],
    "models.linear_model": ["models.paper"],
    "models.poisson_model": ["models.paper"],
    "posterior.summary": ["inference.summary"],
    "models.places": ["simulation.points", "simulation.settings"],
    "selection.checking": ["spaces.checking"],
    "selection.constraints": ["spaces.constraints", "spaces.checking"],
    "selection.greedy": ["core.greedy", "kernel.ranking", "search.greedy"],
    "steps.calls": ["pipeline.calls"],
    "steps.capping": ["pipeline.capping"],
    "steps.question": ["pipeline.question"],
    "steps.result": ["pipeline.result"],
    "targets.errors": ["objectives.errors"],
}
"""Each old module, and the modules that hold its names now."""

PACKAGES = {name.partition(".")[0] for name in MOVED} - {"methods", "models"}


class Finder:
    """An import hook that serves the old modules."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        if package != "lsig" or not (old in MOVED or old in PACKAGES):
            return None
        return ModuleSpec(name, self, is_package=old in PACKAGES)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for new in MOVED.get(module.__name__.removeprefix("lsig."), ()):
            names = vars(import_module(f"lsig.{new}"))
            vars(module).update({key: names[key] for key in names if not key.startswith("_")})
        if hasattr(module, "__path__"):
            vars(module)["__getattr__"] = lambda name: submodule(module.__name__, name)


def submodule(package: str, name: str) -> Any:
    """For a package's ``__getattr__``: a module in it, imported when it is first used."""
    try:
        return import_module(f"{package}.{name}")
    except ModuleNotFoundError as error:
        if error.name != f"{package}.{name}":
            raise
        raise AttributeError(f"module {package!r} has no attribute {name!r}") from None


def install() -> None:
    # First in line: an updated checkout may keep an old folder that holds only bytecode.
    sys.meta_path.insert(0, Finder())
