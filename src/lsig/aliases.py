"""Import paths of earlier releases, which programs and pickles may still name."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "core.baselines": ["lsig_core.baselines"],
    "core.greedy": ["lsig_core.greedy"],
    "core.likelihoods": ["lsig_core.likelihoods"],
    "core.log_sobolev": ["lsig_core.log_sobolev"],
    "core.models": ["lsig.models.paper", "lsig_core.models"],
    "core.nmc": ["lsig_core.nmc"],
    "core.scores": ["lsig_core.scores"],
    "kernel.arrays": ["lsig_core.likelihoods", "lsig_core.samples", "lsig.kernel.families"],
    "storage.output": ["lsig_core.files"],
    "streams": ["lsig_core.streams"],
    "study.claims": ["lsig_core.study.claims"],
    "version": ["lsig_core.version"],
    "estimators.estimate": ["lsig.objectives.estimate"],
    "estimators.nmc": ["lsig.objectives.evaluation", "lsig.pipeline.calls"],
    "estimators.scores": ["lsig_core.scores", "lsig.pipeline.scores"],
    "files.problem": ["lsig.loading.problem", "lsig.models.problem"],
    "files.python_model": ["lsig.models.python_model"],
    "methods.design": ["lsig.spaces.design", "lsig.pipeline.calls"],
    "models.ensemble": ["lsig.models.model"],
    "models.epidemic_model": ["lsig.models.paper"],
    "models.linear_model": ["lsig.models.paper"],
    "models.poisson_model": ["lsig.models.paper"],
    "posterior.summary": ["lsig.inference.summary"],
    "models.places": ["lsig.simulation.points", "lsig.simulation.settings"],
    "selection.checking": ["lsig.spaces.checking"],
    "selection.constraints": ["lsig.spaces.constraints", "lsig.spaces.checking"],
    "selection.greedy": ["lsig_core.greedy", "lsig.kernel.ranking", "lsig.search.greedy"],
    "steps.calls": ["lsig.pipeline.calls"],
    "steps.capping": ["lsig.pipeline.capping"],
    "steps.question": ["lsig.pipeline.question"],
    "steps.result": ["lsig.pipeline.result"],
    "targets.errors": ["lsig.objectives.errors"],
}
"""Each old module, and the modules that hold its names now."""

PACKAGES = {"core", "estimators", "files", "posterior", "selection", "steps", "targets"}
"""The old folders that no longer exist."""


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
            names = vars(import_module(new))
            public = [key for key in names if not key.startswith("_") or key == "__version__"]
            vars(module).update({key: names[key] for key in public})
        if hasattr(module, "__path__"):
            vars(module)["__getattr__"] = lambda name: submodule(module.__name__, name)


def submodule(package: str, name: str) -> Any:
    """Import and return a package's module when its ``__getattr__`` first asks for it."""
    try:
        return import_module(f"{package}.{name}")
    except ModuleNotFoundError as error:
        if error.name != f"{package}.{name}":
            raise
        raise AttributeError(f"module {package!r} has no attribute {name!r}") from None


def install() -> None:
    # First in line: an updated checkout may keep an old folder that holds only bytecode.
    sys.meta_path.insert(0, Finder())
