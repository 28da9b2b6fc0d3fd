"""Groups, quotas, limits on readings, distances on the sphere, and simulators that fail."""

import math
from collections import Counter
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.special import logsumexp

import lsig
from literal import log_ratios
from lsig.methods import METHODS
from lsig.methods.base import Method
from lsig.models.paper import LinearGaussian
from lsig.objectives.criteria import GaussianCriterion
from lsig.objectives.target_criteria import FieldCriterion, TargetCriterion
from lsig.search.greedy import greedy
from lsig.simulation.samples import Sample
from lsig_core.kernel.sums import weight_sums

QUICK = {"refined": {"samples": 2000}, "nmc_greedy": {"outer": 100, "inner": 200}}
LABELS = list("AAABBCDDDE")


def linear(seed, n=10, correlation=0.0):
    rng = np.random.default_rng(seed)
    operator = rng.normal(size=(n, 4)) * rng.lognormal(-0.5, 0.5, (n, 1))
    return LinearGaussian(operator, np.eye(4), correlation + (1 - correlation) * np.eye(n))


def posterior(model, columns):
    signal = model.operator[list(columns)]
    noise = model.noise_covariance[np.ix_(columns, columns)]
    return np.linalg.inv(np.eye(4) + signal.T @ np.linalg.solve(noise, signal))


def nats(model, columns):
    return -np.linalg.slogdet(posterior(model, columns))[1] / 2


def of_groups(groups):
    return [at for at, label in enumerate(LABELS) if label in groups]


AIMS = {
    "all": ({}, nats),
    "target": ({"target": "x0"}, lambda model, columns: -posterior(model, columns)[0, 0]),
    "field": (
        {"reconstruct": True},
        lambda model, columns: (
            -np.trace(model.operator @ posterior(model, columns) @ model.operator.T)
        ),
    ),
}


@pytest.mark.parametrize("aim", AIMS)
@pytest.mark.parametrize("kind", ["exact", "simulated"])
def test_groups_are_the_best_by_brute_force_within_a_budget(aim, kind):
    exact, (goal, merit), costs = (
        linear(1, correlation=0.3),
        AIMS[aim],
        dict(zip("ABCDE", [3, 2, 1, 3, 1], strict=True)),
    )
    model = (
        exact
        if kind == "exact"
        else lsig.Model(
            exact.prior, exact.forward, exact.noise, parameters=["x0", "x1", "x2", "x3"]
        )
    )
    design = lsig.select(
        model, 3, groups=LABELS, costs=costs, budget=6, rng=0, samples=3000, **goal
    )
    allowed = [
        each
        for size in (2, 3)
        for each in combinations(costs, size)
        if sum(map(costs.get, each)) <= 6
    ]
    best = max(merit(exact, of_groups(each)) for each in allowed)
    assert sorted(design.indices) == of_groups(design.candidates)
    assert design.cost == sum(map(costs.get, design.candidates)) <= 6
    assert merit(exact, of_groups(design.candidates)) == pytest.approx(
        best, rel=1e-9 if kind == "exact" else 0.02
    )


@given(st.integers(0, 10**6), st.sampled_from([0.0, 0.6]))
def test_a_blocks_gain_is_the_difference_of_two_values(seed, correlation):
    model = linear(seed, correlation=correlation)
    signal, tied = model.signal_factor, model.noise.correlation
    blocks = np.array([[1, 4], [2, 9], [5, 6]])
    for criterion in (
        GaussianCriterion(signal, tied),
        TargetCriterion(signal, np.eye(4)[:, :2], tied),
        FieldCriterion(signal, signal, tied),
    ):
        differences = [
            criterion.value([0, 7, *block]) - criterion.value([0, 7]) for block in blocks
        ]
        assert criterion.block_gains([0, 7], blocks) == pytest.approx(differences, abs=1e-8)


def test_an_answer_by_groups_has_a_row_a_baseline_and_a_comparison_for_each(tmp_path):
    model = linear(2)
    answer = lsig.design(
        model, 2, groups=LABELS, compare=["C", "E"], required=["B"], forbidden=["D", 0]
    )
    table, kept = answer.to_frame(), lambda groups: [at for at in of_groups(groups) if at]
    assert table["candidate"][0] == "B"
    assert table["information"].tolist() == pytest.approx(
        [nats(model, kept(answer.design.candidates[:k])) for k in (1, 2)]
    )
    assert answer.comparisons[0].estimates[-1].value == pytest.approx(nats(model, of_groups("CE")))
    low, high = answer.baseline[2].interval
    assert low < np.mean([nats(model, kept("B" + other)) for other in "ACE"]) < high
    assert lsig.information(model, answer).value == pytest.approx(table["information"][1])
    assert lsig.information(model, candidates=["A"], groups=LABELS).value == pytest.approx(
        nats(model, [0, 1, 2])
    )
    answer.save(tmp_path)
    assert "2 of 5 groups" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("pattern", ["(*)_*", r"(well_\d+)_", "(well_*)_20??"])
