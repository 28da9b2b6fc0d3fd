"""A capped model's simulations are run once, whatever becomes of lsig or of the question."""

import hashlib
import json
import os
import shutil

import numpy as np
import pytest

from lsig.models.problem import Problem
from lsig.models.python_model import load_model
from lsig.pipeline.capping import Capped
from lsig.study.jobs.reuse import computes_with_lsig
from studies import copy_of_workflow, edited, pending, small_study, snakemake

# The candidate s fails for half of the draws.
MODEL = """
import numpy as np
import lsig

def forward(x):
    with open("calls", "a") as log:
        print(len(x), file=log)
    scale = float(open("scale").read())
    return np.where((np.arange(3) == 2) & (x > 0), np.nan, scale * x * [1, 0.5, 0.2])

model = lsig.Model(
    lambda size, rng: rng.normal(size=(size, 1)), forward, lsig.Gaussian(sd=0.5), list("pqs"),
    gaps="drop-simulations",
)
"""
ROWS, WORK = 100, "results/m/work"
# The first piece also simulates one draw three times, to look for chance.
ALL = ROWS + 3


def study(folder, model=MODEL, **entry):
    models = {"m": {"python": "decay.py", "simulations": ROWS + 6, "pieces": 2, **entry}}
    if not (folder / "scale").exists():
        (folder / "scale").write_text("1")
    return small_study(folder, model, k=1, trials=1, methods=["gaussian"], models=models)


def pieces(count=2):
    return [f"{WORK}/pieces/{number}-of-{count}.npz" for number in range(1, count + 1)]


def simulated(folder, *arguments, count=2, **where):
    """How many simulations it takes to bring the pieces up to date."""
    (folder / "calls").write_text("")
    snakemake(folder, "-c2", *pieces(count), *arguments, **where)
    return sum(map(int, (folder / "calls").read_text().split()))


def table(folder, count=2):
    stored = [np.load(folder / name) for name in pieces(count)]
    return [np.vstack([each[name] for each in stored]) for name in ("parameters", "predictions")]


def assert_raw(folder, count=2):
    x, predictions = table(folder, count)
    assert len(np.unique(x)) == ROWS
    np.testing.assert_array_equal(predictions[:, :2], x * [1, 0.5])
    np.testing.assert_array_equal(np.isnan(predictions[:, 2]), x[:, 0] > 0)


def write_format_2(folder, monkeypatch, *, forbidden=(), earlier=None):
    """Write the study's files as format 2 had them, and return how many rows are blanked."""

    def short(*parts):
        encoded = [p if isinstance(p, bytes) else json.dumps(p).encode() for p in parts]
        return hashlib.sha256(b"".join(encoded)).hexdigest()[:16]

    def whole(name):
        return hashlib.sha256((folder / name).read_bytes()).hexdigest()

    monkeypatch.chdir(folder)
    for name in ("simulator", "simulator_reads", "simulations"):
        (folder / WORK / name).mkdir(parents=True)
    recipe, n = [None, {}, [whole("decay.py")], ROWS + 6, 0], np.array(3)
    contents = short(recipe, ["n"], b"int64()", n.tobytes())
    np.savez(f"{WORK}/simulator/{contents}-{short(earlier)[:6]}.npz", n=n)
    (folder / WORK / "simulator_reads/a.json").write_text(json.dumps(["scale", whole("scale")]))
    capped = Capped(Problem(load_model("decay.py"), simulations=ROWS + 6), {"forbidden": ["*"]})
    vital, blanked = [at for at, name in enumerate("pqs") if name not in forbidden], 0
    for number in (1, 2):
        piece = capped.piece(0, number - 1, 2)
        failed = np.isnan(piece["predictions"][:, vital]).any(axis=1)
        piece["predictions"][failed], blanked = np.nan, blanked + failed.sum()
        np.savez(f"{WORK}/simulations/{number}-of-2.npz", **piece, caveats=np.array([], dtype=str))
    return blanked


@pytest.mark.slow
def test_pieces_are_raw_and_outlast_other_questions_divisions_and_failed_runs(tmp_path):
    assert simulated(study(tmp_path)) == ALL
    assert_raw(tmp_path)
    assert pending(study(tmp_path, forbidden=["s"]), *pieces()) == {}
    assert simulated(study(tmp_path, pieces=3), count=3) == 0
    assert_raw(tmp_path, 3)
    (study(tmp_path) / "scale").write_text("2")
    assert simulated(tmp_path) == ALL
    (tmp_path / "scale").write_text("1")
    failing = MODEL.replace("rng.normal(size=(size, 1))", "1 / 0")
    snakemake(study(tmp_path, failing), "-c2", *pieces(), succeeds=False)
    assert simulated(study(tmp_path)) == 0
    assert_raw(tmp_path)
    shutil.rmtree(tmp_path / WORK / "simulations")
    assert simulated(tmp_path) == ALL


