"""Long tables, arrays, packed files and patterns of files."""

import bz2
import gzip
import lzma
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import io

import lsig
from lsig.readers import packing
from lsig.readers.options import ReadOptions
from lsig.readers.table import read_table

RNG = np.random.default_rng(0)
CUBE = (10 + RNG.normal(size=(20, 2, 3))).round(2)
FLAT, NAMES = (
    CUBE.reshape(20, 6),
    [f"{well}_{time}" for well in ("w1", "w2") for time in (1, 2, 10)],
)
FRAME = pd.DataFrame(FLAT, columns=NAMES)
LONG = pd.DataFrame(
    [
        (f"r{run}", well, time, CUBE[run, i, j], run / 2)
        for run in range(20)
        for i, well in enumerate(("w1", "w2"))
        for j, time in enumerate((1, 2, 10))
    ],
    columns=["run", "well", "time", "head", "rate"],
)
KEYS = ["run", "well", "time", "head"]


def read(path, targets=(), **options):
    return read_table(path, ReadOptions(**options), targets=targets)


def assert_same(table, names=NAMES, values=FLAT):
    assert table.names == names
    assert table.values == pytest.approx(values)


@given(st.randoms(use_true_random=False))
def test_a_long_table_in_any_order_is_its_pivot(tmp_path_factory, random):
    frame, path = (
        LONG.iloc[random.sample(range(len(LONG)), len(LONG))],
        tmp_path_factory.mktemp("long") / "a.csv",
    )
    frame.to_csv(path, index=False)
    table = read(path, ["rate"], long=KEYS)
    runs, columns = (
        [int(run[1:]) for run in table.runs["run"]],
        [NAMES.index(name) for name in table.names],
    )
    assert table.values.tolist() == FLAT[np.ix_(runs, columns)].tolist()
    assert (table.quantities["rate"] * 2).tolist() == runs
    assert table.properties["time"].tolist() == [1, 2, 10] * 2


def test_duplicates_and_holes_are_named(tmp_path):
    path = tmp_path / "a.csv"
    pd.concat([LONG, LONG.iloc[[8]]]).to_csv(path, index=False)
    with pytest.raises(
        ValueError, match="rows 10 and 122 are both the run 'r1' at the candidate 'w1_10'"
    ):
        read(path, long=KEYS)
    LONG.drop(8).to_csv(path, index=False)
    with pytest.raises(ValueError, match="run 'r1', candidate 'w1_10' has no value"):
        read(path, long=KEYS)
    assert len(read(path, long=KEYS, gaps="drop-simulations").values) == 19
    LONG.assign(rate=LONG["head"]).to_csv(path, index=False)
    with pytest.raises(ValueError, match="'rate' has several values in the run 'r0'"):
        read(path, ["rate"], long=KEYS)


def test_a_slip_in_a_groups_name_is_no_new_group():
    frame = LONG.assign(well=LONG["well"].map({"w1": "North", "w2": "north"}))
    model = lsig.Model.from_ensemble(frame, lsig.Gaussian(sd=1), long=KEYS)
    with pytest.raises(ValueError, match="'North', 'north' differ only in spelling"):
        lsig.select(model, 1, groups="well")


def test_a_long_frame_has_groups_coordinates_and_quantities():
    rates = pd.Series(np.arange(20.0)[::-1], [f"r{run}" for run in range(20)][::-1], name="rate")
    model = lsig.Model.from_ensemble(
        LONG.set_index(["run", "well"]), lsig.Gaussian(sd=1), long=KEYS, quantities=rates
    )
    assert (model.candidates, model.axes) == (NAMES, ["time"])
    assert model.quantity_table["rate"].tolist() == list(range(20))
    assert lsig.select(model, 1, "gaussian", groups="well").members[0][0] in ("w1_1", "w2_1")


@pytest.mark.parametrize("packer", [gzip, bz2, lzma, zipfile], ids=lambda each: each.__name__)
def test_compressed_text_whatever_its_name(tmp_path, packer):
    path, text = tmp_path / "runs.dat", FRAME.to_csv(index=False).encode("utf-16")
    if packer is zipfile:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("runs.csv", text)
    else:
        path.write_bytes(packer.compress(text))
    assert_same(read(path))
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(ValueError, match="not a readable"):
        read(path)


def test_text_is_refused_by_what_it_unpacks_to(tmp_path, monkeypatch):
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"1,2\n" * 2_000_000))
    monkeypatch.setattr(packing, "MOST_BYTES", 3_000_000)
    with pytest.raises(ValueError, match="unpacked, are past the limit"):
        read(tmp_path / "a.gz")


