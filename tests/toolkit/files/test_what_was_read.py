"""The opening of an answer, `lsig inspect`, the check of scales, and advice that works."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import io

import lsig
from lsig.cli import main
from lsig.readers.options import ReadOptions
from lsig.readers.table import read_table
from lsig.report.scales import out_of_line

pytestmark = pytest.mark.filterwarnings("ignore:numpy.ndarray size changed", "ignore::UserWarning")
RNG = np.random.default_rng(0)
WELLS = pd.DataFrame(10 + RNG.normal(size=(40, 4)) * [0.5, 2, 0.4, 1], columns=list("abcd")).round(
    3
)
QUICK = ["--method", "gaussian", "--outer", "40", "--holdout", "0.5"]
NOISE = lsig.Gaussian(sd=1)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_every_answer_begins_with_what_was_read_and_then_any_pick_out_of_line(capsys):
    frame = WELLS.assign(**{"<b>misfit": RNG.exponential(90, 40), "run": range(40)})
    frame.to_csv("t.csv", index=False)
    assert main(["design", "t.csv", "-k1", "--sd", "1", *QUICK]) == 0
    printed, page = capsys.readouterr(), Path("design/report.html").read_text()
    assert printed.out.startswith("Measure <b>misfit.\nRead t.csv as a table: 40 runs of 5 cand")
    assert printed.err.splitlines()[1].startswith("warning: '<b>misfit' is far out of line")
    marks = ['"lead"', "Read t.csv", "Set aside as labels", "<img", "far out of line", '"main"']
    assert sorted(marks, key=page.index) == marks
    assert "<b>" not in page
    quick = {"method": "gaussian", "outer": 40, "holdout": 0.5}
    answer = lsig.design(lsig.Model.from_ensemble(frame, NOISE), 1, **quick)
    assert str(answer).splitlines()[1].startswith("Read a table: 40 runs of 5 candidates")
    assert "'<b>misfit' is far out" in str(answer).splitlines()[3]
    model = lsig.Model.from_ensemble(frame, NOISE)
    for asked in ({"groups": list("xxyyz")}, {"observed": {"a": 10.0}}, {"repeats": 2}):
        assert lsig.design(model, 1, **quick, **asked).warnings[0].startswith("'<b>misfit' is far")
    own = lsig.Model.from_ensemble(frame, lsig.Gaussian(sd=[1, 1, 1, 1, 2, 1]))
    assert "out of line" not in str(lsig.design(own, 1, **quick))


def test_a_gap_in_scale_is_out_of_line_and_a_field_that_fades_is_not():
    assert out_of_line(WELLS.to_numpy(), 0.1) == {}
    assert out_of_line(RNG.normal(size=(99, 40)) * np.logspace(-8, 2, 40), 1e-3) == {}
    assert "mean is 1e+03" in out_of_line(WELLS.assign(p=990 + WELLS["d"]).to_numpy(), 0.1)[4]
    bridged = RNG.normal(size=(99, 200)) * np.r_[np.ones(150), 4, 16, 60, np.full(47, 200)]
    assert 199 in out_of_line(bridged, 0.1)
    plume = RNG.normal(size=(99, 400)) * 100 * np.exp(-(np.linspace(-8, 8, 400) ** 2))
    assert out_of_line(plume, 0.1) == {}
    three = np.column_stack([WELLS, RNG.normal(10, 30, (40, 3))])
    assert sorted(out_of_line(three, 0.1)) == [4, 5, 6]


def test_inspect_gives_each_role_and_a_command_that_runs(capsys):
    frame = WELLS.assign(**{"run": range(40), "it's, $odd": 1.5, "kind": ["x y", "z"] * 20})
    frame.to_csv("my runs.csv", index=False)
    flags = ["--ignore", '"it\'s, $odd"', "--where", "kind=x y", "--missing=-1", "--target", "d"]
    assert main(["inspect", "my runs.csv", *flags]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert "20 runs of 3 candidates" in lines[0]
    assert main([*shlex.split(lines[-1])[1:], *QUICK]) == 0
    assert capsys.readouterr().out.splitlines()[1] == lines[0]
    found = lsig.inspect(frame, ignore="it*", quantities="d")
    roles = dict(found.columns[["column", "role"]].values)
    assert roles == {"run": "label", "kind": "label", "it's, $odd": "ignored", "d": "target"} | (
        dict.fromkeys("abc", "candidate")
    )
    assert found.command.startswith("lsig.design(lsig.Model.from_ensemble(data, lsig.Gaussian(")


@pytest.mark.parametrize(
    ("where", "query"),
    [
        (["a>10", "b<=11"], "a > 10 and b <= 11"),
        ("kind=x|z", "kind != 'y'"),
        ({"stage": 2}, "stage == 2"),
        ("day>=2021-02-01", "day >= '2021-02-01'"),
    ],
)
def test_where(where, query):
    days = pd.date_range("2021-01-10", periods=40)
    frame = WELLS.assign(kind=RNG.choice([*"xyz"], 40), stage=RNG.integers(1, 3, 40), day=days)
    frame.to_csv("t.csv", index=False)
    for source in (frame, "t.csv"):
        given = {"q": WELLS["a"].to_numpy()}
        model = lsig.Model.from_ensemble(source, NOISE, where=where, columns="?", quantities=given)
        assert model.table.tolist() == frame.query(query)[list("abcd")].to_numpy().tolist()
        assert model.quantity_table["q"].tolist() == model.table[:, 0].tolist()


@pytest.mark.parametrize(
    ("where", "message"),
    [("a", "not a condition"), ("e=1", "unknown column"), ("a=x", "numbers"), ("a>99", "no rows")],
)
def test_a_bad_condition(where, message):
    with pytest.raises(ValueError, match=message):
        lsig.Model.from_ensemble(WELLS, NOISE, where=where)


def test_the_suggested_long_reads_the_table(capsys):
    rows = [
        (f"2021-0{at + 1}-01", run, row.iloc[0], value)
        for run, row in WELLS.iterrows()
        for at, value in enumerate(row)
    ]
    pd.DataFrame(rows, columns=["Date", "Realization", "k", "oil, net"]).to_csv(
        "t.csv", index=False
    )
    assert main(["inspect", "t.csv"]) == 2
    advice = capsys.readouterr().err.split("give ")[1].split(", which")[0]
    assert main(["inspect", "t.csv", *shlex.split(advice)]) == 0
    assert "Realization,Date,oil, net: 40 runs of 4 candidates" in capsys.readouterr().out


def test_quantities_from_a_pattern_and_with_the_tables_options():
    for run, row in WELLS.iterrows():
        Path(f"r{run}").mkdir()
        row.iloc[:3].to_csv(f"r{run}/out.txt", sep=" ", header=False)
        Path(f"r{run}/npv.txt").write_text(f"npv {row['d']}\n")
    table = read_table("r*/out.txt", targets=["npv"], quantities="r*/npv.txt")
    assert table.quantities["npv"].tolist() == WELLS["d"].tolist()
    model = lsig.Model.from_ensemble("r*/out.txt", NOISE, quantities=Path("r*/npv.txt"))
    assert model.quantity_table["npv"].tolist() == WELLS["d"].tolist()
    np.savetxt("x.txt", WELLS)
    np.savetxt("y.txt", WELLS["d"])
    WELLS[["d"]].set_axis(["y"], axis=1).to_csv("named.csv", index=False)
    for name in ("y.txt", "named.csv"):
        table = read_table("x.txt", ReadOptions(header_row=0), targets=["y"], quantities=name)
        assert table.quantities["y"].tolist() == WELLS["d"].tolist()


def test_a_mesh_keeps_its_coordinates_and_its_boundary():
    for run, row in WELLS.iterrows():
        mesh = {"T (K)": [280 + run % 8, *row[1:]], "X (m)": [0, 1, 0, 1], "Y (m)": [0, 0, 2, 2]}
        pd.DataFrame(mesh).to_csv(f"{run}.csv", index=False)
    model = lsig.Model.from_ensemble("*.csv", NOISE)
    assert model.axes == ["X (m)", "Y (m)"]
    assert model.coordinates.tolist() == [[0, 0], [1, 0], [0, 2], [1, 2]]


@pytest.mark.parametrize(
    ("kind", "fill", "attributes"),
    [
        *((kind, None, {}) for kind in ("u1", "i1", "u2", "u4", "i4", "u8", "f4")),
        ("u2", None, {"scale_factor": 0.01, "add_offset": 250.0, "missing_value": 7}),
        ("i2", -1, {"_Unsigned": "true", "valid_range": np.array([5, -6], "i2")}),
    ],
)
def test_masks_are_those_of_netcdf4(kind, fill, attributes):
    netcdf, xarray = pytest.importorskip("netCDF4"), pytest.importorskip("xarray")
    values = np.random.default_rng(1).integers(0, 100, (30, 3)) - 40 * ("_Unsigned" in attributes)
    with netcdf.Dataset("a.nc", "w") as file:
        file.createDimension("member", 30)
        file.createDimension("site", 3)
        variable = file.createVariable("h", kind, ("member", "site"), fill_value=fill)
        variable.set_auto_maskandscale(False)
        variable.setncatts(attributes)
        variable[:25] = values[:25].astype(kind)
    with netcdf.Dataset("a.nc") as file:
        right = np.ma.compress_rows(file["h"][:])
    with xarray.open_dataset("a.nc") as dataset:
        for source in ("a.nc", dataset):
            model = lsig.Model.from_ensemble(source, NOISE, gaps="drop-simulations", missing="none")
            assert model.table == pytest.approx(right)


def test_longitude_and_latitude_are_known_by_their_units():
    xarray = pytest.importorskip("xarray")
    east, north = np.meshgrid([10.0, 11.0], [50.0, 51.0])
    places = {
        "TLONG": (("y", "x"), east, {"units": "degrees_east"}),
        "TLAT": (("y", "x"), north, {"units": "degree_N"}),
    }
    data = xarray.Dataset(
        {"sst": (("run", "y", "x"), WELLS.to_numpy().reshape(40, 2, 2)), **places}
    )
    model = lsig.Model.from_ensemble(data, NOISE)
    assert (model.axes, model.coordinates[1].tolist()) == (["lon", "lat"], [11, 50])


def test_a_date_is_days_and_a_boolean_is_a_category_in_every_format():
    xarray = pytest.importorskip("xarray")
    days, flags = RNG.integers(18000, 18100, 40), RNG.random(40) < 0.5
    extra = {"peak": days.astype("M8[D]").astype("M8[ns]"), "fails": flags}
    np.savez("a.npz", predictions=WELLS, **extra)
    WELLS.assign(**extra).to_csv("a.csv", index=False)
    per_run = {name: ("run", each) for name, each in extra.items()}
    xarray.Dataset({"h": (("run", "site"), WELLS), **per_run}).to_netcdf("a.nc")
    models = [
        lsig.Model.from_ensemble(source, NOISE, quantities=list(extra))
        for source in ("a.npz", "a.csv", "a.nc", WELLS.assign(**extra))
    ]
    for model in (*models, lsig.Model.from_ensemble(WELLS, NOISE, quantities=extra)):
        assert model.quantity_table["peak"].tolist() == days.tolist()
        assert model.quantity_table["fails"].tolist() == list(map(str, flags))


def test_both_versions_of_matlab_agree_on_names_and_kinds():
    h5py = pytest.importorskip("h5py")
    cube, flags = WELLS.to_numpy().reshape(40, 2, 2), RNG.random((40, 1)) < 0.5
    names = np.array([["A1", "A2"], ["B1", "B2"]], dtype=object)
    io.savemat("old.mat", {"predictions": cube, "names": names, "fails": flags})
    with h5py.File("new.mat", "w", userblock_size=512) as file:

        def put(name, values, kind):
            file.create_dataset(name, data=values.T).attrs["MATLAB_class"] = np.bytes_(kind)
            return file[name].ref

        put("predictions", cube, "double")
        put("fails", flags.astype("u1"), "logical")
        cells = [put(f"#refs#/{n}", np.array([[*map(ord, n)]], "u2"), "char") for n in names.flat]
        put("names", np.array(cells, h5py.ref_dtype).reshape(2, 2), "cell")
    with Path("new.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    for name in ("old.mat", "new.mat"):
        table = read_table(name, targets=["fails"])
        assert (table.names, table.values.tolist()) == ([*names.flat], WELLS.to_numpy().tolist())
        assert table.quantities["fails"].tolist() == list(map(str, flags.flat))
