import subprocess
import sys
import time

import numpy as np
import pytest

from literal import log_det_ratio
from lsig_core import models
from lsig_core.accounting import Cost, recording
from lsig_core.evaluation import as_columns, exact_information
from lsig_core.log_sobolev import exact_factors
from lsig_core.study.bound import bound_table, bounds, trial_rows
from lsig_core.study.orders import ALGEBRA, WORK, counted, orders


@pytest.mark.parametrize("picks", [[], [4], [5, 0, 2]])
def test_both_bounds_are_those_of_the_papers_matrices(picks):
    d, z = np.random.default_rng(0).normal(size=(2, 20, 7))
    f, s, rest = d.T @ d, z.T @ z, np.delete(np.arange(7), picks)
    s = s - s[:, picks] @ np.linalg.solve(s[np.ix_(picks, picks)], s[picks])
    product = f[np.ix_(rest, rest)] @ s[np.ix_(rest, rest)]
    expected = np.trace(product) / 2, np.linalg.slogdet(np.eye(len(rest)) + product)[1] / 2
    assert bounds(d, z, picks) == pytest.approx(expected)


def test_on_the_linear_model_the_log_determinant_form_is_the_information_that_is_left():
    model, picks = models.LinearGaussian(), [24, 41, 8, 32]
    told = as_columns([exact_information(model, picks[: k + 1]) for k in range(4)])
    factors = exact_factors(model.signal, model.noise_covariance)
    whole = exact_information(model, list(range(50)))
    table = bound_table(trial_rows(factors, picks, told, whole))
    noise = model.noise_covariance
    total = model.operator @ model.prior_covariance @ model.operator.T + noise
    left = [log_det_ratio(total, noise, range(50))] * 5
    left -= np.array([0, *(log_det_ratio(total, noise, picks[: k + 1]) for k in range(4))])
    assert table["information_left"].to_numpy() == pytest.approx(left)
    assert table["log_determinant_bound"].to_numpy() == pytest.approx(left)
    assert table["trace_bound"][0] == pytest.approx(
        (np.trace(np.linalg.solve(noise, total)) - 50) / 2
    )


@pytest.mark.parametrize(("n", "k", "size"), [(7, 3, 20), (30, 5, 40)])
def test_the_counts_are_those_of_the_papers_appendix(n, k, size):
    estimate = 2 * size + size * (size + 1)
    assert counted("lsig", n, k, size)[WORK] == estimate
    assert counted("gaussian", n, k, size)[WORK] == size
    assert counted("nmc_greedy", n, k, size)[WORK] == k * (2 * n - k + 1) // 2 * estimate
    # After the first diagonal, each step forms a row of S, its Cholesky column u, and F u.
    steps = sum(size * n + (rank + 2) * n + 2 * size * n for rank in range(k - 1))
    assert counted("lsig", n, k, size)[ALGEBRA] == n * n + steps


def test_table_1_has_the_papers_powers_for_evaluations_and_none_higher_for_algebra():
    table = orders()
    assert len(table) == 13
    excess = table["counted_power"] - table["papers_power"]
    assert excess[table["count"] == WORK].abs().max() < 0.15
    assert excess[table["count"] == ALGEBRA].max() < 0.15


def test_processor_seconds_leave_out_waiting_and_take_in_other_programs():
    with recording(Cost()) as waiting:
        time.sleep(0.3)
    assert waiting.processor_seconds < 0.3 <= waiting.seconds
    busy = "import time\nwhile time.process_time() < 0.3: pass"
    with recording(Cost()) as working:
        subprocess.run([sys.executable, "-c", busy], check=True)
    assert working.processor_seconds > 0.25
