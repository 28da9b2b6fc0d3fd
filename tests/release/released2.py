"""The columns of format 2, and more problems whose answers are known without lsig."""

import numpy as np
import pandas as pd
import released
from matplotlib.figure import Figure
from released import NAMES, SPREADS, forward, prior
from scipy import integrate, special, stats

INTERVAL = ["interval_low", "interval_high"]
ERROR = ["target", "before", "after", "standard_error", *INTERVAL, "measure"]
CAMPAIGN = ["policy", "step", "runs", "lower", "upper", "standard_error", *INTERVAL]
CAMPAIGN += ["adaptive_lead", "lead_low", "lead_high", "lead_unit"]
PUBLISHED = ["published_lower", "published_upper", "published_by"]
COLUMNS = released.COLUMNS | {
    **{name: released.COLUMNS[name] + INTERVAL for name in ("design", "information", "summary")},
    "targets": ["rank", *ERROR],
    "errors": ["method", "trial", "k", *ERROR],
    "error_summary": ["method", "k", *ERROR],
    "posterior": ["name", "mean", "sd", "low", "high"],
    "campaign": CAMPAIGN,
    "campaign_errors": ["policy", "step", *ERROR],
    "campaigns": ["model", *CAMPAIGN, "verdict", *PUBLISHED],
}

# The candidates a, b, c and d each measure one of these, which are standard normal.
PARAMETERS = ["p", "q", "r", "s"]
# The sd that is left of each, once its candidate has been measured with unit noise.
LEFT = dict(zip(PARAMETERS, (1 + SPREADS**2) ** -0.5, strict=True))
# The mean and sd of q, given b = 3.
Q_GIVEN_B = (0.9, LEFT["q"])
# Two levels each: a lower limit of 3 hides much of the first, and an upper of 3.5 of the second.
LOW, HIGH = (0.0, 3.0), (3.5, 6.5)

MODEL = f"""
import numpy as np
import lsig

def forward(x):
    with open("simulated", "a") as file:
        file.write("x" * len(x))
    return x * {SPREADS.tolist()}

model = lsig.Model(
    lambda size, rng: rng.standard_normal((size, 4)), forward, lsig.Gaussian(sd=1), {NAMES}
)
"""
RANGED = """
import numpy as np
from scipy import stats
import lsig

model = lsig.Model(
    {"height": stats.norm()},
    lambda x, points: x * 3 * np.exp(-((points - 2) ** 2).sum(axis=1)),
    lsig.Gaussian(sd=1),
    ranges={"x": (0, 4), "y": (0, 4)},
)
"""


def runs(rows=1000):
    """The four candidates' predictions, and the parameters of the same runs."""
    draws = prior(rows, np.random.default_rng(0))
    return pd.DataFrame(forward(draws), columns=NAMES), pd.DataFrame(draws, columns=PARAMETERS)


def field_error(indices):
    """The root mean square error over the four candidates, once some have been measured."""
    variances = SPREADS**2
    variances[indices] /= 1 + variances[indices]
    return np.sqrt(variances.mean())


def limited_table():
    """Two independent candidates, each at either of its levels with equal chance."""
    return pd.DataFrame({"low": np.tile(LOW, 1000), "high": np.tile(np.repeat(HIGH, 2), 500)})


def skip_drawing(monkeypatch):
    """Leave a page's figures blank, since drawing them is most of a small command's time."""
    save = Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda _, *to, **how: save(Figure((1, 1)), *to, **how))


def censored_information(levels, lower, upper):
    """What a reading with unit noise, held between two limits, tells of two equal chances."""
    readings, y = stats.norm(np.array(levels)[:, None]), np.linspace(lower, upper, 5001)

    def terms(chances):
        return special.rel_entr(chances, chances.mean(axis=0)).mean(axis=0)

    ends = np.hstack([readings.cdf(lower), readings.sf(upper)])
    return integrate.trapezoid(terms(readings.pdf(y)), y) + terms(ends).sum()
