"""Stored simulations keep their draws, and so are reused where a seed gives other ones."""

import numpy as np
import pytest
from scipy import stats

import lsig
from lsig.models.source import Source
from lsig.storage import simulations
from lsig.storage.simulations import SimulationStore
from lsig.study.jobs.pieces import Piece

CAP = 406


class Normal:
    """Like SciPy's multivariate normal, whose draws turn with the processor's eigenvectors."""

    def __init__(self, sign=1.0, sd=1.0):
        self.sign, self.sd, self.rows = sign, sd, 0

    def model(self, has_density=True):
        def forward(x):
            self.rows += len(x)
            return x @ np.array([[1.0, 2.0, 0.0], [0.0, 1.0, 1.0]])

        return lsig.Model(
            lambda size, rng: self.sign * self.sd * rng.standard_normal((size, 2)),
            forward,
            lsig.Gaussian(sd=1),
            list("abc"),
            log_prior=(lambda x: stats.norm.logpdf(x, 0, self.sd).sum(1)) if has_density else None,
        )


@pytest.fixture
def move(monkeypatch):
    return lambda: monkeypatch.setattr(simulations, "platform", lambda: "another")


ROUNDED, TURNED = {"sign": 1 + 1e-14}, {"sign": -1.0}
CASES = [
    (ROUNDED, False, True, True),
    (ROUNDED, True, False, True),
    (TURNED, True, True, True),
    # On the same platform, other draws mean another prior.
    (TURNED, False, True, False),
    ({"sd": 1.02}, True, True, False),
    ({"sd": 5.0}, True, False, False),
]


@pytest.mark.parametrize(
    ("later", "moved", "has_density", "is_reused"), [*CASES, (TURNED, True, False, False)]
)
def test_a_cache(tmp_path, move, later, moved, has_density, is_reused):
    def ask(prior):
        model = prior.model(has_density)
        return lsig.design(model, 1, "gaussian", simulations=CAP, cache=tmp_path, cores=1)

    first, prior = ask(Normal()), Normal(**later)
    if moved:
        move()
    second = ask(prior)
    assert prior.rows == 2 if is_reused else prior.rows >= 400
    assert (second.estimates[0].value == first.estimates[0].value) == is_reused


@pytest.mark.parametrize(
    ("later", "moved", "has_density", "is_reused"), [*CASES, (TURNED, True, False, True)]
)
def test_pieces_also_under_another_division(tmp_path, move, later, moved, has_density, is_reused):
    (tmp_path / "model.py").write_text("")
    source, store = (
        Source(python=str(tmp_path / "model.py"), simulations=CAP),
        SimulationStore(tmp_path),
    )

    def table(prior, count):
        pieces = [Piece(prior.model(has_density), source, 0, at + 1, count) for at in range(count)]
        return {each.label: each.assemble(list(store.find("key")), None) for each in pieces}

    first, prior = table(Normal(), 2), Normal(**later)
    for label, arrays in first.items():
        store.add("key", arrays | {"caveats": np.array([], dtype=str)}, {}, label)
    if moved:
        move()
    second = table(prior, 3)
    assert prior.rows == (0 if is_reused else 403)
    for name in ("parameters", "predictions"):
        old, new = (np.vstack([part[name] for part in each.values()]) for each in (first, second))
        assert np.array_equal(old, new) == is_reused


def test_draws_of_one_prior_pass_and_a_shift_of_one_sd_does_not():
    rng = np.random.default_rng(0)
    for _ in range(100):
        old, fresh = {"parameters": rng.poisson(2.0, (200, 3))}, rng.poisson(2.0, (500, 3))
        assert simulations.are_of_prior(old, fresh, None)
    assert not simulations.are_of_prior(old, fresh + np.array([0, 2**0.5, 0]), None)
