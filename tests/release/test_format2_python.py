"""The calls and attributes that format 2's manual added to the Python interface."""

import numpy as np
import pandas as pd
import pytest
from released import (
    NAMES,
    SPREADS,
    TOLERANCE,
    assert_leading,
    exact,
    forward,
    four_model,
    four_table,
    linear_information,
    prior,
    read,
    two_level_table,
)
from released2 import (
    COLUMNS,
    LEFT,
    PARAMETERS,
    Q_GIVEN_B,
    censored_information,
    field_error,
    runs,
    skip_drawing,
)
from scipy import stats

import lsig

pytestmark = pytest.mark.filterwarnings("ignore::lsig.LsigWarning")

SIZES = {"outer": 1000, "inner": 1000}
SMALL = {"outer": 50, "inner": 200}
UNIT = lsig.Gaussian(sd=1)
QUANTITIES = {"twice_r": lambda x: 2 * x[:, 2], "sign": lambda x: np.where(x[:, 3] > 0, "up", "dn")}
NORMALS = dict.fromkeys(PARAMETERS, stats.norm())


def named_model(**keywords):
    return four_model(parameters=PARAMETERS, **keywords)


def select(model, k, **keywords):
    return lsig.select(model, k, "gaussian", rng=0, **keywords)


def moments(model, column):
    draws = model.simulate(2000, np.random.default_rng(0))[0][:, column]
    return draws.mean(), draws.std()


class Counted:
    """The four candidates' model, which counts its simulations."""

    def __init__(self):
        self.count = 0
        self.model = lsig.Model(prior, self.forward, UNIT, NAMES)

    def forward(self, parameters):
        self.count += len(parameters)
        return forward(parameters)


def peaked(x, points):
    """The signal is strongest where the first coordinate is 2: three times the noise."""
    return x * 3 * np.exp(-((points[:, 0] - 2) ** 2))


def one_normal(size, rng):
    return rng.standard_normal((size, 1))


@pytest.fixture(scope="module")
def answer():
    costs = dict(zip(NAMES, [1, 2, 3, 4], strict=True))
    return lsig.design(named_model(), 2, compare=[["a", "c"]], costs=costs, samples=1000, **SIZES)


def test_an_answer_has_its_attributes(answer):
    assert isinstance(answer, lsig.Answer)
    assert isinstance(answer.design, lsig.Design)
    chosen = answer.design
    assert (chosen.candidates, chosen.method, chosen.cost) == (["b", "d"], "refined", 6)
    assert chosen.members is None
    values = [each.value for each in answer.estimates]
    assert values == pytest.approx([exact([1]), exact([1, 3])], abs=TOLERANCE)
    assert isinstance(answer.baseline[2], lsig.Estimate)
    assert exact([0, 2]) < answer.baseline[2].value < values[1]
    assert all(isinstance(each, lsig.Estimate) for each in answer.random[2])
    assert 0 < answer.baseline_lead[0] < answer.baseline_lead[1]
    assert (answer.posterior, answer.errors_by_place) == (None, None)
    assert list(answer.picks) == [1, 3]
    assert len(answer.alternatives.last) == len(answer.alternatives.further) == 4
    for texts in (answer.findings(), [answer.basis], [str(answer)], [answer._repr_html_()]):
        assert texts
        assert all(isinstance(text, str) and text for text in texts)
    assert all(isinstance(text, str) for text in answer.warnings)


def test_a_comparison_is_valued_on_the_same_samples(answer):
    (own,) = answer.comparisons
    assert list(own.indices) == [0, 2]
    assert own.estimates[-1].value == pytest.approx(exact([0, 2]), abs=TOLERANCE)
    assert own.lead == pytest.approx(exact([1, 3]) - exact([0, 2]), abs=TOLERANCE)
    assert own.lead_interval[0] < own.lead < own.lead_interval[1]
    assert 0 < own.lead_error < 0.1


def test_an_estimate_has_an_interval_and_an_error_for_each_named_parameter(answer):
    estimate = answer.estimates[-1]
    low, high = estimate.interval
    assert low < estimate.lower < high < low + 0.5
    assert set(estimate.errors) == set(PARAMETERS)
    error = estimate.errors["q"]
    assert isinstance(error, lsig.Error)
    assert (error.before, error.after) == pytest.approx((1, LEFT["q"]), rel=0.15)
    assert error.interval[0] < error.after < error.interval[1]
    assert 0 < error.standard_error < 0.05
    assert not error.is_category


