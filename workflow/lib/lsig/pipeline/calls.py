"""`lsig.select` and `lsig.information`: the paper's functions, with what one wants to know."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from lsig import accounting, methods
from lsig.checks import Array, Seed, count, generator, number, whole_seed
from lsig.errors import InputError, LsigWarning, located
from lsig.inference.importance import Importance
from lsig.kernel import parallel
from lsig.models.ensemble import Ensemble
from lsig.models.model import Model, checked_model
from lsig.models.problem import Problem
from lsig.names import Positions, checked_positions, other_reading
from lsig.objectives.estimate import Estimate
from lsig.objectives.evaluation import Evaluation
from lsig.objectives.evaluator import Evaluator
from lsig.objectives.held_out import folds
from lsig.objectives.precision import reach
from lsig.objectives.quantities import Goal
from lsig.objectives.resolve import sample_sizes
from lsig.options import declared, divide, taking
from lsig.pipeline.capping import Capped
from lsig.pipeline.question import Question
from lsig.pipeline.trial import Choice, Trial
from lsig.pipeline.update import pending, updated
from lsig.simulation.sites import outside, sites_of
from lsig.spaces.design import Design
from lsig.spaces.limits import Limits


@taking(Goal, Limits)
def select(
    model: Model,
    k: int,
    method: str = "refined",
    *,
    rng: Seed = None,
    gaps: str | None = None,
    simulations: int | None = None,
    cores: int | None = None,
    **settings: Any,
) -> Design:
    """Choose k of the model's candidates. `lsig.design` also values the choice.

    Parameters
    ----------
    method : {"refined", "lsig", "gaussian", "nmc_greedy", "random"}
        Only "refined" and "gaussian" can choose for a target or a reconstruction.
    gaps : {"error", "drop-simulations"}, optional
        For a simulator that fails on some draws, as in `Model`.
    simulations : int, optional
        The most that may be run. The choice is then made on one table of them.
    cores : int, optional
        By default as many as NumPy's BLAS may use. The picks do not depend on it.
    {options}
    **settings
        The method's own, such as ``outer`` and ``inner`` for "lsig".

    Warns
    -----
    LsigWarning
        If the budget ends before k, or the method had little to go on.
    """
    options, settings = divide(settings, Goal, Limits)
    settings = vars(methods.build(method, settings, declared(Goal, Limits)))
    problem = Problem(checked_model(model).with_gaps(gaps), simulations=simulations)
    capped, draws = Capped(problem, {"k": k, **options}), generator(rng)

    def choice(problem: Problem) -> Choice:
        return Choice(Trial(Question(problem, capped.options)), method, settings)

    with parallel.using(cores), accounting.recording() as record:
        if capped.rows:
            choice(pending(capped.pending())).check_all()
            problem = _from_table(capped, whole_seed(rng), "design")
        design = chosen(choice(problem), draws)
    if capped.rows:
        design = replace(design, sample_draws=capped.rows, seconds=record.seconds)
    for message in design.notes:
        warnings.warn(message, LsigWarning, stacklevel=2)
    return replace(design, notes=(*model.notes, *design.notes))


def _from_table(capped: Capped, seed: int, use: str) -> Problem:
    return updated(capped.problem(seed, use=use), seed)


def chosen(choice: Choice, rng: np.random.Generator) -> Design:
    """A method's steps in a row, on the whole model."""
    question, method = choice.question, choice.method
    choice.check_all()
    with accounting.recording() as record:
        scores = method.score(question.model, method.sample(question.model, rng))
        plan = choice.plan(scores, rng, question.model)
    return question.space.design(plan, choice.name, record)