def test_groups_from_a_pattern_with_repeats_and_data(pattern):
    names = [f"well_{well}_{year}" for well in (1, 12) for year in (2015, 2016)]
    table = pd.DataFrame(
        np.random.default_rng(0).normal(size=(2000, 4)) * [5, 5, 0.2, 0.2], columns=names
    )
    model = lsig.Model.from_ensemble(table, lsig.Gaussian(sd=3))
    assert lsig.select(model, 2, groups=pattern, repeats=2, rng=0).candidates == [
        "well_1",
        "well_1",
    ]
    run = lsig.Experiment(model, groups=pattern)
    run.observe("well_1_2015", 0.5)
    design = run.next()
    assert design.members == (("well_1_2016",),)
    run.observe(design, [1.0])
    assert run.next().candidates == ["well_12"]


@pytest.mark.parametrize(
    ("method", "limits", "message"),
    [
        ("refined", {"costs": range(10)}, "'A' has several costs"),
        ("refined", {"min_distance": 0.1}, "'A' has several coordinates"),
        ("refined", {"required": ["F"]}, "unknown group 'F'"),
        ("refined", {"forbidden": ["F"]}, "forbidden: unknown"),
        ("refined", {"groups": "site"}, "unknown column 'site'"),
        ("refined", {"groups": "(x*)_"}, "fits none"),
        ("refined", {"groups": list("AAAAAAAAAA")}, "only 1 groups"),
        (
            "refined",
            {"regions": list("nnnnnsssss"), "per_region": (3, 4), "groups": None},
            "needs 6 picks",
        ),
        (
            "refined",
            {"regions": list("nnnnnsssss"), "per_region": {"east": (1, 1)}},
            "unknown region 'east'",
        ),
        ("refined", {"regions": list("nnnnnsssss"), "per_region": 62}, "YAML reads 1:2"),
        ("refined", {"regions": list("nnnnnsssss")}, "go together"),
        ("refined", {"min_distance_km": 5, "groups": None}, "lon and lat"),
    ],
)
def test_what_cannot_be_done_is_said(method, limits, message):
    with pytest.raises(lsig.InputError, match=message):
        lsig.select(linear(0), 2, method, **{"groups": LABELS} | limits)


@pytest.mark.slow
@settings(max_examples=60)
@given(st.integers(0, 10**6), st.sampled_from([0, 0.35]), st.sampled_from([None, 9, 13]))
@pytest.mark.filterwarnings("ignore:The design ends")
def test_quotas_with_a_budget_and_a_distance_match_brute_force(seed, distance, budget):
    model, rng = linear(seed), np.random.default_rng(seed)
    regions, costs, places = np.arange(10) % 3, rng.integers(1, 6, 10), rng.random((10, 2))
    quotas = {0: (1, 2), 1: (2, 3), 2: (0, 1)}

    def keeps(picks):
        counts = Counter(regions[list(picks)])
        apart = all(
            np.linalg.norm(places[a] - places[b]) >= distance for a, b in combinations(picks, 2)
        )
        within = all(least <= counts[region] <= most for region, (least, most) in quotas.items())
        return apart and within and costs[list(picks)].sum() <= (budget or math.inf)

    binds = budget is not None and np.sort(costs)[-4:].sum() > budget
    allowed = [
        each
        for size in ((3, 4) if binds else (4,))
        for each in combinations(range(10), size)
        if keeps(each)
    ]
    limits = {
        "regions": regions,
        "per_region": quotas,
        "costs": costs,
        "budget": budget,
        "coordinates": places,
        "min_distance": distance,
    }
    if not allowed:
        with pytest.raises(lsig.InputError):
            lsig.select(model, 4, **limits)
        return
    for method in METHODS:
        assert tuple(sorted(lsig.select(model, 4, method, rng=0, **limits).indices)) in allowed
    best = max(nats(model, each) for each in allowed)
    assert nats(model, lsig.select(model, 4, **limits).indices) == pytest.approx(best)


