"""Testing all pairs without listing them: regressions on neighbours, and screening of residuals."""

from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from maxdet.inference.edges.assumptions import variance_inflation
from maxdet.inference.edges.neighbourhoods import Neighbourhoods, regress_on_neighbours
from maxdet.inference.edges.statistics import Tested, critical_correlation, p_values_of, q_values
from maxdet.inference.edges.vectors import UnitVectors, as_samples, empty_rows
from maxdet.problem.pairs import Pairs, find
from maxdet.problem.penalty import Penalty
from maxdet.problem.problem import Problem
from maxdet.runtime.errors import TooLargeError
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import require_memory
from maxdet.runtime.threads import spans
from maxdet.screening.cut import Cut
from maxdet.screening.options import Options
from maxdet.screening.passes.budget import BYTES_PER_PAIR
from maxdet.screening.passes.sweep import sweep
from maxdet.screening.screen import screen

# What chance alone gives each variable. More neighbours cost power, and fewer leave out true ones.
_CHANCE_NEIGHBOURS = 0.2
_CHANCE_CANDIDATES = 2.0
_CHANCE_STRONG = 0.01  # a pair this strong should have been a candidate
_PAIRS_PER_VARIABLE = 16  # the most that a pass keeps, unless the tests need more
_FEW_PAIRS = 20_000  # so many cost next to nothing
_FOLLOWERS_OF_A_HUB = 8  # variables that have it as a neighbour
_MOST_HUBS = 256
_BLOCK = 1024  # variables whose correlations with the hubs are held at once
_MOST_ROUNDS = 5
_MOST_RESTORATIONS = 10
_NEGLIGIBLE_SHIFT = 0.05  # standard errors
_OVERLOOKED_SHARE = 0.02  # of the neighbours: if fewer strong pairs were no candidates, it is over
_FULL_SHARE = 0.1  # of the variables: a few hubs may have more neighbours than fit
_INFLATION_SLACK = 1.1  # a choice of neighbours is repeated if it assumed less by this factor
_HEADROOM = 2.0  # the list reaches p-values so many times that of the last discovery
_WIDENING = 4
_ROUNDING = 1e-6  # of a correlation between float32 vectors


class Outcome(NamedTuple):
    tested: Tested  # at least every pair that the rule could choose
    residuals: Array  # unit vectors, of all variables or of some
    inflation: float
    is_sparse: bool = True  # enough for the search for neighbours to come to an end


class _Listing(NamedTuple):
    pairs: Pairs  # in row-major order
    level: float  # no other pair's correlation is larger


class _Round(NamedTuple):
    found: Neighbourhoods
    listing: _Listing  # of their residuals
    inflation: float
    is_settled: bool


