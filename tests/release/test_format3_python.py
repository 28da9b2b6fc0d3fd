"""The calls that format 3 added, and the subclasses that its manual shows."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from released import NAMES, SPREADS, assert_leading, four_model, four_table, read
from released2 import LEFT, PARAMETERS, skip_drawing
from released3 import (
    COLUMNS,
    PERFECT,
    WORTH_OF_D,
    assert_posterior,
    gain_tolerance,
    normal_posterior,
    payoff_table,
)
from scipy import integrate, special, stats

import lsig
from lsig.methods import METHODS, Method, Refined
from lsig.objectives.base import Objective
from lsig.objectives.quantities import Quantities
from lsig.objectives.target_criteria import FieldCriterion
from lsig.search.greedy import greedy
from lsig.simulation.priors import Prior
from lsig.simulation.samples import Sample
from lsig.spaces.box import Box
from lsig.spaces.limits import Limits

pytestmark = pytest.mark.filterwarnings("ignore::lsig.LsigWarning")

UNIT = lsig.Gaussian(sd=1)
TIMES = [0.5, 1.0, 2.0]
QUICK = {"rng": 0, "outer": 100, "inner": 300}
# An information's terms have an sd of about 1 at most, so this is five standard errors.
SIZED, NATS = {"rng": 0, "outer": 2500, "inner": 1000}, 0.1


def line(t, slope):
    return slope * t


def pair(t, slope):
    return {"up": slope * t, "down": -2 * slope * t}


def model_of(function=line, prior=None, noise=UNIT, **keywords):
    """By default, a line with a standard normal slope at three times."""
    keywords = {"vectorised": "all"} | keywords
    if "ranges" not in keywords:
        keywords.setdefault("points", {"t": TIMES})
    prior = {"slope": stats.norm()} if prior is None else prior
    return lsig.Model.from_function(function, prior=prior, noise=noise, **keywords)


def assert_last_tells(model, nats):
    assert lsig.information(model, [2], **SIZED).value == pytest.approx(nats, abs=NATS)


def simulated(model, size=5):
    return model.simulate(size, np.random.default_rng(0))


def posterior(model, observed):
    """The mean and sd of the last parameter."""
    draws = simulated(model.given(observed, rng=0), 2000)[0][:, -1]
    return {"mean": draws.mean(), "sd": draws.std()}


def by_points(t, slope, height, power=2):
    assert np.ndim(slope) == 0
    assert list(t) == sorted(set(t))
    return height + slope * t**power


def by_all(t, slope, height, power=2):
    assert np.shape(slope)[1:] == (1,)
    return height + slope * t**power


def by_none(t, slope, height, power=2):
    return height + math.pow(t, power) * float(slope)


@pytest.mark.parametrize(
    ("function", "keywords"),
    [(by_points, {}), (by_all, {"vectorised": "all"}), (by_none, {"vectorised": "none"})],
)
def test_a_function_gets_parameters_constants_and_coordinates_by_name(function, keywords):
    prior = {"height": 10.0, "slope": stats.norm()}
    model = lsig.Model.from_function(function, prior, UNIT, points={"t": TIMES}, **keywords)
    slopes, predictions = simulated(model)
    assert predictions == pytest.approx(10 + slopes * np.square(TIMES))


def test_a_solver_starts_at_the_low_end_of_a_range():
    def solved(t, slope):
        return slope * (t - t[0])

    model = model_of(solved, ranges={"t": (1, 5)}, vectorised="points")
    estimate = lsig.information(model, candidates=[(3.0,)], **SIZED)
    assert estimate.value == pytest.approx(np.log(5) / 2, abs=NATS)


def test_names_that_match_nothing():
    with pytest.raises(lsig.InputError):
        model_of(lambda t, slope, height: height + slope * t)
    with pytest.warns(lsig.LsigWarning, match="spare"):
        model_of(prior={"slope": stats.norm(), "spare": stats.norm()})


def test_a_quantity_takes_parameters_by_name_and_has_its_unit(tmp_path, monkeypatch):
    skip_drawing(monkeypatch)
    model = model_of(quantities={"rise": lambda slope: 10 * slope}, units={"t": "h", "rise": "mm"})
    answer = lsig.design(model, 1, "gaussian", target="rise", **SIZED)
    assert answer.design.candidates == [2.0]
    error = answer.estimates[-1].errors["rise"]
    assert (error.before, error.after) == pytest.approx((10, 10 / np.sqrt(5)), rel=0.1)
    assert "mm" in answer.headline + str(answer)
    answer.save(tmp_path)
    targets = read(tmp_path / "targets.tsv")
    assert_leading(targets, [*COLUMNS["targets"], "unit"])
    assert targets.set_index("target").loc["rise", "unit"] == "mm"


def test_design_takes_units_for_a_table():
    model = lsig.Model.from_ensemble(payoff_table(400), UNIT, quantities=["npv"])
    answer = lsig.design(model, 1, "gaussian", target="npv", units={"npv": "kEUR"}, **QUICK)
    assert answer.errors_frame()["unit"].tolist() == ["kEUR"]


def test_replace_gives_another_model_and_leaves_the_first():
    model = model_of()
    assert_last_tells(model.replace(noise=lsig.Gaussian(sd=2)), np.log(2) / 2)
    assert_last_tells(model, np.log(5) / 2)
    named = four_model().replace(parameters=PARAMETERS)
    assert lsig.select(named, 1, "gaussian", target="r", rng=0).candidates == ["c"]


def test_a_pick_reads_every_output_that_has_noise():
    assert_last_tells(model_of(pair, noise=lsig.Gaussian(sd=2)), np.log(1 + 1 + 4) / 2)
    noise = {"up": UNIT, "down": lsig.Gaussian(sd=4)}
    assert_last_tells(model_of(pair, noise=noise), np.log(1 + 4 + 1) / 2)
    assert_last_tells(model_of(pair, noise={"down": noise["down"]}), np.log(2) / 2)


def test_the_plain_form_takes_outputs():
    model = lsig.Model(
        {"slope": stats.norm()},
        lambda slopes, points: (slopes * points[:, 0])[:, :, None] * [1, -2],
        lsig.Gaussian(sd=2),
        points={"t": TIMES},
        outputs=["up", "down"],
    )
    assert_last_tells(model, np.log(6) / 2)


def test_a_reading_is_named_by_its_point_and_its_output():
    model = model_of(pair)
    answer = lsig.design(model, 1, "gaussian", target="1.0 down", forbidden=["* down"], **SIZED)
    assert answer.design.candidates == [2.0]
    error = answer.estimates[-1].errors["1.0 down"]
    assert (error.before, error.after) == pytest.approx((2, 2 / np.sqrt(5)), rel=0.1)


@pytest.mark.parametrize(
    ("observed", "expected"),
    [
        ([(1, {"up": 1.5, "down": -2})], ([1, -2], [1.5, -2])),
        ([(1, {"up": {"value": 1.5, "sd": 0.5}})], ([1], [1.5], 0.5)),
        ([(1, [None, -2])], ([-2], [-2])),
        (pd.DataFrame({"t": [1, 2], "up": [1.5, None], "down": [None, -2]}), ([1, -4], [1.5, -2])),
        (pd.DataFrame({"t": [1], "output": ["down"], "value": [-2], "sd": [2]}), ([-2], [-2], 2)),
    ],
    ids=["dict", "own noise", "list", "wide table", "long table"],
)
def test_observations_of_some_outputs(observed, expected):
    assert_posterior(posterior(model_of(pair), observed), normal_posterior(*expected))


def test_observed_columns_have_other_names(tmp_path, monkeypatch):
    skip_drawing(monkeypatch)
    observed = pd.DataFrame({"well": ["b"], "head": [3.0]})
    model = four_model(parameters=PARAMETERS, log_prior=lambda x: -(x**2).sum(axis=1) / 2)
    keywords = {"observed": observed, "observed_columns": ["well", "head"]}
    lsig.design(model, 1, "gaussian", **keywords, **QUICK).save(tmp_path)
    row = read(tmp_path / "posterior.tsv").set_index("name").loc["q"]
    assert_posterior(row, normal_posterior([3], [3]))


def test_the_loop_takes_an_observations_own_noise():
    experiment = lsig.Experiment(model_of(), rng=0)
    experiment.observe(1.0, 1.5, sd=0.5)
    row = experiment.summary().loc["slope"]
    assert_posterior(row, normal_posterior([1], [1.5], 0.5))


def test_an_observation_may_be_censored():
    above = stats.norm(0, np.sqrt(2))
    mean = above.pdf(1) / above.sf(1)
    assert posterior(model_of(), [(1.0, ">1")])["mean"] == pytest.approx(mean, abs=0.15)


def test_noise_by_name_is_learnt():
    prior = {"slope": 0.0, "sigma": stats.rv_discrete(values=([1, 4], [0.5, 0.5]))()}
    model = model_of(prior=prior, noise=lsig.Gaussian(sd="sigma"))
    y = np.linspace(-30, 30, 6001)
    densities = stats.norm.pdf(y, 0, [[1], [4]])
    nats = integrate.trapezoid(special.rel_entr(densities, densities.mean(axis=0)).mean(axis=0), y)
    assert lsig.information(model, [2], **SIZED).value == pytest.approx(nats, abs=NATS / 2)


def test_unbind_leaves_the_predictions():
    prior = {"slope": stats.norm(), "sigma": stats.uniform(1, 1)}
    model = model_of(prior=prior, noise=lsig.Gaussian(sd="sigma"))
    draws, bound = simulated(model)
    assert model.noise.unbind(bound) == pytest.approx(draws[:, :1] * TIMES)


def test_noise_as_a_function_of_coordinates_and_constants():
    noise = lsig.Gaussian(sd=lambda sigma, t: sigma * t**3)
    model = model_of(prior={"slope": stats.norm(), "sigma": 2.0}, noise=noise)
    design = lsig.select(model, 1, "gaussian", rng=0)
    assert design.candidates == [0.5]
    assert lsig.information(model, design, **SIZED).value == pytest.approx(np.log(5) / 2, abs=NATS)


@pytest.mark.parametrize(
    ("family", "y"),
    [
        (lambda prediction: stats.t(4, prediction, 1.5), np.linspace(-200, 200, 8001)),
        (lambda prediction: stats.betabinom(20, prediction, 7 - prediction), np.arange(21)),
    ],
    ids=["location", "shape"],
)
def test_any_scipy_distribution(family, y):
    prior = {"slope": stats.rv_discrete(values=([1, 3], [0.5, 0.5]))()}
    levels = family(np.array([[2], [6]]))
    chances = levels.pmf(y) if y.dtype.kind == "i" else levels.pdf(y) * (y[1] - y[0])
    nats = special.rel_entr(chances, chances.mean(axis=0)).mean(axis=0).sum()
    model = model_of(prior=prior, noise=lsig.Distribution(family))
    assert lsig.information(model, [2], **SIZED).value == pytest.approx(nats, abs=NATS / 2)


def test_a_distribution_may_be_censored():
    prior = {"slope": stats.rv_discrete(values=([1, 3], [0.5, 0.5]))()}
    noise = lsig.Censored(lsig.Distribution(lambda prediction: stats.laplace(prediction)), lower=6)
    # Above the limit the two densities are proportional, so only the side of it tells.
    above = stats.laplace([[2], [6]]).sf(6)
    chances = np.hstack([above, 1 - above])
    nats = special.rel_entr(chances, chances.mean(axis=0)).mean(axis=0).sum()
    estimate = lsig.information(model_of(prior=prior, noise=noise), [2], **SIZED)
    assert estimate.value == pytest.approx(nats, abs=NATS / 2)


def test_a_fitted_normal_is_a_prior_with_a_density():
    fit = stats.multivariate_normal([4, 1], [[1, 0.6], [0.6, 1]])
    model = model_of(
        lambda t, slope, height: height + slope * t, fit, parameters=["height", "slope"]
    )
    # The reading at t = 1 has a mean of 5, a variance of 4.2, and a covariance of 1.6 with each.
    expected = (1 + 1.6 / 4.2 * 2, np.sqrt(1 - 1.6**2 / 4.2))
    assert_posterior(posterior(model, [(1.0, 7.0)]), expected)


def as_file(draws, folder):
    draws.to_csv(folder / "fit.csv", index=False)
    return str(folder / "fit.csv")


def as_cmdstan(draws, folder):
    for chain in (0, 1):
        rows = draws[chain::2].assign(lp__=-1.5).to_csv(index=False).splitlines()
        lines = [rows[0], "0.5,1000,-9", "# Adaptation terminated", *rows[1:]]
        (folder / f"fit_{chain}.csv").write_text("\n".join(lines) + "\n")
    return str(folder / "fit_*.csv")


def as_xarray(draws, _):
    xarray = pytest.importorskip("xarray")
    values = {name: draws[name].to_numpy().reshape(2, -1) for name in draws}
    return xarray.Dataset({name: (("chain", "draw"), values[name]) for name in draws})


@pytest.mark.parametrize(
    "form",
    [
        lambda draws, _: draws,
        lambda draws, _: {name: draws[name].to_numpy() for name in draws},
        as_file,
        as_cmdstan,
        as_xarray,
    ],
    ids=["frame", "dict", "file", "CmdStan", "xarray"],
)
def test_the_draws_of_a_fit_are_matched_by_name(form, tmp_path):
    values = np.random.default_rng(0).normal([0, 5], 1, (400, 2)).round(4)
    draws = pd.DataFrame(values, columns=["other", "slope"])
    slopes = simulated(model_of(prior=form(draws, tmp_path)), 2000)[1][:, 1]
    assert set(slopes.round(4)) <= set(draws["slope"])
    assert len(set(slopes)) > 200


def test_the_elements_of_a_fit_reach_a_vector():
    draws = pd.DataFrame(np.random.default_rng(0).random((400, 2)), columns=["beta[0]", "beta[1]"])
    model = model_of(lambda t, beta: beta[0] + beta[1] * t, draws, vectorised="points")
    betas, predictions = simulated(model)
    assert np.isin(betas[:, 1], draws["beta[1]"]).all()
    assert predictions == pytest.approx(betas[:, :1] + betas[:, 1:] * TIMES)


def assay(**keywords):
    """It tells most at a dose of 0.01, in ethanol, after the longest time."""

    def signal(dose, solvent, minutes, slope):
        return slope * np.where(solvent == "ethanol", 2, 1) * minutes / (dose * 100 + 0.01 / dose)

    ranges = {
        "dose": lsig.Range(1e-4, 100, log=True),
        "solvent": lsig.Levels(["water", "ethanol"]),
        "minutes": (0, 2),
    }
    return model_of(signal, ranges=ranges, **keywords)


def test_runs_on_a_log_scale_and_at_levels_make_a_run_sheet():
    answer = lsig.design(assay(), 2, required=[(0.01, "water", 1)], **SIZED)
    sheet = pd.DataFrame(answer.runs())
    assert list(sheet) == ["dose", "solvent", "minutes"]
    assert list(sheet.itertuples(index=False, name=None)) == answer.design.candidates
    required, (dose, solvent, minutes) = answer.design.candidates
    assert required == (0.01, "water", 1)
    assert (solvent, minutes) == ("ethanol", pytest.approx(2, abs=0.1))
    assert 0.007 < dose < 0.014
    assert answer.estimates[-1].value == pytest.approx(np.log(1 + 0.25 + 4) / 2, abs=NATS)

    slopes = [0.5, 2 * minutes / (dose * 100 + 0.01 / dose)]
    row = posterior(assay(), sheet.assign(value=[1.0, 3.0]))
    assert_posterior(row, normal_posterior(slopes, [1, 3]))


@pytest.mark.parametrize("method", ["refined", "random"])
def test_runs_keep_to_their_budget_and_their_region(method):
    model = assay(
        costs=lambda minutes: 1 + minutes,
        allowed=lambda solvent, minutes: (solvent == "water") | (minutes <= 0.5),
    )
    settings = {"samples": 500} if method == "refined" else {}
    design = lsig.select(model, 2, method, budget=4.5, rng=0, **settings)
    assert design.candidates
    assert all(solvent == "water" or minutes <= 0.5 for _, solvent, minutes in design.candidates)
    assert design.cost == pytest.approx(sum(1 + minutes for *_, minutes in design.candidates))
    assert design.cost <= 4.5 + 1e-9


@pytest.fixture(scope="module")
def prospect():
    return four_model(quantities={"npv": lambda x: 10 * x[:, 3], "sale": lambda x: 4 + x[:, 0]})


def test_a_decision_has_its_value(prospect):
    estimate = lsig.information(prospect, candidates=["d"], decide=["npv", 0], **SIZED)
    decision = estimate.decision
    assert isinstance(decision, lsig.DecisionValue)
    expected = pytest.approx((WORTH_OF_D, PERFECT), abs=gain_tolerance(2500))
    assert (decision.value, decision.perfect) == expected
    assert decision.interval[0] < decision.value < decision.interval[1]
    assert decision.perfect_interval[0] < decision.perfect < decision.perfect_interval[1]
    assert 0 < decision.standard_error < gain_tolerance(2500) / 2
    assert decision.changed == pytest.approx(0.5, abs=0.1)
    assert lsig.information(prospect, [3], decide=["npv", "sale"], **QUICK).decision.best == "sale"


def test_a_decision_chooses_the_design(prospect):
    assert lsig.select(prospect, 1, decide=["npv", 0], rng=0, samples=1000).candidates == ["d"]
    experiment = lsig.Experiment(prospect, "gaussian", decide=["npv", 0], rng=0)
    assert experiment.next(1).candidates == ["d"]


def test_an_answer_says_when_to_stop(prospect):
    costs = {"a": 1, "b": 1, "c": 1, "d": 0.5}
    answer = lsig.design(prospect, 2, "gaussian", decide=["npv", 0], costs=costs, **SIZED)
    assert (answer.design.candidates[0], answer.stop) == ("d", 1)
    frame = answer.decision_frame()
    assert_leading(frame, COLUMNS["decision"])
    assert frame["value"].tolist() == pytest.approx([each.value for each in answer.decisions])
    assert frame["cost"].tolist() == [0.5, 1.5]
    expected = [WORTH_OF_D - 0.5, WORTH_OF_D - 1.5]
    assert frame["net"].tolist() == pytest.approx(expected, abs=gain_tolerance(2500))
    dear = lsig.design(prospect, 1, "gaussian", decide=["npv", 0], costs=[50] * 4, **QUICK)
    assert dear.stop == 0


def test_inspect_shows_what_from_ensemble_reads(tmp_path):
    table = four_table(50).assign(run=range(50), site=["north", "south"] * 25)
    table.to_csv(tmp_path / "runs.csv", index=False)
    options, kept = {"where": ["site=north"], "ignore": ["c"]}, table[::2][["a", "b", "d"]]
    for source in (table, tmp_path / "runs.csv"):
        inspection = lsig.inspect(source, **options)
        assert isinstance(inspection, lsig.Inspection)
        assert_leading(inspection.columns, ["column", "role", "mean", "sd"])
        means = inspection.columns.set_index("column")["mean"]
        assert means.dropna().to_dict() == pytest.approx(kept.mean().to_dict())
        assert "run" in means
        assert "25" in inspection.reading
        assert inspection.command in str(inspection)
        model = lsig.Model.from_ensemble(source, UNIT, **options)
        assert list(model.candidates) == ["a", "b", "d"]


def test_inspect_warns_of_a_column_that_is_out_of_line():
    table = pd.DataFrame(np.random.default_rng(0).standard_normal((100, 12))).add_prefix("well")
    assert not lsig.inspect(table).warnings
    assert "misfit" in " ".join(lsig.inspect(table.assign(misfit=table["well0"] * 1e4)).warnings)


def test_rows_from_chains_widen_the_interval():
    table = four_table(100).loc[np.repeat(range(100), 20)].reset_index(drop=True)
    table += np.random.default_rng(1).normal(0, 0.01, table.shape)
    errors = [
        lsig.information(lsig.Model.from_ensemble(table, UNIT, **chains), [1], rng=0).standard_error
        for chains in ({}, {"chains": np.repeat([0, 1], 1000)})
    ]
    # There are a twentieth as many independent rows.
    assert errors[1] > 2 * errors[0]


class Ordered(Prior):
    support = np.array([[0.0, 1.0], [0.0, 1.0]])

    def __call__(self, size, rng):
        return np.sort(rng.random((size, 2)), axis=1)

    def log_density(self, parameters):
        return np.where(parameters[:, 0] < parameters[:, 1], 0.0, -np.inf)


class Disc(Box):
    @property
    def pickable(self):
        return super().pickable & (np.linalg.norm(self.sites, axis=1) <= 1)


class AOptimal(Objective):
    def surrogates(self, sample):
        noise = self.model.noise
        signal = noise.standardise(sample.predictions)
        yield FieldCriterion.of_rows(signal, sample.parameters, noise).of_picks(self.blocks)


def plane(prior, sd):
    return lsig.Model(
        prior,
        lambda slopes, points: slopes @ points.T,
        lsig.Gaussian(sd=sd),
        ranges={"x": (-1, 1), "y": (-1, 1)},
        parameters=["a", "b"],
    )


def test_a_users_prior_takes_in_more_data_than_its_draws_could():
    experiment = lsig.Experiment(plane(Ordered(), 1e-5), rng=0)
    experiment.observe((0, 1), 0.6)
    summary = experiment.summary()
    assert_posterior(summary.loc["b"], (0.6, 1e-5))
    assert_posterior(summary.loc["a"], (0.3, 0.6 / np.sqrt(12)))


def test_a_users_space_and_objective():
    model = plane({"a": stats.norm(), "b": stats.norm()}, 0.3)
    space, method, rng = Disc(model, Limits(k=2)), Refined(samples=2000), np.random.default_rng(0)
    objective = AOptimal(space.model, Quantities())
    design = method.place(space, objective, method.sample(space.model, rng), rng)
    points = np.asarray(design.sites)
    assert points.shape == (2, 2)
    assert np.linalg.norm(points, axis=1).max() <= 1 + 1e-9
    # The least total variance comes from two points of the rim, at a right angle.
    variance = np.trace(np.linalg.inv(np.eye(2) + points.T @ points / 0.09))
    assert variance == pytest.approx(2 / (1 + 1 / 0.09), rel=0.05)


def test_a_users_method_keeps_the_constraints_or_is_refused(monkeypatch):
    @dataclass
    class Widest(Method):
        careful: bool = True

        label = "Widest"

        def choose(self, model, arrays, constraints, rng):
            return greedy(lambda picks: SPREADS.copy(), constraints) if self.careful else [1, 3]

    monkeypatch.setitem(METHODS, "widest", Widest)
    model = four_model(parameters=PARAMETERS)
    assert lsig.select(model, 2, "widest", forbidden=["d"]).candidates == ["b", "c"]
    assert lsig.select(model, 2, "widest", careful=False).candidates == ["b", "d"]
    for refused in ({"forbidden": ["d"], "careful": False}, {"target": "r"}):
        with pytest.raises(lsig.InputError):
            lsig.select(model, 2, "widest", **refused)


def test_a_users_method_takes_an_objective(monkeypatch):
    @dataclass
    class Aimed(Method):
        label = "Aimed"

        def choose(self, model, arrays, constraints, rng, objective):
            sample = Sample.draw(model, 1000, rng)
            return greedy(objective.gaussian(sample).gains, constraints)

    monkeypatch.setitem(METHODS, "aimed", Aimed)
    model = four_model(parameters=PARAMETERS)
    answer = lsig.design(model, 1, "aimed", target="r", **SIZED)
    assert answer.design.candidates == ["c"]
    assert answer.estimates[-1].errors["r"].after == pytest.approx(LEFT["r"], rel=0.1)
    wells = dict(zip(NAMES, ["w1", "w2", "w1", "w2"], strict=True))
    assert lsig.select(model, 1, "aimed", groups=wells, target="r", rng=0).candidates == ["w1"]
