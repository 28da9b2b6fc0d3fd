"""The paper from a copy of the workflow that has no src/, under a Python that has no toolkit."""

import os
import re
import site
import venv

import pandas as pd
import pytest

from studies import ROOT, command, copy_of_workflow, run

pytestmark = pytest.mark.slow

FIGURES = {
    "epidemic": ["designs", "information"],
    "spatial_poisson": ["frequencies", "differences", "intensity", "differences_with_random"],
    "linear_gaussian": ["spectra", "information"],
}


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = copy_of_workflow(tmp_path_factory.mktemp("alone"), toolkit=False)
    venv.create(root / "python", symlinks=True)
    (packages,) = root.glob("python/lib/python*/site-packages")
    # A path line runs no .pth file in turn, so the editable install cannot be imported.
    (packages / "borrowed.pth").write_text(site.getsitepackages()[0])
    return root


def python(root, *words, succeeds=True):
    environment = os.environ | {"PATH": os.defpath, "PYTHONPATH": ""}
    return run(
        [root / "python/bin/python", *words], root, environment=environment, succeeds=succeeds
    )


def snakemake(root, *words, succeeds=True):
    words = command(*words, root=root, config="config/quick.yaml")
    return python(root, "-m", *words, succeeds=succeeds)


def test_it_makes_the_eight_figures_the_table_and_the_claims(root):
    assert "No module named" in python(root, "-c", "import lsig.models", succeeds=False)
    assert "The method refined and the models' pages are left out" in snakemake(
        root, "paper", "-c2"
    )
    results = root / "results/quick"
    names = {f"{model}_{kind}" for model, kinds in FIGURES.items() for kind in kinds}
    for suffix, magic in (("pdf", b"%PDF"), ("png", b"\x89PNG")):
        found = {file.stem: file.read_bytes()[:4] for file in results.glob(f"figures/*.{suffix}")}
        assert found == dict.fromkeys(names, magic)
    orders, claims, costs = (
        pd.read_csv(results / f"{name}.tsv", sep="\t")
        for name in ("orders", "claims", "complexity")
    )
    assert set(orders["method"]) == {"lsig", "gaussian", "nmc_greedy"}
    assert set(claims["model"]) == set(costs["model"]) == set(FIGURES)
    assert set(claims["verdict"]) == {"not judged"}
    assert "Nothing to be done" in snakemake(root, "paper", "-c2")


def test_a_users_model_is_refused_with_the_reason(root):
    output = snakemake(root, "-n", "--config", "models={mine: {python: m.py}}", succeeds=False)
    assert "models.mine: unknown key 'python'" in output
    assert "The toolkit (src/lsig) is not installed" in output


def test_the_page_on_comparing_a_method_works_as_it_is_written(root):
    page = (ROOT / "docs/compare.md").read_text()
    for name, kind in (("my_method.py", "python"), ("mine.yaml", "yaml")):
        (root / name).write_text(re.search(f"```{kind}\n(.*?)```", page, re.DOTALL)[1])
    words = re.search("```sh\n(snakemake .*)", page)[1].split()
    python(root, "-m", *words, "--config", "trials=2")
    python(root, "-m", "snakemake", "leaderboard", *words[2:], "--config", "trials=2")
    board = pd.read_csv(root / "results/mine/leaderboard.tsv", sep="\t")
    assert {"mine", "lsig"} <= set(board["method"])
    assert set(board["ceiling_note"]) == {"It needs the toolkit."}
    assert (root / "results/mine/figures/epidemic_methods.png").exists()
