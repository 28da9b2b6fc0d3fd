"""Objectives of a linear-Gaussian model, for which closed forms replace all sampling."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np

from lsig.checks import Array
from lsig.objectives.base import Objective
from lsig.objectives.criteria import Criterion, GaussianCriterion
from lsig.objectives.errors import Losses
from lsig.objectives.estimate import Terms
from lsig.objectives.evaluation import NestedMonteCarlo
from lsig.objectives.evaluator import Evaluator, HeldOutTerms, Request, TightBounds
from lsig.objectives.predictors.blend import Picks
from lsig.objectives.quantities import Quantities, is_category
from lsig.objectives.target_criteria import FieldCriterion, TargetCriterion, linear_residuals
from lsig.simulation.model import GenerativeModel
from lsig.simulation.priors import Normal
from lsig.simulation.samples import Sample
from lsig.simulation.splits import Split
from lsig_core.greedy import Gains
from lsig_core.log_sobolev import exact_factors, log_sobolev_gains


def closed_form(objective: Objective) -> Objective:
    """Return an objective in closed form if its model and quantities allow, and else as it is."""
    model = objective.model
    if not model.is_linear_gaussian:
        return objective
    if _factor(model, objective.quantities) is None:
        # A plain sampler does not say that it is normal, so the model is simulated like any other.
        return objective.on(model.without_closed_form())
    return ClosedForm(model, objective.quantities, objective.is_marginal, objective.blocks)


def _factor(model: GenerativeModel, quantities: Quantities) -> Array | None:
    """Return the quantities' columns beside the model's `signal_factor`, or None if not linear."""
    signal, prior = model.signal_factor, model.prior
    assert signal is not None
    assert isinstance(prior, Normal)
    if quantities.is_field or not quantities.names:
        return signal[:, quantities.columns]
    # Far more draws than unknowns, so that a kink in the tails shows too.
    normals = np.random.default_rng(0).standard_normal((2000 + 2 * len(signal), len(signal)))
    values = quantities.values(model, Sample(prior.mean + normals @ prior.root, normals @ signal))
    if any(map(is_category, values.values())):
        return None
    quantities.check(values)
    targets = np.column_stack(list(values.values()))
    normals, targets = normals - normals.mean(axis=0), targets - targets.mean(axis=0)
    factor = np.linalg.lstsq(normals, targets)[0]
    misfit = (targets - normals @ factor).std(axis=0)
    return factor if (misfit <= 1e-8 * targets.std(axis=0)).all() else None


class ClosedForm(Objective):
    """An objective whose one surrogate is exact, and which needs no samples."""

    @cached_property
    def everything(self) -> GaussianCriterion:
        """Return the criterion of information about all the parameters."""
        return GaussianCriterion.of_model(self.model)

    @cached_property
    def factors(self) -> tuple[Array, Array, Array | None]:
        """Return factors of the readings and of the quantities, and the noise's correlation."""
        quantities = _factor(self.model, self.quantities)
        assert quantities is not None
        return self.everything.factor, quantities, self.everything.correlation

    @cached_property
    def information(self) -> Criterion:
        """Return the criterion of the information that is reported, in terms of readings."""
        return TargetCriterion(*self.factors) if self.is_marginal else self.everything

    def surrogates(self, sample: Sample) -> Iterator[Criterion]:
        criterion = FieldCriterion(*self.factors) if self.is_field else self.information
        yield criterion.of_picks(self.blocks)

    def rules(self, sample: Sample, rng: np.random.Generator) -> dict[str, Callable[[], Gains]]:
        exact = self.everything
        factors = exact_factors(exact.factor, exact.noise_covariance)
        return {"LSIG": lambda: self.blocks.summing(log_sobolev_gains(*factors))}

    def split(self, share: float | None, rng: np.random.Generator) -> Split:
        return Split("Exact.", tests=[])

    def evaluator(
        self,
        evaluations: list[NestedMonteCarlo],
        predicted: list[NestedMonteCarlo],
        bounds: TightBounds | None,
    ) -> Evaluator:
        return _ExactEvaluator(self)


class _ExactEvaluator(Evaluator):
    def __init__(self, objective: ClosedForm) -> None:
        self._objective = objective

    def assess_all(self, requests: Sequence[Request], label: str = "") -> list[HeldOutTerms]:
        return list(map(self._assessed, requests))

    def _assessed(self, request: Request) -> HeldOutTerms:
        objective, picks = self._objective, sorted(request.designs[0])
        terms = Terms.exact(objective.information.value(picks))
        if not (names := objective.quantities.names) or not request.errors:
            return HeldOutTerms(terms)
        before = (objective.factors[1] ** 2).sum(axis=0)
        after = linear_residuals(*objective.factors, picks)
        if objective.is_field:
            before, after = before.mean(keepdims=True), after.mean(keepdims=True)
        # A closed form stands as two simulations that agree.
        numeric, twice = np.zeros(len(names), dtype=bool), np.column_stack([after, after])
        return HeldOutTerms(terms, Losses(np.array(names), numeric, before, np.arange(2), twice))

    def errors_by_place(self, designs: Sequence[Picks]) -> Array:
        return np.sqrt(linear_residuals(*self._objective.factors, sorted(designs[0])))