def test_an_answer_gives_and_saves_its_tables(answer, tmp_path):
    answer.save(tmp_path / "out")
    columns = [*COLUMNS["design"][:-2], "total_cost", *COLUMNS["design"][-2:]]
    for table in (answer.to_frame(), read(tmp_path / "out/design.tsv")):
        assert_leading(table, columns)
        assert table[["candidate", "total_cost"]].to_numpy().tolist() == [["b", 2], ["d", 6]]
    for table in (answer.errors_frame(), read(tmp_path / "out/targets.tsv")):
        assert_leading(table, COLUMNS["targets"])
        after = table.set_index(["rank", "target"])["after"]
        assert [after[1, "s"], after[2, "s"]] == pytest.approx([1, LEFT["s"]], rel=0.15)
    assert "<html" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_design_has_a_fixed_seed_which_is_rng_or_seed():
    def value(**seed):
        return lsig.design(four_model(), 1, "gaussian", **SMALL, **seed).estimates[0].value

    assert value() == value(rng=0) != value(rng=1) == value(seed=1)


def test_a_methods_own_sample_sizes_go_in_settings():
    answer = lsig.design(four_model(), 1, "lsig", settings={"outer": 70, "inner": 80}, **SMALL)
    assert answer.design.sample_draws == 150
    assert (answer.estimates[0].outer, answer.estimates[0].inner) == (50, 200)


def test_information_takes_a_design_positions_or_names():
    model = four_model()
    ways = [{"indices": select(model, 2)}, {"indices": [1, 3]}, {"candidates": ["b", "d"]}]
    assert len({lsig.information(model, **way, rng=0, **SMALL).value for way in ways}) == 1


def test_a_model_keeps_its_new_arguments():
    def log_prior(x):
        return -(x**2).sum(axis=1) / 2

    model = named_model(quantities=QUANTITIES, log_prior=log_prior, gaps="drop-simulations")
    assert (list(model.parameters), list(model.quantities)) == (PARAMETERS, list(QUANTITIES))
    assert model.gaps == "drop-simulations"
    assert model.log_prior(np.ones((1, 4))) == pytest.approx([-2])
    assert (model.ranges, model.points) == (None, None)


def test_a_dict_of_distributions_is_a_prior_that_names_the_parameters():
    stated = {"width": stats.uniform(2, 1), "count": stats.poisson(3)}
    model = lsig.Model(stated, lambda x: x, UNIT)
    assert list(model.parameters) == ["width", "count"]
    width, count = model.simulate(2000, np.random.default_rng(0))[0].T
    assert (width.min(), width.max(), count.mean()) == pytest.approx((2, 3, 3), abs=0.2)
    assert (count % 1 == 0).all()


@pytest.mark.parametrize(
    "density",
    [
        {"prior": {"x": stats.norm()}},
        {"prior": one_normal, "log_prior": lambda x: -(x[:, 0] ** 2) / 2},
    ],
    ids=["dict", "log_prior"],
)
def test_a_density_lifts_the_ceiling_unless_the_bounds_are_plain(density):
    model = lsig.Model(forward=lambda x: x * [1, 1], noise=lsig.Gaussian(sd=1e-4), **density)
    closed = lsig.information(model, [0], outer=200, inner=100, rng=0)
    assert (closed.lower, closed.upper) == pytest.approx([np.log(1e4)] * 2, abs=0.5)
    plain = lsig.information(model, [0], outer=200, inner=100, rng=0, bounds="plain")
    assert plain.lower <= np.log(101) + 1e-9
    assert not plain.reliable


@pytest.mark.parametrize(("method", "samples"), [("refined", 1000), ("gaussian", 2000)])
@pytest.mark.parametrize(("target", "picks"), [("r", "c"), ("twice_r", "c"), (["r", "s"], "cd")])
def test_a_design_is_for_its_targets(method, samples, target, picks):
    model = named_model(quantities=QUANTITIES)
    chosen = lsig.select(model, len(picks), method, target=target, samples=samples, rng=0)
    assert sorted(chosen.candidates) == list(picks)


def test_a_targets_information_and_error_are_its_own():
    model = named_model(quantities=QUANTITIES)
    estimate = lsig.information(model, [1, 2], target="twice_r", rng=0, **SIZES)
    assert estimate.value == estimate.lower == pytest.approx(exact([2]), abs=0.12)
    error = estimate.errors["twice_r"]
    assert (error.before, error.after) == pytest.approx((2, 2 * LEFT["r"]), rel=0.15)


