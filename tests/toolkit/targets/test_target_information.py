"""Nats and errors about a target, against closed forms and quadrature."""

import numpy as np
import pytest
from scipy import stats

import lsig
from literal import linear

pytestmark = pytest.mark.filterwarnings("ignore::lsig.LsigWarning")
QUANTILES = (np.arange(3000) + 0.5) / 3000
SHAPES = {
    "no correlation": (stats.norm(), np.square, 0.3),
    "many modes": (stats.uniform(-1, 2), lambda z: np.sin(9 * z), 0.25),
    "skewed": (stats.expon(), np.copy, 0.4),
    "bounded": (stats.uniform(), np.copy, 0.15),
    "two values": (stats.bernoulli(0.3), np.copy, 0.4),
    "nothing": (stats.norm(), np.zeros_like, 1.0),
}


def blurred(prior, response, sd, included=False):
    """y = response(z) + a nuisance + noise, the last two making up `sd` in equal parts."""
    part = sd / np.sqrt(2)
    return lsig.Model(
        lambda size, rng: np.c_[prior.ppf(rng.uniform(size=size)), rng.normal(size=(size, 2))],
        lambda x: (response(x[:, 0]) + part * (x[:, 1] + included * x[:, 2]))[:, None],
        lsig.Included() if included else lsig.Gaussian(sd=part),
        parameters=["z", "nuisance", "spare"],
    )


def by_quadrature(prior, response, sd):
    z = prior.ppf(QUANTILES)
    y, step = np.linspace(response(z).min() - 6 * sd, response(z).max() + 6 * sd, 800, retstep=True)
    joint = stats.norm.pdf(y[:, None], response(z), sd) / len(z)
    marginal = joint.sum(axis=1)
    nats = -marginal @ np.log(marginal) * step - stats.norm.entropy(scale=sd)
    return nats, np.sqrt(np.mean(z**2) - ((joint @ z) ** 2 / marginal).sum() * step)


