"""A user's function, or a `Method` object, as the method."""

import numpy as np
import pytest
from scipy import stats

import lsig
from literal import FAMILIES, linear
from lsig.cli import main
from lsig.methods import METHODS
from studies import ROOT

EXAMPLE = ROOT / "config/examples/column_subsets.py"
MODEL, EXACT = linear(np.diag([1.0, 3.0, 2.0, 0.5]))


def seen(model, **options):
    """The problem that a method is given."""
    problems = []
    lsig.select(model, 1, lambda problem, k, rng: problems.append(problem) or [0], **options)
    return problems[0]


def loudest(problem, k, rng, size=500):
    return np.argsort(-problem.simulate(size, rng)[1].var(axis=0))[:k]


def test_a_function_selects_designs_and_runs_the_loop():
    design = lsig.select(MODEL, 2, loudest, size=300, rng=0)
    assert (design.candidates, design.method, design.sample_draws) == ([1, 2], "loudest", 300)
    answer = lsig.design(MODEL, 2, method=loudest, size=300)
    assert answer.estimates[-1].value == pytest.approx(EXACT([1, 2]), abs=0.06)
    assert "loudest size=300" in answer._repr_html_()
    assert lsig.Experiment(MODEL, loudest).next().candidates == [1]


def test_an_object_is_the_method_of_that_name_and_takes_more_settings():
    method, model = METHODS["lsig"](outer=50), lsig.models.epidemic()
    ours, theirs = (
        lsig.design(model, 3, m, settings=s, outer=50, inner=100)
        for m, s in ((method, {"inner": 60}), ("lsig", {"outer": 50, "inner": 60}))
    )
    assert (ours.design.method, ours.design.sample_draws, method.inner) == ("lsig", 110, 1000)
    assert ours.to_frame().equals(theirs.to_frame())


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        (loudest, {"forbidden": [1]}, "the method loudest: it chose .* but index 1 is forbidden"),
        (loudest, {"required": [0]}, "the method loudest: .*lacks a required candidate"),
        (loudest, {"costs": [1, 2, 2, 1], "budget": 3}, "loudest: .*costs more than the budget"),
        (loudest, {"sise": 5}, "the method loudest: unknown setting 'sise'. Did you mean 'size'"),
        (loudest, {"size": -5}, r"the method loudest: line \d+, in loudest: size must be"),
        (loudest, {"reconstruct": True}, "'loudest' chooses for all the parameters"),
        (lambda problem, k: [], {}, "must take problem, k, rng"),
        (METHODS["lsig"], {}, "Give an object of it"),
        (METHODS["lsig"](), {"outr": 5}, "Did you mean 'outer'"),
        (None, {}, "unknown method 'None'"),
    ],
)
def test_a_fault_names_the_method(method, options, message):
    with pytest.raises(lsig.InputError, match=message):
        lsig.select(MODEL, 2, method, **options)


@pytest.mark.filterwarnings("ignore::lsig.LsigWarning")
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, {1, 2}),
        ({"required": [3], "forbidden": [1]}, {3, 2}),
        ({"required": [2], "costs": [2, 2, 1, 2], "budget": 2}, {2}),
        ({"simulations": 100}, {1, 2}),
    ],
)
def test_the_example_keeps_the_constraints(options, expected):
    assert set(lsig.select(MODEL, 2, EXAMPLE, rng=0, **options).candidates) == expected


def test_the_example_works_over_ranges_with_data_and_on_a_small_table():
    def line(x, slope, offset):
        return offset + slope * x

    prior = {"slope": stats.norm(), "offset": stats.norm()}
    model = lsig.Model.from_function(
        line, prior=prior, noise=lsig.Gaussian(sd=1), ranges={"x": (-1, 2)}
    )
    ends = lsig.select(model.given([(0.5, 1.0)]), 2, EXAMPLE, rng=0).candidates
    assert sorted(np.ravel(ends)) == pytest.approx([-1, 2], abs=0.05)
    table = lsig.Model.from_ensemble(MODEL.simulate(50, np.random.default_rng(0))[1], MODEL.noise)
    assert seen(table).simulate(200, np.random.default_rng(0))[0].shape == (200, 0)
    answer = lsig.design(table, 2, EXAMPLE)
    assert (set(answer.design.candidates), "cross-validated" in answer.basis) == ({1, 2}, True)


STUDENT = (
    lsig.Distribution(lambda prediction: stats.t(3, prediction, 0.4)),
    lambda y, m: stats.t.logpdf(y, 3, m, 0.4).sum(-1),
)


