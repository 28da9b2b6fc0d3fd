"""The value of a design to a decision, against closed forms and sums over all outcomes."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import lsig
from lsig.cli import main
from lsig.objectives.decision.payoffs import normal_loss
from lsig.objectives.interval import skewed_interval
from lsig.pipeline import conclusion

pytestmark = pytest.mark.filterwarnings("ignore::lsig.LsigWarning")

SIZES = {"outer": 1000, "inner": 1000}
QUICK = {"samples": 2000, "effort": 10**7, **SIZES}


def linear(slopes, noise, payoffs, **more):
    """Readings that are linear in standard normal parameters."""
    slopes = np.array(slopes, dtype=float)
    return lsig.Model(
        prior=lambda size, rng: rng.standard_normal((size, len(slopes))),
        forward=lambda x: x @ slopes,
        candidates=range(slopes.shape[1]),
        noise=noise,
        quantities=payoffs,
        **more,
    )


def normal_gain(gap, spread):
    return spread * stats.norm.pdf(gap / spread) - abs(gap) * stats.norm.sf(abs(gap) / spread)


def covers(interval, truth):
    return interval[0] <= truth <= interval[1]


@given(st.floats(-5, 5), st.floats(0.1, 5))
def test_the_normal_loss_is_its_integral(gap, spread):
    expected = integrate.quad(
        lambda z: (z * spread - abs(gap)) * stats.norm.pdf(z), abs(gap) / spread, 60
    )[0]
    assert normal_loss(np.array(gap), np.array(spread)) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("events", [0, 1, 3, 10, 200])
def test_the_interval_of_a_rare_event_is_near_clopper_and_pearsons(events):
    low, high = skewed_interval((np.arange(1000) < events) * 1.0, 0, 1)
    exact = stats.binomtest(events, 1000).proportion_ci()
    assert high == pytest.approx(exact.high, rel=0.08)
    assert low == pytest.approx(exact.low, abs=0.03 * exact.high)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pick", "published"), [(0, 0.0723), (1, 0.0821), (2, 0.0832), (3, 0.3956)]
)
def test_the_closed_forms_of_the_voi_package(pick, published):
    """From its vignette (Jackson and Heath): means of 10, 100 and 1,000 readings of p1, and p2."""
    sds = [10**-0.5, 0.1, 1000**-0.5, 1e-3]
    noise = lsig.Gaussian(sd=sds)
    model = linear([[1, 1, 1, 0], [0, 0, 0, 2]], noise, {"b": lambda x: 1 + x[:, 0] - 2 * x[:, 1]})
    worth = lsig.information(model, [pick], decide=[0, "b"], outer=8000, inner=2000).decision
    # Eight 95% intervals would not all cover. How often they do has its own test below.
    assert worth.value == pytest.approx(published, abs=3.3 * worth.standard_error)
    assert worth.perfect == pytest.approx(0.4798, abs=3.3 / 3.92 * np.ptp(worth.perfect_interval))
    assert np.ptp(worth.interval) < 0.07
    assert worth.best == "b"
    spread = 2 if pick == 3 else (1 + sds[pick] ** 2) ** -0.5
    assert worth.changed == pytest.approx(stats.norm.sf(1 / spread), abs=0.04)


def plain(seed):
    """A model, its options, and the value of its reading and of perfect information."""
    model = linear([[1]], lsig.Gaussian(sd=1), {"b": lambda x: x[:, 0] + 0.3})
    return model, ["b", 0], (normal_gain(0.3, 0.5**0.5), normal_gain(0.3, 1))


def shared(seed):
    payoffs = {"b": lambda x: x[:, 0] + 0.3 + 1e6 * x[:, 1], "c": lambda x: 1e6 * x[:, 1]}
    return linear([[1], [0]], lsig.Gaussian(sd=1), payoffs), ["b", "c"], plain(seed)[2]


def rare(seed):
    """One well in 160 pays 1,000, and drilling costs 10."""
    model = linear([[1]], lsig.Gaussian(sd=0.5), {"b": lambda x: 1000.0 * (x[:, 0] > 2.5) - 10})
    y = np.linspace(-8, 8, 4001)
    drilling = 1000 * stats.norm.sf(2.5, y / 1.25, 0.2**0.5) - 10
    density = stats.norm.pdf(y, 0, 1.25**0.5)
    value = integrate.trapezoid(drilling.clip(0) * density, y)
    return model, ["b", 0], (value, 990 * stats.norm.sf(2.5))


def three_options(seed):
    """The best of x, -x and 1/2."""
    model = linear([[1]], lsig.Gaussian(sd=1), {"b": lambda x: x[:, 0], "c": lambda x: -x[:, 0]})
    return model, ["b", "c", 0.5], (2 * normal_gain(0.5, 0.5**0.5), 2 * normal_gain(0.5, 1))


def no_likelihood(seed):
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((400, 1))
    readings, payoffs = x + rng.standard_normal((400, 1)), {"b": x[:, 0] + 0.3}
    return lsig.Model.from_ensemble(readings, lsig.Included(), quantities=payoffs), *plain(seed)[1:]


@pytest.mark.parametrize("problem", [plain, shared, rare, three_options, no_likelihood])
@pytest.mark.parametrize("runs", [4, pytest.param(50, marks=pytest.mark.slow)])
def test_the_interval_covers(problem, runs):
    covered, widths = np.zeros(2), []
    for seed in range(runs):
        model, options, (truth, perfect) = problem(seed)
        worth = lsig.information(model, [0], decide=options, rng=seed, **SIZES).decision
        covered += [covers(worth.interval, truth), covers(worth.perfect_interval, perfect)]
        widths.append(np.ptp(worth.interval) / truth)
    assert covered.min() >= stats.binom.ppf(0.005, runs, 0.95)
    assert np.median(widths) < (3 if problem is rare else 1.5)


@pytest.mark.slow
def test_fifty_rows_of_pure_noise_seem_worth_nothing(monkeypatch):
    for name, value in {"RANDOM_DESIGNS": 2, "RANDOM_SIZES": 1, "FEW_DESIGNS": 2}.items():
        monkeypatch.setattr(conclusion, name, value)
    seeming, runs = 0, 6
    for seed in range(runs):
        rng = np.random.default_rng(seed)
        payoffs = {"b": rng.standard_normal(50)}
        noise = lsig.Gaussian(0.1) if seed % 2 else lsig.Included()
        model = lsig.Model.from_ensemble(rng.standard_normal((50, 30)), noise, quantities=payoffs)
        answer = lsig.design(model, 2, decide=["b", 0], costs=np.full(30, 1e-3), rng=seed)
        if answer.decisions[-1].interval[0] > 0 or answer.stop:
            seeming += 1
        else:
            assert "do not show that they are worth anything" in answer.findings()[0]
    assert seeming <= stats.binom.ppf(0.995, runs, 0.025)


def test_two_binomial_trials_match_a_sum_over_all_outcomes():
    rates = np.random.default_rng(0).beta([6, 4], [6, 9], (6000, 2))
    payoff = 1000 * (rates[:, 0] - rates[:, 1] - 0.15)
    first, second = (stats.binom.pmf(np.arange(31), 30, rates[:, [arm]]) for arm in (0, 1))
    exact = (first.T * payoff @ second / len(payoff)).clip(0).sum() - max(payoff.mean(), 0)
    model = lsig.Model.from_ensemble(rates, lsig.Binomial(30), quantities={"new": payoff})
    worth = lsig.information(model, [0, 1], decide=["new", 0]).decision
    assert covers(worth.interval, exact)
    assert np.ptp(worth.interval) < 0.2 * exact
    assert worth.perfect == pytest.approx(payoff.clip(0).mean() - max(payoff.mean(), 0))


@pytest.mark.parametrize("method", ["refined", "gaussian"])
@pytest.mark.parametrize("seed", range(3))
def test_the_design_is_near_the_best_of_all_subsets(method, seed):
    rng = np.random.default_rng(seed)
    slopes, weights = rng.standard_normal((5, 10)), rng.standard_normal(5)

    def gain(picks):
        seen = slopes[:, list(picks)]
        explained = seen @ np.linalg.solve(seen.T @ seen + np.eye(len(picks)), seen.T)
        return normal_gain(0.5, np.sqrt(weights @ explained @ weights))

    model = linear(slopes, lsig.Gaussian(sd=1), {"b": lambda x: x @ weights + 0.5})
    design = lsig.select(model, 3, method, decide=["b", 0])
    # The baseline is greedy, and makes no exchanges.
    share = 0.98 if method == "refined" else 0.7
    assert gain(design.indices) >= share * max(map(gain, combinations(range(10), 3)))


def test_the_design_for_a_decision_is_not_that_with_the_most_nats():
    """The first reading tells the payoff's size all but exactly, and only the second its sign."""
    model = lsig.Model(
        prior=lambda size, rng: rng.standard_normal((size, 1)),
        forward=lambda x: np.hstack([30 * abs(x), x]),
        candidates=["size", "sign"],
        noise=lsig.Gaussian(sd=1),
        quantities={"b": lambda x: x[:, 0]},
    )
    assert list(lsig.select(model, 1, target="b", effort=10**7).indices) == [0]
    assert list(lsig.select(model, 1, decide=["b", 0], effort=10**7).indices) == [1]


