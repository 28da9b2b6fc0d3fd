"""Proposals for each data set's posterior, made from that data set alone.

Each takes the observations (sets, k), the simulations that fit them best (sets, starts, d) and
the true parameters (sets, 1, d). It returns the truths followed by its draws, and its log
density at all of those. The truths have no part in making it.
"""

import numpy as np

from lsig.checks import Array
from lsig.inference.gauss_newton import GaussNewton
from lsig.inference.joint_density import JointDensity
from lsig.inference.likelihood import LogLikelihood
from lsig.inference.mixture import Mixtures, defensive, log_sum

# Data with this many times the prior's precision leave a direction too thin to bend in.
STIFF = 30.0


def at_modes(
    joint: JointDensity,
    data: Array,
    starts: Array,
    truths: Array,
    size: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Return the truths followed by draws, and their log densities, from a Laplace mixture.

    The mixture has a component where each start's ascent ends, and a broad one.
    """
    (sets, count, d), transform = starts.shape, joint.transform
    # A parameter with a few values stays as it is; one with many has a slope.
    axes = np.diag(transform.spread)[~transform.discrete | (transform.spread > 3)]
    each = np.broadcast_to(axes, (sets * count, *axes.shape))
    ascent = GaussNewton(joint, data.repeat(count, axis=0), starts.reshape(-1, d), each)
    means = np.where(transform.discrete, ascent.points.round(), ascent.points).reshape(starts.shape)
    covariance = axes.T @ np.linalg.inv(ascent.precision) @ axes + np.diag(transform.discrete / 12)
    roots = _root(covariance).reshape(sets, count, d, d)
    even = np.full((sets, count), 1 / count)
    predictions = ascent.predictions.reshape(sets, count, -1)
    # Each component's mass, shared with those that have reached the same mode.
    masses = LogLikelihood(joint.noise, data, predictions[:, 0])(predictions.swapaxes(0, 1)).T
    masses += transform.log_density(ascent.points).reshape(sets, count)
    masses = (masses - Mixtures(even, means, roots).log_density(means)).clip(-1e300)
    shares = 0.85 * np.exp(masses - log_sum(masses, 1)[:, None]) + 0.15 * even
    mixtures = defensive(shares, means, roots, np.median(transform.pilot, axis=0), transform.root)
    points = np.concatenate([truths, mixtures.draw(size, rng)], axis=1)
    return points, mixtures.log_density(points)


def along_ridge(
    joint: JointDensity,
    data: Array,
    starts: Array,
    truths: Array,
    size: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Return the truths followed by draws, and their log densities, from a curved proposal.

    It suits precise data that settle only some directions, and leave a thin, bent posterior. The
    loose directions are drawn first. For each, an ascent finds the ridge along the others.
    """
    (sets, _, d), root = starts.shape, joint.transform.root
    peak = GaussNewton(joint, data, starts[:, 0], np.broadcast_to(root, (sets, d, d)))
    curvatures, directions = np.linalg.eigh(peak.precision)
    loose = int(np.median((curvatures < STIFF).sum(axis=1)))
    if not 0 < loose < d or joint.transform.discrete.any():
        return at_modes(joint, data, starts, truths, size, rng)
    axes, centre = directions.swapaxes(1, 2) @ root, peak.points[:, None]
    true = (truths - centre) @ np.linalg.inv(axes)
    widths = np.eye(loose) / np.sqrt(curvatures[:, None, None, :loose].clip(1))
    first = Mixtures(np.ones((sets, 1)), np.zeros((sets, 1, loose)), widths)
    along = np.concatenate([true[:, :, :loose], first.draw(size, rng)], axis=1)
    feet = (centre + along @ axes[:, :loose]).reshape(-1, d)
    stiff = axes[:, loose:].repeat(size + 1, axis=0)
    ridge = GaussNewton(joint, data.repeat(size + 1, axis=0), feet, stiff)
    roots, alone = _root(np.linalg.inv(ridge.precision))[:, None], np.ones((len(feet), 1))
    second = defensive(alone, ridge.offsets[:, None], roots, np.zeros(d - loose), np.eye(d - loose))
    across = second.draw(1, rng)
    across[:: size + 1] = true[:, :, loose:]
    logs = first.log_density(along) + second.log_density(across).reshape(sets, -1)
    points = (feet + (across @ stiff)[:, 0]).reshape(sets, -1, d)
    points[:, :1] = truths
    return points, logs - np.linalg.slogdet(root)[1]


def _root(covariance: Array) -> Array:
    """Return square roots of covariance matrices that may be singular to rounding."""
    scales = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2).clip(1e-300))
    values, vectors = np.linalg.eigh(covariance / scales[:, None] / scales[:, :, None])
    return np.sqrt(values.clip(1e-16))[:, :, None] * vectors.swapaxes(1, 2) * scales[:, None]
