"""Observations with noise settings of their own, against quadrature and conjugate forms."""

import io

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

import lsig
from lsig.cli import main
from lsig.models.paper import LinearGaussian
from lsig.study.tables import read_result
from studies import pending, run_watched

pytestmark = pytest.mark.filterwarnings("error::lsig.LsigWarning")

PRIOR = stats.beta(2, 2)
GRID = PRIOR.ppf((np.arange(6000) + 0.5) / 6000)
SIZES = {"outer": 100, "inner": 200}


class Gamma(lsig.Noise):
    def __init__(self, events):
        super().__init__()
        self.keep("Shape", events)

    def sample(self, predictions, rng):
        return rng.gamma(self.settings["Shape"], predictions / self.settings["Shape"])

    def variance(self, predictions):
        return predictions**2 / self.settings["Shape"]

    def statistics(self, observations, centre):
        return [observations / centre]

    def natural(self, predictions, centre):
        shape = self.settings["Shape"]
        return [-shape * centre / predictions], shape * np.log(predictions / centre)


def model_of(noise, kind="particles"):
    if kind == "table":
        table = pd.DataFrame(dict.fromkeys("ab", GRID))
        return lsig.Ensemble(table, noise, quantities={"x": GRID})
    prior = {"x": PRIOR} if kind == "particles" else lambda n, rng: rng.beta(2, 2, (n, 1))
    return lsig.Model(prior, lambda x: x * [1, 1], noise, ["a", "b"], parameters=["x"])


def assert_posterior(summary, likelihood):
    """Within four standard errors of a sample that is worth 1,000 draws."""
    mean = np.average(GRID, weights=likelihood)
    sd = np.average((GRID - mean) ** 2, weights=likelihood) ** 0.5
    assert summary.loc["x", ["mean", "sd"]].tolist() == pytest.approx([mean, sd], abs=sd / 8)


def summary_of(model):
    return lsig.Experiment(model).summary()


def normal(value, sd):
    return stats.norm.pdf(value, GRID, sd)


CASES = {
    "sd": (lsig.Gaussian(sd=0.5), "sd\na,0.8,0.1\nb,0.2,", normal(0.8, 0.1) * normal(0.2, 0.5)),
    "relative_sd": (
        lsig.Gaussian(sd=0.1),
        "Relative SD\na,0.9,0.5\nb,0.4,",
        normal(0.9, np.hypot(0.1, 0.5 * GRID)) * normal(0.4, 0.1),
    ),
    "trials": (
        lsig.Binomial({"a": 40, "b": 3}),
        "trials\na,9,10\nb,1,",
        stats.binom.pmf(9, 10, GRID) * stats.binom.pmf(1, 3, GRID),
    ),
    "dispersion": (
        lsig.NegativeBinomial(10),
        "dispersion\na,3,0.1",
        stats.nbinom.pmf(3, 10, 10 / (10 + GRID)),
    ),
    "own family": (Gamma(1), "Shape\na,0.3,20", stats.gamma.pdf(0.3, 20, scale=GRID / 20)),
    "limit of another candidate": (
        lsig.Censored(lsig.Gaussian(sd=0.05), lower={"a": 0.1, "b": 0.5}),
        "sd\na,<0.5,",
        stats.norm.cdf(0.5, GRID, 0.05),
    ),
    "limits that the model lacks": (
        lsig.LogNormal(0.3),
        "detection_limit,sd\na,0.1,0.6,0.1\nb,>0.3,,\nb,0.5,,",
        stats.norm.cdf(np.log(0.6 / GRID) / 0.1)
        * stats.norm.sf(np.log(0.3 / GRID) / 0.3)
        * stats.norm.pdf(np.log(0.5 / GRID) / 0.3),
    ),
    "a lower limit than the model's": (
        lsig.Censored(lsig.Gaussian(sd=0.1), lower=0.6),
        "detection_limit\na,0.4,0.1",
        normal(0.4, 0.1),
    ),
}


def frame_of(text):
    return pd.read_csv(io.StringIO(f"candidate,value,{text}"))


@pytest.mark.parametrize("kind", ["particles", "draws", "table"])
@pytest.mark.parametrize("case", CASES)
def test_own_settings_give_the_posterior_by_quadrature(case, kind):
    noise, text, likelihood = CASES[case]
    frame = frame_of(text)
    later = model_of(noise, kind).given(frame[-1:]).given(frame[:-1])
    assert_posterior(summary_of(later), likelihood)


