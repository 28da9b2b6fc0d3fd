import lsig


def forward(x):
    with open("steady.calls", "a") as log:
        log.write("x" * len(x))
    return x[:, :1] * [1.0, 6.0, 0.0, 0.5] + x[:, 1:] * [0.0, 0.0, 4.0, 0.5]


model = lsig.Model(
    lambda size, rng: rng.random((size, 2)),
    forward,
    lsig.Gaussian(sd=1),
    ["01", "NO", "Zürich", "late"],
    parameters=["rate", "level"],
)