@pytest.mark.parametrize("included", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_posteriors_of_any_shape(shape, included):
    nats, least = by_quadrature(*SHAPES[shape])
    model = blurred(*SHAPES[shape], included)
    found = lsig.information(model, [0], target="z", outer=3000, inner=6000, rng=0)
    slack = 0.07 if included else 0.02
    assert -slack - 3 * found.standard_error < found.value - nats < 3 * found.standard_error + 1e-3
    assert found.reliable != included
    error = found.errors["z"]
    assert error.before == pytest.approx(SHAPES[shape][0].std(), rel=0.03)
    assert error.after == pytest.approx(least, abs=3 * error.standard_error + 0.01 * least)


def named_linear(operator, sd):
    plain, names = linear(operator, sd)[0], [f"p{at}" for at in range(len(operator))]
    covariance = np.linalg.inv(np.eye(len(operator)) + operator @ operator.T / sd**2)
    return lsig.Model(plain.prior, plain.forward, plain.noise, parameters=names), covariance


@pytest.mark.parametrize(
    ("shape", "sd", "targets"),
    [((4, 3), 0.5, 1), ((5, 4), 0.5, 2), ((30, 20), 0.3, 1), ((4, 4), 1e-6, 1)],
)
def test_a_sampled_linear_model_with_many_nuisances_or_precise_sensors(shape, sd, targets):
    model, covariance = named_linear(np.random.default_rng(0).normal(size=shape), sd)
    nats = -np.linalg.slogdet(covariance[:targets, :targets])[1] / 2
    found = lsig.information(
        model, range(shape[1]), target=model.parameters[:targets], rng=0, inner=4000
    )
    assert found.errors["p0"].after == pytest.approx(covariance[0, 0] ** 0.5, rel=0.07)
    assert found.gaussian_approximation == pytest.approx(nats, abs=0.08)
    if sd > 1e-3:
        assert found.value == pytest.approx(nats, abs=3 * found.standard_error + 0.02)
    else:
        assert found.interval[0] < nats < found.interval[1]
        assert not found.reliable
        assert "only a lower bound" in found.notes[0]


@pytest.mark.slow
def test_both_intervals_cover():
    model, covariance = named_linear(np.array([[1.0, 0.3], [0.8, -1.0]]), 0.7)
    sizes = {"outer": 200, "inner": 1000}
    runs = [lsig.information(model, [0, 1], target="p0", rng=seed, **sizes) for seed in range(100)]
    for intervals, truth in (
        ([each.interval for each in runs], -np.log(covariance[0, 0]) / 2),
        ([each.errors["p0"].interval for each in runs], covariance[0, 0] ** 0.5),
    ):
        assert np.mean([low < truth < high for low, high in intervals]) >= 0.9
    errors = [each.errors["p0"] for each in runs]
    scatter = np.std([each.after for each in errors])
    assert np.mean([each.standard_error for each in errors]) == pytest.approx(scatter, rel=0.2)


def test_named_parameters_get_errors_with_no_target_and_as_targets_are_everything():
    model, covariance = named_linear(np.array([[1.0, 0.3], [0.8, -1.0]]), 0.7)
    plain = lsig.information(model, [0, 1], rng=0)
    after = [plain.errors[name].after for name in model.parameters]
    assert after == pytest.approx(np.sqrt(np.diag(covariance)), rel=0.07)
    assert lsig.information(model, [0, 1], target=["p0", "p1"], rng=0) == plain
    assert (
        plain.value
        == lsig.information(
            linear(np.array([[1.0, 0.3], [0.8, -1.0]]), 0.7)[0], [0, 1], rng=0
        ).value
    )


@pytest.mark.parametrize("included", [False, True])
def test_a_category(included):
    chances, y = np.array([0.5, 0.3, 0.2]), np.linspace(-6, 10, 2000)
    model = blurred(stats.rv_discrete(values=([0, 2, 4], chances)), np.copy, 1.0, included)
    model = model.replace(
        quantities={"kind": lambda x: np.array(list("a b c"))[x[:, 0].astype(int)]}
    )
    joint = stats.norm.pdf(y[:, None], [0, 2, 4]) * chances * (y[1] - y[0])
    nats = stats.entropy(joint.sum(axis=1)) + stats.entropy(chances) - stats.entropy(joint.ravel())
    runs = [
        lsig.information(model, [0], target="kind", outer=3000, inner=4000, rng=seed)
        for seed in range(4)
    ]
    # The mean of four runs has half the standard error of one.
    value, after = np.mean([(run.value, run.errors["kind"].after) for run in runs], axis=0)
    assert value == pytest.approx(nats, abs=3 * runs[0].standard_error / 2 + 0.01)
    error = runs[0].errors["kind"]
    assert error.is_category
    assert error.before == pytest.approx(0.5, abs=0.02)
    assert after == pytest.approx(joint.max(axis=1).sum(), abs=3 * error.standard_error / 2)


def test_the_linear_gaussian_model_is_exact_for_anything_linear():
    model = lsig.models.linear_gaussian(n=9, d=6)
    model = model.replace(
        quantities={"total": lambda x: 3 + x.sum(axis=1), "peak": lambda x: x.max(axis=1)}
    )
    picks, prior, operator = [1, 7], model.prior_covariance, model.operator
    seen = operator[picks] @ prior
    total = model.data_covariance[np.ix_(picks, picks)]
    posterior = prior - seen.T @ np.linalg.solve(total, seen)
    for target, rows in ((["x2", "total"], [np.eye(6)[2], np.ones(6)]), (4, [operator[4]])):
        before, after = (np.array(rows) @ each @ np.array(rows).T for each in (prior, posterior))
        found = lsig.information(model, picks, target=target)
        assert found.interval == pytest.approx(
            [np.log(np.linalg.det(before) / np.linalg.det(after)) / 2] * 2
        )
        errors = [(each.before, each.after) for each in found.errors.values()]
        assert errors == pytest.approx(np.sqrt([np.diag(before), np.diag(after)]).T)
    field = lsig.information(model, picks, reconstruct=True).errors["all"]
    assert field.after**2 == pytest.approx(np.trace(operator @ posterior @ operator.T) / 9)
    assert lsig.information(model, picks, target="peak", rng=0, inner=500).standard_error > 0


@pytest.mark.parametrize("rows", [50, 2000])
def test_a_tables_errors_are_on_rows_that_did_not_fit_the_predictor(rows):
    afters = []
    for seed in range(12 if rows == 50 else 1):
        table = np.random.default_rng(seed).normal(size=(rows, 21))
        model = lsig.Model.from_ensemble(
            table[:, 1:], lsig.Included(), quantities={"q": table[:, 0]}
        )
        error = lsig.information(model, range(20), target="q", rng=0).errors["q"]
        afters.append(error.after / error.before)
    # Fitted and scored on 50 rows, twenty useless columns would seem to cut it by a quarter.
    assert 0.98 < np.mean(afters) < 1.08


def test_a_target_error_grows_the_sample_and_cores_change_nothing():
    model = blurred(*SHAPES["bounded"])
    options = {"target": "z", "outer": 200, "inner": 2000, "standard_error": 0.025, "rng": 0}
    one, two = (lsig.information(model, [0], cores=cores, **options) for cores in (1, 2))
    assert one == two
    assert one.standard_error <= 0.025


@pytest.mark.parametrize("seed", range(3))
def test_a_design_that_tells_nothing_leaves_a_skewed_targets_error_as_it_was(seed):
    model = blurred(stats.lognorm(0.8), np.zeros_like, 1.0)
    found = lsig.information(model, [0], target="z", outer=150, inner=2000, rng=seed)
    assert found.errors["z"].after == pytest.approx(found.errors["z"].before, rel=0.015)
    assert 0 <= found.value < 0.02


def test_an_error_that_rests_on_a_few_extremes_is_pointed_out():
    model = blurred(stats.lognorm(5), np.log, 3.0)
    with pytest.warns(lsig.LsigWarning, match="'z' rests on a few extreme simulations"):
        lsig.information(model, [0], target="z", outer=300, inner=1000, rng=0)
