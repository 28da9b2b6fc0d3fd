"""Observations from files and frames."""

import warnings

import pandas as pd
import pytest
from scipy import stats

import lsig

SIZES = {"outer": 200, "inner": 500}
NAMES = ["A5", "1.5", "=b", "d"]


def listed():
    places = {"coordinates": [[0, 0], [1, 0], [0, 1], [2, 2]], "axes": ["x", "y"]}
    return lsig.Model(
        {"a": stats.norm()}, lambda a: a * [1, 2, 3, 4], lsig.Gaussian(sd=1), NAMES, **places
    )


def read(tmp_path, text, model=None, encoding="utf-8"):
    (path := tmp_path / "seen.csv").write_text(text, encoding)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lsig.LsigWarning)
        return lsig.Experiment((model or listed()).given(path, particles=100)).observations


@pytest.mark.parametrize(
    "text",
    [
        "candidate,value\nA5,0.5\n1.5,1.25\nA5,1\n",
        "Round one\n\nValue (mg/L);Name;who\n0,5;A5;me\n1,25;1,5;me\n;d;\n1;A5;you\n",
        "site\tlevel\nA5\t0.5\n1.50\t1.25\nA5\t1\n",
        "y,x,value\n0,0,0.5\n0,1,1.25\n# a remark\n0,0,1\n",
    ],
)
def test_spellings_of_one_file(tmp_path, text):
    assert read(tmp_path, text, encoding="utf-16") == [("A5", 0.5), ("1.5", 1.25), ("A5", 1)]


def test_a_file_may_be_empty_so_far_and_may_be_a_design_with_values_added(tmp_path):
    assert read(tmp_path, "candidate,value\n") == []
    assert read(tmp_path, "candidate,value\nA5,\nd,\n") == []
    assert read(tmp_path, "rank\tcandidate\tvalue\n1\t'=b\t2\n") == [("=b", 2)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("candidate,value\nA5,1\nA6,2\n", "row 3: unknown candidate 'A6'"),
        ("candidate,value\nA5,<LOD\n", "row 2, column 'value': '<LOD' is not a number"),
        ("A5,1\nd,2\nd,3\n", "row 1 must name the columns"),
        ("candidate,low,high\nA5,1,2\n", "needs the columns 'candidate'"),
        ("candidate,value,value\nA5,1,2\n", "two columns are named 'value'"),
        ("x,y,value\n5,5,1\n", r"row 2: no candidate is at \(5, 5\); the nearest is at \(2, 2\)"),
        ("candidate,value\nA5,inf\n", "row 2: the value must be one finite number"),
    ],
)
def test_a_bad_file_is_named_with_the_place(tmp_path, text, message):
    with pytest.raises(lsig.InputError, match=f"seen.csv: .*{message}"):
        read(tmp_path, text)


def test_python_takes_frames_series_and_dicts():
    frame = pd.DataFrame({"candidate": ["d", "A5"], "value": [1.0, 2.0]})
    forms = [
        frame,
        frame.set_index("candidate"),
        frame.set_index("candidate")["value"],
        {"d": 1, "A5": 2},
    ]
    for form in (*forms, pd.DataFrame({"x": [2, 0], "y": [2, 0], "value": [1, 2]})):
        later = listed().given(form, particles=100)
        assert lsig.Experiment(later).observations == [("d", 1), ("A5", 2)]


def test_a_cache_serves_a_model_over_ranges(tmp_path):
    calls = []

    def forward(p, x):
        calls.append(len(p))
        return p * x[:, 0]

    model = lsig.Model({"a": stats.norm()}, forward, lsig.Gaussian(sd=1), ranges={"x": (0, 1)})
    options = {"cache": tmp_path, "observed": [((0.5,), 1)], "particles": 200, **SIZES}
    first = lsig.design(model, 1, "gaussian", **options).to_frame()
    calls.clear()
    assert lsig.design(model, 1, "gaussian", **options).to_frame().equals(first)
    assert calls == [8]
