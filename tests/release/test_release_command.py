"""The flags, exit statuses and outputs of `lsig design` in release 0.1.0."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from released import (
    COLUMNS,
    NAMES,
    SPREADS,
    TOLERANCE,
    assert_leading,
    design,
    exact,
    four_table,
    linear_information,
    read,
    status,
    two_level_information,
    two_level_table,
)
from scipy import stats

import lsig
from studies import PACKAGES, ENVIRONMENT

QUICK = "--method gaussian --outer 50 --inner 200"
MODEL = f"""
import lsig

def forward(parameters):
    with open("simulated", "a") as file:
        file.write("x" * len(parameters))
    return parameters * {SPREADS.tolist()}

model = lsig.Model(
    lambda size, rng: rng.standard_normal((size, 4)), forward, lsig.Gaussian(sd=1), {NAMES}
)
"""


@pytest.fixture(autouse=True)
def _inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    four_table().to_csv("table.csv", index=False, float_format="%.4f")
    Path("model.py").write_text(MODEL)
    Path("sites.csv").write_text("name,cost,x,y,km\nd,3,1,0,0\nc,2,0,5,1\nb,9,0,0,1.5\na,1,9,9,9\n")


def simulations(line):
    """How many rows a command had the model simulate."""
    Path("simulated").write_text("")
    design(line)
    return len(Path("simulated").read_text())


def test_the_defaults_give_a_table_and_a_page():
    assert status("design table.csv -k 2 --sd 1") == 0
    table = read("design/design.tsv")
    assert_leading(table, COLUMNS["design"])
    assert "total_cost" not in table
    assert table[["rank", "index", "candidate"]].to_numpy().tolist() == [[1, 1, "b"], [2, 3, "d"]]
    for column in ("information", "lower", "upper", "gaussian_approximation"):
        assert table[column].tolist() == pytest.approx([exact([1]), exact([1, 3])], abs=TOLERANCE)
    assert table["standard_error"].between(0.005, 0.1).all()
    assert table["reliable"].tolist() == ["yes", "yes"]
    assert "<html" in Path("design/report.html").read_text(encoding="utf-8")


def test_costs_add_a_column_and_a_budget_limits_them():
    table = design(f"table.csv -k 3 --sd 1 --candidates sites.csv --budget 5.5 {QUICK}")
    assert_leading(table, [*COLUMNS["design"], "total_cost"])
    assert table[["candidate", "total_cost"]].to_numpy().tolist() == [["d", 3], ["c", 5]]


@pytest.mark.parametrize(
    ("options", "picks"),
    [
        ("-k 4 --require c,a --require d", "cadb"),
        ("-k 1 --forbid b --forbid d,c", "a"),
        ("-k 2 --candidates sites.csv --min-distance 2", "bc"),
        ("-k 2 --candidates sites.csv --coordinates km --min-distance 2", "ba"),
    ],
)
def test_constraints(options, picks):
    assert design(f"table.csv --sd 1 {options} {QUICK}")["candidate"].tolist() == list(picks)


@pytest.mark.parametrize("axes", ["x,y,z", "lon,lat", "Time"])
def test_the_coordinate_columns_are_found_by_name(axes):
    places = pd.DataFrame(0, pd.Index(NAMES, name="candidate"), axes.split(","))
    places.iloc[:, -1] = [9, 0, 5, 1]
    places.to_csv("places.csv")
    table = design(f"table.csv -k 2 --sd 1 --candidates places.csv --min-distance 2 {QUICK}")
    assert table["candidate"].tolist() == ["b", "c"]


@pytest.mark.parametrize(
    ("options", "levels", "density"),
    [
        (
            "--noise gaussian --sd 1 --relative-sd 0.5",
            (1, 5),
            lambda m: stats.norm(m, np.hypot(1, m / 2)),
        ),
        ("--covariance covariance.csv", (1, 5), lambda m: stats.norm(m, 2)),
        ("--sd 0.1 --candidates levels.tsv", (1, 5), lambda m: stats.norm(m, 2)),
        ("--noise lognormal --sd 0.5", (2, 5), lambda m: stats.lognorm(0.5, scale=m)),
        ("--noise poisson", (1, 5), stats.poisson),
        ("--noise binomial --trials 6", (0.2, 0.6), lambda m: stats.binom(6, m)),
        (
            "--noise negative_binomial --dispersion 0.5",
            (2, 12),
            lambda m: stats.nbinom(2, 2 / (2 + m)),
        ),
    ],
)
def test_noise(options, levels, density):
    two_level_table(*levels).to_csv("two.csv", index=False)
    Path("covariance.csv").write_text("varies,flat\n4,0\n0,1\n")
    Path("levels.tsv").write_text("name\tSD\nvaries\t2\nflat\t1\n")
    table = design(f"two.csv -k 1 {options} --method gaussian --outer 4000 --inner 500")
    expected = two_level_information(density, *levels)
    assert table["information"][0] == pytest.approx(expected, abs=0.05)


def test_the_method_and_its_settings_decide_what_is_simulated():
    def count(options):
        return simulations(f"model.py -k 1 --outer 50 --inner 200 --method {options}")

    evaluation = count("random")
    assert count("gaussian --set samples=300") == evaluation + 300
    assert count("lsig --set outer=1e2 --set inner=150") == evaluation + 250
    assert count("nmc_greedy --set outer=40 --set inner=50 --set shared=true") == evaluation + 90
    assert count("refined --set samples=500 --set effort=1e6") == evaluation + 500


def test_the_seed_changes_the_result_and_the_cores_do_not():
    first, again, other = (
        design(f"model.py -k 1 {QUICK} {options}")["information"][0]
        for options in ("--seed 1 --cores 1", "--seed 1 --cores 2", "--seed 2 --cores 1")
    )
    assert first == again != other


def test_a_cache_spares_the_simulator_until_the_model_changes():
    assert simulations(f"model.py -k 1 {QUICK} --cache kept") > 0
    assert any(Path("kept").iterdir())
    assert simulations(f"model.py -k 2 --forbid a {QUICK} --cache kept") < 10
    Path("model.py").write_text(MODEL.replace("parameters *", "2 * parameters *"))
    assert simulations(f"model.py -k 1 {QUICK} --cache kept") > 0


def test_outer_samples_and_a_target_shrink_the_error():
    def error(options):
        return design(f"model.py -k 1 --method gaussian --inner 300 {options}")["standard_error"][0]

    assert error("--outer 50") > 0.05
    assert error("--outer 3000") < 0.025
    assert error("--outer 50 --standard-error 0.03") <= 0.03


def test_inner_samples_and_held_out_rows_cap_what_can_be_measured():
    def last(options):
        return design(f"table.csv -k 3 --sd 0.01 --method gaussian --outer 50 {options}").iloc[-1]

    for options, rows in (("--inner 20", 20), ("--holdout 0.02", 40), ("--holdout 0.4", 800)):
        row = last(options)
        assert row["lower"] == pytest.approx(np.log(rows), abs=0.3)
        assert row["reliable"] == "no"


def test_compare_values_each_design_of_ones_own(capsys):
    Path("linear.py").write_text("import lsig\nmodel = lsig.models.linear_gaussian(n=9, d=5)\n")
    design("linear.py -k 3 --compare 0,1 --compare 7")
    for text in (capsys.readouterr().out, Path("out/report.html").read_text(encoding="utf-8")):
        numbers = np.array(re.findall(r"\d+\.\d+", text), dtype=float)
        for picks in ([0, 1], [7]):
            value = linear_information(picks, 9, 5, 1, 0.1, 1, 1 / 5, 0.01, 1 / 9)
            assert abs(numbers - value).min() < 0.001


def csv(table, **options):
    return table.to_csv(index=False, float_format="%.3f", lineterminator="\n", **options)


SMALL = four_table(500)
GAPPED = SMALL.assign(b=SMALL["b"].mask(SMALL.index == 7))
TEXTS = {
    "--transpose": (SMALL.T.add_prefix("run").to_csv(index_label="site"), ["b", "d"]),
    "--ignore b,c": (csv(SMALL), ["d", "a"]),
    "--keep year": (
        csv(SMALL.rename(columns={"a": "year"}).assign(year=SMALL["a"] * 50)),
        ["year", "b"],
    ),
    "--gaps drop-candidates": (csv(GAPPED), ["d", "c"]),
    "--gaps drop-simulations": (csv(GAPPED), ["b", "d"]),
    "--header-row 0": (csv(SMALL, header=False), ["1", "3"]),
    "--header-row 2": ("w,x,y,z\n" + csv(SMALL), ["b", "d"]),
    "--skip-rows 2,3": (csv(SMALL).replace("\n", "\n900,0,0,0\nm,m,m,m\n", 1), ["b", "d"]),
    "--delimiter :": (csv(SMALL, sep=":"), ["b", "d"]),
    "--decimal ,": (csv(SMALL.clip(-9, 9) + 20, sep="\t", decimal=","), ["b", "d"]),
    "--encoding cp1250": (csv(SMALL.rename(columns={"b": "Łódź"})), ["Łódź", "d"]),
}


@pytest.mark.parametrize("options", TEXTS)
def test_reading_text(options):
    text, picks = TEXTS[options]
    Path("odd.csv").write_bytes(text.encode("cp1250"))
    table = design(f"odd.csv -k 2 --sd 1 {options} {QUICK}")
    assert table["candidate"].tolist() == picks
    # A decimal mark read as a thousands separator would give several nats more.
    assert table["gaussian_approximation"][0] < 3


@pytest.mark.parametrize(
    ("source", "picks"),
    [("t.xlsx --sheet runs", "bd"), ("t.npz --sheet runs", "bd"), ("t.npy", "13")],
)
def test_reading_other_formats(source, picks):
    runs = four_table(100)
    decoy = runs.assign(a=100 * runs["a"])
    with pd.ExcelWriter("t.xlsx") as book:
        decoy.to_excel(book, sheet_name="decoy", index=False)
        runs.to_excel(book, sheet_name="runs", index=False)
    np.savez("t.npz", decoy=decoy, runs=runs, candidates=NAMES)
    np.save("t.npy", runs)
    assert design(f"{source} -k 2 --sd 1 {QUICK}")["candidate"].tolist() == list(picks)


def test_a_name_that_a_spreadsheet_would_run_follows_an_apostrophe():
    Path("odd.csv").write_text(csv(SMALL.rename(columns={"b": "=b", "d": "-4"})))
    assert design(f"odd.csv -k 2 --sd 1 {QUICK}")["candidate"].tolist() == ["'=b", "-4"]


@pytest.mark.parametrize(
    "line",
    [
        "table.csv --sd 1",
        "table.csv -k 5 --sd 1",
        "table.csv -k 2 --sd 1 --no-such-flag",
        "table.csv -k 2 --sd 1 --require z",
        "table.csv -k 2 --sd 1 --cores 0",
        "table.csv -k 2 --noise poisson",
        "gapped.csv -k 2 --sd 1 --gaps error",
        "absent.csv -k 2 --sd 1",
        "failing.py -k 2",
    ],
)
def test_bad_input_ends_with_status_2_and_leaves_earlier_results(line, capsys):
    Path("gapped.csv").write_text(csv(GAPPED))
    Path("failing.py").write_text("raise RuntimeError('solver diverged')\n")
    earlier = [Path("design/design.tsv"), Path("design/report.html")]
    Path("design").mkdir()
    for file in earlier:
        file.write_text("earlier")
    assert status(f"design {line}") == 2
    message = capsys.readouterr().err
    assert message.strip()
    assert "Traceback" not in message
    assert [file.read_text() for file in earlier] == ["earlier", "earlier"]


@pytest.mark.parametrize(
    ("line", "word"), [("--version", lsig.__version__), ("design --help", "--min-distance")]
)
def test_version_and_help(line, word, capsys):
    with pytest.raises(SystemExit) as stop:
        sys.exit(status(line))
    assert stop.value.code == 0
    assert word in capsys.readouterr().out


def test_the_process_ends_with_the_commands_status(tmp_path):
    environment = ENVIRONMENT | {"PYTHONPATH": PACKAGES}
    words = [sys.executable, "-m", "lsig", "design", "absent.csv", "-k", "2", "--sd", "1"]
    done = subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, timeout=300)
    assert done.returncode == 2
    assert b"absent.csv" in done.stderr
