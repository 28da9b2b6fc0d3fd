"""The flags and outputs that format 2 added to `lsig design`."""

import gzip
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from released import (
    NAMES,
    assert_leading,
    design,
    four_table,
    read,
    status,
)
from released2 import (
    COLUMNS,
    HIGH,
    LEFT,
    LOW,
    MODEL,
    PARAMETERS,
    Q_GIVEN_B,
    RANGED,
    censored_information,
    field_error,
    limited_table,
    runs,
    skip_drawing,
)
from scipy import io

import lsig

QUICK = "--method gaussian --outer 50 --inner 200"
SIZED = "--method gaussian --outer 300 --inner 300"
SITES = """name,side,lon,lat
a,north,90,0
b,south,0,80
c,north,0,79
d,south,2,80
"""
SMALL = four_table(400).round(3)
ARRAYS = {"head": SMALL.to_numpy().T, "decoy": SMALL.to_numpy().T[::-1]}


@pytest.fixture(autouse=True)
def _inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    skip_drawing(monkeypatch)
    runs()[0].to_csv("table.csv", index=False, float_format="%.4f")
    Path("model.py").write_text(MODEL)
    Path("sites.csv").write_text(SITES)


def picks(line):
    return design(f"{line} {QUICK}")["candidate"].tolist()


def test_the_command_gives_the_answer_of_python_with_intervals():
    table = design(f"model.py -k 2 --seed 4 --cores 1 {QUICK}")
    assert_leading(table, COLUMNS["design"])
    assert (table["interval_low"] < table["lower"]).all()
    assert (table["lower"] < table["interval_high"]).all()
    model = runpy.run_path("model.py")["model"]
    answer = lsig.design(model, 2, "gaussian", rng=4, outer=50, inner=200, cores=1)
    assert table["lower"].tolist() == pytest.approx(answer.to_frame()["lower"].tolist(), rel=1e-4)


def test_targets_from_a_second_table_are_matched_by_run():
    table, parameters = (each.rename(index="run{}".format) for each in runs())
    table.to_csv("named.csv", index_label="run")
    parameters[::-1].to_csv("parameters.csv", index_label="run")
    line = "named.csv -k 2 --sd 1 --quantities parameters.csv --target r,s"
    assert design(f"{line} {SIZED}")["candidate"].tolist() == ["d", "c"]
    errors = read("out/targets.tsv")
    assert_leading(errors, COLUMNS["targets"])
    after = errors.set_index(["rank", "target"])["after"].to_dict()
    expected = {(1, "r"): 1, (1, "s"): LEFT["s"], (2, "r"): LEFT["r"], (2, "s"): LEFT["s"]}
    assert after == pytest.approx(expected, rel=0.2)


def test_a_column_is_a_target_with_the_noise_included():
    table, parameters = runs()
    noisy = table + np.random.default_rng(1).standard_normal(table.shape)
    noisy.assign(flow=parameters["s"]).to_csv("archive.csv", index=False)
    assert picks("archive.csv -k 1 --noise included --target flow") == ["d"]


def test_reconstruct():
    design(f"table.csv -k 1 --sd 1 --reconstruct {SIZED}")
    (row,) = read("out/targets.tsv").itertuples()
    assert row.target == "all"
    assert (row.before, row.after) == pytest.approx((field_error([]), field_error([1])), rel=0.15)


def posterior(name):
    table = read("out/posterior.tsv")
    assert_leading(table, COLUMNS["posterior"])
    return table.set_index("name").loc[name, ["mean", "sd"]].tolist()


def test_a_design_with_its_values_is_a_file_of_observations():
    Path("so_far.tsv").write_text("rank\tindex\tcandidate\tvalue\n1\t1\tb\t3\n2\t3\td\t\n")
    Path("named.py").write_text(MODEL.replace(f"{NAMES}", f"{NAMES}, parameters={PARAMETERS}"))
    assert picks("named.py -k 1 --observed so_far.tsv --particles 2000 --cores 1") == ["d"]
    assert posterior("q") == pytest.approx(Q_GIVEN_B, abs=0.08)


def test_the_gaussian_update_goes_where_no_row_is():
    Path("so_far.csv").write_text("candidate,value\nb,15\n")
    assert picks("table.csv -k 1 --sd 1 --observed so_far.csv --update gaussian") == ["d"]
    assert posterior("b") == pytest.approx([13.5, 3 * LEFT["q"]], abs=0.4)


def test_over_ranges_the_coordinates_are_columns():
    Path("ranged.py").write_text(RANGED)
    Path("so_far.csv").write_text("x,y,value\n2,2,3\n")
    options = "--require (1,2),(3,3.5) --observed so_far.csv --particles 1000 --set samples=200"
    table = design(f"ranged.py -k 2 {options} {QUICK}")
    assert_leading(table, [*COLUMNS["design"], "x", "y"])
    assert table[["x", "y"]].to_numpy().tolist() == [[1, 2], [3, 3.5]]
    assert table["index"].isna().all()
    assert posterior("height") == pytest.approx(Q_GIVEN_B, abs=0.08)


def test_plain_bounds_stay_under_the_ceiling():
    Path("sharp.py").write_text(
        "import lsig\nfrom scipy import stats\n"
        "model = lsig.Model({'x': stats.norm()}, lambda x: x * [1, 1], lsig.Gaussian(sd=1e-4))\n"
    )
    assert design(f"sharp.py -k 1 --bounds plain {QUICK}")["lower"][0] < np.log(202)
    closed = design(f"sharp.py -k 1 --bounds auto {QUICK}")["lower"][0]
    assert closed == pytest.approx(np.log(1e4), abs=0.8)


