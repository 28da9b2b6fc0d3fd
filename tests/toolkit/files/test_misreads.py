"""Columns that are no predictions, layouts that are not wide, and what must stay usable."""

import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lsig
from lsig.cli import main
from lsig.readers.codes import suspected_codes
from lsig.readers.index_columns import index_columns
from lsig.readers.options import ReadOptions
from lsig.readers.table import read_table

RNG, ROWS = np.random.default_rng(0), 60
WELLS = pd.DataFrame(
    10 + RNG.normal(size=(ROWS, 4)) * [0.3, 3, 0.2, 1.2], columns=[f"well_{x}" for x in "abcd"]
).round(3)
STEPS = np.arange(ROWS)
CLEAR = {
    "with gaps": np.sort(RNG.choice(80, ROWS, replace=False)),
    "from far up": 7001 + STEPS,
    "falling": 100 - STEPS,
    "out of order": RNG.permutation(ROWS),
    "in cycles": STEPS % 12 + 1,
    "days of months": pd.date_range("2021-01-20", periods=ROWS).day,
    "with repeats": STEPS // 15,
    "an even clock": (STEPS / 3).round(3),
    "a clock that jitters": np.cumsum(RNG.uniform(9, 11, ROWS)),
    "a clock with a pause": 10.0 * STEPS + 5000 * (STEPS > 40),
    "a clock out of order": RNG.permutation(ROWS) * 0.25,
}
DOUBTFUL = {"uneven steps": np.cumsum(RNG.exponential(30, ROWS)), "growing steps": 1.2**STEPS}


def read(tmp_path, frame, **options):
    text = frame if isinstance(frame, str) else frame.to_csv(index=False)
    (tmp_path / "runs.csv").write_text(text)
    return read_table(tmp_path / "runs.csv", ReadOptions(**options))


def beside(column, place=2, name="q7"):
    frame = WELLS.copy()
    frame.insert(place, name, column)
    return frame


@pytest.mark.parametrize("place", [0, 2, 4])
@pytest.mark.parametrize("kind", CLEAR)
def test_counters_and_clocks_are_set_aside_whatever_their_name_and_place(tmp_path, kind, place):
    frame = beside(CLEAR[kind], place)
    table = read(tmp_path, frame)
    assert table.names == list(WELLS)
    assert "'q7'" in table.notes[0]
    assert "q7" in read(tmp_path, frame, keep="q7").names
    with pytest.warns(lsig.LsigWarning, match="'q7'.*keep="):
        assert lsig.Model.from_ensemble(frame, lsig.Gaussian(sd=1)).candidates == list(WELLS)


@pytest.mark.parametrize("kind", DOUBTFUL)
def test_what_may_be_a_clock_is_named_twice_unless_its_name_settles_it(tmp_path, kind):
    assert "order of the rows: 'q7'" in read(tmp_path, beside(DOUBTFUL[kind])).notes[0]
    assert "'q7' is far out of line" in lsig.inspect(beside(DOUBTFUL[kind])).warnings[0]
    assert read(tmp_path, beside(DOUBTFUL[kind], name="elapsed_ms")).names == list(WELLS)
    assert "well_e" in read(tmp_path, beside(DOUBTFUL[kind], name="well_e")).names


def test_sorted_tables_rising_series_and_sweeps_stay_usable(tmp_path):
    renamed = WELLS.set_axis(["head", "flow", "salt", "nitrate"], axis=1)
    rates = np.linspace(0.1, 2, ROWS)[:, None]
    for frame in (
        renamed.sort_values("flow"),
        renamed.assign(flow=RNG.uniform(5, 15, ROWS)).sort_values("flow", ascending=False),
        renamed.assign(flow=STEPS + RNG.normal(0, 2, ROWS)),
        renamed.assign(flow=np.sort(RNG.poisson(4, ROWS))),
        pd.DataFrame(np.hstack([rates, np.exp(-rates * [1, 2, 3])]), columns=renamed.columns),
    ):
        assert read(tmp_path, frame).names == list(renamed)


@given(st.integers(0, 10**6), st.sampled_from([8, 12, 20, 100]))
def test_chance_makes_no_labels_and_no_codes(seed, rows):
    rng = np.random.default_rng(seed)
    draws = [
        rng.normal(size=(rows, 50)).round(1),
        rng.poisson(2, (rows, 50)),
        rng.lognormal(0, 6, (rows, 50)),
    ]
    values = np.hstack([*draws, rng.random((rows, 50)) < 0.1, rng.standard_cauchy((rows, 50))])
    found = index_columns(values, list(map(str, range(250))))
    assert (found[0], suspected_codes(values)) == ({}, {})


