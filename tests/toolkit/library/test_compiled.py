import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lsig
from lsig.kernel import fused, reference
from lsig.kernel.layout import in_panels
from lsig_core.kernel.fused import Factors
from lsig_core.kernel.layout import padded
from studies import PACKAGES

SHAPES = st.tuples(st.integers(1, 140), st.integers(1, 700), st.integers(1, 9), st.integers(0, 999))
BOTH = pytest.mark.parametrize("loops", [fused, reference])


def problem(rows, columns, depth, seed):
    """Factors of which only some terms are used, and their weights in float64."""
    rng = np.random.default_rng(seed)
    left, right = rng.normal(size=(depth + 3, rows)), rng.normal(size=(depth + 3, columns))
    terms = rng.permutation(depth + 3)[:depth]
    beside, above = rng.normal(size=rows), rng.normal(size=columns)
    weights = 2 ** (beside[:, None] + above + left[terms].T @ right[terms])
    return Factors(padded(left), padded(right), terms, beside, above), weights, rng


@BOTH
@given(SHAPES, st.booleans(), st.booleans())
def test_sums(loops, shape, entropy, masked):
    factors, weights, rng = problem(*shape)
    own, logs = rng.integers(-1, shape[1], shape[0]) if masked else None, np.log2(weights)
    if masked:
        weights[own >= 0, own[own >= 0]] = 0
    total, *moments = loops.sums(factors, slice(0, shape[0]), own, entropy)
    assert total == pytest.approx(weights.sum(axis=1), rel=2e-5, abs=1e-30)
    for found, terms in zip(moments, [weights**2, *[weights * logs] * entropy], strict=True):
        allowed = 4e-5 * (abs(terms) + weights).sum(axis=1) + 1e-30
        assert (abs(found - terms.sum(axis=1)) <= allowed).all()


@BOTH
@given(SHAPES)
def test_quantiles(loops, shape):
    factors, weights, rng = problem(*shape)
    shares = rng.random((shape[0], 8))
    found = loops.quantiles(factors, slice(0, shape[0]), shares)
    running = np.pad(weights.cumsum(axis=1) / weights.sum(axis=1, keepdims=True), [(0, 0), (1, 0)])
    assert (np.take_along_axis(running, found, 1) < shares + 1e-4).all()
    assert (np.take_along_axis(running, found + 1, 1) > shares - 1e-4).all()


@BOTH
@given(SHAPES, st.integers(0, 6))
def test_groups(loops, shape, kinds):
    factors, weights, rng = problem(*shape)
    starts, values = np.union1d(0, rng.integers(0, shape[1], 9)), rng.random((shape[1], kinds))
    rows = slice(64 * (shape[0] > 64), shape[0])
    found = loops.groups(factors, rows, starts, values)
    in_groups = [np.add.reduceat(each[rows], starts, axis=1) for each in (weights, weights**2)]
    for ours, expected in zip(found, (*in_groups, weights[rows] @ values), strict=True):
        assert ours == pytest.approx(expected, rel=5e-5)


@BOTH
@given(st.integers(1, 40), st.integers(0, 999))
def test_overlaps(loops, n, seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(50, n)) * rng.choice([0.1, 1, 1e15], n)
    truths, draws = rng.integers(0, 50, 7), rng.integers(0, 50, (7, 12))
    expected = np.exp(-((values[draws] - values[truths, None]) ** 2)).sum(axis=1)
    found = loops.overlaps(in_panels(values), truths, draws)[:, :n]
    assert found == pytest.approx(expected, abs=1e-5)


def powers_of_two(logs):
    factors = Factors(padded(logs[None]), padded(np.ones((1, 1))), [0], 0 * logs, np.zeros(1))
    return fused.sums(factors, slice(0, len(logs)))[0]


def test_the_power_of_two_is_right_to_float32_over_its_range_and_saturates_past_it():
    logs = np.linspace(-90, 119, 20_001).astype(np.float32).astype(float)
    assert powers_of_two(logs) == pytest.approx(2**logs, rel=4e-7, abs=0)
    assert powers_of_two(np.array([0.0])) == 1
    low, high = powers_of_two(np.array([-3e4, 3e4]))
    assert (0 <= low < 1e-35, high > 1e35) == (True, True)


def test_a_long_sum_loses_no_accuracy():
    size = 3_000_000
    factors = Factors(
        padded(np.ones((1, 1))), padded(np.full((1, size), 0.3)), [0], [0], np.zeros(size)
    )
    assert fused.sums(factors, slice(0, 1))[0] == pytest.approx(size * 2**0.3, rel=5e-6)


def python(code):
    done = subprocess.run(
        [sys.executable, "-c", f"import sys, lsig\nmodel = lsig.models.epidemic(n=12)\n{code}"],
        env={"PYTHONPATH": PACKAGES},
        capture_output=True,
        text=True,
        check=True,
    )
    return done.stdout.split(), done.stderr


def test_work_that_needs_no_compiler_or_workers_loads_none():
    loaded = "print(*(name in sys.modules for name in ('llvmlite', 'loky', 'cloudpickle')))\n"
    code = f"lsig.select(model, 3, 'lsig', cores=2)\n{loaded}lsig.information(model, [1])\n{loaded}"
    assert python(code)[0] == ["False"] * 3 + ["True", "False", "False"]


@pytest.mark.parametrize(
    "machine",
    [
        "sys.modules['llvmlite'] = None",
        # The oldest vector instructions of whichever kind of processor this is.
        "from lsig_core.kernel import language\nlanguage._processor()\n"
        "language._processor = lambda: ('', '')",
    ],
)
def test_another_machine_gets_the_same_numbers(machine):
    (value,), complaints = python(f"{machine}\nprint(lsig.information(model, [2, 5], rng=0).value)")
    expected = lsig.information(lsig.models.epidemic(n=12), [2, 5], rng=0).value
    assert float(value) == pytest.approx(expected, abs=1e-5)
    assert ("so lsig is slower" in complaints) == ("None" in machine)


def test_the_command_prints_its_answer_before_it_loads_what_draws_the_page(tmp_path):
    (tmp_path / "model.py").write_text(
        "import lsig\n"
        "model = lsig.Model(lambda n, r: r.normal(size=(n, 3)), lambda x: x, lsig.Gaussian(sd=1))"
    )
    words = ["design", str(tmp_path / "model.py"), "-k", "1", "--out", str(tmp_path)]
    command = [sys.executable, "-X", "importtime", "-m", "lsig", *words]
    said = subprocess.check_output(command, stderr=subprocess.STDOUT, text=True)
    assert said.index("This design gives") < said.index("matplotlib") < said.index("Wrote ")
    assert " pandas" not in said


def test_the_command_ends_with_a_file_flushed_that_the_model_left_open(tmp_path):
    (tmp_path / "model.py").write_text(
        "import lsig\n"
        "LOG = open('calls', 'w')\n"
        "def forward(x):\n"
        "    LOG.write('called ')\n"
        "    return x\n"
        "model = lsig.Model(lambda n, r: r.normal(size=(n, 3)), forward, lsig.Gaussian(sd=1))"
    )
    words = ["design", "model.py", "-k", "1", "--method", "random", "--inner", "200"]
    subprocess.check_output([sys.executable, "-m", "lsig", *words], cwd=tmp_path)
    assert (tmp_path / "calls").read_text().endswith("called ")