def test_simulations_caps_a_model_whose_failures_are_dropped():
    failing = MODEL.replace("return x", "return np.where(x[:, :1] > 1, np.nan, x)")
    Path("failing.py").write_text(failing)
    line = "failing.py -k 2 --simulations 500 --cores 1"
    assert picks(f"{line} --gaps drop-simulations") == ["b", "d"]
    assert 450 < len(Path("simulated").read_text()) <= 500
    assert status(f"design {line}") == 2


@pytest.mark.parametrize(
    ("options", "low", "high"),
    [
        ("--detection-limit 3 --saturation-limit 3.5", (3, 3.5), (3, 3.5)),
        ("--candidates limits.csv", (3, 9), (-9, 3.5)),
    ],
)
def test_limits_on_readings(options, low, high):
    limited_table().to_csv("levels.csv", index=False)
    Path("limits.csv").write_text("name,detection_limit,saturation_limit\nlow,3,9\nhigh,-9,3.5\n")
    table = design(f"levels.csv -k 2 --sd 1 {options} --method gaussian --outer 4000 --inner 500")
    expected = censored_information(LOW, *low) + censored_information(HIGH, *high)
    assert table["information"][1] == pytest.approx(expected, abs=0.08)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("-k 2 --min-distance-km 100", "bc"),
        ("-k 3 --repeats 2 --forbid c,d", "abb"),
        ("-k 2 --regions side --per-region 1:1", "bc"),
        ("-k 2 --regions side --per-region north=2:,south=:1", "ac"),
    ],
)
def test_constraints(options, expected):
    assert sorted(picks(f"table.csv --sd 1 --candidates sites.csv {options}")) == list(expected)


@pytest.mark.parametrize("groups", ["well --candidates wells.csv", "(*)_* --columns w?_*"])
def test_a_row_is_a_group_with_its_number_of_readings(groups):
    names = ["w1_a", "w1_b", "w2_c", "w2_d"]
    SMALL.set_axis(names, axis=1).to_csv("heads.csv", index=False)
    pd.DataFrame({"name": names, "well": ["w1", "w1", "w2", "w2"]}).to_csv("wells.csv", index=False)
    table = design(f"heads.csv -k 2 --sd 1 --groups {groups} --require w2 --forbid *_c {QUICK}")
    assert_leading(table, [*COLUMNS["design"], "readings"])
    assert table[["candidate", "readings"]].to_numpy().tolist() == [["w2", 1], ["w1", 2]]


def test_columns_are_the_only_candidates():
    assert picks("table.csv -k 2 --sd 1 --columns a,c") == ["c", "a"]


def test_a_long_table_may_name_a_candidate_by_two_columns():
    long = SMALL.rename_axis("run").reset_index().melt("run", var_name="well", value_name="head")
    long.assign(month=3).to_csv("long.csv", index=False)
    assert picks("long.csv -k 2 --sd 1 --long run,well,month,head") == ["b_3", "d_3"]


def test_a_code_for_no_value_is_a_gap_or_is_trusted():
    SMALL.assign(b=SMALL["b"].mask(SMALL.index == 7, -9999)).to_csv("coded.csv", index=False)
    assert picks("coded.csv -k 1 --sd 1 --missing -9999 --gaps drop-candidates") == ["d"]
    assert picks("coded.csv -k 1 --sd 1 --missing none") == ["b"]


def test_rising_names_are_coordinates_on_request():
    SMALL.set_axis([100, 230, 570, 575], axis=1).to_csv("bands.csv", index=False)
    line = "bands.csv -k 2 --sd 1 --coordinates names --min-distance 342"
    assert picks(f"{line} --require 570") == ["570", "100"]


def write_netcdf(name):
    xarray = pytest.importorskip("xarray")
    pytest.importorskip("netCDF4")
    data = {key: (("lat", "lon", "try"), each.reshape(2, 2, -1)) for key, each in ARRAYS.items()}
    xarray.Dataset(data, {"lat": [50.5, 51.5], "lon": [1.5, 2.5]}).to_netcdf(name)


def write_parquet(name):
    pytest.importorskip("pyarrow")
    SMALL.to_parquet(name)


def write_runs(_):
    for run in range(400):
        Path(f"run_{run}.csv").write_text(f"a,b,c,d\n{','.join(map(str, SMALL.loc[run]))}\n")


FORMATS = {
    "t.csv.gz": lambda name: Path(name).write_bytes(
        gzip.compress(SMALL.to_csv(index=False).encode())
    ),
    "t.parquet": write_parquet,
    "t.nc --variable head --run-dimension try": write_netcdf,
    "t.mat --variable head --run-dimension 1": lambda name: io.savemat(name, ARRAYS),
    "run_*.csv": write_runs,
}


# netCDF4's first import warns of the size of NumPy's array type.
@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed:RuntimeWarning")
@pytest.mark.parametrize("source", FORMATS)
def test_reading_the_new_formats(source):
    FORMATS[source](source.split()[0])
    table = design(f"{source} -k 2 --sd 1 {QUICK}")
    assert table["index"].tolist() == [1, 3]
    if source.startswith("t.nc"):
        assert table["candidate"].tolist() == ["lat=50.5_lon=2.5", "lat=51.5_lon=2.5"]
