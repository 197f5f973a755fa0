"""Scratch space for one pass over a clique tree."""

from typing import NamedTuple

import numpy as np

from maxdet.chordal.tree import CliqueTree


class Workspace(NamedTuple):
    """Flat buffers, named for the shapes that they can hold for any clique."""

    aa: np.ndarray
    an: np.ndarray  # two such matrices, side by side
    nn: np.ndarray  # likewise
    rows: np.ndarray

    @classmethod
    def of(cls, tree: CliqueTree) -> "Workspace":
        border = int((np.diff(tree.first) * np.diff(tree.separator_start)).max())
        return cls(
            aa=np.zeros(tree.most_separator**2),
            an=np.zeros(2 * border),
            nn=np.zeros(2 * tree.most_nodes**2),
            rows=np.zeros(tree.most_separator, np.uint64),
        )