def test_quotas_among_many_candidates_and_through_a_campaign():
    rng, regions = np.random.default_rng(0), np.repeat(["loud", "quiet"], [590, 10])
    table = rng.normal(size=(600, 600)) * np.r_[np.full(590, 1.0), np.linspace(0.1, 0.2, 9), 0.6]
    model = lsig.Model.from_ensemble(table, lsig.Gaussian(sd=2))
    assert (
        599
        in lsig.select(model, 3, regions=regions, per_region="1:", rng=0, effort=10**7).candidates
    )
    run = lsig.Experiment(model, regions=regions, per_region={"quiet": (1, 1)})
    for _ in range(2):
        run.observe(run.next(), 0.0)
    assert [regions[name] for name, _ in run.observations] == ["quiet", "loud"]


@given(st.lists(st.tuples(st.floats(-180, 180), st.floats(-90, 90)), min_size=2, max_size=2))
def test_km_are_those_of_the_haversine(places):
    (lon, lat), (other_lon, other_lat) = np.radians(places)
    half = (
        math.sin((lat - other_lat) / 2) ** 2
        + math.cos(lat) * math.cos(other_lat) * math.sin((lon - other_lon) / 2) ** 2
    )
    km = 2 * 6371.0088 * math.asin(min(half, 1) ** 0.5)
    frame = pd.DataFrame(np.fliplr(places), columns=["Latitude", "Longitude"])
    assert (
        len(lsig.select(linear(0, 2), 2, coordinates=frame, min_distance_km=max(km - 1, 0)).indices)
        == 2
    )
    with pytest.raises(lsig.InputError, match="min_distance_km"):
        lsig.select(linear(0, 2), 2, coordinates=places, min_distance_km=km + 1)


NOISES = {
    "gaussian": (lsig.Gaussian(sd=0.3), lambda m: stats.norm(m, 0.3)),
    "growing": (
        lsig.Gaussian(sd=0.05, relative_sd=0.2),
        lambda m: stats.norm(m, np.hypot(0.05, 0.2 * m)),
    ),
    "lognormal": (lsig.LogNormal(0.2), lambda m: stats.lognorm(0.2, scale=m)),
}


def censored_density(family, lower, upper):
    def density(y, m):
        return np.where(
            y <= lower,
            family(m).logcdf(lower),
            np.where(y >= upper, family(m).logsf(upper), family(m).logpdf(y)),
        )

    return density


def scaled(noise, scales):
    return lsig.Model({"x": stats.lognorm(0.7)}, lambda x: x * scales, noise)


@pytest.mark.parametrize("name", NOISES)
def test_the_censored_likelihood_is_scipys(name):
    noise, family = NOISES[name]
    lower = np.array([0.5, 0.2, 1.0])
    model = scaled(lsig.Censored(noise, lower, 2.0), [1, 0.1, 3])
    sample = model.draw_nested(50, 300, np.random.default_rng(0))
    assert {0.5, 0.2, 2.0} <= set(sample.observations.ravel())
    ratios = log_ratios(lambda y, m: censored_density(family, lower, 2.0)(y, m).sum(-1), sample)
    assert weight_sums(model.noise, sample).log_total == pytest.approx(
        logsumexp(ratios, axis=1), abs=2e-3
    )


@pytest.mark.parametrize("name", NOISES)
def test_censored_information_and_posteriors_match_quadrature(name):
    noise, family = NOISES[name]
    model, density = (
        scaled(lsig.Censored(noise, 0.8, 2.0), [1.0]),
        censored_density(family, 0.8, 2.0),
    )
    means, inside = (
        stats.lognorm(0.7).ppf((np.arange(2000) + 0.5) / 2000)[:, None],
        np.linspace(0.8 + 1e-9, 2 - 1e-9, 300),
    )

    def terms(y):
        logs = density(y, means)
        return (np.exp(logs) * (logs - logsumexp(logs, axis=0) + math.log(len(means)))).mean(axis=0)

    truth = integrate.trapezoid(terms(inside), inside) + terms(np.array([0.8, 2.0])).sum()
    found = lsig.information(model, [0], outer=4000, inner=2000, rng=0)
    assert found.value == pytest.approx(truth, abs=3 * found.standard_error)
    weights = np.exp(density(0.8, means))
    summary = lsig.Experiment(model.given({0: 0.0})).summary()
    assert summary.loc["x", "mean"] == pytest.approx(
        (weights * means).sum() / weights.sum(), abs=0.015
    )


