"""Posteriors under bounded and very sharp noise, and the warnings of collapse and of misfit."""

import warnings

import numpy as np
import pytest
import yaml
from scipy import stats

import lsig
from lsig.cli import main
from studies import run_watched

pytestmark = pytest.mark.filterwarnings("error::lsig.LsigWarning")

NORMALS = {"a": stats.norm(), "b": stats.norm()}
UNIFORM = lsig.Distribution(lambda prediction: stats.uniform(prediction - 0.1, 0.2))
MISFIT = "does not fit the data as a whole"
TIMES = np.linspace(0, 2, 60)


def line(noise, prior=NORMALS, **where):
    where = where or {"ranges": {"t": (0, 2)}}
    return lsig.Model.from_function(
        lambda t, a, b: a * t + b, prior, noise, vectorised="all", **where
    )


def taught(model, times, values, one_by_one=False, particles=500):
    run = lsig.Experiment(model, particles=particles)
    for part in np.array_split(np.arange(len(times)), len(times) if one_by_one else 1):
        run.observe(list(times[part]), list(values[part]))
    return run


@pytest.mark.parametrize("one_by_one", [False, True])
def test_bounded_noise_gives_the_posterior_by_quadrature(one_by_one):
    rng, times = np.random.default_rng(0), TIMES[::6]
    values = 1.5 * times - 1 + rng.uniform(-0.1, 0.1, len(times))
    slopes = np.linspace(1.3, 1.7, 4001)
    rest = values - slopes[:, None] * times
    room = stats.norm.cdf(rest.min(axis=1) + 0.1) - stats.norm.cdf(rest.max(axis=1) - 0.1)
    shares = (stats.norm.pdf(slopes) * room.clip(0)).cumsum()
    sample = taught(line(UNIFORM), times, values, one_by_one, 1000).samples()[:, 0]
    assert (
        stats.kstest(sample, lambda x: np.interp(x, slopes, shares / shares[-1])).statistic < 0.05
    )


@pytest.mark.parametrize("one_by_one", [False, True])
def test_very_small_noise_gives_the_least_squares_posterior(one_by_one):
    times, sd = TIMES[::12], 1e-11
    errors, basis = sd * np.random.default_rng(0).normal(size=5), np.vander(times, 2)
    run = taught(line(lsig.Gaussian(sd)), times, basis @ [0.5, -1] + errors, one_by_one)
    offsets = run.samples() - [0.5, -1] - np.linalg.pinv(basis) @ errors
    scaled = offsets @ np.linalg.cholesky(basis.T @ basis) / sd
    assert stats.kstest((scaled**2).sum(axis=1), stats.chi2(2).cdf).statistic < 0.06


def test_particles_that_are_stuck_on_a_curved_ridge_still_cover_it_and_start_again():
    def decay(t, a, b):
        return a * np.exp(-b * t)

    model = lsig.Model.from_function(
        decay, NORMALS, lsig.Gaussian(1e-9), ranges={"t": (0, 2)}, vectorised="all"
    )
    with pytest.warns(lsig.LsigWarning, match="particles"):
        first = model.given({1.0: decay(1.0, 1, 0.5)}, particles=300)
    # By quadrature along the ridge, b has an sd of 0.66. Copies of a few particles have far less.
    assert first.posterior.draws(300, np.random.default_rng(0))[:, 1].std() > 0.33
    draws = first.given({2.0: decay(2.0, 1, 0.5)}).prior(1000, np.random.default_rng(0))
    jacobian = np.array([[np.exp(-t / 2), -t * np.exp(-t / 2)] for t in (1, 2)])
    scaled = (draws - [1, 0.5]) @ jacobian.T / 1e-9
    assert stats.kstest((scaled**2).sum(axis=1), stats.chi2(2).cdf).statistic < 0.07


def test_laplace_noise_gives_a_gross_outlier_no_more_weight_than_a_mild_one():
    noise = lsig.Distribution(lambda prediction: stats.laplace(prediction, 0.01))
    model = lsig.Model({"x": stats.uniform(-100, 200)}, lambda x: x, noise)
    with pytest.warns(lsig.LsigWarning, match="Observation 5"):
        later = model.given([(0, y) for y in (1, 1.01, 0.99, 1, 60)], particles=500)
    assert later.prior(500, np.random.default_rng(0)).mean() == pytest.approx(1.004, abs=0.003)


@pytest.mark.parametrize(
    "prior", [{"a": stats.norm(), "b": 0}, {"a": np.linspace(-2, 2, 999), "b": np.zeros(999)}]
)
def test_the_value_that_bounded_noise_cannot_join_to_the_others_is_named(prior):
    with pytest.raises(lsig.InputError, match=r"observation 2 \(1.5 at 1\) is impossible"):
        taught(line(UNIFORM, prior), np.ones(4), np.array([1, 1.5, 1.05, 0.95]), particles=200)


def test_a_mode_that_the_particles_lost_is_found_again_under_bounded_noise():
    # The prior has so little weight on the second mode that the first reading leaves it none.
    model = lsig.Model({"x": stats.norm(2)}, lambda x: np.hstack([np.abs(x), x]), UNIFORM)
    first = model.given({0: 2.5}, particles=300)
    assert first.posterior.draws(300, np.random.default_rng(0)).min() > 0
    draws = first.given({1: -2.5}).prior(300, np.random.default_rng(0))
    assert np.abs(draws + 2.5).max() <= 0.1
    assert np.ptp(draws) > 0.15


