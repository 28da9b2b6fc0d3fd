"""What a config asks for: its models, their jobs, and what each job depends on."""

import hashlib
from collections.abc import Mapping
from dataclasses import fields
from functools import cached_property
from typing import Any

from lsig import methods
from lsig.errors import InputError, located, unknown
from lsig.files.problem import Problem, Source, load_problem
from lsig.methods.base import Method
from lsig.models import BUILT_IN
from lsig.noise import all_setting_names
from lsig.selection.constraints import constrain
from lsig.study.config import checked
from lsig.study.fingerprint import fingerprint
from lsig.study.steps import EVALUATION


class ModelPlan:
    """One entry under `models`, with the study's defaults filled in."""

    def __init__(self, name: str, config: Mapping[str, Any]) -> None:
        self.name = name
        self.entry = entry = config["models"][name]
        self.k: int = entry.get("k", config["k"])
        self.methods: list[str] = entry.get("methods", config["methods"])
        self.trial_count: int = entry.get("trials", config["trials"])
        self.evaluation = {**config["evaluation"], **entry["evaluation"]}
        self._settings = [config["settings"], entry["settings"]]
        self.source = {f.name: entry[f.name] for f in fields(Source) if f.name in entry}
        given = [kind for kind in ("table", "python", "builtin") if kind in entry]
        if len(given) > 1:
            raise InputError(f"give one of table, python and builtin, not {' and '.join(given)}.")
        if not given:
            if name not in BUILT_IN:
                error = unknown("built-in model", name, BUILT_IN)
                raise InputError(f"{error} For your own, give table or python.")
            self.source["builtin"] = name
        if "parameters" in entry and "builtin" not in self.source:
            raise InputError("parameters: only built-in models take these.")
        if "read" in entry and "table" not in entry and "candidates" not in entry:
            raise InputError("read: only a table takes these.")

    @property
    def is_papers(self) -> bool:
        """Whether this is one of the paper's models under its own name."""
        return self.source.get("builtin") == self.name

    @property
    def is_exact(self) -> bool:
        """Whether closed forms replace sampling."""
        return "builtin" in self.source and self.problem.model.signal_factor is not None

    @cached_property
    def problem(self) -> Problem:
        """The problem itself, read on first use."""
        return load_problem(Source(**self.source))

    @property
    def constraints(self) -> dict[str, Any]:
        """The keywords of `constrain` that the config sets."""
        keys = ("required", "forbidden", "budget", "min_distance")
        return {"k": self.k, **{key: self.entry[key] for key in keys if key in self.entry}}

    def settings(self, method: str) -> dict[str, Any]:
        """All of a method's settings, so that writing out a default changes nothing."""
        return self.evaluation if method == EVALUATION else vars(self.method(method))

    def method(self, name: str) -> Method:
        """The method with this model's settings."""
        shared, own = (level.get(name, {}) for level in self._settings)
        return methods.build(name, {**shared, **own})

    def trials(self, method: str) -> range:
        """A method that involves no chance runs once."""
        return range(
            1 if self.is_exact and self.method(method).uses_closed_forms else self.trial_count
        )

    def files(self) -> list[str]:
        """The user's files that define the model, other than its table."""
        named = (self.source.get("python"), self.source.get("noise", {}).get("covariance"))
        return [*filter(None, named), *self.entry.get("depends_on", [])]

    @cached_property
    def noise_digest(self) -> str:
        """Of the candidates table's noise columns, so that a new cost repeats no simulation."""
        table = Source(**self.source).candidate_table(sorted(all_setting_names()))
        return hashlib.sha256(repr(table.noise if table else {}).encode()).hexdigest()[:16]

    def code(self, step: str, method: str | None = None) -> str:
        """A digest of the code that a step runs for this model and method."""
        modules = [step]
        if "builtin" in self.source:
            modules.append(BUILT_IN[self.source["builtin"]].__module__)
        elif "python" in self.source:
            # A user's file may build on any of them.
            modules += [build.__module__ for build in BUILT_IN.values()]
        if method in methods.METHODS:
            modules.append(methods.METHODS[method].__module__)
        return fingerprint(*modules)

    def check(self) -> None:
        """Fail now on whatever would fail a job later."""
        _check_methods(self.entry)
        constrain(self.problem.model, costs=self.problem.costs, **self.constraints)
        for name in [] if self.is_exact else self.methods:
            with located(f"settings.{name}"):
                self.method(name).check(self.k)


class Study:
    """A checked config."""

    def __init__(self, config: Mapping[str, Any], schema: Mapping[str, Any]) -> None:
        self.config = checked(config, schema)
        self.models: dict[str, ModelPlan] = {}
        for name in self.config["models"]:
            with located(f"models.{name}"):
                self.models[name] = ModelPlan(name, self.config)

    def check(self) -> list[str]:
        """Read every problem and try its constraints; returns what reading set aside."""
        _check_methods(self.config)
        for name, plan in self.models.items():
            with located(f"models.{name}"):
                plan.check()
        return [note for plan in self.models.values() for note in plan.problem.notes]

    @property
    def papers(self) -> list[str]:
        """The paper's models in this study."""
        return [name for name, plan in self.models.items() if plan.is_papers]


def _check_methods(level: Mapping[str, Any]) -> None:
    with located("methods"):
        for name in level.get("methods", []):
            methods.build(name, {})
    for name, settings in level["settings"].items():
        with located(f"settings.{name}"):
            methods.build(name, settings)
