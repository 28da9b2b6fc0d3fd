"""Table 1: the paper's orders of complexity, beside the powers that counting gives."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from lsig_core import methods
from lsig_core.accounting import Cost, recording
from lsig_core.greedy import greedy_picks, up_to
from lsig_core.log_sobolev import sampled_factors
from lsig_core.models import Epidemic
from lsig_core.scores import scores_of

# One of these is varied at a time, and the others stay at their first value. "samples" is each
# of the method's sample sizes: M and m, or M_out and M_in.
SIZES = {"n": (50, 100, 200), "k": (4, 8, 16), "samples": (200, 400, 800)}
WORK, ALGEBRA = "draws and evaluations", "multiplications"
# Each order as the paper writes it, and its powers. Those for linear algebra take the matrices
# as given, and so say nothing of the samples.
ORDERS: dict[tuple[str, str], tuple[str, dict[str, int]]] = {
    ("lsig", WORK): ("O(M m)", {"n": 0, "k": 0, "samples": 2}),
    ("gaussian", WORK): ("O(M)", {"n": 0, "k": 0, "samples": 1}),
    ("nmc_greedy", WORK): ("O(n k M_in M_out)", {"n": 1, "k": 1, "samples": 2}),
    ("lsig", ALGEBRA): ("O(n k^3)", {"n": 1, "k": 3}),
    ("gaussian", ALGEBRA): ("O(n k^4)", {"n": 1, "k": 4}),
}
COLUMNS = ["method", "count", "papers_order", "varied", "sizes", "counts"]


def counted(name: str, n: int, k: int, samples: int) -> dict[str, int]:
    """What one design for the epidemic takes, as the code that the study runs counts it."""
    model, method, rng = Epidemic(n=n), methods.build(name, {}), np.random.default_rng(0)
    sizes = vars(method).keys() & {"outer", "inner", "samples"}
    method, arrays = replace(method, **dict.fromkeys(sizes, samples)), {}
    with recording(Cost()) as cost:
        if drawn := method.sample_sizes():
            sample = model.nested_sample(drawn[0], drawn[1], rng)
            arrays = vars(sample)
        if method.has_scores:
            d, z = sampled_factors(scores_of(model.likelihood, sample).values, sample.observations)
            arrays = {"score_factor": d, "data_factor": z}
        greedy_picks(method.gains(model, arrays, rng), up_to(k, n))
    return {WORK: cost.sample_draws + cost.likelihood_evaluations, ALGEBRA: cost.multiplications}


def orders() -> pd.DataFrame:
    """For each order and each size in it, the counts, and the slope of their logs against its."""
    return pd.DataFrame(_rows(), columns=[*COLUMNS, "papers_power", "counted_power"])


def _rows() -> Iterator[tuple[object, ...]]:
    first = {name: values[0] for name, values in SIZES.items()}
    for (method, count), (order, powers) in ORDERS.items():
        for varied, power in powers.items():
            sizes = SIZES[varied]
            counts = [counted(method, **first | {varied: size})[count] for size in sizes]
            slope = round(float(np.polyfit(np.log(sizes), np.log(counts), 1)[0]), 2) + 0.0
            shown = ("; ".join(f"{each:,}" for each in values) for values in (sizes, counts))
            yield method, count, order, varied, *shown, power, slope
