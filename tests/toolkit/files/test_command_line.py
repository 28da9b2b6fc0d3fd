import base64
import os
import pty
import re
import subprocess
import sys
import termios
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from lsig import answer
from lsig.cli import main
from lsig.loading.problem import load_problem
from lsig.models.source import Source
from studies import FAILING_MODEL, MODEL, ROOT


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = np.random.default_rng(0).normal(size=(1000, 4)) * [0.5, 3, 1, 2]
    pd.DataFrame(table, columns=list("abcd")).to_csv("table.csv", index=False)
    return tmp_path


def design(*words):
    assert main(["design", *map(str, words), "--out", "out"]) == 0
    return pd.read_csv("out/design.tsv", sep="\t", converters={"candidate": str})


def test_the_table_the_terminal_and_the_page_agree(folder, capsys):
    table = design("table.csv", "-k", 2, "--sd", 1, "--compare", "a,c")
    assert list(table.columns[:7]) == list(answer.COLUMNS)
    assert table[["rank", "index", "candidate"]].to_numpy().tolist() == [[1, 1, "b"], [2, 3, "d"]]
    assert (abs(table["information"] - np.log([10, 50]) / 2) < 4 * table["standard_error"]).all()
    printed, page = capsys.readouterr().out, (folder / "out/report.html").read_text()
    for text in (printed, page):
        assert f"{table['information'][1]:.3f}" in text
        assert "Yours (a, c)" in text
        assert "Chosen on 500 rows and measured on the other 500" in text
    assert not re.search(r'(src|href)="(?!data:)', page)
    assert table.equals(design("table.csv", "-k", 2, "--sd", 1, "--compare", "a,c", "--cores", 1))


def test_a_small_table_gets_its_warnings_everywhere(folder, capsys):
    pd.read_csv("table.csv")[:30].to_csv("small.csv", index=False)
    assert design("small.csv", "-k", 3, "--sd", 0.1)["reliable"].tolist()[-1] == "no"
    printed = capsys.readouterr()
    for text in (printed.out + printed.err, (folder / "out/report.html").read_text()):
        for phrase in ("too few to spare", "log(30)", "Gaussian approximation", "at least"):
            assert phrase in text


def test_the_candidates_table_is_matched_by_name(folder, capsys):
    (folder / "sites.csv").write_text(
        "name,cost,x,y,sd\nd,1,0,0,1\nc,1,0,1,0.1\nb,9,5,5,1\na,1,3,0,1\n"
    )
    words = ["table.csv", "-k", 3, "--candidates", "sites.csv", "--budget", 4, "--min-distance", 2]
    table = design(*words, "--require", "a")
    assert table[["candidate", "total_cost"]].to_numpy().tolist() == [["a", 1], ["c", 2]]
    assert "ends at 2 of k = 3" in capsys.readouterr().err


def test_a_covariance_file_is_matched_by_name(folder):
    covariance = np.diag([1.0, 2, 3, 4]) + 0.5
    frame = pd.DataFrame(covariance, list("abcd"), list("abcd"))
    frame.iloc[::-1, ::-1].to_csv("noise.csv")
    noise = load_problem(Source(table="table.csv", noise={"covariance": "noise.csv"})).model.noise
    sd = noise.settings["sd"]
    assert noise.correlation * np.outer(sd, sd) == pytest.approx(covariance)


def test_names_stay_text(folder, capsys):
    names = ["<script>x</script>", "$\\bad{$", "=1+1", "風\x1b[2J"]
    pd.read_csv("table.csv").set_axis(names, axis=1).to_csv("odd.csv", index=False)
    pd.DataFrame({"name": names, "x": range(4), "y": [0, 2, 1, 3]}).to_csv("at.csv", index=False)
    table = design("odd.csv", "-k", 4, "--sd", 2, "--candidates", "at.csv")
    assert set(table["candidate"]) == {*names, "'=1+1"} - {"=1+1"}
    assert "\x1b" not in capsys.readouterr().out
    page = (folder / "out/report.html").read_text()
    assert "<script>" not in page
    assert "&lt;script&gt;x" in page
    drawing = base64.b64decode(re.findall(r'base64,([^"]+)', page)[1])
    assert set(names[:3]) <= set(ElementTree.fromstring(drawing).itertext())


def test_a_target_error_holds_at_every_rank(folder):
    (folder / "decay.py").write_text(MODEL)
    words = ["decay.py", "-k", 2, "--inner", 2000, "--method", "lsig", "--standard-error", 0.008]
    assert design(*words)["standard_error"].max() <= 0.008


