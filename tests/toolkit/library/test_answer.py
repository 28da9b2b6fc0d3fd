"""`lsig.design` and what it returns."""

import inspect
import warnings

import numpy as np
import pandas as pd
import pytest

import lsig
from literal import linear
from lsig.options import declared
from lsig.pipeline.question import OPTIONS
from lsig.report.plots.answer import huddles

QUICK = {"outer": 200, "inner": 500}


@pytest.fixture(scope="module")
def model():
    plain = linear(np.diag([0.5, 2.0, 1.0]))[0]
    return lsig.Model(plain.prior, plain.forward, plain.noise, ["<b>", 1.5, "$c$"])


def test_the_frame_the_files_and_both_displays_agree(model, tmp_path):
    answer = lsig.design(model, 2, "gaussian", costs=[1, 2, 3], coordinates=[0, 1, 2], **QUICK)
    frame = answer.to_frame()
    assert frame["candidate"].tolist() == answer.design.candidates == [1.5, "$c$"]
    assert frame["total_cost"].tolist() == [2, 5]
    assert tuple(frame.iloc[-1][["interval_low", "interval_high"]]) == answer.estimates[-1].interval
    answer.save(tmp_path / "new/folder")
    saved = pd.read_csv(tmp_path / "new/folder/design.tsv", sep="\t")
    assert list(saved) == list(frame)
    assert saved.select_dtypes("number").to_numpy() == pytest.approx(
        frame.select_dtypes("number").to_numpy(), rel=1e-6
    )
    page = (tmp_path / "new/folder/report.html").read_text()
    assert answer._repr_html_() in page
    assert page.count("<img") == 4
    assert answer.findings()[0] in page
    assert answer.findings()[0] in repr(answer)


def test_a_notebook_gets_text_as_text_and_no_style_for_its_own_cells(model):
    shown = lsig.design(model, 3, "gaussian", **QUICK)._repr_html_()
    assert "<b>" not in shown
    assert "&lt;b&gt;" in shown
    rules = shown.partition("<style>")[2].partition("</style>")[0].split("}")[:-1]
    assert all(
        name.split()[0] == ".lsig" for rule in rules for name in rule.split("{")[0].split(",")
    )


def test_a_design_to_compare_may_be_given_in_any_form(model):
    design = lsig.select(model, 2, "random", required=["$c$", "<b>"])
    for compare in (["$c$", "<b>"], [["$c$", "<b>"]], design, [design], design.indices):
        answer = lsig.design(model, 1, "random", compare=compare, **QUICK)
        assert [own.indices for own in answer.comparisons] == [[2, 0]]


def test_seeds_settings_and_cores(model):
    def table(**keywords):
        return lsig.design(model, 2, "gaussian", **QUICK, **keywords).table()

    assert table(rng=3, cores=1) == table(seed=np.int64(3), cores=2) != table(rng=4)
    assert table(rng=np.random.default_rng(1)) == table(rng=np.random.default_rng(1))
    assert table(rng=None) != table(rng=None)
    answer = lsig.design(model, 1, "lsig", settings={"outer": 60, "inner": 70}, **QUICK)
    assert (answer.design.sample_draws, answer.estimates[0].outer) == (130, 200)
    assert lsig.design(model, 1, "gaussian", samples=90, **QUICK).design.sample_draws == 90


def test_an_exact_model_has_exact_values_and_an_estimated_baseline():
    answer = lsig.design(lsig.models.linear_gaussian(), 10, "gaussian")
    assert answer.findings()[0] == "This design gives 29.938 nats."
    assert answer.baseline[10].interval[0] < answer.baseline[10].interval[1] < 29


def test_its_warnings_are_raised(model):
    with pytest.warns(lsig.LsigWarning, match="ends at 1 of k = 2"):
        lsig.design(model, 2, "gaussian", costs=[2, 2, 2], budget=3, **QUICK)


def test_help_shows_every_option():
    for name in declared(*OPTIONS):
        assert name in inspect.signature(lsig.design).parameters
        assert f"\n{name}\n" in lsig.design.__doc__


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"holdout": 0.5}, "holdout is for tables"),
        ({"outer": 1}, "outer must be"),
        ({"standard_error": 0}, "standard_error must be"),
        ({"compare": [[]]}, "compare: name one or more"),
        ({"budgit": 3}, "'budgit'. Did you mean 'budget'"),
        ({"rng": 1, "seed": 2}, "not both"),
        ({"rng": -1}, "seed"),
    ],
)
def test_bad_keywords_are_named(model, keywords, message):
    with pytest.raises(lsig.InputError, match=message):
        lsig.design(model, 1, **keywords)


def test_picks_that_would_hide_each_other_share_the_firsts_label():
    places = np.array([[0.5, 0.5], [0.1, 0.1], [0.52, 0.48], [0.56, 0.5], [0.1, 0.1], [0.53, 0.5]])
    assert huddles(places) == {1: [3, 6], 2: [5], 4: []}


def test_a_large_index_is_shown_as_it_is_typed():
    def forward(x, points):
        return x * (points.T == 100_001)

    prior, noise = lambda size, rng: rng.normal(size=(size, 1)), lsig.Gaussian(sd=1)
    wide = lsig.Model(prior, forward, noise, points=np.arange(100_002))
    answer = lsig.design(wide, 1, "random", required=[100_001], rng=0, **QUICK)
    assert str(answer).splitlines()[3].split()[:3] == ["1", "100001", "100001"]


@pytest.mark.parametrize(("rows", "sd"), [(6, 0.01), (60, 0.05), (500, 0.02), (500, 1e4)])
def test_no_value_lies_outside_its_own_interval(rows, sd):
    table = np.random.default_rng(0).normal(size=(rows, 4))
    with warnings.catch_warnings(action="ignore"):
        answer = lsig.design(
            lsig.Ensemble(table, lsig.Gaussian(sd=sd)), 2, compare=[[0, 1]], outer=300
        )
    others = [*answer.baseline.values(), *answer.comparisons[0].estimates, *answer.random[2]]
    for each in (*answer.estimates, *others):
        assert each.interval[0] <= each.value <= each.interval[1]
    frame = answer.to_frame()
    assert frame["information"].between(frame["interval_low"], frame["interval_high"]).all()
    parted = frame[~frame["reliable"]]
    assert (len(parted) > 0) == (sd < 1)
    assert parted["information"].equals(parted["lower"])
    assert (parted["upper"] > parted["lower"]).all()
