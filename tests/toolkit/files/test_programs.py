"""Files of CmdStan, ArviZ, PEST++ and NONMEM, read by their documented layouts."""

import json
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import lsig
from lsig.readers.options import ReadOptions
from lsig.readers.table import read_table

pytestmark = pytest.mark.filterwarnings("ignore:numpy.ndarray size changed", "ignore::UserWarning")
RNG = np.random.default_rng(0)
DRAWS = (RNG.normal(size=(80, 3)) * [0.3, 1, 0.5]).round(4)
NOISE = lsig.Gaussian(sd=1)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(text, targets=(), name="a.csv", **options):
    if text is not None:
        Path(name).write_text(text)
    return read_table(name, ReadOptions(**options), targets=targets)


def stan(draws, settings=(), warm_up=0, marker=True):
    rows = [f"{-at % 7},{at % 2},{a},{b},{c}" for at, (a, b, c) in enumerate(draws)]
    head = ["# stan_version_major = 2", *(f"#   {each}" for each in settings)]
    middle = ["# Adaptation terminated", "# Step size = 0.8", "# 1, 1, 1"] * marker
    lines = [*head, "lp__,divergent__,m.1,m.2,tau", *["-9,0,50,51,52"] * warm_up, *middle, *rows]
    return "\n".join([*lines, "# ", "#  Elapsed Time: 0.01 seconds (Warm-up)", ""])


@pytest.mark.parametrize(
    ("settings", "extra", "marker"),
    [
        (["save_warmup = 1", "num_warmup = 10"], 10, True),
        (["save_warmup = true", "num_warmup = 10", "thin = 3"], 4, False),
        (["save_warmup = 0 (Default)", "num_warmup = 10"], 0, False),
        (["save_warmup = 1", "num_warmup = 10", "algorithm = fixed_param"], 0, False),
        (["method = variational"], 1, False),
    ],
)
def test_stan_keeps_only_the_draws(settings, extra, marker):
    table = read(stan(DRAWS, settings, extra, marker))
    assert (table.names, table.values.tolist()) == (["m.1", "m.2", "tau"], DRAWS.tolist())
    assert (table.chains is None) == ("method = variational" in settings)


def test_chains_are_stacked_from_files_or_from_one_joined_file():
    texts = [stan(part, ["save_warmup = 1"], 5) for part in np.split(DRAWS, 2)]
    for at, text in enumerate(texts):
        read(text, name=f"chain_{at}.csv")
    for text, name in ((None, "chain_*.csv"), ("".join(texts), "a.csv")):
        table = read(text, ["tau"], name, where="divergent__=0", variable="m")
        assert table.values.tolist() == DRAWS[::2, :2].tolist()
        assert table.quantities["tau"].tolist() == DRAWS[::2, 2].tolist()
        assert np.unique(table.chains, return_counts=True)[1].tolist() == [20, 20]


def test_the_format_can_be_overridden_or_named():
    assert (
        len(read(stan(DRAWS, ["save_warmup = 1"], 5), format="table", missing="none").values) == 85
    )
    with pytest.raises(ValueError, match="--format nonmem: unknown column 'ID'"):
        read(None, format="nonmem")
    with pytest.raises(ValueError, match="unknown format 'stann'.*'stan'"):
        lsig.Model.from_ensemble("a.csv", NOISE, format="stann")


def test_correlated_rows_reach_the_model_at_every_python_door():
    values = np.repeat(DRAWS, 5, axis=0)
    chains = np.arange(400) // 200
    frame = pd.DataFrame(values, columns=list("abc"))
    holed = frame.assign(walker=chains, a=frame["a"].mask(frame.index == 7))
    read(stan(values))
    models = [
        lsig.Model.from_ensemble("a.csv", NOISE),
        lsig.Model.from_ensemble(values, NOISE, chains=chains),
        lsig.Model.from_ensemble(frame.assign(chain=chains), NOISE),
        lsig.Model.from_ensemble(holed, NOISE, chains="walker", gaps="drop-simulations"),
        lsig.Model.from_ensemble(frame, NOISE, chains=chains, where="b>-1.5"),
    ]
    for model in models:
        assert model.n == 3
        assert model.prior.effective_rows < 130
        assert "chain" in model.reading
    assert lsig.Model.from_ensemble(frame, NOISE).prior.effective_rows == 400


@pytest.fixture
def fit():
    xarray = pytest.importorskip("xarray")
    pytest.importorskip("netCDF4")

    def group(name, shift):
        cube = DRAWS.reshape(2, 40, 3) + shift
        own = {"total": (("chain", "draw"), cube.sum(axis=2))} if name == "level" else {}
        return xarray.Dataset({name: (("chain", "draw", "site"), cube), **own}, {"site": [*"abc"]})

    groups = {"prior": group("level", 10), "prior_predictive": group("y", 20)}
    groups |= {"posterior": group("level", 0), "posterior_predictive": group("y", 30)}
    tree = xarray.DataTree.from_dict(groups)
    tree.to_netcdf("fit.nc")
    return tree


