"""The manual's recipes, against the real packages."""

import numpy as np
import pytest

from studies import ROOT, run_example

pytestmark = pytest.mark.filterwarnings("ignore::lsig.LsigWarning")


def best_time(popt, pcov):
    """For the rate, with the model linearised at the fit."""
    t = np.linspace(0, 10, 1001)
    slopes = np.exp(-popt[1] * t) * np.array([np.ones(len(t)), -popt[0] * t])
    noise = 0.11**2
    return t[
        ((pcov @ slopes)[1] ** 2 / (noise + np.vecdot(slopes, pcov @ slopes, axis=0))).argmax()
    ]


@pytest.mark.slow
def test_curve_fit():
    names = run_example("fit.md", 0)
    expected = best_time(names["popt"], names["pcov"])
    assert names["next_time"].candidates[0][0] == pytest.approx(expected, abs=0.7)


@pytest.mark.slow
def test_emcee_through_arviz_as_an_object_and_as_a_file(tmp_path):
    for package in ("arviz", "emcee"):
        pytest.importorskip(package)
    # emcee draws from NumPy's global generator.
    np.random.seed(0)  # noqa: NPY002
    names = run_example("fit.md", 0, 1)
    model, answer, chain = names["from_emcee"], names["by_draws"], names["sampler"].get_chain()
    assert model.prior.all_draws()[:1500] == pytest.approx(chain[500:, 0])
    worth = 24_000 / names["sampler"].get_autocorr_time(discard=500, tol=0).max()
    assert model.prior.effective_rows == pytest.approx(worth, rel=0.5)
    assert answer.estimates[0].errors["rate"].before == pytest.approx(
        chain[500:, :, 1].std(), rel=0.1
    )
    assert 1.5 < answer.design.candidates[0] < 4
    names["fit"].to_netcdf(tmp_path / "fit.nc")
    assert np.array_equal(model.replace(prior=tmp_path / "fit.nc").prior.draws, model.prior.draws)


@pytest.mark.slow
def test_sbml_through_libroadrunner(monkeypatch):
    pytest.importorskip("roadrunner")
    monkeypatch.chdir(ROOT)
    names, t = run_example("fit.md", 0, 2), np.array([7.0, 2.0])
    middle = 1.3 / (0.1 - 1.3) * (np.exp(-1.3 * t) - np.exp(-0.1 * t))
    found = names["from_sbml"].forward(np.array([[1.3, 0.1]]), t[:, None])[0]
    expected = np.column_stack([middle, 1 - middle - np.exp(-1.3 * t)])
    assert found == pytest.approx(expected, abs=1e-4)
    early, late = sorted(time for (time,) in names["by_solver"].design.candidates)
    assert 0.4 < early < 1.5 < 4 < late < 9


@pytest.mark.slow
def test_the_page_on_models():
    names = run_example("models.md")
    assert names["answer"].headline.startswith("Measure next at")
    error = names["answer"].estimates[-1].errors["half_life"]
    assert error.after < 0.8 * error.before
