"""A checked config, and what it asks of each of the paper's models."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from lsig_core import methods, models
from lsig_core.errors import InputError, located, unknown
from lsig_core.evaluation import INNER, OUTER
from lsig_core.methods import METHODS
from lsig_core.plugins import PlugIn
from lsig_core.study.schema import checked
from lsig_core.study.variants import Variant, Variants

PAPERS_KEYS = {
    "builtin",
    "parameters",
    "k",
    "trials",
    "methods",
    "reference",
    "settings",
    "evaluation",
}
PAPERS_EVALUATION = {"outer": 1000, "inner": 10_000}
BASE_MB, BASE_SECONDS, PLUGIN_MINUTES = 400, 30, 5
# This is a fifth of one recent core's rate, to leave room for older and busier nodes.
EVALUATIONS_PER_SECOND = 2e8


@dataclass(frozen=True)
class Plan:
    """One of the paper's models, with the study's defaults filled in."""

    model: models.Model
    constants: dict[str, Any]
    k: int
    trial_count: int
    methods: dict[str, Any]
    """By name, each method with its settings, or None for a plug-in."""
    variants: dict[str, Variant]
    evaluation: dict[str, int]
    is_plain: bool
    """Whether it has only the paper's keys, and so goes through the paper's rules."""
    is_published: bool
    """Whether it is exactly the paper's problem, so that the paper's claims apply."""
    has_figures: bool
    """Whether the paper's figures can be drawn from its results."""

    @property
    def is_exact(self) -> bool:
        """Whether closed forms replace sampling."""
        return isinstance(self.model, models.LinearGaussian)

    @cached_property
    def built_in(self) -> list[str]:
        """The names of the paper's methods and of their variants."""
        return [name for name, variant in self.variants.items() if variant.method in METHODS]

    @property
    def has_papers_samples(self) -> bool:
        """Whether the paper's methods are as it ran them, on samples that are no smaller."""
        pairs = [(self.evaluation, PAPERS_EVALUATION)]
        pairs += [(vars(self.methods[m]), vars(METHODS[m]())) for m in METHODS if m in self.methods]
        return all(
            ours[name] == value if isinstance(value, bool) else ours[name] >= value
            for ours, papers in pairs
            for name, value in papers.items()
        )

    def trials(self, method: str) -> range:
        """The numbers of a method's trials. A deterministic method has only one."""
        once = self.is_exact and self.methods[method] and self.methods[method].uses_closed_forms
        return range(1 if once else self.trial_count)

    def sample_sizes(self, method: str) -> tuple[int, int] | None:
        """The outer and inner size of a method's stored sample, or of the "evaluation" sample."""
        if self.is_exact:
            return None
        if method == "evaluation":
            return self.evaluation["outer"], self.evaluation["inner"]
        return self.methods[method].sample_sizes() if method in self.built_in else None

    @cached_property
    def memory_mb(self) -> int:
        """A generous limit for any of its jobs: a dozen copies of its largest array."""
        rows = max(self.model.n, *map(sum, self._all_sample_sizes))
        return BASE_MB + math.ceil(12 * 8e-6 * rows * self.model.n)

    @cached_property
    def minutes(self) -> int:
        """A generous limit for any of its jobs but NMC-greedy's."""
        pairs = max(outer * max(inner, self.model.n) for outer, inner in self._all_sample_sizes)
        work = self.k * self.model.n**3 / 10 if self.is_exact else pairs * (self.model.n + self.k)
        return math.ceil((BASE_SECONDS + work / EVALUATIONS_PER_SECOND) / 60)

    def selection_minutes(self, method: str) -> int:
        """The time limit of a method's selection. NMC-greedy makes about n k estimates."""
        if self.variants[method].method != "nmc_greedy" or self.is_exact:
            return self.minutes
        sizes = self.methods[method]
        work = self.model.n * self.k * sizes.outer * sizes.inner * (1 + self.k / 20)
        return self.minutes + math.ceil(work / EVALUATIONS_PER_SECOND / 60)

    @property
    def _all_sample_sizes(self) -> list[tuple[int, int]]:
        stated = [self.evaluation, *(vars(self.methods[name]) for name in self.built_in)]
        return [
            (each.get("outer", each.get("samples", 0)), each.get("inner", 0)) for each in stated
        ]