def test_a_frame_keeps_its_own_names_and_settings_when_a_column_goes():
    frame = pd.DataFrame(
        {"Unnamed: 0": STEPS, 1.5: WELLS["well_a"], 7: WELLS["well_b"], "note": "ok"}
    )
    with pytest.warns(lsig.LsigWarning):
        model = lsig.Model.from_ensemble(
            frame, lsig.Gaussian(sd=[9, 1, 2, 9]), coordinates=[0, 5, 6, 0]
        )
    assert (model.candidates, model.coordinates.tolist()) == ([1.5, 7], [5, 6])
    assert model.noise.settings["sd"].tolist() == [1, 2]
    assert "Unnamed: 0" in lsig.select(model, 1, "gaussian").notes[0]


def long_form(names=("who", "when", "conc")):
    times = [0.5, 1, 2, 8]
    return pd.DataFrame(
        [
            (run + 1, at, WELLS.iloc[run, place])
            for run in range(ROWS)
            for place, at in enumerate(times)
        ],
        columns=names,
    )


@pytest.mark.parametrize(
    "change", ["as it is", "shuffled", "named sites", "more outputs", "three keys"]
)
def test_a_long_table_is_not_read_as_wide(tmp_path, change):
    frame = {
        "as it is": long_form(),
        "shuffled": long_form().sample(frac=0.95, random_state=0),
        "named sites": long_form().assign(when=list("NESW") * ROWS),
        "more outputs": long_form(("subject", "time", "dv")).assign(
            **{x: RNG.random(4 * ROWS) for x in ("PRED", "IPRED", "RES")}
        ),
        "three keys": long_form().assign(when=[1, 1, 2, 2] * ROWS, site=list("NS") * 2 * ROWS),
    }[change]
    with pytest.raises(ValueError, match="--long"):
        read(tmp_path, frame)
    with pytest.raises(ValueError, match=r"long=\["):
        lsig.Model.from_ensemble(frame, lsig.Gaussian(sd=1))


