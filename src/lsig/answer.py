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
    __doc__ = Result.__doc__

    def findings(self) -> list[str]:
        """What the design is worth, in a few sentences."""
        return findings(self)

    @property
    def headline(self) -> str:
        """What to do, such as "Measure at 3.25, 3.5 and 24 h."."""
        return report_of(self).headline()

    def errors_frame(self) -> "pd.DataFrame":
        """The table of targets.tsv: each target's error after each pick."""
        import pandas as pd

        columns, rows = self.error_table()
        return pd.DataFrame(rows, columns=columns)

    def decision_frame(self) -> "pd.DataFrame":
        """The table of decision.tsv: the expected gain after each pick, and its cost."""
        import pandas as pd

        columns, rows = self.decision_table()
        return pd.DataFrame(rows, columns=columns)

    def to_frame(self) -> "pd.DataFrame":
        """The table of design.tsv, with the candidates' names as they were given."""
        import pandas as pd

        columns, rows = self.table()
        return pd.DataFrame(rows, columns=columns).assign(candidate=self.design.candidates)

    def save(self, folder: str | Path) -> None:
        """Write design.tsv, report.html, and any other tables into a folder."""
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
