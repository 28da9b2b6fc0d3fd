"""The flags, outputs and subcommand that format 3 added to `lsig`."""

import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from released import HERE, NAMES, assert_leading, design, exact, four_table, read, status
from released2 import INTERVAL, skip_drawing
from released3 import (
    COLUMNS,
    LINE,
    WORTH_OF_D,
    assert_posterior,
    gain_tolerance,
    normal_posterior,
    payoff_table,
)

import lsig

QUICK = "--method gaussian --outer 50 --inner 200"
SIZED = "--method gaussian --outer 1000 --inner 1000"
SMALL = four_table(40).round(3)


@pytest.fixture(autouse=True)
def _inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    skip_drawing(monkeypatch)
    Path("line.py").write_text(LINE)


def slope_after(observations, flags=""):
    Path("so_far.csv").write_text(observations)
    design(f"line.py -k 1 --observed so_far.csv {flags} {QUICK}")
    return read("out/posterior.tsv").set_index("name").loc["slope"]


def test_a_decision_with_costs_and_units(capsys):
    payoff_table().to_csv("table.csv", index=False)
    Path("costs.csv").write_text("name,cost\na,1\nb,1\nc,1\nd,0.5\n")
    line = "table.csv -k 2 --sd 1 --decide npv,0 --candidates costs.csv --units npv=kEUR"
    assert design(f"{line} {SIZED}")["candidate"][0] == "d"
    table = read("out/decision.tsv")
    assert_leading(table, COLUMNS["decision"])
    assert table[["rank", "cost"]].to_numpy().tolist() == [[1, 0.5], [2, 1.5]]
    assert table["value"].tolist() == pytest.approx([WORTH_OF_D] * 2, abs=gain_tolerance(1000))
    assert table["net"].tolist() == pytest.approx(list(table["value"] - table["cost"]), abs=1e-5)
    assert table["value"].between(table["interval_low"], table["interval_high"]).all()
    assert "kEUR" in capsys.readouterr().out


def test_an_option_that_is_not_there_leaves_no_results():
    payoff_table(100).to_csv("table.csv", index=False)
    assert status("design table.csv -k 1 --sd 1 --decide profit,0 --out out") == 2
    assert not Path("out/design.tsv").exists()


def test_a_column_holds_each_runs_noise_level():
    four_table().assign(sigma=np.tile([2.999, 3.001], 1000)).to_csv("table.csv", index=False)
    table = design(f"table.csv -k 1 --sd sigma {SIZED}")
    assert table["candidate"].tolist() == ["b"]
    assert table["information"][0] == pytest.approx(exact([1], sd=3), abs=0.1)


def test_a_run_sheet_with_values_is_the_next_rounds_observations():
    shutil.copy(HERE / "stored3/command/assay.py", ".")
    design(f"assay.py -k 2 --require (0.5,hepes,1) {QUICK}")
    sheet, settings = read("out/design.tsv"), ["dose", "buffer", "plates"]
    assert_leading(sheet, [*COLUMNS["design"][:-2], "total_cost", *INTERVAL, *settings])
    assert sheet["index"].isna().all()
    assert sheet.loc[0, settings].tolist() == [0.5, "hepes", 1]
    assert sheet.loc[1, ["buffer", "plates"]].tolist() == ["tris", 2]
    assert sheet["total_cost"].tolist() == [2, 5]

    sheet.assign(value=[2.0, None]).to_csv("sheet.tsv", sep="\t", index=False)
    design(f"assay.py -k 1 --observed sheet.tsv --units in_hepes=1/uM {QUICK}")
    posterior = read("out/posterior.tsv")
    assert_leading(posterior, [*COLUMNS["posterior"], "unit"])
    posterior = posterior.set_index("name")
    assert posterior["unit"].to_dict() == {"in_tris": "1/mM", "in_hepes": "1/uM"}
    assert_posterior(posterior.loc["in_hepes"], normal_posterior([0.5], [2]))
    assert_posterior(posterior.loc["in_tris"], (0, 1))


def test_observations_have_a_column_for_each_output():
    row = slope_after("t,up,down\n1,1.5,\n0.5,,-2\n")
    assert_posterior(row, normal_posterior([1, -1], [1.5, -2]))


def test_observations_have_other_columns_and_their_own_noise():
    rows = "when,output,reading,sd\n1.0,up,1.5,0.5\n0.5,down,-2,\n"
    row = slope_after(rows, "--observed-columns when,reading")
    assert_posterior(row, normal_posterior([1, -1], [1.5, -2], [0.5, 1]))