def test_too_few_distinct_particles_get_a_warning():
    model = lsig.Model({"x": stats.norm()}, lambda x: 1.0 * (np.abs(x) < 0.01), UNIFORM)
    with pytest.warns(lsig.LsigWarning, match=r"too few distinct particles \(\d+ of 1,000\)"):
        model.given({0: 1}, particles=1000)


def curved(rng, bend=0.45):
    return TIMES + bend * (TIMES - 1) ** 2 + 0.1 * rng.normal(size=len(TIMES))


@pytest.mark.parametrize(
    ("noise", "prior", "finding"),
    [
        (lsig.Gaussian(0.1), NORMALS, "chi-squared is 1"),
        (lsig.Censored(lsig.Gaussian(0.1), upper=2), NORMALS, "chi-squared is 1"),
        (lsig.Gaussian("s"), NORMALS | {"s": stats.lognorm(1, scale=0.1)}, "on the same side"),
    ],
    ids=["known noise", "censored", "unknown noise"],
)
def test_a_line_through_a_curve_gets_a_warning_in_any_order(noise, prior, finding):
    rng = np.random.default_rng(0)
    values, order = curved(rng), rng.permutation(len(TIMES))
    with pytest.warns(lsig.LsigWarning, match=f"{MISFIT}: over 60 observations, .*{finding}"):
        taught(line(noise, prior), TIMES[order], values[order])


def test_a_loop_warns_once_of_overdispersed_counts():
    model = lsig.Model({"rate": stats.gamma(2, scale=10)}, lambda x: x, lsig.Poisson())
    with pytest.warns(lsig.LsigWarning, match=MISFIT) as caught:
        taught(model, np.zeros(30, int), np.tile([12, 29], 15), one_by_one=True)
    assert len(caught) == 1


@pytest.mark.parametrize(("bend", "count"), [(0, 1), (0.45, 2)])
def test_a_stray_value_is_no_misfit_and_hides_none(bend, count):
    values = curved(np.random.default_rng(0), bend) + 1.2 * (np.arange(len(TIMES)) == 30)
    with pytest.warns(lsig.LsigWarning) as caught:
        taught(line(lsig.Gaussian(0.1)), TIMES, values)
    assert str(caught[0].message).startswith("Observation 31")
    assert len(caught) == count


def test_data_without_noise_are_no_misfit():
    run = taught(line(lsig.Gaussian(0.1)), TIMES, TIMES - 1)
    assert run.posterior.warnings() == []


NOISES = {
    "normal": lsig.Gaussian(0.5),
    "correlated": lsig.Gaussian(covariance=0.99 ** np.abs(np.arange(24) - np.arange(24)[:, None])),
    "yes or no": lsig.Binomial(1),
    "censored": lsig.Censored(lsig.LogNormal(0.5), lower=0.4),
    "heavy-tailed": lsig.Distribution(lambda prediction: stats.cauchy(prediction, 0.3)),
}


def false_warnings(name, runs, batches):
    """Return how many data sets from a model are said not to fit it, at any of their batches."""
    rng, found = np.random.default_rng(0), 0
    table = 1 / (1 + np.exp(rng.normal(size=(2000, 2)) @ np.vander(np.linspace(-2, 2, 24), 2).T))
    model = lsig.Model.from_ensemble(table, NOISES[name])
    for seed in range(runs):
        values, later = model.noise.sample(model.simulate(1, rng)[1], rng)[0], model
        with warnings.catch_warnings(action="ignore", category=lsig.LsigWarning):
            for part in np.array_split(rng.permutation(24), batches):
                later = later.given(zip(part.tolist(), values[part], strict=True), rng=seed)
        found += any(MISFIT in each for each in later.posterior.warnings())
    return found


@pytest.mark.parametrize("name", NOISES)
def test_data_from_the_model_are_seldom_a_misfit(name):
    assert false_warnings(name, 25, 1) == 0


@pytest.mark.exhaustive
@pytest.mark.parametrize(("runs", "batches", "most"), [(400, 1, 3), (60, 24, 3)])
@pytest.mark.parametrize("name", NOISES)
def test_the_rate_of_false_warnings_of_misfit(name, runs, batches, most):
    found = false_warnings(name, runs, batches)
    print(f"{name}: {found} of {runs}")
    assert found <= most


MODEL = """
import lsig
from scipy import stats

model = lsig.Model.from_function(
    lambda t, a, b: a * t + b, {"a": stats.norm(), "b": stats.norm()}, lsig.Gaussian(sd=0.1),
    points={"t": [0.0, 1.0, 2.0, 3.0]}, vectorised="all",
)
"""


@pytest.mark.slow
def test_the_command_and_a_study_warn_of_a_misfit(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "line.py").write_text(MODEL)
    (tmp_path / "seen.csv").write_text("t,value\n" + "0,0.15\n1,0.7\n2,2.15\n" * 4)
    sizes = "--outer 100 --inner 200 --particles 300 --method gaussian"
    main(f"design line.py -k 1 --observed seen.csv {sizes}".split())
    assert MISFIT in " ".join("".join(capsys.readouterr()).split())
    config = {
        "k": 1,
        "trials": 1,
        "methods": ["gaussian"],
        "evaluation": {"outer": 100, "inner": 200},
        "models": {"line": {"python": "line.py", "observed": "seen.csv", "particles": 300}},
    }
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(config))
    run_watched(tmp_path, "--cores", "1")
    assert MISFIT in (tmp_path / "results/line/report.html").read_text()