@pytest.mark.parametrize("case", CASES)
def test_every_form_gives_the_same_state_and_the_state_resumes(case, tmp_path):
    noise, text, _ = CASES[case]
    model, frame = model_of(noise, "table"), frame_of(text)
    frame.to_csv(tmp_path / "plain.csv", index=False)
    commas = frame.to_csv(index=False, sep=";").replace(".", ",")
    (tmp_path / "commas.csv").write_text(commas)
    run = lsig.Experiment(model)
    settings = {name.replace("Relative SD", "relative_sd"): frame[name] for name in frame}
    run.observe(list(settings.pop("candidate")), settings.pop("value"), **settings)
    state = run.observations
    for form in (frame, frame.set_index("candidate"), *tmp_path.iterdir(), state):
        assert lsig.Experiment(model.given(form)).observations == state


def test_the_state_is_plain_pairs_unless_an_observation_has_settings():
    run = lsig.Experiment(model_of(lsig.Censored(lsig.Gaussian(sd=1), lower=0.5), "table"))
    run.observe("a", "<0.5")
    run.observe("a", "\u2264 0.4")
    run.observe(["a", "b"], [0.6, 0.7], sd=[None, 2])
    assert run.observations == [
        ("a", 0.5),
        ("a", {"value": 0.4, "detection_limit": 0.4}),
        ("a", 0.6),
        ("b", {"value": 0.7, "sd": 2}),
    ]


@pytest.mark.parametrize("cap", [None, 6000])
def test_own_settings_hold_over_ranges_and_under_a_cap(cap):
    model = lsig.Model(
        {"x": PRIOR}, lambda x, t: x * t[:, 0], lsig.Gaussian(sd=0.5), ranges={"t": (0, 1)}
    )
    later = model.given(pd.DataFrame({"t": [1], "value": [0.8], "sd": [0.15]}))
    options = {"observed": {1: "<0.2"}, "required": [1], "simulations": cap, **SIZES}
    answer = lsig.design(later, 1, "random", **options)
    likelihood = normal(0.8, 0.15) * stats.norm.cdf(0.2, GRID, 0.5)
    assert_posterior(answer.posterior.to_frame(), likelihood)


def test_a_precise_reading_far_out_is_reached_beside_a_censored_one():
    model = lsig.Model({"x": stats.norm()}, lambda x: x * [1, 1], lsig.Gaussian(sd=1))
    with pytest.warns(lsig.LsigWarning, match="is far from"):
        later = model.given({0: {"value": 150, "sd": 0.01}, 1: "<400"}, particles=500)
    assert later.posterior.doubts() == []
    assert summary_of(later).loc["x", "mean"] == pytest.approx(150 / 1.0001, abs=0.003)


COVARIANCE = np.array([[1, 0.8], [0.8, 1]])


@pytest.mark.parametrize("kind", ["closed form", "particles", "gaussian"])
def test_an_own_sd_keeps_the_correlation_with_other_readings(kind):
    model = LinearGaussian(np.array([[1.0], [2.0]]), np.eye(1), COVARIANCE)
    if kind != "closed form":
        noise = lsig.Gaussian(covariance=COVARIANCE)
        model = lsig.Model({"x": stats.norm()}, lambda x: x * [1, 2], noise)
    options = {"update": "gaussian"} if kind == "gaussian" else {}
    later = model.given({0: {"value": 1, "sd": 2}}, **options)
    noise, signal = COVARIANCE * np.outer([2, 1], [2, 1]), np.array([1, 2])
    precision = 1 + signal @ np.linalg.solve(noise, signal)
    found = lsig.information(later, [1], outer=3000, inner=1000, rng=0)
    expected = np.log(precision / 1.25) / 2
    assert found.value == pytest.approx(expected, abs=4 * found.standard_error + 1e-9)
    mean, sd = signal @ np.linalg.solve(noise, [1, 1.5]) / precision, precision**-0.5
    summary = summary_of(later.given({1: 1.5}))
    assert summary.iloc[0, :2].tolist() == pytest.approx([mean, sd], abs=sd / 8)


@pytest.mark.parametrize(
    ("noise", "value", "message"),
    [
        (lsig.Gaussian(sd=1), {"value": 1, "sd": 0}, "sd must be above 0"),
        (lsig.Gaussian(sd=1), {"value": 1, "sd": "wide"}, "sd must be one finite number"),
        (lsig.Gaussian(sd=1), {"value": 1, "trials": 3}, "unknown setting for Gaussian noise"),
        (lsig.Gaussian(sd=1), {"sd": 1}, "the value must be one finite number"),
        (lsig.Gaussian(sd=1), "<LOD", "the value must be one finite number, not '<LOD'"),
        (lsig.Gaussian(covariance=COVARIANCE), "<1", "with correlated noise"),
        (lsig.Gaussian(covariance=COVARIANCE), {"value": 1, "relative_sd": 1}, "with correlated"),
        (lsig.Censored(lsig.Gaussian(sd=1), upper=1), "<2", "must be below the upper"),
        (lsig.LogNormal(1), "<0", "must be above 0"),
        (lsig.Poisson(), "<2", "needs Gaussian or log-normal noise"),
        (lsig.Binomial(40), {"value": 1, "trials": 2.5}, "whole numbers"),
        (lsig.Binomial(40), {"value": 11, "trials": 10}, "is impossible"),
        (Gamma(1), {"value": 1, "Shape": -1}, "Shape must be above 0"),
    ],
)
def test_a_bad_setting_is_refused_with_its_place(noise, value, message):
    with pytest.raises(lsig.InputError, match=f"observation 2.*{message}"):
        model_of(noise, "table").given([("a", 1), ("b", value)])


