"""Experiments of many settings: levels, log ranges, costs, regions, and the run sheet."""

import pickle
import runpy
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats
from scipy.spatial.distance import pdist
from scipy.special import entr, logsumexp

import lsig
from lsig.cli import main
from lsig.methods import METHODS
from lsig.objectives.laplace import LaplaceScorer, Linearisation
from lsig.objectives.one_step import sampled_gains
from lsig.objectives.quantities import Quantities
from lsig.report.plots.runs import profiles_in
from lsig.simulation.points import Point, named_points, space_filling
from lsig.simulation.settings import checked_ranges
from lsig.simulation.sites import points_of
from studies import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::lsig.LsigWarning")

NORMALS = {"a": stats.norm(), "b": stats.norm()}
MIXED = {
    "dose": lsig.Range(1e-6, 1e-2, log=True),
    "buffer": lsig.Levels(["tris", "hepes, pH 7", "=1"]),
    "t": (0, 4),
}
QUICK = {"samples": 1500, "effort": 10**7}
SIZES = {"outer": 100, "inner": 300, "bounds": "plain"}


def response(dose, buffer, t, a, b):
    return a * np.log10(dose / 1e-6) * (buffer == "tris") + b * t * (buffer != "tris")


def mixed(**keywords):
    noise = lsig.Gaussian(sd=2)
    return lsig.Model.from_function(
        response, NORMALS, noise, ranges=MIXED, vectorised="all", **keywords
    )


def plane(d, sd=3.0, **keywords):
    prior, ranges = {f"b{at}": stats.norm() for at in range(d)}, keywords.pop("ranges", None)
    ranges = ranges or {f"x{at}": (-1, 1) for at in range(d)}
    return lsig.Model(prior, lambda p, x: p @ x.T, lsig.Gaussian(sd=sd), ranges=ranges, **keywords)


def plane_nats(points, sd=3.0):
    x = np.array(points, dtype=float)
    return np.linalg.slogdet(np.eye(x.shape[1]) + x.T @ x / sd**2)[1] / 2


def example(name):
    return runpy.run_path(str(ROOT / f"config/examples/{name}.py"))["model"]


TEXT = st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=6)


@given(st.lists(TEXT, min_size=1, max_size=4, unique=True), st.floats(-12, 3), st.floats(0.1, 9))
def test_a_points_name_leads_back_to_it(levels, start, decades):
    dose = lsig.Range(10**start, 10 ** (start + decades), log=True)
    ranges = checked_ranges({"k": lsig.Levels(levels), "dose": dose, "n": lsig.Levels([96, 6])})
    points = space_filling(pickle.loads(pickle.dumps(ranges)))[::29]
    names = named_points(ranges, points)
    for given_as in (names, list(map(str, names))):
        assert np.array_equal(points_of(given_as, ranges), points)
    assert all(k in levels and dose[0] <= x <= dose[1] and n in (6, 96) for k, x, n in names)


def test_a_plain_forward_gets_numbers_and_positions():
    seen = set()

    def forward(parameters, points):
        seen.update(map(tuple, points.tolist()))
        return parameters[:, :1] * points.prod(axis=1)

    ranges = {"kind": lsig.Levels(["off", "on"]), "wells": lsig.Levels([96, 6])}
    design = lsig.select(lsig.Model(NORMALS, forward, lsig.Gaussian(50), ranges=ranges), 2, **QUICK)
    assert seen == {(0, 6), (0, 96), (1, 6), (1, 96)}
    assert design.candidates == [("on", 96)] * 2
    assert type(design.candidates[0][1]) is int


@pytest.mark.parametrize("vectorised", ["points", "none"])
def test_listed_points_may_have_text_costs_and_a_region(vectorised):
    points = pd.DataFrame({"dose": [1e-2, 1e-3, 1e-2], "buffer": ["tris", "tris", "x"], "t": 1})
    model = lsig.Model.from_function(
        response,
        NORMALS,
        lsig.Gaussian(sd=lambda buffer: {"tris": 2, "x": 1}[buffer]),
        points=points,
        costs=lambda buffer: 3 if buffer == "x" else 1,
        allowed=lambda dose, buffer: (dose < 0.005) | (buffer == "x"),
        vectorised=vectorised,
    )
    frame = lsig.design(model, 2, "gaussian", observed=points[:1].assign(y=0.0), **SIZES).to_frame()
    assert frame[["dose", "buffer", "total_cost"]].values.tolist() == [
        [0.01, "x", 3],
        [1e-3, "tris", 4],
    ]


