"""A fit as the prior: its draws in any form, or a multivariate distribution."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import lsig

pytestmark = pytest.mark.filterwarnings("ignore::lsig.LsigWarning")

COVARIANCE, PLACES = np.array([[1.0, 0.6], [0.6, 0.8]]), np.array([-2.0, -1.0, 0.0, 1.0])
NORMAL = stats.multivariate_normal([1, 2], COVARIANCE)
DRAWS = pd.DataFrame(NORMAL.rvs(600, random_state=0), columns=["a", "b"])


def line(prior, function=lambda x, a, b: a + b * x, **keywords):
    where = {} if "ranges" in keywords else {"points": {"x": PLACES}}
    noise = lsig.Gaussian(sd=1)
    return lsig.Model.from_function(function, prior, noise, vectorised="all", **where, **keywords)


def nats(x):
    return np.log1p([1, x] @ COVARIANCE @ [1, x]) / 2


def chains(count, length, memory, rng):
    """(chains, draws, 2) of a stationary autoregression with the prior's distribution."""
    steps = rng.standard_normal((count, length + 200, 2)) * np.sqrt(1 - memory**2)
    walk = signal.lfilter([1], [1, -memory], steps, axis=1)[:, 200:]
    return [1, 2] + walk @ np.linalg.cholesky(COVARIANCE).T


def as_dataset(names=("a", "b")):
    xarray = pytest.importorskip("xarray")
    variables = {name: (("chain", "draw"), DRAWS[name].values.reshape(2, -1)) for name in names}
    return xarray.Dataset(variables | {"mu": (("chain", "draw", "x"), np.ones((2, 300, 3)))})


def as_netcdf(folder):
    pytest.importorskip("netCDF4")
    (as_dataset() * 0).to_netcdf(folder / "fit.nc", group="prior")
    as_dataset().to_netcdf(folder / "fit.nc", group="posterior", mode="a")
    return folder / "fit.nc"


def as_stan(folder):
    for chain, part in enumerate((DRAWS[:300], DRAWS[300:])):
        rows = part.assign(lp__=-1.0)[["lp__", "b", "a"]].to_csv(index=False).splitlines()
        lines = ["# method = sample", rows[0], "0,99,99", "# Adaptation terminated", *rows[1:]]
        (folder / f"fit_{chain}.csv").write_text("\n".join(lines))
    return str(folder / "fit_*.csv")


def as_csv(folder):
    DRAWS.assign(note="x", draw=range(600))[["draw", "b", "note", "a"]].to_csv(folder / "fit.csv")
    return folder / "fit.csv"


def as_npz(folder):
    np.savez(folder / "fit.npz", **DRAWS)
    return folder / "fit.npz"


FORMS = {
    "frame": lambda _: DRAWS.assign(lp=np.nan)[["lp", "b", "a"]],
    "dict": lambda _: {name: DRAWS[name].to_numpy() for name in "ba"},
    "dataset": lambda _: as_dataset(),
    "stacked": lambda _: as_dataset().stack(sample=["chain", "draw"]),
    "netcdf": as_netcdf,
    "stan": as_stan,
    "csv": as_csv,
    "npz": as_npz,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_draws_by_name(form, tmp_path):
    source = FORMS[form](tmp_path)
    plain = lsig.Model(source, lambda x: x, lsig.Gaussian(sd=1), parameters=["a", "b"])
    for model in (line(source), plain):
        found = pd.DataFrame(model.prior.all_draws(), columns=model.parameters)
        pd.testing.assert_frame_equal(found, DRAWS, check_like=True)
        assert "a table's limits" in model.notes[0]


def test_a_vector_is_one_argument():
    for names in (["beta[0]", "beta[1]"], ["beta.1", "beta.2"]):
        model = line(DRAWS.set_axis(names, axis=1), lambda x, beta: beta[0] + beta[1] * x)
        assert model.predict(np.array([[1.0, 2.0]]))[0] == pytest.approx(1 + 2 * PLACES)


def test_without_names_all_but_the_bookkeeping_are_parameters():
    frame = DRAWS.assign(chain=0, draw=range(600), lp__=1.0)
    assert lsig.Model(frame, lambda x: x, lsig.Gaussian(sd=1)).parameters == ["a", "b"]


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        (DRAWS[["a"]], "needs 'b'"),
        (DRAWS.set_axis(["p", "q"], axis=1), "none of its columns.*'p', 'q'"),
        (DRAWS.mask(DRAWS > 4), "'b' has no finite number in draw"),
        (DRAWS.assign(a="x"), "'a' must hold numbers"),
        (DRAWS[:3], "has 3 draws"),
        ({"a": np.ones(20), "b": np.ones(30)}, "differ in length"),
        ("nowhere.csv", "nowhere.csv"),
        (stats.multivariate_normal, "parameters="),
        (3.0, "prior must be"),
    ],
)
def test_a_mistake_is_named(prior, message):
    with pytest.raises(lsig.InputError, match=message):
        line(prior)


