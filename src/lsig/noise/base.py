"""What a noise family provides."""

from abc import abstractmethod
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
    """The distribution of an observation y, given its prediction m. Subclass it to add a family.

    Write the log-likelihood of one observation as an exponential family::

        log p(y | m) = T(y) . eta(m) - A(m) + h(y)

    h cancels from information and scores, so no family states it. Then write four methods:

    - ``sample(predictions, rng)`` returns a random y for each m.
    - ``variance(predictions)`` returns the variance of y for each m.
    - ``statistics(observations, centre)`` returns the list of the components of T.
    - ``natural(predictions, centre)`` returns the list of the components of eta, and A.

    Arrays are (size, n), with a column for each candidate. `centre` is a typical row of
    predictions. Measuring T and eta from it keeps them small enough for single precision.

    Add any of these that apply. The other methods are for the library, and have defaults.

    - ``slopes(observations, centre)`` returns the list of dT/dy. Posterior scores, and so LSIG,
      need it unless T is y plus a constant.
    - ``outside(predictions)`` returns a mask of the invalid m, and `domain` describes the valid.
    - ``impossible(observations)`` returns a mask of the invalid y, and `readings` describes
      the valid.
    - ``stabilise(predictions)`` returns m on a scale with unit noise, which guides the search.
    - ``log_tail(predictions, limit, side)`` returns log tail probabilities, for `Censored`.
    - ``__init__`` calls ``super().__init__()``, then `keep` to store each setting in `settings`.

    See Also
    --------
    Distribution : Any SciPy distribution as the likelihood, with no subclass.

    Examples
    --------
    Waiting times with mean m have log p(y | m) = -y / m - log(m).

    >>> class Exponential(lsig.Noise):
    ...     def sample(self, predictions, rng):
    ...         return rng.exponential(predictions)
    ...
    ...     def variance(self, predictions):
    ...         return predictions**2
    ...
    ...     def statistics(self, observations, centre):
    ...         return [observations / centre]
    ...
    ...     def natural(self, predictions, centre):
    ...         return [-centre / predictions], np.log(predictions / centre)
    ...
    ...     def slopes(self, observations, centre):
    ...         return [1 / centre]
    >>> y, m = np.array([[2.0]]), np.array([[1.0], [2.0]])
    >>> logs = Exponential().log_likelihoods(y, m, centre=np.ones(1))
    >>> logs.round(3).tolist()
    [[-2.0, -1.693]]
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

    # What every family writes.

    @abstractmethod
    def sample(self, predictions: Array, rng: np.random.Generator) -> Array:
        """Return one random observation for each prediction."""

    @abstractmethod
    def variance(self, predictions: Array) -> Array:
        """Return the variance of an observation, for each prediction."""

    @abstractmethod
    def statistics(self, observations: Array, centre: Array) -> list[Array]:
        """Return the sufficient statistics T(y), as a list with an array for each component."""

    @abstractmethod
    def natural(self, predictions: Array, centre: Array) -> tuple[list[Array], Array]:
        """Return the natural parameters eta(m), as a list, and the log-partition A(m)."""

    # What a family may add. `slopes` is inherited.

    def outside(self, predictions: Array) -> Array:
        """Return a mask of the finite predictions that are outside `domain`."""
        return np.zeros(predictions.shape, dtype=bool)

    def impossible(self, observations: Array) -> Array:
        """Return a mask of the finite observations that are outside `readings`."""
        return np.zeros(observations.shape, dtype=bool)

    def stabilise(self, predictions: Array) -> Array:
        """Return predictions on a variance-stabilising scale, where the noise has sd near 1."""
        return self.standardise(predictions)

    def log_tail(self, predictions: Array, limit: Array, side: float) -> Array:
        """Return log P(y <= limit) for `side` 1, or log P(y >= limit) for `side` -1."""
        raise NotImplementedError

    # What a family with settings calls.

    def __init__(self) -> None:
        self.settings: dict[str, Array] = {}
        self._labels: dict[str, Sequence[Hashable] | None] = {}

    def keep(self, name: str, value: Any, *, zero: bool = False) -> None:
        """Store a positive setting in `settings`, or raise `InputError`. `zero` allows 0.

        The value is one number, one for each candidate, a name or a function.
        """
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

    # The rest is for the library. First, likelihoods and scales that follow from the above.

    def log_likelihoods(self, observations: Array, predictions: Array, centre: Array) -> Array:
        """Return log p(y | m) less h(y), with a row for each y and a column for each m."""
        if not (self.has_residual or self.is_pairwise):
            return super().log_likelihoods(observations, predictions, centre)
        rows = parallel.pieces(len(observations), max(PAIRS_AT_ONCE // predictions.size, 1))
        logs = (log_likelihood(self, observations[at, None], predictions, centre) for at in rows)
        return np.vstack([each.sum(axis=-1) for each in logs])

    def log_ratios(self, sample: NestedSample) -> Ratios:
        """Return the matrix log p(y_i | x_m) - log p(y_i | x_i) of a nested sample."""
        return log_ratios(self, sample)

    def expected(self, predictions: Array) -> Array:
        """Return the middle of each prediction's readings, by default the prediction itself."""
        return self.unbind(predictions)

    def features(self, observations: Array, centre: Array) -> Array:
        """Return observations on the scale that a regression should see them on."""
        return self.statistics(observations, centre)[0]

    def standardise(self, predictions: Array) -> Array:
        """Return predictions in units of each candidate's root mean square noise."""
        level = np.sqrt(self.variance(predictions).mean(axis=0))
        return predictions / np.where(level > 0, level, 1.0)

    def changes(self, here: Array, there: Array) -> Array:
        """Return the changes from predictions (size, k) to several others, in units of noise.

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

    def extremes(self, predictions: Array) -> Array:
        """Return two rows of predictions, between which the noise is least and greatest."""
        return np.array([predictions.min(axis=0), predictions.max(axis=0)])

    def steps(self, predictions: Array) -> tuple[Array | float, Array | float]:
        """Return the steps down and up from an observation for its score's finite difference."""
        step = 1e-3 * np.sqrt(self.variance(predictions))
        return step, step

    def never_gives(self, observations: Array, predictions: Array) -> Array:
        """Return a mask of the observations, (1, n), that no prediction can give.

        It marks those outside any support that a whole sample of predictions has in common.
        """
        return self.impossible(observations)

    @property
    def users_code(self) -> object:
        """The user's class or function that states the likelihood, or None if it is built in."""
        return None if type(self).__module__.startswith("lsig.") else type(self)

    def for_data(self, observations: Array) -> "Noise":
        """Return the noise for one row of observations, less the terms that they do not need."""
        return self

    # Special forms, which allow closed forms and censoring.

    @property
    def is_normal(self) -> bool:
        """Whether the noise is normal with a known level, on a plain or a log scale."""
        return False

    @property
    def is_additive(self) -> bool:
        """Whether the noise is exactly standard normal on the scale of `stabilise`."""
        return False

    @property
    def is_constant_gaussian(self) -> bool:
        """Whether the noise is normal, with a level that the prediction does not change."""
        return False

    @property
    def takes_limits(self) -> bool:
        """Whether the noise is independent and has a `log_tail`, and so can be censored."""
        return type(self).log_tail is not Noise.log_tail and self.correlation is None

    # Terms beyond an exponential family.

    @property
    def has_residual(self) -> bool:
        """Whether the first two components of T and eta multiply out to a standardised residual.

        It then adds its own log density: a normal one, or one from `residual_tables`.
        """
        return False

    def residual_tables(self) -> list[tuple[Array | slice, Array]]:
        """Return the candidates whose residual is not normal, with its tabulated log density."""
        return []

    @property
    def is_pairwise(self) -> bool:
        """Whether the log-likelihood has a `pairwise` term."""
        return False

    def pairwise(self, observations: Array, predictions: Array) -> Array:
        """Return the log-likelihood's term of no special form, for arrays that broadcast."""
        return np.zeros(np.broadcast_shapes(observations.shape, predictions.shape))

    # Settings that are stated by name, and that may differ from draw to draw.

    @property
    def is_by_name(self) -> bool:
        """Whether the noise names parameters or coordinates, and must be `resolved` for use."""
        return bool(self.rules)

    @property
    def stated_names(self) -> list[str]:
        """The names of the parameters, quantities and coordinates that the settings use."""
        return [name for rule in self.rules.values() for name in rule.names]

    def resolved(self, scope: Scope) -> "Noise":
        """Return the noise with its `rules` matched to a model's parameters and coordinates."""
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

    def check_settings(self) -> None:
        """Raise `InputError` if a setting is out of range. NaN stands for one not yet known."""

    def varying(self, formulas: Mapping[str, Formula], scope: Scope) -> "Noise":
        """Return noise whose settings follow formulas by draw; by default raise `InputError`."""
        raise InputError(
            f"the {listing(formulas)} of {self.title} noise can depend on coordinates, "
            "but not on parameters. State the likelihood with lsig.Distribution."
        )

    @property
    def needs(self) -> tuple[str, ...]:
        """The names of the parameters and quantities that `bind` must be given."""
        return ()

    @property
    def fields(self) -> tuple[str, ...]:
        """The fields of the structured array that `bind` returns; none for a plain array."""
        return ()

    def bind(self, predictions: Array, drawn: Mapping[str, Array]) -> Array:
        """Return predictions as the other methods take them, given their draws' `needs`.

        A likelihood that depends on the parameters returns a structured array, in which each
        draw's noise settings travel with its predictions through every later selection.
        """
        return predictions

    def unbind(self, predictions: Array) -> Array:
        """Return the predictions as the simulator gave them, without what `bind` added."""
        return predictions[PREDICTION] if self.fields else predictions

    def _keep_rule(self, name: str, value: Any, zero: bool) -> bool:
        """Store the value if it is a rule, and return whether it is; else drop any old rule."""
        if is_rule(value):
            self.rules = {**self.rules, name: Rule(name, value, zero)}
            self.settings[name] = np.array(np.nan)
        elif name in self.rules:
            self.rules = {other: rule for other, rule in self.rules.items() if other != name}
        return is_rule(value)

    def _keep_stated(self, rule: Rule, values: Array) -> None:
        self.keep(rule.setting, values, zero=rule.zero)

    # Settings for each candidate.

    def subset(self, columns: Sequence[int] | Array | slice) -> Self:
        """Return the noise of some of the candidates."""
        part = copy(self)
        part.settings = {
            name: value[columns] if value.ndim else value for name, value in self.settings.items()
        }
        return part

    def matched(self, names: Sequence[Any]) -> Self:
        """Return the noise with its settings checked against, and ordered as, the candidates."""
        whole = copy(self)
        whole.settings = {
            name: in_candidate_order(f"noise {name}", self._labels.get(name), value, names)
            if value.ndim
            else value
            for name, value in self.settings.items()
        }
        whole._labels = {}
        return whole

    def for_outputs(self, points: int, outputs: int) -> "Noise":
        """Return the noise of some points, repeated for each output at each of them."""
        return self.subset(np.arange(points).repeat(outputs))

    def _numbers(self, name: str, value: Any) -> Array:
        """Return a setting as a finite scalar or vector, and remember its labels."""
        self._labels[name], raw = labelled(value)
        array = finite_array(name, raw).copy()
        if array.ndim > 1:
            raise InputError(f"{name} must be one number, or one for each candidate.")
        return array

    # Messages.

    def fault(self, prediction: Array) -> str:
        """Return a message on what is wrong with one prediction, (1, 1), outside `domain`."""
        rule = f"{self.domain} ({self.title} noise)"
        return f"the prediction is {prediction.item():g}, but must be {rule}."

    @property
    def title(self) -> str:
        """The family's name in messages."""
        return type(self).__name__

    def _shown(self, name: str) -> str:
        value = self.settings[name]
        number = "<one for each candidate>" if value.ndim else f"{value:g}"
        return f"{name}={self.rules.get(name, number)}"

    def __repr__(self) -> str:
        return f"{self.title}({', '.join(map(self._shown, self.settings))})"


def root_mean_square(columns: Array) -> Array:
    """Return the root mean square of each column of positive numbers, without underflow."""
    largest = columns.max(axis=0)
    return largest * np.sqrt(((columns / largest) ** 2).mean(axis=0))


def normal_tail(distance: Array) -> Array:
    """Return the log probability that a standard normal variable is below each value."""
    from scipy.special import log_ndtr

    return log_ndtr(distance)
