"""More points than `widest`, on linear models whose information has a closed form."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy import stats

import lsig
from lsig.objectives.criteria import GaussianCriterion
from lsig.objectives.goal import Goal, objective_of
from lsig.search.exchange import optimum
from lsig.simulation.samples import Sample
from lsig.spaces.blocks import Blocks
from lsig.spaces.checking import constrain

pytestmark = pytest.mark.filterwarnings("ignore::lsig.LsigWarning")

N, D = 30_000, 6
PLACES = np.linspace(0, 1, N)
QUICK = {"rng": 0, "samples": 3000, "effort": 10**7, "cores": 1}
SMOOTH = np.exp(-(((PLACES - np.linspace(0, 1, D)[:, None]) / 0.15) ** 2))


def model_of(basis, asked=None):
    def forward(x, points):
        if asked is not None:
            asked.append(x.shape[0] * len(points))
        return x @ basis[:, points.astype(int)]

    prior = {f"x{index}": stats.norm() for index in range(D)}
    return lsig.Model(prior, forward, lsig.Gaussian(sd=1), points=np.arange(N), coordinates=PLACES)


def with_needles(places):
    """Each is the one point that sees its parameter well, and its neighbours show no sign of it."""
    basis = 0.3 * SMOOTH
    basis[range(len(places)), places] = 2.0
    return basis


@pytest.mark.slow
@pytest.mark.parametrize("places", [[7, 9001, 9002, 22_222, 29_999], [10, 11, 12, 13, 14]])
def test_lone_strong_points_are_found(places):
    asked = []
    design = lsig.select(model_of(with_needles(places), asked), 5, **QUICK)
    assert sorted(design.indices) == places
    assert sum(asked) < 2000 * N


@pytest.mark.slow
def test_a_target_gets_its_own_point_and_may_be_a_candidate():
    model = model_of(with_needles([7, 9001, 22_222]))
    assert lsig.select(model, 1, target="x1", **QUICK).candidates == [9001]
    assert lsig.select(model, 1, target=12_000, **QUICK).candidates == [22_222]


@pytest.mark.slow
@pytest.mark.parametrize(
    "limits",
    [
        {},
        {"min_distance": 0.24},
        {"costs": 1 + 9 * (np.arange(N) % 1000 > 0), "budget": 5, "required": [3000]},
        {"regions": (PLACES < 0.0002).astype(int), "per_region": (2, 4), "forbidden": [0, 1]},
    ],
    ids=lambda limits: ",".join(limits),
)
def test_it_is_within_one_percent_of_a_search_of_all_points_with_the_closed_form(limits):
    model, exact = model_of(SMOOTH), GaussianCriterion(SMOOTH, None)
    rules = constrain(model, 5, **limits)
    picks = lsig.select(model, 5, **QUICK, **limits).indices.tolist()
    assert rules.breach(picks) is None
    assert exact.value(picks) > 0.99 * exact.value(optimum(exact, rules, [], 0))


@pytest.mark.slow
def test_a_lone_point_is_repeated_and_the_whole_answer_has_its_page(tmp_path):
    basis = 0.01 * SMOOTH
    basis[0, 12_345] = 1.0
    answer = lsig.design(model_of(basis), 3, repeats=3, outer=500, inner=1000, **QUICK)
    assert answer.design.candidates == [12_345] * 3
    low, high = answer.estimates[-1].interval
    assert low < np.log(4) / 2 < high
    answer.save(tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 3e6


@pytest.mark.parametrize("sizes", [None, [2, 1, 3, 2, 2, 1, 3]])
@pytest.mark.parametrize("goal", [{}, {"target": "x"}, {"reconstruct": True}])
def test_a_scan_gives_the_gains_of_the_surrogate_itself(sizes, goal):
    rng = np.random.default_rng(0)
    table = rng.normal(size=(60, 14)) + rng.normal(size=(60, 1))
    model = lsig.Ensemble(table, lsig.Gaussian(sd=0.7), quantities={"x": table[:, :5].sum(axis=1)})
    blocks = Blocks(sizes and np.split(rng.permutation(14), np.cumsum(sizes)[:-1]))
    objective = replace(objective_of(model, Goal(**goal)), blocks=blocks)
    sample, design = Sample.draw(model, 60, rng), [2, 0, 3]
    found, others = objective.exchange_gains(sample, design), [1, 4, 5, 6]
    criterion = next(objective.surrogates(sample))
    for row, rest in zip(found, [[0, 3], [2, 3], [2, 0], design], strict=True):
        gains = [criterion.value([*rest, other]) - criterion.value(rest) for other in others]
        assert row[others] * (1 / 14 if objective.is_field else 1) == pytest.approx(gains)


@pytest.mark.slow
def test_a_group_is_found_by_its_one_strong_point():
    model = model_of(with_needles([9001, 22_222]))
    design = lsig.select(model, 2, groups=np.arange(N) // 4, **QUICK)
    assert sorted(design.candidates) == [str(9001 // 4), str(22_222 // 4)]


@pytest.mark.slow
def test_a_field_is_reconstructed_about_as_well_as_by_a_search_of_a_coarse_grid():
    def error(picks):
        posterior = np.linalg.inv(np.eye(D) + SMOOTH[:, picks] @ SMOOTH[:, picks].T)
        return np.trace(posterior @ gram)

    gram = SMOOTH @ SMOOTH.T / N
    best = min(error(list(picks)) for picks in combinations(range(0, N, 1000), 3))
    assert error(lsig.select(model_of(SMOOTH), 3, reconstruct=True, **QUICK).indices) < 1.01 * best