def test_a_category_has_the_share_that_is_named_rightly():
    model = named_model(quantities=QUANTITIES)
    error = lsig.information(model, [3], target="sign", rng=0, **SIZES).errors["sign"]
    assert error.is_category
    share = 0.5 + np.arctan(SPREADS[3]) / np.pi
    assert (error.before, error.after) == pytest.approx((0.5, share), abs=0.08)


def test_a_candidate_as_the_target_is_never_picked():
    model = lsig.Model(prior, lambda x: x[:, [0, 0, 1]] * [5, 2, 9], UNIT, ["far", "near", "loud"])
    assert select(model, 1, target="far").candidates == ["near"]


def test_a_target_of_the_linear_gaussian_model_is_exact():
    model = lsig.models.linear_gaussian(n=6, d=2)
    estimate = lsig.information(model, [0, 4], target=["x0", "x1"])
    assert estimate.value == pytest.approx(lsig.information(model, [0, 4]).value)
    assert estimate.standard_error == 0


def test_the_logarithm_rule_and_widest_are_settings():
    model = lsig.models.linear_gaussian(n=9, d=5)
    answer = lsig.design(model, 2, "lsig", logarithm=True)
    expected = linear_information(answer.design.indices, 9, 5, 1, 0.1, 1, 1 / 5, 0.01, 1 / 9)
    assert answer.estimates[-1].value == pytest.approx(expected)
    model = lsig.Model(one_normal, peaked, UNIT, points=np.linspace(0, 9, 901)[:, None])
    (index,) = lsig.select(model, 1, rng=0, samples=500, widest=200).indices
    assert index == pytest.approx(200, abs=40)


@pytest.mark.parametrize("form", ["frame", "dict", "columns"])
def test_a_tables_quantities_are_targets(form):
    table, parameters = runs()
    if form == "columns":
        model = lsig.Model.from_ensemble(table.join(parameters), UNIT, quantities=PARAMETERS)
    else:
        # Frames are matched by their index.
        given = parameters[::-1] if form == "frame" else {"r": parameters["r"].to_numpy()}
        model = lsig.Model.from_ensemble(table, UNIT, quantities=given)
    assert list(model.candidates) == NAMES
    assert select(model, 1, target="r").candidates == ["c"]


def test_a_reconstruction_has_the_error_of_the_whole_field():
    answer = lsig.design(four_model(), 1, "gaussian", reconstruct=True, forbidden=["b"], **SIZES)
    assert answer.design.candidates == ["d"]
    error = answer.estimates[0].errors["all"]
    assert (error.before, error.after) == pytest.approx(
        (field_error([]), field_error([3])), rel=0.1
    )
    by_place = SPREADS * [1, 1, 1, LEFT["s"]]
    assert answer.errors_by_place == pytest.approx(by_place, rel=0.15)


def test_noise_that_is_included_needs_no_likelihood():
    table, parameters = runs()
    noisy = table + np.random.default_rng(1).standard_normal(table.shape)
    model = lsig.Model.from_ensemble(noisy, lsig.Included(), quantities=parameters)
    chosen = select(model, 1, target="s")
    assert chosen.candidates == ["d"]
    error = lsig.information(model, chosen, target="s", rng=0).errors["s"]
    assert error.after == pytest.approx(LEFT["s"], rel=0.15)
    assert select(model, 1, reconstruct=True).candidates == ["b"]


def test_censored_readings_tell_less():
    noise = lsig.Censored(UNIT, lower=3, upper=4)
    model = lsig.Model.from_ensemble(two_level_table(0.0, 3.0), noise)
    estimate = lsig.information(model, [1], outer=4000, inner=500, rng=0)
    assert estimate.value == pytest.approx(censored_information((0, 3), 3, 4), abs=0.05)


def test_a_reading_at_a_limit_says_only_that_it_is_there_or_beyond():
    model = lsig.Model(one_normal, lambda x: x * [1, 1], lsig.Censored(UNIT, 0), ["a", "b"])
    assert moments(model.given({"a": 0}), 0)[0] == pytest.approx(-(np.pi**-0.5), abs=0.12)