def test_a_faint_signal_is_shown_with_a_hint_about_units(folder, capsys):
    table = design("table.csv", "-k", 2, "--sd", 300, "--method", "gaussian")
    exact = (9 + 4) / 300**2 / 2
    assert table["information"][1] == pytest.approx(exact, rel=0.2)
    printed = capsys.readouterr()
    assert f"gives {table['information'][1]:.1e} nats" in printed.out
    assert "same units" in printed.err


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_names_that_are_off_by_rounding_are_matched_and_shown_tidily(folder, capsys, kind):
    names = f"np.arange(-3, 5, dtype=np.{kind.__name__}) * np.{kind.__name__}(0.1)"
    (folder / "decay.py").write_text(MODEL.replace('[f"t{index}" for index in range(8)]', names))
    words = ["--require", "0.3,-0.3", "--compare", "0.3,0", "--method", "gaussian", "--inner", 500]
    assert design("decay.py", "-k", 2, *words)["candidate"].tolist() == ["0.3", "-0.3"]
    assert "Yours (0.3, 0.0)" in capsys.readouterr().out


@pytest.mark.parametrize("cell", ["", "<0.1", "-3", "inf"])
@pytest.mark.parametrize("gaps", ["error", "drop-candidates", "drop-simulations"])
def test_a_forbidden_column_may_hold_anything(folder, capsys, cell, gaps):
    rates = np.random.default_rng(0).lognormal(0, [0.1, 1, 0.5], (400, 3))
    frame = pd.DataFrame(rates, columns=list("abc")).astype(object)
    frame.loc[7, "b"] = cell
    frame.to_csv("rates.csv", index=False)
    words = ["rates.csv", "-k", 1, "--noise", "poisson", "--gaps", gaps, "--method", "gaussian"]
    assert design(*words, "--forbid", "b")["candidate"].tolist() == ["c"]
    assert "Chosen on 200 rows and measured on the other 200" in capsys.readouterr().out
    assert main(["design", *map(str, words), "--forbid", "b", "--compare", "b"]) == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("missing.csv -k 1 --sd 1", "missing.csv: this does not exist"),
        ("table.csv -k 9 --sd 1", "only 4 candidates"),
        ("table.csv -k x --sd 1", "-k: 'x' is not a whole number"),
        ("table.csv -k 1", "give --sd"),
        ("table.csv -k 1 --sd -1", "sd must be above 0"),
        ("table.csv -k 1 --noise binomial", "needs the setting 'trials'"),
        ("table.csv -k 1 --noise poisson --sd 1", "setting for poisson noise 'sd'"),
        ("table.csv -k 1 --noise poisson", "table.csv: row 2, column 'b'"),
        ("table.csv -k 1 --sd 1 --compare a,z", "compare: unknown candidate 'z'"),
        ("table.csv -k 1 --sd 1 --ignore z", "--ignore: unknown column 'z'"),
        ("table.csv -k 1 --sd 1 --holdout 1", "holdout"),
        ("table.csv -k 1 --sd 1 --seed -1", "seed"),
        ("table.csv -k 1 --sd 1 --out table.csv", "not a folder"),
        ("failing.py -k 1", r"failing.py: line \d+, in forward: RuntimeError: solver diverged"),
        ("broken.py -k 1", "broken.py: SyntaxError.*line 1"),
        ("empty.py -k 1", "defines no lsig.Model"),
        ("failing.py -k 1 --sd 1", "sets its own noise"),
    ],
)
def test_an_error_is_one_line_and_old_results_survive(folder, capsys, words, message):
    for name, text in {"failing": FAILING_MODEL, "broken": "def (", "empty": ""}.items():
        (folder / f"{name}.py").write_text(text)
    (folder / "design").mkdir()
    (folder / "design/design.tsv").write_text("old")
    assert main(["design", *words.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert re.match(f"lsig: error: .*{message}", line)
    assert (folder / "design/design.tsv").read_text() == "old"


@pytest.mark.slow
def test_slow_work_shows_progress_on_a_terminal_only(folder):
    slow = MODEL.replace("    return", "    __import__('time').sleep(0.3)\n    return")
    (folder / "slow.py").write_text(slow)
    words = [
        sys.executable,
        "-m",
        "lsig",
        "design",
        "slow.py",
        "-k1",
        "--method=random",
        "--inner=4e3",
    ]
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    subprocess.run(words, stderr=terminal, stdout=terminal, check=True, timeout=100)
    assert b"simulating" in os.read(screen, 4096)
    assert subprocess.run(words, capture_output=True, check=True).stderr == b""


@pytest.mark.slow
def test_both_examples_run():
    examples = ROOT / "config/examples"
    subprocess.run([sys.executable, examples / "simulate_plume.py", "data"], check=True)
    words = ["--sd", 1, "--candidates", "data/sites.csv", "--budget", 12, "--method", "lsig"]
    assert design("data/plume.csv", "-k", 3, *words)["total_cost"].max() <= 12
    times = design(examples / "blood_sampling.py", "-k", 3, "--inner", 2000)["candidate"].astype(
        float
    )
    early, peak, late = sorted(times)
    assert early < 1.5 < peak < 10 < late
