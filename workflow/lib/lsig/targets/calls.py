"""`lsig.select` and `lsig.information`: the paper's functions, with what one wants to know."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from lsig import ledger, methods, parallel
from lsig.checks import Seed, count, generator, number
from lsig.errors import LsigWarning, located
from lsig.estimators import nmc
from lsig.estimators.estimate import Estimate
from lsig.estimators.precision import reach
from lsig.methods.design import Design, design_by
from lsig.models.model import Ensemble, Model, checked_model
from lsig.names import positions
from lsig.options import declared, divide, taking
from lsig.selection.constraints import constrain
from lsig.selection.limits import Limits
from lsig.targets.aim import Wishes
from lsig.targets.held_out import folds
from lsig.targets.methods import aimed
from lsig.targets.panel import Panel
from lsig.targets.resolve import resolved, training_size, unmeasurable


@taking(Wishes, Limits)
def select(
    model: Model,
    k: int,
    method: str = "refined",
    *,
    rng: Seed = None,
    cores: int | None = None,
    **settings: Any,
) -> Design:
    """Choose k of the model's candidates. `lsig.design` also values the choice.

    Parameters
    ----------
    method : {"refined", "lsig", "gaussian", "nmc_greedy", "random"}
        Only "refined" and "gaussian" can choose for a target or a reconstruction.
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
    wishes, settings = divide(settings, Wishes)
    limits, settings = divide(settings, Limits)
    chooser = methods.build(method, settings, declared(Wishes, Limits))
    with located("forbidden"):
        forbidden = positions(limits.get("forbidden"), checked_model(model).candidates)
    model, aim = resolved(model, Wishes(**wishes), forbidden)
    limits["forbidden"] = unmeasurable(aim, forbidden, limits.get("required"))
    constraints = constrain(model, k, **limits)
    return design_by(method, aimed(method, chooser, aim), model, constraints, rng, cores)


@taking(Wishes)
def information(
    model: Model,
    indices: Any = None,
    *,
    candidates: Any = None,
    outer: int = 1000,
    inner: int = 10_000,
    rng: Seed = None,
    standard_error: float | None = None,
    cores: int | None = None,
    **wishes: Any,
) -> Estimate:
    """The expected information gain of a design, and in `errors` what it leaves of each target.

    Calls with the same seed and sizes share their samples, so their differences are paired.
    A linear-Gaussian model gets its closed form.

    Parameters
    ----------
    indices : a Design or an Answer, or positions from 0
    candidates : names, in place of `indices`
    outer, inner : int
        Joint draws; and prior draws, for the marginal and to fit predictors.
    standard_error : float, optional
        The samples grow until the sampling error and the bias are both below this.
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
    model, aim = resolved(checked_model(model), Wishes(**wishes), [])
    with parallel.using(cores), ledger.recording() as record:
        picks = nmc.picks_of(model, indices, candidates)
        columns = np.union1d(picks, aim.columns if aim else []).astype(int)
        sizes = outer, training_size(aim, inner)
        evaluation = nmc.Evaluation.draw(model, columns, *sizes, draws)
        parts = folds(len(model.table), draws) if aim and isinstance(model, Ensemble) else []
        if parts and len(parts[0][1]) >= outer:
            parts = parts[:1]
        panel = Panel.drawn(aim, [evaluation], parts, columns, sizes, draws)
        (result,), missed = reach(
            lambda: [panel.estimate(panel.assess([picks]))], panel.growing, standard_error
        )
    result = replace(result, notes=(*record.notes, *result.notes, *missed))
    for message in result.notes:
        warnings.warn(message, LsigWarning, stacklevel=2)
    return result