@pytest.mark.parametrize("method", METHODS)
def test_each_method_avoids_what_is_past_a_limit_or_says_that_it_cannot(method):
    model = scaled(lsig.Censored(lsig.LogNormal([0.01, 0.2, 0.01]), 0.5, 50), [0.001, 5, 1e4])
    if method == "lsig":
        with pytest.raises(lsig.InputError, match="cannot work with limits"):
            lsig.select(model, 1, method)
    elif method != "random":
        assert lsig.select(model, 1, method, rng=0, **QUICK.get(method, {})).candidates == [1]
        assert lsig.select(model, 1, target="x", rng=0, samples=1000).candidates == [1]


def fragile(how):
    def forward(x):
        if how == "raises" and (x < -1).any():
            raise RuntimeError("the solver diverged")
        return np.where((x < -1) & [False, True], np.nan, x * [1, 3])

    return lsig.Model({"x": stats.uniform(-2, 4)}, forward, lsig.Gaussian(sd=1e-5))


@pytest.mark.parametrize("how", ["raises", "gives NaN"])
def test_failed_draws_are_dropped_counted_and_leave_the_truncated_prior(how):
    with pytest.raises((lsig.InputError, RuntimeError)):
        lsig.information(fragile(how), [1], inner=100)
    with pytest.warns(lsig.LsigWarning, match="Dropped.*changes the prior") as caught:
        found = lsig.information(
            fragile(how), [0], outer=100, inner=1000, rng=0, gaps="drop-simulations"
        )
    failed, tried = (int(word.replace(",", "")) for word in str(caught[0].message).split()[1:4:2])
    assert failed / tried == pytest.approx(0.25, abs=0.04)
    assert found.value == pytest.approx(math.log(3 / 1e-5) - stats.norm.entropy(), abs=0.03)
    assert found.errors["x"].before == pytest.approx(3 / 12**0.5, rel=0.05)


def test_a_simulator_that_always_fails_shows_its_own_error():
    model = lsig.Model(
        {"x": stats.uniform(-9, 1)},
        fragile("raises").forward,
        lsig.Poisson(),
        ["a", "b"],
        gaps="drop-simulations",
    )
    with pytest.raises(RuntimeError, match="diverged"):
        lsig.select(model, 1, "gaussian", samples=300)


@pytest.mark.parametrize("method", ["lsig", "nmc_greedy", "gaussian"])
@pytest.mark.parametrize("exact", [False, True])
def test_the_papers_methods_pick_the_groups_that_tell_most(method, exact):
    # Independent readings, so a group's information is the sum of its own.
    spreads = np.array([1.2, 0.0, 0.9, 0.9, 0.3, 0.3, 0.8, 0.8])
    model = LinearGaussian(np.diag(spreads), np.eye(8), np.eye(8))
    if not exact:
        model = lsig.Model(model.prior, model.forward, lsig.Gaussian(sd=1))
    sizes = {"lsig": {"outer": 8000}, "nmc_greedy": {"outer": 20_000, "inner": 1000}}
    settings = sizes.get(method, {"samples": 20_000})
    design = lsig.select(model, 2, method, groups=list("AABBCCDD"), rng=0, **settings)
    assert design.candidates[0] == "B"
    assert design.candidates[1] in "AD"


def test_a_users_method_opts_in_to_targets_and_groups(monkeypatch):
    @dataclass
    class Single(Method):
        def choose(self, model, arrays, constraints, rng):
            return [0]

    @dataclass
    class General(Method):
        def choose(self, model, arrays, constraints, rng, objective=None):
            return greedy(objective.gaussian(Sample.draw(model, 2000, rng)).gains, constraints)

    monkeypatch.setitem(METHODS, "single", Single)
    monkeypatch.setitem(METHODS, "general", General)
    model = lsig.Model(
        dict.fromkeys("ab", stats.norm()),
        lambda x: x[:, [0, 0, 1, 1]] * [3, 3, 1, 1],
        lsig.Gaussian(sd=1),
    )
    groups = list("PPQQ")
    assert lsig.select(model, 1, "general", groups=groups, rng=0).candidates == ["P"]
    assert lsig.select(model, 1, "general", groups=groups, target="b", rng=0).candidates == ["Q"]
    with pytest.raises(lsig.InputError, match="cannot pick groups"):
        lsig.select(model, 1, "single", groups=groups)
    with pytest.raises(lsig.InputError, match="cannot choose for a target"):
        lsig.select(model, 1, "single", target="b")
