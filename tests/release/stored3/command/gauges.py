from scipy import stats

import lsig


def river(km, rain, melt):
    with open("gauges.calls", "a") as log:
        log.write("x" * len(rain))
    return {"level": rain * km * km, "flow": melt * (3 - km) * (3 - km)}


model = lsig.Model.from_function(
    river,
    prior={"rain": stats.uniform(), "melt": stats.uniform()},
    noise=lsig.Gaussian(sd=1),
    points={"km": [0.0, 1.5, 3.0]},
    quantities={"saving": lambda rain, melt: 10 * (rain - melt)},
    vectorised="all",
)