@pytest.mark.parametrize(("noise", "density"), [*FAMILIES.values(), STUDENT])
def test_log_likelihoods_are_those_of_every_noise(noise, density):
    model = lsig.Model(lambda size, rng: rng.uniform(0.1, 0.9, (size, 4)), np.copy, noise)
    problem, rng = seen(model), np.random.default_rng(0)
    predictions = problem.simulate(9, rng)[1]
    y = problem.observe(predictions[:3], rng)
    found = np.hstack(
        [problem.log_likelihoods(y, m, range(4)) for m in (predictions[:4], predictions[4:])]
    )
    assert np.ptp(found - density(y[:, None], predictions), axis=1) == pytest.approx(0, abs=0.01)


def test_noise_that_depends_on_the_draw_travels_with_its_predictions():
    prior = {"level": stats.norm(), "sd": stats.uniform(0.5, 1)}
    model = lsig.Model.from_function(
        lambda t, level: level * t, prior=prior, noise=lsig.Gaussian(sd="sd"), points={"t": [1, 2]}
    )
    problem, rng = seen(model), np.random.default_rng(0)
    parameters, predictions = problem.simulate(6, rng)
    sd = parameters[:, [1]]
    assert np.asarray(predictions) == pytest.approx(parameters[:, [0]] * [1, 2])
    assert problem.noise_variance(predictions[[4, 1]]) == pytest.approx(np.tile(sd[[4, 1]] ** 2, 2))
    y = problem.observe(predictions[:2], rng)
    expected = stats.norm.logpdf(y[:, None], np.asarray(predictions), sd).sum(-1)
    found = problem.log_likelihoods(y, predictions, [0, 1])
    assert np.ptp(found - expected, axis=1) == pytest.approx(0, abs=1e-9)
    with pytest.raises(lsig.InputError, match="must be those of problem.simulate"):
        problem.observe(predictions * 2, rng)


def test_information_is_right_on_sampled_and_exact_models():
    rng = np.random.default_rng(0)
    assert seen(MODEL).information([2, 0], rng, 20_000, 2000) == pytest.approx(
        EXACT([0, 2]), abs=0.04
    )
    model = lsig.models.linear_gaussian()
    assert seen(model).information([9, 3], rng) == pytest.approx(
        lsig.information(model, [3, 9]).value
    )


@pytest.mark.parametrize("options", [{}, {"target": "x"}, {"repeats": 2}])
def test_with_choose_on_a_table_chooses_and_the_model_judges(options):
    calls = []

    def forward(x):
        calls.append(len(x))
        return x[:, :1] * [1, 3, 2]

    model = lsig.Model(
        lambda size, rng: rng.normal(size=(size, 1)),
        forward,
        lsig.Gaussian(sd=1),
        list("abc"),
        parameters=["x"],
    )
    answer = lsig.design(model, 1, choose_on=30, **options)
    assert answer.design.candidates == ["b"]
    assert answer.estimates[0].value == pytest.approx(np.log(10) / 2, abs=0.08)
    assert sum(calls) < 30 + 12_000 + 2000


def test_with_choose_on_a_method_sees_no_other_simulations():
    rows = []

    def spy(problem, k, rng):
        rows.append(len(np.unique(problem.simulate(3000, rng)[1], axis=0)))
        return [0]

    lsig.design(MODEL, 1, spy, choose_on=30, outer=100, inner=500)
    assert rows == [30]
    with pytest.raises(lsig.InputError, match="choose_on needs new simulations"):
        lsig.design(lsig.tabulate(MODEL, 50), 1, choose_on=30)


@pytest.mark.parametrize(("name", "pick"), [("first", "0"), ("second", "1"), ("thrid", None)])
def test_one_of_a_files_models_can_be_named(tmp_path, monkeypatch, capsys, name, pick):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.py").write_text(
        "import lsig\n"
        "def prior(size, rng): return rng.normal(size=(size, 2))\n"
        "def make(s): return lsig.Model(prior, lambda x: x * s, lsig.Gaussian(sd=1))\n"
        "model = first = make([3, 1])\n"
        "def second(): return make([1, 3])\n"
    )
    status = main(
        f"design m.py --model {name} -k1 --method gaussian --outer 50 --inner 200".split()
    )
    if pick is None:
        assert (status, "unknown model 'thrid'" in capsys.readouterr().err) == (2, True)
    else:
        assert (tmp_path / "design/design.tsv").read_text().splitlines()[1].split()[1] == pick