class Study:
    """A validated config. The toolkit extends it to other models, methods and questions."""

    known_methods: Collection[str] = (*METHODS, "refined")

    def __init__(self, config: Mapping[str, Any], schema: Mapping[str, Any]) -> None:
        self.config = checked(config, schema)
        entries = self.config["models"]
        only = self.config.get("only", entries)
        only = only.split(",") if isinstance(only, str) else only
        for name in only:
            if name not in entries:
                raise InputError(f"only: {unknown('model', name, entries)}")
        self.names = [name for name in entries if name in only]
        """The models that are run."""
        self.entries = {name: entries[name] for name in self.names}
        self.variants = Variants(self.config)

    @cached_property
    def papers(self) -> dict[str, Plan]:
        """The plan of each of the paper's models in this study."""
        plans = {}
        for name in self.names:
            with located(f"models.{name}"):
                if plan := self.plan_of(name):
                    plans[name] = plan
        return plans

    def plan_of(self, name: str) -> Plan | None:
        """The plan of an entry under `models`, or None if it is not one of the paper's."""
        entry = self.config["models"][name]
        if name not in models.MODELS or entry.get("builtin", name) != name:
            raise InputError(f"{unknown('model', name, models.MODELS)} Others need the toolkit.")
        stated = self.config | entry
        constants = dict(sorted(entry.get("parameters", {}).items()))
        model = models.build(name, **constants)
        evaluation = self.config["evaluation"] | entry["evaluation"]
        sizes = {"outer": evaluation.pop("outer", OUTER), "inner": evaluation.pop("inner", INNER)}
        chosen = self.methods_of(name)
        return Plan(
            model,
            constants,
            stated["k"],
            stated["trials"],
            chosen,
            {method: self.variants.of(method, entry) for method in chosen},
            sizes,
            is_plain=entry.keys() <= PAPERS_KEYS and evaluation in ({}, {"bounds": "plain"}),
            is_published=model == models.build(name),
            has_figures=bool(chosen.keys() & {"lsig", "gaussian"}),
        )

    def method_names(self, name: str) -> list[str]:
        """The methods that are run on a model. Those that need the toolkit are left out."""
        entry = self.entries[name]
        names = [
            m for m in self.variants.names(entry) if self.variants.of(m, entry)[0] != "refined"
        ]
        if not names:
            raise InputError(f"methods: refined needs the toolkit. Give any of {[*METHODS]}.")
        return names

    def methods_of(self, name: str) -> dict[str, Any]:
        """A model's methods with their settings. A plug-in is loaded only by its own jobs."""
        found = {}
        for method in self.method_names(name):
            variant = self.variants.of(method, self.entries[name])
            with located(self.place_of(method, name)):
                found[method] = None if variant.is_plugin else self.build(variant)
        return found

    def build(self, variant: Variant) -> Any:
        """A built-in method with its settings."""
        return methods.build(*variant)

    def place_of(self, method: str, name: str) -> str:
        """The key of the config under which a mistake in one of a model's methods would be."""
        variant = self.variants.of(method, self.entries[name])
        if variant.method != method:
            return f"variants.{method}"
        return f"settings.{method}" if variant.settings else "methods"

    def reference(self, name: str) -> str:
        """The method from which a model's differences are taken."""
        names = self.method_names(name)
        wanted = self.entries[name].get("reference", self.config.get("reference"))
        return wanted if wanted in names else names[0]

    def check(self) -> list[str]:
        """Raise any error that would otherwise stop a job later, and return notes for the user."""
        return self.check_methods() + self.check_papers()

    def check_papers(self) -> list[str]:
        """Check the paper's models, and return a note on each that gets no verdicts."""
        notes = []
        for name, plan in self.papers.items():
            with located(f"models.{name}"):
                _check_plan(plan)
            if not plan.is_published:
                notes.append(f"{name} differs from the paper's, so its claims are not judged.")
            elif not plan.has_papers_samples:
                notes.append(f"{name} has other settings than the paper's, and gets no verdicts.")
        return notes

    def check_methods(self) -> list[str]:
        """Check every method that the config names, and return notes on any that is left out."""
        notes = self.variants.notes(self.entries)
        for name, entry in self.entries.items():
            for method in self.variants.all_names(entry):
                variant = self.variants.of(method, entry)
                with located(f"models.{name}: {self.place_of(method, name)}"):
                    if variant.method == method and method not in self.known_methods:
                        raise unknown(
                            "method", method, [*self.known_methods, *self.config["variants"]]
                        )
                    self.check_method(variant)
        everywhere = [method for name in self.names for method in self.method_names(name)]
        for name, entry in self.entries.items():
            wanted = entry.get("reference", self.config.get("reference"))
            known = self.method_names(name) if "reference" in entry else dict.fromkeys(everywhere)
            if wanted and wanted not in known:
                raise InputError(f"reference: {unknown('method', wanted, known)}")
            if wanted and wanted != (used := self.reference(name)):
                notes.append(f"{name} does not run {wanted}, so its differences are from {used}.")
        return notes

    def check_method(self, variant: Variant) -> None:
        """Refuse a method that is unknown, or that does not have the settings given for it."""
        if variant.is_plugin:
            _ = PlugIn(*variant).function
        elif variant.method != "refined":
            self.build(variant)


def _check_plan(plan: Plan) -> None:
    if plan.is_plain and plan.k > plan.model.n:
        raise InputError(f"k is {plan.k}, but there are only {plan.model.n} candidates. Lower k.")
    for name in [] if plan.is_exact else plan.built_in:
        method = plan.methods[name]
        with located(f"settings.{name}"):
            method.check(plan.k)
            if getattr(method, "logarithm", False):
                raise InputError(methods.LINEAR_ONLY)