@dataclass(frozen=True, eq=False)
class Search:
    """`n_tests` counts the `allowed` pairs, or all pairs if there is no prior."""

    vectors: UnitVectors
    allowed: Pairs | None
    n_tests: int
    options: Options

    def run(self, fdr: float) -> Outcome:
        n, length = self.vectors.rows.shape
        residuals = empty_rows(n, length, self.options.memory_limit)
        last = self._find_neighbours(fdr, residuals)
        is_sparse = last.is_settled and np.mean(last.found.is_full) <= _FULL_SHARE
        tested = self._test(last, fdr, residuals)
        return Outcome(tested, residuals, last.inflation, bool(is_sparse))

    def _find_neighbours(self, fdr: float, residuals: Array) -> _Round:
        """Marginal correlations give the first candidates, and those of residuals give more."""
        vectors, entry = self.vectors, self._p_value(_CHANCE_NEIGHBOURS)
        level = self._level(self._p_value(_CHANCE_CANDIDATES))
        candidates = self._list(vectors.rows, level, self._most_listed).pairs
        inflation = variance_inflation(vectors.rows, vectors)
        regress = partial(regress_on_neighbours, progress=self.options.progress)
        for _ in range(_MOST_RESTORATIONS if vectors.n_removed else 0):
            found = regress(vectors, candidates, entry, residuals, inflation=inflation)
            if vectors.restore(found.precision) < _NEGLIGIBLE_SHIFT:
                break
        for _ in range(_MOST_ROUNDS):
            assumed = inflation
            found = regress(vectors, candidates, entry, residuals, inflation=assumed)
            inflation = variance_inflation(residuals, vectors)
            # There will be about as many discoveries as there are linked pairs, or fewer.
            listed = max(self._needed(max(found.linked.size, _FEW_PAIRS), fdr), entry)
            listing = self._list(residuals, self._level(listed, inflation), self._most_listed)
            strong = self._level(self._p_value(_CHANCE_STRONG), inflation)
            to_hubs = self._links_to_hubs(found, residuals, strong)
            offered = Pairs.join([to_hubs, listing.pairs])
            offered = offered.take(np.unique(offered.keys(), return_index=True)[1])
            new = offered.take(find(candidates.keys(), offered.keys()) < 0)
            is_strong = np.abs(new.values) > strong
            is_settled = np.count_nonzero(is_strong) <= _OVERLOOKED_SHARE * found.linked.size
            if is_settled and inflation <= _INFLATION_SLACK * assumed:
                break
            candidates = Pairs.join([candidates, new]).sorted()
        return _Round(found, listing, inflation, bool(is_settled))

    def _links_to_hubs(self, found: Neighbourhoods, residuals: Array, level: float) -> Pairs:
        """For each variable, the hub that its residual is most correlated with, above the level.

        A hub's leaves can crowd it out of the first list, and its own residual hardly shows them.
        """
        n, rows = self.vectors.n, self.vectors.rows
        followers = found.precision.count_nonzero(axis=0) - 1
        hubs = np.argsort(-followers, kind="stable")[:_MOST_HUBS]
        hubs = hubs[followers[hubs] >= _FOLLOWERS_OF_A_HUB]
        if not hubs.size:
            return Pairs.join([])
        of_hubs, parts = rows[hubs], []
        for start, stop in spans(n, _BLOCK):
            own = np.arange(start, stop)
            sizes = np.abs(residuals[start:stop] @ of_hubs.T)
            sizes[own[:, None] == hubs] = 0.0
            ends = np.sort([own, hubs[sizes.argmax(axis=1)]], axis=0).astype(np.int32)
            parts.append(Pairs(ends[0], ends[1], sizes.max(axis=1)))
        links = Pairs.join(parts)
        if self.allowed is not None:
            links = links.take(find(self.allowed.keys(), links.keys()) >= 0)
        return links.take(links.values > level)

    def _test(self, last: _Round, fdr: float, residuals: Array) -> Tested:
        """Lengthen the list of residual correlations until it reaches well past the discoveries."""
        listing, most = last.listing, self._most_listed
        while True:
            tested = last.found.tests(
                listing.pairs, self.vectors.degrees_of_freedom, last.inflation
            )
            n_found = int(np.count_nonzero(q_values(tested.p_values(), self.n_tests) <= fdr))
            if self.options.max_pairs is not None and n_found > self.options.max_pairs:
                raise TooLargeError(
                    f"At least {n_found:,} pairs are significant, and max_pairs is "
                    f"{self.options.max_pairs:,}: lower fdr."
                )
            needed = self._needed(n_found + 1, fdr)
            if self._reach(listing.level, last.inflation) >= needed:
                return tested
            most *= _WIDENING
            level = self._level(min(_WIDENING * needed, fdr), last.inflation)
            listing = self._list(residuals, min(level, listing.level), most)

    @property
    def _most_listed(self) -> int:
        return max(_PAIRS_PER_VARIABLE * self.vectors.n, _FEW_PAIRS)

    def _p_value(self, per_variable: float) -> float:
        """That which chance passes so many times for each variable."""
        return min(per_variable * self.vectors.n / (2 * self.n_tests), 1.0)

    def _needed(self, n_found: int, fdr: float) -> float:
        """The p-value up to which pairs must be listed, if there are so many discoveries."""
        return fdr * min(_HEADROOM * n_found / self.n_tests, 1.0)

    def _level(self, p_value: float, inflation: float = 1.0) -> float:
        """A correlation below which no pair has so small a p-value."""
        degrees = (self.vectors.degrees_of_freedom - 1) / inflation
        return max(float(critical_correlation(p_value, degrees)) - _ROUNDING, 0.0)

    def _reach(self, level: float, inflation: float) -> float:
        """The least p-value that a pair below this level can have."""
        degrees = (self.vectors.degrees_of_freedom - 1) / inflation
        return float(p_values_of(level, degrees))

    def _list(self, rows: Array, level: float, most: int) -> _Listing:
        """The allowed pairs that are correlated above the level, or the `most` largest of them."""
        samples, cut = as_samples(rows), Cut(level, most=min(most, self.n_tests + 1))
        if self.allowed is not None:
            on_prior = screen(Problem(samples, Penalty(0.0, None, self.allowed)), self.options)
            return _Listing(cut.keep(on_prior.pairs), cut.level)
        what = f"Testing {cut.most:,} pairs"
        require_memory(BYTES_PER_PAIR * min(most, self.n_tests), what, "lower fdr, or give a prior")
        kept = Pairs.join([])
        with closing(sweep(samples, cut, self.options)) as tiles:
            for tile in tiles:
                kept = cut.keep(Pairs.join([kept, tile.pairs]))
        return _Listing(kept.sorted(), cut.level)