def test_a_multivariate_distribution_has_a_density():
    model = line(NORMAL, parameters=["a", "b"])
    run = lsig.Experiment(model.given([(1, 0.0)] * 8 + [(-1, 2.0)] * 8), repeats=20)
    precision = np.linalg.inv(COVARIANCE) + 16 * np.eye(2)
    mean = np.linalg.solve(precision, np.linalg.solve(COVARIANCE, [1, 2]) + [16, -16])
    assert "sequential Monte Carlo" in run.posterior.basis
    assert run.summary()["mean"].tolist() == pytest.approx(mean, abs=0.03)
    precise = model.replace(noise=lsig.Gaussian(sd=1e-4))
    low, high = lsig.information(precise, [2], rng=0).interval
    assert abs(np.log(1e4) - (low + high) / 2) < high - low < 0.3


@pytest.mark.parametrize(
    "prior", [stats.dirichlet([1, 2, 3]), stats.multinomial(5, [0.2, 0.3, 0.5])], ids=type
)
def test_one_without_a_density_is_drawn_from(prior):
    model = lsig.Model(prior, lambda x: x, lsig.Gaussian(sd=1))
    assert model.draw(4000, np.random.default_rng(0)).mean(axis=0) == pytest.approx(
        prior.mean(), rel=0.06
    )
    assert "reweighting" in model.given({0: 0.5}).posterior.basis


@pytest.mark.parametrize("layout", ["labelled", "end to end", "walkers in turn"])
def test_correlated_draws_are_counted_by_their_worth(layout):
    draws = chains(8, 500, 0.95, np.random.default_rng(0))
    rows = (draws.swapaxes(0, 1) if layout == "walkers in turn" else draws).reshape(-1, 2)
    frame = pd.DataFrame(rows, columns=["a", "b"])
    model = line(frame.assign(chain=np.repeat(range(8), 500)) if layout == "labelled" else frame)
    assert model.prior.effective_rows == pytest.approx(4000 * 0.05 / 1.95, rel=0.4)
    with pytest.warns(lsig.LsigWarning, match=f"number is about {model.prior.effective_rows}"):
        lsig.information(model, [0], inner=200)


def test_independent_sorted_and_copied_draws():
    assert (
        line(DRAWS).prior.effective_rows == line(DRAWS.sort_values("a")).prior.effective_rows == 600
    )
    assert not line(DRAWS).caveats
    assert "Only 50 of" in line(DRAWS[:50].sample(600, replace=True, random_state=0)).caveats[0]


def test_over_ranges_the_held_out_draws_choose_nothing():
    seen = set()

    def watched(x, a, b):
        seen.update(np.ravel(a).tolist())
        return a + b * np.sin(x)

    model = line(DRAWS, watched, ranges={"x": (0, 3)})
    from lsig.models.problem import Problem
    from lsig.pipeline.question import Question
    from lsig.pipeline.trial import Choice, Trial

    choice = Choice(Trial(Question(Problem(model), {"k": 1})), "refined", {})
    seen.clear()
    choice.select(choice.sample())
    assert seen == set(DRAWS["a"][choice.trial.split.train])


@pytest.mark.slow
@pytest.mark.parametrize("memory", [0.0, 0.9])
def test_intervals_cover_the_information_of_the_distribution_behind_the_draws(memory):
    rng, covered = np.random.default_rng(0), 0
    for seed in range(400):
        frame = pd.DataFrame(chains(1, 2000, memory, rng)[0], columns=["a", "b"])
        low, high = lsig.information(line(frame), [3], rng=seed, outer=500, inner=500).interval
        covered += low <= nats(1) <= high
    assert covered >= 0.91 * 400


@pytest.mark.slow
def test_posterior_intervals_hold_their_share_of_the_conjugate_posterior():
    rng, held = np.random.default_rng(0), []
    for seed in range(30):
        frame, y = pd.DataFrame(chains(1, 4000, 0, rng)[0], columns=["a", "b"]), rng.normal(1, 1.4)
        ends = (
            lsig.Experiment(line(frame).given({0: y}, rng=seed)).summary().loc["a", ["low", "high"]]
        )
        held.append(np.ptp(stats.norm.cdf(ends, (1 + y) / 2, 0.5**0.5)))
    assert np.mean(held) == pytest.approx(0.95, abs=0.005)
