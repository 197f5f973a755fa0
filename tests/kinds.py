"""Seeded samples of the kinds of data that the exact solver treats differently."""

import numpy as np
from scipy import ndimage, signal


def chain(rng, n, count=600):
    """Weakly coupled."""
    samples = rng.standard_normal((count, n))
    samples[:, 1:] += 0.4 * samples[:, :-1]
    return samples


def lattice(rng, n, count=600):
    """Weakly coupled, with cycles."""
    noise = rng.standard_normal((count, n))
    return noise + 0.35 * np.roll(noise, 1, axis=1) + 0.35 * np.roll(noise, round(n**0.5), axis=1)


def images(rng, n, count=150):
    side = int(np.ceil(n**0.5))
    smooth = ndimage.gaussian_filter(rng.standard_normal((count, side, side)), (0, 2, 2))
    return smooth.reshape(count, -1)[:, :n]


def expression(rng, n, count=50):
    loadings = rng.standard_normal((6, n)) * rng.exponential(1, (6, 1))
    return rng.standard_normal((count, 6)) @ loadings + rng.standard_normal((count, n))


def word_counts(rng, n, count=200):
    """Frequent words all follow the length of a text, and so are hubs."""
    lengths = rng.lognormal(0, 0.8, (count, 1))
    return rng.poisson(lengths * 300 / (3 + np.arange(n))).astype(float)


def near_copies(rng, n, count=200, copies=4, noise=0.01):
    """Consecutive variables are the same but for a little noise."""
    originals = rng.standard_normal((count, -(-n // copies)))
    return np.repeat(originals, copies, axis=1)[:, :n] + noise * rng.standard_normal((count, n))


def autoregression(rng, n, count=200, coefficient=0.999):
    shocks = rng.standard_normal((count, n))
    shocks[:, 1:] *= np.sqrt(1 - coefficient**2)
    return signal.lfilter([1], [1, -coefficient], shocks, axis=1)


def clusters(rng, n, count=60):
    """Many small components."""
    shared = np.repeat(rng.standard_normal((count, -(-n // 8))), 8, axis=1)[:, :n]
    return rng.standard_normal((count, n)) + 1.3 * shared