@pytest.mark.slow
def test_an_edit_to_lsig_repeats_only_the_simulations_that_it_changes(tmp_path):
    root, folder = copy_of_workflow(tmp_path / "lsig"), tmp_path / "study"
    folder.mkdir()
    assert simulated(study(folder), root=root) == ALL
    with edited(root / "src/lsig/simulation/tabulation.py"):
        assert pending(folder, *pieces(), root=root)["simulate_piece"] == 2
        assert simulated(folder, root=root) == 0
    borrowing = MODEL.replace("scale * x", "lsig.simulation.tabulation.FEWEST * x")
    assert simulated(study(folder, borrowing), root=root) == ALL
    with edited(root / "src/lsig/simulation/tabulation.py"):
        assert simulated(folder, root=root) == 2 * 2
    with edited(root / "src/lsig/simulation/tabulation.py", "= 20, ", "= 21, "):
        assert simulated(folder, root=root) == 2 * 2 + ALL


@pytest.mark.slow
def test_the_failures_of_format_2_are_run_again_once_and_only_when_needed(tmp_path, monkeypatch):
    blanked = write_format_2(study(tmp_path), monkeypatch)
    old = {path: path.read_bytes() for path in tmp_path.glob(f"{WORK}/simulations/*")}
    assert simulated(tmp_path) == 0
    assert np.isnan(table(tmp_path)[1]).all(axis=1).sum() == blanked > 30
    assert pending(tmp_path, *pieces()) == {}
    assert simulated(study(tmp_path, forbidden=["s"])) == blanked
    assert_raw(tmp_path)
    assert simulated(study(tmp_path, forbidden=["q"])) == 0
    assert_raw(tmp_path)
    assert old == {path: path.read_bytes() for path in old}


def test_format_2_keeps_its_failures_if_the_same_was_forbidden_then(tmp_path, monkeypatch):
    model = MODEL.replace("scale * x *", "np.where(x < -1, np.nan, x) *")
    assert write_format_2(study(tmp_path, model, forbidden=["s"]), monkeypatch, forbidden="s") > 5
    assert simulated(tmp_path) == 0


@pytest.mark.slow
@pytest.mark.parametrize("change", ["a file that it reads", "the seed", "an unfinished change"])
def test_format_2_is_not_reused_after_a_real_change(tmp_path, monkeypatch, change):
    write_format_2(study(tmp_path), monkeypatch, earlier="an earlier simulator")
    if change == "a file that it reads":
        (tmp_path / "scale").write_text("2")
    if change == "an unfinished change":
        for path in tmp_path.glob(f"{WORK}/simulations/*"):
            os.utime(path, (0, 0))
    assert simulated(tmp_path, *["--config", "seed=1"] * (change == "the seed")) == ALL


@pytest.mark.slow
def test_chance_in_the_pieces_is_refused_for_all_parameters_and_taken_for_a_target(tmp_path):
    model = MODEL.replace("scale * x *", "(x + np.random.normal(size=x.shape)) *")
    model = model.replace("gaps=", "parameters=['a'], gaps=")
    design = f"{WORK}/designs/gaussian/0.npz"
    assert "has chance in it" in snakemake(study(tmp_path, model), "-c2", design, succeeds=False)
    assert simulated(study(tmp_path, model, target="a"), design) == 0


@pytest.mark.parametrize(
    ("text", "computes"),
    [
        ("import lsig\nlsig.Model(a, b, lsig.Poisson())", False),
        ("from lsig import Gaussian, Model", False),
        ("import lsig\nlsig.models.epidemic()", True),
        ("from lsig import (\n    Model,\n    tabulate,\n)", True),
        ("from lsig.models import epidemic", True),
        ("import lsig as other", True),
        ("Model.from_ensemble(table, noise)", True),
    ],
)
def test_which_models_compute_with_lsig(tmp_path, text, computes):
    (tmp_path / "model.py").write_text(text)
    assert computes_with_lsig([str(tmp_path / "model.py")]) == computes
