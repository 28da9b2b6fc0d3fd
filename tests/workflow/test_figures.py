"""What the paper's figures show, read back from their artists."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from lsig_core import models
from lsig_core.study import figures

METHODS = ["lsig", "gaussian", "nmc_greedy", "random"]
RNG = np.random.default_rng(0)
# By method, trial and k. Trials differ far more than methods do within one.
VALUES = RNG.normal(size=(4, 6, 3)) + 10 * RNG.normal(size=(1, 6, 1))


def information(reliable=True):
    rows = [(METHODS[m], trial, k + 1, VALUES[m, trial, k]) for m, trial, k in np.ndindex(4, 6, 3)]
    table = pd.DataFrame(rows, columns=["method", "trial", "k", "information"])
    return table.assign(standard_error=0.1, lower=0.0, upper=0.0, reliable=reliable)


def bars(figure):
    """By label: each bar's place, middle and half height."""
    found = {}
    for each in figure.axes[0].containers:
        ends = np.array(each.lines[2][0].get_segments())
        found[each.get_label()] = (
            ends[:, 0, 0],
            ends[..., 1].mean(axis=1),
            np.ptp(ends[..., 1], 1) / 2,
        )
    return found


@pytest.mark.parametrize(
    ("draw", "shown", "base"),
    [
        (figures.epidemic_information, {"LSIG": 0, "Gaussian": 1, "NMC-greedy": 2, "Random": 3}, 0),
        (figures.spatial_poisson_differences, {"LSIG": 0, "Gaussian": 1}, VALUES[2]),
        (
            figures.spatial_poisson_differences_with_random,
            {"LSIG": 0, "Gaussian": 1, "Random": 3},
            VALUES[2],
        ),
    ],
)
def test_bars_are_one_standard_error_and_stand_apart(draw, shown, base):
    found = bars(draw(None, information(), RNG))
    assert found.keys() == shown.keys()
    for label, (places, means, errors) in found.items():
        values = VALUES[shown[label]] - base
        assert places.round().tolist() == [1, 2, 3]
        assert means == pytest.approx(values.mean(axis=0))
        assert errors == pytest.approx(stats.sem(values))
    assert np.diff(np.sort([each[0] for each in found.values()], axis=None)).min() > 0.1


@pytest.mark.parametrize("reliable", [True, False, "yes", "no"])
def test_unreliable_estimates_are_marked(reliable):
    axes = figures.epidemic_information(None, information(reliable), RNG).axes[0]
    assert ("Unreliable" in axes.get_legend_handles_labels()[1]) == (reliable in (False, "no"))


def test_a_cells_share_of_trials_is_drawn_at_its_place():
    rows = [
        ("lsig", trial, rank + 1, cell)
        for trial in (0, 1)
        for rank, cell in enumerate([1, 3 * trial])
    ]
    designs = pd.DataFrame(rows, columns=["method", "trial", "rank", "index"])
    model = models.SpatialPoisson(cells_per_side=2)
    axes = figures.spatial_poisson_frequencies(model, designs, RNG).axes[0]
    assert axes.collections[0].get_array().filled(0).tolist() == [[0.5, 1], [0, 0.5]]
    assert axes.get_title() == "k = 2: 3 cells"