@pytest.mark.parametrize("form", ["pairs", "dict", "series", "frame", "path"])
def test_given_takes_data_in_any_form(form, tmp_path):
    frame = pd.DataFrame({"candidate": ["b"], "value": [3.0]})
    frame.to_csv(tmp_path / "so_far.csv", index=False)
    forms = {"pairs": [("b", 3)], "dict": {"b": 3}, "series": pd.Series({"b": 3}), "frame": frame}
    model = four_model()
    later = model.given(forms.get(form, tmp_path / "so_far.csv"))
    assert isinstance(later, lsig.Model)
    assert moments(later, 1) == pytest.approx(Q_GIVEN_B, abs=0.08)
    assert moments(model, 1) == pytest.approx((0, 1), abs=0.12)


@pytest.mark.parametrize("options", [{"particles": 1000}, {"update": "gaussian"}])
def test_a_model_given_data_is_asked_about_the_next_measurements(options):
    later = lsig.Model(NORMALS, forward, UNIT, NAMES).given({"b": 3}, rng=0, **options)
    assert moments(later, 1) == pytest.approx(Q_GIVEN_B, abs=0.08)
    assert select(later, 3, required=["b"]).candidates == ["d", "c", "a"]
    again = lsig.information(later, [1], rng=0, **SIZES).value
    assert again == pytest.approx(np.log(19 / 10) / 2, abs=0.12)


def test_design_takes_observations_and_reports_the_posterior(tmp_path, monkeypatch):
    skip_drawing(monkeypatch)
    answer = lsig.design(named_model(), 1, "gaussian", observed={"b": 3}, **SMALL)
    assert answer.design.candidates == ["d"]
    answer.save(tmp_path)
    table = read(tmp_path / "posterior.tsv")
    assert_leading(table, COLUMNS["posterior"])
    for frame in (table.set_index("name"), answer.posterior.to_frame()):
        mean, sd = Q_GIVEN_B
        assert frame.loc["q", ["mean", "sd"]].tolist() == pytest.approx([mean, sd], abs=0.08)
        ends = stats.norm(mean, sd).interval(0.95)
        assert frame.loc["q", ["low", "high"]].tolist() == pytest.approx(ends, abs=0.2)


def test_data_that_do_not_fit_warn_or_stop():
    with pytest.warns(lsig.LsigWarning):
        four_model().given({"a": 30})
    for observed in ({"a": np.inf}, {"z": 1}):
        with pytest.raises(lsig.InputError):
            four_model().given(observed)


def test_an_experiment_asks_observes_and_resumes():
    model = lsig.Model(NORMALS, forward, UNIT, NAMES)
    run = lsig.Experiment(model, rng=0, particles=1000, samples=1000)
    assert isinstance(run.next(), lsig.Design)
    assert run.next().candidates == run.next().candidates == ["b"]
    assert run.next(forbidden=["b"]).candidates == ["d"]
    run.observe("b", 3)
    with pytest.raises(lsig.InputError):
        run.observe("d", np.inf)
    assert run.observations == [("b", 3)]
    summary, samples = run.summary(), run.samples(1000)
    assert_leading(summary, COLUMNS["posterior"][1:])
    assert list(summary.index) == PARAMETERS
    assert summary.loc["q", ["mean", "sd"]].tolist() == pytest.approx(Q_GIVEN_B, abs=0.08)
    assert samples.shape == (1000, 4)
    assert samples[:, 1].mean() == pytest.approx(Q_GIVEN_B[0], abs=0.08)
    for later in (run.model, model.given(run.observations, particles=1000)):
        assert moments(later, 1) == pytest.approx(Q_GIVEN_B, abs=0.08)
    pair = run.next(k=2)
    run.observe(pair, [1, -1])
    run.observe(["a"], [0.5])
    assert run.observations == [("b", 3), ("d", 1), ("c", -1), ("a", 0.5)]


def test_an_experiments_constraints_are_the_whole_campaigns():
    limits = {"required": ["a"], "costs": [2, 3, 1, 3], "budget": 4}
    run = lsig.Experiment(four_model(), "gaussian", rng=0, **limits)
    for expected in "ac":
        assert run.next().candidates == [expected]
        run.observe(expected, 0)