def test_a_payoff_that_is_curved_in_the_best_reading():
    model = linear(np.diag([3, 3]), lsig.Gaussian(1), {"b": lambda x: x[:, 0] ** 2 + x[:, 1] / 5})
    assert list(lsig.select(model, 1, decide=["b", 1], effort=10**7).indices) == [0]


@pytest.mark.slow
@pytest.mark.parametrize(("cost", "stop"), [(0.001, 3), (0.08, 1), (1.0, 0)])
def test_where_to_stop(cost, stop):
    """One, two and three readings are worth 0.282, 0.326 and 0.345."""
    model = linear([[1, 1, 1]], lsig.Gaussian(sd=1), {"b": lambda x: x[:, 0]})
    sizes = QUICK | {"outer": 4000}
    answer = lsig.design(model, 3, decide=["b", 0], costs=[cost] * 3, units={"b": "k€"}, **sizes)
    table = answer.decision_frame()
    assert answer.stop == stop
    assert list(table) == ["rank", "value", "interval_low", "interval_high", "cost", "net"]
    assert table["net"].tolist() == pytest.approx(table["value"] - cost * table["rank"])
    first, _, stopping, *_ = answer.findings()
    assert first.startswith("These 3 measurements are worth 0.3")
    assert " k€ (" in first
    assert ["No number", "stop after 1", "", "with all of them"][stop] in stopping


