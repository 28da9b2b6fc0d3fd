"""Dropping failed draws cuts the prior, and every step of an answer must cut it alike."""

import numpy as np
import pytest
from scipy import stats

import lsig

pytestmark = pytest.mark.filterwarnings("ignore::lsig.LsigWarning")

PRIOR, DROP = {"a": stats.norm(), "b": stats.uniform()}, "drop-simulations"


def failing(fails, sd, **where):
    """It reads a, and fails by b alone, so the information is that of a plain normal mean."""

    def forward(x, points):
        return np.where(fails(points[:, 0]) & (x[:, 1:] > 0.5), np.nan, x[:, :1])

    return lsig.Model(PRIOR, forward, lsig.Gaussian(sd=sd), gaps=DROP, **where)


@pytest.mark.parametrize(
    ("fails", "where", "site"),
    [
        (lambda t: t > 0.9, {"ranges": {"t": (0, 1)}}, (0.1,)),
        (lambda t: t == 0.1234, {"ranges": {"t": (0, 1)}}, (0.1234,)),
        (lambda t: t == 1, {"points": np.arange(200.0)[:, None]}, 1),
        (lambda t: t == 1, {"points": np.arange(3000.0)[:, None]}, 1),
    ],
    ids=["elsewhere", "only at the design", "among few points", "among many"],
)
@pytest.mark.parametrize("observed", [False, True])
def test_importance_sampling_normalises_the_prior_that_was_sampled(fails, where, site, observed):
    model, variance = failing(fails, 1e-4, **where), 1.0
    if observed:
        # Only b's share of the prior is left to be cut, and a is known as one reading knows it.
        model, variance = (
            model.given([((0.5,) if "ranges" in where else 5, 0.3)], particles=500),
            1e-8,
        )
    low, high = lsig.information(
        model, candidates=[site] * 3, outer=400, inner=2000, rng=0
    ).interval
    assert low - 0.05 < np.log1p(3 * variance * 1e8) / 2 < high + 0.05
    assert high - low < 0.4


@pytest.mark.slow
def test_a_campaigns_bound_does_too():
    model = failing(lambda t: t > 0.9, 0.1, ranges={"t": (0, 1)})
    policy = {"early": lambda *_: [(0.1,)]}
    last = lsig.campaigns(model, 1, policy, runs=30, particles=300, rng=0).iloc[-1]
    assert last.interval_low < np.log1p(100) / 2 < last.interval_high < last.interval_low + 0.7


def only_s_fails():
    def forward(x):
        return np.where((np.arange(3) == 2) & (x[:, 1:] > 0.5), np.nan, x[:, :1] * [1, 0.5, 0.2])

    return lsig.Model(PRIOR, forward, lsig.Gaussian(sd=0.1), list("pqs"), gaps=DROP)


@pytest.mark.slow
@pytest.mark.parametrize("way", ["observed", "given", "capped", "loop"])
def test_a_forbidden_candidates_failures_do_not_cut_the_posterior(way):
    model, data, asked = only_s_fails(), [("p", 0.3)], {"forbidden": ["s"], "rng": 0}
    if way == "loop":
        run = lsig.Experiment(model, **asked)
        run.observe(*data[0])
        spread = run.summary()["sd"]["b"]
    else:
        asked |= {"samples": 1000, "outer": 500, "inner": 1000}
        asked |= {"simulations": 10_000} if way == "capped" else {}
        model, asked = (
            (model.given(data), asked) if way == "given" else (model, asked | {"observed": data})
        )
        spread = lsig.design(model, 1, **asked).estimates[-1].errors["b"].before
    assert spread == pytest.approx(12**-0.5, rel=0.06)


@pytest.mark.parametrize("fails", [lambda t: t > 0.9, lambda t: (t > 0) & (t < 0.004)])
def test_the_loop_goes_on_over_ranges_where_draws_fail(fails):
    def forward(x, points):
        t = points[:, 0]
        return np.where(fails(t) & (x[:, 1:] > 0.5), np.nan, x[:, :1] * (1 - t))

    model = lsig.Model(PRIOR, forward, lsig.Gaussian(sd=0.1), ranges={"t": (0, 1)}, gaps=DROP)
    run = lsig.Experiment(model, rng=0, particles=500)
    for _ in range(3):
        design = run.next()
        assert design.candidates[0][0] < 0.05
        run.observe(design, [0.3])
