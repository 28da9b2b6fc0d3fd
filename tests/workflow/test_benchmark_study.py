"""A user's method and a sweep, on one of the paper's models, a Python model and a table."""

import numpy as np
import pandas as pd
import pytest

import lsig
from lsig.cli import main
from lsig.models.python_model import load_model
from studies import edited, pending, small_study, snakemake

pytestmark = pytest.mark.slow

METHOD = """
import numpy as np

def select(problem, k, rng, size=10):
    predictions = problem.simulate(size, rng)[1]
    problem.log_likelihoods(problem.observe(predictions, rng), predictions, [0])
    return np.argsort(-predictions.var(axis=0))[:k]
"""
MODELS = {
    "epidemic": {"parameters": {"n": 10}},
    "decay": {"python": "decay.py"},
    "runs": {"table": "runs.csv", "noise": {"sd": 1}, "methods": ["mine", "random"]},
}
METHODS = ["random", "mine", "size_1", "size_2"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("benchmark")
    (folder / "mine.py").write_text(METHOD)
    table = np.random.default_rng(0).normal(size=(500, 4)) * [1, 0.1, 3, 0.1]
    pd.DataFrame(table, columns=list("abcd")).to_csv(folder / "runs.csv", index=False)
    variants = {
        "mine": {"python": "mine.py", "size": 40},
        "size": {"method": "gaussian", "sweep": {"samples": [50, 200]}},
    }
    methods = ["random", "mine", "size"]
    small_study(
        folder,
        k=2,
        models=MODELS,
        variants=variants,
        methods=methods,
        reference="mine",
        leaderboard=True,
    )
    snakemake(folder, "--cores", "2")
    return folder


def read(folder, name):
    return pd.read_csv(folder / f"results/{name}.tsv", sep="\t")


@pytest.mark.parametrize("model", MODELS)
def test_every_model_compares_every_method_and_counts_the_plugins_work(folder, model):
    table = read(folder, f"{model}/comparison").query("k == 2").set_index("method")
    assert list(table.index) == MODELS[model].get("methods", METHODS)
    assert table.loc["mine", ["difference", "sample_draws", "likelihood_evaluations"]].tolist() == [
        0,
        40,
        1600,
    ]
    assert (folder / f"results/figures/{model}_methods.png").exists()
    assert (folder / f"results/figures/{model}_sweep_size.png").exists() == (model != "runs")
    if model != "runs":
        assert table["sample_draws"][["size_1", "size_2"]].tolist() == [50, 200]


def test_the_leaderboard_has_a_ceiling_or_the_reason(folder):
    board = read(folder, "leaderboard").groupby("model").first()
    assert "needs independent Gaussian or log-normal noise" in board["ceiling_note"]["epidemic"]
    assert board["ceiling"]["decay"] == pytest.approx(
        lsig.ceiling(load_model(folder / "decay.py"), 2).value, rel=1e-6
    )
    assert board["ceiling"]["runs"] == pytest.approx(np.log(2 * 10) / 2, abs=0.15)
    assert (folder / "results/figures/leaderboard.png").exists()


def test_the_plugin_gives_the_same_answer_at_all_three_doors(folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)
    function = {}
    exec(METHOD, function)
    sizes = {"outer": 200, "inner": 1000}
    lsig.design(load_model("decay.py"), 2, function["select"], size=40, **sizes).save("python")
    words = "design decay.py -k2 --method mine.py --set size=40 --outer 200 --inner 1000 --ceiling"
    assert main([*words.split(), "--out", "command"]) == 0
    doors = ("python", "command", "results/decay")
    assert len({(folder / door / "design.tsv").read_text() for door in doors}) == 1
    ceiling = read(folder, "decay/ceiling")["ceiling"][0]
    assert f"No design of 2 tells more than {ceiling:.3f} nats" in capsys.readouterr().out


def test_an_edit_to_the_plugin_reruns_its_own_trials_and_no_others(folder):
    (folder / "mine.py").touch()
    assert pending(folder) == {}
    with edited(folder / "mine.py", "-predictions", "predictions"):
        jobs = pending(folder)
    own = {"select_plugin": 2, "evaluate": 2, "select_design": 4, "evaluate_design": 4}
    assert {
        rule: jobs[rule]
        for rule in jobs
        if rule.startswith(("s", "evaluate", "compute")) and "summ" not in rule
    } == own


@pytest.mark.parametrize("model", ["epidemic", "decay"])
def test_a_plugin_that_fails_is_named(tmp_path, model):
    (tmp_path / "bad.py").write_text("def select(problem, k, rng):\n    raise KeyError('oops')\n")
    variants = {"Mine-2": {"python": "bad.py"}}
    small_study(tmp_path, models={model: MODELS[model]}, variants=variants, methods=["Mine-2"])
    output = snakemake(
        tmp_path, f"results/{model}/work/designs/Mine-2/0.npz", "-c1", succeeds=False
    )
    assert "the method Mine-2 (bad.py): line 2, in select: KeyError: 'oops'" in output
