"""The params of a model's jobs.

A job is handed only the settings that it uses, and builds its question from nothing else. So
Snakemake's comparison of params reruns every job that a change affects, and few others.
"""

from collections.abc import Mapping
from typing import Any

from lsig.campaign.simulation import Rounds
from lsig.options import stated
from lsig.readers.options import WEIGHT_OPTIONS
from lsig.storage.simulations import short_digest
from lsig.study.entry import ModelConfig
from lsig.study.jobs.archive import Archive
from lsig.study.jobs.job import EVALUATION
from lsig.study.jobs.problem import ANY_TARGET
from lsig_core.jobs import STUDY, TOOLKIT, TRIALS, code


class Params:
    """The values of the `params` of one model's rules."""

    def __init__(self, plan: ModelConfig) -> None:
        self._plan = plan

    @property
    def simulator(self) -> dict[str, Any]:
        """The fields of `Source` that decide what a model's code simulates."""
        source = self._plan.source
        fields = _only(source, "builtin", "parameters", "python", "model", "simulations")
        if "python" in source and (read := _only(source.get("read", {}), "gaps", *WEIGHT_OPTIONS)):
            fields["read"] = read
        return _in_order(fields)

    @property
    def source(self) -> dict[str, Any]:
        """The fields of `Source` that a job needs beside the stored parts, which hold the files."""
        plan, source = self._plan, self._plan.source
        fields = self.simulator | _only(source, "detection_limit", "saturation_limit")
        if "table" in source:
            noise = dict(source.get("noise", {}))
            noise.pop("covariance", None)
            fields |= {"table": plan.name, "noise": noise}
        if plan.is_observed:
            fields |= _only(source, "updating")
        if self._is_cached:
            fields["cache"] = source["cache"]
        return _in_order(fields)

    @property
    def whole_source(self) -> dict[str, Any]:
        """The fields of `Source`, with the names of the user's files for the answer's page."""
        return _in_order(self.source | _only(self._plan.source, "table", "updating"))

    def method(self, name: str) -> tuple[str, dict[str, Any], str, str] | None:
        """The method behind a name, its settings, that name, and a digest of a plug-in's code.

        Defaults are filled in, so that writing one out reruns nothing.
        """
        if name == EVALUATION:
            return None
        variant = self._plan.variant(name)
        return variant.method, self._plan.settings(name), name, variant.digest()

    @property
    def format_2(self) -> dict[str, Any] | None:
        """The options that decide whether the failures in pieces of format 2 still hold."""
        if not (self._plan.sizes.drops and Archive(self._plan.store).format_2()):
            return None
        return {name: self._plan.limits.get(name) for name in ("forbidden", "groups")}

    @property
    def updating(self) -> dict[str, Any]:
        """The options on which the posterior depends."""
        return self.selecting if self._plan.sizes.tabulated_ranges else self._forbidden

    def sampling(self, method: str) -> dict[str, Any]:
        """The options on which a method's samples and scores depend, or the evaluation's."""
        plan = self._plan
        options = {"k": plan.sizes.sampled_k} | self._goal(method) | self._forbidden
        options |= _only(
            plan.options, "repeats", "holdout", *["choose_on"] * (method != EVALUATION)
        )
        if plan.sizes.ranged:
            # These add to the points that fill the ranges.
            options |= _only(plan.limits, "required", "min_distance", "min_distance_km")
        if self._plan.sizes.tabulated_ranges:
            options = self.selecting
        if method == EVALUATION:
            options |= plan.settings(EVALUATION) | {"bounds": "plain"}
        return options

    @property
    def selecting(self) -> dict[str, Any]:
        """The options on which a design depends."""
        plan = self._plan
        compared = ["compare"] * self._plan.sizes.tabulated_ranges
        return plan.goal | plan.limits | _only(plan.evaluation, "holdout", "choose_on", *compared)

    @property
    def evaluating(self) -> dict[str, Any]:
        """The options on which a design's values depend."""
        precision = _only(self._plan.evaluation, "outer", "inner", "standard_error", "bounds")
        return self.selecting | precision

    @property
    def answering(self) -> dict[str, Any]:
        """All the options."""
        return self.evaluating | _only(self._plan.evaluation, "compare", "units")

    @property
    def rounds(self) -> dict[str, Any]:
        """How campaigns are played, with the defaults written out."""
        return vars(Rounds(**stated(self._plan.campaign, Rounds)))

    @property
    def digest(self) -> str:
        """A digest of all the settings and library code behind the model's results."""
        plan = self._plan
        settings = [plan.seed, plan.trial_count, self.whole_source, self.answering, plan.campaign]
        return short_digest(
            settings, list(map(self.method, plan.methods)), code(TRIALS, STUDY, TOOLKIT)
        )

    @property
    def _is_cached(self) -> bool:
        return "cache" in self._plan.source and not (self._plan.has_rows and self._plan.sizes.rows)

    @property
    def _forbidden(self) -> dict[str, Any]:
        """The candidates whose predictions need not be valid while samples are drawn.

        As a rule that is all of them: samples record each fault, and the job that would use a
        faulty candidate reports it. The true ones are needed where they decide which failed
        simulations are dropped, or which batches a cache keeps.
        """
        plan = self._plan
        if plan.sizes.drops or self._is_cached:
            # With groups, a forbidden name may be that of a group.
            names = ["forbidden", "groups"] if "forbidden" in plan.limits else []
            return _only(plan.limits, *names)
        return {} if plan.sizes.ranged else {"forbidden": ["*"]}

    def _goal(self, method: str) -> dict[str, Any]:
        """Return as little of the goal as samples depend on, so that one target's serve another."""
        goal, sizes, evaluates = self._plan.goal, self._plan.sizes, method == EVALUATION
        # A field's or a decision's evaluation has its own size, and
        # a table's folds depend on having a target.
        if sizes.by_target or (evaluates and goal.keys() & {"reconstruct", "decide"}):
            return dict(goal)
        needs_one = sizes.likelihood_free or (evaluates and sizes.rows)
        return {"target": ANY_TARGET} if goal and needs_one else {}


def _only(values: Mapping[str, Any], *names: str) -> dict[str, Any]:
    return {name: values[name] for name in names if name in values}


def _in_order(value: Any) -> Any:
    """Snakemake compares params as text, in which the order of keys would count."""
    if not isinstance(value, Mapping):
        return value
    return {key: _in_order(value[key]) for key in sorted(value)}
