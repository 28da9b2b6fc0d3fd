import lsig


def forward(x):
    with open("prospect.calls", "a") as log:
        log.write("x" * len(x))
    return x[:, :1] * [0.0, 9.0, 0.0, 0.2] + x[:, 1:] * [0.0, 0.0, 7.0, 0.2]


model = lsig.Model(
    lambda size, rng: rng.random((size, 2)),
    forward,
    lsig.Gaussian(sd=1),
    ["01", "core", "Århus", "late"],
    parameters=["grade", "depth"],
    quantities={"npv": lambda x: 100 * x[:, 0] - 80 * x[:, 1] - 10},
)
