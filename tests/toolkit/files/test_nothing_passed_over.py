"""Every column, unit, flag and file is used, named as unused, or refused."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lsig
from lsig.cli import main
from lsig.names import matching, positions
from lsig.options import declared
from lsig.readers.options import ReadOptions
from lsig.readers.table import read_table
from lsig.readers.units import check_unit

RNG = np.random.default_rng(0)
RUNS = pd.DataFrame(RNG.normal(size=(60, 3)) * [1, 2, 3], columns=["head", "flow", "salt"]).round(4)
QUICK = "-k 1 --method gaussian --cores 1 --outer 50 --inner 50"


@pytest.fixture(autouse=True)
def _in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Drawing the page takes most of a command's time.
    monkeypatch.setattr("lsig.cli.design.save", lambda *_, **__: ["tables", "page"])


@pytest.fixture
def run(capsys):
    def command(line):
        status = main(shlex.split(line))
        return status, "".join(capsys.readouterr())

    return command


def cooling(function=lambda t, rate: 80 * np.exp(-rate * t), span=(10, 240), **keywords):
    return lsig.Model.from_function(
        function,
        {"rate": stats.lognorm(1, scale=0.02)},
        lsig.Gaussian(sd=1),
        ranges={"t": span},
        units={"t": "min", "value": "K"},
        **{"vectorised": "all"} | keywords,
    )


SAME = [
    *[("h", each) for each in ("hours", "Hr", "hrs", "H", "in hours")],
    *[("mg/L", each) for each in ("mg/l", "mg L-1", "µg/mL", "g/m³", "mg per litre")],
    *[("°C", "degC"), ("°C", "C"), ("mM", "mmol/L"), ("1/min", "min^-1"), ("cells", "Cell")],
    *[("%", "percent"), ("mg/kg/d", "mg/(kg day)"), ("$", "USD")],
]
OTHER = [("min", "h"), ("mM", "mm"), ("K", "°C"), ("mg/L", "ng/mL"), ("s", "ms"), ("m", "ft")]


def test_units_are_compared_by_what_they_mean():
    for unit, written in SAME:
        assert check_unit(f"y ({written})", "y", unit) == []
    for unit, written in [*OTHER, ("CFU/mL", "CFU/L")]:
        with pytest.raises(lsig.InputError, match="Convert"):
            check_unit(f"y [{written}]", "y", unit)
    for title, unit in (("temp_C", "K"), ("conc_ng_mL", "mg/L"), ("time in hours", "min")):
        with pytest.raises(lsig.InputError, match="Convert"):
            check_unit(title, "y", unit)
    for title, unit in (("y", "d"), ("conc_mg_L", "mg/L"), ("reading_2", "%"), ("t_min", "min")):
        assert check_unit(title, "value", unit) == []
    assert "taken to be in K" in check_unit("y (measured)", "y", "K")[0]
    assert "states no unit" in check_unit("y (h)", "y", "")[0]
    assert check_unit("y (measured)", "y", "") == check_unit("sample_a", "t", "min") == []


@pytest.mark.parametrize(
    "header",
    [
        "t (h),value",
        "t_h,value",
        "t\uff08h\uff09,value",
        "hours,value",
        "t,value (°C)",
        "t,value,sd (mK)",
    ],
)
def test_observations_in_another_unit_are_refused(header):
    Path("seen.csv").write_text(f"{header}\n30,59.3{',1' * (header.count(',') - 1)}\n", "utf-8")
    for observed in ("seen.csv", pd.read_csv("seen.csv")):
        with pytest.raises(lsig.InputError, match="but the model has"):
            cooling().given(observed)


def test_units_of_a_column_of_units_of_the_flag_and_of_the_candidates_table(run):
    with pytest.raises(lsig.InputError, match="is in °F"):
        cooling().given(pd.DataFrame({"t": [30, 60], "value": [59, 44], "unit": ["K", "°F"]}))
    RUNS.to_csv("runs.csv", index=False)
    Path("seen.csv").write_text("candidate,value (cm)\nhead,1\n")
    Path("sites.csv").write_text("name,cost (EUR)\nhead,1\nflow,1\nsalt,1\n")
    start = f"design runs.csv --sd 1 {QUICK}"
    assert "is in cm" in run(f"{start} --observed seen.csv --units value=m")[1]
    assert "is in EUR" in run(f"{start} --candidates sites.csv --units cost=USD")[1]
    assert run(f"{start} --observed seen.csv --units value=centimetres")[0] == 0


def test_an_observation_outside_the_ranges_teaches_and_is_never_picked():
    with pytest.warns(lsig.LsigWarning, match="outside the ranges"):
        later = cooling(span=(10, 60)).given({0: 80, 68: 80 * np.exp(-0.68)}, particles=500)
    assert later.draw(500, np.random.default_rng(0)).mean() == pytest.approx(0.01, rel=0.03)
    for keywords in ({}, {"simulations": 3000}):
        (pick,) = lsig.select(later, 1, rng=0, samples=300, cores=1, **keywords).candidates
        assert np.ravel(pick) == pytest.approx(60)
    with pytest.warns(lsig.LsigWarning, match="outside the ranges"):
        later = cooling(span=(10, 60)).given({150: 80 * np.exp(-1.5)}, particles=500)
    assert later.draw(500, np.random.default_rng(0)).mean() == pytest.approx(0.01, rel=0.03)
    with (
        pytest.warns(lsig.LsigWarning, match="outside the ranges"),
        pytest.raises(lsig.InputError, match="Mend it, or widen the ranges"),
    ):
        cooling().given({3600: 44})
    doses = lsig.Model.from_function(
        lambda dose, top: top * dose / (1 + dose),
        {"top": stats.norm(1)},
        lsig.Gaussian(sd=0.1),
        ranges={"dose": lsig.Range(0.01, 100, log=True)},
        vectorised="all",
    )
    with pytest.warns(lsig.LsigWarning, match="outside the ranges"):
        later = doses.given({0: 0.05, 1: 0.5}, particles=500)
    assert 10 < np.ravel(lsig.select(later, 1, rng=0, samples=300).candidates)[0] <= 100


def test_an_early_observation_must_not_move_a_solvers_start():
    model = cooling(lambda t, rate: 80 * np.exp(-rate * (t - t[0])), vectorised="points")
    with pytest.raises(lsig.InputError, match=r"observation 1.*Start it at a fixed time"):
        model.given({0: 80})


@given(st.lists(st.text("abAB", min_size=1, max_size=2), min_size=1, unique=True), st.data())
def test_letter_case_counts_only_where_it_tells_names_apart(names, data):
    word = data.draw(st.sampled_from(names)).swapcase()
    alike = [at for at, name in enumerate(names) if name.lower() == word.lower()]
    for find in (positions, matching):
        if word in names or len(alike) == 1:
            assert find([word], names) == ([names.index(word)] if word in names else alike)
        else:
            with pytest.raises(lsig.InputError):
                find([word], names)


def test_names_and_levels_in_any_case(run):
    assert lsig.Levels(["tris", "hepes"]).coordinate("HEPES") == 1
    with pytest.raises(lsig.InputError):
        positions(["a", "A"], ["a"])
    model = lsig.Model.from_function(
        lambda t, head: head * t,
        pd.DataFrame({"HEAD": RUNS.flow, "T": 1}),
        lsig.Gaussian(1),
        points={"t": [1, 2]},
    )
    np.testing.assert_array_equal(model.prior.all_draws(), RUNS[["flow"]])
    RUNS.assign(npv=RUNS.flow, run=np.arange(60)).to_csv("runs.csv", index=False)
    Path("seen.csv").write_text("candidate,value\nHEAD,1\n")
    flags = "--decide NPV,0 --ignore 'SA*' --where 'RUN>1' --observed seen.csv"
    status, said = run(f"design runs.csv --sd 1 {QUICK} {flags}")
    assert status == 0
    assert all(each in said for each in ("as asked: 'salt'", "58 of 60 rows", "2 candidates")), said


@pytest.mark.parametrize("forbidden", ["DEEP", "Salt", "S*"])
def test_groups_and_their_members_are_forbidden_in_any_case(forbidden):
    model, groups = lsig.Model.from_ensemble(RUNS, lsig.Gaussian(sd=1)), ["top", "mid", "deep"]
    design = lsig.select(model, 1, "gaussian", groups=groups, forbidden=[forbidden], rng=0)
    assert design.candidates == ["mid"]


def test_a_word_that_is_a_number_and_a_column(run):
    frame = RUNS.assign(placebo=0.1, **{"20": RUNS.flow})
    frame.to_csv("runs.csv", index=False)
    start = f"design runs.csv --sd 0.1 {QUICK} --decide placebo,"
    assert "Write column:20 for the column, or 20.0" in run(f"{start}20")[1]
    assert "Measure flow." in run(f"{start}column:20")[1]
    assert "whatever is measured" in run(f"{start}20.0")[1]
    model = lsig.Model.from_ensemble(frame, lsig.Gaussian(sd=1), quantities=["placebo", "20"])
    with pytest.raises(lsig.InputError, match="column:20"):
        lsig.select(model, 1, decide=["placebo", "20"])
    RUNS.set_axis(["0", "1", "npv"], axis=1).to_csv("times.csv", index=False)
    assert run(f"design times.csv --sd 1 {QUICK} --decide npv,0")[0] == 0


def test_a_rising_first_column_stops_only_if_it_is_picked(run):
    clock = np.cumsum(RNG.exponential(1, 60))
    pd.concat([pd.Series(clock, name="tau"), RUNS], axis=1).to_csv("runs.csv", index=False)
    start = f"design runs.csv --sd 1 {QUICK}"
    status, said = run(start)
    assert (status, "'tau', only rises" in said) == (2, True)
    assert "Measure salt." in run(f"{start} --ignore tau")[1]
    assert "Measure tau." in run(f"{start} --keep TAU")[1]
    with pytest.warns(lsig.LsigWarning), pytest.raises(lsig.InputError, match="keep="):
        lsig.select(lsig.Model.from_ensemble("runs.csv", lsig.Gaussian(sd=1)), 1)
    RUNS.sort_values("head").to_csv("runs.csv", index=False)
    assert "Measure salt." in run(start)[1]


def test_repeated_flags_and_flags_with_no_effect(run):
    RUNS.to_csv("runs.csv", index=False)
    RUNS[["head"]].add_prefix("old_").to_csv("a.csv", index=False)
    RUNS[["flow"]].add_prefix("new_").to_csv("b.csv", index=False)
    start = f"design runs.csv --sd 1 {QUICK}"
    both = "--quantities a.csv --quantities b.csv"
    assert "Measure flow." in run(f"{start} {both} --decide old_head,new_flow")[1]
    assert both in run(f"inspect runs.csv {both}")[1]
    assert "--sd is given twice. 2.0 is used" in run(f"{start} --sd 2")[1]
    assert "two different units" in run(f"{start} --units value=m --units value=ft")[1]
    assert "takes one file" in run(f"{start} --observed a.csv --observed b.csv")[1]
    said = run(f"{start} --sheet one --cache kept")[1]
    assert re.findall(r"no effect.*: (.*)\.", said) == ["--sheet", "--cache"]
    assert "no effect" not in run(start)[1]


def test_no_reading_option_is_passed_over_for_a_python_model(run):
    Path("model.py").write_text("import lsig\nmodel = lsig.models.epidemic(n=3)\n")
    values = {"switch": "", "names": "a", "count": "1", "counts": "1", "text": "a"}
    options = declared(ReadOptions).items()
    flags = {
        f"--{name.replace('_', '-')}": (rule.choices or [values[rule.kind]])[0]
        for name, (rule, _) in options
        if name not in ("gaps", "weights", "log_weights")
    }
    said = run(f"design model.py {QUICK} " + " ".join(map(" ".join, flags.items())))[1]
    assert re.search(r"no effect.*: (.*)\.", said)[1].split(", ") == list(flags)
    assert run(f"design model.py {QUICK} --weights a")[0] == 2


def test_money_and_an_empty_column():
    cells = ["$1,377", "(1754.7)", "($2,000.50)", "-$5", "$ 12", "3.5"] * 10
    frame = RUNS.assign(npv=cells, remarks=None)
    frame.to_csv("runs.csv", index=False)
    table = read_table("runs.csv", targets=["npv"])
    with pytest.warns(lsig.LsigWarning, match="'remarks' .it is empty"):
        model = lsig.Model.from_ensemble(frame, lsig.Gaussian(sd=1), quantities="npv")
    for found in (table.quantities, model.quantity_table):
        assert found["npv"][:6].tolist() == [1377, -1754.7, -2000.5, -5, 12, 3.5]
    assert table.names == list(RUNS)
    assert "brackets were read as a minus sign" in " ".join(table.notes)
    Path("euro.csv").write_text("a;npv\n" + "0,5;1.377 €\n1,5;-2,5 €\n" * 3)
    assert read_table("euro.csv", targets=["npv"]).quantities["npv"][:2].tolist() == [1377, -2.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# stan_version_major = 2\n# method = optimize\nlp__,a\n-3,1\n-2,2\n", "no draws"),
        ("name,Mean,MCSE,StdDev\na,1,2,3\nb,2,3,4\n", "summary of draws"),
        (",mean,sd,r_hat\na,1,2,1\nb,2,3,1\n", "summary of draws"),
        ("".join(f"{at % 20 + 101} {at**0.5}\n" for at in range(60)), "CODA.*ArviZ"),
    ],
)
def test_files_that_hold_no_draws(text, message):
    Path("fit.csv").write_text(text)
    with pytest.raises(lsig.InputError, match=message):
        read_table("fit.csv")
    with pytest.raises(lsig.InputError, match=message):
        lsig.Model("fit.csv", np.exp, lsig.Gaussian(sd=1))


def test_no_option_is_advised_for_a_file_that_takes_none():
    Path("a.csv").write_text("t,value\n30,59\n60,44\n90,32\n120\n")
    with pytest.raises(lsig.InputError, match=r"has 2\. Mend it, or remove it\.$"):
        cooling().given("a.csv")
    with pytest.raises(lsig.InputError, match=r"has 2\. Mend the file, or read it"):
        lsig.Model("a.csv", np.exp, lsig.Gaussian(sd=1))


def test_emcees_own_file_is_refused():
    with pytest.importorskip("h5py").File("fit.h5", "w") as file:
        for name, shape in {"chain": (9, 4, 2), "log_prob": (9, 4), "accepted": (4,)}.items():
            file[f"mcmc/{name}"] = np.zeros(shape)
    with pytest.raises(lsig.InputError, match=r"arviz\.from_emcee"):
        read_table("fit.h5")


def test_predictive_draws_are_paired_only_if_their_numbers_allow_it():
    xarray = pytest.importorskip("xarray")
    mu = xarray.DataArray(RNG.normal(size=(2, 50)), {"chain": [0, 1], "draw": range(50)})
    fit, kept = mu.to_dataset(name="mu"), (mu * xarray.DataArray([1, 2]))[:, ::5]

    def read(y, quantities="mu"):
        groups = {"posterior": fit, "posterior_predictive": y.to_dataset(name="y")}
        tree = xarray.DataTree.from_dict(groups)
        return lsig.Model.from_ensemble(tree, lsig.Included(), quantities=quantities)

    np.testing.assert_array_equal(read(kept).quantity_table["mu"], read(kept).table[:, 0])
    with pytest.raises(lsig.InputError, match="cannot be paired"):
        read(kept.assign_coords(draw=range(10)))
    with pytest.warns(lsig.LsigWarning, match="cannot be paired"):
        model = read(kept.assign_coords(draw=range(10)), None)
    with pytest.raises(lsig.InputError, match="cannot be paired"):
        lsig.select(model, 1, target="mu")


@pytest.mark.parametrize("digits", [6, 15])
@pytest.mark.parametrize("flag", [{}, {"failed_flag": 0}])
def test_a_sweep_keeps_observations_that_are_small_beside_phi(digits, flag):
    groups = pd.DataFrame(RNG.exponential(size=(60, 3)) * [1e5, 50, 0], columns=["g1", "g2", "g3"])
    phi = groups.sum(axis=1)
    start = pd.DataFrame({"run_id": range(60), **flag, "phi": phi, "meas_phi": phi, "regul_phi": 0})
    pd.concat([start, groups, RUNS], axis=1).to_csv(
        "a.csv", index=False, float_format=f"%.{digits}g"
    )
    assert read_table("a.csv").names == list(RUNS)


def test_nonmem_repeats_its_header_within_a_subject_and_appends_dv():
    rows = [f"{who} {t} {x} {x}" for (who, t), x in zip(np.ndindex(6, 5), RUNS.flow, strict=False)]
    parts = ["TABLE NO. 1\nID TIME DV DV\n" + "\n".join(each) for each in (rows[:17], rows[17:])]
    Path("sdtab").write_text("\n".join(parts * 2))
    np.testing.assert_array_equal(
        read_table("sdtab").values, [*RUNS.flow[:30].values.reshape(6, 5)] * 2
    )


def test_advice_works_when_it_is_followed(run):
    def followed(line, pattern):
        status, said = run(line)
        assert status == 2
        status, said = run(" ".join([line, *re.search(pattern, said).groups()]))
        assert status == 0, said
        return said

    arms = [RUNS.assign(arm=n, case=range(60), nmb=x) for n, x in (("a", 0.0), ("b", RUNS.flow))]
    pd.concat(arms)[["arm", "case", *RUNS, "nmb"]].to_csv("long.csv", index=False)
    said = followed(f"design long.csv --sd 0.1 {QUICK} --decide a,b", r"(--long \S+), which")
    assert ("60 runs" in said, "Measure flow." in said) == (True, True)
    patchy = RUNS.copy()
    patchy.iloc[::2, 0] = patchy.iloc[1::2, 1:] = np.nan
    patchy.to_csv("patchy.csv", index=False)
    assert "30 runs of 2" in followed("inspect patchy.csv", r"(--columns \S+) with (--gaps \S+)")
    for number, (a, b, c) in enumerate(RUNS[:4].values):
        Path(f"same{number}.csv").write_text(f"heat,X,Y\n{a},0,0\n{b},0,1\n{c},1,0\n{a},0,0\n")
        Path(f"other{number}.csv").write_text(f"heat,X,Y\n{a},0,0\n{b},0,1\n{c},1,0\n{b},0,0\n")
    np.testing.assert_array_equal(read_table("same*.csv").values, RUNS[:4])
    assert "4 runs of 3" in followed("inspect 'other*.csv'", r"(--skip-rows [\d,]*\d)")


def test_a_row_to_skip_that_the_file_lacks_is_named(tmp_path):
    path = tmp_path / "runs.csv"
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 2)), columns=["a", "b"])
    frame.to_csv(path, index=False)
    with pytest.warns(lsig.LsigWarning, match="skip_rows=300 has no effect"):
        model = lsig.Model.from_ensemble(path, lsig.Gaussian(sd=1), skip_rows=[3, 300])
    assert model.prior.rows == 29
