"""Cached predictions are those that the model would give now."""

import os
from pathlib import Path

import numpy as np
import pytest

import lsig
from lsig.cli import main
from lsig.loading.problem import load_problem
from lsig.models.source import Source

MODEL = """
import os
import numpy as np
import lsig

def forward(x):
    import helper
    print(len(x), file=open("calls", "a"))
    y = x * np.loadtxt("slopes.txt") * helper.SCALE * float(os.environ["GAIN"])
    if (x > 2.9).any():
        y[x[:, 0] > 2.9] += np.loadtxt("rare.txt")
    if os.path.exists("glitch") and len(x) > 100:
        y[50, 1] = np.nan
    return y

model = lsig.Model(lambda size, rng: rng.normal(size=(size, 1)), forward, lsig.Gaussian(1), [*"ab"])
"""
TOTAL = 2000 + 100 + 1500


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GAIN", "1")
    files = {"model.py": MODEL, "helper.py": "SCALE = 1", "slopes.txt": "1 2", "rare.txt": "1"}
    for name, text in files.items():
        Path(name).write_text(text)


def edit_unseen(name, old, new):
    """Keep the size and the dates."""
    path, status = Path(name), os.stat(name)
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def run(*more, status=0):
    """The table, and how many simulations it took."""
    Path("calls").write_text("")
    words = [
        "design",
        "model.py",
        "-k",
        "1",
        "--method",
        "gaussian",
        "--outer",
        "100",
        "--inner",
        "1500",
    ]
    assert main([*words, *more]) == status
    table = Path("design/design.tsv").read_text() if status == 0 else None
    return table, sum(map(int, Path("calls").read_text().split()))


def test_a_second_run_simulates_only_the_check():
    plain, _ = run()
    # The first run also tries the model for chance, in 16 simulations.
    assert run("--cache", "kept") == (plain, TOTAL + 8 + 16)
    assert run("--cache", "kept") == (plain, 8)
    assert run("--cache", "kept", "-k", "2", "--require", "a")[1] == 8


@pytest.mark.parametrize("file", ["slopes.txt", "helper.py", "rare.txt", "the environment"])
def test_any_change_to_what_the_model_reads_is_seen(file, monkeypatch):
    before, _ = run("--cache", "kept")
    if file == "the environment":
        monkeypatch.setenv("GAIN", "3")
    else:
        edit_unseen(file, "1", "7")
    assert run("--cache", "kept")[0] == run()[0] != before


def test_a_batch_with_a_passing_fault_is_not_kept():
    Path("glitch").touch()
    run("--cache", "kept", status=2)
    run("--cache", "kept", "--forbid", "b")
    Path("glitch").unlink()
    assert run("--cache", "kept")[0] == run()[0]


def test_a_damaged_batch_is_simulated_again():
    plain, _ = run("--cache", "kept")
    first, second, *_ = Path("kept").glob("*/*/*.npz")
    first.write_bytes(first.read_bytes()[:100])
    second.write_bytes(b"")
    table, simulations = run("--cache", "kept")
    assert table == plain
    assert 8 < simulations <= 2008


def test_in_python_it_follows_a_closures_data():
    slopes, calls = np.array([1.0, 2.0]), []
    model = lsig.Model(
        lambda size, rng: rng.normal(size=(size, 1)),
        lambda x: calls.append(len(x)) or x * slopes,
        lsig.Gaussian(sd=1),
        ["a", "b"],
    )

    def pick():
        calls.clear()
        return lsig.design(model, 1, "gaussian", outer=100, inner=1500, cache="kept").design

    assert (pick().candidates, sum(calls)) == (["b"], TOTAL + 8 + 16)
    assert (pick().candidates, sum(calls)) == (["b"], 8)
    slopes[0] = 5
    with pytest.warns(lsig.LsigWarning, match="no longer gives the predictions"):
        assert pick().candidates == ["a"]


def test_two_models_keep_their_own_modules_of_one_name():
    for name, scale in (("one", 2), ("two", 5)):
        Path(name, "parts").mkdir(parents=True)
        Path(name, "parts/deep.py").write_text(f"SCALE = {scale}")
        Path(name, "helper.py").write_text("from parts.deep import SCALE")
        Path(name, "model.py").write_text(MODEL.replace("import lsig", "import lsig, parts.deep"))
    models = [load_problem(Source(python=f"{name}/model.py")).model for name in ("one", "two")]
    assert [each.forward(np.ones((1, 1)))[0, 0] for each in 2 * models] == [2, 5, 2, 5]
