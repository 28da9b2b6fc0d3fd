"""An error that is far above the best possible says "at most", and no other error does."""

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

import lsig
from lsig.objectives import second_opinion
from lsig.pipeline.result import RMS, RMS_AT_MOST
from lsig.report.page import fragment
from lsig.report.text import summary
from studies import snakemake

pytestmark = pytest.mark.filterwarnings("ignore::lsig.LsigWarning")

SIZES = {"outer": 300, "inner": 2000, "rng": 0}
TIMES = np.array([0.5, 1, 2, 4, 8, 24])
MIXING = np.random.default_rng(0).standard_normal((5, 8))


def model_of(forward, count, noise, **more):
    names = list("abcdef"[:count])
    return lsig.Model(
        lambda size, rng: rng.standard_normal((size, count)),
        forward,
        noise,
        parameters=names,
        **more,
    )


def absorption(logs):
    height, out, rate = np.exp(0.4 * logs).T[:, :, None]
    return height * np.exp(-0.1 * out * TIMES) * -np.expm1(-1.5 * rate * TIMES)


PRECISE = lsig.Gaussian(relative_sd=0.001)


def errors_of(model, **asked):
    return lsig.information(model, range(model.n), **SIZES, **asked)


@pytest.mark.parametrize("asked", [{}, {"target": "b"}, {"bounds": "plain"}])
def test_an_error_far_above_the_best_is_an_upper_limit(asked):
    found = errors_of(model_of(absorption, 3, PRECISE), **asked)
    # With a density, importance sampling gives the posterior mean itself.
    best = errors_of(lsig.Model(dict.fromkeys("abc", stats.norm()), absorption, PRECISE))
    assert not any(each.at_most for each in best.errors.values())
    error = found.errors["b"]
    assert error.at_most
    assert error.interval[0] == 0
    assert 3 * best.errors["b"].after < error.after < error.interval[1]
    assert any("at most" in note and "Laplace" in note for note in found.notes)


def test_the_variance_of_a_population_is_an_upper_limit():
    """Forty subjects are each read twice, and the noise's level shows in their differences."""
    model = lsig.Model(
        lambda size, rng: rng.standard_normal((size, 41)),
        lambda x: np.tile(np.exp(x[:, 1:]), 2),
        lsig.Gaussian(relative_sd="level"),
        parameters=["a", *(f"subject {at}" for at in range(40))],
        quantities={"level": lambda x: 0.02 * np.exp(0.3 * x[:, 0])},
    )
    error = errors_of(model, target="a").errors["a"]
    # The log of a sample's standard deviation has a variance of 1 / (2 n).
    assert error.after > 2 * (1 + 2 * 40 * 0.3**2) ** -0.5
    assert error.at_most


@pytest.mark.parametrize(
    ("forward", "count", "noise"),
    [
        (lambda x: x @ MIXING, 5, lsig.Gaussian(sd=0.01)),
        (lambda x: x, 5, lsig.Distribution(lambda prediction: stats.t(4, prediction, 0.03))),
        (lambda x: np.c_[x[:, 0] ** 2, x[:, 1:]], 4, lsig.Gaussian(sd=0.01)),
        (lambda x: np.c_[np.sin(3 * x[:, 0]), x[:, 1:]], 3, lsig.Gaussian(sd=0.01)),
        (lambda x: np.c_[x[:, 0] * x[:, 1], x[:, 2:]], 4, lsig.Gaussian(sd=0.01)),
        (absorption, 3, lsig.Gaussian(relative_sd=0.1)),
    ],
    ids=["linear", "heavy tails", "two modes", "many modes", "curved ridge", "ordinary"],
)
def test_errors_near_the_best_are_left_alone(forward, count, noise):
    found = errors_of(model_of(forward, count, noise))
    assert not any(each.at_most for each in found.errors.values())
    assert not any("at most" in note for note in found.notes)


@pytest.mark.parametrize("readings", [2, 8])
def test_the_approximation_is_the_closed_form_of_a_linear_model(monkeypatch, readings):
    seen, variances = {}, second_opinion.SecondOpinion.variances

    def recorded(self, picks):
        seen.update(variances(self, picks))
        return seen

    monkeypatch.setattr(second_opinion.SecondOpinion, "variances", recorded)
    mixing, correlation = MIXING[:, :readings], 0.5 * (1 + np.eye(readings))
    noise = lsig.Gaussian(covariance=1e-4 * correlation)
    errors_of(model_of(lambda x: x @ mixing, 5, noise))
    precision = np.eye(5) + mixing @ np.linalg.solve(1e-4 * correlation, mixing.T)
    found = [seen[name].mean() for name in "abcde"]
    assert found == pytest.approx(np.linalg.inv(precision).diagonal(), rel=0.15)


def test_a_model_that_refuses_a_step_off_its_prior_is_still_valued():
    def forward(shares):
        assert np.allclose(shares.sum(axis=1), 1)
        return shares @ MIXING

    shares = np.random.default_rng(0).dirichlet(np.ones(5), 3000)
    model = lsig.Model(pd.DataFrame(shares, columns=list("abcde")), forward, lsig.Gaussian(sd=1e-3))
    assert errors_of(model).errors["a"].after < 0.01


def test_an_answer_says_so_wherever_it_shows_the_error():
    model = model_of(absorption, 3, PRECISE, units={"b": "per hour"})
    answer = lsig.design(model, 4, "gaussian", target="b", **SIZES)
    assert [each.errors["b"].at_most for each in answer.estimates][::3] == [False, True]
    assert any(note.startswith("At k = 4: The error in 'b' is at most") for note in answer.warnings)
    assert answer.error_table()[1][-1][-3:] == [RMS, "per hour", True]
    assert " to at most " in summary(answer)
    assert "limits reach at most " in summary(answer)
    page = fragment(answer)
    assert RMS_AT_MOST in page
    assert "Laplace" in page


MODEL_FILE = """
import numpy as np
import lsig

def forward(logs):
    height, rate = np.exp(0.4 * logs).T[:, :, None]
    return height * np.exp(-rate * [0.5, 1, 2, 4])

def prior(size, rng):
    return rng.standard_normal((size, 2))

model = lsig.Model(prior, forward, lsig.Gaussian(relative_sd=1e-4), parameters=["a", "b"])
"""


@pytest.mark.slow
def test_a_study_says_so_in_its_tables_and_notes(tmp_path):
    (tmp_path / "decay.py").write_text(MODEL_FILE)
    config = {
        "k": 3,
        "trials": 2,
        "methods": ["gaussian"],
        "models": {"decay": {"python": "decay.py"}},
    }
    config["evaluation"] = {"outer": 300, "inner": 2000}
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(config))
    snakemake(tmp_path, "--cores", 1)

    def table(name):
        return pd.read_csv(tmp_path / "results" / "decay" / f"{name}.tsv", sep="\t")

    for name in ("errors", "error_summary"):
        rows = table(name).query("k == 3")
        assert (set(rows["measure"]), set(rows["at_most"])) == ({RMS}, {"yes"})
        assert not rows["interval_low"].any()
    assert table("notes")["note"].str.contains("at most what is shown").sum() == 2
    for name in ("information", "summary"):
        assert np.isposinf(table(name).query("k == 3")[["upper", "interval_high"]]).all(axis=None)