def test_mixed_settings_reach_their_best_and_the_edge_of_a_region():
    model = mixed(allowed=lambda dose, buffer, t: np.where(buffer == "tris", dose < 3e-4, t < 2.9))
    first, second = sorted(lsig.select(model, 2, rng=0, **QUICK).candidates, key=lambda run: run[1])
    assert (first[1] != "tris", second[1]) == (True, "tris")
    assert 2.85 < first[2] < 2.9
    assert 2.7e-4 < second[0] < 3e-4


@pytest.mark.parametrize("sd", [1.0, 1e-5])
@pytest.mark.parametrize("d", [2, 3])
def test_a_curved_edge_is_reached(d, sd):
    """In a ball, the best runs are orthonormal."""
    model = plane(d, sd, allowed=lambda **x: sum(each**2 for each in x.values()) <= 1)
    points = lsig.select(model, d, rng=0, **QUICK | {"effort": 10**8}).candidates
    assert (np.linalg.norm(points, axis=1) <= 1).all()
    assert plane_nats(points, sd) > plane_nats(np.eye(d), sd) - 0.04


@pytest.mark.parametrize("sd", [1.0, 1e-4])
def test_a_budget_is_shared_out_as_an_optimiser_would(sd):
    ranges = dict.fromkeys("xyz", (0, 4))
    model = plane(3, sd, ranges=ranges, costs=lambda x, y, z: 1 + x + 2 * y + 4 * z)
    design = lsig.select(model, 3, budget=12, rng=0, **QUICK | {"effort": 10**8})
    found = optimize.minimize(
        lambda at: -plane_nats(np.diag(at), sd),
        np.ones(3),
        bounds=[(0, 4)] * 3,
        constraints={"type": "ineq", "fun": lambda at: 9 - at @ [1, 2, 4]},
    )
    assert design.cost == pytest.approx((1 + np.array(design.candidates) @ [1, 2, 4]).sum())
    assert design.cost <= 12 + 1e-9
    assert plane_nats(design.candidates, sd) > -found.fun - 0.1


@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_the_region_the_budget_the_required_and_the_distance(method):
    model = mixed(allowed=lambda dose, t: dose * t < 1e-3, costs=lambda t: 1 + t)
    quick = {"refined": QUICK, "nmc_greedy": {"outer": 20, "inner": 20, "shared": True}}
    limits = {"budget": 9, "min_distance": 1, "required": [(1e-5, "tris", 1)]}
    later = model.given([((1e-3, "=1", 3.5), 0.0)], particles=200)
    runs = lsig.select(later, 4, method, rng=0, target=None, **limits, **quick.get(method, {}))
    frame = pd.DataFrame([*runs.candidates, (1e-3, "=1", 3.5)], columns=list(MIXED))
    assert runs.candidates[0] == (1e-5, "tris", 1)
    assert (frame.eval("dose * t")[:-1] < 1e-3).all()
    assert runs.cost == pytest.approx((1 + frame["t"][:-1]).sum())
    assert runs.cost <= 9 + 1e-9
    for _, alike in frame.groupby("buffer"):
        assert (pdist(alike[["dose", "t"]]) >= 1 - 1e-8).all()


def test_random_runs_are_uniform_on_each_scale_within_the_region():
    model = mixed(allowed=lambda t: t > 3)
    runs = [
        run for seed in range(20) for run in lsig.select(model, 200, "random", rng=seed).candidates
    ]
    dose, buffer, t = zip(*runs, strict=True)
    assert stats.kstest(np.log10(dose), stats.uniform(-6, 4).cdf).pvalue > 0.01
    assert stats.kstest(t, stats.uniform(3, 1).cdf).pvalue > 0.01
    assert stats.chisquare(np.unique(buffer, return_counts=True)[1]).pvalue > 0.01


