"""The answer's first line, its units, and the bands of the predicted curves."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lsig
from lsig.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::lsig.LsigWarning")

QUICK = {"outer": 100, "inner": 2000, "bounds": "plain"}
PRIOR, NOISE = {"a": stats.norm(2, 1)}, lsig.Gaussian(sd=1)


def line(noise=NOISE, function=lambda t, a: a * t, **keywords):
    return lsig.Model.from_function(function, PRIOR, noise, vectorised="all", **keywords)


def table(names, **keywords):
    rows = np.random.default_rng(0).normal(size=(450, len(names)))
    return lsig.Model.from_ensemble(rows, NOISE, names, **keywords)


HOURS = {"points": {"t": [3.25, 3.5, 24.0]}}
PLANE = {"function": lambda x, y, a: a * x + y, "ranges": {"x": (0, 5), "y": (0, 5)}}


@pytest.mark.parametrize(
    ("model", "picks", "text"),
    [
        (line(**HOURS, units={"t": "h"}), [24, 3.25, 3.5], "Measure at 3.25, 3.5 and 24 h."),
        (line(**HOURS), [3.5], "Measure at t = 3.5."),
        (line(ranges={"t": (0, 9)}, units={"t": "s"}), [9, 2, 9], "Measure at 2 and 9 s (twice)."),
        (line(**PLANE, units={"x": "km"}), [(1, 2.5)], "Measure at x = 1 km and y = 2.5."),
        (line(**PLANE), [(1, 2), (3, 4)], "Measure at (x, y) = (1, 2) and (3, 4)."),
        (table(["B\n", "<i>"]), ["<i>", "B\n"], "Measure <i> and B\\n."),
        (table(range(3)), [2, 0], "Measure the candidates 2 and 0."),
        (lsig.models.epidemic(), [1.0], "Measure at 1 model time units."),
        (line(points={"t": range(15)}), range(15), ", 11 and the 3 more in the table."),
    ],
)
def test_the_first_line_names_the_picks(model, picks, text):
    answer = lsig.design(model, len(picks), "random", required=list(picks), **QUICK | {"inner": 99})
    assert str(answer).splitlines()[0].endswith(text)


def test_every_number_has_its_unit(tmp_path):
    units = {"t": "h", "a": "mg/L/h", "level": "mg/L", "twice": "<kg>", "cost": "EUR"}
    model = line(**HOURS, units=units, quantities={"twice": lambda a: 2 * a})
    asked = {"target": "twice", "observed": {3.5: 7.0}, "costs": [1, 2, 3], "particles": 300}
    answer = lsig.design(model, 1, "gaussian", **asked, **QUICK)
    text, error = str(answer), answer.estimates[0].errors["twice"]
    assert text.startswith("Measure next at 24 h.")
    assert f"from {error.before:.3f} <kg> to {error.after:.4f} <kg> (95%" in text
    assert all(part in text for part in ("t (h)", "error in twice (<kg>)", "(EUR)", "mg/L/h"))
    answer.save(tmp_path)
    assert "<kg>" not in (tmp_path / "report.html").read_text()
    assert pd.read_csv(tmp_path / "targets.tsv", sep="\t")["unit"].tolist() == ["<kg>"]
    assert pd.read_csv(tmp_path / "posterior.tsv", sep="\t")["unit"].tolist() == ["mg/L/h", "<kg>"]
    assert answer.unit("24.0") == "mg/L"


def test_a_table_gets_its_units_from_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rows = np.random.default_rng(0).normal(size=(450, 1)) * [1, 2, 3, 4]
    pd.DataFrame(rows, columns=[0.5, 1.5, 2.5, "flow"]).to_csv("runs.csv", index=False)
    words = ["design", "runs.csv", "-k1", "--sd=1", "--target=flow", "--method=gaussian"]
    assert main([*words, "--units", "candidate=days,flow=m3/s"]) == 0
    printed = capsys.readouterr().out
    assert printed.startswith("Measure at 2.5 days.\nRead runs.csv")
    assert "m3/s (95% interval" in printed
    assert main([*words, "--units", "flw=m3/s"]) == 2
    assert "Did you mean 'flow'" in capsys.readouterr().err


@pytest.mark.parametrize("simulations", [None, 3000])
def test_the_bands_are_the_predictive_quantiles(simulations):
    model = line(ranges={"t": (0, 2)})
    asked = {"observed": [(1, 4.0)], "simulations": simulations}
    positions, curves, readings = lsig.design(model, 1, "gaussian", **asked, **QUICK).bands
    levels = stats.norm.ppf([[0.025], [0.5], [0.975]])
    assert curves[..., 0] == pytest.approx(positions * (3 + levels * 0.5**0.5), abs=0.35)
    spread = np.sqrt(1 + positions**2 / 2)
    assert readings[..., 0] == pytest.approx(3 * positions + levels * spread, abs=0.7)


def test_the_bands_of_counts_are_counts_and_leave_out_what_is_invalid():
    def chance(t, a):
        return np.where(t > 20, np.nan, stats.norm.cdf(a - 2))

    model = line(lsig.Binomial(100), chance, **HOURS)
    bands = lsig.design(model, 1, "gaussian", forbidden=[24], **QUICK).bands
    assert bands.positions.tolist() == [3.25, 3.5]
    assert bands.curves[:, 0, 0] == pytest.approx([2.5, 50, 97.5], abs=3)
