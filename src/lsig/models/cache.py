"""Predictions kept on disk, so that a slow simulator never repeats a batch."""

import hashlib
import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lsig import accounting
from lsig.checks import Array, real_array
from lsig.kernel import parallel
from lsig.models.model import Model
from lsig.simulation.priors import Sampler
from lsig.simulation.sites import domain
from lsig.simulation.validation import BadPrediction
from lsig.storage.reads import Reads, digest
from lsig.storage.simulations import (
    SimulationStore,
    are_of_prior,
    are_rounded_alike,
    described_draws,
)

FRESH_SIMULATIONS, FEWEST_FRESH, FRESH_POINTS = 8, 2, 64
# A model's batches are in a folder that is named by its predictions, rounded to so many bits.
COMPARED_BITS = 36
CHANGED = (
    "The model no longer gives the predictions that it gave when they were cached, so it was "
    "simulated anew. A forward map with chance in it cannot be cached."
)


class Match(NamedTuple):
    """A model's store, whether an earlier release left it, and whether there were only others."""

    store: SimulationStore
    is_inherited: bool
    is_changed: bool


class KeptDraws:
    """A prior's function that gives again the draws that it gave for a seed on another platform.

    Draws that are not merely rounded otherwise are taken only if the prior `is_identified`: if it
    has a density to compare, or if a file with a known digest defines it.
    """

    def __init__(self, prior: Sampler, store: SimulationStore, is_identified: bool) -> None:
        self._prior, self._store, self._is_identified = prior, store, is_identified

    def __call__(self, size: int, rng: np.random.Generator) -> Any:
        key, density = _key(repr((size, rng.bit_generator.state)).encode()), self._prior.log_density
        fresh = real_array("what prior returns", self._prior(size, rng))
        if fresh.ndim != 2 or not np.isfinite(fresh).all():
            return fresh
        stored = [record.arrays for record in self._store.find(key)]
        for arrays in stored:
            if are_rounded_alike(arrays["parameters"], fresh):
                return arrays["parameters"]
        for arrays in stored if self._is_identified else ():
            if are_of_prior(arrays, fresh, density):
                return arrays["parameters"]
        self._store.add(key, described_draws(fresh, density), {})
        return fresh


class Cache:
    """A forward map that stores its batches.

    A batch is filed under the model's code, its parameters, and the predictions of a few fresh
    simulations, which catch changes that Python cannot see. It holds the digests of the files
    that the model had read, and is used only while they are the same.
    """

    def __init__(self, model: Model, folder: Path, reads: Reads, fresh: int) -> None:
        self._model, self.lsig_wraps, self._reads = model, model.forward, reads
        self._folder, self._fresh = folder, fresh

    def __call__(self, parameters: Array, *points: Array) -> Any:
        model, store = self._model, self._found.store
        if self._found.is_changed:
            accounting.note(CHANGED)
        key = _key(*(repr(each.shape).encode() + each.tobytes() for each in (parameters, *points)))
        count = len(points[0]) if points else model.n // model.per_point
        shape = len(parameters), count, *[len(model.outputs)] * bool(model.outputs)
        for record in store.find(key):
            if self._passes(record.arrays["predictions"], parameters, shape):
                for name in record.reads:
                    self._reads.add(name)
                return record.arrays["predictions"]
        predictions = self._simulate(parameters.copy(), *points)
        if self._passes(predictions, parameters, shape):
            arrays = {"parameters": parameters, "predictions": predictions}
            store.add(key, arrays, self._reads.digests())
        return predictions

    def is_inherited(self) -> bool:
        """Whether an earlier release made the cache, whose fresh simulations still agree."""
        return self._found.is_inherited

    def _simulate(self, parameters: Array, *points: Array) -> Array:
        with self._reads.watching():
            return real_array("what forward returns", self.lsig_wraps(parameters, *points))

    @cached_property
    def _found(self) -> Match:
        """The store for the predictions that the model gives now."""
        draws = self._model.prior(self._fresh, np.random.default_rng(0))
        points = self._model.points
        some = [] if points is None else [points[:: -(-len(points) // FRESH_POINTS)].copy()]
        with parallel.using(1):
            fresh = self._simulate(real_array("what prior returns", draws).copy(), *some).copy()
        checks = SimulationStore(self._folder)
        for record in checks.find("check"):
            if are_rounded_alike(record.arrays["predictions"], fresh):
                store = SimulationStore(self._folder / str(record.arrays["folder"]))
                return Match(store, bool(record.arrays["is_inherited"]), is_changed=False)
        fractions, exponents = np.frexp(np.nan_to_num(fresh))
        name = _key(np.ldexp(fractions, COMPARED_BITS).round().tobytes(), exponents.tobytes())
        was_there = (self._folder / name).exists()
        is_changed = not was_there and any(each.is_dir() for each in self._folder.glob("*"))
        found = {
            "predictions": fresh,
            "folder": np.array(name),
            "is_inherited": np.array(was_there),
        }
        checks.add("check", found, {})
        return Match(SimulationStore(self._folder / name), was_there, is_changed)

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
    code = (digest(file) if file else _source_of(model.forward)).encode()
    fresh, prior = FEWEST_FRESH if thrifty else FRESH_SIMULATIONS, model.prior
    # A posterior's draws are costly and have a density of their own, so they are not kept.
    if isinstance(prior, Sampler) and model.posterior is None:
        draws = SimulationStore(folder / _key(code, b"draws"))
        kept = KeptDraws(prior, draws, bool(file or prior.log_density))
        model = model.with_prior(replace(prior, draw=kept))
    own = folder / _key(code, bytes(FRESH_SIMULATIONS - fresh))
    cache = Cache(model, own, reads or Reads(), fresh)
    simulator: Any = model.simulator.wrapped(lambda _: cache)
    if not simulator.is_stored:
        known = replace(simulator.repeatability, has_old_cache=cache.is_inherited)
        simulator = replace(simulator, repeatability=known)
    return model.derive(simulator=simulator)


def _source_of(function: Callable[..., Any]) -> str:
    try:
        return inspect.getsource(function)
    except (OSError, TypeError):
        return getattr(function, "__qualname__", type(function).__qualname__)


def _key(*parts: bytes) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()[:32]
