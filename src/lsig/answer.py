"""The whole answer to a question, from one process."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lsig import methods
from lsig.checks import Seed, whole_seed
from lsig.errors import InputError, LsigWarning
from lsig.inference.update import Updating
from lsig.kernel import parallel
from lsig.models.cache import cached
from lsig.models.conditioning import observations_for
from lsig.models.model import Model, checked_model
from lsig.models.problem import Problem, described
from lsig.options import declared, divide, taking
from lsig.pipeline.capping import Capped, forecasting
from lsig.pipeline.conclusion import Conclusion
from lsig.pipeline.question import OPTIONS, Question
from lsig.pipeline.result import COLUMNS, Comparison, Result
from lsig.pipeline.trial import Choice, Trial
from lsig.pipeline.update import pending, updated
from lsig.report.kinds import findings, report_of
from lsig.report.scales import split_warnings, with_scales_checked
from lsig.report.text import harmless, summary

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["COLUMNS", "Answer", "Comparison", "design", "solve"]


class Answer(Result):
    """What `lsig.design` returns: a design, its value, and the baselines beside it.

    Attributes
    ----------
    design : Design
    estimates : list of Estimate
        The information and the errors of the first pick, the first two, and so on.
    baseline, random : dict
        By the number of picks: the mean of random designs with the same limits, and each
        one's own information. `baseline_lead` is the 95% interval of the design's lead over
        that mean: in nats, in mean squared error for a reconstruction, and in the payoffs' units
        for a decision.
    comparisons : list of Comparison
    alternatives : Alternatives
    errors_by_place : array or None
        A reconstruction's root mean square error at each candidate.
    posterior : Summary or None
        With observations, what they have taught; it has `to_frame()`.
    shown, picks
        The problem whose candidates are what was picked, which may be groups; and the picks'
        positions in it. Comparisons, alternatives and errors by place are of those candidates.
    bands : Bands or None
        The range of the model's curves, if its candidates lie along one coordinate.
    basis : str
        What chose the design, and what valued it.
    warnings : list of str

    Examples
    --------
    >>> answer = lsig.design(lsig.models.linear_gaussian(n=5, d=2), k=2)
    >>> len(answer.design.candidates), len(answer.estimates)
    (2, 2)
    """

    def findings(self) -> list[str]:
        """Return what the design is worth, in a few sentences.

        Examples
        --------
        >>> answer = lsig.design(lsig.models.linear_gaussian(n=5, d=2), k=2)
        >>> any("nats" in sentence for sentence in answer.findings())
        True
        """
        return findings(self)

    @property
    def headline(self) -> str:
        """What to do, such as "Measure at 3.25, 3.5 and 24 h."."""
        return report_of(self).headline()

    def errors_frame(self) -> "pd.DataFrame":
        """Return the table of targets.tsv: each target's error after each pick.

        Examples
        --------
        >>> model = lsig.models.linear_gaussian(n=5, d=2)
        >>> lsig.design(model, k=2, target="x0").errors_frame()["target"].tolist()
        ['x0', 'x0']
        """
        import pandas as pd

        columns, rows = self.error_table()
        return pd.DataFrame(rows, columns=columns)

    def decision_frame(self) -> "pd.DataFrame":
        """Return the table of decision.tsv: the expected gain after each pick, and its cost.

        Examples
        --------
        >>> prior, noise = {"slope": stats.norm(0, 1)}, lsig.Gaussian(sd=1)
        >>> model = lsig.Model(prior, lambda x: x * [1, 3, 2], noise, candidates=["a", "b", "c"])
        >>> answer = lsig.design(model, k=1, decide=["slope", 0])
        >>> answer.decision_frame()["value"].round(1).tolist()
        [0.4]
        """
        import pandas as pd

        columns, rows = self.decision_table()
        return pd.DataFrame(rows, columns=columns)

    def to_frame(self) -> "pd.DataFrame":
        """Return the table of design.tsv, with the candidates' names as they were given.

        Examples
        --------
        >>> answer = lsig.design(lsig.models.linear_gaussian(n=5, d=2), k=2)
        >>> answer.to_frame().columns[:4].tolist()
        ['rank', 'index', 'candidate', 'information']
        """
        import pandas as pd

        columns, rows = self.table()
        return pd.DataFrame(rows, columns=columns).assign(candidate=self.design.candidates)

    def save(self, folder: str | Path) -> None:
        """Write design.tsv, report.html, and any other tables into a folder.

        Examples
        --------
        >>> answer = lsig.design(lsig.models.linear_gaussian(n=5, d=2), k=2)
        >>> answer.save("results/line")
        >>> import os
        >>> sorted(os.listdir("results/line"))
        ['design.tsv', 'report.html']
        """
        from lsig.report.files import save

        save(self, Path(folder))

    def __repr__(self) -> str:
        before, after = ([f"Warning: {x}" for x in each] for each in split_warnings(self))
        opening = filter(None, [self.headline, self.problem.reading, *self.problem.notes, *before])
        return "\n".join([*map(harmless, opening), summary(self), *map(harmless, after)])

    def _repr_html_(self) -> str:
        from lsig.report.page import fragment

        return fragment(self)


@taking(*OPTIONS, Updating)
def design(
    model: Model,
    k: int,
    method: methods.AnyMethod = "refined",
    *,
    rng: Seed = 0,
    settings: Mapping[str, Any] | None = None,
    observed: Any = None,
    gaps: str | None = None,
    simulations: int | None = None,
    cache: str | Path | None = None,
    cores: int | None = None,
    **keywords: Any,
) -> Answer:
    """Choose k of the model's candidates, and value them on samples that did not choose them.

    Parameters
    ----------
    method : {"refined", "lsig", "gaussian", "nmc_greedy", "random"}, function, file or Method
        A function is ``select(problem, k, rng, **settings)``, and returns k indices in order.
        Only "refined" and "gaussian" can choose for a target, a reconstruction or a decision.
    rng : int, Generator or None
        A whole number gives the answer that the command and a study give with that seed.
        It may also be given as ``seed``.
    settings : dict
        The method's own. All but ``outer`` and ``inner`` may also be given as keywords.
    observed : pairs, dict, DataFrame or path
        The data so far, as for `Model.given`. The design is then of the next k measurements.
    gaps : {"error", "drop-simulations"}, optional
        For a simulator that fails on some draws, as in `Model`.
    simulations : int, optional
        The most that may be run, for the whole answer. They make one table, of which some rows
        choose the design and others value it.
    cache : folder
        Where a slow model's predictions are kept between calls.
    cores : int, optional
        By default as many as NumPy's BLAS may use. The answer does not depend on it.
    {options}

    Warns
    -----
    LsigWarning
        For each of the answer's `warnings`.

    Examples
    --------
    >>> prior, noise = {"slope": stats.norm(0, 1)}, lsig.Gaussian(sd=1)
    >>> model = lsig.Model(prior, lambda x: x * [1, 3, 2], noise, candidates=["a", "b", "c"])
    >>> answer = lsig.design(model, k=2)
    >>> answer.design.candidates, round(answer.estimates[-1].value, 1)
    (['b', 'c'], 1.3)
    """
    options, others = divide(keywords, *OPTIONS)
    updating, others = divide(others, Updating)
    if "seed" in others and rng != 0:
        raise InputError("give rng or seed, not both.")
    seed = others.pop("seed", rng)
    seed = whole_seed(seed)
    model = checked_model(model).with_gaps(gaps)
    settings = {**(settings or {}), **others}
    methods.build(method, settings, declared(*OPTIONS))
    if cache is not None:
        model = cached(
            model, Path(cache), options.get("forbidden"), thrifty=simulations is not None
        )
    problem = Problem(model, notes=list(model.notes), updating=updating, simulations=simulations)
    problem.reading = model.reading or described(
        model, "a table" if model.simulator.is_stored else "a model"
    )
    if observed is not None:
        problem.observations = observations_for(model, observed, updating.get("observed_columns"))
    elif updating:
        raise InputError(f"{next(iter(updating))} is for observations. Give observed too.")
    answer = solve(
        problem,
        {"k": k, **options},
        method=method,
        settings=settings,
        seed=seed,
        cores=cores,
    )
    for message in answer.warnings:
        warnings.warn(message, LsigWarning, stacklevel=2)
    return answer


@taking(*OPTIONS)
def solve(
    problem: Problem,
    limits: Mapping[str, Any],
    *,
    method: methods.AnyMethod = "refined",
    settings: Mapping[str, Any] | None = None,
    seed: int = 0,
    cores: int | None = None,
    **options: Any,
) -> Answer:
    """Run a study's first trial in a row. `limits` holds k, and may hold any other option."""
    capped = Capped(problem, {**limits, **options})

    def checked(problem: Problem) -> Choice:
        choice = Choice(Trial(Question(problem, capped.options, seed)), method, settings or {})
        choice.check_all()
        return choice

    choice = checked(pending(capped.pending()))
    with parallel.using(cores), forecasting(capped, choice):
        if capped.is_pending:
            choice = checked(updated(capped.problem(seed), seed))
        conclusion = Conclusion(choice, choice.select(choice.score(choice.sample())))
        return Answer(**vars(with_scales_checked(conclusion.result())))
