"""Targets from tables, and the command's outputs for them."""

import base64
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from lsig.cli import main
from lsig.errors import InputError
from lsig.readers.options import ReadOptions
from lsig.readers.table import read_table

RUNS = "run,a,b\nr1,1,2\nr2,3,4\nr3,5,6\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(table, quantities=None, targets=("q",), **options):
    Path("runs.csv").write_text(table)
    if quantities is not None:
        Path("more.csv").write_text(quantities)
    found = read_table("runs.csv", ReadOptions(**options), (), targets, quantities and "more.csv")
    return found.names, {name: column.tolist() for name, column in found.quantities.items()}


@pytest.mark.parametrize(
    ("table", "quantities", "options"),
    [
        ("run,a,q,b\nr1,1,7,2\nr2,3,8,4\nr3,5,9,6\n", None, {}),
        ("name,r1,r2,r3\na,1,3,5\nq,7,8,9\nb,2,4,6\n", None, {"transpose": True}),
        (RUNS, "run,q\nr3,9\nr9,0\nr1,7\nr2,8\n", {}),
        (RUNS, "q;other;run\n9,0;x;r3\n7,0;;r1\n8,0;y;r2\n", {}),
        (RUNS, "case,q\nr2,8\nr3,9\nr1,7\n", {}),
        (RUNS.replace("\nr", "\n1"), "case,q\n12,8\n13,9\n11,7\n", {}),
        ("name,r1,r2,r3\na,1,3,5\nb,2,4,6\n", "run,q\nr3,9\nr1,7\nr2,8\n", {"transpose": True}),
        ("a,b\n1,2\n3,4\n5,6\n", "q\n7\n8\n9\n", {}),
        (
            RUNS + "r4,,8\nr5,1,1\n",
            "run,q\nr5,\nr4,1\nr3,9\nr1,7\nr2,8\n",
            {"gaps": "drop-simulations"},
        ),
        ("real_name,a,b,bad,q\n0,1,2,x,7\n1,3,4,,8\nbase,5,6,1,9\n", None, {"columns": ["?"]}),
    ],
)
def test_a_target_is_found_matched_by_run_and_is_no_candidate(table, quantities, options):
    assert read(table, quantities, **options) == (["a", "b"], {"q": [7, 8, 9]})


def test_text_is_a_category_and_a_label_can_be_a_target():
    table = "year,a,q\n1999,1,none\n2000,3,leak\n2001,5,2\n"
    assert read(table, targets=["q", "year"])[1] == {
        "q": ["none", "leak", "2"],
        "year": [1999, 2000, 2001],
    }


def test_an_exact_name_wins_over_a_pattern():
    assert read("a*,ab,q\n3,2,3\n4,5,6\n", columns=["a*"])[0] == ["a*"]


@pytest.mark.parametrize(
    ("table", "quantities", "message"),
    [
        (RUNS, "run,Q1\nr1,7\nr2,8\nr3,9\n", "unknown target or payoff 'q'.*'Q1', 'a', 'b'"),
        (RUNS, "run,q\nr1,7\nr2,8\n", "more.csv: its column 'run' needs a row.*'r3'"),
        (RUNS, "run,q\nr1,7\nr2,8\nr3,9\nr2,1\n", "two rows are both the run 'r2'"),
        (RUNS, "run,q\nr1,7\nr2,\nr3,9\n", "row 3 has no value for the target 'q' in more.csv"),
        (RUNS, "run,q\nr1,7\nr2,8 m\nr3,9\n", "more.csv: row 3, column 'q': '8 m' is not a number"),
        (
            RUNS,
            "run\tp\tq\nr1\t0,5\t7.000\nr2\t1\t8.000\nr3\t2\t9.000\n",
            "'7.000' is not a number",
        ),
        (RUNS, "q\n7\n8\n", "2 rows for 3 simulations"),
        ("a,b\n1,2\n3,4\n5,6\n", "run,q\n3,9\n1,7\n2,8\n", "runs are not in order"),
        (RUNS.replace("b", "q"), "run,q\nr1,7\nr2,8\nr3,9\n", "a column of both tables"),
    ],
)
def test_what_is_in_doubt_stops_it(table, quantities, message):
    with pytest.raises(InputError, match=message):
        read(table, quantities)


def design(*words):
    quick = ["--method", "gaussian", "--outer", "200", "--out", "out"]
    assert main(["design", "runs.csv", *map(str, words), *quick]) == 0
    return pd.read_csv("out/design.tsv", sep="\t")["candidate"].tolist()


def test_the_command_leads_with_the_errors_and_keeps_names_as_text(capsys):
    z, other, flip = np.random.default_rng(0).normal(size=(3, 800))
    name = "<i>$q_{$"
    columns = {"loud": 9 * other, "quiet": z, "side": flip, name: 10 * z}
    pd.DataFrame(columns | {"kind": np.where(flip > 0, "up", "down")}).to_csv(
        "runs.csv", index=False
    )
    assert design("-k", 2, "--sd", 0.5, "--target", f"{name},kind") == ["quiet", "side"]
    targets = pd.read_csv("out/targets.tsv", sep="\t")
    assert list(targets)[:5] == ["rank", "target", "before", "after", "standard_error"]
    number, category = (row for _, row in targets[targets["rank"] == 2].iterrows())
    assert number["after"] == pytest.approx(10 / 5**0.5, abs=3 * number["standard_error"])
    assert category["after"] == pytest.approx(1 - np.arctan(0.5) / np.pi, abs=0.07)
    headline = (
        f"These 2 measurements cut the error in {name} from {number['before']:.3g} to "
        f"{number['after']:.2f} and name kind rightly {category['after']:.0%} of the time"
    )
    assert headline in capsys.readouterr().out
    page = Path("out/report.html").read_text()
    assert "<i>" not in page
    first = base64.b64decode(re.findall(r'base64,([^"]+)', page)[1])
    assert f"RMS error in {name}" in ElementTree.fromstring(first).itertext()
    assert design("-k", 1, "--sd", 0.5, "--ignore", name) == ["loud"]
    assert not Path("out/targets.tsv").exists()
