"""An upper limit that says nothing is shown as no limit."""

import math
import re

import pytest
from scipy import stats

import lsig
from lsig.report.text import summary
from lsig_core.intervals import Mean, interval

pytestmark = pytest.mark.filterwarnings("ignore::lsig.LsigWarning")


def normal(count, sd):
    return lsig.Model(
        lambda size, rng: rng.standard_normal((size, count)), lambda x: x, lsig.Gaussian(sd=sd)
    )


def test_only_a_vast_high_end_is_dropped():
    assert interval(Mean(7, 0.1), Mean(393, 5))[1] == math.inf
    assert interval(Mean(7, 0.1), Mean(12, 0.1))[1] == pytest.approx(12.1645, abs=1e-3)


def test_data_that_no_inner_draw_allows_give_no_upper_bound():
    noise = lsig.Distribution(lambda prediction: stats.expon(prediction))
    model = lsig.Model(lambda size, rng: rng.gamma(20, size=(size, 1)), lambda x: x, noise)
    found = [lsig.information(model, [0], outer=500, inner=30, rng=seed) for seed in range(8)]
    assert all(each.upper < 12 or each.upper == math.inf for each in found)
    unbounded = [each for each in found if each.upper == math.inf]
    assert unbounded
    assert all("no upper bound" in each.notes[0] for each in unbounded)


def test_an_answer_shows_no_vast_number():
    sizes = {"outer": 200, "inner": 500, "rng": 0}
    answer = lsig.design(normal(5, 0.01), 4, "gaussian", compare=[[0]], **sizes)
    assert answer.estimates[-1].upper == answer.estimates[-1].interval[1] == math.inf
    assert answer.comparisons[0].lead < 7
    assert answer.comparisons[0].lead_interval[1] == math.inf
    text = "\n".join([summary(answer), *answer.warnings])
    assert "no upper bound" in text
    assert not re.search(r"\binf\b|\d\d\d\.\d|e\+", text)


@pytest.mark.slow
def test_a_ceiling_may_be_no_bound():
    found = lsig.ceiling(normal(4, 0.001), 4, rng=0)
    assert found.value == math.inf
    assert "no upper bound" in str(found)
