"""Simulate a gas leak of unknown place and size, as seen from 48 possible sensor sites.

Writes three tables to a folder: plume.csv (a row a leak, a column a site), leaks.csv (where each
leak was, how strong, and the harm that it does a village) and sites.csv (a row a site).
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

BACKGROUND_PPM = 2.0
SAFE_PPM, HARM_PER_PPM = 1.0, 600.0


def sites() -> pd.DataFrame:
    """A grid in km. The road runs along y = 0, and a site costs more the further it is off it."""
    rows, columns = np.divmod(np.arange(48), 8)
    names = [f"{'ABCDEF'[row]}{column + 1}" for row, column in zip(rows, columns, strict=True)]
    return pd.DataFrame({"name": names, "x": columns, "y": rows, "cost": 2 + rows})


def leaks(size: int, rng: np.random.Generator) -> pd.DataFrame:
    """Where each leak is, in km, and how strong; the wind is roughly from the west."""
    place = {"leak_x": rng.uniform(0, 3, size), "leak_y": rng.uniform(1, 4, size)}
    rest = {"strength": rng.lognormal(1.5, 0.4, size), "heading": rng.normal(0, 0.25, size)}
    return pd.DataFrame(place | rest)


def harm(runs: pd.DataFrame) -> np.ndarray:
    """The payoff if a village east of the sites stays, in the unit of the sites' costs."""
    village = pd.DataFrame({"name": ["village"], "x": [9], "y": [3.5]})
    excess = concentrations(village, runs)["village"].to_numpy() - BACKGROUND_PPM
    return -HARM_PER_PPM * np.maximum(excess - SAFE_PPM, 0)


def concentrations(places: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    """A plume that widens and thins downwind."""
    leak_x, leak_y, strength, heading = runs.to_numpy().T[:, :, None]
    east, north = places["x"].to_numpy() - leak_x, places["y"].to_numpy() - leak_y
    along = east * np.cos(heading) + north * np.sin(heading)
    across = north * np.cos(heading) - east * np.sin(heading)
    width = 0.6 + 0.2 * np.maximum(along, 0)
    plume = strength / width * np.exp(-((across / width) ** 2) / 2) / (1 + np.exp(-3 * along))
    return pd.DataFrame(BACKGROUND_PPM + plume, columns=places["name"].tolist())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--simulations", type=int, default=10_000)
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    runs = leaks(options.simulations, np.random.default_rng(0))
    for name, table in (
        ("plume", concentrations(sites(), runs)),
        ("leaks", runs.assign(stay=harm(runs))),
    ):
        table.to_csv(options.folder / f"{name}.csv", index_label="run", float_format="%.4f")
    sites().to_csv(options.folder / "sites.csv", index=False)
