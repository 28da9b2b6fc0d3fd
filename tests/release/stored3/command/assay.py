import numpy as np
from scipy import stats

import lsig


def signal(dose, buffer, plates, in_tris, in_hepes):
    return dose * plates * np.where(buffer == "tris", in_tris, in_hepes)


model = lsig.Model.from_function(
    signal,
    prior={"in_tris": stats.norm(), "in_hepes": stats.norm()},
    noise=lsig.Gaussian(sd=1),
    ranges={
        "dose": lsig.Range(0.001, 0.75, log=True),
        "buffer": lsig.Levels(["tris", "hepes"]),
        "plates": lsig.Levels([1, 2]),
    },
    costs=lambda plates: 1 + plates,
    units={"dose": "mM", "in_tris": "1/mM"},
    vectorised="all",
)
