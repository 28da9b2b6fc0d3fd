import lsig

model = lsig.Model(
    lambda size, rng: rng.random((size, 1)),
    lambda x: x * [0.5, 4.0, 2.0],
    lsig.Gaussian(sd=1),
    ["weak", "strong", "fair"],
    parameters=["rate"],
)