def test_arrays_of_three_dimensions_with_cells_that_are_always_masked(tmp_path):
    cube = CUBE.copy()
    cube[:, 0, 1] = np.nan
    np.save(tmp_path / "a.npy", cube.transpose(1, 0, 2))
    table = read(tmp_path / "a.npy", run_dimension=1)
    assert_same(
        table, ["i=0_j=0", "i=0_j=2", "i=1_j=0", "i=1_j=1", "i=1_j=2"], np.delete(FLAT, 1, axis=1)
    )
    with pytest.warns(lsig.LsigWarning) as caught:
        model = lsig.Model.from_ensemble(np.ma.masked_invalid(cube), lsig.Gaussian(sd=1))
    assert "along dimension 0" in str(caught[0].message)
    assert model.coordinates.tolist() == [[0, 0], [0, 2], [1, 0], [1, 1], [1, 2]]


@pytest.mark.parametrize("compressed", [False, True])
def test_matlab(tmp_path, compressed):
    stored = {
        "heads": FLAT,
        "names": np.array(NAMES, dtype=object),
        "rate": np.arange(20.0),
        "dt": 0.5,
    }
    io.savemat(tmp_path / "a.mat", stored, do_compression=compressed)
    table = read(tmp_path / "a.mat", ["rate"])
    assert_same(table)
    assert table.quantities["rate"].tolist() == list(range(20))
    io.savemat(tmp_path / "a.mat", stored | {"flows": FLAT.T})
    with pytest.raises(ValueError, match="--variable"):
        read(tmp_path / "a.mat")
    assert_same(read(tmp_path / "a.mat", variable="flows", transpose=True))


def test_matlab_in_hdf5(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["heads"] = FLAT.T
        cells = [
            file.create_dataset(f"#refs#/{name}", data=np.array([[ord(x)] for x in name], "u2"))
            for name in NAMES
        ]
        file.create_dataset(
            "names", data=[[each.ref for each in cells]], dtype=h5py.ref_dtype
        ).attrs["MATLAB_class"] = np.bytes_("cell")
        file.create_dataset("vast", (10**6, 10**6), "f8", chunks=(10, 10))
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert_same(read(tmp_path / "a.mat", variable="heads"))
    with pytest.raises(ValueError, match="past the limit"):
        read(tmp_path / "a.mat", variable="vast")


def test_parquet_wide_and_long(tmp_path):
    pytest.importorskip("pyarrow")
    FRAME.assign(trial=np.arange(20) + 5, kind=["a", "b"] * 10).to_parquet(tmp_path / "a.parquet")
    table = read(tmp_path / "a.parquet", ["kind"])
    assert_same(table)
    assert table.quantities["kind"].tolist() == ["a", "b"] * 10
    LONG.to_parquet(tmp_path / "a.parquet")
    assert_same(read(tmp_path / "a.parquet", long=KEYS))


@pytest.mark.parametrize(
    ("start", "module", "line"),
    [(b"PAR1", "pyarrow.parquet", "pyarrow"), (b"CDF\x01", "xarray", "xarray netCDF4")],
)
def test_a_missing_reader_says_how_to_get_it(tmp_path, monkeypatch, start, module, line):
    (tmp_path / "a").write_bytes(start)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ValueError, match=f"pip install {line}$"):
        read(tmp_path / "a")


@pytest.fixture
def ocean():
    xarray = pytest.importorskip("xarray")
    pytest.importorskip("netCDF4")
    values = CUBE.copy()
    values[:, 1, 2] = np.nan
    places = {"lat": np.float32([50.1, 51.1]), "lon": [3.0, 4.0, 5.0]}
    return xarray.Dataset(
        {
            "sst": (("lat", "member", "lon"), values.transpose(1, 0, 2)),
            "rate": ("member", np.arange(20.0)),
        },
        places,
    )


@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_netcdf_with_packing_and_land(tmp_path, ocean, form):
    packed = {"dtype": "int16", "scale_factor": 0.01, "add_offset": 10.0, "_FillValue": -32000}
    ocean.to_netcdf(tmp_path / "a.nc", format=form, encoding={"sst": packed})
    table = read(tmp_path / "a.nc", ["rate"])
    names = [f"lat={lat}_lon={lon}" for lat in (50.1, 51.1) for lon in (3, 4, 5)][:5]
    assert_same(table, names, FLAT[:, :5])
    assert table.quantities["rate"].tolist() == list(range(20))
    raw = sys.modules["xarray"].open_dataset(tmp_path / "a.nc", mask_and_scale=False)
    with raw, pytest.warns(lsig.LsigWarning, match="1 cells that have no value"):
        model = lsig.Model.from_ensemble(raw, lsig.Gaussian(sd=1))
    assert model.table == pytest.approx(FLAT[:, :5])
    assert (model.axes, list(model.quantities)) == (["lon", "lat"], ["rate"])
    assert model.coordinates[3] == pytest.approx([3, 51.1])


