"""Random tables in which every row is a sample and every column a variable, of many kinds."""

import numpy as np
import pandas as pd


def _factors(rng, shape):
    loadings = rng.normal(rng.choice([0, 1]), 0.5, (2, shape[1]))
    return rng.normal(size=(shape[0], 2)) @ loadings + rng.normal(size=shape)


def _ratings(rng, shape, low, high):
    cuts = np.sort(rng.normal(rng.normal(0, 1), 1.5, (high - low, 1, 1)), axis=0)
    return low + (_factors(rng, shape) + rng.normal(0, 0.5, shape[1]) > cuts).sum(axis=0)


def _counts(rng, shape, level, genes, depths):
    means = rng.lognormal(level, genes, shape[1]) * rng.lognormal(0, depths, (shape[0], 1))
    return rng.poisson(means * rng.gamma(4, 1 / 4, shape))


def _mixed_units(rng, shape):
    values = (_factors(rng, shape) + rng.uniform(0, 10, shape[1])) * 10 ** rng.uniform(
        -1, 3, shape[1]
    )
    return np.where(rng.random(shape[1]) < 0.3, (10 * values).round(), values.round(3))


def _shares(rng, shape):
    counts = _counts(rng, shape, 3, 1.5, 0.5) + 1
    return (counts / (counts.sum(axis=1, keepdims=True) + 100)).round(5)


def _survey(rng, shape):
    answers = _ratings(rng, shape, 1, rng.choice([4, 5, 7]))
    answers[:, -1], answers[:, -2] = rng.integers(18, 66, shape[0]), rng.integers(1, 3, shape[0])
    return answers


KINDS = {
    "normal": lambda rng, shape: rng.normal(size=shape).round(3),
    "factors": lambda rng, shape: _factors(rng, shape).round(2),
    "returns": lambda rng, shape: (
        _factors(rng, shape) * rng.lognormal(-4, 0.7, (shape[0], 1))
    ).round(5),
    "prices": lambda rng, shape: (
        rng.lognormal(4, 1, shape[1]) * np.exp(0.02 * _factors(rng, shape).cumsum(axis=0))
    ).round(2),
    "mixed units": _mixed_units,
    "log expression": lambda rng, shape: (
        rng.normal(7, 2, shape[1]) + 0.4 * _factors(rng, shape)
    ).round(3),
    "intensities": lambda rng, shape: np.exp(
        rng.normal(14, 2, shape[1]) + 0.5 * _factors(rng, shape)
    ).round(1),
    "methylation": lambda rng, shape: (
        1 / (1 + np.exp(rng.normal(0, 2, shape[1]) + 0.4 * _factors(rng, shape)))
    ).round(4),
    "shares": _shares,
    "reads": lambda rng, shape: _counts(rng, shape, 5, 1.5, 0.4),
    "taxa": lambda rng, shape: _counts(rng, shape, 2, 2, 1),
    "rare counts": lambda rng, shape: _counts(rng, shape, 0.3, 0.6, 0.3),
    "ratings": lambda rng, shape: _ratings(rng, shape, 1, rng.choice([4, 5, 6, 7, 9])),
    "symptoms": lambda rng, shape: _ratings(rng, shape, 0, rng.choice([1, 3, 4, 10])),
    "signed ratings": lambda rng, shape: _ratings(rng, shape, -3, 3),
    "sliders": lambda rng, shape: (50 + 15 * _factors(rng, shape)).clip(0, 100).round(),
    "whole degrees": lambda rng, shape: (rng.uniform(0, 15) + 3 * _factors(rng, shape)).round(),
    "survey": _survey,
    "genotypes": lambda rng, shape: rng.binomial(2, rng.uniform(0.1, 0.5, shape[1]), shape),
    "uniform": lambda rng, shape: rng.random(shape).round(3),
}


def clean_table(kind, seed):
    """Samples by variables, with names on both sides and no constant variable."""
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    shape = int(rng.choice([6, 12, 24, 60, 200])), int(rng.choice([5, 8, 15, 40, 120]))
    table = pd.DataFrame(KINDS[kind](rng, shape)).add_prefix("v").add_prefix("s", axis=0)
    return table.loc[:, table.nunique() > 1]