def test_campaigns_play_the_named_policies_and_ones_own():
    def weakest(experiment, count, rng):
        assert isinstance(experiment, lsig.Experiment)
        assert isinstance(rng, np.random.Generator)
        return ["faint", "weak"][len(experiment.observations) :][:count]

    names = ["faint", "weak", "strong"]
    model = lsig.Model({"x": stats.norm()}, lambda x: x * [0.01, 0.02, 30], UNIT, names)
    policies = {"adaptive": "adaptive", "mine": weakest}
    table = lsig.campaigns(model, 2, policies, runs=8, particles=300, rng=0)
    assert_leading(table, COLUMNS["campaign"])
    steps = [[policy, step, 8] for policy in policies for step in (1, 2)]
    assert table[["policy", "step", "runs"]].to_numpy().tolist() == steps
    nats = np.log(901) / 2
    assert table["lower"][:2].tolist() == pytest.approx([nats] * 2, abs=1.8)
    assert table["lower"][2:].tolist() == pytest.approx([0, 0], abs=0.1)
    assert table["adaptive_lead"][:2].isna().all()
    assert table["adaptive_lead"][2:].tolist() == pytest.approx([nats] * 2, abs=1.8)

    table = lsig.campaigns(model, 2, runs=2, batch=2, particles=300)
    assert table["policy"].tolist() == ["adaptive", "static", "random"]
    assert table["step"].tolist() == [2, 2, 2]


def test_tabulate_simulates_once_and_gives_the_table_of_a_capped_design():
    counted = Counted()
    table = lsig.tabulate(counted.model, 500, rng=2, cores=1)
    assert isinstance(table, lsig.Ensemble)
    assert list(table.candidates) == NAMES
    spent = counted.count
    assert 450 < spent <= 500
    on_table = lsig.design(table, 2, "gaussian", rng=2)
    assert (on_table.design.candidates, counted.count) == (["b", "d"], spent)
    capped = lsig.design(four_model(), 2, "gaussian", rng=2, simulations=500)
    pd.testing.assert_frame_equal(capped.to_frame(), on_table.to_frame())
    assert select(lsig.tabulate(named_model(), 500), 1, target="r").candidates == ["c"]


@pytest.mark.parametrize(
    "call",
    [
        lambda model, **cap: lsig.design(model, 1, **cap).design.candidates == ["b"],
        lambda model, **cap: lsig.select(model, 1, **cap).candidates == ["b"],
        lambda model, **cap: abs(lsig.information(model, [1], **cap).value - exact([1])) < 0.3,
    ],
    ids=["design", "select", "information"],
)
def test_simulations_is_a_cap(call):
    counted = Counted()
    assert call(counted.model, simulations=500, rng=0, cores=1)
    assert 0 < counted.count <= 500


def test_a_cache_spares_the_simulator(tmp_path):
    def ask(k):
        counted = Counted()
        answer = lsig.design(counted.model, k, "gaussian", cache=tmp_path, cores=1, **SMALL)
        return answer.to_frame(), counted.count

    (first, spent), (again, checks), (_, for_another_k) = ask(1), ask(1), ask(2)
    assert spent > 2000
    assert max(checks, for_another_k) <= 8
    pd.testing.assert_frame_equal(first, again)


@pytest.mark.parametrize("failure", ["error", "nan"])
def test_gaps_drops_the_draws_that_fail_and_warns(failure):
    def failing(x):
        if failure == "error" and (x[:, 0] > 1).any():
            raise RuntimeError("solver diverged")
        return np.where(x[:, :1] > 1, np.nan, forward(x))

    model = lsig.Model(prior, failing, UNIT, NAMES, gaps="drop-simulations")
    draws, predictions = model.simulate(200, np.random.default_rng(0))
    assert len(draws) == 200
    assert draws[:, 0].max() <= 1
    assert predictions == pytest.approx(draws * SPREADS)
    strict = lsig.Model(prior, failing, UNIT, NAMES)
    with pytest.warns(lsig.LsigWarning):
        chosen = select(strict, 2, gaps="drop-simulations", samples=300, cores=1)
    assert chosen.candidates == ["b", "d"]
    assert chosen.notes
    with pytest.raises((lsig.InputError, RuntimeError)):
        select(strict, 2)


def test_over_ranges_a_candidate_is_a_tuple_of_coordinates():
    model = lsig.Model(one_normal, peaked, UNIT, ranges={"time": (0, 5)})
    assert tuple(model.ranges["time"]) == (0, 5)
    answer = lsig.design(model, 2, required=[(4.321,)], samples=500, **SIZES)
    first, second = answer.design.candidates
    assert isinstance(second, tuple)
    assert first == (4.321,)
    assert second == pytest.approx((2,), abs=0.4)
    assert answer.estimates[-1].value == pytest.approx(exact([1]), abs=TOLERANCE)
    assert answer.to_frame()["time"].tolist() == [first[0], second[0]]
    (one,), (other,) = select(model, 2, min_distance=1).candidates
    assert abs(one - other) >= 1 - 1e-9
    assert moments(model.given([((2,), 3)]), 0) == pytest.approx(Q_GIVEN_B, abs=0.08)
    with pytest.raises(lsig.InputError):
        model.given([((6,), 3)])


