"""Ask, measure, update."""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from lsig import ledger, methods, parallel
from lsig.checks import Array, Seed, count, whole_seed
from lsig.errors import InputError, LsigWarning, located
from lsig.given import taught
from lsig.methods.design import Design
from lsig.models.model import Model, checked_model
from lsig.noise import Included
from lsig.options import declared, divide, taking
from lsig.places.groups import Grouped
from lsig.places.single import Merit, best_single
from lsig.places.sites import names_of, sites_of, turns_of
from lsig.places.slate import Plan
from lsig.posterior.summary import Summary
from lsig.posterior.update import Updating, belief_of, warnings_of
from lsig.selection.limits import Limits
from lsig.steps.calls import chosen
from lsig.steps.question import Problem, Question
from lsig.steps.trial import Choice, Trial
from lsig.streams import stream
from lsig.targets.aim import Wishes
from lsig.targets.single import AimedMerit

if TYPE_CHECKING:
    import pandas as pd

# The instrument is waiting, so the search is lighter than that of `lsig.select`.
BRISK = {"samples": 4000, "effort": 100_000_000}


class Experiment:
    """A campaign whose measurements are chosen as its data come in.

    >>> run = lsig.Experiment(model, rng=0)
    >>> for _ in range(30):
    ...     point = run.next().candidates[0]
    ...     run.observe(point, instrument.read(point))
    >>> run.summary()

    It takes the keywords of `lsig.select` and of `Model.given`. The constraints are those of the
    whole campaign: the budget and quotas count what it has measured, and the required come first.
    """

    @taking(Wishes, Limits, Updating)
    def __init__(
        self, model: Model, method: str = "refined", *, rng: Seed = 0, **keywords: Any
    ) -> None:
        updating, keywords = divide(keywords, Updating)
        self._options, settings = divide(keywords, Wishes, Limits)
        settings = (BRISK if method == "refined" else {}) | settings
        known = declared(Wishes, Limits, Updating)
        self._method, self._settings = method, vars(methods.build(method, settings, known))
        self._seed = whole_seed(rng)
        self.belief = belief_of(checked_model(model), updating, self._seed)
        self._inherited, self._told = len(self.belief.data), set[str]()
        question = Question(Problem(self.belief.quick()), {"k": 1, **self._options})
        Choice(Trial(question), method, self._settings)
        self._targets = question.aim.candidates if question.aim else {}
        self._tell(self.belief.notes if model.belief is None else ())

    @property
    def model(self) -> Model:
        """The model given the data so far, which every function takes."""
        return self.belief.model()

    @property
    def observations(self) -> list[tuple[Any, float]]:
        """The (candidate, value) pairs so far. They are the experiment's whole state."""
        data = self.belief.data
        return list(zip(names_of(self.belief.prior, data.sites), data.values.tolist(), strict=True))

    def next(self, k: int = 1, **changes: Any) -> Design:
        """The k measurements to make next. Targets and constraints may be changed for this call.

        Until something is observed, it gives the same again.
        """
        if strays := changes.keys() - declared(Wishes, Limits):
            raise InputError(f"next takes targets and constraints, and not {min(strays)!r}.")
        options = self._remaining(count("k", k), changes)
        rng = stream(self._seed, "next", len(self.belief.data))
        with parallel.using(None):
            design = self._quickly(options, rng) if k == 1 and self._method == "refined" else None
            if design is None:
                question = Question(Problem(self.model), options)
                design = chosen(Choice(Trial(question), self._method, self._settings), rng)
        self._tell(design.notes)
        return design

    def observe(self, candidate: Any, value: Any) -> None:
        """Take in a measurement; or those of a design or a list, with a value for each.

        After an error, the experiment is as it was.
        """
        candidates = getattr(candidate, "candidates", candidate)
        if members := getattr(candidate, "members", None):
            candidates = [name for pick in members for name in pick]
        pairs = [(candidate, value)]
        if candidates is not candidate or (
            np.ndim(value) == 1 and isinstance(candidate, list | np.ndarray)
        ):
            values = np.ravel(np.array(value, dtype=object))
            if len(values) != len(candidates):
                raise InputError(
                    f"there are {len(values)} values for {len(candidates)} candidates."
                )
            pairs = list(zip(candidates, values, strict=True))
        self.belief = taught(self.belief, pairs, self._seed, warnings_of(self.belief))

    def samples(self, size: int = 2000) -> Array:
        """Draws of the parameters from the posterior, (size, d). A table's are its row numbers."""
        return self.belief.careful_draws(count("size", size), self._stream("samples"))

    def summary(self) -> "pd.DataFrame":
        """The mean, sd and 95% interval (low, high) of each named thing, indexed by name."""
        return Summary.of(self.belief, self._targets, self._stream("summary")).to_frame()

    def __repr__(self) -> str:
        return f"<Experiment with {len(self.belief.data)} observations>"

    def _stream(self, purpose: str) -> np.random.Generator:
        return stream(self._seed, purpose, len(self.belief.data))

    def _remaining(self, k: int, changes: Mapping[str, Any]) -> dict[str, Any]:
        """The options, less what the campaign has already met or spent."""
        past, model = self.belief.data.sites, self.belief.prior
        options = {"k": k, "made": past[self._inherited :], **self._options}
        if options.get("required") is not None:
            slate = Question(Problem(model), self._options | {"k": 1}).slate
            with located("required"):
                if isinstance(slate, Grouped):
                    wanted, past = (
                        slate.groups.named(options["required"]),
                        np.unique(slate.groups.of[past]),
                    )
                else:
                    wanted = sites_of(model, options["required"])
            done = turns_of(np.concatenate([past, wanted]))[len(past) :] - turns_of(wanted)
            options["required"] = names_of(slate.as_shown, wanted[turns_of(wanted) >= done][:k])
        return options | dict(changes)

    def _quickly(self, options: dict[str, Any], rng: np.random.Generator) -> Design | None:
        """One measurement needs no exchanges."""
        model = self.belief.quick()
        question = Question(Problem(model), options)
        aim, slate = question.aim, question.slate
        if (
            model.signal_factor is not None
            or isinstance(model.noise, Included)
            or isinstance(slate, Grouped)
        ):
            return None
        with ledger.recording() as record:
            sites = slate.sites[list(slate.constraints.required)]
            if not len(sites):
                draws = self.belief.draws(self.belief.size, rng)
                aimed = aim is not None and (aim.reconstruct or aim.is_partial)
                sites = best_single(
                    slate, draws, AimedMerit(aim, draws) if aim and aimed else Merit(), rng
                )
        return slate.design(Plan.single(sites), self._method, record)

    def _tell(self, notes: Any) -> None:
        for message in notes:
            if message not in self._told:
                self._told.add(message)
                warnings.warn(message, LsigWarning, stacklevel=3)