def test_arviz_gives_the_posterior_unless_another_group_is_meant(fit):
    class InferenceData(SimpleNamespace):
        def groups(self):
            return list(vars(self))

    older = InferenceData(**{name: each.to_dataset() for name, each in fit.children.items()})
    for source in (fit, older, "fit.nc"):
        model = lsig.Model.from_ensemble(source, NOISE)
        assert model.table == pytest.approx(DRAWS)
        assert "group 'posterior', variable 'level'" in model.reading
        assert "80 draws in 2 chains" in model.reading
        noisy = lsig.Model.from_ensemble(source, lsig.Included(), quantities="total")
        assert noisy.table == pytest.approx(DRAWS + 30)
        assert noisy.quantity_table["total"] == pytest.approx(DRAWS.sum(axis=1))
    assert read(None, name="fit.nc", variable="prior/level").values == pytest.approx(DRAWS + 10)
    assert "--noise included" in " ".join(read(None, name="fit.nc", variable="y").notes)
    late = read(None, name="fit.nc", where=["draw>=30", "chain=1"])
    assert late.values == pytest.approx(DRAWS[70:])
    assert len(read(None, name="fit.nc", where="total>0").values) == (DRAWS.sum(axis=1) > 0).sum()
    with pytest.raises(ValueError, match="'posterior/level'.*--variable GROUP/NAME"):
        read(None, name="fit.nc", format="table")


def test_a_pattern_of_arviz_files_is_stacked_as_chains(fit):
    for chain in (0, 1):
        part = fit["posterior"].to_dataset().isel(chain=[chain])
        part.to_netcdf(f"part_{chain}.nc", group="posterior")
    table = read(None, ["total"], "part_*.nc")
    assert (table.values.tolist(), len(set(table.chains))) == (DRAWS.tolist(), 2)
    assert table.quantities["total"] == pytest.approx(DRAWS.sum(axis=1))


def test_pest_in_both_orientations():
    frame = pd.DataFrame(DRAWS, [*map(str, range(79)), "base"], ["h1", "h2", "h3"])
    for text in (frame.to_csv(index_label="real_name"), frame.T.to_csv(index_label="var_name")):
        table = read(text, ["h3"])
        assert (table.names, table.values.tolist()) == (["h1", "h2"], DRAWS[:, :2].tolist())
    Path("par.csv").write_text(frame.iloc[::-1].add_prefix("k").T.to_csv(index_label="var_name"))
    table = read_table("a.csv", targets=["kh1"], quantities="par.csv")
    assert table.quantities["kh1"].tolist() == DRAWS[:, 0].tolist()


def test_a_pest_sweep_loses_its_misfits_and_its_failed_runs():
    shares = {"heads": DRAWS[:, 0] ** 2, "flows": DRAWS[:, 1] ** 2, "forecasts": 0}
    phi = shares["heads"] + shares["flows"]
    own = {"run_id": range(80), "input_run_id": range(80), "failed_flag": 0, "phi": phi}
    own |= {"meas_phi": phi, "regul_phi": 0}
    frame = pd.DataFrame(own | shares | dict(zip("abc", DRAWS.T, strict=True)))
    table = read(frame.to_csv(index=False) + "80,80,1,,,,,,,-1e10,-1e10,-1e10\n")
    assert (table.names, table.values.tolist()) == (list("abc"), DRAWS.tolist())
    assert "1 row of failed runs" in " ".join(table.notes)
    assert read(frame.assign(phi=frame["phi"][1:]).to_csv(index=False).upper()).names == list("ABC")


def nonmem(draws):
    lines = ["TABLE NO.  1", " ID TIME AMT EVID MDV WT IPRED DV"]
    for person, row in enumerate(draws, 1):
        records = [(person, 0, 100, 1, 1, 70, 0, 0)]
        records += [(person, t, 0, 0, 0, 70, x, x + 1) for t, x in zip((0, 0.5), row, strict=False)]
        records += [(person, 4, 0, 2, 1, 70, row[2], 0)]
        lines += ["".join(f" {each: .4E}" for each in record) for record in records]
    return "\n".join([*lines, ""])


@pytest.mark.parametrize("subproblems", [1, 4, 80])
def test_nonmem_without_its_doses_and_with_each_subproblem_as_new_runs(subproblems):
    table = read("".join(map(nonmem, np.split(DRAWS, subproblems))), ["WT"])
    assert (table.names, table.values.tolist()) == (["0", "0.5", "4"], DRAWS.tolist())
    assert table.quantities["WT"].tolist() == [70] * 80
    assert read(Path("a.csv").read_text().lower()).values.tolist() == DRAWS.tolist()
    noisy = lsig.Model.from_ensemble("a.csv", lsig.Included())
    assert noisy.table == pytest.approx(DRAWS[:, :2] + 1)


@pytest.mark.slow
def test_a_study_reads_chains_as_the_command_does():
    Path("chain_1.csv").write_text(stan(np.repeat(DRAWS, 4, axis=0) * [1, 30, 1], warm_up=5))
    entry = {"table": "chain_*.csv", "format": "stan", "where": "divergent__=0", "noise": {"sd": 1}}
    config = {"k": 1, "trials": 1, "methods": ["gaussian"], "models": {"fit": entry}}
    Path("study.yaml").write_text(json.dumps(config))
    command = [sys.executable, "-m", "lsig", "run", "--cores", "1", "--configfile", "study.yaml"]
    subprocess.run(command, check=True, capture_output=True)
    (page,) = (each.read_text() for each in Path("results/fit").rglob("report.html"))
    for words in ("160 draws in 1 chain", "independent blocks", "far out of line"):
        assert words in page
