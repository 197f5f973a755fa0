"""Generated genotypes: linked blocks of variants, in people from a few related populations.

Each block has a random genealogy of its haplotypes, and a variant is a mutation on one branch.
So most variants are rare, neighbours are often near copies, and distant ones are related only
through ancestry and chance.
"""

import numpy as np

from maxdet.runtime.jit import Array

_MEAN_BLOCK = 25  # variants; the lengths are geometric
_HAPLOTYPES = 24  # in a block
_POPULATION_SHARES = (0.7, 0.2, 0.1)
_FIXATION_INDEX = 0.02  # how far the populations' frequencies have drifted
_ADMIXTURE = 0.3  # the concentration of a person's ancestry: most are mainly of one population
_RECOMBINING = 0.01  # the chance that a chromosome changes haplotype from a variant to the next
_MISCALLED = 0.002  # of the alleles
_RAREST = 0.01  # the least minor allele frequency, as after the usual quality control


def genotypes(n_samples: int, n: int, seed: int = 0) -> Array:
    """People by variants, as int8 counts of the minor allele. No variant is constant."""
    rng = np.random.default_rng(seed)
    ancestry = rng.dirichlet(_ADMIXTURE * np.array(_POPULATION_SHARES), n_samples)
    table = np.empty((n_samples, n), np.int8)
    done = 0
    while done < n:
        block = _block(ancestry, int(rng.geometric(1 / _MEAN_BLOCK)), rng)[: n - done]
        table[:, done : done + len(block)] = block.T
        done += len(block)
    return table


def _block(ancestry: Array, length: int, rng: np.random.Generator) -> Array:
    """Variants by people, without those that are too rare."""
    shared = rng.dirichlet(np.ones(_HAPLOTYPES))
    drifted = rng.dirichlet(shared * (1 / _FIXATION_INDEX - 1), ancestry.shape[1])
    cumulative = np.cumsum(ancestry @ drifted, axis=1)[:, :-1]
    # Each of a person's two chromosomes copies one haplotype, and perhaps another further on.
    before, after = (rng.random((2, 2, len(ancestry), 1)) > cumulative).sum(axis=-1)
    has_switched = np.arange(length)[:, None, None] >= rng.geometric(_RECOMBINING, before.shape)
    carriers = _mutations(length, rng)
    alleles = np.where(has_switched, carriers[:, after], carriers[:, before])
    alleles.flat[rng.integers(alleles.size, size=rng.binomial(alleles.size, _MISCALLED))] ^= 1
    counts = alleles[:, 0] + alleles[:, 1]
    frequency = counts.mean(axis=1) / 2
    counts[frequency > 0.5] = 2 - counts[frequency > 0.5]
    is_kept = (np.minimum(frequency, 1 - frequency) >= _RAREST) & (np.ptp(counts, axis=1) > 0)
    return np.asarray(counts[is_kept])


def _mutations(count: int, rng: np.random.Generator) -> Array:
    """Which haplotypes carry each mutation, under Kingman's coalescent."""
    members = np.eye(2 * _HAPLOTYPES - 1, _HAPLOTYPES, dtype=np.int8)  # below each branch
    lengths = np.zeros(len(members))
    lineages = list(range(_HAPLOTYPES))
    for parent, (wait, *picks) in enumerate(rng.random((_HAPLOTYPES - 1, 3)).tolist(), _HAPLOTYPES):
        lengths[lineages] -= np.log1p(-wait) / (len(lineages) * (len(lineages) - 1))
        first, second = (lineages.pop(int(pick * len(lineages))) for pick in picks)
        members[parent] = members[first] | members[second]
        lineages.append(parent)
    return np.asarray(members[rng.choice(len(members), count, p=lengths / lengths.sum())])