def test_quantities_come_from_a_pattern_of_files():
    Path("truth").mkdir()
    for run, value in SMALL["c"].items():
        Path(f"truth/run_{run}.csv").write_text(f"depth\n{value}\n")
    SMALL.to_csv("table.csv", index=False)
    line = f"table.csv -k 1 --sd 0.1 --quantities truth/run_*.csv --target depth {QUICK}"
    assert design(line)["candidate"].tolist() == ["c"]


def cmdstan():
    rows = SMALL.assign(lp__=SMALL["b"] * 100, log_lik=SMALL["d"] * 100).to_csv(index=False)
    header, *rows = rows.splitlines()
    lines = ["# stan_version_major = 2", header, "50,60,70,80,-9,-8", "# Adaptation terminated"]
    Path("runs.csv").write_text("\n".join(lines + rows) + "\n")
    return "runs.csv", {"format": "stan"}, NAMES


def pest():
    SMALL.rename(index="r{}".format).T.to_csv("runs.csv", index_label="var_name")
    return "runs.csv", {"format": "pest"}, NAMES


def nonmem():
    rows = [(run + 1, 0, 100, 1, 0, 0) for run in SMALL.index]
    for time, name in enumerate(NAMES, 1):
        rows += [(run + 1, time, 0, 0, value + 9, value) for run, value in SMALL[name].items()]
    table = pd.DataFrame(sorted(rows), columns=["ID", "TIME", "AMT", "EVID", "DV", "IPRED"])
    Path("runs.tab").write_text("TABLE NO.  1\n" + table.to_csv(sep=" ", index=False))
    return "runs.tab", {"format": "nonmem"}, ["1", "2", "3", "4"]


def arviz():
    xarray = pytest.importorskip("xarray")
    pytest.importorskip("netCDF4")
    for group, mode, values in (("prior", "w", SMALL + 9), ("posterior", "a", SMALL)):
        mu = (("chain", "draw", "site"), values.to_numpy().reshape(2, 20, 4))
        xarray.Dataset({"mu": mu}, {"site": NAMES}).to_netcdf("fit.nc", mode, group=group)
    return "fit.nc", {"format": "arviz"}, NAMES


def filtered():
    others = SMALL.add(9).assign(site=["A", "B"] * 20, batch=[1, 3] * 20)
    table = pd.concat([SMALL.assign(site="B", batch=[1, 2] * 20), others])
    table.to_csv("runs.csv", index=False)
    return "runs.csv", {"where": ["site!=A", "batch=1|2"], "ignore": ["batch"]}, NAMES


# netCDF4's wheels may be built against an older NumPy.
@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
@pytest.mark.parametrize("write", [cmdstan, pest, nonmem, arviz, filtered])
def test_only_the_simulations_of_a_file_are_read(write):
    path, options, names = write()
    for stated in (options, {key: options[key] for key in options.keys() - {"format"}}):
        means = lsig.inspect(path, **stated).columns.set_index("column")["mean"].dropna()
        assert list(map(str, means.index)) == names
        assert means.tolist() == pytest.approx(SMALL.mean().tolist())
    flags = [f"--{key} {','.join(np.atleast_1d(value))}" for key, value in options.items()]
    table = design(f"{path} -k 1 --sd 1 {' '.join(flags)} --holdout 0 {QUICK}")
    assert table["candidate"].tolist() == [names[1]]


def test_the_format_table_turns_recognition_off():
    SMALL.assign(log_lik=SMALL["b"][::-1].to_numpy() * 2, lp__=-1).to_csv("runs.csv", index=False)
    line = f"runs.csv -k 1 --sd 1 --holdout 0 {QUICK}"
    assert design(line)["candidate"].tolist() == ["b"]
    assert design(f"{line} --format table")["candidate"].tolist() == ["log_lik"]


def test_inspect_prints_the_columns_and_a_line_that_works(capsys):
    table = payoff_table(400).rename(columns="well_{}".format).assign(seed=range(400))
    table.to_csv("runs.csv", index=False)
    before = set(Path().iterdir())
    assert status("inspect runs.csv --target well_npv --ignore well_a") == 0
    assert set(Path().iterdir()) == before
    printed = capsys.readouterr().out
    assert [word for word in ("400", *table) if word not in printed] == []
    (line,) = (each for each in printed.splitlines() if "lsig design runs.csv" in each)
    picks = design(" ".join([*shlex.split(line)[2:], QUICK]))["candidate"].tolist()
    assert picks[0] == "well_d"
    assert set(read("out/targets.tsv")["target"]) == {"well_npv"}


def test_inspect_stops_on_bad_input(capsys):
    assert status("inspect absent.csv") == 2
    assert "absent.csv" in capsys.readouterr().err
