"""LSIG: Algorithm 1 of Li, Belhadji and Marzouk (2024), arXiv:2402.15053."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from lsig import accounting
from lsig.checks import Array
from lsig.core.gaussian import Conditioner, GaussianCriterion
from lsig.core.scores import scores_of
from lsig.errors import InputError
from lsig.kernel import parallel
from lsig.kernel.products import covariance_factor, times, times_transposed
from lsig.methods.base import Arrays, Method, Workload, check_sample_size
from lsig.models.model import Model
from lsig.noise import Gaussian, Noise
from lsig.search.greedy import greedy
from lsig.simulation.samples import NestedSample
from lsig.spaces.constraints import Constraints

# Past this ratio of noise variances within a candidate, a few draws would make up F and S.
WIDEST_NOISE = 1e12


class LogSobolevGains:
    """diag(F S) as S is conditioned on a growing list of picks, for F = D'D and S = Y'Y.

    With u the pick's Cholesky column, S loses u u', so the diagonal loses u * (F u). The
    pick's row and column of S become zero, which drops it from F's side too.
    """

    def __init__(self, score_factor: Array, data_factor: Array) -> None:
        self._scores, self._data = score_factor, Conditioner(data_factor)
        self._done = 0
        self._diagonal = _diagonal_of_product(score_factor, data_factor)
        self._diagonal[~score_factor.any(axis=0)] = -np.inf

    def __call__(self, picks: Sequence[int]) -> Array:
        self._data.given(picks)
        for column in self._data.columns[self._done : len(picks)]:
            self._diagonal -= column * times(times_transposed(self._scores, column), self._scores)
        self._done = len(picks)
        # The diagonal is a signal-to-noise ratio. This keeps its order, and puts it on the
        # scale of nats, on which it can be weighed against a cost.
        return np.sign(self._diagonal) * np.log1p(np.abs(self._diagonal)) / 2


def _diagonal_of_product(scores: Array, data: Array) -> Array:
    n = scores.shape[1]
    if n <= len(scores):
        return np.vecdot(scores.T @ scores, data.T @ data)
    cross = times_transposed(scores, data)
    parts = parallel.each(
        lambda strip: np.einsum("ij,ij->j", scores[:, strip], cross @ data[:, strip]),
        parallel.strips(n),
    )
    return np.concatenate(list(parts))


@dataclass
class LogSobolevGreedy(Method):
    """Scores at `outer` joint draws, with the marginal from `inner` prior draws.

    With `logarithm`, a linear-Gaussian model is ranked by the paper's last criterion instead.
    """

    outer: int = 1000
    inner: int = 1000
    logarithm: bool = False

    label = "LSIG"
    has_scores = True

    def check(self, k: int) -> None:
        check_sample_size("outer", self.outer, k, least=k + 2)

    def check_model(self, model: Model) -> None:
        if not model.noise.has_scores:
            raise InputError(
                "the method 'lsig' cannot work with limits on the readings, which leave the "
                "likelihood no slope. Use 'refined'."
            )
        if self.logarithm and model.signal_factor is None:
            raise InputError("logarithm is a rule for linear-Gaussian models only. Leave it out.")

    def sample(self, model: Model, rng: np.random.Generator) -> Arrays:
        if model.signal_factor is not None:
            return {}
        return vars(model.draw_nested(self.outer, self.inner, rng))

    def score(self, model: Model, samples: Arrays) -> Arrays:
        if model.signal_factor is not None:
            return _exact_factors(GaussianCriterion.of_model(model))
        factors, caveats = sampled_factors(model.noise, NestedSample.from_arrays(samples))
        for caveat in caveats:
            accounting.note(caveat)
        return factors

    def choose(
        self, model: Model, arrays: Arrays, constraints: Constraints, rng: np.random.Generator
    ) -> list[int]:
        if self.logarithm:
            return greedy(partial(logarithm_gains, GaussianCriterion.of_model(model)), constraints)
        return greedy(LogSobolevGains(arrays["score_factor"], arrays["data_factor"]), constraints)

    def workload(self, n: int, k: int) -> Workload:
        draws = self.outer + self.inner
        return Workload(4 * self.outer + draws, self.outer * self.inner * n / 4, draws)


def sampled_factors(noise: Noise, sample: NestedSample) -> tuple[Arrays, list[str]]:
    """Factors of F and of S from a sample, and any caveats."""
    caveats = []
    if _spans_decades(noise, sample):
        noise, sample = _stabilised(noise, sample)
        caveats.append(
            "A candidate's noise spans more than six decades, or is next to 0, so LSIG worked "
            "on the variance-stabilised scale, where its bound holds too."
        )
    scores = scores_of(noise, sample)
    scaled = np.divide(scores.values, np.sqrt(len(scores.values)), out=scores.values)
    factors = {"score_factor": scaled, "data_factor": covariance_factor(sample.observations)}
    return factors, [*caveats, *filter(None, [scores.caveat()])]


def _spans_decades(noise: Noise, sample: NestedSample) -> bool:
    blocks = (sample.predictions, sample.inner)
    ends = np.array([end(block, axis=0) for block in blocks for end in (np.min, np.max)])
    variances = noise.variance(noise.interior(ends))
    least, most = variances.min(axis=0), variances.max(axis=0)
    exact_zero = (ends == 0).any(axis=0) & (least == 0)
    return bool((((most > WIDEST_NOISE * least) | (least < 1e-250)) & ~exact_zero).any())


def _stabilised(noise: Noise, sample: NestedSample) -> tuple[Noise, NestedSample]:
    """The same simulations on a scale where the noise is about standard normal."""
    both = noise.stabilise(np.vstack([sample.predictions, sample.inner]))
    truths, inner = np.split(both, [len(sample.predictions)])
    unit = Gaussian(sd=1) if noise.correlation is None else Gaussian(covariance=noise.correlation)
    # Scoring is given no generator; the sample's own bits seed the new noise.
    rng = np.random.default_rng(zlib.crc32(sample.observations[0].tobytes()))
    return unit, NestedSample(truths, unit.sample(truths, rng), inner, sample.own, sample.source)


def logarithm_gains(exact: GaussianCriterion, picks: Sequence[int]) -> Array:
    """Half the diagonal of log(P S) among the unchosen candidates.

    P is their block of the noise's precision, and S their covariance given the picks. With
    P = R R', P S is similar to the symmetric R' S R, whose eigenvectors give the logarithm.
    """
    signal = exact.factor
    noise = np.eye(signal.shape[1]) if exact.correlation is None else exact.correlation
    total, known = signal.T @ signal + noise, list(picks)
    total -= total[:, known] @ np.linalg.solve(total[np.ix_(known, known)], total[known])
    rest = np.delete(np.arange(len(noise)), known)
    root = np.linalg.cholesky(np.linalg.inv(noise)[np.ix_(rest, rest)])
    values, vectors = np.linalg.eigh(root.T @ total[np.ix_(rest, rest)] @ root)
    gains = np.zeros(len(noise))
    # No eigenvalue is below 1, but for rounding.
    gains[rest] = (root @ vectors) * np.linalg.solve(root.T, vectors) @ np.log(values.clip(1)) / 2
    return gains


def _exact_factors(exact: GaussianCriterion) -> Arrays:
    """Factors of F = inv(noise) - inv(S) and of S, in units of the noise."""
    signal = exact.factor
    noise = np.eye(signal.shape[1]) if exact.correlation is None else exact.correlation
    # By Woodbury's identity F = B' inv(I + B A') B with B = A inv(noise): no subtraction.
    weighted = np.linalg.solve(noise, signal.T).T
    root = np.linalg.cholesky(np.eye(len(signal)) + weighted @ signal.T)
    return {
        "score_factor": np.linalg.solve(root, weighted),
        "data_factor": np.vstack([signal, np.linalg.cholesky(noise).T]),
    }
