"""One model of a config: its source, its question, and the methods and trials that it gets."""

from collections.abc import Mapping
from dataclasses import fields, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

from lsig import methods
from lsig.errors import InputError, unknown
from lsig.inference.update import Updating
from lsig.loading.problem import load_problem
from lsig.methods.base import Method
from lsig.methods.refined import Refined
from lsig.models import BUILT_IN
from lsig.models.problem import Problem
from lsig.models.source import Source
from lsig.objectives.goal import Goal
from lsig.options import stated
from lsig.pipeline.capping import Capped
from lsig.pipeline.question import EvaluationOptions, Question
from lsig.pipeline.update import pending
from lsig.readers.options import WEIGHT_OPTIONS, ReadOptions
from lsig.simulation.chance import untried
from lsig.simulation.tabulation import batch_count
from lsig.spaces.limits import Limits
from lsig.study.jobs.job import EVALUATION
from lsig.study.jobs.store import MODEL, ProblemStore
from lsig.study.sizes import Sizes
from lsig_core.models import MODELS
from lsig_core.study.variants import Variant, Variants

PIECES = 10


class ModelConfig:
    """One entry under `models`, with the study's defaults filled in.

    In a cluster job (`in_job`), all that is needed of the user's files comes from the store.
    """

    def __init__(self, name: str, config: Mapping[str, Any], in_job: bool = False) -> None:
        self.name, self._config, self._in_job = name, config, in_job
        self.entry = entry = config["models"][name]
        self.seed: int = config["seed"]
        self.k: int = entry.get("k", config["k"])
        self._variants = Variants(config)
        self.methods = self._variants.names(entry)
        self.trial_count: int = entry.get("trials", config["trials"])
        self.goal = {k: wish for k, wish in stated(entry, Goal).items() if wish is not False}
        self.limits = {"k": self.k, **stated(entry, Limits)}
        self.evaluation: dict[str, Any] = {
            "outer": EvaluationOptions.outer,
            "inner": EvaluationOptions.inner,
        }
        self.evaluation |= (
            config["evaluation"] | entry["evaluation"] | stated(entry, EvaluationOptions)
        )
        self.source = {f.name: entry[f.name] for f in fields(Source) if f.name in entry}
        if reading := entry.get("read", {}) | stated(entry, ReadOptions):
            self.source["read"] = reading
        if updating := stated(entry, Updating):
            self.source["updating"] = updating
        self.campaign: dict[str, Any] = entry.get("campaign", {})
        if updating and not (self.campaign or "observed" in entry):
            raise InputError(f"{next(iter(updating))} is for observations. Give observed too.")
        if self.campaign and updating.get("update") == "gaussian":
            raise InputError("campaign: a Gaussian update gives no bounds. Leave out update.")
        self.simulator_mb: float = entry.get("simulator_mb", 0)
        self.simulation_seconds: float = entry.get("seconds_per_simulation", 0)
        self.store = ProblemStore(Path(config["results"], name, "work"))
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
        of_tables = reading.keys() - {"gaps", *WEIGHT_OPTIONS * ("python" in entry)}
        if of_tables and not entry.keys() & {"table", "candidates", "observed"}:
            raise InputError("read: only a table takes these.")
        if "pieces" in entry and "simulations" not in entry:
            raise InputError(
                "pieces: they share out a number of simulations. Give simulations too."
            )
        if not self.has_rows and "holdout" not in entry | entry["evaluation"]:
            # Set for the whole study, it is meant for the tables in it.
            self.evaluation.pop("holdout", None)

    @property
    def has_rows(self) -> bool:
        """Whether its jobs all work on one table of simulations, given or capped."""
        return bool(self.source.keys() & {"table", "simulations"})

    @property
    def pieces(self) -> int:
        """The number of jobs that share its capped simulations, or 0 if it has no cap."""
        if "simulations" not in self.source or not self.sizes.rows:
            return 0
        return min(self.entry.get("pieces", PIECES), batch_count(self.sizes.rows))

    @property
    def is_narrowed(self) -> bool:
        """Whether it has so many points that `refined` never holds them all."""
        widest = max(self.settings("refined")["widest"], Refined.widest)
        return self.sizes.lazy and not self.sizes.rows and self.sizes.n > widest

    @property
    def is_observed(self) -> bool:
        return "observed" in self.source

    @property
    def is_papers(self) -> bool:
        """Whether this is one of the paper's models, under its own name with no target or data."""
        is_named = self.name in MODELS and self.source.get("builtin") == self.name
        return is_named and not (self.goal or self.is_observed)

    @property
    def is_limited(self) -> bool:
        """Whether its designs, readings or simulations are limited by more than k."""
        limits = {"candidates", "detection_limit", "saturation_limit", "simulations"}
        return bool(self.source.keys() & limits) or len(self.limits) > 1

    @cached_property
    def problem(self) -> Problem:
        """The problem, from the user's files."""
        forbidden, target = self.limits.get("forbidden", ()), Goal(**self.goal).columns
        problem = load_problem(Source(**self.source), forbidden, target, self.options)
        # This may be a login node, so it is left to the jobs to look for chance.
        return replace(problem, model=untried(problem.model))

    @cached_property
    def question(self) -> Question:
        """The problem with all its options, before anything is simulated or inferred."""
        return self._question_with(self.k)

    def _question_with(self, k: int) -> Question:
        capped = Capped(self.problem, self.options | {"k": k})
        return Question(pending(capped.pending()), capped.options)

    @property
    def options(self) -> dict[str, Any]:
        """The question's options, by name."""
        return self.goal | self.limits | self.evaluation

    @cached_property
    def sizes(self) -> Sizes:
        """The facts about the problem on which its jobs depend."""
        if self._in_job:
            return Sizes.load(self.store.path(MODEL))
        return Sizes.of(self.problem.model, self.question, self._question_with)

    @property
    def depends_on(self) -> list[str]:
        """The files and folders that the user says the model's code reads."""
        return list(self.entry.get("depends_on", []))

    @property
    def campaign_jobs(self) -> list[tuple[str, int]]:
        """The policy and trial of each job that simulates campaigns."""
        return list(product(self.campaign["policies"], range(self.campaign["trials"])))

    @property
    def leading_method(self) -> str:
        """The method whose first trial is the model's answer."""
        ranked = sorted(self.methods, key=lambda name: (name != "refined", name == "random"))
        return ranked[0]

    def settings(self, method: str) -> dict[str, Any]:
        """All of a method's settings, so that writing out a default changes nothing."""
        if method == EVALUATION:
            return {name: self.evaluation[name] for name in ("outer", "inner")}
        return methods.settings_of(self.method(method))

    def variant(self, name: str) -> Variant:
        """The method that a name stands for, with the settings that were given for this model."""
        return self._variants.of(name, self.entry)

    def method(self, name: str) -> Method:
        """The method with this model's settings."""
        return methods.build(*self.variant(name), name=name)

    def trials(self, method: str) -> range:
        """The numbers of a method's trials. A deterministic method has only one."""
        once = self.sizes.exact and self.method(method).uses_closed_forms
        return range(1 if once else self.trial_count)