def test_chains_and_calendars_are_no_long_table(tmp_path):
    for keys in (
        {"c": STEPS // 15 + 1, "it": STEPS % 15 + 1},
        {"year": 2000 + STEPS // 12, "month": STEPS % 12 + 1},
    ):
        assert read(tmp_path, WELLS.assign(**keys)).names == list(WELLS)


@pytest.mark.parametrize("stem", ["run", "Realization ", "R"])
def test_runs_in_columns_stop_it(tmp_path, stem):
    frame = WELLS.T.set_axis([f"{stem}{run}" for run in range(ROWS)], axis=1)
    with pytest.raises(ValueError, match="--transpose"):
        read(tmp_path, frame.to_csv(index_label="well"))
    with pytest.raises(ValueError, match="transpose=True"):
        lsig.Model.from_ensemble(frame, lsig.Gaussian(sd=1))
    assert lsig.Model.from_ensemble(frame, lsig.Gaussian(sd=1), transpose=True).candidates == list(
        WELLS
    )


def test_a_mesh_exports_coordinates_are_no_names(tmp_path):
    frame = WELLS.T.set_axis([f"run{run}" for run in range(ROWS)], axis=1)
    frame.insert(0, "Y [m]", [0, 1, 0, 1])
    frame.insert(0, "X (m)", [0, 0, 1, 1])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = lsig.Model.from_ensemble(
            frame.reset_index(drop=True), lsig.Gaussian(sd=1), transpose=True
        )
    assert model.coordinates.tolist() == [[0, 0], [0, 1], [1, 0], [1, 1]]
    assert read(tmp_path, frame, transpose=True).values.tolist() == WELLS.values.tolist()


@pytest.mark.parametrize(
    "code", [-9999, -999.25, 1e30, -1e20, 9.96921e36, 32767, -7777, float(np.float32(-999.9))]
)
def test_a_code_for_no_value_stops_it_and_the_advice_works(tmp_path, code):
    frame = WELLS.copy()
    frame.loc[[3, 40], "well_c"] = code
    with pytest.raises(ValueError, match=r"row 5, column 'well_c'.*--missing (\S+) and") as caught:
        read(tmp_path, frame)
    advised = str(caught.value).split("--missing ")[1].split()[0]
    table = read(tmp_path, frame, missing=advised, gaps="drop-simulations")
    assert table.values.tolist() == WELLS.drop([3, 40]).values.tolist()
    assert read(tmp_path, frame, missing="none").values[3, 2] == code
    with pytest.raises(ValueError, match="missing="):
        lsig.Model.from_ensemble(frame, lsig.Gaussian(sd=1))


def test_codes_may_be_words_and_may_be_in_a_target(tmp_path):
    text = WELLS.astype(object).mask(WELLS.iloc[2, 0] == WELLS, "***").to_csv(index=False)
    assert len(read(tmp_path, text, missing="***", gaps="drop-simulations").values) < ROWS
    WELLS.assign(flow=np.where(STEPS == 4, -9999, WELLS["well_a"])).to_csv(
        tmp_path / "t.csv", index=False
    )
    with pytest.raises(ValueError, match="row 6, 'flow'"):
        read_table(tmp_path / "t.csv", targets=["flow"])


HEAD, *BODY = WELLS.head(12).to_csv(index=False).splitlines()
SPACED = [line.replace(",", "   \t") for line in BODY]
COMMENTED = {
    "everywhere": [
        "#",
        '# a "quote, and, three, commas',
        HEAD,
        "#tuned",
        *BODY[:5],
        "  # 1,2,3,4",
        "#1,2,3,4",
        *BODY[5:],
        "# ",
        "#",
    ],
    "other marks": ["% from MATLAB", "// and C", HEAD, *BODY[:5], "! and Fortran", *BODY[5:]],
    "names in one": ["# made on a day", "# " + HEAD.replace(",", "  "), "#", *SPACED],
    "after the numbers": [HEAD, BODY[0] + "  # the base case", *BODY[1:]],
    "tables in turn": [
        "TABLE NO.  1",
        HEAD.replace(",", " "),
        *SPACED[:5],
        "TABLE NO.  2",
        HEAD.replace(",", " "),
        *SPACED[5:],
    ],
    "many": [*["# setting = 1"] * 300, HEAD, *BODY],
}


@pytest.mark.parametrize("form", COMMENTED)
def test_comments_refuse_nothing(tmp_path, form):
    table = read(tmp_path, "\n".join(COMMENTED[form]))
    assert (table.names, table.values.tolist()) == (list(WELLS), WELLS.head(12).values.tolist())


def test_labels_that_begin_like_comments_are_rows(tmp_path):
    lines = ["#," + HEAD, *(f"#{run},{line}" for run, line in enumerate(BODY))]
    assert read(tmp_path, "\n".join(lines)).values.shape == (12, 4)


def test_probes_of_vectors_with_their_positions(tmp_path):
    lines = [
        "# Probe 0 (0 0.2 0)",
        "# Probe 1 (0.5 0.2 0)",
        "#  Probe  0  1",
        "#   Time",
    ]
    values = RNG.normal(size=(12, 6)).round(4)
    lines += [
        f"  {0.1 * at:g}   ({' '.join(map(str, row[:3]))})  ({' '.join(map(str, row[3:]))})"
        for at, row in enumerate(values)
    ]
    table = read(tmp_path, "\n".join(lines))
    assert (table.names[2:4], table.values.tolist()) == (["0_z", "1_x"], values.tolist())
    assert table.properties["x"].tolist() == [0, 0, 0, 0.5, 0.5, 0.5]


def test_formulas_with_no_saved_value_are_named_and_no_hidden_sheet_stands_in(tmp_path):
    book = openpyxl.Workbook()
    inputs, outputs = book.active, book.create_sheet("outputs")
    inputs.sheet_state, book.active = "hidden", 1
    for sheet in (inputs, outputs):
        sheet.append(["a", "b"])
    for row in range(2, 8):
        inputs.append([row * 0.7, row**2])
        outputs.append([f"=Sheet!A{row}*2", f"=Sheet!B{row}"])
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(
        ValueError, match="sheet 'outputs', cell A2: this formula has no saved value"
    ):
        read_table(tmp_path / "a.xlsx")
    assert read_table(tmp_path / "a.xlsx", ReadOptions(sheet="Sheet")).values.shape == (6, 2)


def test_names_are_positions_only_where_that_is_likely_and_it_is_said(
    tmp_path, capsys, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    words = [
        "design",
        "runs.csv",
        "-k2",
        "--sd",
        "1",
        "--method",
        "gaussian",
        "--outer",
        "20",
        "--inner",
        "20",
        "--holdout",
        ".5",
        "--min-distance",
        "50",
    ]
    WELLS.set_axis([101, 102, 205, 340], axis=1).to_csv("runs.csv", index=False)
    assert main(words) == 2
    assert "--coordinates names" in capsys.readouterr().err
    assert main([*words, "--coordinates", "names"]) == 0
    WELLS.cumsum(axis=1).set_axis([100, 200, 300, 400], axis=1).to_csv("runs.csv", index=False)
    assert main(words) == 0
    assert "taken as their positions" in capsys.readouterr().err
