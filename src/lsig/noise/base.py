"""What a noise family provides."""

from collections.abc import Hashable, Mapping, Sequence
from copy import copy
from types import MappingProxyType
from typing import Any, Self

import numpy as np

from lsig.checks import Array, finite_array
from lsig.errors import InputError, listing, located
from lsig.kernel import parallel
from lsig.kernel.pairwise import PAIRS_AT_ONCE, Ratios, log_ratios
from lsig.kernel.residuals import log_likelihood
from lsig.names import in_candidate_order, labelled
from lsig.noise.rules import PREDICTION, Formula, Rule, Scope, is_rule
from lsig_core.likelihoods import Likelihood
from lsig_core.samples import NestedSample

# NumPy's count samplers and float64's whole numbers both end soon after.
LARGEST_COUNT = 1e15
# Below this share of a prediction, adding the noise would mostly round it away.
RESOLUTION = 1e-14


class Noise(Likelihood):
    """A likelihood of the form log p(y | m) = T(y) . eta(m) - A(m) + h(y).

    Here m is a row of predictions. h cancels from information and scores, so no family
    states it. T and eta are measured from `centre`, a typical row of predictions, which
    keeps them small however large the offset of the data. Arrays are (size, n).

    Other likelihoods add a term with a standardised residual, or a pairwise one.
    """

    domain = "finite"
    """The range of valid predictions, in words."""

    readings = "finite"
    """The values that can be observed, in words."""

    has_scores = True
    """Whether the likelihood has a slope in the observations, as LSIG needs."""

    has_likelihood = True
    """False if the predictions are already noisy, so that no density is known."""
    rules: Mapping[str, Rule] = MappingProxyType({})
    """The settings that were stated by name. They are NaN until the noise is `resolved`."""

    def __init__(self) -> None:
        self.settings: dict[str, Array] = {}
        self._labels: dict[str, Sequence[Hashable] | None] = {}

    def log_likelihoods(self, observations: Array, predictions: Array, centre: Array) -> Array:
        if not (self.has_residual or self.is_pairwise):
            return super().log_likelihoods(observations, predictions, centre)
        rows = parallel.pieces(len(observations), max(PAIRS_AT_ONCE // predictions.size, 1))
        logs = (log_likelihood(self, observations[at, None], predictions, centre) for at in rows)
        return np.vstack([each.sum(axis=-1) for each in logs])

    def log_ratios(self, sample: NestedSample) -> Ratios:
        return log_ratios(self, sample)

    def features(self, observations: Array, centre: Array) -> Array:
        """Observations on the scale that a regression should see them on."""
        return self.statistics(observations, centre)[0]

    def expected(self, predictions: Array) -> Array:
        """The middle of each prediction's readings, which is usually the prediction itself."""
        return self.unbind(predictions)

    def stabilise(self, predictions: Array) -> Array:
        """Predictions on a scale where the noise has a variance near 1 everywhere."""
        return self.standardise(predictions)

    def outside(self, predictions: Array) -> Array:
        """Where finite predictions break `domain`."""
        return np.zeros(predictions.shape, dtype=bool)

    def impossible(self, observations: Array) -> Array:
        """Where finite observations break `readings`."""
        return np.zeros(observations.shape, dtype=bool)

    def standardise(self, predictions: Array) -> Array:
        """Predictions in units of the mean noise level."""
        level = np.sqrt(self.variance(predictions).mean(axis=0))
        return predictions / np.where(level > 0, level, 1.0)

    def changes(self, here: Array, there: Array) -> Array:
        """From predictions (size, k) to several others, in independent units of the noise.

        The result is (others, size, components, k). A component is a reading's location or spread.
        """
        if type(self).stabilise is Noise.stabilise:
            changes = (there - here) / np.sqrt(self.variance(here)).clip(1e-150)
        else:
            stable = self.stabilise(np.concatenate([here, *there])).reshape(-1, *here.shape)
            changes = stable[1:] - stable[0]
        if self.correlation is not None:
            changes = changes @ np.linalg.inv(np.linalg.cholesky(self.correlation)).T
        return changes[:, :, None]

    @property
    def is_normal(self) -> bool:
        """Whether it is normal with a known level, on a plain or a log scale."""
        return False

    @property
    def is_additive(self) -> bool:
        """Whether it is normal, and on the `stabilise` scale exactly so."""
        return False

    @property
    def is_constant_gaussian(self) -> bool:
        """Whether it is additive on the plain scale, as closed forms need."""
        return False

    def log_tail(self, predictions: Array, limit: Array, side: float) -> Array:
        """The log probability of a value at or below a limit; for the side -1, at or above it."""
        raise NotImplementedError

    def for_data(self, observations: Array) -> "Noise":
        """The same likelihood for one row of observations, without terms that they do not need."""
        return self

    @property
    def takes_limits(self) -> bool:
        """Whether it has a `log_tail`, and can so be censored."""
        return type(self).log_tail is not Noise.log_tail and self.correlation is None

    @property
    def has_residual(self) -> bool:
        """Whether the first two components of T and eta multiply out to a standardised residual.

        It then adds its own log density: a normal one, or one from `residual_tables`.
        """
        return False

    def residual_tables(self) -> list[tuple[Array | slice, Array]]:
        """The candidates whose residual is not normal, with the table of its log density."""
        return []

    @property
    def is_pairwise(self) -> bool:
        """Whether the log-likelihood has a `pairwise` term."""
        return False

    def pairwise(self, observations: Array, predictions: Array) -> Array:
        """The term that is of no special form, for arrays that broadcast."""
        return np.zeros(np.broadcast_shapes(observations.shape, predictions.shape))

    def steps(self, predictions: Array) -> tuple[Array | float, Array | float]:
        """How far down and up from an observation a finite difference goes, for its score."""
        step = 1e-3 * np.sqrt(self.variance(predictions))
        return step, step

    @property
    def is_by_name(self) -> bool:
        """Whether it must be `resolved` before it is used."""
        return bool(self.rules)

    @property
    def stated_names(self) -> list[str]:
        """The names that its settings were stated by."""
        return [name for rule in self.rules.values() for name in rule.names]

    def resolved(self, scope: Scope) -> "Noise":
        """The noise with its `rules` matched to a model's parameters and coordinates."""
        formulas = {name: Formula(rule, scope) for name, rule in self.rules.items()}
        fixed = copy(self)
        fixed.settings, fixed._labels = dict(self.settings), dict(self._labels)
        shape = next((each.shape for each in scope.coordinates.values()), ())
        for name in [name for name in formulas if not formulas[name].varies(scope)]:
            formula = formulas.pop(name)
            with located(f"the noise's {name}, {formula.rule}"):
                values = formula({**scope.constants, **scope.coordinates}, shape)
                fixed._keep_stated(formula.rule, values)
                fixed.check_settings()
        return fixed.varying(formulas, scope) if formulas else fixed

    def _keep_stated(self, rule: Rule, values: Array) -> None:
        self.keep(rule.setting, values, zero=rule.zero)

    def check_settings(self) -> None:
        """Refuse settings that are out of range. NaN stands for one that is not yet known."""

    def varying(self, formulas: Mapping[str, Formula], scope: Scope) -> "Noise":
        """The family whose settings follow these formulas from draw to draw."""
        raise InputError(
            f"the {listing(formulas)} of {self.title} noise can depend on coordinates, "
            "but not on parameters. State the likelihood with lsig.Distribution."
        )

    @property
    def needs(self) -> tuple[str, ...]:
        """The parameters and quantities that `bind` must be given."""
        return ()

    @property
    def fields(self) -> tuple[str, ...]:
        """Those of what `bind` returns, if that is a structured array."""
        return ()

    def bind(self, predictions: Array, drawn: Mapping[str, Array]) -> Array:
        """Predictions as the other methods take them, given what it `needs` of their draws.

        A likelihood that depends on the parameters returns a structured array, in which each
        draw's noise settings travel with its predictions through every later selection.
        """
        return predictions

    def unbind(self, predictions: Array) -> Array:
        """The inverse of `bind`: the predictions as the simulator gave them."""
        return predictions[PREDICTION] if self.fields else predictions

    def fault(self, prediction: Array) -> str:
        """What is wrong with one candidate's prediction, (1, 1), which is `outside`."""
        rule = f"{self.domain} ({self.title} noise)"
        return f"the prediction is {prediction.item():g}, but must be {rule}."

    def for_outputs(self, points: int, outputs: int) -> "Noise":
        """The noise of some points, as that of each output at each of them."""
        return self.subset(np.arange(points).repeat(outputs))

    def extremes(self, predictions: Array) -> Array:
        """Two rows, between which each candidate's noise is at its least and its greatest."""
        return np.array([predictions.min(axis=0), predictions.max(axis=0)])

    def subset(self, columns: Sequence[int] | Array | slice) -> Self:
        """The same noise on some of the candidates."""
        part = copy(self)
        part.settings = {
            name: value[columns] if value.ndim else value for name, value in self.settings.items()
        }
        return part

    def matched(self, names: Sequence[Any]) -> Self:
        """The same noise with its settings checked against, and ordered as, the candidates."""
        whole = copy(self)
        whole.settings = {
            name: in_candidate_order(f"noise {name}", self._labels.get(name), value, names)
            if value.ndim
            else value
            for name, value in self.settings.items()
        }
        whole._labels = {}
        return whole

    def keep(self, name: str, value: Any, *, zero: bool = False) -> None:
        """Store a positive setting: given once, for each candidate, or by name."""
        if self._keep_rule(name, value, zero):
            return
        array = self._numbers(name, value)
        if (array < 0 if zero else array <= 0).any():
            raise InputError(
                f"{name} must be {'0 or more' if zero else 'above 0'}: {array.min():g}."
            )
        if ((array > 0) & (array < 1e-100)).any() or (array > 1e100).any():
            raise InputError(f"{name} must be between 1e-100 and 1e100. Change the units.")
        self.settings[name] = array

    def _numbers(self, name: str, value: Any) -> Array:
        """Return a setting as a finite scalar or vector, and remember its labels."""
        self._labels[name], raw = labelled(value)
        array = finite_array(name, raw).copy()
        if array.ndim > 1:
            raise InputError(f"{name} must be one number, or one for each candidate.")
        return array

    def _keep_rule(self, name: str, value: Any, zero: bool) -> bool:
        """Whether the value is a rule. Any other takes the place of an earlier rule."""
        if is_rule(value):
            self.rules = {**self.rules, name: Rule(name, value, zero)}
            self.settings[name] = np.array(np.nan)
        elif name in self.rules:
            self.rules = {other: rule for other, rule in self.rules.items() if other != name}
        return is_rule(value)

    def _shown(self, name: str) -> str:
        value = self.settings[name]
        number = "<one for each candidate>" if value.ndim else f"{value:g}"
        return f"{name}={self.rules.get(name, number)}"

    @property
    def title(self) -> str:
        """What messages call the family."""
        return type(self).__name__

    def __repr__(self) -> str:
        return f"{self.title}({', '.join(map(self._shown, self.settings))})"


def root_mean_square(columns: Array) -> Array:
    """Of each column of positive numbers, even if their squares are too small for a float."""
    largest = columns.max(axis=0)
    return largest * np.sqrt(((columns / largest) ** 2).mean(axis=0))


def normal_tail(distance: Array) -> Array:
    """The log probability that a standard normal variable is below each value."""
    from scipy.special import log_ndtr

    return log_ndtr(distance)
