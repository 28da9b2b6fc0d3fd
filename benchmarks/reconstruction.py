"""Reconstruction beside PySensors. Needs `pip install ".[sensors]"`.

Each further argument is a table of your own, its k and its noise, as in winds.csv:4:2. Errors are
on held-out rows, over five half splits; brackets hold the standard error of the paired difference.
"""

import sys
import warnings
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from pysensors import SSPOR
from pysensors.basis import SVD, Identity
from pysensors.optimizers import QR, TPGR

import lsig
from lsig.checks import Array
from lsig.readers.table import read_table
from lsig_core.streams import stream
from measure import describe_machine, heading, mean_with_error, peak_mb, row, seconds

SPLITS = range(5)


def uneven_field(size: int, rng: np.random.Generator) -> Array:
    """Gaussian on a 20 x 20 grid, rougher and stronger towards one side."""
    x, y = np.divmod(np.arange(400), 20) / np.array([[19.0]])
    warped = np.column_stack([x**2 * 3, y * (1 + x)])
    distances = np.linalg.norm(warped[:, None] - warped, axis=2)
    root = np.linalg.cholesky(np.exp(-distances / 0.6) + 1e-9 * np.eye(400))
    return rng.standard_normal((size, 400)) @ root.T * (0.5 + x)


def travelling_pulses(size: int, rng: np.random.Generator) -> Array:
    """Two pulses of unknown place and height on a line of 300."""
    places, heights = rng.beta(2, 2, (2, size, 1)), rng.lognormal(0, 0.3, (2, size, 1))
    return (heights * np.exp(-(((np.linspace(0, 1, 300) - places) / 0.07) ** 2))).sum(axis=0)


def patchy_rain(size: int, rng: np.random.Generator) -> Array:
    """Skewed and often 0, at 600 gauges that cluster."""
    fixed = stream(0, "gauges")
    gauges = fixed.normal(size=(600, 2)) * fixed.choice([0.15, 0.6], (600, 1))
    waves = gauges @ fixed.normal(0, 2.5, (2, 40))
    latent = rng.standard_normal((size, 80)) @ np.hstack([np.cos(waves), np.sin(waves)]).T / 40**0.5
    return latent.clip(0) ** 1.5


# Rows in all, k, and the noise.
FIELDS = {
    "uneven Gaussian field": (uneven_field, 2000, 10, 0.2),
    "travelling pulses": (travelling_pulses, 4000, 8, 0.05),
    "patchy rain, few rows": (patchy_rain, 200, 12, 0.1),
}


def their_models(train: Array, k: int, sd: float) -> Iterator[tuple[str, SSPOR]]:
    """Both unconstrained optimisers, on bases of several sizes."""
    sizes = sorted({min(modes, *train.shape) for modes in (k, k + 2, 2 * k, 4 * k, 100)})
    bases = {f"{modes} modes": lambda modes=modes: SVD(modes, random_state=0) for modes in sizes}
    for label, basis in (bases | {"raw rows": lambda: Identity(min(len(train), 300))}).items():
        for name, optimiser in (("QR", QR()), ("TPGR", TPGR(k, noise=sd))):
            with suppress(ValueError):
                yield (
                    f"{name}, {label}",
                    SSPOR(basis(), optimiser, k).fit(train, quiet=True, seed=0),
                )


def linear_error(train: Array, test: Array, seen: Array, picks: Array, sd: float) -> float:
    """Of the best linear predictor for the training rows' covariance."""
    cross = train[:, picks].T @ train / (len(train) - 1)
    slopes = np.linalg.solve(cross[:, picks] + sd**2 * np.eye(len(picks)), cross)
    return float(np.sqrt(np.mean((seen[:, picks] @ slopes - test) ** 2)))


def compare(name: str, table: Array, k: int, sd: float) -> None:
    ours, whole = [], []
    theirs: dict[str, list[tuple[float, float]]] = {}
    for split in SPLITS:
        rng = stream(split, name)
        train, test = np.array_split(rng.permutation(table), 2)
        train, test = train - train.mean(axis=0), test - train.mean(axis=0)
        seen, noise = test + rng.normal(0, sd, test.shape), lsig.Gaussian(sd=sd)
        design = lsig.select(lsig.Model.from_ensemble(train, noise), k, reconstruct=True, rng=split)
        ours.append(linear_error(train, test, seen, np.array(design.indices), sd))
        both = lsig.Model.from_ensemble(table, noise)
        whole.append(lsig.design(both, k, reconstruct=True, holdout=0.5, rng=split).estimates[-1])
        for label, model in their_models(train, k, sd):
            picks = np.array(model.get_selected_sensors())
            own = np.sqrt(np.mean((model.predict(seen[:, picks], noise=sd) - test) ** 2))
            theirs.setdefault(label, []).append((linear_error(train, test, seen, picks, sd), own))
    # With hindsight: whichever of their settings did best on the held-out rows.
    best = min(theirs, key=lambda label: np.mean(theirs[label], axis=0)[0])
    linear = np.array(theirs[best])[:, 0]
    their_own = min(np.mean(errors, axis=0)[1] for errors in theirs.values())
    reported = np.mean([each.errors["all"].after for each in whole])
    figures = (f"{value:.4f}" for value in (np.mean(ours), linear.mean()))
    lead = mean_with_error(list(linear - ours), 4)
    size = f"{k} of {table.shape[1]}"
    row(name, size, *figures, lead, best, f"{reported:.4f}", f"{their_own:.4f}")


def scale() -> None:
    heading("k = 20 from 500 rows, one core", "n", "seconds", "peak MB", "an n x n matrix, MB")
    for n in (5000, 50_000):
        rng = stream(0, "scale")
        modes = np.cos(np.outer(np.arange(60), np.linspace(0, np.pi, n)))
        table = rng.standard_normal((500, 60)) / np.arange(1, 61) @ modes
        model = lsig.Model.from_ensemble(table, lsig.Gaussian(sd=0.1))

        def choose(model: lsig.Model = model) -> object:
            return lsig.select(model, 20, reconstruct=True, rng=0, cores=1)

        row(n, f"{seconds(choose, 1):.1f}", f"{peak_mb(choose):.0f}", f"{8e-6 * n * n:.0f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    describe_machine()
    same = ("one linear predictor: lsig's picks", "PySensors'", "lead", "its best setting")
    heading("Held-out error", "field", "k of n", *same, "own predictors: lsig", "PySensors")
    for argument in sys.argv[1:]:
        path, count, level = argument.rsplit(":", 2)
        compare(path.rpartition("/")[2], read_table(path).values, int(count), float(level))
    for title, (simulate, rows, picks, noise_level) in FIELDS.items():
        compare(title, simulate(rows, stream(0, title)), picks, noise_level)
    scale()
