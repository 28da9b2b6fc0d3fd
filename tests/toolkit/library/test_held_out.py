"""A table's rows never both choose and value a design."""

import numpy as np
import pytest

import lsig
from lsig.models.problem import Problem
from lsig.objectives.estimate import mean_estimate
from lsig.pipeline import conclusion
from lsig.pipeline.question import Question
from lsig.pipeline.trial import Choice, Trial
from lsig.pipeline.valuation import TrialEvaluator

pytestmark = pytest.mark.filterwarnings("ignore::lsig.LsigWarning")


@pytest.fixture
def few_random_designs(monkeypatch):
    monkeypatch.setattr(conclusion, "RANDOM_DESIGNS", 6)
    monkeypatch.setattr(conclusion, "RANDOM_SIZES", 1)
    monkeypatch.setattr(conclusion, "FEW_DESIGNS", 2)
    monkeypatch.setattr(conclusion, "alternatives", lambda *_: None)


def table(rows, spreads, seed=0, sd=1):
    values = np.random.default_rng(seed).normal(size=(rows, len(spreads))) * spreads
    return lsig.Model.from_ensemble(values, lsig.Gaussian(sd=sd))


@pytest.mark.parametrize(("rows", "share"), [(4, None), (51, None), (400, None), (50, 0.2)])
def test_no_row_both_chooses_and_values(rows, share):
    model = table(rows, [1, 2])
    parts = model.prior.split(share, np.random.default_rng(0), named=False, targeted=False)
    for train, test in zip(parts.retrains or [parts.train], parts.tests, strict=True):
        values = [set(model.take(part).table[:, 0]) for part in (train, test)]
        assert not values[0] & values[1]
        assert values[0] | values[1] == set(model.table[:, 0])


@pytest.mark.parametrize(("rows", "options"), [(3, {}), (50, {"holdout": 0})])
def test_where_none_are_held_out_it_warns(rows, options):
    with pytest.warns(lsig.LsigWarning, match="flatters"):
        lsig.design(table(rows, [1, 2]), 1, "gaussian", outer=50, **options)


@pytest.mark.slow
@pytest.mark.usefixtures("few_random_designs")
@pytest.mark.parametrize("rows", [40, 400])
def test_on_pure_noise_the_choice_does_not_beat_random(rows):
    answers = [
        lsig.design(table(rows, np.ones(200), seed), 2, "gaussian", rng=seed, outer=800)
        for seed in range(40)
    ]
    leads = [each.estimates[-1].lower - each.baseline[2].lower for each in answers]
    assert abs(np.mean(leads)) < 3 * np.std(leads) / np.sqrt(len(leads))
    assert np.mean(["do not show" in " ".join(each.findings()) for each in answers]) >= 0.9
    low, high = np.array([each.estimates[-1].interval for each in answers]).T
    assert np.mean((low < np.log(2)) & (np.log(2) < high)) >= 0.9


@pytest.mark.slow
@pytest.mark.usefixtures("few_random_designs")
@pytest.mark.parametrize("sd", [1, 10])
def test_the_cross_validated_interval_holds_the_reported_designs_value(sd):
    spreads, hits = np.r_[2, 2, np.ones(60)], []
    for seed in range(40):
        answer = lsig.design(table(50, spreads, seed, sd), 2, "gaussian", rng=seed, outer=500)
        low, high = answer.estimates[-1].interval
        hits.append(low < np.log1p((spreads[answer.design.indices] / sd) ** 2).sum() / 2 < high)
    assert np.mean(hits) >= 0.9


def test_cross_validation_keeps_a_budget_and_correlated_noise():
    values = np.random.default_rng(0).normal(size=(60, 4)) * [1, 6, 1, 3]
    model = lsig.Model.from_ensemble(values, lsig.Gaussian(covariance=9 * np.eye(4) + 3))
    answer = lsig.design(model, 3, "gaussian", costs=[1, 2, 2, 1], budget=3, standard_error=0.01)
    assert sorted(answer.design.indices) == [1, 3]
    noise = 9 * np.eye(2) + 3
    exact = np.log(np.linalg.det(noise + np.diag([36, 9])) / np.linalg.det(noise)) / 2
    assert answer.estimates[-1].interval[0] < exact < answer.estimates[-1].interval[1]
    assert any("Add rows" in warning for warning in answer.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("rows", [500, 20_000])
def test_the_error_over_trials_includes_that_of_their_shared_rows(rows):
    means = []
    for seed in range(80):
        options = {"k": 1, "outer": 500, "inner": 250}
        question = Question(Problem(table(rows, [2], seed)), options, seed)
        terms = []
        for trial in (Trial(question, number) for number in range(10)):
            choice, valuer = Choice(trial, "random", {}), TrialEvaluator(trial)
            values = valuer.evaluate(choice.select(choice.sample()), valuer.sample())
            terms.append(values.assessments[0].terms)
        means.append(mean_estimate(terms))
    scatter = np.std([each.value for each in means])
    assert np.mean([each.standard_error for each in means]) == pytest.approx(scatter, rel=0.25)
    low, high = np.array([each.interval for each in means]).T
    assert np.mean((low < np.log(5) / 2) & (np.log(5) / 2 < high)) >= 0.9