def test_points_are_simulated_only_when_they_are_needed():
    asked = set()

    def watched(x, points):
        asked.update(points[:, 0])
        return peaked(x, points)

    points = np.column_stack([np.arange(6.0), np.zeros(6)])
    model = lsig.Model(one_normal, watched, UNIT, points=points)
    assert (model.n, np.asarray(model.points).tolist()) == (6, points.tolist())
    value = lsig.information(model, [2], rng=0, cores=1, **SIZES).value
    assert (value, asked) == (pytest.approx(exact([1]), abs=TOLERANCE), {2})
    assert list(select(model, 1).indices) == [2]


@pytest.mark.parametrize("method", ["refined", "gaussian"])
@pytest.mark.parametrize("groups", [["w1", "w1", "w2", "w2"], "(*)_*"], ids=["labels", "pattern"])
def test_a_pick_is_a_whole_group(method, groups):
    model = lsig.Model(prior, forward, UNIT, ["w1_a", "w1_b", "w2_c", "w2_d"])
    chosen = lsig.select(model, 1, method, groups=groups, rng=0, samples=2000)
    assert (chosen.candidates, list(chosen.indices)) == (["w1"], [0, 1])
    assert [list(each) for each in chosen.members] == [["w1_a", "w1_b"]]
    value = lsig.information(model, chosen, rng=0, **SIZES).value
    assert value == pytest.approx(exact([0, 1]), abs=TOLERANCE)
    partial = select(model, 1, groups=groups, forbidden=["w1_b", "w2_c"])
    assert (partial.candidates, list(partial.indices)) == (["w2"], [3])


@pytest.mark.parametrize(
    ("quota", "picks"),
    [((1, 1), "bc"), ((None, 1), "bc"), ({"north": (2, 2)}, "ac"), ({"south": (0, 1)}, "bc")],
)
def test_regions_have_quotas(quota, picks):
    chosen = select(four_model(), 2, regions=["north", "south"] * 2, per_region=quota)
    assert sorted(chosen.candidates) == list(picks)


def test_a_candidate_may_be_repeated_with_independent_noise():
    model = four_model()
    assert select(model, 3, repeats=2, forbidden=["c", "d"]).candidates == ["b", "b", "a"]
    value = lsig.information(model, [1, 1], rng=0, **SIZES).value
    assert value == pytest.approx(exact([1], sd=0.5**0.5), abs=TOLERANCE)


def test_a_distance_in_km_is_on_the_earth():
    # At 80 degrees north, d is 39 km east of b, and c is 111 km south of it.
    model = four_model(coordinates=[[90, 0], [0, 80], [0, 79], [2, 80]])
    assert select(model, 2, min_distance_km=35).candidates == ["b", "d"]
    assert select(model, 2, min_distance_km=100).candidates == ["b", "c"]


TABLE = four_table(200)
LONG = TABLE.rename_axis("run").reset_index().melt("run", var_name="site", value_name="head")
CODED = TABLE.assign(b=TABLE["b"].mask(TABLE.index == 7, -9999))


@pytest.mark.parametrize(
    ("table", "options", "names"),
    [
        (TABLE, {"columns": ["a", "d"]}, "ad"),
        (TABLE, {"ignore": ["b"]}, "acd"),
        (TABLE.assign(run=range(200)), {}, NAMES),
        (TABLE.rename(columns={"a": "year"}), {"keep": ["year"]}, ["year", *"bcd"]),
        (TABLE.T, {"transpose": True}, NAMES),
        (LONG, {"long": ["run", "site", "head"]}, NAMES),
        (CODED, {"missing": [-9999], "gaps": "drop-candidates"}, "acd"),
    ],
)
def test_a_data_frame_is_read_as_its_file_would_be(table, options, names):
    assert list(lsig.Model.from_ensemble(table, UNIT, **options).candidates) == list(names)


def test_an_xarray_object_is_a_table():
    xarray = pytest.importorskip("xarray")
    cube = (("site", "try"), TABLE.to_numpy().T)
    data = xarray.Dataset({"head": cube, "flow": cube}, {"site": NAMES})
    model = lsig.Model.from_ensemble(data, UNIT, variable="head", run_dimension="try")
    assert (model.n, list(select(model, 2).indices)) == (4, [1, 3])