def test_the_baseline_keeps_the_budget_and_the_region():
    model = plane(1, 1.0, ranges={"x": (0, 9)}, costs=lambda x: x, allowed=lambda x: x > 2)
    answer = lsig.design(model, 3, budget=3, outer=1000, inner=1000, **QUICK)
    low, high = answer.baseline[1].interval
    mean = np.log1p(np.linspace(2, 3, 999) ** 2).mean() / 2
    assert abs(mean - (low + high) / 2) < high - low < 0.25
    assert answer.to_frame()["total_cost"].tolist() == pytest.approx([3], abs=0.02)


def test_the_loop_counts_its_costs_and_stays_in_the_region():
    model = mixed(allowed=lambda dose: dose < 1e-3, costs=lambda t: 2 + t)
    run, spent = lsig.Experiment(model, budget=9, particles=300), 0.0
    with pytest.raises(lsig.InputError, match="buys nothing"):  # noqa: PT012
        for _ in range(5):
            design = run.next()
            assert design.candidates[0][0] < 1e-3
            run.observe(design, [0.0])
            spent += design.cost
    assert 7 < spent <= 9 + 1e-9


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda: lsig.Range(0, 1, log=True), "must start above 0"),
        (lambda: lsig.Levels("tris"), "takes a list"),
        (lambda: lsig.Levels([1, 1.0]), "each once"),
        (lambda: plane(1, ranges={"x": ["a", "b"]}), r"ranges\['x'\].*Levels"),
        (lambda: plane(101), "at most 100"),
        (lambda: mixed(allowed=lambda t: t > 5), "nothing is allowed"),
        (lambda: mixed(allowed=lambda t: t - 1), "must be true or false"),
        (lambda: mixed(allowed=lambda time: time > 1), "allowed needs 'time'"),
        (lambda: lsig.select(mixed(costs=lambda t: 1 - t), 1), r"costs is -\S+ at \("),
        (lambda: lsig.select(mixed(), 1, costs=[1, 2]), "a function of the settings"),
        (lambda: lsig.select(mixed(), 1, required=[(1e-3, "tri", 1)]), "Did you mean 'tris'"),
        (lambda: lsig.select(mixed(), 1, required=[(0, "tris", 1)]), "outside the ranges"),
        (lambda: lsig.select(mixed(), 1, required=[{"dose": 1e-3}]), "no value for 'buffer'"),
        (
            lambda: lsig.select(mixed(allowed=lambda t: t > 2), 1, required="(1e-3, tris, 1)"),
            r"\(0.001, tris, 1\) is not allowed",
        ),
    ],
)
def test_a_mistake_is_named(act, message):
    with pytest.raises(lsig.InputError, match=message):
        act()


def test_next_to_nothing_and_a_cap_among_many_settings_are_warned_of():
    with pytest.warns(lsig.LsigWarning, match="Next to nothing is allowed"):
        design = lsig.select(mixed(allowed=lambda t: abs(t - 1.23) < 5e-4), 2, "gaussian")
    assert [run[2] for run in design.candidates] == pytest.approx([1.23] * 2, abs=5e-4)
    with pytest.warns(lsig.LsigWarning, match="Under a cap.*sparse"):
        assert lsig.select(plane(5), 2, simulations=100).sample_draws <= 100


FILE = """
import lsig, numpy as np
from scipy import stats
model = lsig.Model.from_function(
    lambda T, t, rank, lid, buffer, a: a * (T + t) * (buffer != "tris") * lid * rank,
    {"a": stats.norm()}, lsig.Gaussian(sd=9), vectorised="all",
    ranges={"T": lsig.Range(0.1, 1 / 3, log=True), "t": (0, 1), "rank": lsig.Levels([1, 2]),
            "lid": lsig.Levels([False, True]), "buffer": lsig.Levels(["tris", "=NA, 1"])},
)
"""