def test_random_designs_and_a_users_own_are_valued_rightly():
    slopes = np.array([2, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5])
    model = linear([slopes], lsig.Gaussian(sd=1), {"b": lambda x: x[:, 0]})
    exact = normal_gain(0, slopes / np.hypot(1, slopes))
    answer = lsig.design(model, 1, decide=["b", 0], compare=[[3]], **QUICK | {"outer": 4000})
    (own,) = answer.comparisons
    assert covers(answer.baseline[1].decision.interval, exact.mean())
    assert covers(answer.baseline_lead, exact[0] - exact.mean())
    assert covers(own.estimates[0].decision.interval, exact[3])
    assert covers(own.lead_interval, exact[0] - exact[3])


def test_correlated_noise_makes_a_blank_worth_reading():
    covariance = [[1, 0, 0.95], [0, 1, 0], [0.95, 0, 1]]
    model = linear([[1, 0.8, 0]], lsig.Gaussian(covariance=covariance), {"b": lambda x: x[:, 0]})
    answer = lsig.design(model, 2, decide=["b", 0], **QUICK)
    assert sorted(answer.picks) == [0, 2]
    assert covers(answer.decisions[-1].interval, normal_gain(0, (2 - 0.95**2) ** -0.5))


def test_the_loop_reads_what_bears_on_the_decision():
    model = linear(
        [[9, 9, 0, 0], [0, 0, 1, 1]],
        lsig.Gaussian(sd=1),
        {"b": lambda x: x[:, 1]},
        log_prior=lambda x: -(x**2).sum(axis=1) / 2,
    )
    run = lsig.Experiment(model, decide=["b", 0], rng=0)
    (first,) = run.next().candidates
    run.observe(first, 0.4)
    (second,) = run.next().candidates
    assert {first, second} <= {2, 3}
    worth = lsig.information(run.model, [5 - first], decide=["b", 0]).decision
    assert covers(worth.interval, normal_gain(0.2, (1 / 2 - 1 / 3) ** 0.5))


