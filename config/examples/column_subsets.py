"""Column subset selection (Eswar, Rao and Saibaba 2024, arXiv:2402.16000), as a plug-in method."""

from typing import Any

import numpy as np


def select(problem: Any, k: int, rng: np.random.Generator, samples: int = 2000) -> list[int]:
    """Pivoted QR on the k leading right singular vectors of the predictions, in noise units."""
    _, predictions = problem.simulate(samples, rng)
    noise = np.sqrt(problem.noise_variance(predictions).mean(axis=0))
    signal = (predictions - predictions.mean(axis=0)) / noise.clip(1e-150)
    columns = np.linalg.svd(signal, full_matrices=False).Vh[:k]
    picks: list[int] = []
    while (allowed := problem.allowed(picks)).any():
        lengths = np.linalg.norm(columns, axis=0)
        owed = problem.required[len(picks) :]
        pick = owed[0] if owed else int(np.argmax(np.where(allowed, lengths, -1)))
        direction = columns[:, pick] / max(lengths[pick], 1e-150)
        columns = columns - np.outer(direction, direction @ columns)
        picks.append(pick)
    return picks
