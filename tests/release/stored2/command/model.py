import lsig


def forward(x):
    with open("model.calls", "a") as log:
        log.write("x" * len(x))
    return x[:, :1] * [0.5, 9.0, 0.0] + x[:, 1:] * [0.5, 0.0, 5.0]


model = lsig.Model(
    lambda size, rng: rng.random((size, 2)), forward, lsig.Gaussian(sd=1), ["mill", "weir", "ford"]
)
