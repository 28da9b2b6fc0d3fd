"""Predictions kept on disk, so that a slow simulator never repeats a batch."""

import hashlib
import inspect
import json
import zipfile
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from lsig import accounting
from lsig.checks import Array, real_array
from lsig.kernel import parallel
from lsig.models.model import Model
from lsig.simulation.chance import has_chance
from lsig.simulation.sites import domain
from lsig.simulation.validation import BadPrediction
from lsig.storage.reads import Reads, digest
from lsig_core.files import load_arrays, save_arrays

FRESH_SIMULATIONS, FEWEST_FRESH, FRESH_POINTS = 8, 2, 64
# Another processor may round the last bits otherwise; a real change moves more than those.
COMPARED_BITS = 36


class Cache:
    """A forward map that stores its batches.

    A batch is filed under the model's code, its parameters, and the predictions of a few fresh
    simulations, which catch changes that Python cannot see. It holds the digests of the files
    that the model had read, and is used only while they are the same.
    """

    def __init__(self, model: Model, folder: Path, code: str, reads: Reads, fresh: int) -> None:
        self._model, self.lsig_wraps, self._reads = model, model.forward, reads
        self._folder = folder / _key(code.encode(), bytes(FRESH_SIMULATIONS - fresh))
        self._fresh, self._digests = fresh, dict[str, str]()

    def __call__(self, parameters: Array, *points: Array) -> Any:
        asked = [repr(each.shape).encode() + each.tobytes() for each in (parameters, *points)]
        model = self._model
        count = len(points[0]) if points else model.n // model.per_point
        shape = len(parameters), count, *[len(model.outputs)] * bool(model.outputs)
        path = self._shelf / f"{_key(*asked)}.npz"
        predictions = self._fetch(path, parameters, shape)
        if predictions is None:
            predictions = self._simulate(parameters, *points)
            if self._passes(predictions, parameters, shape):
                reads = json.dumps(self._reads.digests())
                save_arrays(path, {"predictions": predictions, "reads": reads})
        return predictions

    def _simulate(self, parameters: Array, *points: Array) -> Array:
        with self._reads.watching():
            return real_array("what forward returns", self.lsig_wraps(parameters, *points))

    @cached_property
    def _shelf(self) -> Path:
        draws = self._model.prior(self._fresh, np.random.default_rng(0))
        points = self._model.points
        some = [] if points is None else [points[:: -(-len(points) // FRESH_POINTS)].copy()]
        with parallel.using(1):
            fresh = self._simulate(real_array("what prior returns", draws).copy(), *some)
        fractions, exponents = np.frexp(np.nan_to_num(fresh))
        shelf = self._folder / _key(
            np.ldexp(fractions, COMPARED_BITS).round().tobytes(), exponents.tobytes()
        )
        if not shelf.exists() and any(self._folder.glob("*")):
            accounting.note(
                "The model no longer gives the predictions that it gave when they were cached, "
                "so it was simulated anew. A forward map with chance in it cannot be cached."
            )
        return shelf

    def _fetch(self, path: Path, parameters: Array, shape: tuple[int, ...]) -> Array | None:
        try:
            stored = load_arrays(path)
            predictions, reads = stored["predictions"], json.loads(str(stored["reads"]))
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None
        self._digests |= {name: digest(name) for name in reads.keys() - self._digests.keys()}
        current = all(self._digests[name] == contents for name, contents in reads.items())
        if not (current and self._passes(predictions, parameters, shape)):
            return None
        for name in reads:
            self._reads.add(name)
        return predictions

    def _passes(self, predictions: Array, parameters: Array, shape: tuple[int, ...]) -> bool:
        """A failure may be a passing one, and must not be kept."""
        model = self._model
        if predictions.shape != shape:
            return False
        flat = predictions.reshape(len(predictions), -1)
        if model.points is not None:
            # Which candidates these are is not known here, so one point's noise stands for all.
            noise = model.noise.subset(np.arange(flat.shape[1]) % model.per_point)
            outside = noise.outside(noise.bind(flat, model.drawn(parameters)))
            return bool(np.isfinite(flat).all() and not outside[:, np.ptp(flat, axis=0) > 0].any())
        try:
            model.prediction_check(parameters).check(flat)
        except BadPrediction:
            return False
        return True


def cached(
    model: Model,
    folder: Path,
    forbidden: Any,
    reads: Reads | None = None,
    file: str = "",
    *,
    thrifty: bool = False,
) -> Model:
    """The model with its predictions kept in a folder. `file` defines it, and made `reads`.

    A `thrifty` one checks itself with fewer simulations.
    """
    model = model.excusing(domain(model).matching(forbidden, strict=False))
    # Now, since equal calls of the cache always agree.
    has_chance(model, thrifty=thrifty)
    code = digest(file) if file else _source_of(model.forward)
    fresh = FEWEST_FRESH if thrifty else FRESH_SIMULATIONS
    cache = Cache(model, folder, code, reads or Reads(), fresh)
    return model.derive(simulator=model.simulator.wrapped(lambda _: cache))


def _source_of(function: Callable[..., Any]) -> str:
    try:
        return inspect.getsource(function)
    except (OSError, TypeError):
        return getattr(function, "__qualname__", type(function).__qualname__)


def _key(*parts: bytes) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()[:32]
