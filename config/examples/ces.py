"""Which two baskets of three goods to let a customer compare (Foster et al. 2020).

The utility has a constant elasticity of substitution (CES). The reading is the logit of a slider's
place, which stops at its ends.
"""

import numpy as np
from numpy import ndarray as Array
from scipy import stats

import lsig

END = 15.249


def preference(
    x1: Array, x2: Array, x3: Array, z1: Array, z2: Array, z3: Array,
    rho: Array, first: Array, second: Array, log_u: Array,
) -> Array:  # fmt: skip
    # Breaking a stick twice gives weights that are uniform on the simplex.
    weights = (first, (1 - first) * second, (1 - first) * (1 - second))

    def utility(*goods: Array) -> Array:
        terms = (w * np.maximum(x, 1e-6) ** rho for w, x in zip(weights, goods, strict=True))
        return sum(terms) ** (1 / rho)

    return np.exp(log_u) * (utility(x1, x2, x3) - utility(z1, z2, z3))


def doubt(x1: Array, x2: Array, x3: Array, z1: Array, z2: Array, z3: Array, log_u: Array) -> Array:
    distance = np.sqrt((x1 - z1) ** 2 + (x2 - z2) ** 2 + (x3 - z3) ** 2)
    return 0.005 * np.exp(log_u) * (1 + distance)


model = lsig.Model.from_function(
    preference,
    prior={
        "rho": stats.uniform(0.01, 0.99),
        "first": stats.beta(1, 2),
        "second": stats.uniform(),
        "log_u": stats.norm(1, 3),
    },
    noise=lsig.Censored(lsig.Gaussian(sd=doubt), lower=-END, upper=END),
    ranges=dict.fromkeys(["x1", "x2", "x3", "z1", "z2", "z3"], (0, 100)),
    vectorised="all",
)
