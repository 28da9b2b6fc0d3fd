"""Each objective's report, and a report of a user's own."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import lsig
from lsig.objectives.base import Baseline
from lsig.objectives.quantities import Quantities
from lsig.pipeline import question
from lsig.report.base import Report
from studies import run_example

QUICK = {"samples": 300, "outer": 100, "inner": 200}


@pytest.fixture(scope="module")
def model():
    slopes = np.array([[1.0, 0.0, 2.0], [0.0, 1.5, 0.5]])
    return lsig.Model(
        lambda size, rng: rng.standard_normal((size, 2)),
        lambda x: x @ slopes,
        lsig.Gaussian(sd=1),
        range(3),
        parameters=["a", "b"],
    )


@pytest.fixture(scope="module")
def example():
    return run_example("architecture.md")


@pytest.fixture
def answer_of(model, monkeypatch):
    def answer(kind):
        named = Quantities(("a", "b"))
        monkeypatch.setattr(question, "objective_of", lambda model, *rest: kind(model, named))
        return lsig.design(model, 2, "gaussian", compare=[[0]], **QUICK)

    return answer


@pytest.mark.parametrize(
    ("goal", "column", "sections", "tables"),
    [
        ({}, "information", ["How the error falls", "Information"], ["targets"]),
        ({"target": "a"}, "error in a", ["How the error falls", "Information"], ["targets"]),
        ({"reconstruct": True}, "error\n", ["How the error falls", "The error left"], ["targets"]),
        ({"decide": ["a", 0]}, "gain", ["Is it worth it?"], ["decision"]),
    ],
)
def test_each_kind_has_its_own_columns_figures_and_tables(
    model, tmp_path, goal, column, sections, tables
):
    answer = lsig.design(model, 2, "gaussian", **goal, **QUICK)
    assert str(answer).partition(" candidate  ")[2].lstrip().startswith(column)
    answer.save(tmp_path)
    page = (tmp_path / "report.html").read_text()
    possible = ["Is it worth it?", "How the error falls", "The error left", "Information"]
    assert [each for each in possible if f"<h2>{each}" in page] == sections
    assert {file.stem for file in tmp_path.glob("*.tsv")} == {"design", *tables}


def test_a_users_objective_gets_the_usual_report_or_the_one_that_it_names(answer_of, example):
    usual, own = answer_of(example["AOptimal"]), answer_of(example["ReportedAOptimal"])
    assert usual.findings()[0].startswith("These 2 measurements cut the error in a from")
    assert usual.findings()[-1].startswith("Yours (0) reaches")
    first, *others = own.findings()
    assert first.startswith("The total variance falls to 0.")
    assert others == usual.findings()
    assert first in str(own)
    assert f'<p class="main">{first}</p>' in own._repr_html_()


def test_a_users_headline_columns_figure_and_baseline_are_used(answer_of, example):
    class Own(Report):
        def headline(self):
            return "Go ahead."

        def columns(self):
            return {"verdict": ["fair", "good"]}

        def figures(self):
            return {"Mine <1>": Figure(), "Not drawn": None}

    class Thrifty(example["AOptimal"]):
        report = Own

        def baseline(self):
            return Baseline(thinning=4, all_predicted=True)

    answer = answer_of(Thrifty)
    lines, page = str(answer).splitlines(), answer._repr_html_()
    assert lines[0] == "Go ahead."
    assert [line.split()[3:] for line in lines[2:5]] == [["verdict"], ["fair"], ["good"]]
    assert "<h2>Mine &lt;1&gt;</h2>" in page
    assert "Not drawn" not in page
    assert "How the error falls" not in page
    assert len(answer.random[2]) == 8
    assert answer.baseline[1].errors
