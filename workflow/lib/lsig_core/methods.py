"""The paper's four methods. A method's fields are its settings, with the paper's as defaults."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, ClassVar

import numpy as np

from lsig_core import baselines
from lsig_core.accounting import note
from lsig_core.arrays import Array, Arrays
from lsig_core.errors import InputError, count, instance, unknown
from lsig_core.greedy import Gains
from lsig_core.log_sobolev import exact_factors, log_sobolev_gains, logarithm_gains
from lsig_core.models import LinearGaussian, Model
from lsig_core.nmc import nmc_terms
from lsig_core.scores import COLLAPSED

LINEAR_ONLY = "logarithm is a rule for linear-Gaussian models only. Leave it out."


@dataclass
class Settings:
    """A method's name and its checked settings."""

    label: ClassVar[str]
    """The name in figures."""
    has_scores: ClassVar[bool] = False
    """Whether it computes scores from its samples before it selects."""
    uses_closed_forms: ClassVar[bool] = True
    """Whether it is deterministic on a linear-Gaussian model."""

    def __post_init__(self) -> None:
        for setting in fields(self):
            value = getattr(self, setting.name)
            if setting.type is int:
                setattr(self, setting.name, count(setting.name, value, 2))
            elif setting.type is bool and not isinstance(value, bool):
                raise InputError(f"{setting.name} must be true or false, not {value!r}.")

    def check(self, k: int) -> None:
        """Refuse settings that cannot give k picks, before anything is simulated."""


@dataclass
class LogSobolevGreedy(Settings):
    """LSIG, with scores at `outer` joint draws and the marginal from `inner` prior draws.

    With `logarithm`, a linear-Gaussian model is ranked by Equation 21 instead.
    """

    outer: int = 1000
    inner: int = 1000
    logarithm: bool = False

    label = "LSIG"
    has_scores = True

    def check(self, k: int) -> None:
        _check_sample_size("outer", self.outer, k, least=k + 2)

    def sample_sizes(self) -> tuple[int, int] | None:
        """The outer and inner size of the sample that it draws ahead, if it draws one."""
        return self.outer, self.inner

    def gains(self, model: Model, scores: Arrays, rng: np.random.Generator) -> Gains:
        """What each candidate would add to the picks, from the arrays of the step before."""
        if not isinstance(model, LinearGaussian):
            return log_sobolev_gains(scores["score_factor"], scores["data_factor"])
        if self.logarithm:
            return partial(logarithm_gains, model.signal, model.noise_covariance)
        return log_sobolev_gains(*exact_factors(model.signal, model.noise_covariance))


@dataclass
class GaussianApproximation(Settings):
    """Greedy selection as if (x, y) were Gaussian, with the covariance of `samples` draws.

    With `log_parameters`, which the paper does not have, log x stands for any positive parameter.
    """

    samples: int = 2000
    log_parameters: bool = field(default=False, kw_only=True)

    label = "Gaussian"

    def check(self, k: int) -> None:
        # Up to half the samples may go on the regression.
        _check_sample_size("samples", self.samples, k, least=2 * k + 4)

    def sample_sizes(self) -> tuple[int, int] | None:
        return self.samples, 0

    def gains(self, model: Model, sample: Arrays, rng: np.random.Generator) -> Gains:
        if isinstance(model, LinearGaussian):
            return baselines.exact_gains(model.signal, model.noise_covariance)
        x, y = self.regressors(sample["parameters"]), sample["observations"]
        return baselines.gaussian_approximation_gains(*baselines.regression_factors(x, y))

    def regressors(self, parameters: Array) -> Array:
        """The draws of x, on the scale on which they are taken as Gaussian."""
        logged = (parameters > 0).all(axis=0) & self.log_parameters
        return np.log(parameters, out=parameters.astype(float), where=logged)


@dataclass
class NmcGreedy(Settings):
    """Each estimate draws `outer` + `inner` new samples, as in the paper, unless `shared`."""

    outer: int = 1000
    inner: int = 10_000
    shared: bool = False

    label = "NMC-greedy"

    def sample_sizes(self) -> tuple[int, int] | None:
        return None

    def gains(self, model: Model, nothing: Arrays, rng: np.random.Generator) -> Gains:
        if isinstance(model, LinearGaussian):
            return baselines.exact_gains(model.signal, model.noise_covariance)
        draw = partial(model.nested_sample, self.outer, self.inner, rng)
        draw_for = draw().subset if self.shared else draw

        def gains(picks: Sequence[int]) -> Array:
            effective_sizes = []

            def information(columns: list[int]) -> float:
                terms, _, sizes = nmc_terms(model.likelihood.subset(columns), draw_for(columns))
                effective_sizes.append(np.median(sizes))
                return float(terms.mean())

            others = np.delete(np.arange(model.n), list(picks))
            found = baselines.nmc_gains(information, picks, others, model.n)
            if np.median(effective_sizes) < COLLAPSED:
                note("NMC-greedy's weights have collapsed. Raise its inner samples.")
            return found

        return gains


@dataclass
class RandomSelection(Settings):
    """The candidates in random order."""

    label = "Random"
    uses_closed_forms = False

    def sample_sizes(self) -> tuple[int, int] | None:
        return None

    def gains(self, model: Model, nothing: Arrays, rng: np.random.Generator) -> Gains:
        return baselines.random_gains(model.n, rng)


METHODS: dict[str, Any] = {
    "lsig": LogSobolevGreedy,
    "gaussian": GaussianApproximation,
    "nmc_greedy": NmcGreedy,
    "random": RandomSelection,
}


def build(
    name: str,
    settings: Mapping[str, Any],
    beside: Iterable[str] = (),
    among: Mapping[str, Any] = METHODS,
) -> Any:
    """A method by its name. A misspelt setting may be meant for a keyword `beside` them."""
    if name not in among:
        raise unknown("method", name, among)
    return instance(among[name], settings, f"setting for the method {name}", beside)


def _check_sample_size(name: str, size: int, k: int, least: int) -> None:
    """A sample covariance of too few draws is singular before k picks."""
    if size < least:
        raise InputError(f"{name} is {size}, too few for k = {k}. Raise it to {10 * k} or more.")
