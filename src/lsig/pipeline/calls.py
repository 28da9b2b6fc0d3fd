"""`lsig.select` and `lsig.information`: the choice alone, and the value alone."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from lsig import accounting, methods
from lsig.checks import Array, Seed, count, generator, number, whole_seed
from lsig.errors import InputError, LsigWarning, located
from lsig.kernel import parallel
from lsig.models.model import Model, checked_model
from lsig.models.problem import Problem
from lsig.names import Positions, as_positions, checked_positions, other_reading
from lsig.objectives.estimate import Estimate
from lsig.objectives.evaluator import Evaluator
from lsig.objectives.goal import Goal
from lsig.objectives.precision import reach
from lsig.options import declared, divide, taking
from lsig.pipeline.capping import Capped, forecasting
from lsig.pipeline.question import Question
from lsig.pipeline.trial import Choice, Trial
from lsig.pipeline.update import pending, updated
from lsig.pipeline.valuation import evaluation_kind, held_out_evaluations, tight_bounds
from lsig.simulation import forecast
from lsig.simulation.sites import domain
from lsig.spaces.design import Design, DesignPoints
from lsig.spaces.limits import Limits


@taking(Goal, Limits)
def select(
    model: Model,
    k: int,
    method: methods.AnyMethod = "refined",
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
    method : {"refined", "lsig", "gaussian", "nmc_greedy", "random"}, function, file or Method
        A function is ``select(problem, k, rng, **settings)``, and returns k indices in order.
        Only "refined" and "gaussian" can choose for a target, a reconstruction or a decision.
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

    Examples
    --------
    >>> prior, noise = {"slope": stats.norm(0, 1)}, lsig.Gaussian(sd=1)
    >>> model = lsig.Model(prior, lambda x: x * [1, 3, 2], noise, candidates=["a", "b", "c"])
    >>> lsig.select(model, k=2, forbidden=["b"], rng=0).candidates
    ['c', 'a']
    """
    options, settings = divide(settings, Goal, Limits)
    methods.build(method, settings, declared(Goal, Limits))
    problem = Problem(checked_model(model).with_gaps(gaps), simulations=simulations)
    capped, draws = Capped(problem, {"k": k, **options}), generator(rng)

    def choice(problem: Problem) -> Choice:
        return Choice(Trial(Question(problem, capped.options)), method, settings)

    with parallel.using(cores), accounting.recording() as record:
        chosen = choice(pending(capped.pending()))
        chosen.check_all()
        with forecasting(capped, chosen, valued=False):
            chosen = choice(_prepared(capped, rng, "design")) if capped.is_pending else chosen
            design = chosen.design(draws)
    if capped.rows:
        design = replace(design, sample_draws=capped.rows, seconds=record.seconds)
    for message in design.notes:
        warnings.warn(message, LsigWarning, stacklevel=2)
    return replace(design, notes=(*model.notes, *design.notes))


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

    With `decide`, its `decision` has what the design is worth to that decision.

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
        The first adds control variates to nested Monte Carlo. Where the bounds part and the prior
        has a density, it turns to importance sampling, at the cost of 60 or more simulations for
        each outer one.
    {options}

    Warns
    -----
    LsigWarning
        If the value cannot be trusted or is only a lower bound, the standard error cannot be
        reached, or `indices` could also be read as names.

    Examples
    --------
    >>> prior, noise = {"slope": stats.norm(0, 1)}, lsig.Gaussian(sd=1)
    >>> model = lsig.Model(prior, lambda x: x * [1, 3, 2], noise, candidates=["a", "b", "c"])
    >>> round(lsig.information(model, candidates=["c"], rng=0).value, 1)  # log(1 + 2**2) / 2
    0.8
    """
    outer, inner, draws = count("outer", outer, 2), count("inner", inner, 2), generator(rng)
    if standard_error is not None:
        number("standard_error", standard_error, positive=True)
    asked = {"k": 1, "bounds": bounds, "groups": groups, **vars(Goal(**goal))}
    problem = Problem(checked_model(model).with_gaps(gaps), simulations=simulations)
    question = Question(problem, asked)
    needed = simulations or sum(model.sample_size(size, size) for size in (outer, inner))
    expecting = forecast.expecting(needed, capped=simulations is not None)
    with parallel.using(cores), accounting.recording() as record, expecting:
        sites = _sites(question, indices, candidates)
        if simulations is not None:
            # Named as a design to compare, the sites are sure to be in the table.
            listed = domain(model).listed
            capped = Capped(problem, asked | ({} if listed else {"compare": [sites]}))
            question = Question(_prepared(capped, rng, "value"), capped.options)
            sites = sites if listed else question.own_designs[0].sites
        question, (readings,) = question.including([DesignPoints.single(sites)])
        picks = np.concatenate(readings)
        question.check_chance(picks)
        evaluator = _evaluator(question, picks, (outer, inner), draws)
        (result,), missed = reach(
            lambda: [evaluator.estimate(evaluator.assess([picks]))],
            evaluator.growing,
            standard_error,
        )
    result = replace(
        result, notes=(*question.model.caveats, *record.caveats, *result.notes, *missed)
    )
    for message in result.notes:
        warnings.warn(message, LsigWarning, stacklevel=2)
    return result


def _sites(question: Question, indices: Any, candidates: Any) -> Array:
    """Return the sites of a design in any form, with a note if positions could also be names."""
    model = question.space.base
    if (indices is None) == (candidates is None):
        raise InputError("give a design or its indices, or else candidates=names.")
    # By name, a design also holds for a model that lists its candidates in another order.
    named = hasattr(getattr(indices, "design", indices), "candidates")
    if candidates is None and not named and domain(model).listed:
        names = model.by_point().candidates
        picks = checked_positions(indices, len(names))
        if not isinstance(indices, Positions) and (doubt := other_reading(picks, names)):
            accounting.note(doubt)
        return domain(model).sites(as_positions(picks))
    with located("candidates"):
        sites = (
            domain(model).sites(indices)
            if candidates is None
            else question.space.own(candidates).sites
        )
        if not len(sites):
            raise InputError("name one or more.")
    if fault := domain(model).outside(sites):
        accounting.note(f"It was valued, but {fault}")
    return sites


def _prepared(capped: Capped, rng: Seed, use: str) -> Problem:
    """The problem once any table is simulated and any data are learnt from."""
    if not capped.is_pending:
        return capped.pending()
    seed = whole_seed(rng)
    return updated(capped.problem(seed, use=use), seed)


def _evaluator(
    question: Question, picks: Array, sizes: tuple[int, int], rng: np.random.Generator
) -> Evaluator:
    """Return the evaluator of a design that was chosen elsewhere, and so needs no held-out rows."""
    model, objective = question.model, question.objective
    if model.is_linear_gaussian:
        return objective.evaluator([], [], None)
    quantities = objective.quantities
    columns, sizes = np.union1d(picks, quantities.columns), quantities.sample_sizes(model, *sizes)
    whole = quantities.spans(model, columns)
    evaluations = [evaluation_kind(question).draw(model, columns, *sizes, rng, whole=whole)]
    folds = model.prior.folds(rng) if quantities.names else []
    if folds and len(folds[0].test) >= sizes[0]:
        folds = folds[:1]
    predicted = held_out_evaluations(objective, folds, columns, sizes, rng)
    return objective.evaluator(
        evaluations, predicted or evaluations, tight_bounds(question, columns)
    )