@taking(Goal)
def information(
    model: Model,
    indices: Any = None,
    *,
    candidates: Any = None,
    outer: int = 1000,
    inner: int = 10_000,
    rng: Seed = None,
    standard_error: float | None = None,
    bounds: str = "auto",
    groups: Any = None,
    gaps: str | None = None,
    simulations: int | None = None,
    cores: int | None = None,
    **goal: Any,
) -> Estimate:
    """The expected information gain of a design, and in `errors` what it leaves of each target.

    Calls with the same seed and sizes share their samples, so their differences are paired.
    A linear-Gaussian model gets its closed form.

    Parameters
    ----------
    indices : a Design or an Answer, or positions from 0
    candidates : names, in place of `indices`; over ranges, points
        A candidate that is named twice is measured twice, with independent noise.
    outer, inner : int
        Joint draws; and prior draws, for the marginal and to fit predictors.
    standard_error : float, optional
        The samples grow until the sampling error and the bias are both below this.
    groups, gaps, simulations
        As for `select`, whose simulations it does not share.
        With groups, `candidates` names those.
    bounds : {"auto", "plain"}
        Where nested Monte Carlo's bounds part and the prior has a density, the first turns to
        importance sampling, at the cost of 60 or more simulations for each outer one.
    {options}

    Warns
    -----
    LsigWarning
        If the value cannot be trusted or is only a lower bound, the standard error cannot be
        reached, or `indices` could also be read as names.
    """
    outer, inner, draws = count("outer", outer, 2), count("inner", inner, 2), generator(rng)
    if standard_error is not None:
        number("standard_error", standard_error, positive=True)
    asked = {"k": 1, "bounds": bounds, "groups": groups, **vars(Goal(**goal))}
    problem = Problem(checked_model(model).with_gaps(gaps), simulations=simulations)
    question = Question(problem, asked)
    with parallel.using(cores), accounting.recording() as record:
        sites = _sites(question, indices, candidates)
        ranged = simulations is not None and model.ranges is not None
        capped = Capped(problem, asked | ({"compare": [sites]} if ranged else {}))
        if capped.rows:
            question = Question(_from_table(capped, whole_seed(rng), "value"), capped.options)
            sites = question.own_designs[0].sites if ranged else sites
        question, (picks,) = question.including([sites])
        model, aim = question.model, question.aim
        columns = np.union1d(picks, aim.columns if aim else []).astype(int)
        sizes = sample_sizes(aim, outer, inner)
        evaluation = Evaluation.draw(
            model, columns, *sizes, draws, whole=bool(aim and aim.spans(columns))
        )
        parts = folds(len(model.table), draws) if aim and isinstance(model, Ensemble) else []
        if parts and len(parts[0][1]) >= outer:
            parts = parts[:1]
        evaluator = Evaluator.drawn(aim, [evaluation], parts, columns, sizes, draws)
        evaluator.importance = Importance(model) if bounds == "auto" else None
        (result,), missed = reach(
            lambda: [evaluator.estimate(evaluator.assess([picks]))],
            evaluator.growing,
            standard_error,
        )
    result = replace(result, notes=(*model.caveats, *record.caveats, *result.notes, *missed))
    for message in result.notes:
        warnings.warn(message, LsigWarning, stacklevel=2)
    return result


def _sites(question: Question, indices: Any, candidates: Any) -> Array:
    """Of a design that is given in any way, with a note if positions could also be names."""
    model = question.space.base
    if (indices is None) == (candidates is None):
        raise InputError("give a design or its indices, or else candidates=names.")
    # By name, a design also holds for a model that lists its candidates in another order.
    named = hasattr(getattr(indices, "design", indices), "candidates")
    if candidates is None and not named and model.ranges is None:
        picks = checked_positions(indices, model.n)
        if not isinstance(indices, Positions) and (doubt := other_reading(picks, model.candidates)):
            accounting.note(doubt)
        return picks
    with located("candidates"):
        sites = (
            sites_of(model, indices) if candidates is None else question.space.own(candidates).sites
        )
        if not len(sites):
            raise InputError("name one or more.")
    if model.ranges is not None and (fault := outside(sites, model.ranges)):
        accounting.note(f"It was valued, but {fault}")
    return sites
