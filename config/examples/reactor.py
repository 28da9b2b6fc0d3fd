"""How to run a batch reactor to learn its kinetics, after the example of Pyomo.DoE.

A turns into B and B into C, both by first-order reactions. A run sets the first concentration, and
the temperature on each of eight intervals. All three species are read at the end of each interval.
"""

import numpy as np
from scipy import stats
from scipy.special import exprel

import lsig

INTERVALS = 8
NOMINAL = {"A1": 84.79, "A2": 371.72, "E1": 7.78, "E2": 15.05}


def concentrations(**named: np.ndarray) -> dict[str, np.ndarray]:
    a, b, readings = named["CA0"], np.zeros(()), dict[str, np.ndarray]()
    for step in range(1, INTERVALS + 1):
        # Each rate is multiplied by the length of an interval.
        first, second = (
            named[f"A{n}"]
            * np.exp(-1000 * named[f"E{n}"] / (8.314 * named[f"T{step}"]))
            / INTERVALS
            for n in (1, 2)
        )
        made = a * first * np.exp(-first) * exprel(first - second)
        a, b = a * np.exp(-first), b * np.exp(-second) + made
        readings |= {f"A at {step}": a, f"B at {step}": b, f"C at {step}": named["CA0"] - a - b}
    return readings


TEMPERATURES = [f"T{step}" for step in range(1, INTERVALS + 1)]
model = lsig.Model.from_function(
    concentrations,
    prior={name: stats.lognorm(0.1, scale=value) for name, value in NOMINAL.items()},
    noise=lsig.Gaussian(sd=0.01),
    ranges={"CA0": (1, 5), **dict.fromkeys(TEMPERATURES, (300, 700))},
    units={"CA0": "M", **dict.fromkeys(TEMPERATURES, "K")},
    vectorised="all",
)