def test_an_option_that_is_always_best_leaves_nothing_to_gain():
    model = linear([[1, 2]], lsig.Gaussian(sd=1), {"b": lambda x: np.exp(x[:, 0])})
    answer = lsig.design(model, 1, decide=["b", 0], **QUICK)
    assert (answer.decisions[0].value, answer.decisions[0].perfect) == (0, 0)
    assert "in every simulation" in answer.findings()[1]


@pytest.fixture
def wells(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    x = np.random.default_rng(0).standard_normal((200, 2))
    return pd.DataFrame({"w1": x[:, 0], "w2": x[:, 1], "npv": 100 * x[:, 1]})


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.assign(npv=t.npv.mask(t.index == 4)), "npv,0", "npv"),
        (lambda t: t.assign(npv=t.npv.mask(t.index == 4, np.inf)), "npv,0", "npv"),
        (lambda t: t, "npv", "two or more options"),
        (lambda t: t, "1,0", "all numbers"),
        (lambda t: t, "npv,inf", "finite"),
        (lambda t: t, "npv,npv", "twice"),
        (lambda t: t, "nvp,0", "payoff 'nvp'. Did you mean 'npv'"),
        (lambda t: t.assign(copy=t.npv), "npv,copy", "never differ"),
        (lambda t: t.assign(more=t.npv + 1), "npv,more", "'more' is best whatever"),
        (lambda t: t.assign(npv=np.where(t.npv > 0, "oil", "dry")), "npv,0", "in numbers"),
    ],
)
def test_bad_options_get_a_clear_message(wells, capsys, change, options, message):
    change(wells).to_csv("wells.csv", index=False)
    assert main(["design", "wells.csv", "-k1", "--sd", "1", "--decide", options, "--out", "o"]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_models_payoff_must_be_finite(bad):
    model = linear([[1]], lsig.Gaussian(sd=1), {"b": lambda x: np.where(x[:, 0] > 1, bad, x[:, 0])})
    with pytest.raises(lsig.InputError, match="'b'"):
        lsig.information(model, [0], decide=["b", 0])


@pytest.mark.slow
def test_the_command_writes_the_gains_and_leads_the_page_with_them(wells, tmp_path, capsys):
    wells.rename(columns={"npv": "<npv>"}).to_csv("wells.csv", index=False)
    assert (
        main(
            ["design", "wells.csv", "-k1", "--sd", "0.1", "--decide", "<npv>,-500,30", "--out", "o"]
        )
        == 0
    )
    printed, page = capsys.readouterr().out, (tmp_path / "o/report.html").read_text()
    (row,) = pd.read_csv("o/decision.tsv", sep="\t").itertuples()
    assert printed.startswith("Measure w2.")
    assert "the one that pays 30" in printed
    assert covers((row.interval_low, row.interval_high), normal_gain(30, 99.5))
    assert page.index("Is it worth it?") < page.index("The picks")
    assert "<npv>" not in page
