"""BLAS fixes its thread count as it loads, so each case gets a process of its own."""

import os
import sys

import pytest

from studies import ENVIRONMENT, ROOT, run

SELECTION = """
import sys
import numpy as np
from threadpoolctl import threadpool_info
import lsig
from lsig.kernel import parallel

def threads():
    return max(lib["num_threads"] for lib in threadpool_info() if lib["user_api"] == "blas")

def forward(parameters):
    seen.add(threads())
    return parameters @ operator

seen, operator = set(), np.random.default_rng(0).normal(0, 0.002, (300, 300))
model = lsig.Model(
    lambda size, rng: rng.normal(size=(size, 300)), forward, lsig.Gaussian(sd=1),
    candidates=range(300),
)
cores = int(sys.argv[1])
lsig.select(model, 2, "lsig", rng=0, cores=cores, outer=500, inner=500)
with parallel.using(cores):
    lsig.select(model, 2, "lsig", rng=0, cores=cores, outer=500, inner=500)
print(*seen, "then", threads())
"""


# NumPy 2.2.0, which `make test-minimums` installs, crashes if the count is raised.
@pytest.mark.parametrize(("start", "cores", "lent"), [(1, 8, 1), (2, 8, 2), (2, 1, 1)])
def test_a_simulator_gets_the_cores_but_no_more_than_blas_started_with(start, cores, lent):
    if start > os.cpu_count():
        pytest.skip("BLAS starts no more threads than there are cores")
    environment = ENVIRONMENT | {"OPENBLAS_NUM_THREADS": str(start), "MKL_NUM_THREADS": str(start)}
    output = run([sys.executable, "-c", SELECTION, cores], ROOT, environment=environment)
    assert output.splitlines()[-1] == f"{lent} then {start}"
