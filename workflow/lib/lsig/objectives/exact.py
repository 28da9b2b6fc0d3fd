"""Targets of a linear-Gaussian model, for which closed forms replace sampling."""

from dataclasses import replace

import numpy as np

from lsig.checks import Array
from lsig.core.gaussian import GaussianCriterion
from lsig.objectives.criteria import FieldCriterion, TargetCriterion, linear_residuals
from lsig.objectives.errors import Losses
from lsig.objectives.estimate import Terms
from lsig.objectives.quantities import Aim, is_category


def sampled_unless_linear(aim: Aim) -> Aim:
    """The aim, on a model that has given up its closed forms if they do not hold for it."""
    if aim.model.signal_factor is None or _factor(aim) is not None:
        return aim
    model = aim.model.excusing(aim.model.excused)
    model.signal_factor = None
    return replace(aim, model=model)


def _factor(aim: Aim) -> Array | None:
    """The targets' columns beside the model's `signal_factor`; None unless they are linear."""
    signal, parameters = aim.model.signal_factor, aim.model.parameter_factor
    assert signal is not None
    if aim.reconstruct:
        return signal[:, : aim.places]
    if parameters is None:
        return signal[:, aim.columns] if len(aim.candidates) == len(aim.names) else None
    # Far more draws than unknowns, so that a kink in the tails shows too.
    normals = np.random.default_rng(0).standard_normal((2000 + 2 * len(signal), len(signal)))
    typical = 0.0 if aim.model.posterior is None else aim.model.posterior.state["mean"]
    values = aim.values(typical + normals @ parameters, normals @ signal, np.arange(aim.model.n))
    if any(map(is_category, values.values())):
        return None
    aim.check(values)
    targets = np.column_stack(list(values.values()))
    normals, targets = normals - normals.mean(axis=0), targets - targets.mean(axis=0)
    factor = np.linalg.lstsq(normals, targets)[0]
    misfit = (targets - normals @ factor).std(axis=0)
    return factor if (misfit <= 1e-8 * targets.std(axis=0)).all() else None


class ClosedForm:
    """The criterion, information and errors of an aim that `sampled_unless_linear` left exact."""

    def __init__(self, aim: Aim) -> None:
        factor, self._aim = _factor(aim), aim
        assert factor is not None
        self._everything = GaussianCriterion.of_model(aim.model)
        self._factors = (self._everything.factor, factor, self._everything.correlation)
        self.criterion = (FieldCriterion if aim.reconstruct else TargetCriterion)(*self._factors)

    def terms(self, picks: Array) -> Terms:
        return Terms.exact(
            (self.criterion if self._aim.is_partial else self._everything).value(picks)
        )

    def variances(self, picks: Array) -> Array:
        """Of each target, or of each candidate of a field, given the picks."""
        return linear_residuals(*self._factors, picks)

    def losses(self, picks: Array) -> Losses:
        before, after = (self._factors[1] ** 2).sum(axis=0), self.variances(picks)
        if self._aim.reconstruct:
            before, after = before.mean(keepdims=True), after.mean(keepdims=True)
        names, twice = np.array(self._aim.names), np.column_stack([after, after])
        return Losses(names, np.zeros(len(names), dtype=bool), before, np.arange(2), twice)