def test_a_closed_form_refuses_a_limit():
    with pytest.raises(lsig.InputError, match="in a linear-Gaussian model"):
        LinearGaussian(np.eye(2), np.eye(2), np.eye(2)).given({0: "<1"})


@pytest.mark.parametrize(
    ("header", "columns", "message"),
    [
        ("candidate,value,sd (%)", None, "is in per cent"),
        ("candidate,value,sd,SD", None, "two columns are named 'sd'"),
        ("candidate,sd", None, "it needs the columns"),
        ("id,y,time", None, "--observed-columns NAME,VALUE"),
        ("id,y,time", "id,z", "unknown column of observations 'z'"),
        ("id,y,time", "id", "takes NAME,VALUE"),
    ],
)
def test_columns_that_could_be_misread_are_refused(tmp_path, header, columns, message):
    (tmp_path / "seen.csv").write_text(f"{header}\na{',1' * header.count(',')}\n")
    with pytest.raises(lsig.InputError, match=message):
        model_of(lsig.Gaussian(sd=1), "table").given(
            tmp_path / "seen.csv", observed_columns=columns
        )


def test_unused_columns_are_noted_and_a_designs_bounds_are_not_limits():
    model = model_of(lsig.Censored(lsig.Gaussian(sd=1), lower=0), "table")
    with pytest.warns(lsig.LsigWarning, match="not used: 'lower', 'trials'"):
        later = model.given(frame_of("lower,trials\na,0.5,2,10"))
    assert lsig.Experiment(later).observations == [("a", 0.5)]


PETAB = "observableId\tmeasurement\ttime\tnoiseParameters\na\t0.8\t0\t{}\n"
PETAB_COLUMNS = ["observableId", "measurement"]


def test_petab_noise_that_names_a_parameter_is_noted():
    frame = pd.read_table(io.StringIO(PETAB.format("sigma_a")))
    with pytest.warns(lsig.LsigWarning, match="not used: 'time', 'noiseParameters'"):
        model_of(lsig.Gaussian(sd=1), "table").given(frame, observed_columns=PETAB_COLUMNS)


@pytest.fixture
def petab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shuffled = np.random.default_rng(0).permutation(GRID)
    table = pd.DataFrame({"a": shuffled, "b": shuffled**2, "c": shuffled**3, "x": shuffled})
    table.to_csv("runs.csv", index=False)
    (tmp_path / "seen.tsv").write_text(PETAB.format(0.1))
    return table


def test_python_and_the_command_read_petab(petab, capsys):
    model = lsig.Ensemble(petab[["a", "b"]], lsig.Gaussian(sd=1), quantities=petab[["x"]])
    with pytest.warns(lsig.LsigWarning):
        answer = lsig.design(
            model, 1, "random", observed="seen.tsv", observed_columns=PETAB_COLUMNS, **SIZES
        )
    assert_posterior(answer.posterior.to_frame(), normal(0.8, 0.1))
    words = "runs.csv -k 1 --sd 1 --target x --columns b,c --method gaussian --outer 100"
    words += " --inner 200 --observed seen.tsv --observed-columns observableId,measurement"
    assert main(["design", *words.split()]) == 0
    assert_posterior(pd.read_table("design/posterior.tsv", index_col=0), normal(0.8, 0.1))
    assert "not used: 'time'" in "".join(capsys.readouterr())


@pytest.mark.slow
def test_a_study_reads_petab_and_reruns_when_an_sd_changes(petab, tmp_path):
    entry = {"table": "runs.csv", "noise": {"sd": 1}, "target": "x", "methods": ["gaussian"]}
    entry |= {"observed": "seen.tsv", "observed_columns": PETAB_COLUMNS}
    config = {"k": 1, "trials": 1, "evaluation": SIZES, "models": {"own": entry}}
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(config))
    run_watched(tmp_path, "--cores", "1")
    summary = read_result(tmp_path / "results/own/posterior.tsv").set_index("name")
    assert_posterior(summary, normal(0.8, 0.1))
    assert not pending(tmp_path)
    (tmp_path / "seen.tsv").write_text(PETAB.format(0.2))
    assert "update_model" in pending(tmp_path)
