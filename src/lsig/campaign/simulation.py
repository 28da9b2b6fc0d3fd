"""Whole campaigns, played out against simulated truths."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from lsig import accounting
from lsig.campaign.bounds import history_terms
from lsig.campaign.experiment import Experiment
from lsig.campaign.truths import Truth, truths_of
from lsig.checks import Array
from lsig.errors import LsigWarning, NoRoom
from lsig.inference.posterior import Posterior
from lsig.inference.update import check_repeatable, posterior_of
from lsig.models.model import checked_model
from lsig.objectives.quantities import is_category
from lsig.options import check_numbers, option
from lsig.pipeline.trial import Choice, Outcome, Trial, points_in
from lsig.progress import track
from lsig.simulation.model import GenerativeModel
from lsig.simulation.observations import Observations
from lsig.simulation.readings import covariance_of
from lsig.simulation.sites import domain

ADAPTIVE, STATIC, RANDOM = POLICIES = ("adaptive", "static", "random")
ERROR_DRAWS = 1000

Policy: TypeAlias = Callable[[Experiment, int, np.random.Generator], Any]
"""From an experiment so far, a number of measurements and a generator, to that many candidates."""


@dataclass
class Rounds:
    """How campaigns are played."""

    runs: int = option(
        10, "count", "campaigns in each trial, each with a truth of its own", least=2
    )
    batch: int = option(1, "count", "measurements that are made before the next are chosen")

    def __post_init__(self) -> None:
        check_numbers(self)


class Campaigns:
    """A trial's campaigns of k measurements. All policies meet the same truths."""

    def __init__(self, trial: Trial, rounds: Rounds, updating: Mapping[str, Any]) -> None:
        self._trial, self._rounds, self._question = trial, rounds, trial.question
        check_repeatable(self._question.problem.model)
        self._start = posterior_of(self._question.problem.model, updating, self._question.seed)
        self._value, k = history_terms(self._start), self._question.limits.k
        self._truths = truths_of(trial, self._start, rounds.runs)
        self._steps = [*range(rounds.batch, k, rounds.batch), k]

    def play(self, policy: str | Policy, design: Outcome | None = None) -> Outcome:
        """Simulate a policy, and return "lower", "upper" and "losses" by run and step."""
        with accounting.recording() as record, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", LsigWarning)
            found, doubts = [], []
            for number in track(range(self._rounds.runs), "campaigns"):
                found.append(self._run(number, policy, design))
                doubts += [str(each.message) for each in caught[:1]]
                caught.clear()
        source, bounds, losses = zip(*found, strict=True)
        lower, upper = np.transpose(bounds, (2, 0, 1))
        arrays = {"steps": np.array(self._steps), "source": np.array(source), "lower": lower}
        kinds = self._kinds()
        arrays |= {
            "upper": upper,
            "losses": np.array(losses),
            "names": np.array([*kinds], dtype=str),
        }
        arrays["is_category"] = np.array([*kinds.values()], dtype=bool)
        record.notes = [
            f"{len(doubts)} of {len(found)} runs had warnings, such as: {each}"
            for each in doubts[:1]
        ]
        record.notes += filter(None, [self._trial.split.caution])
        return Outcome(arrays, record)

    def _run(
        self, number: int, policy: str | Policy, design: Outcome | None
    ) -> tuple[int, Any, Any]:
        rng, root = self._trial.stream("campaign", number), self._start.prior
        truth, where = self._truths.draw(number, rng), domain(root)
        run = self._experiment(truth, int(rng.integers(2**32)))
        static = points_in(design, truth.fold).parts() if design else []
        if policy == RANDOM:
            random = Choice(self._trial, RANDOM, {})
            static = random.place(self._question.model, {}, rng.spawn(1)[0]).parts()
        bounds, losses, made = [], [self._losses(run.posterior, truth.parameters, rng)], 0
        for step in self._steps:
            if callable(policy):
                sites = where.sites(policy(run, step - made, rng))
            elif policy == ADAPTIVE:
                sites = _adapted(run, step - made)
            else:
                sites = np.concatenate([run.posterior.data.sites[:0], *static[made:step]])
            if len(sites):
                data = _measured(root, run.posterior.data, sites, truth.parameters, rng)
                run.observe(*map(list, zip(*data.pairs(root), strict=True)))
            made, moved = step, len(run.posterior.data) > len(self._start.data)
            bounds.append(self._value(run.posterior, truth, rng) if moved else (0.0, 0.0))
            losses.append(self._losses(run.posterior, truth.parameters, rng))
        return truth.source, bounds, losses

    def _experiment(self, truth: Truth, seed: int) -> Experiment:
        question = self._question
        options: dict[str, Any] = vars(question.goal) | vars(question.space.limits)
        options |= {"forbidden": question.limits.forbidden, "particles": self._start.size}
        if question.space.limits.groups is None:
            options["forbidden"] = [question.space.base.candidates[at] for at in question.forbidden]
        del options["k"], options["made"]
        return Experiment(checked_model(truth.known(seed)), rng=seed, **options)

    def _kinds(self) -> dict[str, bool]:
        """The things whose errors are followed, and whether each is a category."""
        values = self._targets(self._start.prior, self._start.draws(2, np.random.default_rng(0)))
        return {name: is_category(each) for name, each in values.items()}

    def _targets(self, model: GenerativeModel, parameters: Array) -> dict[str, Array]:
        objective = self._question.objective
        model = model.derive(parameters=objective.model.parameters)
        return objective.quantities.simulated(model, parameters)[1]

    def _losses(self, posterior: Posterior, truth: Array, rng: np.random.Generator) -> list[float]:
        """Return the loss of the posterior's mean, or of its likeliest class, for each target."""
        draws = self._targets(posterior.prior, posterior.draws(ERROR_DRAWS, rng))
        losses = []
        for name, true in self._targets(self._start.prior, truth).items():
            if is_category(true):
                classes, counts = np.unique(draws[name], return_counts=True)
                losses.append(float(classes[counts.argmax()] == true[0]))
            else:
                losses.append(float(np.mean((draws[name].mean(axis=0) - true[0]) ** 2)))
        return losses


def _adapted(run: Experiment, most: int) -> Array:
    """Return the next adaptive picks, as many as the limits leave room for."""
    for k in range(most, 0, -1):
        try:
            return domain(run.posterior.prior).sites(run.next(k))
        except NoRoom:
            continue
    return run.posterior.data.sites[:0]


def _measured(
    model: GenerativeModel, past: Observations, sites: Array, truth: Array, rng: np.random.Generator
) -> Observations:
    """Noisy values at some sites, whose noise may go with that of the past."""
    new, seen = past.first(0).followed_by(*domain(model).in_full(sites)), len(past)
    every = past + new
    noise = every.noise(model)
    values = noise.sample(every.predictions(model, truth)[1], rng)[0]
    if noise.correlation is None or not seen:
        return replace(new, values=values[seen:])
    joint = covariance_of(noise)
    pull = np.linalg.solve(joint[:seen, :seen], past.values - values[:seen])
    return replace(new, values=values[seen:] + joint[seen:, :seen] @ pull)