@pytest.mark.slow
@pytest.mark.parametrize("cap", [[], ["--simulations=500"]])
def test_the_run_sheet_with_results_is_the_next_rounds_observations(
    cap, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lab.py").write_text(FILE)
    words = ["design", "lab.py", "-k2", "--method=gaussian", "--outer=99", "--inner=300", *cap]
    assert main([*words, "--require", '"(0.2, 1, 2, True, ""=NA, 1"")"']) == 0
    lines = (tmp_path / "design/design.tsv").read_text().splitlines()
    rows = [f"{line}\t{cell}" for line, cell in zip(lines, ["yield", 3, ""], strict=True)]
    (tmp_path / "done.tsv").write_text("\n".join(rows))
    capsys.readouterr()
    assert main([*words, "--observed", "done.tsv", "--out", "next"]) == 0
    assert "not used" not in capsys.readouterr().err
    model = runpy.run_path("lab.py")["model"]
    frame = lsig.design(
        model, 1, "random", required=[(0.2, 1, 2, True, "=NA, 1")], **SIZES
    ).to_frame()
    for data in ("done.tsv", frame.assign(value=3)):
        seen = lsig.Experiment(model.given(data, particles=100)).observations
        assert seen == [((0.2, 1, 2, True, "=NA, 1"), 3)]


def test_profiles_are_numbered_settings_of_one_range():
    ranges = {f"T{at}": (0, 1) for at in (10, 2, 1, 3)} | {"T4": (0, 2), "x1": (0, 1), "x2": (0, 1)}
    assert profiles_in(checked_ranges(ranges)) == {"T": [2, 1, 3, 0]}
    assert str(Point([1e-6, "a b", 3])) == "(1e-06, a b, 3)"


@pytest.mark.parametrize(("d", "k", "figures"), [(3, 2, "Where the picks"), (9, 1, "Profiles")])
def test_the_page_shows_the_settings(d, k, figures):
    page = lsig.design(plane(d), k, "random", **SIZES)._repr_html_()
    assert figures in page
    assert all(f">x{at}</th>" in page for at in range(d))


def decay(noise, **keywords):
    prior = {"height": stats.norm(5, 1), "rate": stats.lognorm(0.4)}
    return lsig.Model.from_function(
        lambda t, height, rate: height * np.exp(-rate * t),
        prior,
        noise,
        vectorised="all",
        **keywords,
    )


def fisher_nats(draws, times, sd, target=False):
    height, rate, t = draws[:, :1], draws[:, 1:], np.array(times)
    slopes = (
        np.stack([np.exp(-rate * t), -0.4 * height * rate * t * np.exp(-rate * t)], axis=2) / sd
    )
    precision = np.eye(2) + slopes.swapaxes(1, 2) @ slopes
    if target:
        return -np.log(np.linalg.inv(precision)[:, 1, 1]).mean() / 2
    return np.linalg.slogdet(precision)[1].mean() / 2


@pytest.mark.parametrize("target", [False, True])
def test_the_laplace_criterion_matches_analytic_slopes(target):
    model, times = decay(lsig.Gaussian(0.01), points={"t": [0.0, 0.5, 2.0]}), [0.0, 0.5, 2.0]
    draws, targets = model.draw(40_000, np.random.default_rng(0)), Quantities(("rate",), True)
    criterion = Linearisation(model, targets if target else None, draws, 20).criterion(model)
    values = [fisher_nats(draws[:20], [times[0], t], 0.01, target) for t in times]
    assert criterion.value([0, 2]) == pytest.approx(values[2], abs=0.03)
    assert criterion.value([0]) + criterion.gains([0]) == pytest.approx(values, abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("target", [None, "rate"])
def test_with_next_to_no_noise_the_design_is_the_best_by_fisher_information(target):
    model = decay(lsig.Gaussian(1e-6), ranges={"t": (0, 10)})
    draws, grid = model.draw(2000, np.random.default_rng(1)), np.linspace(0, 3, 16)
    designs = combinations_with_replacement(grid, 2)
    best = max(fisher_nats(draws, each, 1e-6, bool(target)) for each in designs)
    found = np.ravel(lsig.select(model, 2, target=target, rng=0, samples=9000).candidates)
    assert fisher_nats(draws, found, 1e-6, bool(target)) > best - 0.02


def test_the_laplace_score_counts_other_modes():
    """A sine of t f, for f from 0 to 2 pi, has 2 t modes."""
    model = lsig.Model.from_function(
        lambda t, f: np.sin(f * t),
        {"f": stats.uniform(0, 2 * np.pi)},
        lsig.Gaussian(1e-5),
        points={"t": [0.25, 1.0, 2.0]},
        vectorised="all",
    )
    linearisation = Linearisation(model, None, model.draw(4000, np.random.default_rng(0)), 400)
    scorer = LaplaceScorer(linearisation, model)
    losses = scorer.losses([[0], [1], [2]], 1)
    penalties = [each.mean() + scorer.criterion.value([at]) for at, each in enumerate(losses)]
    assert penalties == pytest.approx(np.log([1, 2, 4]), abs=0.3)


@pytest.mark.parametrize("limit", [1e9, 1.0, 0.05])
@pytest.mark.parametrize("law", [stats.norm, stats.logistic])
def test_one_reading_under_varying_noise_matches_quadrature(law, limit):
    noise = lsig.Gaussian("s")
    if law is stats.logistic:
        noise = lsig.Distribution(lambda prediction, s: stats.logistic(prediction, s))
    prior = {"a": stats.norm(), "s": stats.lognorm(1, scale=0.2)}
    model = lsig.Model(prior, lambda x: x[:, :1], lsig.Censored(noise, -limit, 2 * limit))
    draws, predictions = model.simulate(20_000, np.random.default_rng(0))
    y = np.sinh(np.linspace(np.arcsinh(max(-limit, -60)), np.arcsinh(min(2 * limit, 60)), 1500))
    each = law(draws[:3000, :1], draws[:3000, 1:])
    cells = np.diff(each.cdf(y), prepend=0, append=1).clip(0)
    truth = entr(cells.mean(axis=0)).sum() - entr(cells).sum(axis=1).mean()
    assert sampled_gains(model.noise, predictions)[0] == pytest.approx(truth, abs=0.05)


def test_particles_that_have_lost_the_true_mode_recover_it():
    model = lsig.Model.from_function(
        lambda t, a: np.where(t == 0, a**2, a),
        {"a": stats.norm()},
        lsig.Gaussian(0.01),
        points={"t": [0, 1]},
        vectorised="all",
    )
    run = lsig.Experiment(model, particles=500, repeats=9)
    run.observe([0] * 4, [1.0] * 4)
    state = run.posterior.state
    state["coordinates"], state["evidence"] = np.abs(state["coordinates"]), state["evidence"] - 0.7
    run.observe(1, -1.0)
    assert run.summary()["mean"]["a"] == pytest.approx(-1, abs=0.002)
    assert not run.posterior.warnings()
    a = np.linspace(-1.1, -0.9, 2001)
    centres = run.posterior.state["centres"]
    logs = stats.norm.logpdf([1] * 4 + [-1], np.c_[a**2, a**2, a**2, a**2, a], 0.01).sum(axis=1)
    logs += stats.norm.logpdf(a) - stats.norm.logpdf([1] * 4 + [-1], centres, 0.01).sum()
    assert run.posterior.state["evidence"] == pytest.approx(logsumexp(logs) + np.log(1e-4), abs=0.6)


@pytest.mark.slow
@pytest.mark.parametrize(("d", "share"), [(8, 0.99), (20, 0.97)])
def test_screening_comes_near_a_hadamard_matrix(d, share):
    points = lsig.select(plane(d), d, rng=0).candidates
    assert plane_nats(points) > share * d * np.log1p(d / 9) / 2


@pytest.mark.slow
def test_a_hundred_settings_reach_their_corners():
    points = np.array(lsig.select(plane(100), 4, rng=0, samples=3000, effort=10**8).candidates)
    assert plane_nats(points) > 0.97 * 4 * np.log1p(100 / 9) / 2


@pytest.mark.slow
def test_the_reactors_design_beats_the_published_one():
    model = example("reactor")
    designs = lsig.select(model, 1, rng=0, effort=3 * 10**8).candidates, [(5, 494, *[300] * 7)]
    ours, theirs = (lsig.information(model, candidates=at, outer=300, rng=0) for at in designs)
    assert ours.lower > theirs.upper
    # Its published value by the Laplace approximation is 12.78.
    assert theirs.interval[0] < 12.78 < theirs.interval[1]


@pytest.mark.slow
def test_a_ces_campaign_learns_far_more_than_random_questions_do():
    table = lsig.campaigns(example("ces"), 5, "adaptive", runs=4, particles=1000)
    assert table["lower"].iloc[-1] > 9.7
