"""Several outputs at a point, each with its own noise."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import entr, logsumexp

import lsig
from lsig.kernel.sums import weight_entropies
from lsig.objectives.batches import BATCH_ROWS
from lsig.objectives.entropy import EntropyScorer
from lsig_core.kernel.sums import weight_sums

pytestmark = pytest.mark.filterwarnings("ignore::lsig.LsigWarning")

TIMES = np.array([0.0, 1.0, 2.0, 3.0])
PRIOR = {"a": stats.norm(), "b": stats.norm()}
NOISES = {"drug": lsig.Gaussian(sd=0.5), "effect": lsig.Gaussian(sd=lambda t: 1 + t)}
WHERE = {"list": {"points": {"t": TIMES}}, "box": {"ranges": {"t": (0, 3)}}}


def both(t, a, b):
    return {"drug": a * t, "effect": b * (3 - t), "hidden": a}


def linear(where="list", noise=NOISES, **keywords):
    return lsig.Model.from_function(
        both, PRIOR, noise, vectorised="all", **WHERE[where], **keywords
    )


def nats(times):
    times = np.array(times)
    return np.log1p([(4 * times**2).sum(), (((3 - times) / (1 + times)) ** 2).sum()]).sum() / 2


@pytest.mark.parametrize("simulations", [None, 4000])
def test_a_pick_reads_them_all(simulations):
    model, sizes = linear(), {"outer": 600, "inner": 2000, "samples": 2000}
    answer = lsig.design(model, 2, compare=[1, 2], simulations=simulations, **sizes)
    design = answer.design
    assert sorted(design.candidates) == [0, 3] == sorted(TIMES[design.indices])
    assert design.members is None
    assert answer.headline == "Measure at t = 0 and 3."
    for times, found in (([0, 3], answer.estimates), ([1, 2], answer.comparisons[0].estimates)):
        low, high = found[-1].interval
        assert abs(nats(times) - (low + high) / 2) < high - low < 0.5
    assert answer.bands.curves[2, -1] == pytest.approx([1.96 * 3, 0], abs=0.5)


def test_a_design_is_the_same_however_it_is_named():
    model = linear()
    design = lsig.select(model, 2, "gaussian", rng=0)
    ways = [{"indices": each} for each in (design, design.indices, [0, 3])] + [
        {"candidates": [0, 3]}
    ]
    assert len({lsig.information(model, rng=0, inner=500, **way).value for way in ways}) == 1
    assert set(lsig.select(model, 2, "gaussian", forbidden=design.indices).candidates) == {1, 2}
    assert (
        lsig.select(model, 3, "random", required=design.indices).candidates[:2] == design.candidates
    )


def test_limits_are_stated_by_point():
    select = lambda k, **limits: lsig.select(linear(), k, "gaussian", rng=0, **limits)  # noqa: E731
    assert sorted(select(2, costs=[1, 1, 1, 9], budget=2).candidates) == [0, 2]
    assert sorted(select(2, forbidden=[3], required=[1]).candidates) == [0, 1]
    assert sorted(select(2, forbidden=[3], min_distance=2).candidates) == [0, 2]
    assert select(2, forbidden=["* effect"], repeats=2).members == (("3.0 drug",),) * 2
    early = select(1, groups=["x", "y", "y", "x"])
    assert (early.candidates, early.indices.tolist()) == (["x"], [0, 3])


def test_the_old_form_and_one_noise_for_all():
    def forward(x):
        return np.stack([x[:, :1] * TIMES, x[:, 1:] * (3 - TIMES)], axis=2)

    noises = NOISES | {"effect": lsig.Gaussian(sd=1 + TIMES)}
    plain = lsig.Model(PRIOR, forward, noises, outputs=["drug", "effect"])
    ours, theirs = (lsig.information(each, [1], rng=0).value for each in (plain, linear()))
    assert ours == pytest.approx(theirs)
    assert linear(noise=lsig.Gaussian(1)).outputs == ("drug", "effect", "hidden")
    assert linear(noise=lsig.Gaussian(1), outputs=["effect"]).n == 4


def test_correlated_noise_stays_within_an_output():
    covariance = 0.25 * (0.3 * np.eye(4) + 0.7)
    model = linear(noise=NOISES | {"drug": lsig.Gaussian(covariance=covariance)})
    drug = np.log1p(TIMES[:2] @ np.linalg.solve(covariance[:2, :2], TIMES[:2]))
    low, high = lsig.information(model, [0, 1], rng=0).interval
    assert abs((drug + np.log1p(9 + 1)) / 2 - (low + high) / 2) < high - low < 0.3


def mixed():
    def readings(t, a):
        return dict.fromkeys(["level", "count", "heavy", "skewed", "limited"], a * (1 + t))

    noises = {
        "count": lsig.Poisson(),
        "level": lsig.Gaussian(sd="s"),
        "heavy": lsig.Distribution(lambda prediction, s: stats.t(3, prediction, s)),
        "limited": lsig.Censored(lsig.LogNormal(0.3), upper=2.0),
        "skewed": lsig.Distribution(lambda prediction, s: stats.gamma(prediction, scale=s)),
    }
    prior = {"a": stats.lognorm(0.3), "s": stats.lognorm(0.3)}
    return lsig.Model.from_function(readings, prior, noises, points={"t": TIMES[:2]})


def mixed_density(y, x):
    m, s, y = x[..., :1] * (1 + TIMES[:2]), x[..., 1:], y.reshape(2, 5).T
    limited = stats.lognorm(0.3, scale=m)
    logs = stats.poisson.logpmf(y[0], m) + stats.norm.logpdf(y[1], m, s)
    logs += stats.t.logpdf(y[2], 3, m, s) + stats.gamma.logpdf(y[4], m, scale=s)
    return (logs + np.where(y[3] < 2, limited.logpdf(y[3]), limited.logsf(2))).sum(axis=-1)


def test_unlike_families_are_one_likelihood():
    model = mixed()
    sample = model.draw_nested(15, 300, np.random.default_rng(0))
    pairs = zip(sample.observations, sample.parameters, strict=True)
    expected = [mixed_density(y, sample.inner_parameters) - mixed_density(y, x) for y, x in pairs]
    found = weight_sums(model.noise, sample).log_total
    assert found == pytest.approx(logsumexp(expected, axis=1), abs=3e-3)


def test_shared_terms_of_a_race_hold_for_unlike_families():
    model, rng = mixed().subset(np.arange(4)), np.random.default_rng(0)
    scorer = EntropyScorer(model.noise, model.simulate(BATCH_ROWS, rng)[1], BATCH_ROWS, rng)
    for design in ([0], [1], [0, 2], [1, 3], [0, 1, 2, 3]):
        (losses,), batches = scorer.losses([design], 1), scorer.batches[0]
        assert batches.factors(design, 0) is not None
        expected = weight_entropies(*batches.sample(design, 0))[1]
        assert losses == pytest.approx(expected, abs=2e-3)


def test_the_posterior_under_unlike_families_matches_quadrature():
    model, y = mixed(), np.array([[1, 0.4, 3.0, 0.9, 0.7], [3, 2.8, 1.5, 2.0, 1.1]])
    run = lsig.Experiment(model, rng=0, repeats=2)
    run.observe([0, 1], y.tolist())
    nodes = np.exp(0.3 * stats.norm.ppf((np.arange(150) + 0.5) / 150))
    grid = np.stack(np.meshgrid(nodes, nodes), axis=-1).reshape(-1, 2)
    expected = np.average(grid, axis=0, weights=np.exp(mixed_density(y, grid)))
    assert run.summary()["mean"].tolist() == pytest.approx(expected, rel=0.02)
    assert run.next().candidates[0] in (0, 1)


FRAME = pd.DataFrame({"t": [1.0, 2.0], "drug": [0.7, 1.5], "effect": [-1.0, None]})
LONG = FRAME.melt("t", var_name="output").dropna()
FORMS = {
    "dicts": [(1, {"drug": 0.7, "effect": -1.0}), (2, {"drug": 1.5})],
    "lists": {1: [0.7, -1.0], 2: [1.5, None]},
    "wide": FRAME,
    "indexed": FRAME.set_index("t"),
    "long": LONG,
    "wide file": FRAME,
    "long file": LONG,
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("where", WHERE)
def test_an_observation_gives_some_outputs_or_all(form, where, tmp_path):
    data = FORMS[form]
    if "file" in form:
        data.to_csv(data := tmp_path / "seen.csv", index=False)
    run = lsig.Experiment(linear(where).given(data, particles=600))
    precisions, found = np.array([1 + 4 * 5, 1 + 1]), run.summary()
    means = np.array([4 * (0.7 + 3), -2 / 4]) / precisions
    assert (np.abs(found["mean"] - means) < 0.2 * precisions**-0.5).all()
    assert found["sd"].tolist() == pytest.approx(precisions**-0.5, rel=0.15)
    assert (
        len(lsig.Experiment(linear(where).given(run.observations, particles=100)).observations) == 3
    )


def test_an_output_may_state_its_own_noise():
    data = [(1, {"effect": {"value": 1.0, "sd": 0.2}, "drug": "<-9"})]
    run = lsig.Experiment(linear("box").given(data))
    assert run.summary()["sd"]["b"] == pytest.approx(101**-0.5, rel=0.08)
    assert run.summary()["mean"]["a"] == pytest.approx(-9 / 1.25, abs=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("where", WHERE)
def test_the_loop_and_campaigns(where):
    run = lsig.Experiment(linear(where), required=[1.0], particles=300, samples=500)
    first = run.next()
    run.observe(first, {"drug": 1.0, "effect": 0.0})
    run.observe(run.next(2), [[0.5, 0.1], {"drug": 0.4}])
    assert np.ravel(first.candidates).tolist() == [1]
    assert len(run.observations) == 5
    table = lsig.campaigns(linear(where), 1, "static", runs=30, particles=200, required=[1.0])
    assert abs(table["lower"][0] - nats([1])) < 4 * table["standard_error"][0] < 0.8


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda: linear().given({1: 0.5}), "say which output"),
        (lambda: linear().given({1: {"drugs": 0.5}}), "unknown output 'drugs'"),
        (lambda: linear().given(FRAME.assign(sd=1)), "could be of any output"),
        (lambda: mixed().given({1: {"count": 0.5}}), r"count 0.5 at 1.0\) is impossible.*Poisson"),
        (lambda: linear(noise={"drugs": lsig.Gaussian(1)}), "'drugs'. Did you mean 'drug'"),
        (lambda: linear(outputs=["drug", "effect", "hidden"]), "none for the output 'hidden'"),
        (lambda: linear(noise=NOISES | {"drug": lsig.Included()}), "included in all"),
        (lambda: lsig.select(linear(noise={"drug": lsig.Poisson()}), 1), "'1.0 drug'.*mean count"),
        (lambda: lsig.Experiment(linear()).observe(1, {"drug": 1}, sd=1), "its own noise"),
    ],
)
def test_a_mistake_is_named(act, message):
    with pytest.raises(lsig.InputError, match=message):
        act()


@pytest.mark.slow
def test_intervals_cover_for_a_level_and_a_count_by_quadrature():
    noises = {"level": lsig.Gaussian(1), "count": lsig.Binomial(6)}
    model = lsig.Model.from_function(
        lambda t, a: {"level": a * t, "count": stats.norm.cdf(a)},
        {"a": stats.norm()},
        noises,
        points={"t": [1.0]},
        vectorised="all",
    )
    a, y = np.linspace(-6, 6, 241)[:, None, None], np.linspace(-10, 10, 401)[:, None]
    given = stats.norm.pdf(y, a) * stats.binom.pmf(np.arange(7), 6, stats.norm.cdf(a))
    masses = stats.norm.pdf(a) / stats.norm.pdf(a).sum()
    truth = 0.05 * (entr((masses * given).sum(axis=0)).sum() - (masses * entr(given)).sum())
    found = [lsig.information(model, [0], outer=400, inner=1000, rng=at) for at in range(100)]
    assert 89 <= sum(each.interval[0] <= truth <= each.interval[1] for each in found) <= 99
