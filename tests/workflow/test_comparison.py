"""The comparisons and the leaderboard, from made-up result tables."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from scipy import stats

from lsig_core.study import comparison_figures
from lsig_core.study.comparison import comparable, comparison, leaderboard
from lsig_core.study.style import looks, styled

CEILING = pd.DataFrame([{"ceiling": 9.0, "ceiling_error": 0.1, "ceiling_note": ""}])


def tables(means, trials=5, seed=0):
    """Information at k = 1 and 2 whose trials differ far more than its methods, and costs."""
    rng = np.random.default_rng(seed)
    shared = rng.normal(size=trials)
    rows = [
        (method, trial, k, k * mean + shared[trial] + 0.01 * rng.normal())
        for method, mean in means.items()
        for trial in range(trials)
        for k in (1, 2)
    ]
    table = pd.DataFrame(rows, columns=["method", "trial", "k", "information"])
    table = table.assign(
        standard_error=1.0, lower=table["information"] - 0.5, upper=0.0, reliable="yes"
    )
    costs = [
        (m, t, 10 * at, 100 * at, 0, at + t) for at, m in enumerate(means) for t in range(trials)
    ]
    names = ["sample_draws", "likelihood_evaluations", "seconds", "processor_seconds"]
    return table, pd.DataFrame(costs, columns=["method", "trial", *names])


def values(table, method):
    return table.query(f"method == '{method}' and k == 2")["information"].to_numpy()


def test_differences_are_paired_and_costs_are_means():
    information, costs = tables({"a": 1, "b": 1.1, "c": 0.8})
    table = comparison(information, costs, "b").query("k == 2").set_index("method")
    for method in "abc":
        differences = values(information, method) - values(information, "b")
        assert table["difference"][method] == pytest.approx(differences.mean())
        assert table["difference_error"][method] == pytest.approx(stats.sem(differences))
    assert table["processor_seconds"].tolist() == [2, 3, 4]


def test_where_any_estimate_is_unreliable_all_are_compared_by_their_lower_bounds():
    information, _ = tables({"a": 1, "b": 1})
    information.loc[1, ["information", "reliable"]] = 500.0, "no"
    rows = comparable(information)
    assert rows["information"].equals(
        information["information"].where(rows["k"] == 1, rows["lower"])
    )


@pytest.mark.parametrize("seed", range(20))
def test_a_shortfall_is_resolved_when_the_paired_t_test_says_so(seed):
    information, costs = tables({"a": 1, "b": 0.993, "c": 0.5}, seed=seed)
    board = leaderboard({"m": information}, {"m": costs}, {"m": CEILING})
    best = max("abc", key=lambda method: values(information, method).mean())
    assert board.iloc[0][["method", "shortfall", "resolved", "ceiling"]].tolist() == [
        best,
        0,
        False,
        9,
    ]
    for row in board[1:].itertuples():
        test = stats.ttest_rel(values(information, best), values(information, row.method))
        assert row.shortfall / row.shortfall_error == pytest.approx(test.statistic)
        assert row.resolved == (test.pvalue < 0.05)


def test_one_trial_resolves_nothing():
    information, costs = tables({"a": 1, "b": 0.5}, trials=1)
    row = leaderboard({"m": information}, {"m": costs}, {"m": CEILING}).iloc[1]
    assert (np.isnan(row["shortfall_error"]), row["resolved"]) == (True, False)


@pytest.mark.parametrize("built_in", [[], ["lsig", "gaussian", "nmc_greedy", "random", "refined"]])
def test_twelve_methods_differ_in_two_ways_or_clearly_in_colour(built_in):
    styles = list(looks([*built_in, *(f"m{at}" for at in range(12 - len(built_in)))]).values())
    for at, first in enumerate(styles):
        for second in styles[:at]:
            colours = np.linalg.norm(np.subtract(to_rgb(first["color"]), to_rgb(second["color"])))
            others = sum(first[key] != second[key] for key in ("marker", "linestyle"))
            assert others + (colours > 0.15) + (colours > 0.4) >= 2


def test_every_method_is_in_every_panel_at_its_cost():
    names = [f"m{at}" for at in range(12)]
    information, costs = tables(dict(zip(names, np.linspace(1, 2, 12), strict=True)))
    table = comparison(information, costs, "m3")
    with styled():
        figure = comparison_figures.methods("model", information, table, looks(names))
    for axes in figure.axes:
        assert sorted(axes.get_legend_handles_labels()[1]) == sorted(names)
    final = table.query("k == 2")
    for axes, expected in zip(
        figure.axes[2:], (np.arange(12) + 2, 110 * np.arange(12)), strict=True
    ):
        x, y = np.array([each.lines[0].get_xydata()[0] for each in axes.containers], float).T
        assert (x, y) == (pytest.approx(expected), pytest.approx(final["difference"].to_numpy()))


@pytest.mark.parametrize(
    ("swept", "places"), [([300, 10, 40], [10, 40, 300]), (["x", "y", "z"], [0, 1, 2])]
)
def test_a_sweep_is_drawn_against_its_values(swept, places):
    information, costs = tables({"lsig": 1, "s_1": 3, "s_2": 1, "s_3": 2})
    members = {f"s_{at}": {"size": value} for at, value in enumerate(swept, 1)}
    figure = comparison_figures.sweep(
        "", comparison(information, costs, "lsig"), members, looks(["lsig"])
    )
    x, y = np.array(figure.axes[0].containers[0].lines[0].get_xydata(), float).T
    means = np.array([values(information, member).mean() for member in members])
    assert (x.tolist(), y) == (places, pytest.approx(means[np.argsort(swept)]))
    assert figure.axes[2].lines[0].get_ydata().tolist() == (110 * (np.argsort(swept) + 1)).tolist()


@pytest.mark.parametrize("names", [["a", "b"], [f"m{at}" for at in range(12)]])
def test_every_tick_of_a_cost_is_a_plain_number(names):
    information, costs = tables(dict.fromkeys(names, 1))
    board = leaderboard({"m": information}, {"m": costs}, {"m": CEILING})
    table = comparison(information, costs, names[0])
    with styled():
        figures = [
            comparison_figures.methods("m", information, table, looks(names)),
            comparison_figures.leaderboard(board, looks(names)),
        ]
        for figure in figures:
            figure.draw_without_rendering()
    for axes in (each for figure in figures for each in figure.axes[-2:]):
        low, high = axes.get_xlim()
        texts = filter(None, (each.get_text() for each in axes.get_xticklabels(which="both")))
        assert sum(low <= float(text) <= high for text in texts) >= 2
