import re
from importlib import import_module

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

from literal import log_ratios
from lsig_core.kernel.sums import weight_sums
from studies import ROOT, run_example

PAGES = [*ROOT.glob("README.md"), *ROOT.glob("[cr]*/README.md"), *sorted(ROOT.glob("docs/**/*.md"))]


def test_the_python_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run_example("python.md")["design"].candidates[0] == 0.25


@pytest.mark.slow
def test_the_tutorials_first_example_names_its_times():
    answer = run_example("tutorial.md", 0)["answer"]
    assert re.fullmatch(r"Measure at [234]\S*, \S+, \S+ and 2\S+ h\.", answer.headline)


@pytest.mark.slow
def test_the_example_experiment_keeps_its_budget_and_its_region():
    runs = run_example("experiments.md", 0)["design"].candidates
    assert sum(minutes + 100 * catalyst for catalyst, _, minutes in runs) <= 100 + 1e-9
    assert {solvent for _, solvent, _ in runs} == {"water", "ethanol"}
    assert all(minutes <= 30 for _, solvent, minutes in runs if solvent == "ethanol")


def test_the_tutorials_loop_finds_the_truth():
    summary = run_example("tutorial.md", -1)["run"].summary()
    assert ((summary["mean"] - [0.7, 4]).abs() < 3 * summary["sd"]).all()
    assert summary["sd"].max() < 0.06


def test_the_example_noise_family_is_right():
    names = run_example("architecture.md")
    rng = np.random.default_rng(0)
    model = names["lsig"].Model.from_ensemble(
        rng.lognormal(0, [0.2, 1, 0.5], (600, 3)), names["Exponential"]()
    )
    sample = model.draw_nested(20, 300, rng)
    ratios = log_ratios(lambda y, m: stats.expon.logpdf(y, scale=m).sum(-1), sample)
    found = weight_sums(model.noise, sample).log_total
    assert found == pytest.approx(logsumexp(ratios, axis=1), abs=1e-3)
    assert names["lsig"].select(model, 2, rng=0).candidates == [1, 2]


def test_the_example_prior_space_and_objective_work_together():
    names = run_example("architecture.md")
    sites = names["design"].sites
    assert np.linalg.norm(sites, axis=1) == pytest.approx(1, abs=0.02)

    def variance_left(points):
        # The covariance of the least and the greatest of two uniform draws.
        precision = np.linalg.inv(np.array([[2, 1], [1, 2]]) / 36)
        return np.trace(np.linalg.inv(precision + points.T @ points / 0.3**2))

    angles = np.linspace(0, np.pi, 40)
    rim = np.column_stack([np.cos(angles), np.sin(angles)])
    assert variance_left(sites) < 1.01 * min(
        variance_left(np.array([a, b])) for a in rim for b in rim
    )
    assert "sequential Monte Carlo" in names["model"].given([((1.0, 0.0), 0.2)]).posterior.basis


def test_the_map_of_the_paper_names_functions_that_exist():
    table = (ROOT / "docs/architecture.md").read_text().split("## The paper")[1].split("## ")[0]
    named = re.findall(r"`([\w.]+)\.(\w+)`", table)
    assert len(named) > 15
    assert all(hasattr(import_module(f"lsig_core.{module}"), name) for module, name in named)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
