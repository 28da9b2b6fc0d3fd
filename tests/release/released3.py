"""The columns of format 3, and more problems whose answers are known without lsig."""

import numpy as np
import released2
from released import SPREADS
from released2 import INTERVAL, runs
from scipy import stats

COLUMNS = released2.COLUMNS | {"decision": ["rank", "value", *INTERVAL, "cost", "net"]}

# The slope of a line through the origin is standard normal.
LINE = """
from scipy import stats
import lsig

model = lsig.Model.from_function(
    lambda t, slope: {"up": slope * t, "down": -2 * slope * t},
    prior={"slope": stats.norm()},
    noise=lsig.Gaussian(sd=1),
    points={"t": [0.25, 0.5, 1.0]},
    vectorised="all",
)
"""


def gain(spread):
    """The gain from knowing a normal payoff of mean 0 and this sd, if one may take 0 instead."""
    return spread * stats.norm.pdf(0)


def payoff_table(rows=2000):
    """The four candidates, and a payoff with an sd of 10 about which only d tells."""
    table, parameters = runs(rows)
    return table.assign(npv=10 * parameters["s"])


# With unit noise: what d is worth to the choice between npv and 0, and what knowing all is.
WORTH_OF_D, PERFECT = gain(10 * SPREADS[3] / np.hypot(1, SPREADS[3])), gain(10)


def gain_tolerance(rows):
    """Four standard errors of a plain mean of those payments, whose sd is under 6."""
    return 4 * 6 / np.sqrt(rows)


def normal_posterior(slopes, values, sds=1):
    """The mean and sd of a standard normal x, given readings of slope * x with normal noise."""
    slopes, values = np.divide(slopes, sds), np.divide(values, sds)
    precision = 1 + slopes @ slopes
    return slopes @ values / precision, precision**-0.5


def assert_posterior(row, expected):
    """To five standard errors of a mean of 600 independent draws."""
    mean, sd = expected
    np.testing.assert_allclose([row["mean"], row["sd"]], [mean, sd], rtol=0, atol=0.2 * sd)
