"""Predictions kept on disk, so that a slow simulator never repeats a batch."""

import hashlib
from pathlib import Path
from typing import Any

from lsig.checks import Array, real_array
from lsig.files.output import load_arrays, save_arrays
from lsig.models.model import Model


def cache_forward(model: Model, folder: Path, source: Path) -> None:
    """Store each batch under the model file's contents and the batch's parameters."""
    forward, code = model.forward, hashlib.sha256(source.read_bytes()).digest()

    def cached(parameters: Array) -> Any:
        key = hashlib.sha256(code + repr(parameters.shape).encode() + parameters.tobytes())
        path = folder / f"{key.hexdigest()[:32]}.npz"
        if path.exists():
            return load_arrays(path)["predictions"]
        predictions = real_array("what forward returns", forward(parameters))
        save_arrays(path, {"predictions": predictions})
        return predictions

    model.forward = cached
