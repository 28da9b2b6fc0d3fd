"""A checked config, with the params and the stored files of each model's jobs."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

from lsig import methods
from lsig.errors import located
from lsig.inference.update import Updating
from lsig.models.source import Source
from lsig.pipeline.capping import Capped
from lsig.pipeline.trial import Choice, Trial
from lsig.study.config import with_options
from lsig.study.entry import ModelConfig
from lsig.study.jobs.job import EVALUATION
from lsig.study.jobs.store import CANDIDATES, MODEL, PARTS, SIMULATOR
from lsig.study.params import Params
from lsig.study.record import last_record
from lsig.study.staging import Staging
from lsig_core.study import plan as paper
from lsig_core.study.variants import Variant


class ModelPlan(ModelConfig):
    """A model of the config, with what the rules hand to its jobs."""

    @cached_property
    def params(self) -> Params:
        return Params(self)

    @cached_property
    def stored(self) -> dict[str, str]:
        """The files from which jobs read the problem, by part."""
        if self._in_job:
            return {
                part: str(self.store.path(part))
                for part in (*PARTS, *[SIMULATOR] * bool(self.pieces))
            }
        recorded = last_record(self._config["results"])["settings"].get(self.name)
        source, settled = Source(**self.source), recorded == self.params.digest
        staging = Staging(self.store, source, self.depends_on, settled=settled)
        paths = {
            MODEL: staging.model(self.problem, self.question, self.sizes),
            CANDIDATES: staging.candidates(self.problem),
        }
        if self.pieces:
            simulated = Capped(self.problem, self.options).model
            paths[SIMULATOR] = staging.simulator(simulated, self.seed)
        return {part: str(path) for part, path in paths.items()}

    def check(self) -> None:
        """Raise any error that would otherwise stop a job later."""
        self.question.check()
        if self.campaign:
            with located("campaign"):
                Updating().check(self.problem.model)
        for name in self.methods:
            choice = Choice(Trial(self.question), *self.variant(name), name)
            with located(f"settings.{name}"):
                choice.check()


class Study(paper.Study):
    """A validated config, with the toolkit's plan for each of its models."""

    known_methods = methods.METHODS

    def __init__(
        self, config: Mapping[str, Any], schema: Mapping[str, Any], in_job: bool = False
    ) -> None:
        super().__init__(config, with_options(schema))
        self.models: dict[str, ModelPlan] = {}
        for name in self.names:
            with located(f"models.{name}"):
                self.models[name] = ModelPlan(name, self.config, in_job)

    def plan_of(self, name: str) -> paper.Plan | None:
        """The paper's figures and claims also cover its models with some of the toolkit's keys."""
        model = self.models[name]
        if not model.is_papers or (plan := super().plan_of(name)) is None:
            return None
        return replace(
            plan,
            evaluation=model.settings(EVALUATION),
            is_published=plan.is_published and not model.is_limited,
            has_figures=plan.has_figures and "groups" not in model.limits,
        )

    def method_names(self, name: str) -> list[str]:
        return self.models[name].methods

    def build(self, variant: Variant) -> Any:
        return methods.build(*variant)

    def check_method(self, variant: Variant) -> None:
        (super().check_method if variant.is_plugin else self.build)(variant)

    def check(self) -> list[str]:
        """Read every problem, check its constraints, and return the notes for the user."""
        notes = self.check_methods()
        for name, plan in self.models.items():
            with located(f"models.{name}"):
                plan.check()
            notes += [plan.problem.reading] * ("table" in plan.source) + plan.problem.notes
            if plan.pieces and "cache" in plan.source:
                notes.append(
                    f"{name} keeps its simulations with its results, so cache is not used."
                )
        return notes + self.check_papers()

    @property
    def campaigns(self) -> list[str]:
        """The models whose campaigns are simulated."""
        return [name for name, plan in self.models.items() if plan.campaign]
