"""The methods as they are when a design has an aim."""

from dataclasses import dataclass, field, replace

import numpy as np

from lsig import accounting
from lsig.errors import InputError
from lsig.methods.base import START, Arrays, Method
from lsig.methods.gaussian import GaussianApproximation
from lsig.methods.random import RandomSelection
from lsig.methods.refined import Refined, wide_rows
from lsig.models.ensemble import Ensemble
from lsig.models.model import Model
from lsig.objectives.exact import ClosedForm
from lsig.objectives.pool import Pool
from lsig.objectives.quantities import Aim
from lsig.search.exchange import optimum
from lsig.search.greedy import greedy, in_order
from lsig.search.refine import ENUMERATED
from lsig.search.targets import refine
from lsig.spaces.constraints import Constraints


def aimed(name: str, method: Method, aim: Aim | None) -> Method:
    """The form of a method that chooses for an aim, or an error if it has none."""
    if aim is None or not aim.steers:
        return method
    if type(method) in (Refined, GaussianApproximation, RandomSelection):
        return Aimed(method, aim)
    if aim.reconstruct or aim.is_partial:
        wish = "reconstruction" if aim.reconstruct else "a target"
        raise InputError(
            f"the method {name!r} chooses for all the parameters, and cannot choose for {wish}. "
            "Use 'refined' or 'gaussian'."
        )
    return method


def sample_for_any_aim(method: Method, model: Model, rng: np.random.Generator) -> Arrays:
    """Parameters and predictions, as many as the method would use."""
    size = vars(method).get("samples")
    if model.signal_factor is not None or size is None:
        return {}
    if isinstance(model, Ensemble):
        whole = isinstance(method, GaussianApproximation)
        size = len(model.table) if whole else min(size, len(model.table))
    elif isinstance(method, Refined):
        size = min(size, wide_rows(model.n))
    return dict(zip(("parameters", "predictions"), model.simulate(size, rng), strict=True))


@dataclass
class Aimed(Method):
    """What it samples does not depend on which target it is, and so serves them all."""

    method: Method = field(repr=False)
    aim: Aim = field(repr=False)

    def check(self, k: int) -> None:
        self.method.check(k)

    def sample(self, model: Model, rng: np.random.Generator) -> Arrays:
        return sample_for_any_aim(self.method, model, rng)

    def choose(
        self, model: Model, arrays: Arrays, constraints: Constraints, rng: np.random.Generator
    ) -> list[int]:
        if not (self.aim.reconstruct or self.aim.is_partial):
            return self.method.choose(model, arrays, constraints, rng)
        if isinstance(self.method, RandomSelection):
            accounting.note("The method 'random' takes no account of what the design is for.")
            return self.method.choose(model, arrays, constraints, rng)
        aim, method = replace(self.aim, model=model), self.method
        if model.signal_factor is not None:
            exact = ClosedForm(aim).criterion
            if not isinstance(method, Refined):
                return greedy(exact.gains, constraints)
            return in_order(optimum(exact, constraints, [], ENUMERATED), constraints, exact.gains)
        pool = Pool(aim, arrays["parameters"], arrays["predictions"], np.arange(model.n))
        if isinstance(method, Refined):
            given = [arrays[START].tolist()] if START in arrays else []
            return refine(pool, constraints, method, given, rng)
        return greedy(pool.plain_criterion().gains, constraints)