def test_netcdf_asks_which_dimension_and_which_variable(tmp_path, ocean):
    ocean.rename(member="time").assign(salt=lambda each: each["sst"] + 1).to_netcdf(
        tmp_path / "a.nc"
    )
    with pytest.raises(ValueError, match=r"'time' \(20\).*--run-dimension"):
        read(tmp_path / "a.nc")
    with pytest.raises(ValueError, match="'sst', 'salt'. Choose with --variable"):
        read(tmp_path / "a.nc", run_dimension="time")
    both = read(tmp_path / "a.nc", run_dimension="time", variable="s*", columns="*lon=3")
    assert both.values.tolist() == np.hstack([CUBE[:, :, 0], CUBE[:, :, 0] + 1]).tolist()


def test_netcdf_cells_never_written_or_out_of_range_are_gaps_and_a_vast_file_is_refused(
    tmp_path, ocean
):
    with sys.modules["netCDF4"].Dataset(tmp_path / "a.nc", "w") as file:
        for name, size in {"run": 20, "site": 6, "a": 10**5, "b": 10**5}.items():
            file.createDimension(name, size)
        heads = file.createVariable("heads", "f4", ("run", "site"))
        heads[:19], heads[0, 0], heads.valid_max = FLAT[:19], 77, np.float32(50)
        file.createVariable("vast", "f4", ("run", "a", "b"), chunksizes=(1, 9, 9))
    assert read(
        tmp_path / "a.nc", variable="heads", gaps="drop-simulations"
    ).values == pytest.approx(FLAT[1:19])
    with pytest.raises(ValueError, match="past the limit"):
        read(tmp_path / "a.nc", variable="vast")


RUNS = {
    "a row": lambda run: FRAME.iloc[[run]].assign(seed=run * 7919 % 101).to_csv(index=False),
    "names and values": lambda run: (
        FRAME.iloc[run]
        .sample(frac=1, random_state=run)
        .reindex(NAMES if not run else None)
        .to_csv(index_label="name", header=["value"])
    ),
    "no header": lambda run: FRAME.iloc[run].to_csv(header=False, sep=" "),
    "series in time": lambda run: pd.DataFrame(
        {"t_out": [1, 2, 10], "w1": CUBE[run, 0], "w2": CUBE[run, 1]}
    ).to_csv(index=False),
    "two keys": lambda run: LONG.query(f"run == 'r{run}'")[KEYS].to_csv(index=False),
}


@pytest.mark.parametrize("form", RUNS)
def test_a_file_for_each_run(tmp_path, form):
    for run in range(20):
        (tmp_path / f"out_{run}.txt").write_text(RUNS[form](run))
    table = read(tmp_path / "out_*.txt")
    assert_same(table)
    assert table.runs["run"] == list(map(str, range(20)))


def test_failed_jobs_are_named_by_their_files(tmp_path):
    for run in range(20):
        lines = RUNS["series in time"](run).splitlines(keepends=True)
        (tmp_path / f"{run}.csv").write_text("".join(lines[: {5: 0, 9: 3}.get(run, 4)]))
    with pytest.raises(ValueError, match=r"5.csv', candidate 'w1_1' has no value \(8 gaps"):
        read(tmp_path / "*.csv")
    assert_same(
        read(tmp_path / "*.csv", gaps="drop-simulations"), values=np.delete(FLAT, [5, 9], axis=0)
    )
    with pytest.raises(ValueError, match="no file fits"):
        read(tmp_path / "*.tsv")


def test_an_array_for_each_run(tmp_path):
    for run in range(20):
        np.save(tmp_path / f"{run}.npy", CUBE[run])
    assert read(tmp_path / "*.npy").values.tolist() == FLAT.tolist()


def test_patterns_everywhere_and_an_exact_name_wins(tmp_path):
    frame = FRAME.set_axis(["y[1]", "y[2]", "y1", "a*", "ab", "ac"], axis=1)
    frame.to_csv(tmp_path / "a[1].csv", index=False)
    assert read(tmp_path / "a[1].csv", ignore=["a*", "y[*]"]).names == ["y1", "ab", "ac"]
    table = read(tmp_path / "a[1].csv", ["y[?]"], columns=["a?", "y[0-5]"])
    assert (table.names, list(table.quantities)) == (["y1", "a*", "ab", "ac"], ["y[1]", "y[2]"])
    model = lsig.Model.from_ensemble(frame, lsig.Gaussian(sd=1))
    assert set(lsig.select(model, 3, "gaussian", forbidden=["a*", "y[*]"]).candidates) == {
        "y1",
        "ab",
        "ac",
    }
    assert set(lsig.select(model, 1, "gaussian", target="y[*]", forbidden="a?").candidates) == {
        "y1"
    }
    with pytest.raises(ValueError, match="unknown candidate 'z\\*'"):
        lsig.select(model, 1, forbidden="z*")
