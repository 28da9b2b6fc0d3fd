"""Which doses, in which buffer and for how long, best tell a drug's potency."""

import numpy as np
from scipy import stats

import lsig


def inhibition(
    dose: np.ndarray,
    buffer: np.ndarray,
    hours: np.ndarray,
    log_ic50: np.ndarray,
    shift: np.ndarray,
    onset: np.ndarray,
) -> np.ndarray:
    """In per cent. The drug binds slowly, and the buffer HEPES shifts its potency."""
    ic50 = 10 ** (log_ic50 + shift * (buffer == "hepes"))
    return 100 * dose / (dose + ic50) * -np.expm1(-hours / onset)


model = lsig.Model.from_function(
    inhibition,
    prior={
        "log_ic50": stats.norm(-6, 0.8),
        "shift": stats.norm(0, 0.4),
        "onset": stats.lognorm(0.5, scale=3),
    },
    noise=lsig.Gaussian(sd=4),
    ranges={
        "dose": lsig.Range(1e-9, 1e-3, log=True),
        "buffer": lsig.Levels(["tris", "hepes"]),
        "hours": (0.5, 24),
    },
    costs=lambda hours: 5 + hours,
    # A high dose for a long time kills the cells.
    allowed=lambda dose, hours: dose * hours < 1e-3,
    units={"dose": "M", "hours": "h", "onset": "h", "value": "%", "cost": "EUR"},
    vectorised="all",
)
