"""The store of a slow simulator's results, which a cache and a study's pieces both use.

Its records keep the parameter draws beside their predictions. Drawing again would not find them on
another processor or NumPy, where the same seed can give other draws.
"""

import hashlib
import json
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lsig.checks import Array, Arrays
from lsig.storage.reads import MISSING, digest
from lsig_core.files import load_arrays, save_arrays

# Two samples of one prior are taken for different with at most this probability.
FALSE_ALARM = 1e-6


class StoredSimulations(NamedTuple):
    """A file of the store: its arrays, and the digests of the files that its model had read."""

    path: Path
    arrays: Arrays
    reads: dict[str, str]


class SimulationStore:
    """A folder of records, each under a key. None is ever changed or deleted."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._digests = folder, dict[str, str]()

    def add(self, key: str, arrays: Arrays, reads: Mapping[str, str], label: str = "") -> Path:
        """Store some arrays, with the digests of the files that they depend on."""
        arrays = arrays | {"reads": np.array(json.dumps(reads, sort_keys=True))}
        name = ".".join(filter(None, [key, label, short_digest(*arrays.values()), "npz"]))
        if self.load(self.folder / name) is None:
            save_arrays(self.folder / name, arrays)
        self._paths[key].add(self.folder / name)
        return self.folder / name

    def find(self, key: str, wanted: Callable[[Path], bool] = bool) -> Iterator[StoredSimulations]:
        """The `wanted` records under a key that are whole, and whose files are unchanged."""
        for record in map(self.load, filter(wanted, sorted(self._paths[key]))):
            if record and self.is_current(record.reads):
                yield record

    def is_current(self, reads: Mapping[str, str]) -> bool:
        """Whether some files still have the digests that were recorded."""
        self._digests |= {name: digest(name) for name in reads.keys() - self._digests.keys()}
        return all(is_unchanged(name, old, self._digests[name]) for name, old in reads.items())

    @staticmethod
    def load(path: Path) -> StoredSimulations | None:
        """The record in a file, or None if that is missing or damaged."""
        try:
            arrays = load_arrays(path)
            return StoredSimulations(path, arrays, json.loads(str(arrays.pop("reads", "{}"))))
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    @cached_property
    def _paths(self) -> dict[str, set[Path]]:
        found = defaultdict(set)
        for path in self.folder.glob("*.npz"):
            found[path.name.partition(".")[0]].add(path)
        return found


def is_unchanged(name: str, recorded: str, now: str) -> bool:
    """Whether a file has its recorded digest. One of a container or a node need not exist here."""
    return now == recorded or (now == MISSING and Path(name).is_absolute())


def described_draws(draws: Array, log_density: Callable[[Array], Any] | None) -> Arrays:
    """The arrays by which `are_of_prior` can later tell whether these draws still serve."""
    arrays = {"parameters": draws, "platform": np.array(platform())}
    if log_density is None:
        return arrays
    with np.errstate(all="ignore"):
        return arrays | {"log_densities": np.asarray(log_density(draws[:16].copy()), dtype=float)}


def are_rounded_alike(stored: Array, fresh: Array) -> bool:
    """Whether two arrays differ by no more than another processor's rounding."""
    if stored.shape != fresh.shape:
        return False
    room = 1e-10 * np.abs(np.nan_to_num(fresh, posinf=0, neginf=0)).max(axis=0, initial=0)
    return bool(np.isclose(stored, fresh, rtol=1e-10, atol=room, equal_nan=True).all())


def are_of_prior(stored: Arrays, fresh: Array, log_density: Callable[[Array], Any] | None) -> bool:
    """Whether draws that were stored on another platform can stand for a prior's fresh ones.

    They must have the density that they had, and pass a Kolmogorov-Smirnov test in each parameter.
    On this platform, other draws from the same seed would mean another prior.
    """
    draws = stored["parameters"]
    if stored.get("platform") == platform() or draws.shape[1:] != fresh.shape[1:]:
        return False
    if "log_densities" in stored:
        now = described_draws(draws, log_density).get("log_densities", np.array(np.nan))
        if not np.allclose(now, stored["log_densities"], rtol=1e-7, atol=1e-7):
            return False
    size = len(draws) * len(fresh) / (len(draws) + len(fresh))
    largest = np.sqrt(np.log(2 * draws.shape[1] / FALSE_ALARM) / (2 * size))
    for old, new in zip(np.sort(draws.T), np.sort(fresh.T), strict=True):
        below = (each.searchsorted(np.r_[old, new], "right") / len(each) for each in (old, new))
        if np.abs(np.subtract(*below)).max() > largest:
            return False
    return True


@cache
def platform() -> str:
    """A digest of what decides the draws from a seed: the libraries, and how they round here."""
    normals = np.random.default_rng(0).standard_normal((40, 40))
    # Equal eigenvalues leave the eigenvectors to the processor, as in a multivariate normal.
    vectors = np.linalg.svd(np.eye(5) + 1)[0]
    return short_digest(np.__version__, version("scipy"), np.exp(normals) @ normals, vectors)


def short_digest(*things: Any) -> str:
    """A digest of arrays, and of anything that JSON can hold."""
    total = hashlib.sha256()
    for thing in things:
        if isinstance(thing, np.ndarray):
            total.update(f"{thing.dtype}{thing.shape}".encode())
            total.update(np.ascontiguousarray(thing).data)
        else:
            total.update(json.dumps(thing, sort_keys=True).encode())
    return total.hexdigest()[:16]
