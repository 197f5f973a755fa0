"""Dealing the samples out to the groups anew, and how far apart the groups' networks then are."""

from collections.abc import Sequence
from dataclasses import astuple
from typing import NamedTuple

import numpy as np

from maxdet.fitting.rough import Rough, SmallPath
from maxdet.problem.groups import UNLABELLED, SampleGroups
from maxdet.problem.pairs import Pairs, find
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array
from maxdet.selection.chooser import Chooser
from maxdet.selection.resampling.resample import Outcome, Source


class Shuffler(NamedTuple):
    """The samples that have a group. Those of one subject are next to each other."""

    rows: Array
    codes: Array  # each one's group
    subjects: Array | None
    seed: int

    @classmethod
    def of(cls, groups: SampleGroups, subjects: Array | None, seed: int) -> "Shuffler":
        """`subjects` has a code for every observation. A sample without one stays in its group."""
        rows = np.concatenate(groups.rows)
        codes = np.repeat(np.arange(len(groups.rows)), groups.sizes)
        if subjects is None:
            return cls(rows, codes, None, seed)
        own = np.where(subjects[rows] == UNLABELLED, len(subjects) + rows, subjects[rows])
        order = np.argsort(own, kind="stable")
        if not ((np.diff(own[order]) == 0) & (np.diff(codes[order]) != 0)).any():
            raise InputError(
                "No subject has samples in two groups, so nothing can be exchanged: subjects is "
                "for the same people or things, measured in each group."
            )
        return cls(rows[order], codes[order], own[order], seed)

    def deal(self, number: int) -> list[Array]:
        """The rows of each group, which keeps its size. Samples stay with their subject."""
        rng = np.random.default_rng([self.seed, number])
        if self.subjects is None:
            codes = rng.permutation(self.codes)
        else:
            codes = self.codes[np.lexsort((rng.random(len(self.codes)), self.subjects))]
        return [np.sort(self.rows[codes == code]) for code in range(codes.max() + 1)]


class Networks(NamedTuple):
    """The pairs that are an edge in any group, and their partial correlations: a row a group."""

    keys: Array  # rising
    partial: Array

    @classmethod
    def of(cls, estimates: Sequence[tuple[Array, Pairs]]) -> "Networks":
        """From the diagonal and the edges of each precision."""
        own_keys = [edges.keys() for _, edges in estimates]
        keys = np.unique(np.concatenate(own_keys))
        partial = np.zeros((len(estimates), len(keys)))
        for row, own, (diagonal, edges) in zip(partial, own_keys, estimates, strict=True):
            row[keys.searchsorted(own)] = -edges.scaled(1 / np.sqrt(diagonal)).values
        return cls(keys, partial)

    @classmethod
    def of_fits(cls, fits: Sequence[Rough]) -> "Networks":
        return cls.of([(fit.diagonal, fit.edges) for fit in fits])

    @property
    def ends(self) -> tuple[Array, Array]:
        """The two variables of each pair: what `Pairs.keys` packed."""
        return np.divmod(self.keys, 1 << 32)

    @property
    def differences(self) -> Array:
        """Of each edge: its greatest partial correlation in any group, less its least."""
        return np.asarray(np.ptp(self.partial, axis=0))

    @property
    def strengths(self) -> Array:
        return np.asarray(np.abs(self.partial).sum(axis=1))

    def statistics(self, keys: Array) -> Array:
        """The largest difference of an edge, that of strengths, and then those of these pairs."""
        differences = np.append(self.differences, 0.0)  # a pair that is not found gets the last
        overall = differences.max(), np.ptp(self.strengths)
        return np.concatenate([overall, differences[find(self.keys, keys)]])


def rough_fit(source: Source, rows: Array, alpha: float | Chooser) -> Rough:
    if isinstance(alpha, Chooser):
        return alpha.estimate(source, rows)
    return SmallPath(source.problem(rows), source.settings).at(alpha)


class Permutation(NamedTuple):
    """The task that fits some shuffled groups, and reads their `statistics` at the `keys`."""

    groups: list[Array]
    alpha: float | Chooser
    keys: Array

    def identity(self) -> tuple[object, ...]:
        alpha = astuple(self.alpha) if isinstance(self.alpha, Chooser) else self.alpha
        return "contrast", alpha, self.keys, *self.groups

    def run(self, source: Source, outcome: Outcome) -> None:
        fits = [rough_fit(source, rows, self.alpha) for rows in self.groups]
        outcome.record(fits[0], Networks.of_fits(fits).statistics(self.keys))
